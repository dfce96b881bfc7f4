"""Blocks of exactly simulated paths."""

import copy
import zlib
from dataclasses import dataclass, field
from functools import cache
from typing import NamedTuple

import numpy as np

from app.quant import vector_math
from app.quant.arrays import Floats, Ints, kernel
from app.quant.simulation.brownian_path import BrownianBridge
from app.quant.simulation.dynamics import Dynamics, Steps
from app.quant.simulation.normals import NOT_SOBOL, REPLICATES, SOBOL_DIMENSIONS, draw

_NUMBERS_PER_BLOCK = 4_000_000  # variables * rows * paths, about 32 MB
_NARROWEST_BLOCK = 32  # paths
_STREAM_NUMBER_BITS = 20  # of a stream's label, for a step or a day; the bits above come from its name
_SOBOL_VARIABLES = 64  # so many factors, and so many integrals, can have Sobol dimensions
_LEADING_FACTORS = 6  # these share the best dimensions almost equally
_INTEGRAL_PENALTY = 100  # an integral has little noise of its own, once its rate's is known


@dataclass(frozen=True, eq=False)
class Paths:
    """The simulated state on some consecutive paths."""

    seed: int
    first: int  # the number of the first of them in the run
    state: Floats  # (variables, rows, paths)
    exponentials: dict[int, Floats] = field(default_factory=dict)  # by variable: those computed so far

    def exponential(self, variable: int) -> Floats:
        """Return the exponential of one variable, shape (rows, paths). It is computed once."""
        if variable not in self.exponentials:
            self.exponentials[variable] = vector_math.exponential(self.state[variable])
        return self.exponentials[variable]

    def noise(self, label: str, day: int) -> Floats:
        """Return one more independent normal for each path, the same for the same label and day."""
        return self.noises(label, np.array([day]))[0]

    def noises(self, label: str, days: Ints) -> Floats:
        """Return `noise` for each of some days, shape (days, paths)."""
        count = self.state.shape[2]
        normals = draw(
            self.seed,
            streams=_stream(label, -days),  # negative, to keep clear of the steps' streams
            dimensions=np.full(len(days), NOT_SOBOL),
            first_path=self.first,
            paths=_whole_replicates(count),
        )
        return np.ascontiguousarray(normals[:, :count])


class Simulator:
    """Draws paths on rising days, the first 0; a day may repeat."""

    def __init__(self, dynamics: Dynamics, days: Ints, widest_block: int = 512) -> None:
        self.steps = dynamics.steps(days)
        distinct_days, self._point_of_row = np.unique(days, return_inverse=True)
        self._bridge = BrownianBridge(distinct_days)

        # One normal for each variable and each step of the bridge.
        names = list(dynamics.variables)
        self._streams = np.concatenate([_stream(name, np.arange(self._bridge.steps)) for name in names])
        self._dimensions = _dimensions_of(names, self._bridge.steps).ravel()

        paths_that_fit = _NUMBERS_PER_BLOCK / (len(names) * len(days))
        power_of_two = 2 ** int(np.log2(1 + paths_that_fit))
        self.block_size = int(np.clip(power_of_two, _NARROWEST_BLOCK, widest_block))

    def head(self, *, rows: int, variables: int) -> "Simulator":
        """Return a simulator of the same paths' first rows and first variables, which depend on no later ones."""
        whole = self.steps
        head = copy.copy(self)
        head.steps = Steps(
            transition=whole.transition[:rows, :variables, :variables].copy(),
            drift=whole.drift[:rows, :variables].copy(),
            noise=whole.noise[:rows, :variables, :variables].copy(),
            mean=whole.mean[:rows, :variables],
        )
        head._bridge, needed = self._bridge.head(int(self._point_of_row[rows - 1]))
        normals = (self._bridge.steps * np.arange(variables)[:, None] + needed).ravel()
        head._streams = self._streams[normals]
        head._dimensions = self._dimensions[normals]
        return head

    def simulate(self, seed: int, first: int, count: int) -> Paths:
        """Return `count` paths from path `first` on, which is a multiple of REPLICATES."""
        rows, variables = self.steps.drift.shape
        drawn = _whole_replicates(count)
        normals = draw(seed, streams=self._streams, dimensions=self._dimensions, first_path=first, paths=drawn)
        normals = normals.reshape(variables, self._bridge.steps, drawn)
        self._bridge.make_increments(normals)
        state = np.empty((variables, rows, drawn))
        _advance(
            normals,
            point_of_row=self._point_of_row,
            transition=self.steps.transition,
            drift=self.steps.drift,
            noise=self.steps.noise,
            state=state,
        )
        if drawn > count:
            state = np.ascontiguousarray(state[:, :, :count])
        return Paths(seed, first, state)


def _whole_replicates(paths: int) -> int:
    """Round a number of paths up to a multiple of REPLICATES."""
    return (paths + REPLICATES - 1) // REPLICATES * REPLICATES


def _stream(name: str, number: int | Ints) -> Ints:
    """Return the label of a stream of normals. It comes from the variable's name, and not from its position."""
    return np.int64(zlib.crc32(name.encode()) << _STREAM_NUMBER_BITS) + number  # type: ignore[return-value]


class _SobolTable(NamedTuple):
    """A Sobol dimension, or NOT_SOBOL, by position among the variables of a kind and by step of the bridge."""

    factors: Ints
    integrals: Ints


def _dimensions_of(names: list[str], steps: int) -> Ints:
    """Return the Sobol dimension of each normal, shape (variables, steps); NOT_SOBOL once they have run out."""
    integrals = [variable for variable, name in enumerate(names) if name.startswith("integral:")]
    factors = [variable for variable, name in enumerate(names) if not name.startswith("integral:")]
    table = _sobol_table()
    dimensions = np.full((len(names), steps), NOT_SOBOL)
    for variables, by_position in ((factors, table.factors), (integrals, table.integrals)):
        for position, variable in enumerate(variables[:_SOBOL_VARIABLES]):
            dimensions[variable, :SOBOL_DIMENSIONS] = by_position[position, :steps]
    return dimensions


@cache
def _sobol_table() -> _SobolTable:
    """Give the best dimensions to the coarsest bridge points of the first factors, and the worst to the integrals.

    Each normal gets a score, lower if it matters more, and its rank by score is its dimension. The table is the same
    for every request, so that factors added at the end leave the others' paths as they were.
    """
    position = np.arange(_SOBOL_VARIABLES)[:, None]
    step = np.arange(1, SOBOL_DIMENSIONS + 1)
    factor_scores = step * np.where(position < _LEADING_FACTORS, 1 + position / 4, 2 * position)
    integral_scores = step * _INTEGRAL_PENALTY * (1 + position)
    scores = np.stack([factor_scores, integral_scores])
    best_first = np.argsort(scores, axis=None, kind="stable")
    rank = np.argsort(best_first).reshape(scores.shape)
    factors, integrals = np.where(rank < SOBOL_DIMENSIONS, rank, NOT_SOBOL)
    return _SobolTable(factors, integrals)


@kernel
def _advance(
    normals: Floats, point_of_row: Ints, transition: Floats, drift: Floats, noise: Floats, state: Floats
) -> None:
    """Fill `state` row by row: state = transition @ previous + drift + noise @ normals.

    A transition links a variable only to itself and to the one before it, as R is to x. A row that repeats a day has
    no noise. Paths are the innermost loop, so that it vectorises.
    """
    variables, rows, paths = state.shape
    state[:, 0, :] = 0.0
    for row in range(1, rows):
        for i in range(variables):
            neighbour = max(i - 1, 0)
            new = state[i, row]
            old = state[i, row - 1]
            old_neighbour = state[neighbour, row - 1]
            decay = transition[row, i, i]
            loading = transition[row, i, neighbour] if i else 0.0
            shift = drift[row, i]
            for p in range(paths):
                new[p] = decay * old[p] + loading * old_neighbour[p] + shift
            for j in range(i + 1):
                weight = noise[row, i, j]
                if weight != 0.0:
                    normal = normals[j, point_of_row[row] - 1]
                    for p in range(paths):
                        new[p] += weight * normal[p]
