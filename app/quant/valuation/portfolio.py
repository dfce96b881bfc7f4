"""A portfolio made ready to be valued on paths."""

from collections.abc import Callable, Iterable, Iterator
from functools import cached_property
from typing import Any, Protocol

import numpy as np

from app.quant.arrays import Floats
from app.quant.products.claims import Caplets, Claim, ExchangeOption, ShareDelivery, SwapOption
from app.quant.products.portfolio import Portfolio
from app.quant.simulation.block import PathBlock
from app.quant.simulation.model import SimulationModel
from app.quant.valuation.assets import ExchangeOptionPricer, SharePricer
from app.quant.valuation.caplets import CapletPricer
from app.quant.valuation.linear import LinearPricer
from app.quant.valuation.swaptions import SwaptionPricer

ClaimPricer = SwaptionPricer | CapletPricer | ExchangeOptionPricer | SharePricer
_MOST_TRADE_ROWS_KEPT = 250_000  # about 400 MB; beyond that, single-trade pricers are rebuilt for each block


class Pricer(Protocol):
    """Anything that can be valued on a block of paths."""

    def values(self, block: PathBlock) -> Floats:
        """Return values in the base currency on the first so many rows; the later ones are zero."""


_PRICER_OF: dict[type, Callable[[Any, SimulationModel], ClaimPricer]] = {
    SwapOption: SwaptionPricer,
    Caplets: CapletPricer,
    ExchangeOption: ExchangeOptionPricer,
    ShareDelivery: SharePricer,
}


def claim_pricer(claim: Claim, model: SimulationModel) -> ClaimPricer:
    """Return the pricer for this kind of claim."""
    return _PRICER_OF[type(claim)](claim, model)


def add_up(parts: Iterable[Floats], shape: tuple[int, int]) -> Floats:
    """Return the sum, of shape (rows, paths), of arrays that each cover the first so many rows."""
    total = np.zeros(shape)
    for part in parts:
        total[: len(part)] += part
    return total


class PortfolioPricer:
    """One pricer for each currency's flows, and one for each claim. Each is built when first needed."""

    def __init__(self, portfolio: Portfolio, model: SimulationModel) -> None:
        self.portfolio = portfolio
        self.model = model

    @cached_property
    def linear(self) -> list[LinearPricer]:
        """The pricer of each currency's flows, netted across trades."""
        return [LinearPricer.of(currency, flows, self.model) for currency, flows in self.portfolio.flows.items()]

    @cached_property
    def claims(self) -> list[ClaimPricer]:
        """The pricer of each claim, in the portfolio's order."""
        return [claim_pricer(claim, self.model) for claim in self.portfolio.claims]

    def pricer_of(self, claim: Claim) -> ClaimPricer:
        """Return the pricer of one of the portfolio's claims."""
        return self._by_claim[claim]

    @cached_property
    def _by_claim(self) -> dict[Claim, ClaimPricer]:
        return dict(zip(self.portfolio.claims, self.claims, strict=True))

    @property
    def pricers(self) -> list[Pricer]:
        """All the pricers, whose values add up to the portfolio's."""
        return [*self.linear, *self.claims]

    def values(self, block: PathBlock) -> Floats:
        """Return the net value in the base currency, shape (rows, paths)."""
        return add_up((pricer.values(block) for pricer in self.pricers), block.shape)

    def trade_values(self, block: PathBlock) -> Iterator[tuple[int, Floats]]:
        """Yield each live trade's position, and its values of shape (rows, paths). This alone costs trades * paths."""
        pricers = self._kept_trade_pricers if self._can_keep_trade_pricers else self._trade_pricers()
        for trade, pricer in pricers:
            yield trade, pricer.values(block)

    def gross_values(self, block: PathBlock) -> Floats:
        """Return the sum of the trades' positive values in the base currency, shape (rows, paths)."""
        positive_parts = (np.maximum(values, 0.0, out=values) for _, values in self.trade_values(block))
        return add_up(positive_parts, block.shape)

    @property
    def _can_keep_trade_pricers(self) -> bool:
        return len(self.portfolio.trades) * len(self.model.timeline.days) <= _MOST_TRADE_ROWS_KEPT

    def _trade_pricers(self) -> Iterator[tuple[int, "PortfolioPricer"]]:
        """Yield each live trade's position, and a pricer of that trade alone."""
        for trade, single in self.portfolio.one_by_one():
            yield trade, PortfolioPricer(single, self.model)

    @cached_property
    def _kept_trade_pricers(self) -> list[tuple[int, "PortfolioPricer"]]:
        return list(self._trade_pricers())
