"""A netting set's paths and values until a deal ends, which is all that a quote reads of them.

A ten-year swap in one currency needs a small part of the numbers of a 30-year book in three. So where the whole paths
are too many to keep, that part of them can be kept instead.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from app.quant.arrays import Floats
from app.quant.capital.notionals import Notionals
from app.quant.margin.on_paths import SimmOnPaths
from app.quant.margin.par_rates import ParRates
from app.quant.products.portfolio import Portfolio
from app.quant.simulation.block import PathBlock
from app.quant.simulation.model import SimulationModel
from app.quant.simulation.timeline import has_memory
from app.quant.xva.by_measure import ByMeasure
from app.quant.xva.scenario_paths import ScenarioPaths
from app.quant.xva.value_cube import PortfolioCube, SingleTrade, Values

_DATES_TO_FORGET = 4  # under a minimum transfer amount, for the two balances to meet again on every path
_KEPT_DATES_STEP = 16  # what is kept ends on a multiple of this, so that deals of about one length share it
_KEPT_VALUE_BYTES = 100_000_000  # of each cube of the deal, from one pass to the next


class Reach(NamedTuple):
    """What a quote reads of the paths."""

    dates: int  # the first so many exposure dates
    variables: tuple[str, ...]
    bank_accounts: tuple[str, ...]  # by currency, like the next
    fx_rates: tuple[str, ...]

    def to_keep(self, model: SimulationModel) -> "Reach":
        rounded_up = -(-self.dates // _KEPT_DATES_STEP) * _KEPT_DATES_STEP
        return self._replace(dates=min(rounded_up, len(model.timeline.dates)))

    def bytes_a_path(self, model: SimulationModel) -> int:
        """Count the discount factor and the booked trades' value too."""
        arrays = len(self.variables) + len(self.bank_accounts) + len(self.fx_rates) + 2
        return 8 * arrays * len(model.timeline.head(self.dates).days)


def reach_of(deal: Sequence[Portfolio], booked: ByMeasure[PortfolioCube]) -> Reach | None:
    """Return what a deal's trades, new or unwound, can change or depend on; None if the terms need whole paths."""
    terms = booked.pricing.terms
    paths = booked.pricing.paths
    looks_across_dates = terms.uses_imm or terms.wrong_way.hazard_sensitivity or booked.physical or booked.stressed
    has_claims = any(each.claims for each in deal)
    is_regulated = terms.simm is not None or terms.capital is not None
    needs_all_rows = is_regulated and (has_claims or booked.pricing.portfolio.claims)  # an option's are found at once
    if looks_across_dates or needs_all_rows or terms.needs_gross_values or paths.has_jumps:
        return None

    timeline = paths.model.timeline
    call_days = timeline.days[timeline.last_call_rows]
    last_day = max(1, *(each.last_day for each in deal))
    dates = int(np.searchsorted(call_days, last_day)) + 1  # until a call after their end is met
    if terms.csa is not None and has_memory(terms.csa):
        dates += _DATES_TO_FORGET

    dynamics = paths.model.dynamics
    traded = {currency for each in deal for currency in each.currencies}
    seen = set(paths.model.rates) if is_regulated or has_claims else traded  # margin and capital read the whole book's
    variables = {f"rates:{currency}" for currency in seen} | {f"integral:{currency}" for currency in traded}
    return Reach(
        dates=min(dates, len(timeline.dates)),
        variables=tuple(dynamics.variables if has_claims else sorted(variables)),
        bank_accounts=tuple(sorted(seen if has_claims else traded)),
        fx_rates=tuple(sorted(seen - {dynamics.base_currency})),
    )


class FirstRows(PathBlock):
    """The part of a block that is within a reach, with the booked trades' value there."""

    def __init__(
        self, source: PathBlock, *, model: SimulationModel, reach: Reach, booked: Callable[[], Floats], copy: bool
    ) -> None:
        """`model` is cut short at the reach. `booked` gives the value on the source. A copy outlives the source."""
        rows = len(model.timeline.days)
        no_state = np.empty((0, rows, source.shape[1]))
        super().__init__(model, replace(source.paths, state=no_state, exponentials={}))

        def first(array: Floats | None, count: int = rows) -> Floats:
            assert array is not None
            return array[:count].copy() if copy else array[:count]

        self._variables = {name: first(source.variable(name)) for name in reach.variables}
        self._bank_accounts = {name: first(source.bank_account_growth(name)) for name in reach.bank_accounts}
        self._fx_rates = {name: first(source.fx(name)) for name in reach.fx_rates}
        self._highest = {name: source.highest_fx(name) for name in reach.fx_rates} | {model.market.base_currency: 1.0}
        self.discount = first(source.discount, reach.dates)
        self.booked: Callable[[], Floats] = first(booked()).view if copy else lambda: booked()[:rows]

    def variable(self, name: str) -> Floats:
        return self._variables[name]

    def bank_account_growth(self, currency: str) -> Floats:
        return self._bank_accounts[currency]

    def fx(self, currency: str) -> Floats | None:
        return None if currency == self.model.market.base_currency else self._fx_rates[currency]

    def highest_fx(self, currency: str) -> float:
        return self._highest[currency]


class FirstPaths(ScenarioPaths):
    """The paths of a booked cube, within a reach."""

    def __init__(self, booked: PortfolioCube, reach: Reach) -> None:
        super().__init__(booked.paths.model.head(reach.dates), booked.paths.generator)
        self.reach = reach
        self.copies: dict[int, FirstRows] = {}  # by block: for some of those that the whole paths do not keep
        self._booked = booked
        self._value_bytes = 8 * len(self.model.timeline.days) * self.generator.simulator.block_size

    @cached_property
    def par_rates(self) -> ParRates:
        return self._booked.paths.par_rates

    def keeps(self, number: int) -> bool:
        """Whether a deal's values on this block are kept."""
        return (number + 1) * self._value_bytes <= _KEPT_VALUE_BYTES

    def block(self, number: int) -> PathBlock:
        block = self._blocks.get(number) or self.cut(number, copy=False)
        if number in self.copies or self._booked.paths.keeps(number):
            self._blocks[number] = block
        return block

    def tail_controls(self, number: int, block: PathBlock | None = None) -> Floats | None:
        """Those of the whole paths, so that errors are those of a job."""
        return self._booked.paths.tail_controls(number)

    def cut(self, number: int, *, copy: bool) -> FirstRows:
        """Return a block from its copy if there is one, and else from the whole paths, which may draw it again."""
        if (kept := self.copies.get(number)) is not None:
            return FirstRows(kept, model=self.model, reach=self.reach, booked=kept.booked, copy=copy)
        cube = self._booked
        whole = cube.paths.block(number)
        return FirstRows(whole, model=self.model, reach=self.reach, booked=lambda: cube.values(whole).net, copy=copy)


class FirstCube:
    """The booked trades' value cube on those paths."""

    def __init__(self, whole: PortfolioCube, paths: FirstPaths) -> None:
        self._whole = whole
        self.paths = paths
        self.last_day = whole.last_day

    @cached_property
    def simm(self) -> SimmOnPaths:
        return self._whole.simm.head(len(self.paths.model.timeline.days))

    @property
    def notionals(self) -> Notionals:
        return self._whole.notionals

    def values(self, block: PathBlock) -> Values:
        assert isinstance(block, FirstRows)
        return Values(block.booked())

    def single_trades(self, block: PathBlock) -> Iterator[SingleTrade]:
        raise NotImplementedError("a netting set without netting is never cut short")
