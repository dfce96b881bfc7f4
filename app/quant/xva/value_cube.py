"""Value: what a netting set is worth on every row and path, before collateral.

ORE's cube has a value for each trade, date and path. Ours has the trades already netted, and gives one block of paths
at a time. That is why the cost grows with trades plus paths, and not with their product.
"""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, Protocol
from weakref import WeakKeyDictionary

from app.quant.arrays import Floats
from app.quant.capital.groups import PositionGroups, position_groups
from app.quant.capital.notionals import Notionals
from app.quant.margin.on_paths import SimmOnPaths
from app.quant.margin.sensitivities import portfolio_sensitivities
from app.quant.products.portfolio import Portfolio
from app.quant.simulation.block import PathBlock
from app.quant.valuation.portfolio import PortfolioPricer
from app.quant.xva.by_measure import ByMeasure
from app.quant.xva.scenario_paths import ScenarioPaths
from app.quant.xva.terms import XvaTerms


@dataclass(frozen=True, eq=False)
class Values:
    """Undiscounted, in the base currency, shape (rows, paths). All but `net` are there only if the terms need them."""

    net: Floats
    gross: Floats | None = None  # the sum of the trades' positive values
    at_default: Floats | None = None  # the net value, or without netting the gross, after an FX jump
    margined_net: Floats | None = None  # for the margin schedule: of the trades that are subject to it
    margined_gross: Floats | None = None


class SingleTrade(NamedTuple):
    """A trade as a netting set of its own."""

    value: Floats  # shape (rows, paths)
    notionals: Notionals


class ValueCube(Protocol):
    """Some trades on one measure's paths: their values, and what initial margin and capital need besides."""

    @property
    def paths(self) -> ScenarioPaths: ...

    @property
    def last_day(self) -> int:
        """The day of the last payment, from `as_of`."""

    @property
    def simm(self) -> SimmOnPaths: ...

    @property
    def notionals(self) -> Notionals: ...

    def values(self, block: PathBlock) -> Values:
        """Return the values on a block of `paths`. They may be kept, and so must not be changed."""

    def single_trades(self, block: PathBlock) -> Iterator[SingleTrade]:
        """Yield each live trade, for capital without netting."""


def value(portfolio: Portfolio, paths: ByMeasure[ScenarioPaths], terms: XvaTerms) -> ByMeasure["PortfolioCube"]:
    """Return the portfolio's value cube under each measure."""
    return paths.map(lambda each: PortfolioCube(portfolio, each, terms))


class PortfolioCube:
    """The value cube of a portfolio. Its values on a block last as long as the block does."""

    def __init__(self, portfolio: Portfolio, paths: ScenarioPaths, terms: XvaTerms) -> None:
        self.portfolio = portfolio
        self.paths = paths
        self.terms = terms
        self.last_day = portfolio.last_day
        self.pricer = PortfolioPricer(portfolio, paths.model)
        self.kept: dict[int, Values] = {}  # by block
        self._in_use: WeakKeyDictionary[PathBlock, Values] = WeakKeyDictionary()  # on the other blocks
        self._least_blocks_kept = 0

    @cached_property
    def simm(self) -> SimmOnPaths:
        method = self.terms.initial_margin
        assert method is not None and self.terms.simm is not None
        par_rates = self.paths.par_rates
        sensitivities = portfolio_sensitivities(self.pricer, par_rates, include_principal=method.include_principal)
        return SimmOnPaths(sensitivities, self.terms.simm)

    @cached_property
    def groups(self) -> PositionGroups:
        return position_groups(self.pricer)

    @cached_property
    def notionals(self) -> Notionals:
        return Notionals.of(self.groups, self.paths.model)

    @cached_property
    def exempt_pricer(self) -> PortfolioPricer | None:
        """The pricer of the trades that are not subject to initial margin, if there are any."""
        method = self.terms.initial_margin
        assert method is not None
        is_exempt = self.portfolio.exempt_from_margin(include_principal=method.include_principal)
        return PortfolioPricer(self.portfolio.subset(is_exempt), self.paths.model) if is_exempt.any() else None

    def values(self, block: PathBlock) -> Values:
        number = self.paths.number_of(block)
        values = self.kept.get(number) or self._in_use.get(block) or self._new_values(block)
        if self.paths.keeps(number) or number < self._least_blocks_kept:
            self.kept[number] = values
        else:
            self._in_use[block] = values
        return values

    def keep_values(self, net_bytes: int) -> None:
        """Keep the values on as many of the first blocks as fit, though their paths may have to be drawn again."""
        numbers_a_block = len(self.paths.model.timeline.days) * self.paths.generator.simulator.block_size
        self._least_blocks_kept = net_bytes // (8 * numbers_a_block)

    def single_trades(self, block: PathBlock) -> Iterator[SingleTrade]:
        for trade, values in self.pricer.trade_values(block):
            yield SingleTrade(values, self._notionals_by_trade[trade])

    def adopt(self, same: ValueCube, blocks: int) -> None:
        """Take what another cube of the same trades knows, on the first so many blocks, and so value nothing."""
        for number in filter(self.paths.keeps, range(blocks)):
            self.kept[number] = same.values(self.paths.block(number))
        if self.terms.simm is not None:
            self.simm = same.simm
        if self.terms.capital is not None or self.terms.has_schedule_margin:
            self.notionals = same.notionals

    def _new_values(self, block: PathBlock) -> Values:
        at_default = None
        if self.paths.has_jumps:
            jumped = self.paths.at_default(block)
            at_default = self.pricer.values(jumped) if self.terms.netting else self.pricer.gross_values(jumped)
        gross = self.pricer.gross_values(block) if self.terms.needs_gross_values else None
        values = Values(self._net_values(block), gross, at_default)
        return self._with_margined_values(values, block) if self.terms.has_schedule_margin else values

    def _net_values(self, block: PathBlock) -> Floats:
        return self.pricer.values(block)

    def _with_margined_values(self, values: Values, block: PathBlock) -> Values:
        assert values.gross is not None
        if self.exempt_pricer is None:
            return replace(values, margined_net=values.net, margined_gross=values.gross)
        return replace(
            values,
            margined_net=values.net - self.exempt_pricer.values(block),
            margined_gross=values.gross - self.exempt_pricer.gross_values(block),
        )

    @cached_property
    def _notionals_by_trade(self) -> dict[int, Notionals]:
        by_trade: dict[int, PositionGroups] = defaultdict(dict)
        for group, positions in self.groups.items():
            for position in positions:
                by_trade[position.trade].setdefault(group, []).append(position)
        return {trade: Notionals.of(groups, self.paths.model) for trade, groups in by_trade.items()}
