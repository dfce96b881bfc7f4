"""Correlated Hull-White rates with lognormal FX and equities, under the base currency's bank account.

Each currency has a state x = r - f(0, t) and its integral R. Each FX rate and equity has Z, the part of its
logarithm that interest rates do not explain. Together they are Gaussian, so a step of any length is exact.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from app.quant.arrays import DAYS_PER_YEAR, Floats, kernel

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(8)
_LONGEST_PIECE = 365  # days over which eight nodes integrate the loadings to rounding error


def decayed_time(rate: float, years: Any) -> Floats:
    """Return B = (1 - exp(-rate x years)) / rate, which is `years` at a zero rate."""
    return np.asarray(years, dtype=np.float64) if abs(rate) < 1e-12 else -np.expm1(-rate * np.asarray(years)) / rate


@dataclass(frozen=True)
class Factor:
    """One Brownian motion. Its volatility is values[i] up to day ends[i]; the last value continues."""

    kind: str  # rates, fx or equities
    key: str  # the currency, or the equity's name
    currency: str
    ends: tuple[int, ...]
    values: tuple[float, ...]
    reversion: float = 0.0
    risk_premium: float = 0.0  # zero under the risk-neutral measure

    @property
    def name(self) -> str:
        return f"{self.kind}:{self.key}"

    def volatility(self, days: Any) -> Floats:
        return np.array(self.values)[np.searchsorted(self.ends[:-1], days)]

    def loading(self, days: Any) -> Floats:
        """Return B: the fall in the logarithm of a bond due in so many days, per unit of x."""
        return decayed_time(self.reversion, np.asarray(days) / DAYS_PER_YEAR)

    def variance(self, days: Any) -> Floats:
        """Return the variance of x (or Z) on each day."""
        until = np.asarray(days, dtype=np.float64)[..., None]
        edges = np.minimum(np.array([0, *self.ends[:-1], np.inf]), until) / DAYS_PER_YEAR
        decay = np.exp(-2 * self.reversion * (until / DAYS_PER_YEAR - edges[..., 1:]))
        return (decay * decayed_time(2 * self.reversion, np.diff(edges))) @ np.square(self.values)


@dataclass(frozen=True, eq=False)
class Steps:
    """The exact transition to each row: state = transition @ previous + drift + noise @ normals."""

    transition: Floats  # (rows, variables, variables)
    drift: Floats  # (rows, variables)
    noise: Floats  # lower triangular, (rows, variables, variables)
    mean: Floats  # of the state, (rows, variables)


@dataclass(frozen=True)
class Dynamics:
    """The factors, the base currency's rate first, and their correlations."""

    factors: tuple[Factor, ...]
    correlation: tuple[tuple[float, ...], ...]
    # A variable is named like its factor, and a rate's integral is "integral:EUR".
    variables: dict[str, int] = field(init=False, compare=False)

    def __post_init__(self) -> None:
        names = []
        for factor in self.factors:
            names += [factor.name, f"integral:{factor.key}"] if factor.kind == "rates" else [factor.name]
        object.__setattr__(self, "variables", {name: number for number, name in enumerate(names)})

    @property
    def base_currency(self) -> str:
        return self.factors[0].key

    def factor(self, name: str) -> Factor:
        return next(factor for factor in self.factors if factor.name == name)

    def moments(self, edges: Sequence[float] | np.ndarray, horizon: float | None = None) -> tuple[Floats, Floats]:
        """Return the covariance that the noise between consecutive edges adds to the variables, and the risk
        premia's drift, both as seen on day `horizon` or else at each interval's end."""
        edges = np.asarray(edges, dtype=np.float64)
        jumps = [end for factor in self.factors for end in factor.ends[:-1] if edges[0] < end < edges[-1]]
        cuts = np.unique(np.concatenate([edges, jumps, np.arange(edges[0], edges[-1], _LONGEST_PIECE)]))
        interval = np.searchsorted(edges, cuts[:-1], "right") - 1
        half = np.diff(cuts)[:, None] / 2
        nodes = cuts[:-1, None] + half * (1 + _NODES)
        left = (edges[interval + 1, None] if horizon is None else horizon) - nodes

        columns: list[Floats] = []
        drivers: list[int] = []
        for number, factor in enumerate(self.factors):
            volatility = factor.volatility(nodes)
            columns.append(volatility * np.exp(-factor.reversion * left / DAYS_PER_YEAR))
            if factor.kind == "rates":
                columns.append(volatility * factor.loading(left))
            drivers += [number] * (len(columns) - len(drivers))
        loadings = np.stack(columns, axis=1)  # (pieces, variables, nodes)
        weighted = loadings * (half * _WEIGHTS / DAYS_PER_YEAR)[:, None, :]

        covariance = np.zeros((len(edges) - 1, len(drivers), len(drivers)))
        drift = np.zeros((len(edges) - 1, len(drivers)))
        if len(interval):
            filled, first = np.unique(interval, return_index=True)
            covariance[filled] = np.add.reduceat(weighted @ loadings.transpose(0, 2, 1), first)
            drift[filled] = np.add.reduceat(weighted.sum(axis=2), first)
        premia = np.array([factor.risk_premium for factor in self.factors])
        return covariance * np.array(self.correlation)[np.ix_(drivers, drivers)], drift * premia[drivers]

    def remaining_variance(self, exposure: dict[str, float], days: np.ndarray, horizon: float) -> Floats:
        """Return the variance, given each of the rising `days`, of a sum of the variables on day `horizon`."""
        weights = np.zeros(len(self.variables))
        for name, weight in exposure.items():
            weights[self.variables[name]] += weight
        covariance, _ = self.moments(np.append(np.minimum(days, horizon), horizon), horizon)
        return np.maximum(np.cumsum((covariance @ weights @ weights)[::-1])[::-1], 0.0)

    def log_price(self, currency: str, equity: str | None = None) -> dict[str, float]:
        """Return the variables that add up to the random part of an asset's deflated logarithm in the base currency."""
        exposure = {f"integral:{currency}": -1.0} if equity is None else {f"equities:{equity}": 1.0}
        return exposure if currency == self.base_currency else exposure | {f"fx:{currency}": 1.0}

    def steps(self, days: np.ndarray) -> Steps:
        """Return the transitions to these rising days, the first of which is 0."""
        edges = np.concatenate([[0], days])
        covariance, premium = self.moments(edges)
        transition = np.tile(np.eye(len(self.variables)), (len(days), 1, 1))
        for factor in self.factors:
            if factor.kind == "rates":
                x = self.variables[factor.name]
                transition[:, x, x] = np.exp(-factor.reversion * np.diff(edges) / DAYS_PER_YEAR)
                transition[:, x + 1, x] = factor.loading(np.diff(edges))
        total, mean = _accumulate(transition, covariance, premium)

        # The drifts that make deflated bonds and shares martingales, and the quanto terms.
        for factor in self.factors:
            x = self.variables[factor.name]
            if factor.kind == "rates":
                mean[:, x] += total[:, x, x + 1]
                mean[:, x + 1] += total[:, x + 1, x + 1] / 2
            else:
                mean[:, x] -= total[:, x, x] / 2
            if factor.kind != "fx" and factor.currency != self.base_currency:
                own = slice(x, x + 2 if factor.kind == "rates" else x + 1)
                mean[:, own] -= total[:, own, self.variables[f"fx:{factor.currency}"]]
        previous = np.concatenate([mean[:1], mean[:-1]])
        return Steps(
            transition=transition,
            drift=mean - np.einsum("kij,kj->ki", transition, previous),
            noise=cholesky(covariance),
            mean=mean,
        )


def cholesky(covariance: Floats) -> Floats:
    """Factor a stack of positive semi-definite matrices; a variable that adds nothing gets a zero column."""
    lower = np.zeros_like(covariance)
    for j in range(covariance.shape[-1]):
        column = covariance[:, j:, j] - np.einsum("kim,km->ki", lower[:, j:, :j], lower[:, j, :j])
        alive = column[:, 0] > 1e-12 * covariance[:, j, j]
        lower[alive, j:, j] = column[alive] / np.sqrt(column[alive, :1])
    return lower


@kernel
def _accumulate(transition: Floats, covariance: Floats, drift: Floats) -> tuple[Floats, Floats]:
    """Return the covariance and the mean from time zero. A transition has one diagonal and the one below it."""
    total = covariance.copy()
    mean = drift.copy()
    size = drift.shape[1]
    for k in range(1, len(total)):
        step = transition[k]
        for i in range(size):
            for m in range(max(i - 1, 0), i + 1):
                mean[k, i] += step[i, m] * mean[k - 1, m]
                for j in range(size):
                    for n in range(max(j - 1, 0), j + 1):
                        total[k, i, j] += step[i, m] * total[k - 1, m, n] * step[j, n]
    return total, mean
