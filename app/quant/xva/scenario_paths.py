"""Simulate: the market on every row and path, under one measure."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from weakref import WeakValueDictionary

import numpy as np

from app.quant.arrays import Floats
from app.quant.margin.par_rates import ParRates
from app.quant.simulation.block import PathBlock
from app.quant.simulation.generator import PathGenerator
from app.quant.simulation.model import SimulationModel
from app.quant.xva.tail_controls import control_sums, heavy_tailed_currencies


@dataclass(frozen=True, eq=False)
class FxJumps:
    """What multiplies each jumping currency's price, shape (rows,), before the counterparty defaults and just after."""

    before: Mapping[str, Floats]
    after: Mapping[str, Floats]

    @classmethod
    def of(cls, sizes: Mapping[str, float], cumulative_hazard: Floats) -> "FxJumps":
        """Until default a price drifts against its jump J, by exp(-J x cumulative hazard), and so stays a martingale.

        Args:
            sizes: J for each foreign currency's price in the base currency; -0.2 is a fall of 20%.
            cumulative_hazard: the counterparty's, shape (rows,).
        """
        before = {currency: np.exp(-size * cumulative_hazard) for currency, size in sizes.items()}
        after = {currency: (1 + size) * before[currency] for currency, size in sizes.items()}
        return cls(before, after)


NO_JUMPS = FxJumps({}, {})


class ScenarioPaths:
    """The model's states, which the generator draws, seen as discount factors and prices of today's market."""

    def __init__(
        self, model: SimulationModel, generator: PathGenerator, *, fx_jumps: FxJumps = NO_JUMPS, keep: bool = True
    ) -> None:
        """With `keep`, prices and trades' values are kept for the blocks whose states the generator keeps."""
        self.model = model
        self.generator = generator
        self.has_jumps = bool(fx_jumps.after)
        self._fx_jumps = fx_jumps
        self._kept_blocks = generator.kept_blocks if keep else 0
        self._blocks: dict[int, PathBlock] = {}
        self._in_use: WeakValueDictionary[int, PathBlock] = WeakValueDictionary()
        self._tail_controls: dict[int, Floats] = {}

    @property
    def block_count(self) -> int:
        return len(self.generator)

    @cached_property
    def par_rates(self) -> ParRates:
        """What turns a zero-rate sensitivity into SIMM's on these paths, for any trades."""
        return ParRates(self.model)

    def block(self, number: int) -> PathBlock:
        """Return a block. One that is not kept is drawn again, unless something still holds it."""
        block = self._blocks.get(number) or self._in_use.get(number) or self._new_block(number)
        if self._keeps_block(number):
            self._blocks[number] = block
        else:
            self._in_use[number] = block
        return block

    def forget_prices(self) -> None:
        """Free what has been computed from the kept states. It is computed again if it is asked for."""
        for block in self._blocks.values():
            block.paths.exponentials.clear()
        self._blocks.clear()

    def number_of(self, block: PathBlock) -> int:
        return block.paths.first // self.generator.simulator.block_size

    def keeps(self, number: int) -> bool:
        return number < self._kept_blocks

    def tail_controls(self, number: int, block: PathBlock | None = None) -> Floats | None:
        """Return a block's sums of `tail_controls.py`, shape (controls, replicates), or None if no tail is heavy.

        Args:
            block: that block, if it is at hand.
        """
        if self._heavy_tailed and number not in self._tail_controls:
            block = block or self.block(number)
            self._tail_controls[number] = np.array([control_sums(block, name) for name in self._heavy_tailed])
        return self._tail_controls.get(number)

    @cached_property
    def _heavy_tailed(self) -> list[str]:
        return heavy_tailed_currencies(self.model)

    def at_default(self, block: PathBlock) -> PathBlock:
        """Return the same paths just after the counterparty's default has moved the FX rates."""
        return PathBlock(self.model, block.paths, self._fx_jumps.after) if self.has_jumps else block

    def _keeps_block(self, number: int) -> bool:
        return self.keeps(number)

    def _new_block(self, number: int) -> PathBlock:
        return PathBlock(self.model, self.generator[number], self._fx_jumps.before)
