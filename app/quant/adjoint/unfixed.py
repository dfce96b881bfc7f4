"""The adjoint of `valuation/series.py`: known amounts, and floating ones that have not fixed.

The paths give only moments, sum(weight * x^n) for each row and column. A term's weighted sum is then the product of its
own Taylor coefficients with them, so that the cost grows with terms plus paths.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import gammaln

from app.quant.arrays import Floats, Ints, kernel, quick_exp
from app.quant.simulation.model import Rates
from app.quant.valuation import series
from app.quant.valuation.series import UNROLLED, SeriesTerms

_CHUNK = 128  # terms at a time, so that their coefficients stay in the processor's cache
_DEVIATIONS = 3.0  # of x. Only sums over paths are wanted, in which the few paths further out count for little.
_TRUNCATION = 1e-6  # of a term's value, that far out
_HIGHEST_DEGREE = 128
_SLOPE_ALLOWANCE = 750  # days added to the last payment, so that its B bounds the slope of a floating term too


def degrees(rates: Rates, last_day: int | Ints, rows: Ints) -> Ints:
    """Return how many coefficients some rows need for flows up to a day, or one for each: fewer than for a value."""
    steepest_slope = np.abs(rates.factor.loading(np.maximum(last_day - rates.days[rows], 0) + _SLOPE_ALLOWANCE))
    exponent = steepest_slope * rates.x_bound(rates.days, _DEVIATIONS)[rows]
    choices = np.arange(UNROLLED, _HIGHEST_DEGREE + 1, UNROLLED)
    largest_exponents = np.exp((np.log(_TRUNCATION) + gammaln(choices + 1)) / choices)  # exponent^n / n! is the limit
    return choices[np.searchsorted(largest_exponents[:-1], exponent)]


class TermSums(NamedTuple):
    """Weighted sums over paths, with a last axis of columns."""

    by_term: Floats  # of each term over its rows, if it is worth one unit today
    by_row: Floats  # of all the terms on each row
    by_variance: Floats  # of their derivative by the variance of x on each row


class SeriesAdjoint:
    """Some terms of one currency, on the first rows: as many as `degree` has, each a multiple of UNROLLED."""

    def __init__(self, terms: SeriesTerms, rates: Rates, degree: Ints) -> None:
        self._order = np.argsort(terms.until, kind="stable")
        self._terms = terms.select(self._order)
        self._rates = rates
        self._degree = degree
        self._offsets = np.concatenate([[0], np.cumsum(degree)])  # a row's powers start here, in all rows' end to end
        self._moments: Floats | None = None

        on_all_rows = np.zeros(len(rates.days), dtype=np.int64)
        on_all_rows[: len(degree)] = degree
        first_live = np.searchsorted(self._terms.until, rates.days, "right")
        edges = np.stack([first_live, np.full(len(first_live), len(terms.pay))], axis=1)
        self._series = series.coefficients(self._terms, rates=rates, degree=on_all_rows, edges=edges)[: len(degree), 0]
        self._slope_series = np.zeros_like(self._series)
        self._slope_series[:, :-1] = self._series[:, 1:] * np.arange(1, self._series.shape[1])

    def values(self, x: Floats) -> Floats:
        """Return the terms' value, shape (first rows, paths)."""
        return self._evaluate(self._series, x)

    def slopes(self, x: Floats) -> Floats:
        """Return its derivative by x, likewise."""
        return self._evaluate(self._slope_series, x)

    def add(self, weights: Floats, x: Floats, replicates: int) -> None:
        """Take in a block's weights, shape (sets, rows, paths)."""
        if self._moments is None:
            self._moments = np.zeros((self._offsets[-1], len(weights) * replicates))
        _add_moments(weights, x=x, offsets=self._offsets, out=self._moments)

    def take_sums(self) -> TermSums:
        """Return the sums over the blocks since the last call."""
        moments = self._moments
        assert moments is not None
        self._moments = None
        terms = self._terms
        rates = self._rates
        loading = rates.loading_table(int(max(terms.pay.max(initial=0), terms.end.max(initial=0))))
        by_term = np.empty((len(terms.pay), moments.shape[1]))
        variance_series = np.zeros(len(moments))
        for first in range(0, len(terms.pay), _CHUNK):
            chunk = slice(first, first + _CHUNK)
            live_rows = min(int(np.searchsorted(rates.days, terms.until[chunk][-1])), len(self._degree))
            coefficients = _unit_coefficients(
                start=terms.start[chunk],
                end=terms.end[chunk],
                pay=terms.pay[chunk],
                until=terms.until[chunk],
                weight=terms.weight[chunk],
                days=rates.days,
                variance=rates.variance,
                discount=rates.discount,
                loading=loading,
                offsets=self._offsets[: live_rows + 1],
                variance_series=variance_series,
            )
            by_term[self._order[chunk]] = coefficients.T @ moments[: len(coefficients)]

        value_series = self._series[np.arange(self._series.shape[1]) < self._degree[:, None]]
        return TermSums(
            by_term=by_term,
            by_row=np.add.reduceat(value_series[:, None] * moments, self._offsets[:-1]),
            by_variance=np.add.reduceat(variance_series[:, None] * moments, self._offsets[:-1]),
        )

    def _evaluate(self, coefficients: Floats, x: Floats) -> Floats:
        out = np.empty((len(self._degree), x.shape[1]))
        series.evaluate(coefficients, degree=self._degree, x=x, out=out)
        return out


@kernel
def _add_moments(weights: Floats, x: Floats, offsets: Ints, out: Floats) -> None:
    everywhere = np.ones(x.shape[1])
    for row in range(len(offsets) - 1):
        add_row_moments(weights, row=row, state=x[row], held=everywhere, out=out[offsets[row] : offsets[row + 1]])


@kernel
def add_row_moments(weights: Floats, row: int, state: Floats, held: Floats, out: Floats) -> None:
    """Add sum(weight * held * x^n) over each column's paths to out[n], given x on one row of the weights."""
    sets, _, paths = weights.shape
    replicates = out.shape[1] // sets
    each = paths // replicates
    power = held.copy()
    for n in range(0, len(out), UNROLLED):
        for number in range(sets):
            weight = weights[number, row]
            for replicate in range(replicates):
                first = np.uint64(replicate * each)
                a = b = c = d = 0.0  # the sums for four powers
                for i in range(each):
                    p = first + np.uint64(i)
                    z = state[p]
                    value = weight[p] * power[p]
                    a += value
                    b += value * z
                    c += value * (z * z)
                    d += value * z * (z * z)
                column = number * replicates + replicate
                out[n, column] += a
                out[n + 1, column] += b
                out[n + 2, column] += c
                out[n + 3, column] += d
        for i in range(paths):
            square = state[i] * state[i]
            power[i] *= square * square


@kernel
def _unit_coefficients(
    start: Ints,
    end: Ints,
    pay: Ints,
    until: Ints,
    weight: Floats,
    days: Ints,
    variance: Floats,
    discount: Floats,
    loading: Floats,
    offsets: Ints,
    variance_series: Floats,
) -> Floats:
    """Return each term's Taylor coefficients per unit of weight, shape (all the rows' powers, terms).

    The coefficients of the terms' derivative by each row's variance are added to `variance_series`.
    """
    count = len(pay)
    out = np.empty((offsets[-1], count))
    values = np.empty(count)
    slopes = np.empty(count)
    convexities = np.empty(count)
    for row in range(len(offsets) - 1):
        day = days[row]
        for i in range(count):
            values[i] = slopes[i] = convexities[i] = 0.0
            if until[i] > day:
                to_start = loading[start[i] - day]
                to_end = loading[end[i] - day]
                to_pay = loading[pay[i] - day]
                values[i] = 1 / discount[row]
                slopes[i] = to_end - to_start - to_pay
                convexities[i] = (to_end * to_end - to_start * to_start - to_pay * to_pay) / 2
        row_variance = variance[row]
        for i in range(count):
            values[i] *= quick_exp(convexities[i] * row_variance)
            convexities[i] *= weight[i]
        for at in range(offsets[row], offsets[row + 1]):
            line = out[at]
            one_over_n = 1 / (at - offsets[row] + 1)
            total = 0.0
            for i in range(count):
                value = values[i]
                line[i] = value
                total += value * convexities[i]
                values[i] = value * slopes[i] * one_over_n
            variance_series[at] += total
    return out
