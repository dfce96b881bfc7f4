"""Legs resolved into coupons."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from app.quant.arrays import Floats, Ints
from app.quant.cashflows.fixings import Projection, project
from app.quant.cashflows.flows import NO_INDEX, Flows
from app.quant.cashflows.legs import Leg, LegKind, Periods, Places, notionals_of, periods_of
from app.quant.cashflows.term_resets import compound, project_over_tenor, reset_flows
from app.quant.curves.reference_data import ReferenceData
from app.quant.dates.daycounts import year_fraction

LEGS_AT_A_TIME = 4096  # bounds the temporaries, which hold periods long past


@dataclass(frozen=True, eq=False)
class Coupons:
    """Coupons of some legs of one kind. `periods`, `flows` and the arrays have one entry for each coupon."""

    legs: Sequence[Leg]
    periods: Periods
    flows: Flows
    fixing_day: Ints  # from 1970; of a compounded term rate, the last
    notional: Floats  # negative where the bank pays
    accrual: Floats  # years, in the leg's day count
    resets: Flows | None  # for a compounded term rate: see `reset_flows`

    @property
    def kind(self) -> LegKind:
        """The terms that all these legs share."""
        return self.legs[0].kind

    @property
    def all_flows(self) -> Flows:
        """The coupons' own flows and those of their resets: all that a pricer needs."""
        return self.flows if self.resets is None else Flows.join([self.flows, self.resets])


def unpaid_coupons(legs: Sequence[Leg], data: ReferenceData, places: Places) -> Iterator[Coupons]:
    """Yield the coupons that are paid after `as_of`, in groups of legs of one kind."""
    by_kind = defaultdict(list)
    for leg in legs:
        by_kind[leg.kind].append(leg)
    for alike in by_kind.values():
        for first in range(0, len(alike), LEGS_AT_A_TIME):
            group = alike[first : first + LEGS_AT_A_TIME]
            periods = periods_of(group, data, places)
            unpaid = periods.select(np.flatnonzero(periods.pay > data.as_of))
            yield coupons_of(group, unpaid, data=data, places=places)


def resolve_flows(legs: Sequence[Leg], data: ReferenceData, places: Places) -> Flows:
    """Return the unpaid coupons of legs in one currency as one table."""
    return Flows.join([coupons.all_flows for coupons in unpaid_coupons(legs, data, places)])


def coupons_of(legs: Sequence[Leg], periods: Periods, *, data: ReferenceData, places: Places) -> Coupons:
    """Return the coupons of some periods of legs of one kind.

    A coupon pays notional * accrual * (the leg's fixed rate or spread + the index's rate).
    """
    kind = legs[0].kind
    trade = np.array([leg.trade for leg in legs])[periods.leg]
    rate = np.array([leg.rate for leg in legs])[periods.leg]
    notional = notionals_of(legs, periods)
    accrual = year_fraction(kind.day_count, periods.start, periods.end)
    amount_per_rate = notional * accrual

    def place(coupon: int) -> str:
        return places[trade[coupon]]

    compounding = None
    if kind.rate_index is None:
        projection = Projection.of_nothing(periods.start, periods.end)
    elif kind.resets == "compounded":
        compounding = compound(legs, periods, data=data, places=places)
        projection = compounding.projection
    elif kind.resets == "over_tenor":
        projection = project_over_tenor(kind.rate_index, periods.start, data=data, place=place)
    else:
        projection = project(kind.rate_index, periods.start, periods.end, data=data, place=place)

    open_indices: tuple[str, ...] = ()
    if kind.rate_index is not None and projection.is_open.any():
        open_indices = (kind.rate_index,)
    flows = Flows(
        indices=open_indices,
        trade=trade,
        pay=periods.pay - data.as_of,
        known=amount_per_rate * (rate + projection.known_rate),
        scale=amount_per_rate * projection.rate_per_growth,
        index=np.where(projection.is_open, 0, NO_INDEX),
        overnight=projection.is_open & projection.accrues,
        fixing=np.maximum(projection.fixing - data.as_of, 0),
        start=np.maximum(projection.start - data.as_of, 0),
        end=np.maximum(projection.end - data.as_of, 0),
        period_start=periods.start - data.as_of,
        rate_weight=amount_per_rate if kind.rate_index is None else np.zeros(len(trade)),
        principal=np.zeros(len(trade), dtype=bool),
    )
    return Coupons(
        legs=legs,
        periods=periods,
        flows=flows,
        fixing_day=projection.fixing if compounding is None else compounding.last_fixing,
        notional=notional,
        accrual=accrual,
        resets=None if compounding is None else reset_flows(flows, compounding, data.as_of),
    )
