"""The unfixed terms of delivered swaps on paths, run backwards. `delivered.py` says what a piece and a line are."""

from typing import NamedTuple

import numpy as np

from app.quant.adjoint.sums import add_scaled
from app.quant.adjoint.unfixed import add_row_moments
from app.quant.arrays import Floats, Ints, inline, kernel, quick_exp


class Pieces(NamedTuple):
    """The first five are by piece, the next two by term, and then three by row."""

    row: Ints
    line: Ints
    first_term: Ints
    end_term: Ints  # one past its last
    degree: Ints
    term_days: Ints  # start, end, pay and until, as in `SeriesTerms`: shape (terms, 4)
    term_weight: Floats
    days: Ints
    variance: Floats
    discount: Floats
    loading: Floats  # B, by distance in days


@inline
def _term(pieces: Pieces, term: int, row: int) -> tuple[float, float, float]:
    """Return a term's value at x = 0, zero if it is over, and its logarithm's derivatives by x and by the variance."""
    day = pieces.days[row]
    if pieces.term_days[term, 3] <= day:
        return 0.0, 0.0, 0.0
    to_start = pieces.loading[pieces.term_days[term, 0] - day]
    to_end = pieces.loading[pieces.term_days[term, 1] - day]
    to_pay = pieces.loading[pieces.term_days[term, 2] - day]
    convexity = (to_end * to_end - to_start * to_start - to_pay * to_pay) / 2
    value = pieces.term_weight[term] * quick_exp(convexity * pieces.variance[row]) / pieces.discount[row]
    return value, to_end - to_start - to_pay, convexity


@kernel
def piece_series(pieces: Pieces) -> Floats:
    """Return each piece's Taylor coefficients in x, shape (pieces, the highest degree)."""
    highest = 0
    for degree in pieces.degree:
        highest = max(highest, degree)
    out = np.zeros((len(pieces.row), highest))
    for piece, row in enumerate(pieces.row):
        for term in range(pieces.first_term[piece], pieces.end_term[piece]):
            coefficient, slope, _ = _term(pieces, term, row)
            for n in range(pieces.degree[piece]):
                out[piece, n] += coefficient
                coefficient *= slope / (n + 1)
    return out


@kernel
def add_piece_values(
    edges: Ints, pieces: Pieces, series: Floats, paths: Ints, taken: Floats, x: Floats, out: Floats
) -> None:
    """Add the pieces from edges[0] up to edges[1] to `out`. Only `x` has all the paths, and not just those listed."""
    state = np.empty(len(paths))
    value = np.empty(len(paths))
    for piece in range(edges[0], edges[1]):
        row = pieces.row[piece]
        line = pieces.line[piece]
        for i in range(len(paths)):
            state[i] = x[row, np.uint64(paths[i])]
            value[i] = 0.0
        for n in range(pieces.degree[piece] - 1, -1, -1):
            coefficient = series[piece, n]
            for i in range(len(paths)):
                value[i] = value[i] * state[i] + coefficient
        for i in range(len(paths)):
            out[row, i] += taken[line, i] * value[i]


@kernel
def run_pieces_backward(
    edges: Ints,
    pieces: Pieces,
    series: Floats,
    taken: Floats,
    x: Floats,
    weights: Floats,
    values: Floats,
    slopes: Floats,
    by_term: Floats,
    by_row: Floats,
    by_variance: Floats,
) -> None:
    """Add the pieces from edges[0] up to edges[1] to the last five arguments.

    Args:
        weights: shape (sets, rows, paths).
        values, slopes: the value held, and its derivative by x: shape (rows, paths).
        by_term, by_row: the weighted sums of the values, with a last axis of columns.
        by_variance: those of their derivatives by the variance of x on each row.
    """
    paths = x.shape[1]
    columns = by_row.shape[1]
    value = np.empty(paths)
    slope = np.empty(paths)
    sums = np.empty(columns)
    for piece in range(edges[0], edges[1]):
        row = pieces.row[piece]
        degree = pieces.degree[piece]
        held = taken[pieces.line[piece]]
        state = x[row]
        for p in range(paths):
            value[p] = slope[p] = 0.0
        for n in range(degree - 2, -1, -2):  # Horner's rule for both, two powers at a time
            even = series[piece, n]
            odd = series[piece, n + 1]
            for p in range(paths):
                z = state[p]
                halfway = value[p] * z + odd
                slope[p] = (slope[p] * z + value[p]) * z + halfway
                value[p] = halfway * z + even
        for p in range(paths):
            values[row, p] += held[p] * value[p]
            slopes[row, p] += held[p] * slope[p]

        moments = np.zeros((degree, columns))
        add_row_moments(weights, row=row, state=state, held=held, out=moments)
        for term in range(pieces.first_term[piece], pieces.end_term[piece]):
            coefficient, term_slope, convexity = _term(pieces, term, row)
            if coefficient != 0.0:
                for column in range(columns):
                    sums[column] = 0.0
                for n in range(degree):
                    for column in range(columns):
                        sums[column] += coefficient * moments[n, column]
                    coefficient *= term_slope / (n + 1)
                add_scaled(by_term[term], 1.0, sums)
                add_scaled(by_row[row], 1.0, sums)
                add_scaled(by_variance[row], convexity, sums)
