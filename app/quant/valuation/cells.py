"""Cells on paths: the polynomials into which `running.py` sums the coupons that are running.

A cell is four integers, (row, step, until, width), and a table of coefficients. With x the state on `row`, it is worth

    sum over m and n of  table[m, n] * feature[m] * x^n * growth[until] / growth[step]

`step` is the row that ends the step in which its coupons fixed, and y is x on that row. The features are the powers of
y, and then the two other things that the bridge to a fixing day needs: x at the step's start, and the step's integral.
`until` is the row up to which overnight coupons have accrued; for term rates it is `step`.
"""

import numpy as np

from app.quant.arrays import Floats, Ints, inline, kernel

# A cell's width is how many powers of x, and of y, it uses.
NARROW = 4
WIDE = 8
# The features after the powers of y.
PREVIOUS_X = WIDE
STEP_INTEGRAL = WIDE + 1
FEATURES = WIDE + 2


@inline
def _four(table: Floats, feature: int, first_power: int) -> tuple[float, float, float, float]:
    """Take four coefficients out of the table before a loop, or it would be read again for every path."""
    return (
        table[feature, first_power],
        table[feature, first_power + 1],
        table[feature, first_power + 2],
        table[feature, first_power + 3],
    )


@inline
def _cubic(c: tuple[float, float, float, float], z: float) -> float:
    return c[0] + z * (c[1] + z * (c[2] + z * c[3]))


@inline
def _depends_on_x(table: Floats) -> bool:
    """Return whether a narrow cell has any power of x."""
    found = False
    for feature in range(FEATURES):
        for power in range(1, NARROW):
            found |= table[feature, power] != 0.0
    return found


@inline
def _powers_of_y(table: Floats) -> int:
    """Return how many a wide cell has: overnight coupons need few."""
    count = 0
    for feature in range(WIDE):
        for power in range(WIDE):
            if table[feature, power] != 0.0:
                count = feature + 1
    return count


@kernel
def add_cells(cells: Ints, tables: Floats, x: Floats, integral: Floats, growth: Floats, out: Floats) -> None:
    """Add the cells' values on each path to their rows of `out`.

    A polynomial in the row's x, called z in the loops, is one cubic in a narrow cell, and low + z^4 * high in a wide
    one. Powers of y go by Horner's rule. A wide cell takes two of them in each pass, to keep few numbers in registers.

    Args:
        cells: shape (cells, 4).
        tables: shape (cells, FEATURES, WIDE).
        x, integral, growth: x, R and exp(R), shape (rows, paths).
    """
    paths = x.shape[1]
    polynomial = np.empty(paths)
    for i in range(len(cells)):
        row, step, until, width = cells[i]
        table = tables[i]
        step_start = max(step - 1, 0)
        total = out[row]
        row_x = x[row]
        step_x = x[step]
        previous_x = x[step_start]
        end_integral = integral[step]
        start_integral = integral[step_start]
        previous_low = _four(table, PREVIOUS_X, 0)
        integral_low = _four(table, STEP_INTEGRAL, 0)
        if width == NARROW and not _depends_on_x(table):  # as for overnight coupons that are paid when they end
            of_y = table[0, 0], table[1, 0], table[2, 0], table[3, 0]
            for p in range(paths):
                value = _cubic(of_y, step_x[p]) + previous_x[p] * previous_low[0]
                polynomial[p] = value + (end_integral[p] - start_integral[p]) * integral_low[0]
        elif width == NARROW:
            of_y0 = _four(table, 0, 0)
            of_y1 = _four(table, 1, 0)
            of_y2 = _four(table, 2, 0)
            of_y3 = _four(table, 3, 0)
            for p in range(paths):
                z = row_x[p]
                y = step_x[p]
                value = _cubic(of_y0, z) + y * (_cubic(of_y1, z) + y * (_cubic(of_y2, z) + y * _cubic(of_y3, z)))
                value = value + previous_x[p] * _cubic(previous_low, z)
                polynomial[p] = value + (end_integral[p] - start_integral[p]) * _cubic(integral_low, z)
        else:
            polynomial[:] = 0.0
            for m in range((_powers_of_y(table) - 1) // 2 * 2, -1, -2):
                even_low = _four(table, m, 0)
                even_high = _four(table, m, 4)
                odd_low = _four(table, m + 1, 0)
                odd_high = _four(table, m + 1, 4)
                for p in range(paths):
                    z = row_x[p]
                    y = step_x[p]
                    z4 = (z * z) * (z * z)
                    down_to_odd = polynomial[p] * y + _cubic(odd_low, z) + z4 * _cubic(odd_high, z)
                    polynomial[p] = down_to_odd * y + _cubic(even_low, z) + z4 * _cubic(even_high, z)
            previous_high = _four(table, PREVIOUS_X, 4)
            integral_high = _four(table, STEP_INTEGRAL, 4)
            for p in range(paths):
                z = row_x[p]
                z4 = (z * z) * (z * z)
                of_previous = _cubic(previous_low, z) + z4 * _cubic(previous_high, z)
                of_integral = _cubic(integral_low, z) + z4 * _cubic(integral_high, z)
                polynomial[p] += previous_x[p] * of_previous + (end_integral[p] - start_integral[p]) * of_integral
        if until == step:
            for p in range(paths):
                total[p] += polynomial[p]
        else:
            growth_until = growth[until]
            growth_at_step = growth[step]
            for p in range(paths):
                total[p] += polynomial[p] * growth_until[p] / growth_at_step[p]


@kernel
def add_cell_moments(cells: Ints, weights: Floats, x: Floats, integral: Floats, growth: Floats, out: Floats) -> None:
    """The adjoint of `add_cells`: add to `out` the weighted sum over paths of what each coefficient multiplies.

    Args:
        weights: shape (rows, paths).
        out: shape (cells, FEATURES, WIDE).
    """
    paths = x.shape[1]
    grown = np.empty(paths)  # the weights, times the growth since the step
    weighted = np.empty(paths)  # and times a power of the row's x, and of y, from which one pass goes on
    for i in range(len(cells)):
        row, step, until, width = cells[i]
        step_start = max(step - 1, 0)
        row_weights = weights[row]
        row_x = x[row]
        step_x = x[step]
        growth_until = growth[until]
        growth_at_step = growth[step]
        if until == step:
            for p in range(paths):
                grown[p] = row_weights[p]
        else:
            for p in range(paths):
                grown[p] = row_weights[p] * growth_until[p] / growth_at_step[p]

        for first_power in range(0, width, 4):
            if first_power:
                for p in range(paths):
                    grown[p] *= (row_x[p] * row_x[p]) * (row_x[p] * row_x[p])
            _add_bridge_moments(
                grown,
                row_x,
                previous_x=x[step_start],
                start_integral=integral[step_start],
                end_integral=integral[step],
                out=out[i, :, first_power:],
            )
            for p in range(paths):
                weighted[p] = grown[p]
            for m in range(0, width, 2):
                _add_moments_of_two_powers(weighted, row_x, step_x, out=out[i, m:, first_power:])


@inline
def _add_bridge_moments(
    weights: Floats, row_x: Floats, previous_x: Floats, start_integral: Floats, end_integral: Floats, out: Floats
) -> None:
    """Add four powers' sums for each of the two features that are no power of y. All eight stay in registers."""
    a0 = a1 = a2 = a3 = b0 = b1 = b2 = b3 = 0.0
    for p in range(len(weights)):
        z = row_x[p]
        z2 = z * z
        z3 = z2 * z
        a = weights[p] * previous_x[p]
        b = weights[p] * (end_integral[p] - start_integral[p])
        a0 += a
        a1 += a * z
        a2 += a * z2
        a3 += a * z3
        b0 += b
        b1 += b * z
        b2 += b * z2
        b3 += b * z3
    _add_four(out, PREVIOUS_X, (a0, a1, a2, a3))
    _add_four(out, STEP_INTEGRAL, (b0, b1, b2, b3))


@inline
def _add_moments_of_two_powers(weighted: Floats, row_x: Floats, step_x: Floats, out: Floats) -> None:
    """Likewise for one power of y and the next. `weighted` has the first, and is left with the one after both."""
    a0 = a1 = a2 = a3 = b0 = b1 = b2 = b3 = 0.0
    for p in range(len(weighted)):
        z = row_x[p]
        z2 = z * z
        z3 = z2 * z
        a = weighted[p]
        b = a * step_x[p]
        weighted[p] = b * step_x[p]
        a0 += a
        a1 += a * z
        a2 += a * z2
        a3 += a * z3
        b0 += b
        b1 += b * z
        b2 += b * z2
        b3 += b * z3
    _add_four(out, 0, (a0, a1, a2, a3))
    _add_four(out, 1, (b0, b1, b2, b3))


@inline
def _add_four(table: Floats, feature: int, sums: tuple[float, float, float, float]) -> None:
    for power in range(4):
        table[feature, power] += sums[power]
