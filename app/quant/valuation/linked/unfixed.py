"""Linked terms of which nothing has fixed, as one power series on each row.

With x and y the states of the flows' own and of the foreign currency, a term is worth, in the foreign currency,

    w * exp(own slope * x + foreign slope * y + own convexity * Var x + foreign convexity * Var y) / P_foreign(0, t)

where w is its value today. It is a foreign bond due on its value day, which is then turned into its own currency and
grows to its payment. Each bond P(t, T) in that product adds -B to a slope, and -B^2 / 2 to a convexity.

Paid on day p, a growth from s to e that fixes on day f gains the factor exp((Be - Bs)(Be - Bp) Var(x(f) | t)), with the
loadings of day f: the timing adjustment of the Hull-White model. `TimingConvexity` is that factor less 1.
"""

from typing import NamedTuple

import numpy as np

from app.quant.arrays import Bools, Floats, Ints, kernel
from app.quant.simulation.model import SimulationModel
from app.quant.simulation.timeline import rows_until_paid
from app.quant.valuation.linked.terms import LinkedTerms
from app.quant.valuation.series import evaluate_row

_TRUNCATION = 1e-11  # of the terms' gross value, at the edge of the paths' range
_MOST_POWERS = 96


class _Columns(NamedTuple):
    """What the kernels read: by term, and then the loadings B of each currency by distance in days."""

    weight: Floats
    first_fixing: Ints
    break_day: Ints
    start: Ints
    end: Ints
    pay: Ints
    value_day: Ints
    has_foreign_rate: Bools
    is_one_currency: bool  # and so x and y are one variable, in which the series is then a simple one
    timing: Floats  # the adjustment's logarithm today, or NaN for a term that is not one
    own_loading: Floats
    foreign_loading: Floats


class RowTerms(NamedTuple):
    """The terms that count on a row. Values are in the foreign currency, at x = y = 0."""

    term: Ints
    value: Floats
    own_slope: Floats
    foreign_slope: Floats
    by_own_variance: Floats  # the value's derivative by Var x on the row
    by_foreign_variance: Floats
    by_timing: Floats  # and by its `timing`


class UnfixedTerms:
    def __init__(self, terms: LinkedTerms, model: SimulationModel, *, is_convexity: bool) -> None:
        self.terms = terms
        self.own = own = model.rates[terms.currency]
        self.foreign = foreign = model.rates[terms.foreign]
        to_start, to_end, to_pay = own.factor.loading(np.array([terms.start, terms.end, terms.pay]) - terms.fixing)
        self.timing_loading = (to_end - to_start) * (to_end - to_pay)  # by Var x on the day of the fixing
        timing = self.timing_loading * own.factor.variance(terms.fixing) if is_convexity else np.nan * to_pay
        last_day = int(np.max([terms.start, terms.end, terms.pay, terms.value_day], initial=0))
        loading = own.factor.loading(np.arange(last_day + 1))
        self._columns = _Columns(
            weight=terms.foreign_values(model.market),
            first_fixing=terms.first_fixing,
            break_day=terms.break_day,
            start=terms.start,
            end=terms.end,
            pay=terms.pay,
            value_day=terms.value_day,
            has_foreign_rate=terms.has_foreign_rate,
            is_one_currency=terms.currency == terms.foreign,
            timing=timing,
            own_loading=loading,
            foreign_loading=loading if foreign is own else foreign.factor.loading(np.arange(last_day + 1)),
        )
        self.rows = min(
            int(np.searchsorted(own.days, terms.first_fixing.max(initial=0))),
            rows_until_paid(own.cutoffs, int(terms.break_day.max(initial=0))),
        )
        self.own_reach = own.x_bound(own.days)
        self.foreign_reach = foreign.x_bound(own.days)

    @property
    def values_today(self) -> Floats:
        """Each term's, in the foreign currency."""
        timing = self._columns.timing
        return self._columns.weight * np.where(np.isnan(timing), 1.0, np.expm1(timing))

    def on_row(self, row: int) -> RowTerms:
        own = self.own
        return RowTerms(
            *_row_terms(
                self._columns,
                day=own.days[row],
                cutoff=own.cutoffs[row],
                own_variance=own.variance[row],
                foreign_variance=self.foreign.variance[row],
                discount=self.foreign.discount[row],
            )
        )

    def summed(self) -> "DoubleSeries":
        rows = slice(self.rows)
        tables = _series_by_row(
            self._columns,
            days=self.own.days[rows],
            cutoffs=self.own.cutoffs[rows],
            variances=np.array([self.own.variance[rows], self.foreign.variance[rows]]),
            discounts=self.foreign.discount[rows],
            reaches=np.array([self.own_reach[rows], self.foreign_reach[rows]]),
        )
        return DoubleSeries(*tables)


class DoubleSeries(NamedTuple):
    """The sum of coefficients[n, row, m] * x^n * y^m."""

    coefficients: Floats
    degree: Ints  # how many powers of y count, shape (powers of x, rows)
    steepest: Floats  # the largest size of a term's own slope, and of its foreign one: shape (2, rows)

    def values(self, x: Floats, y: Floats) -> Floats:
        """Return its value on the first rows, by Horner's rule in x: shape (those rows, paths)."""
        total = np.empty((self.degree.shape[1], x.shape[1]))
        _evaluate(self.coefficients, degree=self.degree, x=x, y=y, out=total)
        return total

    def cut(self, own_powers: Ints, foreign_powers: Ints) -> "DoubleSeries":
        """Return it with at most so many powers of x on each row, and of y, which is a multiple of four."""
        is_kept = np.arange(len(self.degree))[:, None] < own_powers
        return self._replace(degree=np.where(is_kept, np.minimum(self.degree, foreign_powers), 0))

    def by_x(self) -> "DoubleSeries":
        """Return its derivative by x."""
        powers = np.arange(1, len(self.degree))[:, None, None]
        return self._replace(coefficients=self.coefficients[1:] * powers, degree=self.degree[1:])

    def by_y(self) -> "DoubleSeries":
        derivative = np.zeros_like(self.coefficients)
        derivative[..., :-1] = self.coefficients[..., 1:] * np.arange(1, derivative.shape[2])
        return self._replace(coefficients=derivative)


@kernel
def _evaluate(coefficients: Floats, degree: Ints, x: Floats, y: Floats, out: Floats) -> None:
    """Row by row, so that the sums stay in the cache. Each degree is a multiple of four."""
    in_y = np.empty(out.shape[1])
    for row in range(len(out)):
        total = out[row]
        row_x = x[row]
        total[:] = 0.0
        has_begun = False
        for n in range(len(degree) - 1, -1, -1):
            has_begun |= degree[n, row] > 0
            if not has_begun:
                continue
            evaluate_row(coefficients[n, row], degree=degree[n, row], x=y[row], out=in_y)
            for p in range(len(total)):
                total[p] = total[p] * row_x[p] + in_y[p]


@kernel
def powers_needed(exponent: float, tolerance: float) -> int:
    """Return the first n past the largest term at which exponent^n / n! is below the tolerance."""
    n = 1
    omitted = exponent
    while (omitted > tolerance or n < exponent) and n < _MOST_POWERS:
        n += 1
        omitted *= exponent / n
    return n


@kernel
def _row_terms(
    terms: _Columns, day: int, cutoff: int, own_variance: float, foreign_variance: float, discount: float
) -> tuple[Ints, Floats, Floats, Floats, Floats, Floats, Floats]:
    live = np.flatnonzero((terms.first_fixing > day) & (terms.break_day > cutoff))
    out = np.zeros((6, len(live)))
    for place, i in enumerate(live):
        loading = terms.foreign_loading if terms.has_foreign_rate[i] else terms.own_loading
        to_start = loading[terms.start[i] - day]
        to_end = loading[terms.end[i] - day]
        to_pay = terms.own_loading[terms.pay[i] - day]
        to_value_day = terms.own_loading[terms.value_day[i] - day]
        foreign_bond = terms.foreign_loading[terms.value_day[i] - day]
        in_foreign = 1.0 * terms.has_foreign_rate[i]
        growth_convexity = (to_end**2 - to_start**2) / 2
        own_convexity = (to_value_day**2 - to_pay**2) / 2 + (1 - in_foreign) * growth_convexity
        foreign_convexity = -(foreign_bond**2) / 2 + in_foreign * growth_convexity
        value = terms.weight[i] / discount * np.exp(own_convexity * own_variance + foreign_convexity * foreign_variance)
        if not np.isnan(terms.timing[i]):
            timing_loading = (to_end - to_start) * (to_end - to_pay)
            adjustment = np.expm1(terms.timing[i] - timing_loading * own_variance)
            out[5, place] = value * (1 + adjustment)
            out[3, place] = -timing_loading * out[5, place]
            value *= adjustment
        out[0, place] = value
        out[1, place] = to_value_day - to_pay + (1 - in_foreign) * (to_end - to_start)
        out[2, place] = -foreign_bond + in_foreign * (to_end - to_start)
        if terms.is_one_currency:
            out[2, place] += out[1, place]
            out[1, place] = 0.0
        out[3, place] += own_convexity * value
        out[4, place] = foreign_convexity * value
    return live, out[0], out[1], out[2], out[3], out[4], out[5]


@kernel
def _row_series(
    value: Floats, own_slope: Floats, foreign_slope: Floats, own_reach: float, foreign_reach: float
) -> tuple[Floats, Ints]:
    """Return a row's coefficients by powers of x and y, and for each power of x how many of y can matter."""
    if not len(value):
        return np.zeros((0, 0)), np.zeros(0, np.int64)
    own_powers = powers_needed(np.abs(own_slope).max() * own_reach, _TRUNCATION)
    width = (powers_needed(np.abs(foreign_slope).max() * foreign_reach, _TRUNCATION) + 3) // 4 * 4
    table = np.zeros((own_powers, width))
    degree = np.zeros(own_powers, np.int64)
    negligible = _TRUNCATION * np.abs(value).sum()
    of_own_power = value.copy()
    for n in range(own_powers):
        of_both = of_own_power.copy()
        size = own_reach**n
        for m in range(width):
            total = 0.0
            gross = 0.0
            for i in range(len(value)):
                total += of_both[i]
                gross += abs(of_both[i])
                of_both[i] *= foreign_slope[i] * (1 / (m + 1))
            table[n, m] = total
            if abs(total) * size > negligible:
                degree[n] = m // 4 * 4 + 4
            if gross * size < negligible * 1e-3 and m > 8:
                break
            size *= foreign_reach
        of_own_power *= own_slope / (n + 1)
    used = own_powers
    while used and not degree[used - 1]:
        used -= 1
    return table[:used], degree[:used]


@kernel
def _series_by_row(
    terms: _Columns, days: Ints, cutoffs: Ints, variances: Floats, discounts: Floats, reaches: Floats
) -> tuple[Floats, Ints, Floats]:
    """Return the fields of a `DoubleSeries`. `variances` and `reaches` are of x and of y, shape (2, rows)."""
    tables = [(np.zeros((0, 0)), np.zeros(0, np.int64)) for _ in range(len(days))]
    steepest = np.zeros((2, len(days)))
    powers = 0
    width = 0
    for row in range(len(days)):
        own = _row_terms(
            terms,
            day=days[row],
            cutoff=cutoffs[row],
            own_variance=variances[0, row],
            foreign_variance=variances[1, row],
            discount=discounts[row],
        )
        tables[row] = _row_series(own[1], own[2], own[3], own_reach=reaches[0, row], foreign_reach=reaches[1, row])
        if len(own[0]):
            steepest[0, row] = np.abs(own[2]).max()
            steepest[1, row] = np.abs(own[3]).max()
        powers = max(powers, len(tables[row][1]))
        width = max(width, tables[row][0].shape[1])
    coefficients = np.zeros((powers, len(days), width))
    degrees = np.zeros((powers, len(days)), np.int64)
    for row, (table, degree) in enumerate(tables):
        for n in range(len(degree)):
            degrees[n, row] = degree[n]
            for m in range(table.shape[1]):
                coefficients[n, row, m] = table[n, m]
    return coefficients, degrees, steepest
