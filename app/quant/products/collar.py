"""Collars: a cap against a floor, on the same periods."""

from collections.abc import Iterator

from app.quant.curves.market_view import MarketView
from app.quant.products.booking import BookingFault, schedule_faults
from app.quant.products.builder import Builder, side
from app.quant.products.product import Product
from app.quant.products.strips import strip_positions, write_strip
from app.quant.products.supervisory import ResolvedTrade, SupervisoryPosition
from app.schemas.trades import Collar


class CollarProduct(Product[Collar]):
    def resolve(self, builder: Builder) -> None:
        trade = self.trade
        write_strip(trade, builder, name="cap", strike=trade.cap_strike, sign=side(trade.position))
        write_strip(trade, builder, name="floor", strike=trade.floor_strike, sign=-side(trade.position))
        if trade.cap_strike < trade.floor_strike:
            builder.warn("a collar's cap_strike is below its floor_strike", "")

    def supervisory_terms(self, resolved: ResolvedTrade, market: MarketView) -> Iterator[SupervisoryPosition]:
        return strip_positions(self.trade, resolved, market)

    def booking_faults(self) -> Iterator[BookingFault]:
        return schedule_faults(self.trade)
