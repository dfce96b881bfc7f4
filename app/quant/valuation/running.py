"""Running coupons: floating coupons that have fixed, or begun to accrue, on the path, and are not yet paid.

Their value depends on where the path was. Take a coupon that fixes in the step that ends on row j, and let y be x on
row j. On a later row, with state x, its floating part is worth

    weight * unit value * (exp(slope * y) + bridge terms) * exp(-row slope * x) * the bank account's growth since j

The bridge terms go back, to first order, from row j to the fixing day; a coupon that fixes on a row has none, and is
exact. The last factor is for overnight coupons only. With both exponentials expanded, all the coupons of one step add
up, before any path is touched, to one small polynomial for each row: a cell. `cells.py` evaluates those.

A pair is one coupon on one row on which it is running.
"""

import math
from typing import NamedTuple

import numpy as np

from app.quant.arrays import DAYS_PER_YEAR, Bools, Floats, Ints, distinct, expand, kernel
from app.quant.cashflows.flows import Flows
from app.quant.simulation.bridge import BridgeWeights, locate, remainder_weights, state_weights
from app.quant.simulation.model import Rates
from app.quant.simulation.timeline import Timeline
from app.quant.valuation.cells import FEATURES, NARROW, PREVIOUS_X, STEP_INTEGRAL, WIDE
from app.schemas.errors import InputError

_TOLERANCE_DEVIATIONS = 6.0  # how far out in x the next two hold
_EXACT_TOLERANCE = 1e-12  # of a notional, for a coupon that fixes on a row
_BRIDGED_TOLERANCE = 1e-4  # for one that fixes between rows
_MOST_PAIRS = 3_000_000  # about 400 MB
_MOST_CELLS = 300_000  # about 200 MB
_DAY_BITS = 16  # enough for any day from `as_of`


class _RowSpans(NamedTuple):
    """The rows on which each coupon may be running."""

    first: Ints
    length: Ints


class _Pairs(NamedTuple):
    coupon: Ints
    row: Ints


class RunningPairs(NamedTuple):
    """Each pair's own terms, in order of coupon. `row`, `step`, `until` and `width` are as in a cell."""

    coupon: Ints
    row: Ints
    step: Ints
    until: Ints
    width: Ints
    unit_value: Floats
    slope: Floats  # its coupon's, until a deferred one has ended
    row_slope: Floats


class _Fixings(NamedTuple):
    """Each coupon's growth up to row j, over its forward: exp(level) * (exp(slope * y) + bridge terms)."""

    step: Ints  # j
    is_on_row: Bools
    level: Floats
    slope: Floats
    bridge: BridgeWeights


def check_cell_memory(flows: Flows, timeline: Timeline) -> None:
    """Refuse a grid on which these coupons' cells would not fit in memory."""
    days = timeline.days
    longest = (flows.pay - flows.fixing).max(initial=0) + (days - timeline.cutoffs).max()  # days that a coupon may run
    most_rows = (np.searchsorted(days, days + longest) - np.arange(len(days))).max()
    if len(flows.pay) * most_rows <= _MOST_PAIRS and min(len(days), len(flows.pay)) * most_rows <= _MOST_CELLS:
        return
    if len(flows.pay) * len(days) <= _MOST_PAIRS:
        return
    keys = np.sort(((flows.fixing << _DAY_BITS) | flows.pay)[flows.floating])
    distinct_keys = keys[np.diff(keys, prepend=-1) != 0]  # several times as fast as np.unique, which hashes integers
    fixing, pay = np.divmod(distinct_keys, 1 << _DAY_BITS)
    spans = _row_spans(fixing, pay=pay, days=timeline.days, cutoffs=timeline.cutoffs)
    # The coupons of one step share their cells, so the longest-running one says how many there are.
    cells_by_step = np.zeros(len(timeline.days) + 1, dtype=np.int64)
    np.maximum.at(cells_by_step, spans.first, spans.length)
    if spans.length.sum() > _MOST_PAIRS or cells_by_step.sum() > _MOST_CELLS:
        raise InputError(
            "/simulation/grid", "with the margin calls, is too fine for this many coupons: use longer steps"
        )


class RunningCoupons:
    """The cells of some coupons of one currency, and each coupon's part in them. Arguments are as in `Flows`."""

    def __init__(self, rates: Rates, *, fixing: Ints, start: Ints, end: Ints, pay: Ints, overnight: Bools) -> None:
        fixings = _fixings(rates, fixing=fixing, start=start, end=end, overnight=overnight)
        self.slope = fixings.slope
        self.bridge = fixings.bridge
        # A deferred coupon accrues, and then waits for a third of its length or more: as the pieces of an average do.
        self.is_deferred = overnight & (3 * (pay - end) >= end - start)

        # From here on, arrays are by pair.
        coupon, row = running_pairs(rates, fixing, pay)
        self._coupon = coupon
        day = rates.days[row]
        accrues = overnight[coupon]
        to_pay = rates.factor.loading(np.maximum(pay[coupon] - day, 0))
        to_end = accrues * rates.factor.loading(np.maximum(end[coupon] - day, 0))  # for what has yet to accrue

        # An overnight coupon grows with the bank account up to row `until`. That row may overshoot the period's end,
        # and the interest for those years is taken off again at the row's own x.
        end_row = np.searchsorted(rates.days, end)
        until = np.where(accrues, np.minimum(end_row[coupon], row), fixings.step[coupon])
        overshoot = accrues * np.maximum(rates.days[until] - end[coupon], 0) / DAYS_PER_YEAR

        # A deferred coupon has it taken off at y instead. Or months after its end it would still move with the rate.
        at_y = overshoot * self.is_deferred[coupon]
        self._pair_slope = fixings.slope[coupon] - at_y
        self._row_slope = to_pay - to_end + (overshoot - at_y)

        # P(0, t), but a payment that is withheld earns no interest after its day.
        discount = np.where(pay[coupon] > day, rates.discount[row], rates.curve(pay)[coupon])
        self._unit_value = np.exp(fixings.level[coupon] + (to_end**2 - to_pay**2) * rates.variance[row] / 2) / discount

        self._y_width, self._width = self._widths(fixings, row, rates)
        self._group_into_cells(row=row, step=fixings.step[coupon], until=until, row_count=len(rates.days))

    @property
    def pairs(self) -> RunningPairs:
        """The pairs one by one, for coupons that only some paths hold."""
        row, step, until, _ = np.ascontiguousarray(self.cells[self._cell].T)
        return RunningPairs(
            coupon=self._coupon,
            row=row,
            step=step,
            until=until,
            width=self._width,
            unit_value=self._unit_value,
            slope=self._pair_slope,
            row_slope=self._row_slope,
        )

    def zeros(self) -> Floats:
        """Return an empty table for each cell, shape (cells, FEATURES, WIDE)."""
        return np.zeros((len(self.cells), FEATURES, WIDE))

    def coefficients(self, weight: Floats) -> Floats:
        """Return the cells' tables, given today's value of each coupon's floating part."""
        tables = self.zeros()
        self._transfer(weight, tables, to_coupons=False)
        return tables

    def unit_values(self, moments: Floats) -> Floats:
        """The adjoint of `coefficients`: return sum(coefficient * moment) for each coupon, per unit of weight."""
        by_coupon = np.zeros(len(self.slope))
        self._transfer(by_coupon, moments, to_coupons=True)
        return by_coupon

    def _widths(self, fixings: _Fixings, row: Ints, rates: Rates) -> tuple[Ints, Ints]:
        """Return how many powers each pair needs, of y and of either variable.

        That is WIDE if the first that NARROW omits, exponent^4 / 4!, matters.
        """
        coupon = self._coupon
        tolerance = np.where(fixings.is_on_row, _EXACT_TOLERANCE, _BRIDGED_TOLERANCE)
        largest_exponent = (math.factorial(NARROW) * tolerance) ** (1 / NARROW)
        largest_slope = largest_exponent[coupon] / rates.x_bound(rates.days, _TOLERANCE_DEVIATIONS)[row]
        is_wide_in_y = np.abs(self._pair_slope) > largest_slope
        is_wide = is_wide_in_y | (np.abs(self._row_slope) > largest_slope)
        return np.where(is_wide_in_y, WIDE, NARROW), np.where(is_wide, WIDE, NARROW)

    def _group_into_cells(self, *, row: Ints, step: Ints, until: Ints, row_count: int) -> None:
        """Make one cell of the pairs that have all three rows in common. It is wide if any of them is."""
        age = row - step
        oldest = int(age.max(initial=0))
        shape = (row_count, oldest + 1, oldest + 1)
        keys, self._cell = distinct(np.ravel_multi_index((row, oldest - age, until - step), shape), math.prod(shape))
        cell_row, cell_youth, cell_accrual = np.unravel_index(keys, shape)
        cell_step = cell_row - oldest + cell_youth
        widths = np.full(len(keys), NARROW)
        wide_cells = self._cell[self._width == WIDE]
        widths[wide_cells] = WIDE
        self.cells = np.stack([cell_row, cell_step, cell_step + cell_accrual, widths], axis=1)

    def _transfer(self, by_coupon: Floats, by_cell: Floats, *, to_coupons: bool) -> None:
        _transfer(
            coupons=self._coupon,
            cells=self._cell,
            widths=self._width,
            y_widths=self._y_width,
            unit_values=self._unit_value,
            row_slopes=self._row_slope,
            slopes=self._pair_slope,
            previous_x_weights=self.bridge.x_at_start,
            y_weights=self.bridge.x_at_end,
            step_integral_weights=self.bridge.step_integral,
            by_coupon=by_coupon,
            by_cell=by_cell,
            to_coupons=to_coupons,
        )


def _row_spans(fixing: Ints, *, pay: Ints, days: Ints, cutoffs: Ints) -> _RowSpans:
    """A span runs from the fixing to the last row that counts the payment. Cutoffs need not rise from row to row."""
    first = np.searchsorted(days, fixing)
    lowest_cutoff_ahead = np.minimum.accumulate(cutoffs[::-1])[::-1]
    after_last = np.searchsorted(lowest_cutoff_ahead, pay)
    return _RowSpans(first, np.maximum(after_last - first, 0))


def running_pairs(rates: Rates, fixing: Ints, pay: Ints) -> _Pairs:
    """Return the rows on which each coupon has fixed and still counts, in order of coupon."""
    spans = _row_spans(fixing, pay=pay, days=rates.days, cutoffs=rates.cutoffs)
    coupon, rank = expand(spans.length)
    row = spans.first[coupon] + rank
    is_unpaid = rates.cutoffs[row] < pay[coupon]
    return _Pairs(coupon[is_unpaid], row[is_unpaid])


def _fixings(rates: Rates, *, fixing: Ints, start: Ints, end: Ints, overnight: Bools) -> _Fixings:
    """Write each coupon's log growth up to row j in what the two ends of its step give.

    For a term rate it is (B to the end - B to the start) * x on the fixing day, plus a convexity term. For an overnight
    rate it is the integral of x over the rest of the step. The bridge makes either linear in y, the previous x and the
    step's integral. The main part, slope * y, stays in the exponent, and the bridge terms are what is left.
    """
    place = locate(rates.days, np.minimum(fixing, rates.days[-1]))
    to_start = rates.factor.loading(start - fixing)
    to_end = rates.factor.loading(end - fixing)
    period_loading = to_end - to_start
    convexity = (to_end**2 - to_start**2) * rates.factor.variance(fixing) / 2
    years_left_in_step = (1 - place.share) * place.years
    slope = np.where(overnight, years_left_in_step, period_loading)

    of_overnight_rate = remainder_weights(place)
    of_term_rate = period_loading * np.array(state_weights(place))
    weights = BridgeWeights(*np.where(overnight, of_overnight_rate, of_term_rate))
    return _Fixings(
        step=place.row,
        is_on_row=place.share == 1,
        level=np.where(overnight, 0.0, convexity),
        slope=slope,
        bridge=weights._replace(x_at_end=weights.x_at_end - slope),
    )


@kernel
def _transfer(
    coupons: Ints,
    cells: Ints,
    widths: Ints,
    y_widths: Ints,
    unit_values: Floats,
    row_slopes: Floats,
    slopes: Floats,
    previous_x_weights: Floats,
    y_weights: Floats,
    step_integral_weights: Floats,
    by_coupon: Floats,
    by_cell: Floats,
    to_coupons: bool,
) -> None:
    """Add each pair's table, times its coupon's weight, to its cell; or the reverse, from the cells to the coupons.

    A pair's table is the outer product of `past`, its coefficients by feature, and `present`, those by power of x.
    The first seven arrays are by pair, and the next three by coupon.
    """
    past = np.empty(FEATURES)
    present = np.empty(WIDE)
    for pair in range(len(coupons)):
        coupon = coupons[pair]
        past[0] = 1.0
        present[0] = unit_values[pair]
        for n in range(1, WIDE):
            one_over_n = 1 / n
            past[n] = past[n - 1] * slopes[pair] * one_over_n * (n < y_widths[pair])
            present[n] = -present[n - 1] * row_slopes[pair] * one_over_n * (n < widths[pair])
        past[1] += y_weights[coupon]
        past[PREVIOUS_X] = previous_x_weights[coupon]
        past[STEP_INTEGRAL] = step_integral_weights[coupon]
        table = by_cell[cells[pair]]
        for m in range(FEATURES):
            if past[m] != 0.0:
                for n in range(widths[pair]):
                    if to_coupons:
                        by_coupon[coupon] += past[m] * present[n] * table[m, n]
                    else:
                        table[m, n] += past[m] * present[n] * by_coupon[coupon]
