"""Correlated Hull-White rates with lognormal FX and equities, under the base currency's bank account.

Each currency has a state x = r - f(0, t) and its integral R. Each FX rate and equity has Z, the part of its
logarithm that interest rates do not explain. With a the mean reversion, and apart from deterministic drifts,

    dx = -a x dt + volatility(t) dW        dR = x dt        dZ = volatility(t) dW

Together they are Gaussian, so a step of any length is exact.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from app.quant.arrays import DAYS_PER_YEAR, Floats, kernel

Correlation = tuple[tuple[float, ...], ...]  # a matrix by factor, as tuples so that it can be compared and hashed

_GAUSS_NODES, _GAUSS_WEIGHTS = np.polynomial.legendre.leggauss(8)
_LONGEST_PIECE = 365  # days over which eight nodes integrate the loadings to rounding error
_ZERO_RATE = 1e-12  # a year
_NEGLIGIBLE_VARIANCE = 1e-12  # left unexplained by earlier variables, as a share of a variable's own


def decayed_time(rate: float, years: Any) -> Floats:
    """Return B = (1 - exp(-rate * years)) / rate, which is `years` at a zero rate."""
    if abs(rate) < _ZERO_RATE:
        return np.asarray(years, dtype=np.float64)
    return -np.expm1(-rate * np.asarray(years)) / rate


@dataclass(frozen=True)
class Factor:
    """One Brownian motion. It has volatilities[i] up to day volatility_days[i], and the last one from then on."""

    kind: str  # rates, fx or equities
    key: str  # the currency, or the equity's name
    currency: str  # for an equity, the one that it is quoted in
    volatility_days: tuple[int, ...]
    volatilities: tuple[float, ...]  # normal for a rate and lognormal for a price, per root of a year
    reversion: float = 0.0  # a, per year; zero for a price
    risk_premium: float = 0.0  # zero under the risk-neutral measure
    is_fitted: bool = False  # whether the volatilities were fitted to the market's quotes

    @property
    def name(self) -> str:
        """Such as "rates:EUR", "fx:USD" or "equities:ACME"."""
        return f"{self.kind}:{self.key}"

    def volatility(self, days: Any) -> Floats:
        """Return the instantaneous volatility on each day."""
        return np.array(self.volatilities)[np.searchsorted(self.volatility_days[:-1], days)]

    def loading(self, days: Any) -> Floats:
        """Return B: the fall in the logarithm of a bond due in so many days, per unit of x."""
        return decayed_time(self.reversion, np.asarray(days) / DAYS_PER_YEAR)

    def variance(self, days: Any) -> Floats:
        """Return the variance of x (or Z) on each day t: the integral to t of volatility(s)^2 exp(-2 a (t - s)) ds."""
        if len(self.volatilities) == 1:
            years = np.maximum(days, 0.0) / DAYS_PER_YEAR
            return decayed_time(2 * self.reversion, years) * np.square(self.volatilities[0])
        until = np.asarray(days, dtype=np.float64)[..., None]
        # In years, the pieces on which the volatility is flat. Those after t have no length.
        edges = np.minimum(np.array([0, *self.volatility_days[:-1], np.inf]), until) / DAYS_PER_YEAR
        decay_since_piece = np.exp(-2 * self.reversion * (until / DAYS_PER_YEAR - edges[..., 1:]))
        return (decay_since_piece * decayed_time(2 * self.reversion, np.diff(edges))) @ np.square(self.volatilities)


class Moments(NamedTuple):
    """What each of some intervals of time adds to the variables."""

    covariance: Floats  # (intervals, variables, variables)
    premium_drift: Floats  # from the risk premia alone, (intervals, variables)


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
    correlation: Correlation
    # Each variable's position in the state. It is named like its factor; a rate's integral, "integral:EUR", is next.
    variables: dict[str, int] = field(init=False, compare=False)

    def __post_init__(self) -> None:
        names = []
        for factor in self.factors:
            names.append(factor.name)
            if factor.kind == "rates":
                names.append(f"integral:{factor.key}")
        object.__setattr__(self, "variables", {name: number for number, name in enumerate(names)})

    def keys_of(self, kind: str) -> list[str]:
        """Return the currencies, or the equities' names, that have a factor of one kind."""
        return [factor.key for factor in self.factors if factor.kind == kind]

    @property
    def base_currency(self) -> str:
        """The currency whose bank account is the numeraire."""
        return self.factors[0].key

    def factor(self, name: str) -> Factor:
        """Return the factor with this name, such as "rates:EUR"."""
        return next(factor for factor in self.factors if factor.name == name)

    def moments(self, edges: Sequence[float] | np.ndarray, horizon: float | None = None) -> Moments:
        """Return what the time between consecutive edges adds to the variables, as seen on a later day.

        With g_i(s) the response of variable i, on that later day, to a shock to its factor on day s,

            covariance[i, j] = correlation[i, j] * the integral of g_i(s) g_j(s) ds
            premium_drift[i] = risk premium[i] * the integral of g_i(s) ds

        Each interval is cut into pieces on which no volatility jumps, and those are integrated by Gauss-Legendre.

        Args:
            edges: rising days. One may repeat, which gives an interval that adds nothing.
            horizon: that later day; by default each interval's own end.
        """
        edges = np.asarray(edges, dtype=np.float64)
        cuts = self._piece_edges(edges)
        interval_of_piece = np.searchsorted(edges, cuts[:-1], "right") - 1
        half_lengths = np.diff(cuts)[:, None] / 2
        nodes = cuts[:-1, None] + half_lengths * (1 + _GAUSS_NODES)  # days, shape (pieces, nodes)
        seen_on = edges[interval_of_piece + 1, None] if horizon is None else horizon
        responses = self._responses(nodes, days_left=seen_on - nodes)
        node_years = half_lengths * _GAUSS_WEIGHTS / DAYS_PER_YEAR
        weighted = responses * node_years[:, None, :]

        size = len(self.variables)
        covariance = np.zeros((len(edges) - 1, size, size))
        drift = np.zeros((len(edges) - 1, size))
        if len(interval_of_piece):
            intervals, first_piece = np.unique(interval_of_piece, return_index=True)
            covariance[intervals] = np.add.reduceat(weighted @ responses.transpose(0, 2, 1), first_piece)
            drift[intervals] = np.add.reduceat(weighted.sum(axis=2), first_piece)

        drivers = self._drivers()
        correlation = np.array(self.correlation)[np.ix_(drivers, drivers)]
        premia = np.array([factor.risk_premium for factor in self.factors])
        return Moments(covariance * correlation, drift * premia[drivers])

    def remaining_variance(self, exposure: dict[str, float], days: np.ndarray, horizon: float) -> Floats:
        """Return the variance of a weighted sum of the variables on day `horizon`, given the state on each day.

        Args:
            exposure: the weight of each variable in the sum, by name.
            days: rising. The result has their shape, and is zero from `horizon` on.
        """
        weights = np.zeros(len(self.variables))
        for name, weight in exposure.items():
            weights[self.variables[name]] += weight
        edges = np.append(np.minimum(days, horizon), horizon)
        by_interval = self.moments(edges, horizon).covariance @ weights @ weights
        still_to_come = np.cumsum(by_interval[::-1])[::-1]
        return np.maximum(still_to_come, 0.0)

    def log_price(self, currency: str, equity: str | None = None) -> dict[str, float]:
        """Return the random part of an asset's log price, as a weight for each variable.

        The asset is a unit of the currency, or a share quoted in it. Its price is taken in the base currency, and
        divided by that currency's bank account.
        """
        weights = {f"integral:{currency}": -1.0} if equity is None else {f"equities:{equity}": 1.0}
        if currency != self.base_currency:
            weights[f"fx:{currency}"] = 1.0
        return weights

    def steps(self, days: np.ndarray) -> Steps:
        """Return the transitions to these rising days, the first of which is 0."""
        edges = np.concatenate([[0], days])
        step_covariance, premium_drift = self.moments(edges)
        transition = self._transitions(np.diff(edges))
        covariance, mean = _accumulate(transition, step_covariance, premium_drift)
        self._add_risk_neutral_mean(mean, covariance)
        previous_mean = np.concatenate([mean[:1], mean[:-1]])
        return Steps(
            transition=transition,
            drift=mean - np.einsum("kij,kj->ki", transition, previous_mean),
            noise=cholesky(step_covariance),
            mean=mean,
        )

    def covariance(self, days: np.ndarray) -> Floats:
        """Return the covariance of the state on each of some rising days, shape (days, variables, variables)."""
        edges = np.concatenate([[0], days])
        return _accumulate(self._transitions(np.diff(edges)), *self.moments(edges))[0]

    def _piece_edges(self, edges: Floats) -> Floats:
        """Return the edges, with a cut wherever a volatility jumps and at least once a year."""
        jumps = [end for factor in self.factors for end in factor.volatility_days[:-1] if edges[0] < end < edges[-1]]
        yearly = np.arange(edges[0], edges[-1], _LONGEST_PIECE)
        return np.unique(np.concatenate([edges, jumps, yearly]))

    def _responses(self, nodes: Floats, days_left: Floats) -> Floats:
        """Return g of `moments`, shape (pieces, variables, nodes): volatility times exp(-a t), or times B for an R."""
        responses = []
        for factor in self.factors:
            volatility = factor.volatility(nodes)
            responses.append(volatility * np.exp(-factor.reversion * days_left / DAYS_PER_YEAR))
            if factor.kind == "rates":
                responses.append(volatility * factor.loading(days_left))
        return np.stack(responses, axis=1)

    def _drivers(self) -> list[int]:
        """Return, for each variable, the position of the factor that drives it."""
        drivers = []
        for number, factor in enumerate(self.factors):
            drivers.append(number)
            if factor.kind == "rates":
                drivers.append(number)  # its integral
        return drivers

    def _transitions(self, step_days: np.ndarray) -> Floats:
        """Return each step's matrix: x decays by exp(-a t), R gains B x, and Z stays."""
        transition = np.tile(np.eye(len(self.variables)), (len(step_days), 1, 1))
        for factor in self.factors:
            if factor.kind == "rates":
                x = self.variables[factor.name]
                integral = x + 1
                transition[:, x, x] = np.exp(-factor.reversion * step_days / DAYS_PER_YEAR)
                transition[:, integral, x] = factor.loading(step_days)
        return transition

    def _add_risk_neutral_mean(self, mean: Floats, covariance: Floats) -> None:
        """Add the means that make bonds and shares martingales, once divided by the base currency's bank account.

            E[x] = Cov(x, R)        E[R] = Var(R) / 2        E[Z] = -Var(Z) / 2

        A foreign rate or equity also has the quanto term: less its covariance with its own currency's Z.
        """
        for factor in self.factors:
            own = self.variables[factor.name]
            if factor.kind == "rates":
                integral = own + 1
                mean[:, own] += covariance[:, own, integral]
                mean[:, integral] += covariance[:, integral, integral] / 2
                driven = slice(own, integral + 1)
            else:
                mean[:, own] -= covariance[:, own, own] / 2
                driven = slice(own, own + 1)
            if factor.kind != "fx" and factor.currency != self.base_currency:
                fx = self.variables[f"fx:{factor.currency}"]
                mean[:, driven] -= covariance[:, driven, fx]


def cholesky(covariance: Floats) -> Floats:
    """Return the lower Cholesky factors of positive semi-definite matrices, shape (matrices, size, size).

    A variable that the earlier ones explain in full gets a column of zeros.
    """
    lower = np.zeros_like(covariance)
    for j in range(covariance.shape[-1]):
        unexplained = covariance[:, j:, j] - np.einsum("kim,km->ki", lower[:, j:, :j], lower[:, j, :j])
        has_variance = unexplained[:, 0] > _NEGLIGIBLE_VARIANCE * covariance[:, j, j]
        lower[has_variance, j:, j] = unexplained[has_variance] / np.sqrt(unexplained[has_variance, :1])
    return lower


@kernel
def _accumulate(transition: Floats, step_covariance: Floats, step_drift: Floats) -> tuple[Floats, Floats]:
    """Return the covariance and the mean of the state on each row, from what each step adds.

    With T the transition, a step takes the covariance C to T C T' and the mean m to T m, before its own are added.
    T has only its diagonal and the one below it, so the loops over m and n have two terms each.
    """
    covariance = step_covariance.copy()
    mean = step_drift.copy()
    size = step_drift.shape[1]
    for row in range(1, len(covariance)):
        step = transition[row]
        for i in range(size):
            for m in range(max(i - 1, 0), i + 1):
                mean[row, i] += step[i, m] * mean[row - 1, m]
                for j in range(size):
                    for n in range(max(j - 1, 0), j + 1):
                        covariance[row, i, j] += step[i, m] * covariance[row - 1, m, n] * step[j, n]
    return covariance, mean
