"""Legs resolved into coupons."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from typing import TypeVar, cast

import numpy as np

from app.quant.cashflows.coupon_table import Coupons
from app.quant.cashflows.fixings import Projection, project
from app.quant.cashflows.flows import NO_INDEX, Flows
from app.quant.cashflows.full.coupons import full_coupons
from app.quant.cashflows.full.fx_notionals import has_fixed
from app.quant.cashflows.leg_terms import FullLeg, Leg, Periods, Places
from app.quant.cashflows.legs import notionals_of, periods_of
from app.quant.cashflows.term_resets import compound, project_over_tenor, reset_flows
from app.quant.curves.reference_data import ReferenceData
from app.quant.dates.daycounts import year_fraction

AnyLeg = TypeVar("AnyLeg", bound=Leg)
LEGS_AT_A_TIME = 4096  # bounds the temporaries, which hold periods long past


def by_kind(legs: Iterable[AnyLeg]) -> Iterator[list[AnyLeg]]:
    """Yield groups of legs of one kind."""
    alike = defaultdict(list)
    for leg in legs:
        alike[leg.kind].append(leg)
    for group in alike.values():
        for first in range(0, len(group), LEGS_AT_A_TIME):
            yield group[first : first + LEGS_AT_A_TIME]


def unpaid_coupons(legs: Sequence[Leg], data: ReferenceData, places: Places) -> Iterator[Coupons]:
    """Yield the coupons that are paid after `as_of`, in groups of legs of one kind."""
    for group in by_kind(legs):
        periods = periods_of(group, data, places)
        unpaid = periods.select(np.flatnonzero(periods.pay > data.as_of))
        rules = group[0].kind.rules
        if rules is not None and rules.settlement is not None:
            is_converted = has_fixed(rules.settlement, group[0].kind.currency, unpaid.pay, data=data)
            if is_converted.any():
                yield coupons_of(_as_settled(group), unpaid.select(is_converted), data=data, places=places)
                unpaid = unpaid.select(~is_converted)
        yield coupons_of(group, unpaid, data=data, places=places)


def _as_settled(legs: Sequence[Leg]) -> list[Leg]:
    """Return non-deliverable legs as legs of the currency that they are paid in, at an FX fixing.

    Only coupons whose FX rate has fixed are taken so. Until then, one is worth as much as if it were delivered.
    """
    kind = legs[0].kind
    assert kind.rules is not None and kind.rules.settlement is not None
    rules = kind.rules._replace(fx=kind.rules.settlement._replace(currency=kind.currency), settlement=None)
    settled = kind._replace(currency=kind.rules.settlement.currency, rules=rules)
    return [replace(leg, kind=settled) for leg in legs]


def resolve_flows(legs: Sequence[Leg], data: ReferenceData, places: Places) -> Flows:
    """Return the unpaid coupons of legs in one currency as one table."""
    return Flows.join([coupons.all_flows for coupons in unpaid_coupons(legs, data, places)])


def coupons_of(legs: Sequence[Leg], periods: Periods, *, data: ReferenceData, places: Places) -> Coupons:
    """Return the coupons of some periods of legs of one kind.

    A coupon pays notional * accrual * (the leg's fixed rate or spread + the index's rate).
    """
    kind = legs[0].kind
    if kind.rules is not None:
        return full_coupons(cast(Sequence[FullLeg], legs), periods, data=data, places=places)
    trade = np.array([leg.trade for leg in legs])[periods.leg]
    rate = np.array([leg.rate for leg in legs])[periods.leg]
    notional = notionals_of(legs, periods)
    accrual = year_fraction(kind.day_count, periods.start, periods.end, calendar=data.calendar(kind.calendar, ""))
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
        more=None if compounding is None else reset_flows(flows, compounding, data.as_of),
    )
