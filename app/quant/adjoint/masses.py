"""Tables in x run backwards: weights on paths become masses on a table's nodes, and those move to an exercise date's.

Masses have shape (nodes, columns). The weighted sum of any smooth function of x is the sum of mass * its value at each
node. So one set of masses serves the option's value, and each of its derivatives.
"""

import math
from typing import NamedTuple

import numpy as np

from app.quant.adjoint.sums import add_scaled
from app.quant.arrays import Floats, Ints, inline, kernel
from app.quant.valuation.induction import Transitions
from app.quant.valuation.tables import GAUSS_POINTS, GAUSS_WEIGHTS, LEAST_DEVIATION, TAIL
from app.quant.vector_math import vector_exp

_DENSITY_AT_ZERO = 1 / math.sqrt(2 * math.pi)


class ExerciseMasses(NamedTuple):
    """One exercise date, and the masses that have reached it."""

    radius: float
    boundaries: Floats  # rising, and finite
    exercises_below: bool
    exercised: Floats  # on the underlying
    kept: Floats  # on the continuation value; without nodes on the last date
    densities: Floats  # of all the masses at each boundary, shape (boundaries, columns)


@inline
def _place(x: float, radius: float, count: int) -> tuple[np.uint32, float]:
    """Return the first of the four nodes around x, and x's distance from it in nodes, as `tables.py` reads."""
    position = min(max((x + radius) * ((count - 1) / (2 * radius)), 0.0), count - 1.0)
    first = min(max(np.floor(position) - 1.0, 0.0), count - 4.0)
    return np.uint32(np.int32(first)), position - first


@inline
def _shares(t: float) -> tuple[float, float, float, float]:
    """Return the Lagrange weights of four nodes, at 0, 1, 2 and 3."""
    outer = t * (t - 3) / 2
    inner = (t - 1) * (t - 2) / 6
    return -inner * (t - 3), outer * (t - 2), -outer * (t - 1), inner * t


@kernel
def read_with_derivatives(table: Floats, radius: float, x: Floats) -> Floats:
    """Return a table's cubic at some points, and its first two derivatives: shape (3, points)."""
    out = np.empty((3, len(x)))
    per_x = (len(table) - 1) / (2 * radius)
    for p in range(len(x)):
        node, t = _place(x[p], radius, len(table))
        first = table[node + 1] - table[node]
        second = table[node + 2] - table[node + 1] - first
        third = table[node + 3] - 2 * table[node + 2] + table[node + 1] - second
        out[0, p] = table[node] + t * (first + (t - 1) / 2 * (second + (t - 2) / 3 * third))
        out[1, p] = (first + (t - 0.5) * second + (t * (t / 2 - 1) + 1 / 3) * third) * per_x
        out[2, p] = (second + (t - 1) * third) * per_x * per_x
    return out


@kernel
def scatter(x: Floats, scale: Floats, weights: Floats, row: int, radius: float, masses: Floats) -> None:
    """Share scale * weight among the nodes around each path's x. It reads one row of `weights`, (sets, rows, paths)."""
    sets, _, paths = weights.shape
    replicates = masses.shape[1] // sets
    each = paths // replicates
    one = np.uint64(1)
    for replicate in range(replicates):
        for p in range(replicate * each, (replicate + 1) * each):
            if scale[p] != 0.0:
                node, t = _place(x[p], radius, len(masses))
                a, b, c, d = _shares(t)
                i = np.uint64(node)
                for number in range(sets):
                    column = np.uint64(number * replicates + replicate)
                    weight = weights[number, row, p] * scale[p]
                    masses[i, column] += a * weight
                    masses[i + one, column] += b * weight
                    masses[i + one + one, column] += c * weight
                    masses[i + one + one + one, column] += d * weight


@kernel
def roll_forward(masses: Floats, radius: float, steps: Transitions, step: int, later: ExerciseMasses) -> None:
    """The adjoint of `Induction`'s roll back: discount masses, and spread them over the next exercise date's nodes."""
    deviation = max(steps.deviation[step], LEAST_DEVIATION)
    shares = np.zeros(len(later.exercised))
    for node in range(len(masses)):
        line = masses[node]
        if not line.any():
            continue
        x = radius * (2 * node / (len(masses) - 1) - 1)
        discount = vector_exp(steps.log_discount[step] - steps.loading[step] * x)
        mean = steps.decay[step] * x + steps.drift[step]
        low = -TAIL
        for interval in range(len(later.boundaries) + 1):
            high = TAIL
            if interval < len(later.boundaries):
                z = (later.boundaries[interval] - mean) / deviation
                high = min(max(z, -TAIL), TAIL)
                if abs(z) < TAIL:
                    density = _DENSITY_AT_ZERO * vector_exp(-z * z / 2) / deviation
                    add_scaled(later.densities[interval], discount * density, line)
            target = later.exercised if later.exercises_below == (interval % 2 == 0) else later.kept
            if high > low and len(target):
                first, last = _spread(
                    low, high=high, mean=mean, deviation=deviation, radius=later.radius, shares=shares
                )
                for reached in range(first, last):
                    if shares[reached] != 0.0:
                        add_scaled(target[reached], discount * shares[reached], line)
                        shares[reached] = 0.0
            low = high


@kernel
def _spread(low: float, high: float, mean: float, deviation: float, radius: float, shares: Floats) -> tuple[int, int]:
    """Share the probability between so many deviations from the mean among the nodes, and return the range of those."""
    half = (high - low) / 2
    for q in range(len(GAUSS_POINTS)):
        z = low + half * (1 + GAUSS_POINTS[q])
        probability = GAUSS_WEIGHTS[q] * half * _DENSITY_AT_ZERO * vector_exp(-z * z / 2)
        node, t = _place(mean + deviation * z, radius, len(shares))
        for offset, share in enumerate(_shares(t)):
            shares[node + offset] += probability * share
    first, _ = _place(mean + deviation * low, radius, len(shares))
    last, _ = _place(mean + deviation * high, radius, len(shares))
    return int(first), int(last) + 4


@kernel
def run_tables_backward(
    edges: Ints,
    rows: Ints,
    radius: Floats,
    offsets: Ints,
    table_values: Floats,
    steps: Transitions,
    x: Floats,
    scale: Floats,
    weights: Floats,
    later: ExerciseMasses,
    unscaled: Floats,
    values: Floats,
    slopes: Floats,
    by_row: Floats,
    by_variance: Floats,
) -> None:
    """Take the weights on the rows before an exercise date back to that date.

    At a fixed x, an option's derivative by the variance of x on its own day is -1/2 of its second derivative by x.

    Args:
        edges: its first table, and one past its last. The next five arguments are by table, as in `Tables`.
        scale: multiplies the tables, shape (paths,).
        weights: shape (sets, rows, paths).
        unscaled: is set to the tables' values without that scale, shape (first rows, paths).
        values, slopes: the values with it, and their derivatives by x, are added: shape (rows, paths).
        by_row, by_variance: the weighted sums of the values and of that derivative are added: shape (rows, columns).
    """
    for number in range(edges[0], edges[1]):
        row = rows[number]
        table = table_values[offsets[number] : offsets[number + 1]]
        read = read_with_derivatives(table, radius[number], x[row])
        for p in range(len(scale)):
            unscaled[row, p] = read[0, p]
            values[row, p] += scale[p] * read[0, p]
            slopes[row, p] += scale[p] * read[1, p]

        masses = np.zeros((len(table), by_row.shape[1]))
        scatter(x[row], scale=scale, weights=weights, row=row, radius=radius[number], masses=masses)
        spacing = 2 * radius[number] / (len(table) - 1)
        for node in range(len(table)):
            at = min(max(node, 2), len(table) - 3)
            curvature = 16 * (table[at - 1] + table[at + 1]) - 30 * table[at] - (table[at - 2] + table[at + 2])
            add_scaled(by_row[row], table[node], masses[node])
            add_scaled(by_variance[row], -curvature / (24 * spacing * spacing), masses[node])
        roll_forward(masses, radius=radius[number], steps=steps, step=number, later=later)
