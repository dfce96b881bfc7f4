"""Who defaults by the horizon under the physical measure, and the survivors' risk-neutral outlook: section 3.4."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr

from app.quant.arrays import Floats, Ints, kernel
from app.quant.credit_portfolio.copulas import Scenarios, forward_probabilities
from app.quant.credit_portfolio.pool import Pool
from app.quant.simulation.dynamics import Dynamics, Factor, decayed_time

_PATHS_AT_A_TIME, _NUMBERS_AT_A_TIME = 16_384, 2_000_000
_CERTAIN = 50.0  # a cumulative hazard


class Chunk(NamedTuple):
    """Some paths that share a scenario, with random numbers of their own."""

    scenario: int
    paths: slice
    generator: np.random.Generator


@dataclass(frozen=True, eq=False)
class Outcome:
    """The defaults of path p are at offsets[p]:offsets[p + 1]. A unit is an entry, or one name of it.

    `outlook` is the default probability by each later time of a name alive at the horizon: shape (1, units, times)
    when all paths share it, and otherwise (paths, units, times).
    """

    offsets: Ints
    unit: Ints
    period: Ints
    outlook: Floats

    @property
    def path(self) -> Ints:
        return np.repeat(np.arange(len(self.offsets) - 1), np.diff(self.offsets))


class DefaultSampler:
    """The pool's times up to number `horizon` end the periods in which defaults fall."""

    def __init__(self, pool: Pool, scenarios: Scenarios, horizon: int, conditional_correlation: float = 0.0) -> None:
        self._pool, self._scenarios, self._horizon, self._correlation = (
            pool,
            scenarios,
            horizon,
            conditional_correlation,
        )
        self._entry_of_name = np.repeat(np.arange(len(pool.count)), pool.count)
        # With random intensities no two names are alike.
        self.entry_of_unit = self._entry_of_name if pool.is_stochastic else np.arange(len(pool.count))
        self.count = np.ones_like(self._entry_of_name) if pool.is_stochastic else pool.count
        self.is_dense = pool.is_stochastic or conditional_correlation > 0

    def chunks(self, paths: int, seed: int) -> Iterator[Chunk]:
        pool, first = self._pool, 0
        per_path = len(pool.times) * (len(self._entry_of_name) if pool.is_stochastic else 4)
        per_path += len(self._entry_of_name) * self.is_dense
        for scenario, count in enumerate(
            np.random.default_rng(seed).multinomial(paths, self._scenarios.weights).tolist()
        ):
            defaults = pool.count @ self._scenarios.given(pool.physical, scenario)[:, self._horizon] if count else 0
            size = int(np.clip(_NUMBERS_AT_A_TIME // (per_path + 8 * defaults), 16, _PATHS_AT_A_TIME))
            for start in range(0, count, size):
                yield Chunk(
                    scenario,
                    slice(first + start, first + min(start + size, count)),
                    np.random.default_rng([seed, scenario, start, 1]),
                )
            first += count

    def sample(self, chunk: Chunk) -> Outcome:
        pool, horizon, paths = self._pool, self._horizon, chunk.paths.stop - chunk.paths.start
        physical, neutral = pool.physical[None, :, : horizon + 1], pool.neutral[None, :, horizon:]
        if pool.is_stochastic:
            physical, neutral = self._along_intensities(chunk.generator, paths)
        physical, neutral = (
            self._scenarios.given(each, chunk.scenario, self.entry_of_unit) for each in (physical, neutral)
        )
        outlook = forward_probabilities(neutral, 0)
        if not self.is_dense:
            hazards = np.minimum(-np.log1p(-np.minimum(physical[0], 1 - 1e-16)), _CERTAIN)
            return Outcome(*_sparse_defaults(hazards, self._entry_of_name, paths, chunk.generator), outlook)

        normals = np.sqrt(1 - self._correlation) * chunk.generator.standard_normal((paths, len(self._entry_of_name)))
        uniforms = ndtr(normals + np.sqrt(self._correlation) * chunk.generator.standard_normal((paths, 1)))
        unit_of_name = np.arange(len(self._entry_of_name)) if pool.is_stochastic else self._entry_of_name
        path, name = np.nonzero(uniforms < physical[:, unit_of_name, -1])
        period = (uniforms[path, name, None] >= physical[path * pool.is_stochastic, unit_of_name[name]]).sum(axis=1)
        return Outcome(np.searchsorted(path, np.arange(paths + 1)), unit_of_name[name], period, outlook)

    def _along_intensities(self, generator: np.random.Generator, paths: int) -> tuple[Floats, Floats]:
        """Return each name's cumulative default probabilities on each path: physical up to the horizon, and
        risk-neutral from it on (eq. 3.16). The measures share the noise, and differ by the two curves alone."""
        pool, names, horizon = self._pool, self._entry_of_name, self._horizon
        reversions, kind = np.unique(pool.reversion[names], return_inverse=True)
        factors = [Dynamics((Factor("rates", "", "", (1,), (1.0,), a),), ((1.0,),)) for a in reversions.tolist()]
        steps = [each.steps(np.append(0, 365 * pool.times[: horizon + 1])) for each in factors]
        transition, drift, noise = (
            np.array([getattr(each, part) for each in steps])[kind] for part in ("transition", "drift", "noise")
        )
        volatility, rho = pool.volatility[names], pool.intensity_correlation

        x, integral = np.zeros((2, paths, len(names)))
        growth = np.empty((paths, len(names), horizon + 1))
        for k in range(1, horizon + 2):
            z = np.sqrt(1 - rho) * generator.standard_normal((2, paths, len(names))) + np.sqrt(
                rho
            ) * generator.standard_normal((2, paths, 1))
            integral += transition[:, k, 1, 0] * x + volatility * (
                volatility * drift[:, k, 1] + noise[:, k, 1, 0] * z[0] + noise[:, k, 1, 1] * z[1]
            )
            x = transition[:, k, 0, 0] * x + volatility * (volatility * drift[:, k, 0] + noise[:, k, 0, 0] * z[0])
            growth[..., k - 1] = np.exp(-integral)
        physical = np.maximum.accumulate(
            np.maximum(1 - (1 - pool.physical[names, : horizon + 1]) * growth, 0.0), axis=-1
        )

        ahead = pool.times[horizon:] - pool.times[horizon]
        loading = np.array([decayed_time(a, ahead) for a in reversions.tolist()])[kind]
        variance = (
            volatility**2 * np.array([decayed_time(2 * a, pool.times[horizon]) for a in reversions.tolist()])[kind]
        )
        surprise = growth[..., -1:] * np.exp(-loading * (x[..., None] + loading * variance[:, None] / 2))
        return physical, np.maximum(1 - (1 - pool.neutral[names, horizon:]) * surprise, 0.0)


def _sparse_defaults(
    hazards: Floats, entry_of_name: Ints, paths: int, generator: np.random.Generator
) -> tuple[Ints, Ints, Ints]:
    """Lay the names' hazards end to end, and jump from default to default: the work is by default, not by name."""
    ends = np.append(0.0, np.cumsum(hazards[entry_of_name, -1]))
    guide = np.searchsorted(ends, np.linspace(0, ends[-1], 8 * len(ends)), side="left").clip(1) - 1
    expected = paths * (1 - np.expm1(-np.diff(ends)).sum())
    jumps, offsets = np.empty(0), np.zeros(paths + 1, np.int64)
    while True:  # more are drawn in the rare case that they run out
        jumps = np.append(jumps, generator.standard_exponential(int(expected + 5 * np.sqrt(expected))))
        units, periods = np.empty((2, len(jumps)), np.int64)
        if _jump(hazards, entry_of_name, ends, guide, jumps, offsets, units, periods):
            return offsets, units[: offsets[-1]], periods[: offsets[-1]]


@kernel
def _jump(
    hazards: Floats,
    entry_of_name: Ints,
    ends: Floats,
    guide: Ints,
    jumps: Floats,
    offsets: Ints,
    units: Ints,
    periods: Ints,
) -> bool:
    """Return whether the jumps sufficed. `guide` holds the name at each of some evenly spaced positions."""
    path, found, start, scale = 0, 0, 0.0, (len(guide) - 1) / max(ends[-1], 1e-300)
    for jump in jumps:
        position = start + jump
        if position >= ends[-1]:
            path, start = path + 1, 0.0
            offsets[path] = found
            if path == len(offsets) - 1:
                return True
            continue
        name, period = guide[int(position * scale)], 0
        while ends[name + 1] <= position:
            name += 1
        for earlier in range(hazards.shape[1] - 1):
            period += hazards[entry_of_name[name], earlier] <= position - ends[name]
        units[found], periods[found] = entry_of_name[name], period
        found, start = found + 1, ends[name + 1]
    return False
