"""FX forwards: an exchange of two amounts on one date, or their net worth in one currency."""

from collections.abc import Iterator

from app.quant.curves.market_view import MarketView
from app.quant.products.booking import BookingFault
from app.quant.products.builder import Builder
from app.quant.products.fx_exchanges import exchange_faults, exchange_positions, write_delivery, write_exchange
from app.quant.products.margin_terms import Exemption, MarginTerms
from app.quant.products.product import Product
from app.quant.products.supervisory import ResolvedTrade, SupervisoryPosition
from app.schemas.trades import FxForward


class FxForwardProduct(Product[FxForward]):
    def resolve(self, builder: Builder) -> None:
        write_exchange(self.trade, builder)

    def write_schedule(self, builder: Builder) -> None:
        write_delivery(self.trade, builder)

    def supervisory_terms(self, resolved: ResolvedTrade, market: MarketView) -> Iterator[SupervisoryPosition]:
        return exchange_positions(self.trade, resolved, market)

    def booking_faults(self) -> Iterator[BookingFault]:
        return exchange_faults(self.trade)

    @property
    def margin_terms(self) -> MarginTerms:
        """Only a forward that is delivered is exempt."""
        return MarginTerms(exemption=Exemption.NONE if self.trade.settlement_currency else Exemption.WHOLE_TRADE)
