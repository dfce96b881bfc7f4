"""A portfolio made ready to be valued on paths."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import cached_property, partial
from typing import Any, NamedTuple, Protocol

import numpy as np

from app.quant.arrays import Floats
from app.quant.products.claims import (
    Caplets,
    Claim,
    ExchangeOption,
    LinkedFlows,
    ShareDelivery,
    SwapOption,
    TimingConvexity,
)
from app.quant.products.portfolio import Portfolio
from app.quant.simulation.block import PathBlock
from app.quant.simulation.model import SimulationModel
from app.quant.simulation.timeline import rows_until_paid
from app.quant.valuation.assets import ExchangeOptionPricer, SharePricer
from app.quant.valuation.caplets import CapletPricer
from app.quant.valuation.exchange_group import ExchangeGroup
from app.quant.valuation.linear import LinearPricer
from app.quant.valuation.linked.group import ConvexityGroup, LinkedGroup, LinkedPricer
from app.quant.valuation.swaption_group import SwaptionGroup
from app.quant.valuation.swaptions import SwaptionPricer

ClaimPricer = SwaptionPricer | CapletPricer | ExchangeOptionPricer | SharePricer | LinkedPricer
_MOST_TRADE_ROWS_KEPT = 250_000  # about 400 MB; beyond that, single-trade pricers are rebuilt for each block

_GROUP_SIZE = 80_000  # exercise dates x (rows + flows)
_FEWEST_ROWS_COUNTED = 128


class Pricer(Protocol):
    """Anything that can be valued on a block of paths."""

    def values(self, block: PathBlock) -> Floats:
        """Return values in the base currency on the first so many rows; the later ones are zero."""


_PRICER_OF: dict[type, Callable[[Any, SimulationModel], ClaimPricer]] = {
    SwapOption: SwaptionPricer,
    Caplets: CapletPricer,
    ExchangeOption: ExchangeOptionPricer,
    ShareDelivery: SharePricer,
    LinkedFlows: LinkedPricer,
    TimingConvexity: partial(LinkedPricer, group=ConvexityGroup),
}


def claim_pricer(claim: Claim, model: SimulationModel) -> ClaimPricer:
    """Return the pricer for this kind of claim."""
    return _PRICER_OF[type(claim)](claim, model)


class ClaimGroup(Pricer, Protocol):
    """Claims that are valued together. Their value is the sum of the values that they have alone."""

    @property
    def claims(self) -> Sequence[Claim]: ...

    def values_today(self, block: PathBlock) -> Floats:
        """Return each claim's value in the base currency, given the block whose only row is today: shape (claims,)."""


_GROUP_OF: dict[type, Callable[[Any, SimulationModel], ClaimGroup]] = {
    SwapOption: SwaptionGroup,
    ExchangeOption: ExchangeGroup,
    LinkedFlows: LinkedGroup,
    TimingConvexity: ConvexityGroup,
}


def grouped_claims(claims: Iterable[Claim], model: SimulationModel) -> Iterator[ClaimGroup]:
    """Yield groups of the claims of one kind on the same assets. The kinds that have no group are left out."""
    alike = defaultdict(list)
    for claim in claims:
        if is_grouped(claim):
            assets = tuple((asset.currency, asset.equity) for asset in claim.assets)
            alike[type(claim), assets].append(claim)
    for (kind, _), members in alike.items():
        for group in _in_bounded_groups(members, rows=len(model.timeline.days)):
            yield _GROUP_OF[kind](group, model)


def is_grouped(claim: Claim) -> bool:
    """Return whether `grouped_claims` takes this kind of claim."""
    return type(claim) in _GROUP_OF


def _in_bounded_groups(claims: Iterable[Claim], *, rows: int) -> Iterator[list[Claim]]:
    """Split claims so that the arrays which set up a group, and those of its exercise dates by path, stay small."""
    group: list[Claim] = []
    size = 0
    for claim in claims:
        work = claim.workload
        own_size = max(work.exercise_dates, 1) * (max(rows, _FEWEST_ROWS_COUNTED) + work.underlying_flows)
        if group and size + own_size > _GROUP_SIZE:
            yield group
            group = []
            size = 0
        group.append(claim)
        size += own_size
    yield group


def add_up(parts: Iterable[Floats], shape: tuple[int, int]) -> Floats:
    """Return the sum, of shape (rows, paths), of arrays that each cover the first so many rows."""
    total = np.zeros(shape)
    for part in parts:
        total[: len(part)] += part
    return total


class _UntilBreak(NamedTuple):
    """A claim that ends at a break. If its value is withheld in a margin period, it is settled at close-out."""

    pricer: Pricer
    day: int

    def values(self, block: PathBlock) -> Floats:
        cutoffs = block.model.timeline.cutoffs
        values = self.pricer.values(block)[: rows_until_paid(cutoffs, self.day)]
        return values * (cutoffs[: len(values), None] < self.day)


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

    def until_break(self, pricer: ClaimPricer) -> Pricer:
        """Return one of `claims` with the break of its trade, if that ends it. A claim's own pricer knows of none."""
        day = self.portfolio.break_of(pricer.claim)
        return pricer if day is None else _UntilBreak(pricer, day)

    def pricer_of(self, claim: Claim) -> ClaimPricer:
        """Return the pricer of one of the portfolio's claims."""
        return self._by_claim[claim]

    @cached_property
    def _by_claim(self) -> dict[Claim, ClaimPricer]:
        return dict(zip(self.portfolio.claims, self.claims, strict=True))

    @cached_property
    def groups(self) -> list[ClaimGroup]:
        """The claims of the kinds that are valued together."""
        unbroken = (claim for claim in self.portfolio.claims if self.portfolio.break_of(claim) is None)
        return list(grouped_claims(unbroken, self.model))

    @cached_property
    def claim_groups(self) -> list[Pricer]:
        """Pricers whose values add up to those of `claims`, and take much less time."""
        claims = self.portfolio.claims
        alone = [claim for claim in claims if not is_grouped(claim) or self.portfolio.break_of(claim) is not None]
        return [*self.groups, *(self.until_break(claim_pricer(claim, self.model)) for claim in alone)]

    @property
    def pricers(self) -> list[Pricer]:
        """All the pricers, whose values add up to the portfolio's."""
        return [*self.linear, *self.claim_groups]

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
