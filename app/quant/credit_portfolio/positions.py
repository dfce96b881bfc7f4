"""Holdings of tranches, and what they are worth today."""

from collections.abc import Sequence

import numpy as np

from app.quant.arrays import DAYS_PER_YEAR, Floats
from app.quant.credit_portfolio.tranches import Cdo
from app.schemas.credit_portfolio import TranchePosition
from app.schemas.credit_portfolio_result import PositionValue, TranchePrice
from app.schemas.errors import InputError


def check_positions(positions: Sequence[TranchePosition], tranches: int) -> None:
    """Refuse a position in a tranche that there is not."""
    for number, position in enumerate(positions):
        if position.tranche >= tranches:
            raise InputError(f"/positions/{number}/tranche", f"there are {tranches} tranches, counted from 0")


def protection_sold(cdo: Cdo, positions: Sequence[TranchePosition]) -> Floats:
    """Return the outstanding notional of each tranche on which the positions sell protection, net and in currency."""
    sold = np.zeros(len(cdo.tranches))
    for position in positions:
        sold[position.tranche] += _sold(cdo, position)
    return sold


def position_values(
    cdo: Cdo, positions: Sequence[TranchePosition], prices: Sequence[TranchePrice]
) -> list[PositionValue]:
    """Return each position's value at its tranche's coupon."""
    schedule = cdo.schedule
    accrued_value = schedule.accrued * cdo.pricer.settlement_discount
    accrued_value += schedule.due_tomorrow * float(cdo.short_rate.discount(1 / DAYS_PER_YEAR))
    values = []
    for position in positions:
        coupon = cdo.tranches[position.tranche].running_spread
        if coupon is None:
            raise InputError(f"/tranches/{position.tranche}/running_spread", "is needed: it is a position's coupon")
        price = prices[position.tranche]
        sold = _sold(cdo, position)
        value = sold * (coupon * (price.annuity + accrued_value) - price.protection_leg)
        accrued = sold * coupon * (schedule.accrued + schedule.due_tomorrow)
        values.append(
            PositionValue(
                tranche=position.tranche,
                side=position.side,
                outstanding_notional=abs(sold),
                value=value,
                accrued=accrued,
                clean_value=value - accrued,
            )
        )
    return values


def _sold(cdo: Cdo, position: TranchePosition) -> float:
    """A long position sells protection."""
    strikes = cdo.strikes
    share = 1.0 if position.notional is None else position.notional / strikes.original_notionals[position.tranche]
    return float(share * strikes.notionals[position.tranche]) * (1 if position.side == "long" else -1)
