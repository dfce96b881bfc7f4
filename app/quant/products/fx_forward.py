"""FX forwards: an exchange of two amounts on one date."""

from collections.abc import Iterator

from app.quant.curves.market_view import MarketView
from app.quant.dates.days import read_day
from app.quant.products.booking import BookingFault, tenor_faults
from app.quant.products.builder import Builder
from app.quant.products.margin_terms import Exemption, MarginTerms
from app.quant.products.product import Product
from app.quant.products.supervisory import ResolvedTrade, SupervisoryPosition, fx_position
from app.schemas.trades import FxForward


class FxForwardProduct(Product[FxForward]):
    def resolve(self, builder: Builder) -> None:
        buy = self.trade.buy
        sell = self.trade.sell
        builder.check_two_currencies(buy.currency, sell.currency, "sell")
        day = builder.settlement_day(self.trade.maturity, "maturity", currencies=(buy.currency, sell.currency))
        builder.pay(buy.currency, day, buy.amount, principal=True)
        builder.pay(sell.currency, day, -sell.amount, principal=True)

    def supervisory_terms(self, resolved: ResolvedTrade, market: MarketView) -> Iterator[SupervisoryPosition]:
        forward = fx_position(resolved, receive=self.trade.buy, give=self.trade.sell, market=market)
        yield forward._replace(end=read_day(self.trade.maturity, market.as_of, "") - market.as_of)

    def booking_faults(self) -> Iterator[BookingFault]:
        return tenor_faults({"maturity": self.trade.maturity})

    @property
    def margin_terms(self) -> MarginTerms:
        return MarginTerms(exemption=Exemption.WHOLE_TRADE)
