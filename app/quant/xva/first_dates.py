"""A netting set's paths and values until a deal ends, which is all that a quote reads of them.

A ten-year swap in one currency needs a small part of the numbers of a 30-year book in three. So where the whole paths
are too many to keep, that part of them can be kept instead.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from app.quant import vector_math
from app.quant.arrays import Floats
from app.quant.capital.notionals import Notionals
from app.quant.margin.on_paths import SimmOnPaths
from app.quant.margin.par_rates import ParRates
from app.quant.products.portfolio import Portfolio
from app.quant.simulation.block import PathBlock
from app.quant.simulation.model import SimulationModel
from app.quant.simulation.paths import Paths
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
    fx_rates: tuple[str, ...]  # by currency

    def to_keep(self, model: SimulationModel) -> "Reach":
        rounded_up = -(-self.dates // _KEPT_DATES_STEP) * _KEPT_DATES_STEP
        return self._replace(dates=min(rounded_up, len(model.timeline.dates)))

    def bytes_a_path(self, model: SimulationModel) -> int:
        """Count the booked trades' value too."""
        arrays = len(self.variables) + len(self.fx_rates) + 1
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
    accruing = traded | {dynamics.base_currency}  # whose bank account gives the discount factor
    variables = {f"rates:{currency}" for currency in seen} | {f"integral:{currency}" for currency in accruing}
    return Reach(
        dates=min(dates, len(timeline.dates)),
        variables=tuple(dynamics.variables if has_claims else sorted(variables)),
        fx_rates=tuple(sorted(seen - {dynamics.base_currency})),
    )


class RowsInReach(NamedTuple):
    """What a quote reads of a block and cannot work out again. Arrays have shape (at least the reach's rows, paths)."""

    paths: Paths  # with their seed and numbers, and no state
    variables: dict[str, Floats]
    fx_rates: dict[str, Floats]
    highest_fx: dict[str, float]
    booked: Callable[[], Floats]  # gives the booked trades' value

    @classmethod
    def of(cls, whole: PathBlock, *, reach: Reach, booked: PortfolioCube) -> "RowsInReach":
        fx_rates = {name: fx for name in reach.fx_rates if (fx := whole.fx(name)) is not None}
        return cls(
            paths=replace(whole.paths, state=np.empty((0, *whole.shape)), exponentials={}),
            variables={name: whole.variable(name) for name in reach.variables},
            fx_rates=fx_rates,
            highest_fx={name: whole.highest_fx(name) for name in fx_rates},
            booked=lambda: booked.values(whole).net,
        )

    def copy(self, rows: int) -> "RowsInReach":
        """Return the first rows in arrays of their own, so that the whole block can be let go."""
        return self._replace(
            variables={name: array[:rows].copy() for name, array in self.variables.items()},
            fx_rates={name: array[:rows].copy() for name, array in self.fx_rates.items()},
            booked=self.booked()[:rows].copy().view,
        )


class FirstRows(PathBlock):
    """The part of a block that is within a reach, with the booked trades' value there."""

    def __init__(self, model: SimulationModel, source: RowsInReach, whole: PathBlock | None = None) -> None:
        """`model` is cut short at the reach. The `whole` block, if it is at hand, has its exponentials already."""
        self._rows = len(model.timeline.days)
        super().__init__(model, replace(source.paths, state=source.paths.state[:, : self._rows]))
        self._source = source
        self._whole = whole
        self._bank_accounts: dict[str, Floats] = {}
        if whole is not None:
            self.discount = whole.discount[: len(model.timeline.dates)]

    def booked(self) -> Floats:
        return self._source.booked()[: self._rows]

    def variable(self, name: str) -> Floats:
        return self._source.variables[name][: self._rows]

    def bank_account_growth(self, currency: str) -> Floats:
        if self._whole is not None:
            return self._whole.bank_account_growth(currency)[: self._rows]
        if currency not in self._bank_accounts:
            self._bank_accounts[currency] = vector_math.exponential(self.integral(currency))
        return self._bank_accounts[currency]

    def fx(self, currency: str) -> Floats | None:
        return None if currency == self.model.market.base_currency else self._source.fx_rates[currency][: self._rows]

    def highest_fx(self, currency: str) -> float:
        return 1.0 if currency == self.model.market.base_currency else self._source.highest_fx[currency]


class FirstPaths(ScenarioPaths):
    """The paths of a booked cube, within a reach."""

    def __init__(self, booked: PortfolioCube, reach: Reach) -> None:
        super().__init__(booked.paths.model.head(reach.dates), booked.paths.generator)
        self.reach = reach
        self.copies: dict[int, RowsInReach] = {}  # by block: for some of those that the whole paths do not keep
        self._booked = booked
        self._value_bytes = 8 * len(self.model.timeline.days) * self.generator.simulator.block_size

    @cached_property
    def par_rates(self) -> ParRates:
        return self._booked.paths.par_rates

    def keeps(self, number: int) -> bool:
        """Whether a deal's values on this block are kept."""
        return (number + 1) * self._value_bytes <= _KEPT_VALUE_BYTES

    def block(self, number: int) -> PathBlock:
        if number in self.copies:
            return FirstRows(self.model, self.copies[number])
        block = self._blocks.get(number) or self._cut(number)
        if self._booked.paths.keeps(number):
            self._blocks[number] = block
        return block

    def tail_controls(self, number: int, block: PathBlock | None = None) -> Floats | None:
        """Those of the whole paths, so that errors are those of a job."""
        return self._booked.paths.tail_controls(number)

    def copy_of(self, number: int) -> RowsInReach:
        """Return a block to be kept. The whole paths may have to draw it again."""
        whole = self._booked.paths.block(number)
        return RowsInReach.of(whole, reach=self.reach, booked=self._booked).copy(len(self.model.timeline.days))

    def _cut(self, number: int) -> FirstRows:
        whole = self._booked.paths.block(number)
        return FirstRows(self.model, RowsInReach.of(whole, reach=self.reach, booked=self._booked), whole)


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
