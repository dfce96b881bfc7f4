"""Deferred coupons between their end and their payment, run backwards. They are the pieces of overnight averages.

Take one that begins in the step that ends on row j, with y the x there, and ends in the step that ends on row u.
From row u on its amount is frozen:

    weight * (exp(slope * y) + bridge terms) * growth[u] / growth[j]

It is then worth that times the bond due on its payment day. So all the coupons of one payment day share their rows'
work, and each coupon is met once. As cells they would be met on every row, but those that are alike would share it.
"""

from typing import NamedTuple

import numpy as np

from app.quant.adjoint.block import BlockAdjoint
from app.quant.adjoint.sums import add_product, add_scaled, weigh
from app.quant.arrays import Bools, Floats, Ints, kernel
from app.quant.simulation.model import Rates
from app.quant.valuation.linear import Floaters
from app.quant.valuation.running import RunningCoupons, RunningPairs
from app.quant.vector_math import vector_exp

_ROWS_FOR_A_CELL = 3  # of a payment day's bond, which cost as much as a cell does, or a coupon


class _Coupons(NamedTuple):
    """What the kernel reads: by coupon, in order of payment day and then of end."""

    edges: Ints  # payment day i has the coupons from edges[i] up to edges[i + 1]
    pay: Ints
    pay_row: Ints  # the row after its last
    step: Ints
    until: Ints
    slope: Floats
    bridge: Floats  # the weights of y, of the previous x and of the step's integral, shape (coupons, 3)
    value: Floats  # today


class DeferredAdjoint:
    """The deferred coupons among some floaters, given today's value of each. It takes none if cells cost less."""

    def __init__(self, floaters: Floaters, running: RunningCoupons, rates: Rates, *, floater_values: Floats) -> None:
        self._rates = rates
        pairs = running.pairs
        day = rates.days[pairs.row]
        coupon = pairs.coupon
        self.takes = running.is_deferred[coupon] & (floaters.end[coupon] <= day) & (day < floaters.pay[coupon])
        self.takes &= _costs_less_than_cells(floaters, pairs, self.takes)  # by pair

        first_pairs = np.flatnonzero(self.takes & (pairs.row == pairs.until))
        first_pairs = first_pairs[np.lexsort((pairs.until[first_pairs], floaters.pay[coupon[first_pairs]]))]
        self._floaters = own = coupon[first_pairs]
        pay = floaters.pay[own]
        bridge = running.bridge
        self._coupons = _Coupons(
            edges=np.append(np.flatnonzero(np.diff(pay, prepend=-1)), len(own)),
            pay=pay,
            pay_row=np.searchsorted(rates.days, pay),
            step=pairs.step[first_pairs],
            until=pairs.until[first_pairs],
            slope=pairs.slope[first_pairs],
            bridge=np.column_stack([bridge.x_at_end, bridge.x_at_start, bridge.step_integral])[own],
            value=floater_values[own],
        )
        self._loading = rates.factor.loading(np.arange((pay - floaters.end[own]).max(initial=0) + 1))
        self.rows = int(self._coupons.pay_row.max(initial=0))

    def add(
        self, adjoint: BlockAdjoint, *, values: Floats, by_variance: Floats, slopes: Floats, by_floater: Floats
    ) -> None:
        """Take in a block, and add to the four arrays.

        Args:
            values, by_variance, slopes: the coupons' value, and its derivatives by each row's own variance and x.
            by_floater: each one's weighted sum per unit of its value today.
        """
        rates = self._rates
        currency = rates.factor.key
        block = adjoint.block
        by_coupon = np.empty((len(self._floaters), adjoint.gradient.columns))
        _run_backward(
            self._coupons,
            days=rates.days,
            discount=rates.discount,
            variance=rates.variance,
            loading=self._loading,
            x=block.x(currency),
            integral=block.integral(currency),
            growth=block.bank_account_growth(currency),
            weights=adjoint.local_weights(currency),
            values=values,
            slopes=slopes,
            by_variance=by_variance,
            by_x=adjoint.state_of(f"rates:{currency}"),
            by_integral=adjoint.state_of(f"integral:{currency}"),
            by_coupon=by_coupon,
        )
        by_floater[self._floaters] += by_coupon


def _costs_less_than_cells(floaters: Floaters, pairs: RunningPairs, is_waiting: Bools) -> bool:
    """So it does on a fine grid, where a coupon waits for many rows and few coupons are alike."""
    waiting = RunningPairs(*(column[is_waiting] for column in pairs))
    rows = waiting.row.max(initial=0) + 1
    cells = len(np.unique((waiting.row * rows + waiting.step) * rows + waiting.until))
    bonds = len(np.unique(floaters.pay[waiting.coupon] * rows + waiting.row))
    return bool(np.count_nonzero(waiting.row == waiting.until) + bonds / _ROWS_FOR_A_CELL < cells)


# The lines of one coupon's working array, each by path and per unit of its value today.
_AMOUNT = 0
_GROWN = 1  # growth[u] / growth[j], by which the bridge terms are multiplied
_BY_Y = 2
_WORK_LINES = 3


@kernel
def _run_backward(
    coupons: _Coupons,
    days: Ints,
    discount: Floats,
    variance: Floats,
    loading: Floats,
    x: Floats,
    integral: Floats,
    growth: Floats,
    weights: Floats,
    values: Floats,
    slopes: Floats,
    by_variance: Floats,
    by_x: Floats,
    by_integral: Floats,
    by_coupon: Floats,
) -> None:
    """For each payment day, go back up the rows. A coupon leaves what is owed as its end is passed.

    Args:
        days, discount, variance: by row. `loading` is B by distance in days.
        weights: shape (sets, rows, paths).
        values, slopes, by_variance: get the value, and its derivatives by the row's x and variance.
        by_x, by_integral: get the weighted derivatives by the state on other rows, shape (sets, rows, paths).
        by_coupon: is set to each one's weighted sum per unit of its value today, shape (coupons, columns).
    """
    sets, _, paths = weights.shape
    replicates = by_coupon.shape[1] // sets
    owed = np.empty(paths)
    bond = np.empty(paths)
    by_amount = np.empty((sets, paths))  # weight * bond, over the rows from here to the payment
    for payment in range(len(coupons.edges) - 1):
        first = coupons.edges[payment]
        last = coupons.edges[payment + 1] - 1
        works = np.empty((last + 1 - first, _WORK_LINES, paths))
        owed[:] = 0.0
        by_amount[:] = 0.0
        for coupon in range(first, last + 1):
            work = works[coupon - first]
            _set_work(coupons, coupon, x=x, integral=integral, growth=growth, work=work)
            add_scaled(owed, coupons.value[coupon], work[_AMOUNT])

        for row in range(coupons.pay_row[first] - 1, coupons.until[first] - 1, -1):
            to_pay = loading[coupons.pay[first] - days[row]]
            convexity = -(to_pay**2) / 2
            level = convexity * variance[row] - np.log(discount[row])
            for p in range(paths):
                bond[p] = vector_exp(level - to_pay * x[row, p])
            for p in range(paths):
                value = owed[p] * bond[p]
                values[row, p] += value
                slopes[row, p] -= to_pay * value
                by_variance[row, p] += convexity * value
            for number in range(sets):
                add_product(by_amount[number], weights[number, row], bond)

            while last >= first and coupons.until[last] == row:
                work = works[last - first]
                add_scaled(owed, -coupons.value[last], work[_AMOUNT])
                for number in range(sets):
                    columns = by_coupon[last, number * replicates : (number + 1) * replicates]
                    weigh(by_amount[number], work[_AMOUNT], by_replicate=columns)
                    _add_by_state(
                        coupons, last, by_amount[number], work=work, by_x=by_x[number], by_r=by_integral[number]
                    )
                last -= 1


@kernel
def _set_work(coupons: _Coupons, coupon: int, x: Floats, integral: Floats, growth: Floats, work: Floats) -> None:
    step = coupons.step[coupon]
    start = max(step - 1, 0)
    until = coupons.until[coupon]
    slope = coupons.slope[coupon]
    of_y, of_previous, of_integral = coupons.bridge[coupon]
    amount = work[_AMOUNT]
    grown = work[_GROWN]
    by_y = work[_BY_Y]
    for p in range(len(amount)):
        grown[p] = growth[until, p] / growth[step, p]
    for p in range(len(amount)):
        amount[p] = vector_exp(slope * x[step, p])
    for p in range(len(amount)):
        by_y[p] = grown[p] * (slope * amount[p] + of_y)
    for p in range(len(amount)):
        bridge = of_y * x[step, p] + of_previous * x[start, p] + of_integral * (integral[step, p] - integral[start, p])
        amount[p] = grown[p] * (amount[p] + bridge)


@kernel
def _add_by_state(coupons: _Coupons, coupon: int, by_amount: Floats, work: Floats, by_x: Floats, by_r: Floats) -> None:
    """Add one set's derivatives by x and R at the ends of a coupon's first step, and by R on row u."""
    step = coupons.step[coupon]
    start = max(step - 1, 0)
    until = coupons.until[coupon]
    value = coupons.value[coupon]
    _, of_previous, of_integral = coupons.bridge[coupon]
    for p in range(len(by_amount)):
        by_x[step, p] += value * by_amount[p] * work[_BY_Y, p]
    for p in range(len(by_amount)):
        by_r[until, p] += value * by_amount[p] * work[_AMOUNT, p]
    for p in range(len(by_amount)):
        by_r[step, p] += value * by_amount[p] * (of_integral * work[_GROWN, p] - work[_AMOUNT, p])
    if of_integral != 0.0:
        for p in range(len(by_amount)):
            by_x[start, p] += of_previous * value * by_amount[p] * work[_GROWN, p]
        for p in range(len(by_amount)):
            by_r[start, p] -= of_integral * value * by_amount[p] * work[_GROWN, p]
