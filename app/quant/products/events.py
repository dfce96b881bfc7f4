"""Event dates: the days on which a trade's value can jump, so that the default grid puts a date on each side.

The payments of linear flows are not listed here. The grid nets those across trades, and finds them itself.
"""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from app.quant.arrays import Floats, Ints
from app.quant.cashflows.flows import Flows
from app.quant.curves.market_view import MarketView
from app.quant.products.claims import Caplets, Claim, LinkedFlows, SwapOption, TimingConvexity

RATE_SURPRISE = 0.005  # a typical gap between a period's interest and its forward, per unit of notional
_EXERCISE_JUMP = 1 / 50  # roughly, as a share of the largest known part of a coupon, which is about the notional
_BREAK_JUMP = 1 / 20  # likewise
_FX_SURPRISE = 0.05  # a typical move of an FX rate from one reset to the next


class Jumps(NamedTuple):
    """Days from `as_of` on which the value jumps by about `size`, in `currency`."""

    currency: str
    days: Ints
    size: float = math.inf  # unknown, which puts these days before any payment

    def sizes(self, market: MarketView) -> Floats:
        """Return a rough size of each day's jump, in the base currency."""
        return np.full(len(self.days), market.fx_spot(self.currency) * self.size)


class ContingentPayments(NamedTuple):
    """Flows that are paid on some paths and not on others. Each counts for half."""

    currency: str
    flows: Flows

    @property
    def days(self) -> Ints:
        return self.flows.pay

    def sizes(self, market: MarketView) -> Floats:
        """Return a rough size of each day's jump, in the base currency."""
        amounts = np.abs(market.amounts(self.flows)) + RATE_SURPRISE * np.abs(self.flows.scale)
        return market.fx_spot(self.currency) * amounts / 2


EventDates = Jumps | ContingentPayments


def events_of(claim: Claim) -> Iterator[EventDates]:
    """Yield the days on which a claim pays or is exercised. Breaks are left to the portfolio."""
    if isinstance(claim, SwapOption):
        if claim.physical:
            yield ContingentPayments(claim.currency, claim.flows)
        size = _EXERCISE_JUMP * np.abs(claim.flows.known).max()
        yield Jumps(claim.currency, claim.exercise_days + claim.settlement_lag, size)
    elif isinstance(claim, Caplets):
        yield ContingentPayments(claim.currency, claim.flows)
    elif isinstance(claim, LinkedFlows):
        yield from _linked_payments(claim)
    else:
        yield Jumps(claim.assets[0].currency, np.array([claim.last_day]))


def _linked_payments(claim: LinkedFlows) -> Iterator[Jumps]:
    """A notional that resets is repaid and lent again on one day, and the two differ by the move in the FX rate."""
    if isinstance(claim, TimingConvexity):
        return
    flows = claim.flows
    size = np.maximum(np.abs(flows.known), np.abs(flows.scale)).max()
    if claim.fx is None:
        yield Jumps(claim.currency, np.unique(flows.pay), size)
    else:
        yield Jumps(claim.fx.currency, np.unique(flows.pay), size * (_FX_SURPRISE if len(flows.pay) > 1 else 1.0))


def break_jump(claims: Sequence[Claim], day: int) -> Jumps:
    """Return the payment of a trade's value at its break, given the claims that go on beyond it."""
    sizes = [np.abs([flows.known, flows.scale]).max() for claim in claims for flows in claim.flow_tables]
    return Jumps(claims[0].assets[0].currency, np.array([day]), _BREAK_JUMP * max(sizes, default=math.inf))


def until_break(events: EventDates, day: int) -> EventDates:
    """Return those of some events that come before a break."""
    if isinstance(events, Jumps):
        return events._replace(days=events.days[events.days < day])
    return events._replace(flows=events.flows.select(events.flows.pay < day))
