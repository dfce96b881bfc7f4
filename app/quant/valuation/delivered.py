"""The swaps that physically settled swaptions deliver, on the paths that have exercised into them.

Let V(k) be the value of the swap that a swaption's date k delivers, zero before that date, and taken(k) be 1 on the
paths that exercise then or earlier. Summing by parts, the swaps are worth

    sum over k of  (taken(k) - taken(k - 1)) * V(k)  =  sum over k of  taken(k) * (V(k) - V(k + 1))

Soon after date k + 1 the two swaps have the same flows to come, and the difference of their series is dropped.
So a Bermudan costs about as much on a row as a European.

A swap has few coupons running at a time. They are valued one by one, by the expansions that `running.py` would sum
into cells: the amount once, and the discount factor on each row.
"""

from dataclasses import replace

import numpy as np

from app.quant.arrays import Bools, Floats, Ints, inline, kernel, total_by
from app.quant.cashflows.flows import Flows
from app.quant.simulation.block import PathBlock
from app.quant.simulation.bridge import BridgeWeights
from app.quant.simulation.model import Rates
from app.quant.valuation import series
from app.quant.valuation.cells import WIDE
from app.quant.valuation.induction import Induction
from app.quant.valuation.linear import Floaters
from app.quant.valuation.running import RunningCoupons, RunningPairs
from app.quant.valuation.series import UNROLLED, SeriesTerms


class DeliveredSwaps:
    """One swap for each of some exercise dates of an `Induction`, which are the first dates of their swaptions."""

    def __init__(self, induction: Induction, dates: Ints) -> None:
        rates = induction.rates
        self._currency = rates.factor.key
        self._dates = dates
        swaption = induction.swaption[dates]
        self._has_next = np.append(swaption[1:] == swaption[:-1], False)

        # The bank's flows. A rate due to fix before the exercise date fixes on that day.
        flows, swap = induction.delivered_flows(dates)
        sign = np.array([claim.sign for claim in induction.claims])[swaption][swap]
        fixing = np.maximum(flows.fixing, induction.days[dates][swap])
        flows = replace(flows, known=sign * flows.known, scale=sign * flows.scale, fixing=fixing)
        terms = induction.terms_of(flows)

        degree = series.degrees(rates, induction.last_payments[swaption, None])  # (swaps, rows)
        by_row = _series_by_swap(terms, swap=np.repeat(swap, 2), degree=degree, rates=rates)
        if (rates.cutoffs < rates.days).any():
            by_row[:, :, 0] += _withheld_amounts(flows, swap=swap, swaps=len(dates), rates=rates).T
            degree = np.maximum(degree, UNROLLED)
        degree *= rates.days >= induction.days[dates, None]
        self._pieces, self._coefficients = _differences(by_row, degree, self._has_next)

        # A holding is one swap's part in one floater. They are put in order of floater.
        floaters = Floaters.among(flows)
        order = np.argsort(floaters.of_flow, kind="stable")
        self._first_holding = np.searchsorted(floaters.of_flow[order], np.arange(len(floaters.pay) + 1))
        self._holding_swaps = swap[flows.floating][order]
        self._holding_values = terms.weight[1::2][flows.floating][order]
        running = RunningCoupons(
            rates,
            fixing=floaters.fixing,
            start=floaters.start,
            end=floaters.end,
            pay=floaters.pay,
            overnight=floaters.overnight,
        )
        self._pairs = running.pairs
        self._bridge = running.bridge
        self._accrues = bool(floaters.overnight.any())

    def add_values(self, block: PathBlock, taken: Floats, out: Floats) -> None:
        """Add the bank's value in the swaps' own currency to `out`, shape (first rows, paths).

        Args:
            taken: for each of the induction's dates, 1 on the paths that have exercised by then: shape (dates, paths).
        """
        x = block.x(self._currency)
        taken = taken[self._dates]
        _add_series(self._pieces, coefficients=self._coefficients, taken=taken, x=x, out=out)
        _add_running(
            self._pairs,
            bridge=self._bridge,
            first_holding=self._first_holding,
            holding_swaps=self._holding_swaps,
            holding_values=self._holding_values,
            has_next=self._has_next,
            taken=taken,
            x=x,
            integral=block.integral(self._currency),
            growth=block.bank_account_growth(self._currency) if self._accrues else x,  # term rates never read it
            out=out,
        )


def _series_by_swap(terms: SeriesTerms, *, swap: Ints, degree: Ints, rates: Rates) -> Floats:
    """Return the series of each swap's terms, shape (rows, swaps, coefficients). `swap` is by term, and rises."""
    counts = terms.weight != 0
    edges = np.searchsorted(swap[counts], np.arange(len(degree) + 1))
    edges_by_row = np.tile(edges, (len(rates.days), 1))
    return series.coefficients(terms.select(counts), rates=rates, degree=degree.max(axis=0), edges=edges_by_row)


def _withheld_amounts(flows: Flows, *, swap: Ints, swaps: int, rates: Rates) -> Floats:
    """Return the known amounts that fell due after each row's cutoff, and by its day: shape (swaps, rows)."""
    days = np.unique(np.concatenate([rates.days, rates.cutoffs]))
    columns = len(days) + 1
    due = total_by(swap * columns + np.searchsorted(days, flows.pay), flows.known, swaps * columns)
    due_by_day = np.cumsum(due.reshape(swaps, columns), axis=1)
    return due_by_day[:, np.searchsorted(days, rates.days)] - due_by_day[:, np.searchsorted(days, rates.cutoffs)]


@kernel
def _differences(by_row: Floats, degree: Ints, has_next: Bools) -> tuple[Ints, Floats]:
    """Return the series of V(k) - V(k + 1) that are not zero: (row, swap, degree) of each, and all their coefficients.

    Args:
        by_row: shape (rows, swaps, coefficients).
        degree: how many of those count, shape (swaps, rows).
    """
    pieces = np.empty((degree.size, 3), np.int64)
    coefficients = np.empty(by_row.size)
    count = 0
    used = 0
    for row in range(len(by_row)):
        for swap in range(len(degree)):
            needed = 0
            for n in range(degree[swap, row]):
                coefficient = by_row[row, swap, n]
                if has_next[swap] and degree[swap + 1, row]:
                    coefficient -= by_row[row, swap + 1, n]
                coefficients[used + n] = coefficient
                if coefficient != 0.0:
                    needed = (n // UNROLLED + 1) * UNROLLED
            if needed:
                pieces[count, 0] = row
                pieces[count, 1] = swap
                pieces[count, 2] = needed
                count += 1
                used += needed
    return pieces[:count].copy(), coefficients[:used].copy()


@kernel
def _add_series(pieces: Ints, coefficients: Floats, taken: Floats, x: Floats, out: Floats) -> None:
    """Add each series of `_differences` to its row, on the paths that have taken its swap, by Horner's rule."""
    paths = x.shape[1]
    value = np.empty(paths)
    first = 0
    for piece in range(len(pieces)):
        row, swap, degree = pieces[piece]
        state = x[row]
        total = out[row]
        held = taken[swap]
        value[:] = 0.0
        for n in range(first + degree - UNROLLED, first, -UNROLLED):
            a = coefficients[n]
            b = coefficients[n + 1]
            c = coefficients[n + 2]
            d = coefficients[n + 3]
            for p in range(paths):
                z = state[p]
                value[p] = (((value[p] * z + d) * z + c) * z + b) * z + a
        a = coefficients[first]
        b = coefficients[first + 1]
        c = coefficients[first + 2]
        d = coefficients[first + 3]
        for p in range(paths):
            z = state[p]
            total[p] += held[p] * ((((value[p] * z + d) * z + c) * z + b) * z + a)
        first += degree


@kernel
def _add_running(
    pairs: RunningPairs,
    bridge: BridgeWeights,
    first_holding: Ints,
    holding_swaps: Ints,
    holding_values: Floats,
    has_next: Bools,
    taken: Floats,
    x: Floats,
    integral: Floats,
    growth: Floats,
    out: Floats,
) -> None:
    """Add each pair's value to its row. A coupon's pairs are consecutive; those of one slope share its amounts."""
    paths = x.shape[1]
    held = np.empty(paths)  # today's value of what each path holds of the coupon
    narrow = np.empty(paths)
    wide = np.empty(paths)
    grown = np.empty(paths)
    for pair in range(len(pairs.coupon)):
        coupon = pairs.coupon[pair]
        step = pairs.step[pair]
        slope = pairs.slope[pair]
        if pair == 0 or coupon != pairs.coupon[pair - 1] or slope != pairs.slope[pair - 1]:
            held[:] = 0.0
            for holding in range(first_holding[coupon], first_holding[coupon + 1]):
                swap = holding_swaps[holding]
                value = holding_values[holding]
                by_then = taken[swap]
                has_previous = swap > 0 and has_next[swap - 1]
                before = taken[swap - has_previous]
                for p in range(paths):
                    held[p] += value * (by_then[p] - has_previous * before[p])

            previous_weight = bridge.x_at_start[coupon]
            y_weight = bridge.x_at_end[coupon]
            integral_weight = bridge.step_integral[coupon]
            step_x = x[step]
            previous_x = x[max(step - 1, 0)]
            end_integral = integral[step]
            start_integral = integral[max(step - 1, 0)]
            for p in range(paths):
                y = step_x[p]
                terms = y_weight * y + previous_weight * previous_x[p]
                terms += integral_weight * (end_integral[p] - start_integral[p])
                low = _first_four_powers(slope * y) + terms
                narrow[p] = held[p] * low
                wide[p] = held[p] * (low + _next_four_powers(slope * y))

        is_wide = pairs.width[pair] == WIDE
        amount = wide if is_wide else narrow
        if pairs.until[pair] != step:
            growth_until = growth[pairs.until[pair]]
            growth_at_step = growth[step]
            for p in range(paths):
                grown[p] = amount[p] * growth_until[p] / growth_at_step[p]
            amount = grown
        state = x[pairs.row[pair]]
        total = out[pairs.row[pair]]
        unit_value = pairs.unit_value[pair]
        row_slope = -pairs.row_slope[pair]
        if is_wide:
            for p in range(paths):
                z = row_slope * state[p]
                total[p] += unit_value * amount[p] * (_first_four_powers(z) + _next_four_powers(z))
        else:
            for p in range(paths):
                total[p] += unit_value * amount[p] * _first_four_powers(row_slope * state[p])


@inline
def _first_four_powers(z: float) -> float:
    """Return the sum of z^n / n! for n from 0 to 3."""
    return 1 + z * (1 + z * (1 / 2 + z * (1 / 6)))


@inline
def _next_four_powers(z: float) -> float:
    """Return the sum of z^n / n! for n from 4 to 7."""
    return (z * z) * (z * z) * (1 / 24 + z * (1 / 120 + z * (1 / 720 + z * (1 / 5040))))
