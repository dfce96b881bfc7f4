"""Black's formula for many caplets, rows and values of x.

A pair is one caplet on one row. Its floating amount is exp(log_amount + growth_slope * x), times whatever growth the
path has already fixed, and its discount factor is exp(log_discount - discount_slope * x).
"""

from typing import NamedTuple

import numpy as np

from app.quant.arrays import Floats, Ints, kernel
from app.quant.vector_math import black_value, vector_exp

LEAST_STRIKE = 1e-300  # so that it has a logarithm


class CapletPairs(NamedTuple):
    """Each array has shape (pairs,)."""

    row: Ints
    direction: Floats  # +1 for a caplet, and -1 for a floorlet
    strike: Floats  # the known amount that the floating one is exchanged for
    log_amount: Floats
    growth_slope: Floats
    log_discount: Floats
    discount_slope: Floats
    deviation: Floats  # of the log growth, from the row on


@kernel
def _add(pairs: CapletPairs, pair: int, x: Floats, fixed_growth: Floats, total: Floats) -> None:
    """Add one pair's value to `total`, given x and the log growth that has fixed. The three have the same shape."""
    direction = pairs.direction[pair]
    strike = pairs.strike[pair]
    log_strike = np.log(max(strike, LEAST_STRIKE))
    log_amount = pairs.log_amount[pair]
    growth_slope = pairs.growth_slope[pair]
    log_discount = pairs.log_discount[pair]
    discount_slope = pairs.discount_slope[pair]
    deviation = pairs.deviation[pair]
    if deviation == 0.0:
        for p in range(len(x)):
            floating = vector_exp(log_amount + growth_slope * x[p] + fixed_growth[p])
            total[p] += max(direction * (floating - strike), 0.0) * vector_exp(log_discount - discount_slope * x[p])
        return
    for p in range(len(x)):
        log_floating = log_amount + growth_slope * x[p] + fixed_growth[p]
        floating = vector_exp(log_floating)
        receive = floating if direction > 0 else strike
        give = strike if direction > 0 else floating
        payoff = black_value((receive, give), direction * (log_floating - log_strike), deviation)
        total[p] += payoff * vector_exp(log_discount - discount_slope * x[p])


@kernel
def add_on_nodes(pairs: CapletPairs, x: Floats, offsets: Ints, out: Floats) -> None:
    """Add caplets that have not fixed to their rows' tables. `x` has the nodes, laid out as `Tables.values` is."""
    nothing_fixed = np.zeros(len(x))
    for pair, row in enumerate(pairs.row):
        own = slice(offsets[row], offsets[row + 1])
        _add(pairs, pair=pair, x=x[own], fixed_growth=nothing_fixed[own], total=out[own])


@kernel
def add_on_paths(pairs: CapletPairs, x: Floats, fixed_growth: Floats, out: Floats) -> None:
    """Add running caplets to their rows. `fixed_growth` is the log growth that has fixed, shape (pairs, paths)."""
    for pair, row in enumerate(pairs.row):
        _add(pairs, pair=pair, x=x[row], fixed_growth=fixed_growth[pair], total=out[row])
