"""Normal expectations of one table, by the rule of `tables.expectation_matrix` but with no matrix in between.

A table is first turned into pieces. Piece j is the cubic through its nodes j to j + 3, in powers of the distance from
node j. A position is a point's distance from the first node. Both are counted in nodes.
"""

import math

import numpy as np

from app.quant.arrays import Floats, inline, kernel
from app.quant.valuation.tables import GAUSS_POINTS, GAUSS_WEIGHTS, LEAST_DEVIATION, TAIL
from app.quant.vector_math import vector_exp

_POINTS = len(GAUSS_POINTS)
_POINTS = len(GAUSS_POINTS)
_DENSITY_AT_ZERO = 1 / math.sqrt(2 * math.pi)


@kernel
def cubic_pieces(table: Floats, out: Floats) -> None:
    """Write a table's pieces into `out`, shape (nodes - 3, 4), from its forward differences."""
    for j in range(len(out)):
        first = table[j + 1] - table[j]
        second = (table[j + 2] - table[j + 1]) - first
        third = (table[j + 3] - table[j + 2]) - (table[j + 2] - table[j + 1]) - second
        out[j, 0] = table[j]
        out[j, 1] = first - second / 2 + third / 3
        out[j, 2] = (second - third) / 2
        out[j, 3] = third / 6


@inline
def _locate(position: float, piece_count: int) -> tuple[np.uint32, float]:
    """Return the piece that serves a position, and the distance into it. Past the ends, the end's value holds."""
    position = min(max(position, 0.0), piece_count + 2.0)
    piece = min(max(np.floor(position) - 1.0, 0.0), piece_count - 1.0)
    return np.uint32(np.int32(piece)), position - piece


@inline
def _cubic(pieces: Floats, j: np.uint32, t: float) -> float:
    return pieces[j, 0] + t * (pieces[j, 1] + t * (pieces[j, 2] + t * pieces[j, 3]))


@inline
def read_pieces(pieces: Floats, position: float) -> float:
    """Return the table's value at a position."""
    piece, distance = _locate(position, len(pieces))
    return _cubic(pieces, piece, distance)


@inline
def _clipped(interval: tuple[float, float], mean: float, deviation: float) -> tuple[float, float]:
    """Return the start and half the length of the interval, in deviations from a mean, and cut off at the tails."""
    lowest = max((interval[0] - mean) / deviation, -TAIL)
    highest = min((interval[1] - mean) / deviation, TAIL)
    return lowest, (highest - lowest) / 2


@inline
def _count_below(values: Floats, bound: float) -> int:
    count = 0
    for i in range(len(values)):
        count += values[i] < bound
    return count


@kernel
def add_expectation(
    pieces: Floats, radius: float, means: Floats, deviation: float, interval: tuple[float, float], out: Floats
) -> None:
    """Add E[f(y); y in the interval] to `out`, for y normal about each of the evenly rising means, and f the table.

    The means fall into runs, by which ends of the interval are within their tails. Along a run, each quadrature point
    moves by even steps in z, which is y in deviations from the mean. So its density exp(-z^2 / 2) is multiplied by a
    ratio, and that ratio by a constant, and no exponential is needed after the first mean.
    """
    deviation = max(deviation, LEAST_DEVIATION)
    low, high = interval
    reach = TAIL * deviation
    run_edges = (low - reach, min(low + reach, high - reach), max(low + reach, high - reach), high + reach)
    nodes_per_x = (len(pieces) + 2) / (2 * radius)

    work = np.empty((6, _POINTS))
    masses = work[0]
    ratios = work[1]
    ratio_factors = work[2]
    positions = work[3]
    position_steps = work[4]
    distances = work[5]
    piece_of = np.empty(_POINTS, np.uint32)
    for run in range(3):
        first = _count_below(means, run_edges[run])
        last = _count_below(means, run_edges[run + 1]) - 1
        if last < first:
            continue
        per_step = 1 / max(last - first, 1)
        first_lowest, first_half = _clipped(interval, means[first], deviation)
        last_lowest, last_half = _clipped(interval, means[last], deviation)
        lowest_step = (last_lowest - first_lowest) * per_step
        half_step = (last_half - first_half) * per_step
        mean_step = (means[last] - means[first]) * per_step
        for q in range(_POINTS):
            z = first_lowest + first_half * (1 + GAUSS_POINTS[q])
            z_step = lowest_step + half_step * (1 + GAUSS_POINTS[q])
            masses[q] = GAUSS_WEIGHTS[q] * _DENSITY_AT_ZERO * vector_exp(-z * z / 2)
            ratios[q] = vector_exp(-z_step * (z + z_step / 2))
            ratio_factors[q] = vector_exp(-z_step * z_step)
            positions[q] = (means[first] + deviation * z + radius) * nodes_per_x
            position_steps[q] = (mean_step + deviation * z_step) * nodes_per_x

        for step in range(last - first + 1):
            for q in range(_POINTS):
                piece_of[q], distances[q] = _locate(positions[q] + step * position_steps[q], len(pieces))
            total = 0.0
            for q in range(_POINTS):
                total += masses[q] * _cubic(pieces, piece_of[q], distances[q])
            out[first + step] += total * max(first_half + step * half_step, 0.0)
            if half_step != 0.0 or lowest_step != 0.0:
                for q in range(_POINTS):
                    masses[q] *= ratios[q]
                    ratios[q] *= ratio_factors[q]
