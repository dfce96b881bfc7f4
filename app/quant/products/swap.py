"""Interest rate swaps: a fixed rate against an index."""

from collections.abc import Iterator

from app.quant.curves.market_view import MarketView
from app.quant.products.booking import BookingFault, schedule_faults
from app.quant.products.builder import Builder
from app.quant.products.product import Product
from app.quant.products.supervisory import ResolvedTrade, SupervisoryPosition, rate_position
from app.quant.products.swap_legs import swap_legs
from app.schemas.trades import Swap


class SwapProduct(Product[Swap]):
    def resolve(self, builder: Builder) -> None:
        swap_legs(self.trade, builder)

    def supervisory_terms(self, resolved: ResolvedTrade, market: MarketView) -> Iterator[SupervisoryPosition]:
        direction = 1.0 if self.trade.direction == "pay_fixed" else -1.0
        yield rate_position(self.trade, resolved, direction=direction, market=market)

    def booking_faults(self) -> Iterator[BookingFault]:
        return schedule_faults(self.trade)

    @property
    def fixed_rate(self) -> float:
        return self.trade.fixed_rate
