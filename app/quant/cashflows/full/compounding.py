"""Payments that compound their sub-periods, by the methods of the ISDA Definitions. Days count from 1970.

Think of an account, into which the notional is paid. In each sub-period it grows by 1 + rate x years, where a straight
rate has the spread in it. Under flat compounding the spread is paid into the account at the sub-period's end, and
otherwise it earns nothing. The coupon is the last balance, less the notional.

Today's curve multiplies the growths of the sub-periods still to fix to one growth over them all. So a balance is one
flow that accrues day by day. For each term rate to come, a pair of flows then puts its growth in place of the daily
one. A payment that spans years has too many of those, and keeps its resets for `LinkedFlows` to compound on each path.
"""

from dataclasses import dataclass, field
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from app.quant.arrays import Floats, Ints, total_by
from app.quant.cashflows.fixings import index_years
from app.quant.cashflows.full.growths import Growths, GrowthSums
from app.quant.cashflows.full.periods import SubPeriods
from app.quant.cashflows.links import Resets
from app.quant.curves.reference_data import ReferenceData

_LONGEST_WITH_PAIRS = 400  # days
_NEGLIGIBLE = 1e-11  # of the notional


class SubPeriodTerms(NamedTuple):
    """By sub-period. A fixed leg's rate is in `rates`, and it has no spread."""

    notional: Floats
    accrual: Floats
    spread: Floats
    rates: GrowthSums


class _Step(NamedTuple):
    """A sub-period. It multiplies a balance by its factor and, if it has yet to fix, by its growth + offset."""

    start: int
    end: int
    is_open: bool
    factor: float
    offset: float
    notional: float
    paid_in: float  # at its end


@dataclass
class _Balance:
    amount: float
    grows_in: list[_Step] = field(default_factory=list)


class Compounded(NamedTuple):
    amounts: GrowthSums  # by payment. The first of its growths is that of each payment's main balance
    resets: Resets | None  # of the payments that span years, by their position, with days from 1970


def compound(
    name: str | None, subs: SubPeriods, terms: SubPeriodTerms, *, method: str, data: ReferenceData
) -> Compounded:
    """Return what each payment comes to, under straight, flat or spread-exclusive compounding."""
    is_open = terms.rates.is_open
    start, years, accrued = _days_to_come(name, subs, terms.rates, data=data)
    leverage = terms.accrual / years  # of the index's interest; 1 if the leg has the index's day count
    spread = terms.spread * terms.accrual
    in_growth = spread if method == "straight" else 0.0 * spread
    factor = np.where(is_open, leverage * accrued, 1 + terms.rates.known * terms.accrual + in_growth)
    offset = np.divide(1 - leverage + in_growth, factor, out=np.zeros(len(factor)), where=is_open & (factor != 0))
    is_open &= factor != 0  # 30/360 can give a sub-period no length
    factor[factor == 0] = 1.0
    paid_in = terms.notional * spread * (method == "flat")
    columns = (start, subs.periods.end, is_open, factor, offset, terms.notional, paid_in)
    steps = list(map(_Step._make, zip(*(each.tolist() for each in columns), strict=True)))

    edges = np.searchsorted(subs.coupon, np.arange(subs.coupon.max(initial=-1) + 2)).tolist()
    known = total_by(subs.coupon, terms.notional * spread * (method == "spread_exclusive"), len(edges) - 1)
    main_amounts = np.zeros(len(known))
    spans: tuple[list[tuple[int, float, int, int]], ...] = ([], [])  # the main ones, and the others
    for coupon, (first, after_last) in enumerate(pairwise(edges)):
        balances = _last_balances(steps[first:after_last])
        main_amounts[coupon] = balances[0].amount
        fixed_part = -steps[after_last - 1].notional if first < after_last else 0.0
        for number, balance in enumerate(balances):
            for order, (share, span) in enumerate(_expanded(balance.grows_in)):
                if span:
                    spans[number + order > 0].append((coupon, share * balance.amount, span[0].start, span[-1].end))
                else:
                    fixed_part += share * balance.amount
        known[coupon] += fixed_part

    amounts = GrowthSums(known)
    if name is None or not is_open.any():
        return Compounded(amounts, resets=None)
    amounts.growths += [_daily(name, each) for each in spans if each]
    if data.indices[name].kind == "overnight":
        return Compounded(amounts, resets=None)
    is_long = _spans_years(amounts.growths[0], terms.rates, subs)
    is_paired = is_open & ~is_long[subs.coupon]
    scale = is_paired * main_amounts[subs.coupon]
    pairs = terms.rates.times(scale * years)
    every = np.arange(len(scale))
    pairs.add_interest(Growths.daily(name, every, weight=-scale, start=subs.periods.start, end=subs.periods.end))
    pairs = pairs.summed(subs.coupon, len(known))
    amounts = GrowthSums(known + pairs.known, amounts.growths + pairs.growths)
    return Compounded(amounts, _resets(terms.rates.growths[0], subs.coupon, is_long))


def _days_to_come(
    name: str | None, subs: SubPeriods, rates: GrowthSums, *, data: ReferenceData
) -> tuple[Ints, Floats, Floats]:
    """Return each sub-period's first day that has not fixed, its years, and its growth before that day."""
    periods = subs.periods
    start = periods.start.copy()
    accrued = np.ones(len(start))
    if name is None:
        return start, accrued, accrued
    years = index_years(name, start=periods.start, end=periods.end, data=data)
    if data.indices[name].kind == "overnight":
        (growths,) = rates.growths
        start[growths.period] = growths.start
        accrued[growths.period] = growths.weight * years[growths.period]
    return start, years, accrued


def _last_balances(steps: list[_Step]) -> list[_Balance]:
    """Return the account at a payment's end. What is paid in after a growth that has yet to fix is a new balance."""
    balances = [_Balance(0.0)]
    notional = 0.0
    for step in steps:
        _pay_in(balances, step.notional - notional)
        notional = step.notional
        for balance in balances:
            balance.amount *= step.factor
            if step.is_open:
                balance.grows_in.append(step)
        _pay_in(balances, step.paid_in)
    return balances


def _pay_in(balances: list[_Balance], amount: float) -> None:
    if amount:
        if balances[-1].grows_in:
            balances.append(_Balance(0.0))
        balances[-1].amount += amount


def _expanded(steps: list[_Step]) -> list[tuple[float, list[_Step]]]:
    """Return the product of (growth + offset) as shares of growths over runs of these sub-periods, the whole first.

    A term with m offsets lacks the growths of some m sub-periods. The first or the last m stand in for those, which is
    exact for two sub-periods, and for more on a curve that is straight.
    """
    terms = [(1.0, steps)]
    offsets = [step.offset for step in steps]
    if not any(offsets):
        return terms
    sizes = list(map(abs, offsets))
    towards_last = sum(rank * size for rank, size in enumerate(sizes)) / max(len(steps) - 1, 1) / sum(sizes)
    for count, total in enumerate(_sums_of_products(offsets), start=1):
        if abs(total) > _NEGLIGIBLE:
            terms += [(total * (1 - towards_last), steps[count:]), (total * towards_last, steps[:-count])]
    return terms


def _sums_of_products(offsets: list[float]) -> list[float]:
    """Return the sum of the offsets, then that of the products of any two, and so on while that may matter."""
    gross = sum(map(abs, offsets))
    most = 1
    bound = gross  # on the last sum, which is gross^most / most!
    while most < len(offsets) and bound > _NEGLIGIBLE:
        most += 1
        bound *= gross / most
    sums = [1.0] + [0.0] * most
    for offset in offsets:
        for count in range(most, 0, -1):
            sums[count] += offset * sums[count - 1]
    return sums[1:]


def _daily(name: str, spans: list[tuple[int, float, int, int]]) -> Growths:
    coupon, amount, start, end = map(np.array, zip(*spans, strict=True))
    return Growths.daily(name, coupon, weight=amount, start=start, end=end)


def _spans_years(main: Growths, rates: GrowthSums, subs: SubPeriods) -> np.ndarray:
    """Return whether each payment is too long for pairs, and has only resets that are projected over their own days."""
    is_long = np.zeros(subs.coupon[-1] + 1, dtype=bool)
    is_long[main.period] = main.end - main.start > _LONGEST_WITH_PAIRS
    usual, *stubs = rates.growths
    is_moved = (usual.start != subs.periods.start[usual.period]) | (usual.end != subs.periods.end[usual.period])
    for unusual in (usual.period[is_moved], *(each.period for each in stubs)):
        is_long[subs.coupon[unusual]] = False
    return is_long


def _resets(growths: Growths, coupon: Ints, is_long: np.ndarray) -> Resets | None:
    own = growths.select(is_long[coupon[growths.period]])
    return Resets(flow=coupon[own.period], fixing=own.fixing, start=own.start, end=own.end) if len(own.period) else None
