"""The loops of `caplets.py`, over the pairs of `valuation/caplet_loops.py`. Amounts are in the caplets' currency."""

import math

import numpy as np

from app.quant.adjoint.sums import add_scaled, weigh
from app.quant.arrays import Floats, Ints, kernel
from app.quant.valuation.caplet_loops import LEAST_STRIKE, CapletPairs
from app.quant.vector_math import black_amounts, vector_exp

_ROOT_OF_TWO_PI = math.sqrt(2 * math.pi)


@kernel
def parts_on_nodes(pairs: CapletPairs, chosen: Ints, sign: float, x: Floats) -> Floats:
    """Return F, F + K and the derivative by the variance, for some pairs that have not fixed: shape (3, those, x)."""
    out = np.empty((3, len(chosen), len(x)))
    for place, pair in enumerate(chosen):
        direction = pairs.direction[pair]
        strike = pairs.strike[pair]
        log_strike = np.log(max(strike, LEAST_STRIKE))
        log_amount = pairs.log_amount[pair]
        growth_slope = pairs.growth_slope[pair]
        log_discount = pairs.log_discount[pair]
        discount_slope = pairs.discount_slope[pair]
        deviation = pairs.deviation[pair]
        per_variance = 1 / (2 * deviation * _ROOT_OF_TWO_PI) if deviation > 0 else 0.0
        held = out[0, place]
        value = out[1, place]
        by_variance = out[2, place]
        for p in range(len(x)):
            log_floating = log_amount + growth_slope * x[p]
            floating = vector_exp(log_floating)
            receive = floating if direction > 0 else strike
            give = strike if direction > 0 else floating
            received, given, bell = black_amounts((receive, give), direction * (log_floating - log_strike), deviation)
            to_bank = sign * vector_exp(log_discount - discount_slope * x[p])
            held[p] = to_bank * (received if direction > 0 else -given)
            value[p] = to_bank * (received - given)
            by_variance[p] = to_bank * bell * per_variance
    return out


@kernel
def run_fixed_backward(
    pairs: CapletPairs,
    chosen: Ints,
    sign: float,
    fixing_slopes: Floats,
    x_at_fixing: Floats,
    x: Floats,
    weights: Floats,
    values: Floats,
    slopes: Floats,
    by_pair: Floats,
) -> Floats:
    """Add some pairs that fixed on one day to `values` and `slopes`, by row. Return each set's derivative by that x.

    Args:
        fixing_slopes: of each pair's log growth, in x on that day.
        by_pair: is set to the weighted sums of F and of F + K, shape (2, pairs, columns).
    """
    sets, _, paths = weights.shape
    replicates = by_pair.shape[2] // sets
    by_x = np.zeros((sets, paths))
    held = np.empty(paths)
    value = np.empty(paths)
    for pair in chosen:
        row = pairs.row[pair]
        row_x = x[row]
        direction = pairs.direction[pair]
        strike = pairs.strike[pair]
        log_amount = pairs.log_amount[pair]
        log_discount = pairs.log_discount[pair]
        discount_slope = pairs.discount_slope[pair]
        slope = fixing_slopes[pair]
        for p in range(paths):
            floating = vector_exp(log_amount + slope * x_at_fixing[p])
            is_exercised = direction * (floating - strike) > 0
            to_bank = sign * direction * is_exercised * vector_exp(log_discount - discount_slope * row_x[p])
            held[p] = to_bank * floating
            value[p] = to_bank * (floating - strike)
        add_scaled(values[row], 1.0, value)
        add_scaled(slopes[row], -discount_slope, value)
        for number in range(sets):
            columns = slice(number * replicates, (number + 1) * replicates)
            weight = weights[number, row]
            weigh(weight, held, by_replicate=by_pair[0, pair, columns])
            weigh(weight, value, by_replicate=by_pair[1, pair, columns])
            total = by_x[number]
            for p in range(paths):
                total[p] += slope * weight[p] * held[p]
    return by_x
