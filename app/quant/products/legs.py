"""Legs resolved into coupons, many at a time."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from app.quant.arrays import Floats, Ints
from app.quant.curves.reference_data import ReferenceData
from app.quant.dates.daycounts import year_fraction
from app.quant.dates.schedules import periods
from app.quant.products.fixings import Projection, project
from app.quant.products.flows import NO_INDEX, Flows
from app.schemas.errors import InputError

_LEGS_AT_A_TIME = 4096  # bounds the temporaries, which hold periods long past
Places = Sequence[str] | Mapping[int, str]  # a pointer to each trade, for errors


class LegKind(NamedTuple):
    """What legs must share to be resolved together."""

    name: str
    currency: str
    rate_index: str | None  # None for a fixed leg
    day_count: str
    calendar: str
    convention: str
    stub: str
    end_of_month: bool


class Leg(NamedTuple):
    """One side of a trade. Days count from 1970; notionals are negative where the bank pays."""

    kind: LegKind
    trade: int
    start: int
    end: int
    months: int
    payment_lag: int
    rate: float  # the fixed rate, or the spread over the index
    notional: float
    notional_steps: tuple[tuple[int, float], ...] = ()  # (day, notional from then), by day


@dataclass(frozen=True, eq=False)
class Coupons:
    """The unpaid coupons of some legs of one kind, one for each of `flows`. Days count from `as_of`."""

    kind: LegKind
    flows: Flows
    period_end: Ints
    fixing_day: Ints
    notional: Floats
    accrual: Floats


def resolve_legs(legs: Sequence[Leg], data: ReferenceData, places: Places, starting_from: int = 0) -> Iterator[Coupons]:
    """Return the unpaid coupons of all legs whose periods start on or after a day since 1970."""
    by_kind = defaultdict(list)
    for leg in legs:
        by_kind[leg.kind].append(leg)
    for kind, group in by_kind.items():
        for first in range(0, len(group), _LEGS_AT_A_TIME):
            yield _resolve(kind, group[first : first + _LEGS_AT_A_TIME], data, places, starting_from)


def resolve_flows(legs: Sequence[Leg], data: ReferenceData, places: Places, starting_from: int = 0) -> Flows:
    """Return the coupons of legs in one currency as one table."""
    return Flows.join([coupons.flows for coupons in resolve_legs(legs, data, places, starting_from)])


def _resolve(kind: LegKind, legs: Sequence[Leg], data: ReferenceData, places: Places, starting_from: int) -> Coupons:
    _, trades, starts, ends, months, lags, rates, notionals, steps = zip(*legs, strict=True)
    calendar = data.calendar(kind.calendar, f"{places[trades[0]]}/calendar")
    leg, start, end = periods(
        start=np.array(starts),
        end=np.array(ends),
        months=np.array(months),
        calendar=calendar,
        convention=kind.convention,
        stub=kind.stub,
        end_of_month=kind.end_of_month,
    )
    if not (counts := np.bincount(leg, minlength=len(legs))).all():
        raise InputError(f"{places[trades[counts.argmin()]]}/maturity", "rolls onto the start date, leaving no period")
    pay = calendar.advance(end, np.array(lags)[leg])
    unpaid = (pay > data.as_of) & (start >= starting_from)
    leg, start, end, pay = leg[unpaid], start[unpaid], end[unpaid], pay[unpaid]

    notional = np.array(notionals)[leg]
    for number, schedule in enumerate(steps):
        if schedule:
            mine = slice(*np.searchsorted(leg, [number, number + 1]))
            days, amounts = zip(*schedule, strict=True)
            notional[mine] = np.array([notionals[number], *amounts])[np.searchsorted(days, start[mine], "right")]

    trade, accrual = np.array(trades)[leg], year_fraction(kind.day_count, start, end)
    weight = notional * accrual
    if kind.rate_index is None:
        projection = Projection.of_nothing(start)
    else:
        projection = project(kind.rate_index, start, end, data, lambda coupon: places[trade[coupon]])
    flows = Flows(
        indices=(kind.rate_index,) if kind.rate_index and projection.is_open.any() else (),
        trade=trade,
        pay=pay - data.as_of,
        known=weight * (np.array(rates)[leg] + projection.known_rate),
        scale=weight * projection.rate_per_growth,
        index=np.where(projection.is_open, 0, NO_INDEX),
        overnight=projection.is_open
        & (kind.rate_index is not None and data.indices[kind.rate_index].kind == "overnight"),
        fixing=np.maximum(projection.fixing - data.as_of, 0),
        start=np.maximum(projection.start - data.as_of, 0),
        end=np.maximum(end - data.as_of, 0),
        period_start=start - data.as_of,
        rate_weight=weight * (kind.rate_index is None),
        principal=np.zeros(len(pay), dtype=bool),
    )
    return Coupons(kind, flows, end - data.as_of, projection.fixing - data.as_of, notional, accrual)
