"""Event dates: the days on which a trade's value can jump, so that the default grid puts a date on each side.

The payments of linear flows are not listed here. The grid nets those across trades, and finds them itself.
"""

import math
from typing import NamedTuple

import numpy as np

from app.quant.arrays import Floats, Ints
from app.quant.cashflows.flows import Flows
from app.quant.curves.market_view import MarketView

RATE_SURPRISE = 0.005  # a typical gap between a period's interest and its forward, per unit of notional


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
