"""Caps and floors on the rates of some periods. Each is an option on one growth. Days count from 1970.

A rate of several growths has one that stands in for them: a lockout's days are taken to be observed, a stub between two
tenors to be on the first, and an average to be the logarithm of its growth, by its tangent at the strike.
"""

from typing import NamedTuple

import numpy as np

from app.quant.arrays import Floats
from app.quant.cashflows.full.growths import Growths, GrowthSums
from app.quant.cashflows.full.rates import IndexRates

_LEAST_GROWTH = 1e-6  # at a strike: one below any possible rate is always exercised


class RateOptions(NamedTuple):
    """For each growth, the right to its period's year fraction x max(known + weight x growth, 0), on `notional`."""

    growths: Growths
    known: Floats
    strike: Floats  # on the index
    notional: Floats  # times the gearing; positive if the bank is the holder


def options_on(
    index_rates: IndexRates, *, strike: Floats, is_call: np.ndarray, notional: Floats, is_averaged: bool
) -> RateOptions | None:
    """Return the options of the periods that have yet to fix and have a strike. Arrays are by period."""
    rates = index_rates.rates
    is_wanted = rates.is_open & ~np.isnan(strike) & (notional != 0)
    if not is_wanted.any():
        return None
    growths, known = _one_growth(index_rates, np.nan_to_num(strike), is_averaged=is_averaged)
    growths = growths.select(is_wanted[growths.period])
    period = growths.period
    side = np.where(is_call[period], 1.0, -1.0)
    known = np.minimum(known[period], -_LEAST_GROWTH * growths.weight)
    return RateOptions(
        growths=growths._replace(weight=side * growths.weight),
        known=side * known,
        strike=strike[period],
        notional=notional[period],
    )


def _one_growth(index_rates: IndexRates, strike: Floats, *, is_averaged: bool) -> tuple[Growths, Floats]:
    """Return a growth for each open period, and by period the known part of its rate less the strike."""
    rates = index_rates.rates
    seen = index_rates.observation
    if seen is None:
        return _joined(rates), rates.known - strike
    period = index_rates.observed
    known = np.zeros(len(strike))
    if is_averaged:
        weight = np.exp(seen.accrued - strike[period] * seen.years) / seen.years
        known[period] = -1 / seen.years
    else:
        weight = seen.accrued / seen.years
        known[period] = -1 / seen.years - strike[period]
    end = seen.end + np.rint(seen.locked * (seen.end - seen.last_start)).astype(np.int64)
    return Growths.daily(rates.growths[0].name, period, weight=weight, start=seen.start, end=end), known


def _joined(rates: GrowthSums) -> Growths:
    """Return the usual periods' growths and, on the same index, one for each stub with all its tenors' weight."""
    usual, *stubs = rates.growths
    by_period: dict[int, list[float]] = {}
    for growths in stubs:
        for period, weight, *days in zip(*(column.tolist() for column in growths[2:]), strict=True):
            by_period.setdefault(period, [0.0, *days, 0.0])
            by_period[period][0] += weight
            by_period[period][-1] += weight * (days[2] - days[1])
    if not by_period:
        return usual
    weight, fixing, start, _, weighted_days = map(np.array, zip(*by_period.values(), strict=True))
    end = start + np.maximum(np.rint(weighted_days / weight).astype(np.int64), 1)
    more = (np.array(list(by_period)), weight, fixing, start, end)
    columns = [np.concatenate(pair) for pair in zip(usual[2:], more, strict=True)]
    order = np.argsort(columns[0], kind="stable")
    return Growths(usual.name, usual.accrues, *(column[order] for column in columns))
