"""The adjoint of `valuation/running.py`: coupons that have fixed on the path, and are not yet paid.

With z the x of its row, y that of its step's end, and G the bank account's growth since, a pair is worth

    weight * unit value * (exp(slope * y) + bridge terms) * exp(-row slope * z) * G

A cell here holds pairs whose slopes are close. It takes their common part out of both exponentials exactly, so that
short polynomials are left, whatever the volatility and the coupon's length. For ordinary coupons that part is zero.
Most pairs of overnight coupons need no cell: `accruing.py` takes them, or `deferred.py`.
"""

from typing import NamedTuple

import numpy as np

from app.quant.adjoint.accruing import AccruingAdjoint
from app.quant.adjoint.block import BlockAdjoint
from app.quant.adjoint.cells import BRIDGE_TERMS, MOMENTS, run_cells_backward
from app.quant.adjoint.deferred import DeferredAdjoint
from app.quant.adjoint.gradient import Gradient
from app.quant.adjoint.sums import add_scaled
from app.quant.arrays import Bools, Floats, Ints, kernel
from app.quant.cashflows.flows import Flows
from app.quant.simulation.model import Rates
from app.quant.valuation.linear import Floaters, NettedFlows
from app.quant.valuation.running import RunningPairs

_CHUNK = 128  # cells at a time, so that their moments stay in the processor's cache
_DEVIATIONS = 6.0
_SLOPE_SPACING = 0.5  # of the common parts, times x at so many deviations: no exponent that is left exceeds half of it
_MOST_SPACINGS = 128  # either side of zero, far more than any slope that the model allows


class CouponSums(NamedTuple):
    """Weighted sums over paths, with a last axis of columns."""

    by_floater: Floats  # of each floater over its rows, if it is worth one unit today
    overdue: Floats  # the part of that on rows after its payment day, where it is withheld
    by_row: Floats  # of all that are not overdue, on each of the first rows
    by_variance: Floats  # of their derivative by the variance of x on each row


def pair_convexities(rates: Rates, table: Floaters | Flows, *, coupons: Ints, rows: Ints) -> Floats:
    """Return the derivative of the logarithm of each pair's unit value by the variance of x on its row."""
    day = rates.days[rows]
    to_pay = rates.factor.loading(np.maximum(table.pay[coupons] - day, 0))
    to_end = rates.factor.loading(table.overnight[coupons] * np.maximum(table.end[coupons] - day, 0))
    return (to_end**2 - to_pay**2) / 2


def add_fixing_variances(gradient: Gradient, rates: Rates, table: Floaters | Flows, *, sums: Floats) -> None:
    """A term rate fixes with its day's convexity. `sums` are of each coupon's value as it runs: (coupons, columns)."""
    term_rates = np.flatnonzero(~table.overnight & (table.fixing <= rates.days[-1]))
    fixing = table.fixing[term_rates]
    to_start = rates.factor.loading(table.start[term_rates] - fixing)
    to_end = rates.factor.loading(table.end[term_rates] - fixing)
    gradient.add_variance(rates.factor.name, fixing, ((to_end**2 - to_start**2) / 2)[:, None] * sums[term_rates])


class RunningAdjoint:
    """The running coupons among some netted flows, given today's value of each floater."""

    def __init__(self, netted: NettedFlows, rates: Rates, floater_values: Floats) -> None:
        floaters = netted.floaters
        running = netted.running(rates)
        self._accruing = AccruingAdjoint(floaters, running, rates, floater_values=floater_values)
        pairs = running.pairs
        is_accruing = self._accruing.takes[pairs.coupon] & (pairs.row < self._accruing.end_rows[pairs.coupon])
        self._deferred = DeferredAdjoint(floaters, running, rates, floater_values=floater_values)
        needs_a_cell = ~is_accruing & ~self._deferred.takes
        pairs = RunningPairs(*(column[needs_a_cell] for column in pairs))
        self._currency = rates.factor.key
        self._floater_values = floater_values

        spacing = _SLOPE_SPACING / rates.x_bound(rates.days, _DEVIATIONS)
        spacings = np.stack([spacing[pairs.step], spacing[pairs.row]])  # for y and for z
        slopes = np.stack([pairs.slope, pairs.row_slope])
        multiples = np.clip(np.rint(slopes / spacings), -_MOST_SPACINGS, _MOST_SPACINGS).astype(np.int64)
        common = multiples * spacings
        shape = 3 * [len(rates.days)] + 2 * [2 * _MOST_SPACINGS + 1]
        keys = np.ravel_multi_index((pairs.row, pairs.step, pairs.until, *(multiples + _MOST_SPACINGS)), shape)
        order = np.argsort(keys, kind="stable")
        edges = np.flatnonzero(np.diff(keys[order], prepend=-1))
        first_pairs = order[edges]
        self._cells = np.stack([pairs.row[first_pairs], pairs.step[first_pairs], pairs.until[first_pairs]], axis=1)
        self._common_slopes = common[:, first_pairs].T.copy()
        self._pair_edges = np.append(edges, len(order))
        bridge = running.bridge
        self._bridge = np.stack([bridge.x_at_end, bridge.x_at_start, bridge.step_integral], axis=1)  # by floater

        # From here on, arrays are by pair, in order of cell.
        self._floater = pairs.coupon[order]
        self._unit_value = pairs.unit_value[order]
        self._slopes = (slopes - common)[:, order].T.copy()
        self._is_overdue = floaters.pay[self._floater] <= rates.days[pairs.row[order]]
        self._convexity = pair_convexities(rates, floaters, coupons=self._floater, rows=pairs.row[order])
        self._rows = netted.rows
        self._sums: CouponSums | None = None

    def add(self, adjoint: BlockAdjoint, *, values: Floats, slopes: Floats) -> None:
        """Take in a block. The coupons' values, and their derivatives by each row's own x, are added to the two."""
        currency = self._currency
        block = adjoint.block
        columns = adjoint.gradient.columns
        if self._sums is None:
            self._sums = CouponSums(
                *np.zeros((2, len(self._floater_values), columns)), *np.zeros((2, self._rows, columns))
            )
        integral_slopes = np.zeros(slopes.shape)
        rows = max(self._accruing.rows, self._deferred.rows)
        overnight_values, by_variance = np.zeros((2, rows, block.shape[1]))
        self._accruing.add(adjoint, values=overnight_values, by_variance=by_variance, slopes=slopes)
        integral_slopes[:rows] = overnight_values  # what accrues grows with the bank account
        self._deferred.add(
            adjoint, values=overnight_values, by_variance=by_variance, slopes=slopes, by_floater=self._sums.by_floater
        )
        values[:rows] += overnight_values
        self._sums.by_row[:rows] += adjoint.sums(overnight_values, currency=currency)
        self._sums.by_variance[:rows] += adjoint.sums(by_variance, currency=currency)
        for first in range(0, len(self._cells), _CHUNK):
            cells = self._cells[first : first + _CHUNK]
            pair_edges = self._pair_edges[first : first + _CHUNK + 1]
            main, bridge = _polynomials(
                pair_edges,
                floaters=self._floater,
                floater_values=self._floater_values,
                unit_values=self._unit_value,
                slopes=self._slopes,
                bridge_weights=self._bridge,
            )
            moments = np.empty((len(cells), MOMENTS, columns))
            run_cells_backward(
                cells,
                common_slopes=self._common_slopes[first : first + _CHUNK],
                main=main,
                bridge=bridge,
                x=block.x(currency),
                integral=block.integral(currency),
                growth=block.bank_account_growth(currency),
                weights=adjoint.local_weights(currency),
                values=values,
                slopes=slopes,
                integral_slopes=integral_slopes,
                by_x=adjoint.state_of(f"rates:{currency}"),
                by_integral=adjoint.state_of(f"integral:{currency}"),
                moments=moments,
            )
            self._add_to_pairs(cells, pair_edges, moments)
        adjoint.add_slope(f"integral:{currency}", block.in_base(currency, integral_slopes))

    def take_sums(self) -> CouponSums:
        """Return the sums over the blocks since the last call."""
        sums = self._sums
        assert sums is not None
        self._sums = None
        self._accruing.add_by_floater(sums.by_floater)
        return sums

    def _add_to_pairs(self, cells: Ints, pair_edges: Ints, moments: Floats) -> None:
        assert self._sums is not None
        _add_to_pairs(
            cells,
            pair_edges=pair_edges,
            moments=moments,
            floaters=self._floater,
            floater_values=self._floater_values,
            unit_values=self._unit_value,
            slopes=self._slopes,
            bridge_weights=self._bridge,
            convexities=self._convexity,
            is_overdue=self._is_overdue,
            by_floater=self._sums.by_floater,
            overdue=self._sums.overdue,
            by_row=self._sums.by_row,
            by_variance=self._sums.by_variance,
        )


@kernel
def _polynomials(
    pair_edges: Ints,
    floaters: Ints,
    floater_values: Floats,
    unit_values: Floats,
    slopes: Floats,
    bridge_weights: Floats,
) -> tuple[Floats, Floats]:
    """Return the `main` and `bridge` tables of `run_cells_backward`. Cell i has the pairs from pair_edges[i] on."""
    main = np.zeros((len(pair_edges) - 1, 4, 4))
    bridge = np.zeros((len(pair_edges) - 1, BRIDGE_TERMS, 4))
    for cell in range(len(main)):
        for pair in range(pair_edges[cell], pair_edges[cell + 1]):
            of_z = floater_values[floaters[pair]] * unit_values[pair]
            for n in range(4):
                for term in range(BRIDGE_TERMS):
                    bridge[cell, term, n] += of_z * bridge_weights[floaters[pair], term]
                of_both = of_z
                for m in range(4 - n):
                    main[cell, m, n] += of_both
                    of_both *= slopes[pair, 0] / (m + 1)
                of_z *= -slopes[pair, 1] / (n + 1)
    return main, bridge


@kernel
def _add_to_pairs(
    cells: Ints,
    pair_edges: Ints,
    moments: Floats,
    floaters: Ints,
    floater_values: Floats,
    unit_values: Floats,
    slopes: Floats,
    bridge_weights: Floats,
    convexities: Floats,
    is_overdue: Bools,
    by_floater: Floats,
    overdue: Floats,
    by_row: Floats,
    by_variance: Floats,
) -> None:
    """Take each pair's weighted sum from its cell's moments, and add it to the fields of `CouponSums`."""
    columns = moments.shape[2]
    sums = np.empty(columns)
    for cell in range(len(cells)):
        m = moments[cell]
        row = cells[cell, 0]
        for pair in range(pair_edges[cell], pair_edges[cell + 1]):
            a = slopes[pair, 0]
            b = -slopes[pair, 1]
            of_y, of_previous, of_integral = bridge_weights[floaters[pair]]
            unit_value = unit_values[pair]
            for k in range(columns):
                main = m[0, k] + a * (m[1, k] + a / 2 * m[3, k] + b * m[4, k]) + b * (m[2, k] + b / 2 * m[5, k])
                bridge = of_y * (m[6, k] + b * m[7, k]) + of_previous * (m[8, k] + b * m[9, k])
                sums[k] = unit_value * (main + bridge + of_integral * (m[10, k] + b * m[11, k]))
            floater = floaters[pair]
            value = floater_values[floater]
            add_scaled(by_floater[floater], 1.0, sums)
            add_scaled(by_variance[row], value * convexities[pair], sums)
            if is_overdue[pair]:
                add_scaled(overdue[floater], 1.0, sums)
            else:
                add_scaled(by_row[row], value, sums)
