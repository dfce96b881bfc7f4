"""A netting set's paths and values within a deal's reach.

Where the whole paths are too many to keep, this part of them can be kept instead. The booked trades' values come
first, since they take all the factors and most of the time. The deal's own factors are quick to draw again.
"""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from app.quant import vector_math
from app.quant.arrays import Floats
from app.quant.capital.notionals import Notionals
from app.quant.margin.on_paths import SimmOnPaths
from app.quant.margin.par_rates import ParRates
from app.quant.simulation.block import PathBlock
from app.quant.simulation.generator import PathGenerator
from app.quant.simulation.model import SimulationModel
from app.quant.simulation.paths import Paths
from app.quant.xva.reach import Reach
from app.quant.xva.scenario_paths import ScenarioPaths
from app.quant.xva.value_cube import PortfolioCube, SingleTrade, Values

_KEPT_VALUE_BYTES = 100_000_000  # of each cube of the deal, from one pass to the next


class BookedRows(NamedTuple):
    """What only a whole block can give."""

    values: Callable[[], Floats]  # gives the booked trades', shape (at least the reach's rows, paths)
    highest_fx: Callable[[str], float]


class FactorRows(NamedTuple):
    """A block's factors within a reach. Arrays have shape (at least the reach's rows, paths)."""

    paths: Paths  # with their seed and numbers, and no state
    variables: dict[str, Floats]
    fx_rates: dict[str, Floats]

    @classmethod
    def of(cls, block: PathBlock, reach: Reach) -> "FactorRows":
        return cls(
            paths=replace(block.paths, state=np.empty((0, *block.shape)), exponentials={}),
            variables={name: block.variable(name) for name in reach.variables},
            fx_rates={name: fx for name in reach.fx_rates if (fx := block.fx(name)) is not None},
        )


class FirstRows(PathBlock):
    """The part of a block that is within a reach, with the booked trades' value there."""

    def __init__(
        self, model: SimulationModel, *, factors: FactorRows, booked: BookedRows, whole: PathBlock | None = None
    ) -> None:
        """`model` is cut short at the reach. The `whole` block, if it is at hand, has its exponentials already."""
        self._rows = len(model.timeline.days)
        super().__init__(model, replace(factors.paths, state=factors.paths.state[:, : self._rows]))
        self._factors = factors
        self._booked = booked
        self._whole = whole
        self._bank_accounts: dict[str, Floats] = {}
        if whole is not None:
            self.discount = whole.discount[: len(model.timeline.dates)]

    def booked(self) -> Floats:
        return self._booked.values()[: self._rows]

    def variable(self, name: str) -> Floats:
        return self._factors.variables[name][: self._rows]

    def bank_account_growth(self, currency: str) -> Floats:
        if self._whole is not None:
            return self._whole.bank_account_growth(currency)[: self._rows]
        if currency not in self._bank_accounts:
            self._bank_accounts[currency] = vector_math.exponential(self.integral(currency))
        return self._bank_accounts[currency]

    def fx(self, currency: str) -> Floats | None:
        return None if currency == self.model.market.base_currency else self._factors.fx_rates[currency][: self._rows]

    def highest_fx(self, currency: str) -> float:
        return self._booked.highest_fx(currency)


class FirstPaths(ScenarioPaths):
    """The paths of a booked cube, within a reach."""

    def __init__(self, booked: PortfolioCube, reach: Reach) -> None:
        super().__init__(booked.paths.model.head(reach.dates), booked.paths.generator)
        self.reach = reach
        self.bytes_an_array = 8 * len(self.model.timeline.days) * self.generator.simulator.block_size  # of a block
        # By block, for some of those that the whole paths do not keep. Factors serve only with the booked trades' rows.
        self.kept_booked: Mapping[int, BookedRows] = {}
        self.kept_factors: Mapping[int, FactorRows] = {}
        self._booked = booked

    @cached_property
    def par_rates(self) -> ParRates:
        return self._booked.paths.par_rates

    def keeps(self, number: int) -> bool:
        """Whether a deal's values on this block are kept."""
        return (number + 1) * self.bytes_an_array <= _KEPT_VALUE_BYTES

    def tail_controls(self, number: int, block: PathBlock | None = None) -> Floats | None:
        """Those of the whole paths, so that errors are those of a job."""
        return self._booked.paths.tail_controls(number)

    def booked_to_keep(self, number: int) -> BookedRows:
        """Return copies, so that the whole block can be let go. It may have to be drawn and valued again for them."""
        whole = self._booked.paths.block(number)
        values = self._booked.values(whole).net[: len(self.model.timeline.days)].copy()
        highest_fx = {currency: whole.highest_fx(currency) for currency in self.model.rates}
        return BookedRows(lambda: values, lambda currency: highest_fx[currency])

    def factors_to_keep(self, number: int) -> FactorRows:
        """Return copies, so that the variables that were drawn on the way to these can be let go."""
        factors = self._draw_factors(number)
        return factors._replace(variables={name: array.copy() for name, array in factors.variables.items()})

    def _keeps_block(self, number: int) -> bool:
        return self._booked.paths.keeps(number)

    def _new_block(self, number: int) -> PathBlock:
        if number in self.kept_booked:
            factors = self.kept_factors.get(number) or self._draw_factors(number)
            return FirstRows(self.model, factors=factors, booked=self.kept_booked[number])
        cube = self._booked
        whole = cube.paths.block(number)
        booked = BookedRows(lambda: cube.values(whole).net, whole.highest_fx)
        return FirstRows(self.model, factors=FactorRows.of(whole, self.reach), booked=booked, whole=whole)

    def _draw_factors(self, number: int) -> FactorRows:
        return FactorRows.of(PathBlock(self.model, self._generator_in_reach[number]), self.reach)

    @cached_property
    def _generator_in_reach(self) -> PathGenerator:
        names = [*self.reach.variables, *(f"fx:{currency}" for currency in self.reach.fx_rates)]
        variables = 1 + max(self.model.dynamics.variables[name] for name in names)
        return self.generator.head(rows=len(self.model.timeline.days), variables=variables)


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
