"""Caps and floors: a strip of options on a term rate, or on a compounded overnight rate."""

from collections.abc import Iterator

from app.quant.curves.market_view import MarketView
from app.quant.products.booking import BookingFault, schedule_faults
from app.quant.products.builder import Builder, side
from app.quant.products.product import Product
from app.quant.products.strips import strip_positions, write_strip
from app.quant.products.supervisory import ResolvedTrade, SupervisoryPosition
from app.schemas.trades import CapFloor


class CapFloorProduct(Product[CapFloor]):
    def resolve(self, builder: Builder) -> None:
        trade = self.trade
        write_strip(trade, builder, name=trade.type, strike=trade.strike, sign=side(trade.position))

    def supervisory_terms(self, resolved: ResolvedTrade, market: MarketView) -> Iterator[SupervisoryPosition]:
        return strip_positions(self.trade, resolved, market)

    def booking_faults(self) -> Iterator[BookingFault]:
        return schedule_faults(self.trade)
