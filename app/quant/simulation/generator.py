"""All the paths of a run, a block at a time."""

from app.quant.simulation.paths import Paths, Simulator

_BYTES_PER_NUMBER = 8


def bytes_to_keep_a_path(*, rows: int, variables: int) -> int:
    """What is derived from a kept state, and kept with it, is about as large again."""
    return 2 * _BYTES_PER_NUMBER * rows * variables


class PathGenerator:
    """The blocks of a run, by number. Each is drawn when asked for, and is the same each time.

    The first blocks, as many as fit in `kept_bytes`, are kept and so drawn only once.
    """

    def __init__(self, simulator: Simulator, seed: int, paths: int, kept_bytes: int = 0) -> None:
        self.simulator = simulator
        self.seed = seed
        self.paths = paths
        rows, variables = simulator.steps.drift.shape
        block_bytes = simulator.block_size * bytes_to_keep_a_path(rows=rows, variables=variables)
        self.kept_blocks = min(len(self), kept_bytes // block_bytes)
        self._block_bytes = block_bytes
        self._kept: dict[int, Paths] = {}

    def __len__(self) -> int:
        return self.blocks_for(self.paths)

    def blocks_for(self, paths: int) -> int:
        """Return how many blocks hold the first so many paths."""
        return -(-paths // self.simulator.block_size)

    def kept_bytes_of(self, paths: int) -> int:
        """Return about the memory that is held once the first so many paths have been drawn."""
        return self._block_bytes * min(self.kept_blocks, self.blocks_for(paths))

    def head(self, *, rows: int, variables: int) -> "PathGenerator":
        """Return a generator of the same blocks' first rows and first variables. It keeps none."""
        return PathGenerator(self.simulator.head(rows=rows, variables=variables), self.seed, self.paths)

    def stop_at(self, paths: int) -> None:
        """Give up the later paths, once the first so many, a whole number of blocks, have proved enough."""
        self.paths = paths

    def __getitem__(self, number: int) -> Paths:
        if number in self._kept:
            return self._kept[number]
        if number >= len(self):
            raise IndexError(number)
        first = number * self.simulator.block_size
        paths = self.simulator.simulate(
            self.seed, first=first, count=min(self.simulator.block_size, self.paths - first)
        )
        if number < self.kept_blocks:
            self._kept[number] = paths
        return paths
