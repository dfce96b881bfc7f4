"""Functions of the state x, tabulated on even nodes and read by cubic interpolation."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from app.quant.arrays import Floats, Ints, inline, kernel

_FEWEST_NODES = 17
_MOST_NODES = 1025
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(32)
_TAIL = 7.5  # standard deviations


def nodes(radius: float, spacing: float) -> Floats:
    """Return an odd number of nodes from -radius to radius, at most `spacing` apart where the limit allows."""
    half = np.clip(np.ceil(radius / max(spacing, 1e-300)), _FEWEST_NODES // 2, _MOST_NODES // 2)
    return np.linspace(-radius, radius, 2 * int(half) + 1)


@dataclass(frozen=True, eq=False)
class Tables:
    """One table for each of the first rows, each from -radius to radius."""

    radius: Floats
    offsets: Ints
    values: Floats

    @classmethod
    def of(cls, radius: Floats, tables: Sequence[Floats]) -> "Tables":
        offsets = np.cumsum([0, *map(len, tables)])
        return cls(radius[: len(tables)], offsets, np.concatenate([np.zeros(0), *tables]))

    def __call__(self, x: Floats) -> Floats:
        out = np.empty((len(self.radius), x.shape[1]))
        _read(self.radius, offsets=self.offsets, values=self.values, x=x, out=out)
        return out


def read(values: Floats, radius: float, x: Floats) -> Floats:
    """Return one table's values at some points."""
    return Tables.of(np.array([radius]), [values])(x[None])[0]


@inline
def _stencil(x: float, radius: float, count: int) -> tuple[int, float, float, float, float]:
    """Return the first of four nodes around x, and their Lagrange weights. Past the ends, the end's value holds."""
    position = min(max((x + radius) * ((count - 1) / (2 * radius)), 0.0), count - 1.0)
    first = min(max(int(position) - 1, 0), count - 4)
    t = position - first
    outer = t * (t - 3) / 2
    inner = (t - 1) * (t - 2) / 6
    return first, -inner * (t - 3), outer * (t - 2), -outer * (t - 1), inner * t


@kernel
def _read(radius: Floats, offsets: Ints, values: Floats, x: Floats, out: Floats) -> None:
    for row in range(len(out)):
        table = values[offsets[row] : offsets[row + 1]]
        state = x[row]
        result = out[row]
        for p in range(len(state)):
            i, a, b, c, d = _stencil(state[p], radius[row], len(table))
            j = np.uint64(i)
            one = np.uint64(1)
            result[p] = a * table[j] + b * table[j + one] + c * table[j + one + one] + d * table[j + one + one + one]


@kernel
def read_columns(radius: Floats, values: Floats, x: Floats, scale: Floats, out: Floats) -> None:
    """Add tables of shape (rows, nodes, columns), read at x and scaled, to `out`, of shape (columns, rows, paths)."""
    paths = x.shape[1]
    _, nodes, columns = values.shape
    first = np.empty(paths, np.uint64)
    weights = np.empty((4, paths))
    a = weights[0]
    b = weights[1]
    c = weights[2]
    d = weights[3]
    column = np.empty(nodes)
    one = np.uint64(1)
    for row in range(len(values)):
        state = x[row]
        size = scale[row]
        reach = radius[row]
        if not size.any():
            continue
        for p in range(paths):
            node, wa, wb, wc, wd = _stencil(state[p], reach, nodes)
            first[p] = node
            a[p] = wa * size[p]
            b[p] = wb * size[p]
            c[p] = wc * size[p]
            d[p] = wd * size[p]
        for k in range(columns):
            for node in range(nodes):
                column[node] = values[row, node, k]
            if column.any():
                result = out[k, row]
                for p in range(paths):
                    i = first[p]
                    j = i + one + one
                    result[p] += a[p] * column[i] + b[p] * column[i + one] + c[p] * column[j] + d[p] * column[j + one]


@kernel
def add_three_columns(
    radius: Floats, values: Floats, x: Floats, scale: Floats, rows: Ints, squares: Floats, sums: Floats, third: Floats
) -> None:
    """Read tables of shape (rows, nodes, 3) on the listed rows. Add the first column, scaled twice over, to `squares`,
    the second, scaled, to `sums`, and set `third` to the third, scaled."""
    paths = x.shape[1]
    nodes = values.shape[1]
    first = np.empty(paths, np.uint64)
    weights = np.empty((4, paths))
    a = weights[0]
    b = weights[1]
    c = weights[2]
    d = weights[3]
    for date, row in enumerate(rows):
        if row >= len(values):
            third[date] = 0.0
            continue
        state = x[row]
        size = scale[row]
        reach = radius[row]
        table = values[row].ravel()
        square = squares[date]
        total = sums[date]
        last = third[date]
        for p in range(paths):
            node, wa, wb, wc, wd = _stencil(state[p], reach, nodes)
            first[p] = 3 * node
            a[p] = wa * size[p]
            b[p] = wb * size[p]
            c[p] = wc * size[p]
            d[p] = wd * size[p]
        for p in range(paths):
            around = a[p], b[p], c[p], d[p]
            square[p] += size[p] * _weighted(table, first[p], around)
            total[p] += _weighted(table, first[p] + np.uint64(1), around)
            last[p] = _weighted(table, first[p] + np.uint64(2), around)


@inline
def _weighted(table: Floats, i: np.uint64, w: tuple[float, float, float, float]) -> float:
    return (
        w[0] * table[i]
        + w[1] * table[i + np.uint64(3)]
        + w[2] * table[i + np.uint64(6)]
        + w[3] * table[i + np.uint64(9)]
    )


def expectation_matrix(means: Floats, deviation: float, radius: float, count: int, intervals: Floats) -> Floats:
    """Return M such that M @ table is E[f(y); y in the intervals], y normal about each mean, f the table's cubic.

    Each interval has its own Gauss-Legendre rule, so a kink or a jump at its ends costs no accuracy.
    """
    out = np.zeros((len(means), count))
    _expectation_matrix(
        means,
        deviation=max(deviation, 1e-14),
        radius=radius,
        intervals=intervals,
        points=_NODES,
        weights=_WEIGHTS,
        out=out,
    )
    return out


@kernel
def _expectation_matrix(
    means: Floats, deviation: float, radius: float, intervals: Floats, points: Floats, weights: Floats, out: Floats
) -> None:
    whole = weights * _TAIL * np.exp(-((_TAIL * points) ** 2) / 2) / np.sqrt(2 * np.pi)
    for row in range(len(means)):
        for k in range(len(intervals)):
            low = max((intervals[k, 0] - means[row]) / deviation, -_TAIL)
            high = min((intervals[k, 1] - means[row]) / deviation, _TAIL)
            half = (high - low) / 2
            for q in range(len(points) if half > 0 else 0):
                z = low + half * (1 + points[q])
                mass = whole[q] if half == _TAIL else weights[q] * half * np.exp(-z * z / 2) / np.sqrt(2 * np.pi)
                i, a, b, c, d = _stencil(means[row] + deviation * z, radius, out.shape[1])
                out[row, i] += mass * a
                out[row, i + 1] += mass * b
                out[row, i + 2] += mass * c
                out[row, i + 3] += mass * d
