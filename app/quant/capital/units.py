"""The price, in the base currency, of what a supervisory notional counts."""

import itertools
from typing import Any

import numpy as np

from app.quant.arrays import Floats
from app.quant.curves.market_view import MarketView
from app.quant.products.claims import Asset
from app.quant.products.supervisory import NotionalUnit
from app.quant.simulation.block import PathBlock


def unit_price(unit: NotionalUnit, block: PathBlock, rows: int) -> Any:
    """Return the price on the first so many rows: shape (rows, paths), or the number 1 for the base currency."""
    fx = block.fx(unit.currency)
    price = 1.0 if fx is None else fx[:rows]
    if unit.equity is not None:
        price = price * _local_price(unit, block, rows)
    if unit.other_leg is None:
        return price
    return np.maximum(price, unit.other_leg.amount * unit_price(NotionalUnit(unit.other_leg.currency), block, rows))


def unit_price_today(unit: NotionalUnit, market: MarketView) -> float:
    price = market.fx_spot(unit.currency)
    if unit.equity is not None:
        spot = market.source.equities[unit.equity].spot
        price *= spot if unit.resets is None else spot / (unit.resets.last_price or spot)
    if unit.other_leg is None:
        return price
    return max(price, unit.other_leg.amount * market.fx_spot(unit.other_leg.currency))


def _local_price(unit: NotionalUnit, block: PathBlock, rows: int) -> Floats:
    """Return the share price in its own currency or, with resets, its growth since the last of them."""
    assert unit.equity is not None
    spot = block.forward_value(Asset(unit.currency, 1.0, unit.equity), 0, rows)
    resets = unit.resets
    if resets is None:
        return spot
    growth = np.ones_like(spot) if resets.last_price is None else spot / resets.last_price
    first_rows = np.searchsorted(block.model.timeline.days[:rows], resets.days).tolist()
    for day, (first, last) in zip(resets.days, itertools.pairwise([*first_rows, rows]), strict=True):
        if first < last:
            growth[first:last] = spot[first:last] / block.share_price_on(unit.equity, day)
    return growth
