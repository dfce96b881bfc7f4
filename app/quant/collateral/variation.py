"""The variation margin held on each path: Saito (2016) eq. (3) to (7).

With V the netting set's value on the day of a call, the margin due is the part of V beyond either threshold:

    due = max(V - the counterparty's threshold, 0) - max(-V - the bank's threshold, 0)

The balance moves to it only if the transfer is over the payer's minimum transfer amount (eq. 3, 4). The shortcut adds
that amount to the threshold instead (eq. 5). At close-out the balance is that of the last call that was met, a margin
period of risk earlier (eq. 7). Amounts are in the base currency, and positive if the bank holds them.
"""

from typing import NamedTuple

import numpy as np

from app.quant.arrays import Floats, Ints, kernel
from app.quant.simulation.timeline import BySide, Timeline, transfer_minimums
from app.schemas.netting import Csa


def thresholds(csa: Csa) -> BySide:
    """Return how much each side may owe before it posts; infinite for a side that never does."""
    return BySide(
        counterparty=np.inf if csa.threshold_counterparty == "never" else csa.threshold_counterparty,
        bank=np.inf if csa.threshold_bank == "never" else csa.threshold_bank,
    )


class CallRules(NamedTuple):
    """A CSA as the calls apply it. Amounts are in the base currency."""

    closing_call: int  # the first that returns everything
    opening_balance: float
    counterparty_threshold: float
    bank_threshold: float
    counterparty_minimum: float
    bank_minimum: float


def call_rules(value_today: float, csa: Csa, timeline: Timeline, last_day: int) -> CallRules:
    """Return the rules for a netting set with this value, whose last flow is on `last_day`."""
    threshold = thresholds(csa)
    minimum = transfer_minimums(csa)
    if csa.minimum_transfer_method == "shortcut":
        threshold = BySide(
            counterparty=threshold.counterparty + minimum.counterparty, bank=threshold.bank + minimum.bank
        )
        minimum = BySide(counterparty=0.0, bank=0.0)

    opening_balance = csa.collateral_balance
    if opening_balance is None:
        unsecured = min(max(value_today, -threshold.bank), threshold.counterparty)
        opening_balance = value_today - unsecured

    call_days = timeline.days[timeline.call_rows]
    return CallRules(
        closing_call=max(int(np.searchsorted(call_days, last_day)), 1),
        opening_balance=float(opening_balance),
        counterparty_threshold=float(threshold.counterparty),
        bank_threshold=float(threshold.bank),
        counterparty_minimum=float(minimum.counterparty),
        bank_minimum=float(minimum.bank),
    )


def variation_margin(values: Floats, csa: Csa, timeline: Timeline, last_day: int) -> Floats:
    """Return the margin held (negative: posted) at close-out, after its haircut: shape (dates, paths).

    Args:
        values: the netting set's, shape (rows, paths).
        last_day: of its last flow. The first call from then on returns everything, however little.
    """
    rules = call_rules(float(values[0, 0]), csa=csa, timeline=timeline, last_day=last_day)
    margin = np.empty((len(timeline.last_call), values.shape[1]))
    _make_calls(values, call_rows=timeline.call_rows, last_call=timeline.last_call, out=margin, **rules._asdict())
    return margin


def independent_amount(csa: Csa, timeline: Timeline, last_day: int) -> Floats:
    """Return the independent amount held, shape (dates, 1). It is returned at the first call from `last_day` on."""
    last_call_days = timeline.days[timeline.last_call_rows]
    return np.where(last_call_days < last_day, csa.independent_amount, 0.0)[:, None]


@kernel
def _make_calls(
    values: Floats,
    call_rows: Ints,
    last_call: Ints,
    closing_call: int,
    opening_balance: float,
    counterparty_threshold: float,
    bank_threshold: float,
    counterparty_minimum: float,
    bank_minimum: float,
    out: Floats,
) -> None:
    """Go through the calls in order, and copy the balance to `out` at the last one that each date sees met.

    Call 0 is the opening balance. The test of a call uses `|`, not `or`, so that the loop over paths has no branch.
    """
    balance = np.full(values.shape[1], opening_balance)
    call = 0
    for date in range(len(last_call)):
        while call < last_call[date]:
            call += 1
            value = values[call_rows[call]]
            for p in range(len(balance)):
                due = value[p] - min(max(value[p], -bank_threshold), counterparty_threshold)
                transfer = due - balance[p]
                is_made = (transfer > counterparty_minimum) | (transfer < -bank_minimum) | (call >= closing_call)
                balance[p] = due if is_made else balance[p]
        held = out[date]
        for p in range(len(balance)):
            held[p] = balance[p]
