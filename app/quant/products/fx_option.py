"""European FX options: the right to receive one amount against another."""

from collections.abc import Iterator

from app.quant.curves.market_view import MarketView
from app.quant.products.booking import BookingFault
from app.quant.products.builder import Builder
from app.quant.products.fx_exchanges import delivery_positions, fx_option_faults, write_option
from app.quant.products.product import Product
from app.quant.products.supervisory import ResolvedTrade, SupervisoryPosition, exchange_option_position
from app.schemas.trades import FxOption


class FxOptionProduct(Product[FxOption]):
    is_written_at_booking = True

    def resolve(self, builder: Builder) -> None:
        write_option(self.trade, builder)

    def supervisory_terms(self, resolved: ResolvedTrade, market: MarketView) -> Iterator[SupervisoryPosition]:
        for claim in resolved.claims:
            yield exchange_option_position(claim, resolved, market)
        yield from delivery_positions(self.trade, resolved, market)

    def booking_faults(self) -> Iterator[BookingFault]:
        return fx_option_faults(self.trade)
