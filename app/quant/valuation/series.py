"""Many flows as one power series in the state x, for each row.

A term is a known amount, or a floating one that has not fixed. With w its value today, and Bs, Be and Bp the loadings
from day t to its start, end and payment, its value on that day is

    w * exp(slope * x + (Be^2 - Bs^2 - Bp^2) * variance / 2) / P(0, t),    where slope = Be - Bs - Bp

So in the sum over terms, the Taylor coefficient of x^n is sum(value at x = 0 * slope^n / n!). That costs one
exponential a term and a row, and none a path. A row's `degree` is its number of coefficients.
"""

from dataclasses import dataclass

import numpy as np

from app.quant.arrays import Floats, Ints, kernel, quick_exp
from app.quant.simulation.model import Rates

_TRUNCATION = 1e-11  # of the flows' gross value, at the edge of the paths' range
UNROLLED = 4  # the kernels take so many coefficients at a time, so a degree is a multiple of it
_CHUNK = 256  # terms at a time, so that the working arrays stay in the processor's cache
_SLOPE_ALLOWANCE = 750  # days added to the last payment, so that its B bounds the slope of a floating term too


@dataclass(frozen=True, eq=False)
class SeriesTerms:
    """Term i is worth weight[i] today, and moves like P(t, start) P(t, pay) / P(t, end).

    It counts on the rows before day until[i], when it fixes or is paid. Each array has shape (terms,).
    """

    start: Ints
    end: Ints
    pay: Ints
    until: Ints
    weight: Floats

    @classmethod
    def bonds(cls, pay: Ints, weight: Floats) -> "SeriesTerms":
        """Return the terms of known amounts, given their days and their values today."""
        return cls(start=pay, end=pay, pay=pay, until=pay, weight=weight)

    @classmethod
    def join(cls, *parts: "SeriesTerms") -> "SeriesTerms":
        """Return all these terms as one table, in the same order."""
        return cls(
            start=np.concatenate([part.start for part in parts]),
            end=np.concatenate([part.end for part in parts]),
            pay=np.concatenate([part.pay for part in parts]),
            until=np.concatenate([part.until for part in parts]),
            weight=np.concatenate([part.weight for part in parts]),
        )

    def select(self, which: np.ndarray) -> "SeriesTerms":
        """Return the terms that a mask, or an array of positions, picks."""
        return SeriesTerms(
            start=self.start[which],
            end=self.end[which],
            pay=self.pay[which],
            until=self.until[which],
            weight=self.weight[which],
        )


def degrees(rates: Rates, last_day: int | Ints) -> Ints:
    """Return how many coefficients each row needs for flows up to `last_day`; none once all is paid.

    Several last days, of shape (days, 1), give the shape (days, rows).
    """
    days_left = np.maximum(last_day - rates.days, 0)
    steepest_slope = np.abs(rates.factor.loading(days_left + _SLOPE_ALLOWANCE))
    exponent = steepest_slope * rates.x_bound(rates.days)
    degree = _degrees(exponent.ravel()).reshape(exponent.shape)
    return np.where(rates.days < last_day, degree, 0)


def coefficients(terms: SeriesTerms, rates: Rates, degree: Ints, edges: Ints) -> Floats:
    """Return a series for each row and each segment of the terms, shape (rows, segments, coefficients).

    Args:
        edges: shape (rows, segments + 1). Segment k has the terms from edges[row, k] up to edges[row, k + 1].
    """
    segments = edges.shape[1] - 1
    out = np.zeros((len(degree), segments, max(int(degree.max()), UNROLLED)))
    if len(terms.pay):
        _coefficients(
            start=terms.start,
            end=terms.end,
            pay=terms.pay,
            until=terms.until,
            weight=terms.weight,
            edges=edges,
            days=rates.days,
            variance=rates.variance,
            loading=_loading_table(terms, rates),
            degree=degree,
            out=out,
        )
    out /= rates.discount[:, None, None]
    return out


def unit_values(terms: SeriesTerms, rates: Rates, degree: Ints, moments: Floats) -> Floats:
    """The adjoint of `coefficients`: return sum(coefficient * moment) over rows for each term, per unit of weight.

    Args:
        moments: from `add_moments`, for several sets of path weights: shape (sets, rows, coefficients).
            The result has shape (sets, terms).
    """
    out = np.zeros((len(moments), len(terms.pay)))
    if len(terms.pay):
        sets_last = np.ascontiguousarray((moments / rates.discount[:, None]).transpose(1, 2, 0))
        _unit_values(
            start=terms.start,
            end=terms.end,
            pay=terms.pay,
            until=terms.until,
            days=rates.days,
            variance=rates.variance,
            loading=_loading_table(terms, rates),
            degree=degree,
            moments=sets_last,
            out=out,
        )
    return out


def _loading_table(terms: SeriesTerms, rates: Rates) -> Floats:
    last_day = max(terms.pay.max(), terms.end.max(), terms.start.max())
    return rates.loading_table(int(last_day), longest_life=max(int((terms.pay - terms.start).max()), 0))


@kernel
def _degrees(exponent: Floats) -> Ints:
    """Return the first n at which exponent^n / n! is negligible, rounded up to a multiple of UNROLLED."""
    out = np.empty(len(exponent), np.int64)
    for row in range(len(exponent)):
        n = 1
        omitted = exponent[row]
        while omitted > _TRUNCATION:
            n += 1
            omitted *= exponent[row] / n
        out[row] = (n + UNROLLED - 1) // UNROLLED * UNROLLED
    return out


@kernel
def _coefficients(
    start: Ints,
    end: Ints,
    pay: Ints,
    until: Ints,
    weight: Floats,
    edges: Ints,
    days: Ints,
    variance: Floats,
    loading: Floats,
    degree: Ints,
    out: Floats,
) -> None:
    """Gather a chunk's live terms, value them at x = 0, and sum value * slope^n, each in a loop of its own.

    `loading` is B by distance in days. Looking it up, and skipping terms, would stop the other loops from vectorising.
    """
    values = np.empty(_CHUNK)
    slopes = np.empty(_CHUNK)
    convexities = np.empty(_CHUNK)
    for row in range(len(days)):
        day = days[row]
        for segment in range(edges.shape[1] - 1):
            series = out[row, segment]
            for first in range(edges[row, segment], edges[row, segment + 1], _CHUNK):
                count = 0
                for i in range(first, min(first + _CHUNK, edges[row, segment + 1])):
                    if until[i] > day:
                        to_start = loading[start[i] - day]
                        to_end = loading[end[i] - day]
                        to_pay = loading[pay[i] - day]
                        values[count] = weight[i]
                        slopes[count] = to_end - to_start - to_pay
                        convexities[count] = to_end * to_end - to_start * to_start - to_pay * to_pay
                        count += 1
                half_variance = variance[row] / 2
                for i in range(count):
                    values[i] *= quick_exp(convexities[i] * half_variance)
                for n in range(0, degree[row], UNROLLED):
                    a = b = c = d = 0.0  # the sums for the powers n to n + 3
                    for i in range(count):
                        value = values[i]
                        slope = slopes[i]
                        square = slope * slope
                        a += value
                        b += value * slope
                        c += value * square
                        d += value * slope * square
                        values[i] = value * square * square
                    series[n] += a
                    series[n + 1] += b
                    series[n + 2] += c
                    series[n + 3] += d
            factorial = 1.0
            for n in range(1, degree[row]):
                factorial *= n
                series[n] /= factorial


@kernel
def _unit_values(
    start: Ints,
    end: Ints,
    pay: Ints,
    until: Ints,
    days: Ints,
    variance: Floats,
    loading: Floats,
    degree: Ints,
    moments: Floats,
    out: Floats,
) -> None:
    """Go through each term's rows and powers, building value * slope^n / n! from the one before."""
    for i in range(len(pay)):
        for row in range(len(days)):
            day = days[row]
            if day >= until[i]:
                break
            to_start = loading[start[i] - day]
            to_end = loading[end[i] - day]
            to_pay = loading[pay[i] - day]
            convexity = to_end * to_end - to_start * to_start - to_pay * to_pay
            coefficient = quick_exp(convexity * variance[row] / 2)
            for n in range(degree[row]):
                for k in range(len(out)):
                    out[k, i] += coefficient * moments[row, n, k]
                coefficient *= (to_end - to_start - to_pay) / (n + 1)


@kernel
def evaluate(series: Floats, degree: Ints, x: Floats, out: Floats) -> None:
    """Set `out`, shape (first rows, paths), to each row's series at its x, by Horner's rule."""
    for row in range(len(out)):
        evaluate_row(series[row], degree=degree[row], x=x[row], out=out[row])


@kernel
def evaluate_row(series: Floats, degree: int, x: Floats, out: Floats) -> None:
    """The same for one row: `out` has shape (paths,)."""
    out[:] = 0.0
    for n in range(degree - UNROLLED, -1, -UNROLLED):
        a = series[n]
        b = series[n + 1]
        c = series[n + 2]
        d = series[n + 3]
        for p in range(len(x)):
            z = x[p]
            out[p] = (((out[p] * z + d) * z + c) * z + b) * z + a


@kernel
def add_moments(weights: Floats, x: Floats, degree: Ints, out: Floats) -> None:
    """The adjoint of `evaluate`: add sum(weight * x^n) over the paths to out[row, n]."""
    power = np.empty(x.shape[1])
    for row in range(len(out)):
        state = x[row]
        power[:] = weights[row]
        for n in range(degree[row]):
            total = 0.0
            for p in range(len(state)):
                total += power[p]
                power[p] *= state[p]
            out[row, n] += total
