"""Functions of the state x, tabulated on even nodes and read by cubic interpolation.

A table's nodes run from -radius to radius. A point's stencil is the four nodes around it and their weights, which the
kernels call a, b, c and d. They index with unsigned integers, so that numba compiles no test for a negative index.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from app.quant.arrays import Floats, Ints, inline, kernel

_FEWEST_NODES = 17
_MOST_NODES = 1025
_LEAST_SPACING = 1e-300  # so that it can be divided by
_NODES_PER_KINK = 5  # in one standard deviation of a smoothed kink
_MOST_LOG_DISCOUNT_STEP = 0.1  # the change in B x from one node to the next
GAUSS_POINTS, GAUSS_WEIGHTS = np.polynomial.legendre.leggauss(32)
TAIL = 7.5  # standard deviations, at which an expectation is cut off
LEAST_DEVIATION = 1e-14  # of x, so that it can be divided by


def option_node_counts(radius: Floats, *, kink_width: Floats, duration: Floats) -> Ints:
    """Return an odd number of nodes for each table, enough to follow an option's kink and its discount factors.

    Args:
        kink_width: the standard deviation in x over which the time to expiry smooths the payoff's kink.
        duration: B of the last payment.
    """
    spacing = np.minimum(kink_width / _NODES_PER_KINK, _MOST_LOG_DISCOUNT_STEP / duration)
    wanted_each_side = np.ceil(radius / np.maximum(spacing, _LEAST_SPACING))
    each_side: Ints = np.clip(wanted_each_side, _FEWEST_NODES // 2, _MOST_NODES // 2).astype(np.int64)
    return 2 * each_side + 1


@dataclass(frozen=True, eq=False)
class Tables:
    """One table for each of the first rows, each with its own radius and number of nodes."""

    radius: Floats  # (first rows,)
    offsets: Ints  # row r's table is values[offsets[r] : offsets[r + 1]]
    values: Floats

    @classmethod
    def of(cls, radius: Floats, tables: Sequence[Floats]) -> "Tables":
        """Put the rows' tables end to end. There may be none, and `radius` may go on past the last."""
        offsets = np.cumsum([0, *map(len, tables)])
        values = np.concatenate([np.zeros(0), *tables])
        return cls(radius[: len(tables)], offsets, values)

    def __call__(self, x: Floats) -> Floats:
        """Read each row's table at that row's x: from shape (rows, paths) to (first rows, paths)."""
        out = np.empty((len(self.radius), x.shape[1]))
        _read(self.radius, offsets=self.offsets, values=self.values, x=x, out=out)
        return out


def read(values: Floats, radius: float, x: Floats) -> Floats:
    """Return one table's values at some points, shape (points,)."""
    one_row = Tables.of(np.array([radius]), [values])
    return one_row(x[None])[0]


@inline
def _stencil(x: float, radius: float, count: int) -> tuple[Any, float, float, float, float]:
    """Return the first of four nodes around x, and their Lagrange weights. Past the ends, the end's value holds."""
    position = min(max((x + radius) * ((count - 1) / (2 * radius)), 0.0), count - 1.0)
    first = min(max(np.floor(position) - 1.0, 0.0), count - 4.0)  # as a float, which vectorises
    t = position - first  # the four nodes are at t = 0, 1, 2 and 3
    outer = t * (t - 3) / 2  # zero at the outer two
    inner = (t - 1) * (t - 2) / 6  # zero at the inner two
    return max(np.int32(first), np.int32(0)), -inner * (t - 3), outer * (t - 2), -outer * (t - 1), inner * t


@kernel
def _read(radius: Floats, offsets: Ints, values: Floats, x: Floats, out: Floats) -> None:
    for row in range(len(out)):
        table = values[offsets[row] : offsets[row + 1]]
        state = x[row]
        result = out[row]
        for p in range(len(state)):
            node, a, b, c, d = _stencil(state[p], radius[row], len(table))
            j = np.uint64(node)
            one = np.uint64(1)
            result[p] = a * table[j] + b * table[j + one] + c * table[j + one + one] + d * table[j + one + one + one]


@kernel
def add_unless_taken(
    radius: Floats,
    offsets: Ints,
    values: Floats,
    rows: Ints,
    signs: Floats,
    taken: Floats,
    taken_lines: Ints,
    x: Floats,
    out: Floats,
) -> None:
    """Read tables that may share rows, and add them to `out`: out[row] += sign * (1 - taken[line]) * table at x[row].

    Args:
        rows, signs, taken_lines: by table. A negative line stands for zeros.
        taken: shape (lines, paths).
    """
    paths = x.shape[1]
    first_node = np.empty(paths, np.uint32)
    weights = np.empty((5, paths))
    a = weights[0]
    b = weights[1]
    c = weights[2]
    d = weights[3]
    never_taken = weights[4]
    never_taken[:] = 0.0
    one = np.uint64(1)
    for number, row in enumerate(rows):
        table = values[offsets[number] : offsets[number + 1]]
        state = x[row]
        total = out[row]
        gone = never_taken if taken_lines[number] < 0 else taken[taken_lines[number]]
        sign = signs[number]
        table_radius = radius[number]
        for p in range(paths):
            node, wa, wb, wc, wd = _stencil(state[p], table_radius, len(table))
            scale = sign * (1 - gone[p])
            first_node[p] = node
            a[p] = wa * scale
            b[p] = wb * scale
            c[p] = wc * scale
            d[p] = wd * scale
        for p in range(paths):
            i = np.uint64(first_node[p])
            j = i + one + one
            total[p] += a[p] * table[i] + b[p] * table[i + one] + c[p] * table[j] + d[p] * table[j + one]


@kernel
def read_columns(radius: Floats, values: Floats, x: Floats, scale: Floats, rows: Ints, out: Floats) -> None:
    """Read several tables at once, and add them to `out`: scale[row] * (column k at x[row]), for each listed row.

    A row's stencils are found once and serve all its columns. Rows and columns that are all zero are skipped.

    Args:
        values: shape (first rows, nodes, columns).
        x, scale: shape (rows, paths).
        out: shape (columns, listed rows, paths).
    """
    paths = x.shape[1]
    _, node_count, columns = values.shape
    first_node = np.empty(paths, np.uint64)
    weights = np.empty((4, paths))
    a = weights[0]
    b = weights[1]
    c = weights[2]
    d = weights[3]
    column = np.empty(node_count)
    one = np.uint64(1)
    for place, row in enumerate(rows):
        if row >= len(values):
            continue
        state = x[row]
        row_scale = scale[row]
        row_radius = radius[row]
        if not row_scale.any():
            continue
        for p in range(paths):
            node, wa, wb, wc, wd = _stencil(state[p], row_radius, node_count)
            first_node[p] = node
            a[p] = wa * row_scale[p]
            b[p] = wb * row_scale[p]
            c[p] = wc * row_scale[p]
            d[p] = wd * row_scale[p]
        for k in range(columns):
            for node in range(node_count):
                column[node] = values[row, node, k]
            if column.any():
                result = out[k, place]
                for p in range(paths):
                    i = first_node[p]
                    j = i + one + one
                    result[p] += a[p] * column[i] + b[p] * column[i + one] + c[p] * column[j] + d[p] * column[j + one]


@kernel
def read_three_columns(radius: float, table: Floats, x: Floats, out: Floats) -> None:
    """Set `out`, of shape (3, paths), to one row's table of shape (nodes, 3) at each path's x. It takes one pass."""
    paths = len(x)
    first_node = np.empty(paths, np.uint64)
    weights = np.empty((4, paths))
    a = weights[0]
    b = weights[1]
    c = weights[2]
    d = weights[3]
    flat = table.ravel()  # column k of a node is at 3 * node + k
    for p in range(paths):
        node, a[p], b[p], c[p], d[p] = _stencil(x[p], radius, len(table))
        first_node[p] = 3 * node
    first = out[0]
    second = out[1]
    third = out[2]
    for p in range(paths):
        stencil = a[p], b[p], c[p], d[p]
        first[p] = _read_column(flat, first_node[p], stencil)
        second[p] = _read_column(flat, first_node[p] + np.uint64(1), stencil)
        third[p] = _read_column(flat, first_node[p] + np.uint64(2), stencil)


@inline
def _read_column(table: Floats, at: np.uint64, weights: tuple[float, float, float, float]) -> float:
    """Return one column of a flattened table of three, weighted over four nodes. `at` is its entry for the first."""
    return (
        weights[0] * table[at]
        + weights[1] * table[at + np.uint64(3)]
        + weights[2] * table[at + np.uint64(6)]
        + weights[3] * table[at + np.uint64(9)]
    )


def expectation_matrix(means: Floats, deviation: float, radius: float, count: int, intervals: Floats) -> Floats:
    """Return M such that M @ table is E[f(y); y in the intervals], y normal about each mean, f the table's cubic.

    Each interval has its own Gauss-Legendre rule, so a kink or a jump at its ends costs no accuracy.

    Args:
        deviation: the standard deviation of y.
        radius, count: of the table's nodes. M has shape (means, count).
        intervals: their lower and upper ends, which may be infinite: shape (intervals, 2).
    """
    out = np.zeros((len(means), count))
    _expectation_matrix(
        means,
        deviation=max(deviation, LEAST_DEVIATION),
        radius=radius,
        intervals=intervals,
        points=GAUSS_POINTS,
        weights=GAUSS_WEIGHTS,
        out=out,
    )
    return out


@kernel
def _expectation_matrix(
    means: Floats, deviation: float, radius: float, intervals: Floats, points: Floats, weights: Floats, out: Floats
) -> None:
    """Share each quadrature point's probability among the four nodes around it. z is y in standard deviations."""
    # Most intervals cover the whole range, whose probabilities are the same for every mean.
    whole_range = weights * TAIL * np.exp(-((TAIL * points) ** 2) / 2) / np.sqrt(2 * np.pi)
    for i in range(len(means)):
        for interval in range(len(intervals)):
            low = max((intervals[interval, 0] - means[i]) / deviation, -TAIL)
            high = min((intervals[interval, 1] - means[i]) / deviation, TAIL)
            half = (high - low) / 2
            if half > 0:
                for q in range(len(points)):
                    z = low + half * (1 + points[q])
                    if half == TAIL:
                        mass = whole_range[q]
                    else:
                        mass = weights[q] * half * np.exp(-z * z / 2) / np.sqrt(2 * np.pi)
                    node, a, b, c, d = _stencil(means[i] + deviation * z, radius, out.shape[1])
                    out[i, node] += mass * a
                    out[i, node + 1] += mass * b
                    out[i, node + 2] += mass * c
                    out[i, node + 3] += mass * d
