"""What a supervisory notional counts, and its price in the base currency."""

import itertools
from typing import Any, NamedTuple

import numpy as np

from app.quant.arrays import Floats
from app.quant.curves.market_view import MarketView
from app.quant.products.claims import Asset
from app.quant.simulation.block import PathBlock


class ShareResets(NamedTuple):
    """An equity swap buys its notional's worth of shares anew on each of these days from `as_of`."""

    last_price: float | None  # None until the swap has started
    days: tuple[int, ...]


class Unit(NamedTuple):
    """A currency, or shares. With a rival, whichever of the two amounts is worth more.

    With resets, it is the shares that one unit of the currency bought at the last of them.
    """

    currency: str
    equity: str | None = None
    rival: tuple[str, float] | None = None
    resets: ShareResets | None = None

    def price(self, block: PathBlock, rows: int) -> Any:
        """Return its price in the base currency on the first rows: an array, or 1."""
        fx = block.fx(self.currency)
        price = 1.0 if fx is None else fx[:rows]
        if self.equity is not None:
            price = price * self._local_price(self.equity, block, rows)
        if self.rival is None:
            return price
        return np.maximum(price, self.rival[1] * Unit(self.rival[0]).price(block, rows))

    def price_today(self, market: MarketView) -> float:
        price = market.fx_spot(self.currency)
        if self.equity is not None:
            spot = market.source.equities[self.equity].spot
            price *= spot if self.resets is None else spot / (self.resets.last_price or spot)
        return price if self.rival is None else max(price, self.rival[1] * market.fx_spot(self.rival[0]))

    def _local_price(self, equity: str, block: PathBlock, rows: int) -> Floats:
        spot = block.forward_value(Asset(self.currency, 1.0, equity), 0, rows)
        if self.resets is None:
            return spot
        growth = np.ones_like(spot) if self.resets.last_price is None else spot / self.resets.last_price
        first_rows = np.searchsorted(block.model.timeline.days[:rows], self.resets.days).tolist()
        for day, (first, last) in zip(self.resets.days, itertools.pairwise([*first_rows, rows]), strict=True):
            if first < last:
                growth[first:last] = spot[first:last] / block.share_price_on(equity, day)
        return growth
