"""The running coupons of delivered swaps on paths, run backwards. `delivered.py` says what a holding and a line are.

A swap has few at a time, so each is taken alone. With y the x at the end of its step and z that of the row, it is worth

    an amount: value today * (exp(slope * y) + bridge terms)
    times, on each row, a factor: unit value * exp(-row slope * z + R(until) - R(step))
"""

from typing import NamedTuple

import numpy as np

from app.quant.adjoint.sums import add_product, add_scaled
from app.quant.arrays import Bools, Floats, Ints, kernel
from app.quant.simulation.bridge import BridgeWeights
from app.quant.valuation.running import RunningPairs
from app.quant.vector_math import vector_exp


class Holdings(NamedTuple):
    """The first four are by holding, and the last three by pair. A holding's pairs have one slope."""

    value: Floats  # today
    line: Ints  # it is held on the paths of this line that are not on the next
    line_before: Ints
    bridge: BridgeWeights
    pair_edges: Ints  # holding i has the pairs from pair_edges[i] up to pair_edges[i + 1]
    pairs: RunningPairs
    convexity: Floats  # the derivative of the logarithm of a pair's value by the variance of x on its row
    is_overdue: Bools


@kernel
def add_holding_values(
    edges: Ints, holdings: Holdings, paths: Ints, taken: Floats, x: Floats, integral: Floats, out: Floats
) -> None:
    """Add the holdings from edges[0] up to edges[1] to `out`. It and `taken` have only the listed paths."""
    pairs = holdings.pairs
    count = len(paths)
    amount = np.empty(count)
    exponent = np.empty(count)
    for holding in range(edges[0], edges[1]):
        first = holdings.pair_edges[holding]
        for pair in range(first, holdings.pair_edges[holding + 1]):
            step = pairs.step[pair]
            if pair == first:
                start = max(step - 1, 0)
                of_start = holdings.bridge.x_at_start[holding]
                of_end = holdings.bridge.x_at_end[holding]
                of_integral = holdings.bridge.step_integral[holding]
                slope = pairs.slope[first]
                for i in range(count):
                    p = np.uint64(paths[i])
                    exponent[i] = slope * x[step, p]
                    amount[i] = of_start * x[start, p] + of_end * x[step, p]
                    amount[i] += of_integral * (integral[step, p] - integral[start, p])
                on = taken[holdings.line[holding]]
                off = taken[holdings.line_before[holding]]
                for i in range(count):
                    amount[i] = (on[i] - off[i]) * (amount[i] + vector_exp(exponent[i]))
            row = pairs.row[pair]
            until = pairs.until[pair]
            row_slope = pairs.row_slope[pair]
            scale = holdings.value[holding] * pairs.unit_value[pair]
            for i in range(count):
                p = np.uint64(paths[i])
                exponent[i] = integral[until, p] - integral[step, p] - row_slope * x[row, p]
            for i in range(count):
                out[row, i] += scale * amount[i] * vector_exp(exponent[i])


@kernel
def run_holdings_backward(
    edges: Ints,
    holdings: Holdings,
    taken: Floats,
    x: Floats,
    integral: Floats,
    weights: Floats,
    values: Floats,
    slopes: Floats,
    by_x: Floats,
    by_integral: Floats,
    by_holding: Floats,
    overdue: Floats,
    by_row: Floats,
    by_variance: Floats,
) -> None:
    """Add the holdings from edges[0] up to edges[1] to `values` and the arguments after it.

    Args:
        weights: shape (sets, rows, paths).
        values, slopes: the value held, and its derivative by the row's own x: shape (rows, paths).
        by_x, by_integral: the weighted derivatives by the state on other rows, shape (sets, rows, paths).
        by_holding, overdue, by_row, by_variance: weighted sums of values, as in `CouponSums`.
    """
    pairs = holdings.pairs
    sets, _, paths = weights.shape
    replicates = by_row.shape[1] // sets
    each = paths // replicates
    amount = np.empty(paths)
    by_y = np.empty(paths)  # the amount's derivative
    factor = np.empty(paths)  # on the paths that hold it
    value = np.empty(paths)
    by_amount = np.empty((sets, paths))
    sums = np.empty(by_row.shape[1])
    for holding in range(edges[0], edges[1]):
        first = holdings.pair_edges[holding]
        if first == holdings.pair_edges[holding + 1]:
            continue
        step = pairs.step[first]
        start = max(step - 1, 0)
        of_start = holdings.bridge.x_at_start[holding]
        of_end = holdings.bridge.x_at_end[holding]
        of_integral = holdings.bridge.step_integral[holding]
        slope = pairs.slope[first]
        for p in range(paths):
            y = x[step, p]
            growth = vector_exp(slope * y)
            bridge_terms = of_start * x[start, p] + of_end * y + of_integral * (integral[step, p] - integral[start, p])
            amount[p] = growth + bridge_terms
            by_y[p] = slope * growth + of_end
        by_amount[:] = 0.0
        on = taken[holdings.line[holding]]
        off = taken[holdings.line_before[holding]]

        for pair in range(first, holdings.pair_edges[holding + 1]):
            row = pairs.row[pair]
            until = pairs.until[pair]
            row_slope = pairs.row_slope[pair]
            scale = holdings.value[holding] * pairs.unit_value[pair]
            for p in range(paths):
                exponent = integral[until, p] - integral[step, p] - row_slope * x[row, p]
                factor[p] = scale * (on[p] - off[p]) * vector_exp(exponent)
            for p in range(paths):
                value[p] = amount[p] * factor[p]
                values[row, p] += value[p]
                slopes[row, p] -= row_slope * value[p]
            for number in range(sets):
                weight = weights[number, row]
                add_product(by_amount[number], weight, factor)
                for replicate in range(replicates):
                    total = 0.0
                    for i in range(each):
                        at = np.uint64(replicate * each + i)
                        total += weight[at] * value[at]
                    sums[number * replicates + replicate] = total
                if until != step:
                    for p in range(paths):
                        by_integral[number, until, p] += weight[p] * value[p]
                        by_integral[number, step, p] -= weight[p] * value[p]
            add_scaled(by_holding[holding], 1.0, sums)
            add_scaled(overdue[holding] if holdings.is_overdue[pair] else by_row[row], 1.0, sums)
            add_scaled(by_variance[row], holdings.convexity[pair], sums)

        for number in range(sets):
            add_product(by_x[number, step], by_amount[number], by_y)
            if of_integral != 0.0:
                add_scaled(by_x[number, start], of_start, by_amount[number])
                add_scaled(by_integral[number, step], of_integral, by_amount[number])
                add_scaled(by_integral[number, start], -of_integral, by_amount[number])
