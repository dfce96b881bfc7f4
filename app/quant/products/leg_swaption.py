"""Swaptions on a swap that is given leg by leg."""

from collections.abc import Iterator

from app.quant.cashflows.leg_terms import Leg
from app.quant.curves.market_view import MarketView
from app.quant.products.booking import BookingFault
from app.quant.products.builder import Builder
from app.quant.products.leg_lists import check_option_legs, leg_faults, write_legs
from app.quant.products.leg_positions import linear_positions
from app.quant.products.supervisory import ResolvedTrade, SupervisoryPosition
from app.quant.products.swaption_rights import SwaptionRights
from app.schemas.errors import InputError
from app.schemas.trades import LegSwaption


class LegSwaptionProduct(SwaptionRights[LegSwaption]):
    is_written_at_booking = True

    def _write_legs(self, builder: Builder) -> list[Leg]:
        legs = write_legs(self.trade.legs, builder)
        check_option_legs(legs, builder)
        fixed = [leg for leg in self.trade.legs if leg.index is None]
        has_one_rate = len(fixed) == 1 and fixed[0].fixed_rate is not None and not fixed[0].fixed_rates
        if self.trade.settlement == "par_yield" and not (has_one_rate and fixed[0].compounding in (None, "none")):
            raise InputError(
                f"{builder.at}/settlement", "par_yield needs one fixed leg, with one rate and no compounding"
            )
        return legs

    def _swap_positions(self, resolved: ResolvedTrade, market: MarketView) -> list[SupervisoryPosition]:
        return linear_positions(self.trade.legs, resolved, market)

    def _swap_faults(self) -> Iterator[BookingFault]:
        return leg_faults(self.trade.legs)

    @property
    def _strike(self) -> float:
        return next((leg.fixed_rate for leg in self.trade.legs if leg.fixed_rate is not None), 0.0)
