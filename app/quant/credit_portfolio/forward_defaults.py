"""The names' risk-neutral default probabilities after the horizon T, when intensities are random: eq. (3.16).

Given the path so far, and with the symbols of `intensities`, a name's cumulative hazard at a later time u is

    H(u) = m(u) + I(T) + B(u - T) x(T) + the noise after T.

The shared part of that noise is a factor, with a set of probabilities for each of its nodes. The idiosyncratic part is
averaged out after the copula has acted, as it is in today's price, so the two are expectations under one model.
"""

from typing import NamedTuple

import numpy as np

from app.quant.arrays import Bools, Floats, Ints, kernel
from app.quant.credit_portfolio.copulas import IDIOSYNCRATIC_NODES, CopulaScenarios
from app.quant.credit_portfolio.intensities import default_probability
from app.quant.credit_portfolio.pool import Pool
from app.quant.credit_portfolio.shared_factor import Quadrature
from app.quant.simulation.dynamics import decayed_time

# A table holds a group's default probability at one time, at evenly spaced H either side of m.
_TABLE_POINTS = 193
_TABLE_RANGE = 6.0  # standard deviations
_POINTS_PER_DEVIATION = (_TABLE_POINTS - 1) / (2 * _TABLE_RANGE)
_MOST_TABLES = 25_000


class HorizonState(NamedTuple):
    """Each name at the horizon: arrays of shape (paths, names)."""

    integral: Floats  # I(T)
    intensity: Floats  # x(T), per year
    in_default: Bools


class _ScenarioTables(NamedTuple):
    scenario: int
    tables: Floats  # (groups, times, points)


def forward_pd_cost(pool: Pool, scenarios: CopulaScenarios, *, times: int, paths: int, nodes: float) -> float:
    """Return the work for so many times after the horizon and nodes a path, in the units of an XVA job's cost."""
    tables = len(pool.intensities.first_entry) * times
    probabilities = paths * nodes * times * float(pool.count.sum())
    if tables > _MOST_TABLES:
        cost_of_one = 15 if scenarios.is_implied else 6 * IDIOSYNCRATIC_NODES
        return probabilities * cost_of_one
    scenarios_drawn = float(np.minimum(paths * scenarios.weights, 1.0).sum())
    return probabilities + 10 * _TABLE_POINTS * tables * scenarios_drawn


class ForwardDefaultModel:
    """Default probabilities for the pool's times after `pool.times[horizon_index]`, given each path up to it.

    They are interpolated in tables, unless the pool has too many groups and times to tabulate.
    """

    def __init__(self, pool: Pool, scenarios: CopulaScenarios, horizon_index: int) -> None:
        intensities = pool.intensities
        later = slice(horizon_index + 1, None)
        spans = pool.times[later] - pool.times[horizon_index]
        self._scenarios = scenarios
        self._entry_of_group = intensities.first_entry
        self._group_of_name = intensities.group_of_entry[pool.entry_of_name]
        self._mean_at_horizon = pool.risk_neutral_hazard_mean[self._group_of_name, horizon_index]  # m(T), by name
        # Shape (groups, times after the horizon).
        self._mean = pool.risk_neutral_hazard_mean[:, later]  # m(u)
        self._deviation = pool.hazard_noise.total[:, later]  # of H(u), seen from today
        self._loading = np.array([decayed_time(reversion, spans) for reversion in intensities.reversion])  # B(u - T)
        self._later_noise = intensities.noise(spans)
        self._latest: _ScenarioTables | None = None

    def forward_pd(self, state: HorizonState, scenario: int, quadrature: Quadrature) -> Floats:
        """Return the probability of being in default at each later time: shape (paths, names, nodes, times).

        The nodes are the shared factor's. With a single one, the shared noise is averaged out name by name, which
        suits a payoff that is linear in the names.
        """
        noise = self._later_noise
        averaged_noise = noise.total if len(quadrature.nodes) == 1 else noise.idiosyncratic
        shifts = quadrature.nodes[:, None] * noise.shared[:, None, :]  # of H: (groups, nodes, times)
        paths, names = state.integral.shape
        _, nodes, times = shifts.shape
        pd = np.empty((paths, names, nodes, times))
        if not pd.size:
            return pd

        if self._mean.size <= _MOST_TABLES:
            _interpolate_tables(
                tables=self._tables(scenario, averaged_noise),
                group_of_name=self._group_of_name,
                integral=state.integral,
                intensity=state.intensity,
                points_per_hazard=_POINTS_PER_DEVIATION / self._deviation,
                loading=self._loading,
                shifts=shifts,
                out=pd,
            )
        else:
            self._integrate_directly(state, scenario=scenario, averaged_noise=averaged_noise, shifts=shifts, out=pd)

        _condition_on_state(pd.reshape(paths, names, -1), self._pd_at_horizon(state, scenario), state.in_default)
        return pd

    def _pd_at_horizon(self, state: HorizonState, scenario: int) -> Floats:
        """Return each name's risk-neutral default probability by the horizon, along each path: (paths, names)."""
        before_copula = default_probability(self._mean_at_horizon + state.integral)
        entries = self._entry_of_group[self._group_of_name]
        return self._scenarios.conditional_pd(before_copula[..., None], scenario, entries)[..., 0]

    def _integrate_directly(
        self, state: HorizonState, *, scenario: int, averaged_noise: Floats, shifts: Floats, out: Floats
    ) -> None:
        """Write to `out` what `_interpolate_tables` would, by averaging over the noise for each path and name."""
        group = self._group_of_name
        mean = self._mean[group] + state.integral[..., None] + state.intensity[..., None] * self._loading[group]
        for node in range(shifts.shape[1]):
            out[:, :, node] = self._scenarios.expected_conditional_pd(
                mean=mean + shifts[group, node],
                deviation=averaged_noise[group],
                scenario=scenario,
                entries=self._entry_of_group[group],
            )

    def _tables(self, scenario: int, averaged_noise: Floats) -> Floats:
        """Return a scenario's default probabilities, averaged over noise of this deviation: (groups, times, points).

        Paths come scenario by scenario, so only the latest tables are kept.
        """
        if self._latest is None or self._latest.scenario != scenario:
            grid = np.linspace(-_TABLE_RANGE, _TABLE_RANGE, _TABLE_POINTS)
            hazards = self._mean[..., None] + self._deviation[..., None] * grid
            before_copula = default_probability(hazards).reshape(len(hazards), -1)
            pd = self._scenarios.conditional_pd(before_copula, scenario, self._entry_of_group)
            noise_in_points = _POINTS_PER_DEVIATION * averaged_noise / self._deviation
            _smooth(pd.reshape(-1, _TABLE_POINTS), noise_in_points.ravel())
            self._latest = _ScenarioTables(scenario, pd.reshape(hazards.shape))
        return self._latest.tables


@kernel
def _smooth(rows: Floats, deviations: Floats) -> None:
    """Convolve each row in place with a normal density, its deviation in points. A row is constant past its ends."""
    points = rows.shape[1]
    padded = np.empty(3 * points)
    for number in range(len(rows)):
        row = rows[number]
        for point in range(3 * points):
            padded[point] = row[min(max(point - points, 0), points - 1)]
        half_width = int(_TABLE_RANGE * deviations[number])
        total_weight = 0.0
        row[:] = 0.0
        for offset in range(-half_width, half_width + 1):
            weight = np.exp(-((offset / deviations[number]) ** 2) / 2)
            total_weight += weight
            shifted = padded[points + offset :]
            for point in range(points):
                row[point] += weight * shifted[point]
        for point in range(points):
            row[point] /= total_weight


@kernel
def _interpolate_tables(
    tables: Floats,
    group_of_name: Ints,
    integral: Floats,
    intensity: Floats,
    points_per_hazard: Floats,
    loading: Floats,
    shifts: Floats,
    out: Floats,
) -> None:
    """Fill `out`, shape (paths, names, nodes, times), linearly at H - m = integral + loading * intensity + shift."""
    paths, names, nodes, times = out.shape
    middle = (_TABLE_POINTS - 1) / 2  # where H = m
    for path in range(paths):
        for name in range(names):
            group = group_of_name[name]
            for time in range(times):
                table = tables[group, time]
                known = integral[path, name] + loading[group, time] * intensity[path, name]
                for node in range(nodes):
                    position = (known + shifts[group, node, time]) * points_per_hazard[group, time] + middle
                    position = min(max(position, 0.0), _TABLE_POINTS - 1.000001)
                    point = np.uint64(position)
                    below = table[point]
                    above = table[point + np.uint64(1)]
                    out[path, name, node, time] = below + (position - point) * (above - below)


@kernel
def _condition_on_state(pd: Floats, pd_at_horizon: Floats, in_default: Bools) -> None:
    """Condition cumulative probabilities F(u), shape (paths, names, columns), on each name's state at T, in place.

    A survivor is in default at u with probability (F(u) - F(T))+ / (1 - F(T)), and a defaulted name with probability
    min(F(u) / F(T), 1), which is 1 unless its intensity is negative. Over the two states that averages to F(u).
    """
    paths, names, columns = pd.shape
    for path in range(paths):
        for name in range(names):
            # The state tells the range in which the name's uniform draw lies.
            start = 0.0 if in_default[path, name] else pd_at_horizon[path, name]
            width = pd_at_horizon[path, name] if in_default[path, name] else 1 - start
            # A state that is possible only under the physical measure ends in default.
            for column in range(columns):
                conditional = (pd[path, name, column] - start) / width if width > 0 else 1.0
                pd[path, name, column] = min(max(conditional, 0.0), 1.0)
