"""The loops of `caplets.py`, over the pairs of `valuation/caplet_loops.py`. Amounts are in the caplets' currency."""

import math

import numpy as np

from app.quant.adjoint.sums import add_scaled, weigh
from app.quant.arrays import Floats, Ints, kernel
from app.quant.valuation.caplet_loops import CapletPairs, amounts_at, discount_at, pair_at
from app.quant.vector_math import vector_exp

_ROOT_OF_TWO_PI = math.sqrt(2 * math.pi)


@kernel
def parts_on_nodes(pairs: CapletPairs, chosen: Ints, sign: float, x: Floats) -> Floats:
    """Return F, F + K and the derivative by the variance, for some pairs that have not fixed: shape (3, those, x)."""
    out = np.empty((3, len(chosen), len(x)))
    for place, number in enumerate(chosen):
        pair = pair_at(pairs, number)
        per_variance = 1 / (2 * pair.deviation * _ROOT_OF_TWO_PI) if pair.deviation > 0 else 0.0
        held = out[0, place]
        value = out[1, place]
        by_variance = out[2, place]
        for p in range(len(x)):
            received, given, bell = amounts_at(pair, pair.log_amount + pair.growth_slope * x[p])
            to_bank = sign * discount_at(pair, x[p])
            held[p] = to_bank * (received if pair.direction > 0 else -given)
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
    for place in chosen:
        pair = pair_at(pairs, place)
        row = pairs.row[place]
        row_x = x[row]
        slope = fixing_slopes[place]
        for p in range(paths):
            floating = vector_exp(pair.log_amount + slope * x_at_fixing[p])
            is_exercised = pair.direction * (floating - pair.strike) > 0
            to_bank = sign * pair.direction * is_exercised * discount_at(pair, row_x[p])
            held[p] = to_bank * floating
            value[p] = to_bank * (floating - pair.strike)
        add_scaled(values[row], 1.0, value)
        add_scaled(slopes[row], -pair.discount_slope, value)
        for number in range(sets):
            columns = slice(number * replicates, (number + 1) * replicates)
            weight = weights[number, row]
            weigh(weight, held, by_replicate=by_pair[0, place, columns])
            weigh(weight, value, by_replicate=by_pair[1, place, columns])
            total = by_x[number]
            for p in range(paths):
                total[p] += slope * weight[p] * held[p]
    return by_x
