"""The names' risk-neutral default probabilities after the horizon T, when intensities are random: eq. (3.16).

Given the path so far, H(u) = m(u) + I(T) + B(u - T) x(T) + the noise after T. The shared part of that noise is a
factor, with a set of probabilities for each of its nodes. A name's own part is averaged out after the copula has
acted, as it is in today's price, so the two are expectations under one model.
"""

from typing import NamedTuple

import numpy as np

from app.quant.arrays import Bools, Floats, Ints, kernel
from app.quant.credit_portfolio.copulas import IDIOSYNCRATIC_NODES, CopulaScenarios
from app.quant.credit_portfolio.intensities import default_probability
from app.quant.credit_portfolio.pool import Pool
from app.quant.credit_portfolio.shared_factor import Quadrature
from app.quant.simulation.dynamics import decayed_time

# A table holds a group's probability at one time, at evenly spaced H either side of m.
_TABLE_POINTS = 193
_TABLE_REACH = 6.0  # standard deviations
_POINTS_A_DEVIATION = (_TABLE_POINTS - 1) / (2 * _TABLE_REACH)
_MOST_TABLES = 25_000


class PathStates(NamedTuple):
    """Each name at the horizon, shape (paths, names)."""

    integral: Floats  # I
    intensity: Floats  # x
    in_default: Bools


def outlook_cost(pool: Pool, scenarios: CopulaScenarios, *, times: int, paths: int, nodes: float) -> float:
    """Return the work for so many times after the horizon, in the units of an XVA job's cost."""
    tables = len(pool.intensities.first_entry) * times
    probabilities = paths * nodes * times * float(pool.count.sum())
    if tables > _MOST_TABLES:
        return probabilities * (15 if scenarios.loadings is None else 6 * IDIOSYNCRATIC_NODES)
    scenarios_drawn = float(np.minimum(paths * scenarios.weights, 1.0).sum())
    return probabilities + 10 * _TABLE_POINTS * tables * scenarios_drawn


class Outlook:
    def __init__(self, pool: Pool, scenarios: CopulaScenarios, horizon: int) -> None:
        intensities = pool.intensities
        entry_of_name = np.repeat(np.arange(len(pool.count)), pool.count)
        spans = pool.times[horizon + 1 :] - pool.times[horizon]
        self._scenarios = scenarios
        self._entry = intensities.first_entry
        self._group = intensities.group_of_entry[entry_of_name]
        self._opening = pool.risk_neutral_hazard_mean[self._group, horizon]
        # Shape (groups, times after the horizon).
        self._mean = pool.risk_neutral_hazard_mean[:, horizon + 1 :]
        self._deviation = pool.hazard_noise.total[:, horizon + 1 :]
        self._loading = np.array([decayed_time(reversion, spans) for reversion in intensities.reversion])
        self._noise = intensities.noise(spans)
        self._latest: tuple[int, Floats] | None = None

    def probabilities(self, states: PathStates, scenario: int, factor: Quadrature) -> Floats:
        """Return the probability of being in default at each later time, shape (paths, names, nodes, times).

        With a single node the shared noise is averaged out name by name, which suits a payoff linear in the names.
        """
        own = self._noise.total if len(factor.nodes) == 1 else self._noise.idiosyncratic
        shifts = factor.nodes[:, None] * self._noise.shared[:, None, :]  # (groups, nodes, times)
        out = np.empty((*states.integral.shape, *shifts.shape[1:]))
        if not out.size:
            return out
        if self._mean.size <= _MOST_TABLES:
            scale = _POINTS_A_DEVIATION / self._deviation
            _read_tables(
                tables=self._tables(scenario, own),
                group=self._group,
                integral=states.integral,
                intensity=states.intensity,
                scale=scale,
                loading=self._loading,
                shifts=shifts,
                out=out,
            )
        else:
            group = self._group
            mean = self._mean[group] + states.integral[..., None] + states.intensity[..., None] * self._loading[group]
            for node in range(len(factor.nodes)):
                out[:, :, node] = self._scenarios.expected_conditional_pd(
                    mean + shifts[group, node], own[group], scenario=scenario, entries=self._entry[group]
                )

        so_far = default_probability(self._opening + states.integral)[..., None]
        so_far = self._scenarios.conditional_pd(so_far, scenario, self._entry[self._group])[..., 0]
        _condition_on_state(out.reshape(*so_far.shape, -1), so_far, states.in_default)
        return out

    def _tables(self, scenario: int, own: Floats) -> Floats:
        """Return shape (groups, times, points). Paths come scenario by scenario, so only the latest is kept."""
        if self._latest is None or self._latest[0] != scenario:
            grid = np.linspace(-_TABLE_REACH, _TABLE_REACH, _TABLE_POINTS)
            hazards = self._mean[..., None] + self._deviation[..., None] * grid
            chances = self._scenarios.conditional_pd(
                default_probability(hazards).reshape(len(own), -1), scenario, self._entry
            )
            _smooth(chances.reshape(-1, _TABLE_POINTS), (_POINTS_A_DEVIATION * own / self._deviation).ravel())
            self._latest = scenario, chances.reshape(hazards.shape)
        return self._latest[1]


@kernel
def _smooth(rows: Floats, deviations: Floats) -> None:
    """Convolve each row with a normal density, whose deviation is in points. A row is constant past its ends."""
    points = rows.shape[1]
    padded = np.empty(3 * points)
    for number in range(len(rows)):
        row = rows[number]
        for point in range(3 * points):
            padded[point] = row[min(max(point - points, 0), points - 1)]
        reach = int(_TABLE_REACH * deviations[number])
        mass = 0.0
        row[:] = 0.0
        for offset in range(-reach, reach + 1):
            weight = np.exp(-((offset / deviations[number]) ** 2) / 2)
            mass += weight
            shifted = padded[points + offset :]
            for point in range(points):
                row[point] += weight * shifted[point]
        for point in range(points):
            row[point] /= mass


@kernel
def _read_tables(
    tables: Floats,
    group: Ints,
    integral: Floats,
    intensity: Floats,
    scale: Floats,
    loading: Floats,
    shifts: Floats,
    out: Floats,
) -> None:
    """Interpolate linearly at H - m = integral + loading x intensity + shift. `scale` is points per unit of H."""
    paths, names, nodes, times = out.shape
    for path in range(paths):
        for name in range(names):
            own = group[name]
            for time in range(times):
                table = tables[own, time]
                known = integral[path, name] + loading[own, time] * intensity[path, name]
                for node in range(nodes):
                    position = (known + shifts[own, node, time]) * scale[own, time] + (_TABLE_POINTS - 1) / 2
                    position = min(max(position, 0.0), _TABLE_POINTS - 1.000001)
                    point = np.uint64(position)
                    below = table[point]
                    out[path, name, node, time] = below + (position - point) * (table[point + np.uint64(1)] - below)


@kernel
def _condition_on_state(chances: Floats, so_far: Floats, in_default: Bools) -> None:
    """Condition cumulative probabilities F(u), shape (paths, names, columns), on each name's state at T, in place.

    A survivor is in default at u with probability (F(u) - F(T))+ / (1 - F(T)), and a defaulted name with probability
    min(F(u) / F(T), 1), which is 1 unless its intensity is negative. Over the two states that averages to F(u).
    """
    paths, names, columns = chances.shape
    for path in range(paths):
        for name in range(names):
            start = 0.0 if in_default[path, name] else so_far[path, name]
            width = so_far[path, name] if in_default[path, name] else 1 - start
            # A state that is possible only under the physical measure ends in default.
            for column in range(columns):
                chance = (chances[path, name, column] - start) / width if width > 0 else 1.0
                chances[path, name, column] = min(max(chance, 0.0), 1.0)
