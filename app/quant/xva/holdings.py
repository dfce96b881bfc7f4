"""Portfolios, and sums of them, as the assessment sees them."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from app.quant.arrays import Floats
from app.quant.capital.groups import PositionGroups, position_groups
from app.quant.capital.notionals import Notionals
from app.quant.margin.on_paths import PathMargin
from app.quant.margin.sensitivities import sensitivities
from app.quant.products.portfolio import Portfolio
from app.quant.simulation.block import PathBlock
from app.quant.valuation.portfolio import PortfolioPricer
from app.quant.xva.position import Holdings, Values, World
from app.quant.xva.terms import XvaTerms


class BookHoldings:
    """A portfolio. Its values are kept for the blocks whose paths are."""

    def __init__(self, portfolio: Portfolio, world: World, terms: XvaTerms) -> None:
        self.world = world
        self.terms = terms
        self.last_day = portfolio.last_day
        self.book = PortfolioPricer(portfolio, world.model)
        self.kept: dict[int, Values] = {}

    @cached_property
    def margin(self) -> PathMargin:
        method = self.terms.initial_margin
        simm = self.terms.simm
        assert method is not None and simm is not None
        return PathMargin(
            sensitivities(self.book, self.world.par_rates, include_principal=method.include_principal), simm
        )

    @cached_property
    def groups(self) -> PositionGroups:
        return position_groups(self.book)

    @cached_property
    def notionals(self) -> Notionals:
        return Notionals.of(self.groups, self.world.model)

    def values(self, number: int, block: PathBlock) -> Values:
        if (values := self.kept.get(number)) is None:
            at_default = None
            if self.world.has_jumps:
                at_default = (self.book.values if self.terms.netting else self.book.gross_values)(
                    self.world.at_default(block)
                )
            gross = self.book.gross_values(block) if self.terms.needs_gross_values else None
            values = Values(self._net(number, block), gross, at_default)
            if self.terms.has_schedule_margin:
                values = self._with_margined_values(values, block)
            if number < self.world.kept_blocks:
                self.kept[number] = values
        return values

    def _net(self, number: int, block: PathBlock) -> Floats:
        return self.book.values(block)

    def _with_margined_values(self, values: Values, block: PathBlock) -> Values:
        assert values.gross is not None
        if self._exempt is None:
            return replace(values, margined_net=values.net, margined_gross=values.gross)
        return replace(
            values,
            margined_net=values.net - self._exempt.values(block),
            margined_gross=values.gross - self._exempt.gross_values(block),
        )

    @cached_property
    def _exempt(self) -> PortfolioPricer | None:
        """The trades that are not subject to initial margin, if there are any."""
        method = self.terms.initial_margin
        assert method is not None
        is_exempt = self.book.portfolio.exempt_from_margin(include_principal=method.include_principal)
        return PortfolioPricer(self.book.portfolio.subset(is_exempt), self.world.model) if is_exempt.any() else None

    def singles(self, block: PathBlock) -> Iterator[tuple[Floats, Notionals]]:
        return ((values, self._single_notionals[trade]) for trade, values in self.book.trade_values(block))

    @cached_property
    def _single_notionals(self) -> dict[int, Notionals]:
        by_trade: dict[int, PositionGroups] = defaultdict(dict)
        for group, positions in self.groups.items():
            for position in positions:
                by_trade[position.trade].setdefault(group, []).append(position)
        return defaultdict(
            lambda: Notionals.of({}, self.world.model),
            {trade: Notionals.of(items, self.world.model) for trade, items in by_trade.items()},
        )


class Together:
    """Two holdings in one netting set."""

    def __init__(self, first: Holdings, second: Holdings) -> None:
        self._first = first
        self._second = second
        self.world = first.world
        self.last_day = max(first.last_day, second.last_day)

    @cached_property
    def margin(self) -> PathMargin:
        return self._first.margin.plus(self._second.margin)

    @cached_property
    def notionals(self) -> Notionals:
        return self._first.notionals + self._second.notionals

    def values(self, number: int, block: PathBlock) -> Values:
        return self._first.values(number, block).plus(self._second.values(number, block))

    def singles(self, block: PathBlock) -> Iterator[tuple[Floats, Notionals]]:
        yield from self._first.singles(block)
        yield from self._second.singles(block)


@dataclass(frozen=True, eq=False)
class Repriced:
    """One swap with its fixed rate moved. It is linear in that rate, so nothing is valued again."""

    swap: BookHoldings
    annuity: BookHoldings
    change: float

    @property
    def world(self) -> World:
        return self.swap.world

    @property
    def last_day(self) -> int:
        return self.swap.last_day

    @cached_property
    def margin(self) -> PathMargin:
        return self.swap.margin.plus(self.annuity.margin, self.change)

    @property
    def notionals(self) -> Notionals:
        return self.swap.notionals

    def values(self, number: int, block: PathBlock) -> Values:
        net = self.annuity.values(number, block).net * self.change
        net += self.swap.values(number, block).net
        at_default = self._value(self.world.at_default(block)) if self.world.has_jumps else None
        if at_default is not None and not self.swap.terms.netting:
            at_default = np.maximum(at_default, 0.0)
        gross = np.maximum(net, 0.0) if self.swap.terms.needs_gross_values else None
        if self.swap.terms.has_schedule_margin:  # no swap is exempt from it
            return Values(net, gross, at_default, margined_net=net, margined_gross=gross)
        return Values(net, gross, at_default)

    def singles(self, block: PathBlock) -> Iterator[tuple[Floats, Notionals]]:
        yield self._value(block), self.notionals

    def _value(self, block: PathBlock) -> Floats:
        return self.swap.book.values(block) + self.change * self.annuity.book.values(block)
