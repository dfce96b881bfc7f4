"""Many flows as one power series in the state x, for each row.

A flow that has not fixed is worth w exp(-B x - Q variance / 2) / P(0, t), with w its value today. The sum over flows
has the Taylor coefficients sum(w' (-B)^n / n!), which cost one exponential a flow and a row, and none a path.
"""

from dataclasses import dataclass

import numpy as np

from app.quant.arrays import Floats, Ints, kernel, quick_exp
from app.quant.simulation.model import Rates

_TRUNCATION = 1e-11  # of the flows' gross value, at the edge of the paths' range
_CHUNK = 256


@dataclass(frozen=True, eq=False)
class SeriesTerms:
    """Term i is worth weight[i] today and moves like P(start) P(pay) / P(end), on rows before day until[i]."""

    start: Ints
    end: Ints
    pay: Ints
    until: Ints
    weight: Floats

    @classmethod
    def bonds(cls, pay: Ints, weight: Floats) -> "SeriesTerms":
        return cls(start=pay, end=pay, pay=pay, until=pay, weight=weight)

    @classmethod
    def join(cls, *parts: "SeriesTerms") -> "SeriesTerms":
        return cls(*(np.concatenate(column) for column in zip(*(vars(part).values() for part in parts), strict=True)))

    def select(self, which: np.ndarray) -> "SeriesTerms":
        return SeriesTerms(*(column[which] for column in vars(self).values()))


def degrees(rates: Rates, last_day: int) -> Ints:
    """Return how many coefficients each row needs, a multiple of four; none once all is paid."""
    size = np.abs(rates.factor.loading(np.maximum(last_day - rates.days, 0) + 750)) * rates.reach(rates.days)
    return _degrees(size) * (rates.days < last_day)


def coefficients(terms: SeriesTerms, rates: Rates, degree: Ints, edges: Ints) -> Floats:
    """Return the series of the terms from edges[row, k] to edges[row, k + 1], shape (rows, segments, coefficients)."""
    out = np.zeros((len(degree), edges.shape[1] - 1, max(int(degree.max()), 4)))
    if len(terms.pay):
        table = rates.loading_table(int(max(terms.pay.max(), terms.end.max())))
        columns = terms.start, terms.end, terms.pay, terms.until, terms.weight
        _coefficients(*columns, edges, rates.days, rates.variance, table, degree, out)
    return out / rates.discount[:, None, None]


def unit_values(terms: SeriesTerms, rates: Rates, degree: Ints, moments: Floats) -> Floats:
    """The adjoint of `coefficients`: return sum(coefficient x moment) over rows for each term, per unit of weight.

    Args:
        moments: of x, shape (sets, rows, coefficients). The result has shape (sets, terms).
    """
    out = np.zeros((len(moments), len(terms.pay)))
    if len(terms.pay):
        table = rates.loading_table(int(max(terms.pay.max(), terms.end.max())))
        scaled = np.ascontiguousarray((moments / rates.discount[:, None]).transpose(1, 2, 0))
        _unit_values(
            terms.start,
            end=terms.end,
            pay=terms.pay,
            until=terms.until,
            days=rates.days,
            variance=rates.variance,
            loading=table,
            degree=degree,
            moments=scaled,
            out=out,
        )
    return out


@kernel
def _degrees(size: Floats) -> Ints:
    out = np.empty(len(size), np.int64)
    for row in range(len(size)):
        n = 1
        term = size[row]
        while term > _TRUNCATION:
            n += 1
            term *= size[row] / n
        out[row] = (n + 3) // 4 * 4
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
    values = np.empty(_CHUNK)
    slopes = np.empty(_CHUNK)
    logs = np.empty(_CHUNK)
    for row in range(len(days)):
        day = days[row]
        for segment in range(edges.shape[1] - 1):
            series = out[row, segment]
            for first in range(edges[row, segment], edges[row, segment + 1], _CHUNK):
                count = 0
                for i in range(first, min(first + _CHUNK, edges[row, segment + 1])):
                    if until[i] > day:
                        s = loading[start[i] - day]
                        e = loading[end[i] - day]
                        p = loading[pay[i] - day]
                        values[count] = weight[i]
                        slopes[count] = e - s - p
                        logs[count] = e * e - s * s - p * p
                        count += 1
                half = variance[row] / 2
                for i in range(count):
                    values[i] *= quick_exp(logs[i] * half)
                for n in range(0, degree[row], 4):
                    a = b = c = d = 0.0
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
    for i in range(len(pay)):
        for row in range(len(days)):
            day = days[row]
            if day >= until[i]:
                break
            s = loading[start[i] - day]
            e = loading[end[i] - day]
            p = loading[pay[i] - day]
            value = quick_exp((e * e - s * s - p * p) * variance[row] / 2)
            for n in range(degree[row]):
                for k in range(len(out)):
                    out[k, i] += value * moments[row, n, k]
                value *= (e - s - p) / (n + 1)


@kernel
def evaluate(series: Floats, degree: Ints, x: Floats, out: Floats) -> None:
    """Set each row of `out` to its series at x, by Horner's rule, four coefficients at a time."""
    for row in range(len(out)):
        value = out[row]
        state = x[row]
        value[:] = 0.0
        for n in range(degree[row] - 4, -1, -4):
            a = series[row, n]
            b = series[row, n + 1]
            c = series[row, n + 2]
            d = series[row, n + 3]
            for p in range(len(state)):
                z = state[p]
                value[p] = (((value[p] * z + d) * z + c) * z + b) * z + a


@kernel
def add_moments(weights: Floats, x: Floats, degree: Ints, out: Floats) -> None:
    """The adjoint of `evaluate`: add sum(weight x x^n) over the paths to out[row, n]."""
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
