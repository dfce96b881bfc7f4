"""Term rates on periods that are not the index's tenor: compounded if they are a multiple of it, or else fixed once."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from app.quant.arrays import Ints, expand
from app.quant.cashflows.fixings import Projection, index_years, project
from app.quant.cashflows.flows import Flows
from app.quant.cashflows.full.rates import end_of_tenor
from app.quant.cashflows.leg_terms import Leg, Periods, Places
from app.quant.cashflows.legs import schedule_of
from app.quant.curves.reference_data import ReferenceData
from app.quant.dates.days import months_in

_DAYS_PER_LEG = 1 << 20  # above any day since 1970, so that leg * this + day sorts by leg, then by day


def project_over_tenor(name: str, start: Ints, *, data: ReferenceData, place: Callable[[int], str]) -> Projection:
    """Project one fixing for each period, over the index's own tenor from the period's start."""
    return project(name, start, end_of_tenor(name, start, data), data=data, place=place)


@dataclass(frozen=True, eq=False)
class Compounding:
    """Coupons that each compound several fixings of a term rate. Each fixing is called a reset."""

    projection: Projection  # by coupon
    last_fixing: Ints  # by coupon
    resets: Projection  # by reset
    coupon: Ints  # by reset: the position of the coupon that it belongs to


class _ResetPeriods(NamedTuple):
    """The period of each reset, in days from 1970."""

    coupon: Ints
    start: Ints
    end: Ints


def compound(legs: Sequence[Leg], periods: Periods, *, data: ReferenceData, places: Places) -> Compounding:
    """Split each coupon's growth, the product of (1 + fixing * years), into what has fixed and what has not.

    The forward growths of the resets still to come multiply to the curve's growth from the first of them.
    """
    name = legs[0].kind.rate_index
    assert name is not None
    tenor = data.index_tenor(name)
    assert tenor is not None  # only a term index has resets
    coupon, start, end = _reset_periods(legs, periods, months=months_in(tenor), data=data, places=places)
    trades = np.array([leg.trade for leg in legs])[periods.leg[coupon]]
    resets = project(name, start, end, data=data, place=lambda reset: places[trades[reset]])

    # By coupon: the growth of the resets that have fixed, and the start of the first one that has not.
    accrued = np.ones(len(periods.start))
    fixed_growth = 1 + resets.known_rate * index_years(name, start=start, end=end, data=data)
    np.multiply.at(accrued, coupon, np.where(resets.is_open, 1.0, fixed_growth))
    resume = periods.end.copy()
    np.minimum.at(resume, coupon[resets.is_open], start[resets.is_open])
    last_fixing = np.zeros_like(resume)
    np.maximum.at(last_fixing, coupon, resets.fixing)

    years = index_years(name, start=periods.start, end=periods.end, data=data)
    projection = Projection.accruing(accrued=accrued, resume=resume, end=periods.end, years=years)
    return Compounding(projection=projection, last_fixing=last_fixing, resets=resets, coupon=coupon)


def reset_flows(coupons: Flows, compounding: Compounding, as_of: int) -> Flows:
    """Return the flows that make compounded coupons fix, on a path, when their resets do.

    A coupon's own flow accrues day by day, like an overnight rate. For each reset to come, this adds the term rate's
    growth and takes away the daily one. The pair is worth nothing until that reset fixes. What is left out is
    interest on their difference, about 3e-5 of the notional.
    """
    resets = compounding.resets
    is_open = resets.is_open
    start = resets.start[is_open] - as_of
    daily = replace(
        coupons.select(compounding.coupon[is_open]),
        known=np.zeros(len(start)),
        fixing=start,
        start=start,
        end=resets.end[is_open] - as_of,
    )
    term = replace(daily, overnight=np.zeros(len(start), dtype=bool), fixing=resets.fixing[is_open] - as_of)
    return Flows.join([term, daily.times(-1)])


def _reset_periods(
    legs: Sequence[Leg], periods: Periods, *, months: int, data: ReferenceData, places: Places
) -> _ResetPeriods:
    """Return each reset's coupon, start and end. Resets roll from the same anchor as the coupons."""
    coupon_kind = legs[0].kind
    reset_kind = coupon_kind._replace(stub=coupon_kind.stub.replace("long", "short"))
    resets = schedule_of([replace(leg, kind=reset_kind, months=months) for leg in legs], data, places)

    # With each leg's days moved to a range of their own, one search finds the resets of every coupon.
    reset_offset = resets.leg * _DAYS_PER_LEG
    coupon_offset = periods.leg * _DAYS_PER_LEG
    first = np.searchsorted(reset_offset + resets.end, coupon_offset + periods.start, "right")
    after_last = np.searchsorted(reset_offset + resets.start, coupon_offset + periods.end)
    coupon, rank = expand(after_last - first)
    reset = first[coupon] + rank
    start = np.maximum(resets.start[reset], periods.start[coupon])
    return _ResetPeriods(coupon=coupon, start=start, end=resets.end[reset])
