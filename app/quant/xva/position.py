"""A netting set's trades on a block of paths, before collateral."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Protocol

import numpy as np

from app.quant.arrays import Floats
from app.quant.capital.notionals import Notionals
from app.quant.margin.on_paths import PathMargin
from app.quant.margin.par_rates import ParRates
from app.quant.simulation.block import PathBlock
from app.quant.simulation.generator import PathGenerator
from app.quant.simulation.model import SimulationModel


class World:
    """One measure's paths: the pricing measure's, the physical one's, or the stressed model's."""

    def __init__(
        self, model: SimulationModel, source: PathGenerator, fx_jumps: dict[str, float], hazard: Floats, keep: bool
    ) -> None:
        """Before default, each currency drifts against its jump, so that its price stays a martingale.

        Args:
            fx_jumps: the relative jump at the counterparty's default in each foreign currency's price.
            hazard: its cumulative hazard on each row.
            keep: whether to keep what is derived from the blocks that the source keeps.
        """
        self.model = model
        self.source = source
        self.has_jumps = bool(fx_jumps)
        self._before = {currency: np.exp(-jump * hazard) for currency, jump in fx_jumps.items()}
        self._after = {currency: (1 + jump) * self._before[currency] for currency, jump in fx_jumps.items()}
        self.kept_blocks = source.kept_blocks * keep
        self._blocks: dict[int, PathBlock] = {}

    @cached_property
    def par_rates(self) -> ParRates:
        return ParRates(self.model)

    def block(self, number: int) -> PathBlock:
        block = self._blocks.get(number) or self._new_block(number)
        if number < self.kept_blocks:
            self._blocks[number] = block
        return block

    def _new_block(self, number: int) -> PathBlock:
        return PathBlock(self.model, self.source[number], self._before)

    def at_default(self, block: PathBlock) -> PathBlock:
        return PathBlock(self.model, block.paths, self._after)


@dataclass(frozen=True, eq=False)
class Values:
    """Arrays of shape (rows, paths) in the base currency. All but the first are there only where they are needed."""

    net: Floats
    gross: Floats | None = None  # the sum of the trades' positive values
    at_default: Floats | None = None  # the net value, or without netting the gross, after an FX jump
    margined_net: Floats | None = None  # for the schedule: the net value of the trades that are subject to it
    margined_gross: Floats | None = None

    def plus(self, other: "Values") -> "Values":
        pairs = zip(vars(self).values(), vars(other).values(), strict=True)
        return Values(*(None if mine is None else mine + theirs for mine, theirs in pairs))  # type: ignore[arg-type]


class Holdings(Protocol):
    """Some trades in one world."""

    @property
    def world(self) -> World: ...

    @property
    def last_day(self) -> int: ...

    @property
    def margin(self) -> PathMargin: ...

    @property
    def notionals(self) -> Notionals: ...

    def values(self, number: int, block: PathBlock) -> Values:
        """Return the values on a block, given with its number. They must not be changed."""

    def singles(self, block: PathBlock) -> Iterator[tuple[Floats, Notionals]]:
        """Yield each trade's values and notionals, for capital without netting."""
