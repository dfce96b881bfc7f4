"""Cells of running coupons on paths, run backwards. `running.py` makes them, and `valuation/cells.py` has the words.

With a and b its common slopes, z the row's x and y the step's, a cell is worth

    G * exp(-b z) * (exp(a y) * main(y, z) + y * bridge0(z) + previous x * bridge1(z) + step integral * bridge2(z))

`main` is a cubic and each `bridge` a quadratic. The moments stop one power short, which leaves out about 1e-5 of an
ordinary coupon's notional.
"""

import numpy as np

from app.quant.adjoint.sums import add_product, add_scaled
from app.quant.arrays import Floats, Ints, kernel, quick_exp

BRIDGE_TERMS = 3
MOMENTS = 12  # for `main`, of 1, y, z, y^2, y z and z^2; then of what each bridge term multiplies, alone and times z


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
    by_x: Floats,
    by_integral: Floats,
    moments: Floats,
) -> None:
    """Add the cells' values and their derivatives by the state, and set their moments.

    Args:
        cells: each one's row, step and until, shape (cells, 3). Those of one row and step are adjacent.
        common_slopes: a and b, shape (cells, 2).
        main, bridge: coefficients by power of y or by bridge term, and then by power of z.
        x, integral, growth: x, R and exp(R), shape (rows, paths).
        weights: shape (sets, rows, paths).
        values, slopes: get the value and its derivative by z: shape (first rows, paths).
        by_x, by_integral: get the weighted derivatives by the state on other rows, shape (sets, rows, paths).
        moments: shape (cells, MOMENTS, columns).
    """
    paths = x.shape[1]
    of_bridge = np.empty(paths)  # G * exp(-b z)
    of_main = np.empty(paths)  # that times exp(a y)
    step_integral = np.empty(paths)
    value = np.empty(paths)
    # The derivatives of the cells of one row and step by x and R, at the end of that step and at its start.
    by_step = np.zeros((4, paths))
    for i in range(len(cells)):
        row, step, until = cells[i]
        start = max(step - 1, 0)
        a, b = common_slopes[i]
        z = x[row]
        y = x[step]
        for p in range(paths):
            step_integral[p] = integral[step, p] - integral[start, p]
            of_bridge[p] = of_main[p] = growth[until, p] / growth[step, p]
        if a != 0.0 or b != 0.0:
            for p in range(paths):
                of_bridge[p] *= quick_exp(-b * z[p])
                of_main[p] = of_bridge[p] * quick_exp(a * y[p])

        _main_terms(main[i], a=a, scale=of_main, y=y, z=z, value=value, by_z=slopes[row], by_y=by_step[0])
        _bridge_terms(bridge[i, 0], scale=of_bridge, feature=y, z=z, value=value, by_z=slopes[row], by_own=by_step[0])
        _bridge_terms(
            bridge[i, 1], scale=of_bridge, feature=x[start], z=z, value=value, by_z=slopes[row], by_own=by_step[1]
        )
        _bridge_terms(
            bridge[i, 2], scale=of_bridge, feature=step_integral, z=z, value=value, by_z=slopes[row], by_own=by_step[2]
        )
        add_scaled(values[row], 1.0, value)
        if b != 0.0:
            add_scaled(slopes[row], -b, value)

        _set_moments(
            weights,
            row=row,
            of_main=of_main,
            of_bridge=of_bridge,
            y=y,
            z=z,
            previous_x=x[start],
            step_integral=step_integral,
            out=moments[i],
        )
        if until != step:
            add_scaled(by_step[3], 1.0, value)
            for number in range(len(weights)):
                add_product(by_integral[number, until], weights[number, row], value)
        if i + 1 == len(cells) or cells[i + 1, 0] != row or cells[i + 1, 1] != step:
            _move_to_step(by_step, weights=weights, row=row, step=step, by_x=by_x, by_integral=by_integral)


@kernel
def _main_terms(
    table: Floats, a: float, scale: Floats, y: Floats, z: Floats, value: Floats, by_z: Floats, by_y: Floats
) -> None:
    """Set `value` to scale * main(y, z), and add its derivatives. The scale holds exp(a y)."""
    c00, c01, c02, c03 = table[0]
    c10, c11, c12, _ = table[1]
    c20, c21, _, _ = table[2]
    c30 = table[3, 0]
    for p in range(len(value)):
        u = y[p]
        v = z[p]
        of_y1 = c10 + v * (c11 + v * c12)
        of_y2 = c20 + v * c21
        main = c00 + v * (c01 + v * (c02 + v * c03)) + u * (of_y1 + u * (of_y2 + u * c30))
        value[p] = scale[p] * main
        by_y[p] += scale[p] * (a * main + of_y1 + u * (2 * of_y2 + 3 * u * c30))
        by_z[p] += scale[p] * (c01 + v * (2 * c02 + 3 * v * c03) + u * (c11 + 2 * v * c12 + u * c21))


@kernel
def _bridge_terms(
    table: Floats, scale: Floats, feature: Floats, z: Floats, value: Floats, by_z: Floats, by_own: Floats
) -> None:
    """Add scale * feature * a quadratic in z to `value`, and its derivatives by z and by the feature."""
    c0, c1, c2, _ = table
    if c0 != 0.0:
        for p in range(len(value)):
            v = z[p]
            factor = scale[p] * (c0 + v * (c1 + v * c2))
            value[p] += factor * feature[p]
            by_own[p] += factor
            by_z[p] += scale[p] * feature[p] * (c1 + 2 * v * c2)


@kernel
def _set_moments(
    weights: Floats,
    row: int,
    of_main: Floats,
    of_bridge: Floats,
    y: Floats,
    z: Floats,
    previous_x: Floats,
    step_integral: Floats,
    out: Floats,
) -> None:
    sets, _, paths = weights.shape
    replicates = out.shape[1] // sets
    each = paths // replicates
    for number in range(sets):
        weight = weights[number, row]
        for replicate in range(replicates):
            first = np.uint64(replicate * each)
            column = number * replicates + replicate
            m0 = m1 = m2 = m3 = m4 = m5 = 0.0
            for i in range(each):
                p = first + np.uint64(i)
                w = weight[p] * of_main[p]
                wy = w * y[p]
                wz = w * z[p]
                m0 += w
                m1 += wy
                m2 += wz
                m3 += wy * y[p]
                m4 += wy * z[p]
                m5 += wz * z[p]
            for at, moment in enumerate((m0, m1, m2, m3, m4, m5)):
                out[at, column] = moment
            m0 = m1 = m2 = m3 = m4 = m5 = 0.0
            for i in range(each):
                p = first + np.uint64(i)
                w = weight[p] * of_bridge[p]
                wz = w * z[p]
                m0 += w * y[p]
                m1 += wz * y[p]
                m2 += w * previous_x[p]
                m3 += wz * previous_x[p]
                m4 += w * step_integral[p]
                m5 += wz * step_integral[p]
            for at, moment in enumerate((m0, m1, m2, m3, m4, m5)):
                out[6 + at, column] = moment


@kernel
def _move_to_step(by_step: Floats, weights: Floats, row: int, step: int, by_x: Floats, by_integral: Floats) -> None:
    """Weight the derivatives by y, the previous x, the step's integral and log G, and move them to the state's."""
    start = max(step - 1, 0)
    at_end = by_step[3]
    at_start = by_step[2]
    for p in range(len(at_end)):
        at_end[p] = at_start[p] - at_end[p]
        at_start[p] = -at_start[p]
    for number in range(len(weights)):
        weight = weights[number, row]
        add_product(by_x[number, step], weight, by_step[0])
        add_product(by_x[number, start], weight, by_step[1])
        add_product(by_integral[number, step], weight, at_end)
        add_product(by_integral[number, start], weight, at_start)
    by_step[:] = 0.0
