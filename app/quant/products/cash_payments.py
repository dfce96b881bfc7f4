"""Payments alone. Any trade may have payments, so there is nothing more to this one."""

from collections.abc import Iterator

from app.quant.curves.market_view import MarketView
from app.quant.products.booking import BookingFault
from app.quant.products.builder import Builder
from app.quant.products.product import Product
from app.quant.products.supervisory import ResolvedTrade, SupervisoryPosition, no_position
from app.schemas.trades import CashPayments


class CashPaymentsProduct(Product[CashPayments]):
    def resolve(self, builder: Builder) -> None:
        """Its `payments` are written with those of every other trade."""

    def supervisory_terms(self, resolved: ResolvedTrade, market: MarketView) -> Iterator[SupervisoryPosition]:
        yield no_position(resolved, market)

    def booking_faults(self) -> Iterator[BookingFault]:
        return iter(())
