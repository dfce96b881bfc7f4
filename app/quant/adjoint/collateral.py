"""The adjoint of `collateral/variation.py`: from derivatives by the margin held to those by the values called on.

A balance follows the value of the last call that moved it, where that was beyond a threshold. A minimum transfer amount
also makes it jump, as the transfer crosses the minimum. So a boundary term is added to the pathwise derivative:

    the density of the transfer at the minimum * the change in the figure if the call is made * d transfer

The density is estimated by Epanechnikov's kernel, from the paths in a narrow band about the minimum.

Within a threshold nothing is due, so each call asks for the whole balance back. Those calls are not new draws. The
first of them decides the rest, and a balance that was called from nothing is over the minimum already.
"""

import numpy as np

from app.quant.arrays import Floats, Ints, inline, kernel
from app.quant.collateral.variation import CallRules

_BAND_DEVIATIONS = 0.25  # the band's half-width, in standard deviations of the value's move since the last call
_BAND_SHARE = 0.5  # of the minimum, at most: many paths have no transfer at all, and those must stay outside
_JUST = 1e-9  # of the minimum: so far over it or under it


@inline
def band_weight(distance: float, half_width: float) -> float:
    """Return Epanechnikov's kernel, which integrates to one."""
    share = distance / half_width
    return 0.75 * (1 - share * share) / half_width if abs(share) < 1 else 0.0


@inline
def integrand(uncovered: float, sign: float) -> float:
    """Return max(sign * uncovered, 0) or, for a sign of zero, the uncovered amount's opposite."""
    return max(sign * uncovered, 0.0) if sign else -uncovered


@inline
def _due(value: float, rules: CallRules) -> float:
    return value - min(max(value, -rules.bank_threshold), rules.counterparty_threshold)


@inline
def _follows(value: float, rules: CallRules) -> bool:
    """Return whether the margin due moves with the value."""
    has_no_gap = rules.counterparty_threshold + rules.bank_threshold == 0
    return (value > rules.counterparty_threshold) | (value < -rules.bank_threshold) | has_no_gap


@inline
def _is_made(transfer: float, call: int, rules: CallRules) -> bool:
    """With no minimum, even a call that moves nothing is made: the balance follows the value from then on."""
    is_over = (transfer >= rules.counterparty_minimum) | (transfer <= -rules.bank_minimum)
    return is_over | (call >= rules.closing_call)


@inline
def _after_call(balance: float, value: float, call: int, rules: CallRules) -> float:
    due = _due(value, rules)
    return due if _is_made(due - balance, call, rules) else balance


@inline
def _band_of_return(
    values: Floats, balances: Floats, call_rows: Ints, call: int, rules: CallRules, half_width: float
) -> float:
    """Return the band's half-width on one path, for a call that asks for the whole balance back; 0 if it is no draw.

    Args:
        values, balances: on that path, by row and by call.
    """
    balance = balances[call - 1]
    setting = call - 1  # the call that left this balance
    while setting > 0 and balances[setting - 1] == balance:
        if _due(values[call_rows[setting]], rules) == 0:
            return 0.0  # the same transfer has been refused already
        setting -= 1
    if setting == 0:
        return 0.0  # the opening balance is certain
    if balances[setting - 1] == 0:  # such balances have no density below the minimum that they were called over
        return min(half_width, abs(rules.counterparty_minimum - rules.bank_minimum))
    return half_width


@kernel
def run_calls_backward(
    values: Floats,
    rules: CallRules,
    opening_follows: bool,
    call_rows: Ints,
    last_call: Ints,
    haircut: float,
    band_scale: float,
    uncovered: Floats,
    discount: Floats,
    date_weights: Floats,
    signs: Floats,
    out: Floats,
) -> None:
    """Add each set's derivative by the values, through the margin, to `out`: shape (sets, rows, paths).

    A set is the sum over dates of date weight * discount * `integrand`, with the value at close-out held fixed.

    Args:
        values: shape (rows, paths).
        opening_follows: whether the opening balance is what is due on today's value, and not given.
        band_scale: multiplies the width of the kernel's band.
        uncovered, discount: V - C and the discount factor, shape (dates, paths).
        date_weights, signs: shapes (sets, dates) and (sets,).
    """
    sets, _, paths = out.shape
    calls = last_call[-1] + 1
    balances = np.empty((calls, paths))
    balances[0] = rules.opening_balance
    for call in range(1, calls):
        value = values[call_rows[call]]
        for p in range(paths):
            balances[call, p] = _after_call(balances[call - 1, p], value=value[p], call=call, rules=rules)

    first_dates = np.searchsorted(last_call, np.arange(calls + 1))  # of those that see each call as their last
    by_balance = np.zeros((sets, paths))
    made = np.empty(paths)
    followed = np.empty(paths)
    jump = np.empty(sets)
    for call in range(calls - 1, -1, -1):
        for date in range(first_dates[call], first_dates[call + 1]):
            for number in range(sets):
                sign = signs[number]
                scale = date_weights[number, date] / (1 - haircut) * (-sign if sign else 1.0)
                for p in range(paths):
                    counts = (sign * uncovered[date, p] > 0) | (sign == 0)
                    by_balance[number, p] += scale * discount[date, p] * counts

        row = call_rows[call]
        value = values[row]
        before = balances[max(call - 1, 0)]
        for p in range(paths):
            made[p] = _is_made(_due(value[p], rules) - before[p], call, rules) if call else opening_follows
            followed[p] = made[p] * _follows(value[p], rules)
        for number in range(sets):
            for p in range(paths):
                out[number, row, p] += followed[p] * by_balance[number, p]
                by_balance[number, p] *= 1 - made[p]
        if call == 0 or call >= rules.closing_call or rules.counterparty_minimum + rules.bank_minimum == 0:
            continue

        widest_band = band_scale * _BAND_DEVIATIONS * np.std(value - values[call_rows[call - 1]])
        for side, minimum in ((1.0, rules.counterparty_minimum), (-1.0, rules.bank_minimum)):
            usual_width = min(widest_band, _BAND_SHARE * minimum)
            for p in range(paths):
                due = _due(value[p], rules)
                distance = side * (due - before[p]) - minimum
                half_width = usual_width
                if due == 0 and abs(distance) < half_width:
                    half_width = _band_of_return(
                        values[:, p], balances[:, p], call_rows, call=call, rules=rules, half_width=half_width
                    )
                if abs(distance) >= half_width:
                    continue

                # Follow the balance with and without this call, until the two meet. Where the transfer is a whole
                # balance, a later call may ask for the same amount, so each is put on its own side of the minimum.
                jump[:] = 0.0
                with_call = side * minimum * (1 + _JUST) if before[p] == 0 else due
                without = -side * minimum * (1 - _JUST) if due == 0 else before[p]
                later = call
                while with_call != without:
                    for date in range(first_dates[later], first_dates[later + 1]):
                        if_made = uncovered[date, p] + (balances[later, p] - with_call) / (1 - haircut)
                        if_not = uncovered[date, p] + (balances[later, p] - without) / (1 - haircut)
                        for number in range(sets):
                            change = integrand(if_made, signs[number]) - integrand(if_not, signs[number])
                            jump[number] += date_weights[number, date] * discount[date, p] * change
                    later += 1
                    if later == calls:
                        break
                    with_call = _after_call(with_call, value=values[call_rows[later], p], call=later, rules=rules)
                    without = _after_call(without, value=values[call_rows[later], p], call=later, rules=rules)
                for number in range(sets):
                    by_transfer = side * band_weight(distance, half_width) * jump[number]
                    out[number, row, p] += by_transfer * _follows(value[p], rules)
                    by_balance[number, p] -= by_transfer
