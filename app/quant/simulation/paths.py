"""Blocks of exactly simulated paths."""

import zlib
from dataclasses import dataclass, field
from functools import cache

import numpy as np

from app.quant.arrays import Floats, Ints, kernel
from app.quant.simulation.dynamics import Dynamics
from app.quant.simulation.normals import NOT_SOBOL, REPLICATES, SOBOL_DIMENSIONS, draw

_SLOTS = 64
_ROTATED = 16
_BLOCK_NUMBERS = 4_000_000


@dataclass(frozen=True, eq=False)
class Paths:
    """The state on some consecutive paths."""

    seed: int
    first: int
    state: Floats  # (variables, rows, paths)
    exponentials: dict[int, Floats] = field(default_factory=dict)

    def exponential(self, variable: int) -> Floats:
        if variable not in self.exponentials:
            self.exponentials[variable] = np.exp(self.state[variable])
        return self.exponentials[variable]

    def noise(self, label: str, day: int) -> Floats:
        """Return one more independent normal for each path, the same for the same label and day."""
        stream = np.array([_stream(label, -day)])
        count = self.state.shape[2]
        return draw(
            self.seed, streams=stream, dimensions=np.array([NOT_SOBOL]), first_path=self.first, paths=_round_up(count)
        )[0, :count]


class Simulator:
    """Draws paths on rising days, the first 0; a day may repeat."""

    def __init__(self, dynamics: Dynamics, days: Ints, widest_block: int = 512) -> None:
        self.steps = dynamics.steps(days)
        distinct, self._point = np.unique(days, return_inverse=True)
        self._order, self._weights = _bridge_plan(distinct.astype(np.float64))
        self._rate = np.concatenate([[0.0], np.diff(distinct) ** -0.5])
        self._rotation = self._principal_axes(distinct)

        names = list(dynamics.variables)
        count = len(distinct) - 1
        self._streams = np.concatenate([_stream(name, np.arange(count)) for name in names])
        dimensions = np.full((len(names), count), NOT_SOBOL)
        slots = [0, 0]
        for variable, name in enumerate(names):
            minor = int(name.startswith("integral:"))
            if slots[minor] < _SLOTS:
                dimensions[variable, :SOBOL_DIMENSIONS] = _sobol_dimensions()[minor, slots[minor], :count]
            slots[minor] += 1
        self._dimensions = dimensions.ravel()
        self.block_size = int(
            np.clip(2 ** int(np.log2(1 + _BLOCK_NUMBERS / (len(names) * len(days)))), 32, widest_block)
        )

    def blocks(self, paths: int) -> list[tuple[int, int]]:
        """Return the first path and the size of each block."""
        return [(first, min(self.block_size, paths - first)) for first in range(0, paths, self.block_size)]

    def simulate(self, seed: int, first: int, count: int) -> Paths:
        rows, variables = self.steps.drift.shape
        padded = _round_up(count)
        normals = draw(seed, streams=self._streams, dimensions=self._dimensions, first_path=first, paths=padded)
        normals = normals.reshape(variables, len(self._order), padded)
        normals[:, :_ROTATED] = self._rotation @ normals[:, :_ROTATED]
        _bridge(normals, order=self._order, weights=self._weights, rate=self._rate)
        state = np.empty((variables, rows, padded))
        _advance(
            normals,
            point=self._point,
            transition=self.steps.transition,
            drift=self.steps.drift,
            noise=self.steps.noise,
            state=state,
        )
        return Paths(seed, first, state if padded == count else np.ascontiguousarray(state[:, :, :count]))

    def _principal_axes(self, days: Ints) -> Floats:
        """Return the rotation of the first bridge normals that puts most of an adjustment's variance on the first.

        An adjustment averages over time, and a trade's sensitivity runs off with its life. Against the plain bridge
        this takes about a third off the standard error.
        """
        count = min(_ROTATED, len(self._order))
        increments = np.eye(len(self._order), count)[None].copy()
        _bridge(increments, order=self._order, weights=self._weights, rate=self._rate)
        motion = np.cumsum(increments[0] * np.sqrt(np.diff(days))[:, None], axis=0)
        importance = np.diff(days) * (1.02 - days[:-1] / max(days[-1], 1)) ** 2
        axes = np.linalg.eigh(motion.T @ (motion * importance[:, None]))[1][:, ::-1]
        return axes * np.where(motion[:1] @ axes < 0, -1.0, 1.0).reshape(1, -1)  # a sign that no LAPACK can flip


def _round_up(count: int) -> int:
    return -(-count // REPLICATES) * REPLICATES


def _stream(label: str, number: int | Ints) -> Ints:
    return np.int64(zlib.crc32(label.encode()) << 20) + number  # type: ignore[return-value]


@cache
def _sobol_dimensions() -> Ints:
    """Give the best dimensions to the coarsest bridge points of the first factors, and the worst to the integrals.

    The table, by (is an integral, position among its kind, bridge point), is the same for every request, so that
    factors added at the end leave the others' paths as they were.
    """
    slot = np.arange(_SLOTS)[:, None]
    point = np.arange(1, SOBOL_DIMENSIONS + 1)
    cost = np.stack([point * np.where(slot < 6, 1 + slot / 4, 2 * slot), point * 100 * (1 + slot)])
    rank = np.argsort(np.argsort(cost, axis=None, kind="stable")).reshape(cost.shape)
    return np.where(rank < SOBOL_DIMENSIONS, rank, NOT_SOBOL)


def _bridge_plan(times: Floats) -> tuple[Ints, Floats]:
    """Return, in the order in which points are filled, (point, left, right) and (left, right, noise) weights."""
    last = len(times) - 1
    order = [(last, 0, 0)][:last]
    gaps = [(0, last)]
    for left, right in gaps:
        if right - left > 1:
            middle = (left + right) // 2
            order.append((middle, left, right))
            gaps += [(left, middle), (middle, right)]
    plan = np.array(order, dtype=np.int64).reshape(-1, 3)
    weights = np.zeros((last, 3))
    here, before, after = times[plan[1:].T]
    share = (here - before) / (after - before)
    weights[1:] = np.stack([1 - share, share, np.sqrt(share * (after - here))], axis=1)
    weights[:1, 2] = np.sqrt(times[-1])
    return plan, weights


@kernel
def _bridge(normals: Floats, order: Ints, weights: Floats, rate: Floats) -> None:
    """Turn normals in bridge order into the independent standard increments of the Brownian path that they make."""
    paths = normals.shape[2]
    motion = np.zeros((len(order) + 1, paths))
    for block in normals:
        for i in range(len(order)):
            here = motion[order[i, 0]]
            left = motion[order[i, 1]]
            right = motion[order[i, 2]]
            normal = block[i]
            a = weights[i, 0]
            b = weights[i, 1]
            c = weights[i, 2]
            for p in range(paths):
                here[p] = a * left[p] + b * right[p] + c * normal[p]
        for i in range(len(order)):
            normal = block[i]
            before = motion[i]
            after = motion[i + 1]
            scale = rate[i + 1]
            for p in range(paths):
                normal[p] = (after[p] - before[p]) * scale


@kernel
def _advance(normals: Floats, point: Ints, transition: Floats, drift: Floats, noise: Floats, state: Floats) -> None:
    variables, rows, paths = state.shape
    state[:, 0, :] = 0.0
    for k in range(1, rows):
        for i in range(variables):
            below = max(i - 1, 0)
            new = state[i, k]
            old = state[i, k - 1]
            other = state[below, k - 1]
            a = transition[k, i, i]
            b = transition[k, i, below] if i else 0.0
            c = drift[k, i]
            for p in range(paths):
                new[p] = a * old[p] + b * other[p] + c
            for j in range(i + 1):
                weight = noise[k, i, j]
                if weight != 0.0:
                    normal = normals[j, point[k] - 1]
                    for p in range(paths):
                        new[p] += weight * normal[p]
