"""Periods and coupons for each leg apart, as options need them, but worked out for all the legs of a kind at once."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import pairwise

import numpy as np

from app.quant.arrays import Ints
from app.quant.cashflows.coupon_table import Coupons
from app.quant.cashflows.coupons import LEGS_AT_A_TIME, coupons_of
from app.quant.cashflows.flows import Flows
from app.quant.cashflows.leg_terms import Leg, Periods, Places
from app.quant.cashflows.legs import periods_of
from app.quant.curves.reference_data import ReferenceData


def periods_by_leg(legs: Sequence[Leg], data: ReferenceData, places: Places) -> list[Periods]:
    """Return all the periods of each leg. Their `leg` column is its position among some others, and means nothing."""
    by_position = {}
    for positions in _alike(legs):
        periods = periods_of([legs[position] for position in positions], data, places)
        for position, own in zip(positions, _runs(periods.leg, len(positions)), strict=True):
            by_position[position] = periods.select(own)
    return [by_position[position] for position in range(len(legs))]


def coupons_by_kind(
    legs: Sequence[Leg], periods: Sequence[Periods], *, data: ReferenceData, places: Places
) -> Iterator[Coupons]:
    """Yield the coupons of some periods of each leg, in groups of legs of one kind."""
    for positions in _alike(legs):
        own = [periods[position] for position in positions]
        joined = Periods(*map(np.concatenate, zip(*own, strict=True)))
        joined = joined._replace(leg=np.repeat(np.arange(len(own)), [len(each.start) for each in own]))
        yield coupons_of([legs[position] for position in positions], joined, data=data, places=places)


def flows_by_leg(coupons: Coupons) -> Iterator[tuple[Leg, Flows]]:
    """Yield each leg and all its flows. The legs must be of different trades, and in their order."""
    flows = coupons.all_flows
    flows = flows.select(np.argsort(flows.trade, kind="stable"))
    leg_of_flow = np.searchsorted([leg.trade for leg in coupons.legs], flows.trade)
    for leg, own in zip(coupons.legs, _runs(leg_of_flow, len(coupons.legs)), strict=True):
        yield leg, flows.select(own).without_unused_indices()


def coupons_by_leg(coupons: Coupons) -> Iterator[tuple[Leg, slice]]:
    """Yield each leg, and the run of the coupons that are its own."""
    return zip(coupons.legs, _runs(coupons.periods.leg, len(coupons.legs)), strict=True)


def _alike(legs: Sequence[Leg]) -> Iterator[list[int]]:
    """Yield the positions of legs of one kind."""
    by_kind = defaultdict(list)
    for position, leg in enumerate(legs):
        by_kind[leg.kind].append(position)
    for positions in by_kind.values():
        for first in range(0, len(positions), LEGS_AT_A_TIME):
            yield positions[first : first + LEGS_AT_A_TIME]


def _runs(owner: Ints, owners: int) -> list[slice]:
    """Return the run of each owner's items, given the owner of each item in rising order."""
    edges = np.searchsorted(owner, np.arange(owners + 1)).tolist()
    return [slice(first, after_last) for first, after_last in pairwise(edges)]
