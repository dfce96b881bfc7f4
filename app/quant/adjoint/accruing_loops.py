"""Spans of accruing coupons on paths, run backwards. `accruing.py` makes them, and has the words and the formula.

A span's coefficients multiply, each over the growth on its first row j:

    with the base G         1, y, y^2, x on row j - 1, the step's integral
    with G * A              1, y
    with G * V              1, y
    with G again            y^3

Its moments are the weighted sums of all those but the last, as the cells' stop one power short too.
"""

import numpy as np

from app.quant.arrays import Floats, Ints, kernel

TERMS = 10
MOMENTS = 9
_BASES = 3

# The lines of a span's working array, each by path. The first three multiply the bases, and sum to its value.
_BY_Y = 3  # the derivative of the first by y
_DISCOUNT = 4  # one over the growth
_STEP_INTEGRAL = 5
_WORK_LINES = 6


@kernel
def run_spans_backward(
    spans: Ints,
    by_first_row: Ints,
    terms: Floats,
    by_row: Floats,
    x: Floats,
    integral: Floats,
    growth: Floats,
    weights: Floats,
    values: Floats,
    slopes: Floats,
    by_variance: Floats,
    by_x: Floats,
    by_integral: Floats,
    moments: Floats,
) -> None:
    """Go down the rows. A span joins those that are running on its first row, and is run backwards as it leaves them.

    Args:
        spans: the row after each one's last, and its first: shape (spans, 2). They are in that order.
        by_first_row: their positions in order of first row.
        terms: their coefficients, shape (spans, TERMS).
        by_row: P(0, t), exp(a t), the variance of x and H(t), shape (first rows, 4).
        x, integral, growth: x, R and exp(R), shape (rows, paths).
        weights: shape (sets, rows, paths).
        values, by_variance: are set to the value and its derivative by the row's variance: (first rows, paths).
        slopes: gets its derivative by the row's x.
        by_x, by_integral: get the weighted derivatives by the state on the first steps, shape (sets, rows, paths).
        moments: gets them, shape (spans, MOMENTS, columns).
    """
    sets, _, paths = weights.shape
    depth = 2  # of the running totals that are remembered, which go round in a ring
    for end_row, first_row in spans:
        depth = max(depth, end_row - first_row + 1)
    totals = np.zeros((depth, sets, _BASES, paths))  # of weight * base, over the rows before
    running = np.zeros((_BASES, paths))  # what multiplies each base, summed over the spans
    bases = np.empty((_BASES, paths))
    over_span = np.empty((_BASES, paths))
    work = np.empty((_WORK_LINES, paths))
    joined = left = 0
    for row in range(len(by_row)):
        while joined < len(spans) and spans[by_first_row[joined], 1] == row:
            _set_work(terms[by_first_row[joined]], step=row, x=x, integral=integral, growth=growth, work=work)
            _add_lines(running, 1.0, work)
            joined += 1

        _set_bases(by_row[row], x=x[row], growth=growth[row], bases=bases)
        _value_row(by_row[row], bases, running, value=values[row], slope=slopes[row], by_variance=by_variance[row])
        now = totals[(row + 1) % depth]
        for number in range(sets):
            _add_weighted(totals[row % depth, number], weight=weights[number, row], bases=bases, out=now[number])

        while left < len(spans) and spans[left, 0] == row + 1:
            step = spans[left, 1]
            _set_work(terms[left], step=step, x=x, integral=integral, growth=growth, work=work)
            _add_lines(running, -1.0, work)
            replicates = moments.shape[2] // sets
            for number in range(sets):
                _set_differences(now[number], totals[step % depth, number], out=over_span)
                _add_by_step(
                    terms[left], over_span, work, step=step, by_x=by_x[number], by_integral=by_integral[number]
                )
                own_moments = moments[left, :, number * replicates : (number + 1) * replicates]
                _add_moments(over_span, work, y=x[step], previous_x=x[max(step - 1, 0)], out=own_moments)
            left += 1


@kernel
def _set_work(terms: Floats, step: int, x: Floats, integral: Floats, growth: Floats, work: Floats) -> None:
    c0, c1, c2, of_previous, of_integral, a0, a1, v0, v1, c3 = terms
    start = max(step - 1, 0)
    y = x[step]
    previous_x = x[start]
    discount = work[_DISCOUNT]
    step_integral = work[_STEP_INTEGRAL]
    for p in range(len(y)):
        discount[p] = 1 / growth[step, p]
    for p in range(len(y)):
        step_integral[p] = integral[step, p] - integral[start, p]
    for p in range(len(y)):
        bridge = of_previous * previous_x[p] + of_integral * step_integral[p]
        work[0, p] = discount[p] * (c0 + y[p] * (c1 + y[p] * (c2 + y[p] * c3)) + bridge)
    for p in range(len(y)):
        work[1, p] = discount[p] * (a0 + a1 * y[p])
        work[2, p] = discount[p] * (v0 + v1 * y[p])
        work[_BY_Y, p] = discount[p] * (c1 + y[p] * (2 * c2 + 3 * y[p] * c3))


@kernel
def _add_lines(running: Floats, sign: float, work: Floats) -> None:
    for base in range(_BASES):
        for p in range(running.shape[1]):
            running[base, p] += sign * work[base, p]


@kernel
def _set_bases(of_row: Floats, x: Floats, growth: Floats, bases: Floats) -> None:
    discount, reverted, variance, loading = of_row
    scaled_variance = reverted * reverted * variance
    for p in range(len(x)):
        grown = growth[p] / discount
        bases[0, p] = grown
        bases[1, p] = grown * (reverted * x[p] - scaled_variance * loading)
        bases[2, p] = grown * scaled_variance


@kernel
def _value_row(
    of_row: Floats, bases: Floats, running: Floats, value: Floats, slope: Floats, by_variance: Floats
) -> None:
    _, reverted, _, loading = of_row
    for p in range(len(value)):
        value[p] = bases[0, p] * running[0, p] + bases[1, p] * running[1, p] + bases[2, p] * running[2, p]
    for p in range(len(value)):
        slope[p] += bases[0, p] * running[1, p] * reverted
        by_variance[p] = bases[0, p] * (running[2, p] - loading * running[1, p]) * (reverted * reverted)


@kernel
def _add_weighted(before: Floats, weight: Floats, bases: Floats, out: Floats) -> None:
    for base in range(_BASES):
        for p in range(len(weight)):
            out[base, p] = before[base, p] + weight[p] * bases[base, p]


@kernel
def _set_differences(later: Floats, earlier: Floats, out: Floats) -> None:
    for base in range(_BASES):
        for p in range(out.shape[1]):
            out[base, p] = later[base, p] - earlier[base, p]


@kernel
def _add_by_step(terms: Floats, sums: Floats, work: Floats, step: int, by_x: Floats, by_integral: Floats) -> None:
    """Add one set's derivatives by the state at the two ends of a span's step. `sums` are of weight * base."""
    _, _, _, of_previous, of_integral, _, a1, _, v1, _ = terms
    start = max(step - 1, 0)
    discount = work[_DISCOUNT]
    for p in range(len(discount)):
        by_x[step, p] += sums[0, p] * work[_BY_Y, p] + discount[p] * (a1 * sums[1, p] + v1 * sums[2, p])
    for p in range(len(discount)):
        value = sums[0, p] * work[0, p] + sums[1, p] * work[1, p] + sums[2, p] * work[2, p]
        by_integral[step, p] += of_integral * sums[0, p] * discount[p] - value
    for p in range(len(discount)):
        by_x[start, p] += of_previous * sums[0, p] * discount[p]
        by_integral[start, p] -= of_integral * sums[0, p] * discount[p]


@kernel
def _add_moments(sums: Floats, work: Floats, y: Floats, previous_x: Floats, out: Floats) -> None:
    """Add one set's, shape (MOMENTS, replicates)."""
    replicates = out.shape[1]
    each = len(y) // replicates
    for replicate in range(replicates):
        first = np.uint64(replicate * each)
        m0 = m1 = m2 = m3 = m4 = m5 = m6 = m7 = m8 = 0.0
        for i in range(each):
            p = first + np.uint64(i)
            of_g = sums[0, p] * work[_DISCOUNT, p]
            of_a = sums[1, p] * work[_DISCOUNT, p]
            of_v = sums[2, p] * work[_DISCOUNT, p]
            m0 += of_g
            m1 += of_g * y[p]
            m2 += of_g * y[p] * y[p]
            m3 += of_g * previous_x[p]
            m4 += of_g * work[_STEP_INTEGRAL, p]
            m5 += of_a
            m6 += of_a * y[p]
            m7 += of_v
            m8 += of_v * y[p]
        for at, moment in enumerate((m0, m1, m2, m3, m4, m5, m6, m7, m8)):
            out[at, replicate] += moment
