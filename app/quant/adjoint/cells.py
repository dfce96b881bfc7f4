"""Cells of running coupons on paths, run backwards. `running.py` makes them, and `valuation/cells.py` has the words.

With a and b its common slopes, z the row's x and y the step's, a cell is worth

    G * exp(-b z) * (exp(a y) * main(y, z) + y * bridge0(z) + previous x * bridge1(z) + step integral * bridge2(z))

`main` is a cubic and each `bridge` a quadratic. The moments stop one power short, which leaves out about 1e-5 of an
ordinary coupon's notional.
"""

import numpy as np

from app.quant.adjoint.sums import add_product, add_scaled
from app.quant.arrays import Floats, Ints, inline, kernel, quick_exp

BRIDGE_TERMS = 3
MOMENTS = 12  # for `main`, of 1, y, z, y^2, y z and z^2; then of what each bridge term multiplies, alone and times z

# The lines of one cell's working array, each by path.
_SCALE = 0  # G * exp(a y - b z)
_BRIDGE_SHARE = 1  # exp(-a y)
_PREVIOUS_X = 2  # times that share, like the next
_STEP_INTEGRAL = 3
_VALUE = 4
_BY_Z = 5
_WORK_LINES = 6

# The lines of the derivatives of one row's cells by one step's state. The first three are by bridge term.
_BY_END_X = 0
_BY_START_X = 1
_BY_STEP_INTEGRAL = 2
_BY_LOG_GROWTH = 3
_BY_START_R = 4
_STEP_LINES = 5


@kernel
def run_cells_backward(
    cells: Ints,
    common_slopes: Floats,
    main: Floats,
    bridge: Floats,
    x: Floats,
    integral: Floats,
    growth: Floats,
    weights: Floats,
    values: Floats,
    slopes: Floats,
    integral_slopes: Floats,
    by_x: Floats,
    by_integral: Floats,
    moments: Floats,
) -> None:
    """Add the cells' values and their derivatives by the state, and set their moments.

    Args:
        cells: each one's row, step and until, shape (cells, 3). They are in that order.
        common_slopes: a and b, shape (cells, 2).
        main, bridge: coefficients by power of y or by bridge term, and then by power of z.
        x, integral, growth: x, R and exp(R), shape (rows, paths).
        weights: shape (sets, rows, paths).
        values, slopes, integral_slopes: get the value, and its derivatives by the row's x and R: (first rows, paths).
        by_x, by_integral: get the weighted derivatives by the state on other rows, shape (sets, rows, paths).
        moments: shape (cells, MOMENTS, columns).
    """
    paths = x.shape[1]
    work = np.empty((_WORK_LINES, paths))
    scale = work[_SCALE]
    value = work[_VALUE]
    by_step = np.zeros((_STEP_LINES, paths))
    for i in range(len(cells)):
        row, step, until = cells[i]
        start = max(step - 1, 0)
        a, b = common_slopes[i]
        z = x[row]
        y = x[step]
        _set_ratio(scale, growth[until], growth[step])
        _set_features(work, previous_x=x[start], end_integral=integral[step], start_integral=integral[start])
        if a != 0.0 or b != 0.0:
            _take_out_common_slopes(work, a=a, b=b, y=y, z=z)
        _add_terms(main[i], bridge=bridge[i], a=a, y=y, z=z, work=work, by_step=by_step)
        _set_moments(weights, row=row, y=y, z=z, work=work, has_own_y=a != 0.0, out=moments[i])

        add_scaled(values[row], 1.0, value)
        add_scaled(slopes[row], 1.0, work[_BY_Z])
        if b != 0.0:
            add_scaled(slopes[row], -b, value)
        if until != step:
            add_scaled(by_step[_BY_LOG_GROWTH], 1.0, value)
            if until == row:
                add_scaled(integral_slopes[row], 1.0, value)
            else:
                for number in range(len(weights)):
                    add_product(by_integral[number, until], weights[number, row], value)
        steps_on = cells[i + 1, 1] - step if i + 1 < len(cells) and cells[i + 1, 0] == row else -1
        if steps_on != 0:
            _leave_step(by_step, weights=weights, row=row, start=start, by_x=by_x, by_integral=by_integral)
        if steps_on != 0 and steps_on != 1:
            _leave_step(by_step, weights=weights, row=row, start=step, by_x=by_x, by_integral=by_integral)


@inline
def _set_ratio(out: Floats, above: Floats, below: Floats) -> None:
    for p in range(len(out)):
        out[p] = above[p] / below[p]


@inline
def _set_features(work: Floats, previous_x: Floats, end_integral: Floats, start_integral: Floats) -> None:
    for p in range(work.shape[1]):
        work[_BRIDGE_SHARE, p] = 1.0
    for p in range(work.shape[1]):
        work[_PREVIOUS_X, p] = previous_x[p]
    for p in range(work.shape[1]):
        work[_STEP_INTEGRAL, p] = end_integral[p] - start_integral[p]


@kernel
def _take_out_common_slopes(work: Floats, a: float, b: float, y: Floats, z: Floats) -> None:
    for p in range(len(y)):
        work[_SCALE, p] *= quick_exp(a * y[p] - b * z[p])
    for p in range(len(y)):
        work[_BRIDGE_SHARE, p] = quick_exp(-a * y[p])
    for p in range(len(y)):
        work[_PREVIOUS_X, p] *= work[_BRIDGE_SHARE, p]
        work[_STEP_INTEGRAL, p] *= work[_BRIDGE_SHARE, p]


@kernel
def _add_terms(main: Floats, bridge: Floats, a: float, y: Floats, z: Floats, work: Floats, by_step: Floats) -> None:
    """Set the value and its derivative by z, with exp(-b z) held fixed, and add the derivatives by the step's state."""
    scale = work[_SCALE]
    share = work[_BRIDGE_SHARE]
    value = work[_VALUE]
    by_z = work[_BY_Z]
    by_y = by_step[_BY_END_X]
    c00, c01, c02, c03 = main[0]
    c10, c11, c12, _ = main[1]
    c20, c21, _, _ = main[2]
    c30 = main[3, 0]
    d0, d1, d2, _ = bridge[0]
    for p in range(len(y)):
        u = y[p]
        v = z[p]
        of_y1 = c10 + v * (c11 + v * c12)
        of_y2 = c20 + v * c21
        cubic = c00 + v * (c01 + v * (c02 + v * c03)) + u * (of_y1 + u * (of_y2 + u * c30))
        of_own_y = share[p] * (d0 + v * (d1 + v * d2))
        slope = c01 + v * (2 * c02 + 3 * v * c03) + u * (c11 + 2 * v * c12 + u * c21 + share[p] * (d1 + 2 * v * d2))
        value[p] = scale[p] * (cubic + u * of_own_y)
        by_z[p] = scale[p] * slope
        by_y[p] += scale[p] * (a * cubic + of_y1 + u * (2 * of_y2 + 3 * u * c30) + of_own_y)
    for term in range(1, BRIDGE_TERMS):
        d0, d1, d2, _ = bridge[term]
        feature = work[_PREVIOUS_X + term - 1]
        by_feature = by_step[term]
        if d0 != 0.0:
            for p in range(len(y)):
                v = z[p]
                factor = scale[p] * (d0 + v * (d1 + v * d2))
                value[p] += factor * feature[p]
                by_z[p] += scale[p] * feature[p] * (d1 + 2 * v * d2)
                by_feature[p] += factor * share[p]


@kernel
def _set_moments(weights: Floats, row: int, y: Floats, z: Floats, work: Floats, has_own_y: bool, out: Floats) -> None:
    """The bridge's y has moments of its own only if `main` has a factor that it lacks."""
    sets, _, paths = weights.shape
    replicates = out.shape[1] // sets
    each = paths // replicates
    for number in range(sets):
        for replicate in range(replicates):
            first = np.uint64(replicate * each)
            m0 = m1 = m2 = m3 = m4 = m5 = m8 = m9 = m10 = m11 = 0.0
            for i in range(each):
                p = first + np.uint64(i)
                w = weights[number, row, p] * work[_SCALE, p]
                wy = w * y[p]
                wz = w * z[p]
                m0 += w
                m1 += wy
                m2 += wz
                m3 += wy * y[p]
                m4 += wy * z[p]
                m5 += wz * z[p]
                m8 += w * work[_PREVIOUS_X, p]
                m9 += wz * work[_PREVIOUS_X, p]
                m10 += w * work[_STEP_INTEGRAL, p]
                m11 += wz * work[_STEP_INTEGRAL, p]
            m6 = m1
            m7 = m4
            if has_own_y:
                m6 = m7 = 0.0
                for i in range(each):
                    p = first + np.uint64(i)
                    wy = weights[number, row, p] * work[_SCALE, p] * work[_BRIDGE_SHARE, p] * y[p]
                    m6 += wy
                    m7 += wy * z[p]
            for at, moment in enumerate((m0, m1, m2, m3, m4, m5, m6, m7, m8, m9, m10, m11)):
                out[at, number * replicates + replicate] = moment


@kernel
def _leave_step(by_step: Floats, weights: Floats, row: int, start: int, by_x: Floats, by_integral: Floats) -> None:
    """Weight the derivatives by the state at a step's start, and add them. Its end becomes the next step's start."""
    end_x = by_step[_BY_END_X]
    start_x = by_step[_BY_START_X]
    step_integral = by_step[_BY_STEP_INTEGRAL]
    log_growth = by_step[_BY_LOG_GROWTH]
    start_r = by_step[_BY_START_R]
    add_scaled(start_r, -1.0, step_integral)
    for number in range(len(weights)):
        add_product(by_x[number, start], weights[number, row], start_x)
        add_product(by_integral[number, start], weights[number, row], start_r)
    for p in range(len(end_x)):
        start_x[p] = end_x[p]
        end_x[p] = 0.0
    for p in range(len(end_x)):
        start_r[p] = step_integral[p] - log_growth[p]
        step_integral[p] = log_growth[p] = 0.0
