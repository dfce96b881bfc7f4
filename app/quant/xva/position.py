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
from app.quant.simulation.scene import Block, Scene
from app.quant.simulation.source import PathSource


class World:
    """One measure's paths: the pricing measure's, the physical one's, or the stressed model's."""

    def __init__(
        self, scene: Scene, source: PathSource, fx_jumps: dict[str, float], hazard: Floats, keep: bool
    ) -> None:
        """Before default, each currency drifts against its jump, so that its price stays a martingale.

        Args:
            fx_jumps: the relative jump at the counterparty's default in each foreign currency's price.
            hazard: its cumulative hazard on each row.
            keep: whether to keep what is derived from the blocks that the source keeps.
        """
        self.scene, self.source, self.has_jumps = scene, source, bool(fx_jumps)
        self._before = {currency: np.exp(-jump * hazard) for currency, jump in fx_jumps.items()}
        self._after = {currency: (1 + jump) * self._before[currency] for currency, jump in fx_jumps.items()}
        self.kept_blocks = source.kept_blocks * keep
        self._blocks: dict[int, Block] = {}

    @cached_property
    def par_rates(self) -> ParRates:
        return ParRates(self.scene)

    def block(self, number: int) -> Block:
        block = self._blocks.get(number) or self._new_block(number)
        if number < self.kept_blocks:
            self._blocks[number] = block
        return block

    def _new_block(self, number: int) -> Block:
        return Block(self.scene, self.source[number], self._before)

    def at_default(self, block: Block) -> Block:
        return Block(self.scene, block.paths, self._after)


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

    def values(self, number: int, block: Block) -> Values:
        """Return the values on a block, given with its number. They must not be changed."""

    def singles(self, block: Block) -> Iterator[tuple[Floats, Notionals]]:
        """Yield each trade's values and notionals, for capital without netting."""
