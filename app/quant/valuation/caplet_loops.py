"""Black's formula for many caplets, rows and values of x.

A pair is one caplet on one row. Its floating amount is exp(log_amount + growth_slope * x), times whatever growth the
path has already fixed, and its discount factor is exp(log_discount - discount_slope * x).
"""

from typing import NamedTuple

import numpy as np

from app.quant.arrays import Floats, Ints, inline, kernel
from app.quant.vector_math import black_amounts, vector_exp

_LEAST_STRIKE = 1e-300  # so that it has a logarithm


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


class Pair(NamedTuple):
    """One of `CapletPairs`. A loop takes it out first, or the arrays would be read again for every x."""

    direction: float
    strike: float
    log_strike: float
    log_amount: float
    growth_slope: float
    log_discount: float
    discount_slope: float
    deviation: float


@inline
def pair_at(pairs: CapletPairs, number: int) -> Pair:
    return Pair(
        direction=pairs.direction[number],
        strike=pairs.strike[number],
        log_strike=np.log(max(pairs.strike[number], _LEAST_STRIKE)),
        log_amount=pairs.log_amount[number],
        growth_slope=pairs.growth_slope[number],
        log_discount=pairs.log_discount[number],
        discount_slope=pairs.discount_slope[number],
        deviation=pairs.deviation[number],
    )


@inline
def discount_at(pair: Pair, x: float) -> float:
    return vector_exp(pair.log_discount - pair.discount_slope * x)


@inline
def amounts_at(pair: Pair, log_floating: float) -> tuple[float, float, float]:
    """Return `black_amounts` of the holder, who receives the floating amount of a caplet and gives a floorlet's."""
    floating = vector_exp(log_floating)
    receive = floating if pair.direction > 0 else pair.strike
    give = pair.strike if pair.direction > 0 else floating
    return black_amounts((receive, give), pair.direction * (log_floating - pair.log_strike), pair.deviation)


@kernel
def _add(pair: Pair, x: Floats, fixed_growth: Floats, total: Floats) -> None:
    """Add one pair's value to `total`, given x and the log growth that has fixed. The three have the same shape."""
    if pair.deviation == 0.0:
        for p in range(len(x)):
            floating = vector_exp(pair.log_amount + pair.growth_slope * x[p] + fixed_growth[p])
            total[p] += max(pair.direction * (floating - pair.strike), 0.0) * discount_at(pair, x[p])
        return
    for p in range(len(x)):
        received, given, _ = amounts_at(pair, pair.log_amount + pair.growth_slope * x[p] + fixed_growth[p])
        total[p] += (received - given) * discount_at(pair, x[p])


@kernel
def add_on_nodes(pairs: CapletPairs, x: Floats, offsets: Ints, out: Floats) -> None:
    """Add caplets that have not fixed to their rows' tables. `x` has the nodes, laid out as `Tables.values` is."""
    nothing_fixed = np.zeros(len(x))
    for pair, row in enumerate(pairs.row):
        own = slice(offsets[row], offsets[row + 1])
        _add(pair_at(pairs, pair), x=x[own], fixed_growth=nothing_fixed[own], total=out[own])


@kernel
def add_on_paths(pairs: CapletPairs, x: Floats, fixed_growth: Floats, out: Floats) -> None:
    """Add running caplets to their rows. `fixed_growth` is the log growth that has fixed, shape (pairs, paths)."""
    for pair, row in enumerate(pairs.row):
        _add(pair_at(pairs, pair), x=x[row], fixed_growth=fixed_growth[pair], total=out[row])
