"""All the paths of a run, a block at a time."""

from app.quant.simulation.paths import Paths, Simulator


class PathGenerator:
    """Blocks are drawn when asked for. As many as fit `kept_bytes` are drawn only once."""

    def __init__(self, simulator: Simulator, seed: int, paths: int, kept_bytes: int = 0) -> None:
        self.simulator = simulator
        self.seed = seed
        self.paths = paths
        self._blocks = simulator.blocks(paths)
        block_bytes = 8 * simulator.steps.drift.size * simulator.block_size
        # What is derived from a kept block, and kept with it, is about as large again.
        self.kept_blocks = min(len(self._blocks), kept_bytes // (2 * block_bytes))
        self.kept_bytes = 2 * block_bytes * self.kept_blocks
        self._kept: dict[int, Paths] = {}

    def __len__(self) -> int:
        return len(self._blocks)

    def __getitem__(self, number: int) -> Paths:
        paths = self._kept.get(number) or self.simulator.simulate(self.seed, *self._blocks[number])
        if number < self.kept_blocks:
            self._kept[number] = paths
        return paths
