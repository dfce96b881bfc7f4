"""Floating coupons that have fixed, or begun to accrue, on the path, and are not yet paid.

Their value depends on where the path was. All coupons that fixed within one step j are summed, before any path is
touched, into a cell: a small polynomial in x at the step's end and x on the row, with a first-order term for the
bridge back to each fixing date, times the bank account's growth since then for overnight coupons. A coupon that
fixes on a row needs no bridge, and is exact.
"""

import numpy as np

from app.quant.arrays import DAYS_PER_YEAR, Bools, Floats, Ints, expand, inline, kernel
from app.quant.cashflows.flows import Flows
from app.quant.simulation.bridge import locate, remainder_weights, state_weights
from app.quant.simulation.model import Rates
from app.quant.simulation.timeline import Timeline
from app.schemas.errors import InputError

# A cell has a row of coefficients, by power of the row's x, for each power of the step's x and for the two bridge
# terms. A narrow cell uses the first four powers of each, and a wide one all eight.
_WIDE = 8
_NARROW = 4
_PREVIOUS_X = 8
_STEP_INTEGRAL = 9
_EXACT_TOLERANCE = 1e-12  # of a notional, six deviations out
_BRIDGED_TOLERANCE = 1e-4  # likewise
_MOST_PAIRS = 3_000_000  # about 400 MB
_MOST_CELLS = 300_000  # about 200 MB


def _count_pairs(fixing: Ints, pay: Ints, days: Ints, cutoffs: Ints) -> tuple[Ints, Ints]:
    """Return each coupon's first row and the number of rows on which it may be running."""
    first = np.searchsorted(days, fixing)
    latest = np.minimum.accumulate(cutoffs[::-1])[::-1]
    return first, np.maximum(np.searchsorted(latest, pay) - first, 0)


def check_size(flows: Flows, timeline: Timeline) -> None:
    """Refuse a grid on which these coupons' cells would not fit in memory."""
    if len(flows.pay) * len(timeline.days) > _MOST_PAIRS:
        fixing, pay = np.divmod(np.unique((flows.fixing << 16 | flows.pay)[flows.floating]), 1 << 16)
        first, counts = _count_pairs(fixing, pay=pay, days=timeline.days, cutoffs=timeline.cutoffs)
        longest = np.zeros(len(timeline.days) + 1, dtype=np.int64)
        np.maximum.at(longest, first, counts)
        if counts.sum() > _MOST_PAIRS or longest.sum() > _MOST_CELLS:
            raise InputError(
                "/simulation/grid", "with the margin calls, is too fine for this many coupons: use longer steps"
            )


class RunningCoupons:
    """The cells of some coupons of one currency. Weights are today's values of the floating parts."""

    def __init__(self, rates: Rates, fixing: Ints, start: Ints, end: Ints, pay: Ints, overnight: Bools) -> None:
        first, counts = _count_pairs(fixing, pay=pay, days=rates.days, cutoffs=rates.cutoffs)
        coupon, rank = expand(counts)
        row = first[coupon] + rank
        unpaid = rates.cutoffs[row] < pay[coupon]
        coupon = coupon[unpaid]
        row = row[unpaid]

        # For each coupon: its growth is level x (exp(slope x x_j) + bridge terms).
        loading = rates.factor.loading
        place = locate(rates.days, np.minimum(fixing, rates.days[-1]))
        step, length, share = place
        from_fixing = loading(end - fixing), loading(start - fixing)
        tenor = from_fixing[0] - from_fixing[1]
        slope = np.where(overnight, (1 - share) * length, tenor)
        bridge = np.where(overnight, remainder_weights(place), tenor * np.array(state_weights(place)))
        bridge[1] -= slope
        level = np.where(
            overnight, 0.0, (from_fixing[0] ** 2 - from_fixing[1] ** 2) * rates.factor.variance(fixing) / 2
        )

        # For each coupon on each row: times exp(-row_slope x x), and the growth from step j to step `until`.
        day = rates.days[row]
        accruing = overnight[coupon]
        to_pay = loading(np.maximum(pay[coupon] - day, 0))
        to_end = accruing * loading(np.maximum(end[coupon] - day, 0))
        until = np.where(accruing, np.minimum(np.searchsorted(rates.days, end)[coupon], row), step[coupon])
        overshoot = accruing * np.maximum(rates.days[until] - end[coupon], 0) / DAYS_PER_YEAR
        carried = np.where(pay[coupon] > day, rates.discount[row], rates.curve(pay)[coupon])
        self._unit = np.exp(level[coupon] + (to_end**2 - to_pay**2) * rates.variance[row] / 2) / carried
        self._row_slope = to_pay - to_end + overshoot

        size = np.maximum(slope[coupon], np.abs(self._row_slope)) * rates.reach(rates.days, 6.0)[row]
        tolerance = np.where(share[coupon] == 1, _EXACT_TOLERANCE, _BRIDGED_TOLERANCE)
        self._order = np.where(np.square(size * size) / 24 > tolerance, _WIDE, _NARROW)
        self._coupon = coupon
        self._slope = slope
        self._bridge = np.ascontiguousarray(bridge.T)

        shape = (len(rates.days),) * 3
        keys, self._cell = np.unique(np.ravel_multi_index((row, step[coupon], until), shape), return_inverse=True)
        self.cells = np.stack([*np.unravel_index(keys, shape), np.full(len(keys), _NARROW)], axis=1)
        self.cells[self._cell[self._order == _WIDE], 3] = _WIDE

    def zeros(self) -> Floats:
        return np.zeros((len(self.cells), _WIDE + 2, _WIDE))

    def coefficients(self, weight: Floats) -> Floats:
        out = self.zeros()
        self._transfer(weight, out, gather=False)
        return out

    def unit_values(self, moments: Floats) -> Floats:
        """The adjoint of `coefficients`: return sum(coefficient x moment) for each coupon, per unit of weight."""
        out = np.zeros(len(self._slope))
        self._transfer(out, moments, gather=True)
        return out

    def _transfer(self, by_coupon: Floats, by_cell: Floats, *, gather: bool) -> None:
        pairs = self._coupon, self._cell, self._order, self._unit, self._row_slope
        _transfer(*pairs, self._slope, self._bridge, by_coupon, by_cell, gather)


@kernel
def _transfer(
    coupon: Ints,
    cell: Ints,
    order: Ints,
    unit: Floats,
    row_slope: Floats,
    slope: Floats,
    bridge: Floats,
    by_coupon: Floats,
    by_cell: Floats,
    gather: bool,
) -> None:
    past = np.empty(_WIDE + 2)
    present = np.empty(_WIDE)
    for i in range(len(coupon)):
        c = coupon[i]
        past[0] = 1.0
        present[0] = unit[i]
        for n in range(1, _WIDE):
            used = (n < order[i]) / n
            past[n] = past[n - 1] * slope[c] * used
            present[n] = -present[n - 1] * row_slope[i] * used
        past[1] += bridge[c, 1]
        past[_PREVIOUS_X] = bridge[c, 0]
        past[_STEP_INTEGRAL] = bridge[c, 2]
        table = by_cell[cell[i]]
        for m in range(_WIDE + 2):
            if past[m] != 0.0:
                for n in range(order[i]):
                    if gather:
                        by_coupon[c] += past[m] * present[n] * table[m, n]
                    else:
                        table[m, n] += past[m] * present[n] * by_coupon[c]


@inline
def _four(table: Floats, m: int, n: int) -> tuple[float, float, float, float]:
    """Take coefficients out of the table before a loop, or it would be read again for every path."""
    return table[m, n], table[m, n + 1], table[m, n + 2], table[m, n + 3]


@inline
def _cubic(c: tuple[float, float, float, float], z: float) -> float:
    return c[0] + z * (c[1] + z * (c[2] + z * c[3]))


@kernel
def add_cells(cells: Ints, tables: Floats, x: Floats, integral: Floats, growth: Floats, out: Floats) -> None:
    """Add the cells' values on each path to their rows of `out`."""
    paths = x.shape[1]
    part = np.empty(paths)
    for i in range(len(cells)):
        row, step, until, order = cells[i]
        table = tables[i]
        before = max(step - 1, 0)
        total = out[row]
        now = x[row]
        then = x[step]
        earlier = x[before]
        at_step = integral[step]
        at_before = integral[before]
        e = _four(table, _PREVIOUS_X, 0)
        f = _four(table, _STEP_INTEGRAL, 0)
        if order == _NARROW:
            a = _four(table, 0, 0)
            b = _four(table, 1, 0)
            c = _four(table, 2, 0)
            d = _four(table, 3, 0)
            for p in range(paths):
                z = now[p]
                y = then[p]
                value = _cubic(a, z) + y * (_cubic(b, z) + y * (_cubic(c, z) + y * _cubic(d, z)))
                part[p] = value + earlier[p] * _cubic(e, z) + (at_step[p] - at_before[p]) * _cubic(f, z)
        else:
            part[:] = 0.0
            for m in range(_WIDE - 2, -1, -2):
                a = _four(table, m, 0)
                b = _four(table, m, 4)
                c = _four(table, m + 1, 0)
                d = _four(table, m + 1, 4)
                for p in range(paths):
                    z = now[p]
                    y = then[p]
                    fourth = (z * z) * (z * z)
                    upper = part[p] * y + _cubic(c, z) + fourth * _cubic(d, z)
                    part[p] = upper * y + _cubic(a, z) + fourth * _cubic(b, z)
            a = _four(table, _PREVIOUS_X, 4)
            b = _four(table, _STEP_INTEGRAL, 4)
            for p in range(paths):
                z = now[p]
                fourth = (z * z) * (z * z)
                first = _cubic(e, z) + fourth * _cubic(a, z)
                second = _cubic(f, z) + fourth * _cubic(b, z)
                part[p] += earlier[p] * first + (at_step[p] - at_before[p]) * second
        if until == step:
            for p in range(paths):
                total[p] += part[p]
        else:
            grown = growth[until]
            base = growth[step]
            for p in range(paths):
                total[p] += part[p] * grown[p] / base[p]


@kernel
def add_cell_moments(cells: Ints, weights: Floats, x: Floats, integral: Floats, growth: Floats, out: Floats) -> None:
    """The adjoint of `add_cells`: add to `out` the weighted sum over paths of what each coefficient multiplies."""
    paths = x.shape[1]
    feature = np.empty(paths)
    scaled = np.empty(paths)
    for i in range(len(cells)):
        row, step, until, order = cells[i]
        before = max(step - 1, 0)
        now = x[row]
        scaled[:] = weights[row] * growth[until] / growth[step]
        feature[:] = scaled
        for m in range(_WIDE + 2):
            if m == _PREVIOUS_X:
                feature[:] = scaled * x[before]
            elif m == _STEP_INTEGRAL:
                feature[:] = scaled * (integral[step] - integral[before])
            elif m >= order:
                continue
            elif m > 0:
                feature *= x[step]
            for n in range(0, order, 4):
                a = b = c = d = 0.0
                for p in range(paths):
                    z = now[p]
                    value = feature[p] * ((z * z) * (z * z) if n else 1.0)
                    a += value
                    b += value * z
                    c += value * z * z
                    d += value * z * z * z
                out[i, m, n] += a
                out[i, m, n + 1] += b
                out[i, m, n + 2] += c
                out[i, m, n + 3] += d
