"""Swaptions on a swap of a fixed rate against an index."""

from collections.abc import Iterator

from app.quant.cashflows.leg_terms import Leg
from app.quant.curves.market_view import MarketView
from app.quant.products.booking import BookingFault, faults_under, schedule_faults
from app.quant.products.builder import Builder
from app.quant.products.supervisory import ResolvedTrade, SupervisoryPosition, rate_position
from app.quant.products.swap_legs import swap_legs
from app.quant.products.swaption_rights import SwaptionRights
from app.schemas.trades import Swaption


class SwaptionProduct(SwaptionRights[Swaption]):
    legs_field = "swap"

    def _write_legs(self, builder: Builder) -> list[Leg]:
        return swap_legs(self.trade.swap, builder)

    def _swap_positions(self, resolved: ResolvedTrade, market: MarketView) -> list[SupervisoryPosition]:
        direction = 1.0 if self.trade.swap.direction == "pay_fixed" else -1.0
        return [rate_position(self.trade.swap, resolved, direction=direction, market=market)]

    def _swap_faults(self) -> Iterator[BookingFault]:
        return faults_under("swap", schedule_faults(self.trade.swap))

    @property
    def _strike(self) -> float:
        return self.trade.swap.fixed_rate

    @property
    def may_expire_too_late(self) -> bool:
        """Most expire before their swap starts, which spares working out its periods."""
        trade = self.trade
        return super().may_expire_too_late and (
            max(trade.exercise_dates) > trade.swap.start or bool(trade.effective_dates)
        )
