"""Interest rate swaps: a fixed rate against an index."""

from collections.abc import Iterator

from app.quant.curves.market_view import MarketView
from app.quant.products.booking import BookingFault, schedule_faults
from app.quant.products.builder import Builder
from app.quant.products.cancellation import cancellable, cancellation_faults, with_option_positions
from app.quant.products.product import Product
from app.quant.products.supervisory import ResolvedTrade, SupervisoryPosition, rate_position
from app.quant.products.swap_legs import swap_legs
from app.schemas.errors import InputError
from app.schemas.trades import Swap

_NOT_BOTH = "a swap cannot be both non-deliverable and cancellable"


class SwapProduct(Product[Swap]):
    def resolve(self, builder: Builder) -> None:
        trade = self.trade
        is_delivered = trade.settlement_currency in (None, trade.currency)
        if trade.cancellation is not None:
            if not is_delivered:
                raise InputError(f"{builder.at}/cancellation", _NOT_BOTH)
            cancellable(trade.cancellation, builder, lambda: swap_legs(trade, builder))
            return
        legs = swap_legs(trade, builder)
        if not is_delivered:
            for leg in legs:
                builder.add_terms(leg, settlement_currency=trade.settlement_currency)

    def supervisory_terms(self, resolved: ResolvedTrade, market: MarketView) -> Iterator[SupervisoryPosition]:
        trade = self.trade
        direction = 1.0 if trade.direction == "pay_fixed" else -1.0
        swap = rate_position(trade, resolved, direction=direction, market=market)
        return with_option_positions([swap], trade.cancellation, resolved, strike=trade.fixed_rate)

    def booking_faults(self) -> Iterator[BookingFault]:
        trade = self.trade
        yield from schedule_faults(trade)
        if trade.cancellation is not None:
            yield from cancellation_faults(trade.cancellation)
            if trade.settlement_currency not in (None, trade.currency):
                yield BookingFault("cancellation", _NOT_BOTH)

    @property
    def may_expire_too_late(self) -> bool:
        return self.trade.cancellation is not None

    @property
    def fixed_rate(self) -> float | None:
        """The value of a right to cancel is not linear in the rate."""
        return self.trade.fixed_rate if self.trade.cancellation is None else None
