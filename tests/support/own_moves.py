"""How each trade of `sweeps.products` moves by its own terms, or by a rule's own steps. The properties allow no more.

A linear rates trade needs no entry. Dates are those of the trade when it is written on START.
"""

import itertools
import math
from dataclasses import dataclass, field
from datetime import date

from tests.support.requests import NOTIONAL
from tests.support.sweeps import RATES, dollars_per_euro, share_price

START = date(2026, 10, 31)  # a Saturday at a month's end, so that every rule on dates is at work
RESETS = date(2026, 10, 30), date(2027, 4, 30), date(2027, 10, 29)
EXPIRY = date(2027, 10, 31)
DELIVERY = date(2027, 11, 1)


@dataclass(frozen=True)
class OwnMoves:
    payoffs: dict = field(default_factory=dict)  # euros by date: what it delivers besides a price's cash flows
    time_value: float = 1e-5  # of the notional, lost in a day; a linear trade has only the rounding of its fixings
    volatility: float = 0.008  # of its value over the notional
    add_on_steps: tuple = ()  # the valuation dates on which its add-on steps, as when a part of it ends
    add_on_of_later_start: float = 0.015  # the relative change when it is written one day later


def _equity_swap_return(start, end):
    """The notional grown with dividends reinvested, which on this market is at the interest rate."""
    return NOTIONAL * math.exp(RATES["EUR-ESTR"] * (end - start).days / 365)


_OWN_MOVES = {
    "cross-currency swap": OwnMoves(volatility=0.1),
    "fx forward": OwnMoves(volatility=0.1),
    "fx option": OwnMoves(
        payoffs={EXPIRY: NOTIONAL * (1 - 0.95 * dollars_per_euro(START) / dollars_per_euro(EXPIRY))},
        time_value=2e-4,
        volatility=0.1,
    ),
    # A caplet steps when its rate is set, and when its end comes within a year and changes bucket.
    "cap": OwnMoves(add_on_steps=("2026-05-01", "2026-10-29", "2026-10-30", "2027-04-29"), add_on_of_later_start=0.09),
    "overnight floor": OwnMoves(
        add_on_steps=("2026-05-01", "2026-10-30", "2027-04-30", "2027-10-29"), add_on_of_later_start=0.09
    ),
    "equity option": OwnMoves(payoffs={EXPIRY: 2000 * (share_price(EXPIRY) - 4400)}, time_value=2e-4, volatility=0.2),
    "equity forward": OwnMoves(payoffs={DELIVERY: 2000 * share_price(DELIVERY)}, volatility=0.2),
    "equity swap": OwnMoves(
        payoffs={end: _equity_swap_return(start, end) for start, end in itertools.pairwise(RESETS)}, volatility=0.2
    ),
}


def own_moves(name):
    return _OWN_MOVES.get(name, OwnMoves())
