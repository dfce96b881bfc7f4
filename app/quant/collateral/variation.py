"""The variation margin held on each path: Saito (2016) eq. (3) to (7)."""

import numpy as np

from app.quant.arrays import Floats, Ints, kernel
from app.quant.simulation.timeline import Timeline, transfer_minimums
from app.schemas.netting import Csa


def thresholds(csa: Csa) -> tuple[float, float]:
    """Return the counterparty's threshold and the bank's; infinite for a side that never posts."""
    theirs, ours = (np.inf if each == "never" else each for each in (csa.threshold_counterparty, csa.threshold_bank))
    return theirs, ours


def variation_margin(values: Floats, csa: Csa, timeline: Timeline, last_day: int) -> Floats:
    """Return the margin held (negative: posted) at close-out on each exposure date, after its haircut.

    Args:
        values: the netting set's, shape (rows, paths).
        last_day: of its last flow. The first call from then on returns everything, however little.
    """
    theirs, ours = thresholds(csa)
    minimums = transfer_minimums(csa)
    if csa.minimum_transfer_method == "shortcut":
        theirs = theirs + minimums[0]
        ours = ours + minimums[1]
        minimums = (0.0, 0.0)
    today = float(values[0, 0])
    opening = today - min(max(today, -ours), theirs) if csa.collateral_balance is None else csa.collateral_balance
    closing = max(int(np.searchsorted(timeline.days[timeline.call_rows], last_day)), 1)
    out = np.empty((len(timeline.last_call), values.shape[1]))
    _make_calls(
        values,
        call_rows=timeline.call_rows,
        last_call=timeline.last_call,
        closing=closing,
        opening=opening,
        theirs=theirs,
        ours=ours,
        their_minimum=minimums[0],
        our_minimum=minimums[1],
        out=out,
    )
    return out


def independent_amount(csa: Csa, timeline: Timeline, last_day: int) -> Floats:
    """Return the independent amount held on each exposure date, as a column. It goes back with the last margin."""
    called = timeline.days[timeline.last_call_rows]
    return np.where(called < last_day, csa.independent_amount, 0.0)[:, None]


@kernel
def _make_calls(
    values: Floats,
    call_rows: Ints,
    last_call: Ints,
    closing: int,
    opening: float,
    theirs: float,
    ours: float,
    their_minimum: float,
    our_minimum: float,
    out: Floats,
) -> None:
    balance = np.full(values.shape[1], opening)
    call = 0
    for date in range(len(last_call)):
        while call < last_call[date]:
            call += 1
            value = values[call_rows[call]]
            for p in range(len(balance)):
                due = value[p] - min(max(value[p], -ours), theirs)
                change = due - balance[p]
                balance[p] = (
                    due if (change > their_minimum) | (change < -our_minimum) | (call >= closing) else balance[p]
                )
        held = out[date]
        for p in range(len(balance)):
            held[p] = balance[p]
