"""The blocks of an adjoint pass: several of the valuation's, joined and put in order of replicate.

They are wide so that what a claim does once for each block is done seldom, and so that a replicate's paths are many.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from app.quant.arrays import Floats, Ints
from app.quant.simulation.block import PathBlock
from app.quant.simulation.normals import REPLICATES
from app.quant.simulation.paths import Paths
from app.quant.xva.value_cube import ValueCube

_BLOCK_NUMBERS = 42_000_000  # about 300 MB, with the derivatives


@dataclass(frozen=True, eq=False)
class _PathsByReplicate(Paths):
    """The same paths, with all of the first replicate first, and the same noise between their rows."""

    drawn: dict[tuple[str, int], Floats] = field(default_factory=dict)

    def noises(self, label: str, days: Ints) -> Floats:
        if new_days := [day for day in days.tolist() if (label, day) not in self.drawn]:
            for day, normals in zip(new_days, super().noises(label, np.array(new_days)), strict=True):
                self.drawn[label, day] = normals.reshape(-1, REPLICATES).T.ravel()
        return np.array([self.drawn[label, day] for day in days.tolist()]).reshape(len(days), self.state.shape[2])


class WideBlock(NamedTuple):
    block: PathBlock
    values: Floats  # the netting set's, shape (rows, paths)
    discount: Floats  # as the block's, but zero on a path that only fills up its replicate


def wide_spans(cube: ValueCube, sets: int) -> list[range]:
    """Return the numbers of the cube's blocks that each wide block joins."""
    paths = cube.paths
    rows, variables = paths.model.simulator.steps.drift.shape
    numbers_a_path = rows * (variables * (sets + 3) + 4 * sets + 8)
    most = max(_BLOCK_NUMBERS // (numbers_a_path * paths.generator.simulator.block_size), 1)
    count = -(-paths.block_count // most)
    edges = [paths.block_count * number // count for number in range(count + 1)]
    return [range(edges[number], edges[number + 1]) for number in range(count)]


def wide_block(cube: ValueCube, span: range) -> WideBlock:
    """Return these blocks of a cube as one."""
    model = cube.paths.model
    generator = cube.paths.generator
    first = span.start * generator.simulator.block_size
    count = min(span.stop * generator.simulator.block_size, generator.paths) - first
    rows, variables = model.simulator.steps.drift.shape
    points = -(-count // REPLICATES)
    state = np.empty((variables, rows, REPLICATES, points))
    values = np.empty((rows, REPLICATES, points))
    for part, point in _parts(cube, span):
        _put_by_replicate(part.paths.state, state[..., point:])
        _put_by_replicate(cube.values(part).net, values[..., point:])

    block = PathBlock(model, _PathsByReplicate(generator.seed, first, state.reshape(variables, rows, -1)))
    is_drawn = np.arange(points * REPLICATES).reshape(points, REPLICATES).T.ravel() < count
    return WideBlock(block, values.reshape(rows, -1), block.discount * is_drawn)


def _parts(cube: ValueCube, span: range) -> Iterator[tuple[PathBlock, int]]:
    """Yield each block, and how many paths of each replicate come before it in the span."""
    points = cube.paths.generator.simulator.block_size // REPLICATES
    for rank, number in enumerate(span):
        yield cube.paths.block(number), rank * points


def _put_by_replicate(by_path: Floats, out: Floats) -> None:
    """Copy from (..., paths) to the start of (..., replicates, points). The last path fills up the replicates."""
    if missing := -by_path.shape[-1] % REPLICATES:
        by_path = np.concatenate([by_path, np.repeat(by_path[..., -1:], missing, axis=-1)], axis=-1)
    by_point = by_path.reshape(*by_path.shape[:-1], -1, REPLICATES)
    out[..., : by_point.shape[-2]] = by_point.swapaxes(-1, -2)
