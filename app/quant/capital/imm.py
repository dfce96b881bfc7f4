"""The internal model method (IMM): effective EPE as it will be on each path and date, by American Monte Carlo.

This is Saito's eq. (15) and (21) to (28). On each date, the exposure on each of the next year's dates is regressed on
the path's state. That gives the path its own profile of expected exposure, and effective EPE is the time average of
that profile's running maximum.

The regression's target is the positive part itself. The paper regresses the net value and floors the fit, which
estimates (E[V - X])+ and is near zero under a CSA.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from app.quant.arrays import DAYS_PER_YEAR, Floats, Ints
from app.quant.simulation.block import PathBlock

_KNOT_QUANTILES = (0.03, 0.15, 0.32, 0.5, 0.68, 0.85, 0.97)  # of the value
_FACTOR_SIZE = 1e-3  # the order of magnitude of a model factor; an amount of money has none
_LARGEST_STRESS_RATIO = 20.0  # beyond it, too few base paths are exposed for eq. (25) to scale up
# A chunk of dates is sized for a typical block and basis, so that its arrays stay small.
_NUMBERS_IN_A_CHUNK = 300_000
_TYPICAL_PATHS = 512
_TYPICAL_BASIS_SIZE = 24


@dataclass(frozen=True, eq=False)
class Observation:
    """A netting set on one block of paths. Amounts are undiscounted, in the base currency, shape (dates, paths)."""

    block: PathBlock
    value: Floats
    exposure: Floats  # after all collateral, floored at zero

    def factors(self) -> list[Floats]:
        """Return each of the model's factors, shape (dates, paths)."""
        model = self.block.model
        return [model.timeline.on_dates(self.block.variable(factor.name)) for factor in model.dynamics.factors]


class _Standardiser(NamedTuple):
    """Brings a variable to mean 0 and deviation 1 on each date. Both fields have shape (dates, 1)."""

    mean: Floats
    inverse_deviation: Floats  # 0 where the variable differs between paths only by rounding, which leaves it out

    @classmethod
    def of(cls, sample: Floats, *, least_deviation: Floats | float = 0.0, size: float = 0.0) -> "_Standardiser":
        mean = sample.mean(axis=1, keepdims=True)
        deviation = np.maximum(sample.std(axis=1, keepdims=True), least_deviation)
        varies = deviation > 1e-9 * (size + np.abs(mean))
        return cls(mean, np.divide(1, deviation, out=np.zeros_like(deviation), where=varies))

    def apply(self, variable: Floats, dates: slice) -> Floats:
        return (variable[dates] - self.mean[dates]) * self.inverse_deviation[dates]


class BasisFunctions:
    """The regressors: a constant, a linear spline in the value, the present exposure, and each factor and its square.

    One sample block fixes their scales and the spline's knots, so that they are the same functions on every block.
    """

    def __init__(self, sample: Observation) -> None:
        value = _Standardiser.of(sample.value)
        # A rare exposure has a tiny deviation, which must not make its regressor huge.
        exposure = _Standardiser.of(sample.exposure, least_deviation=1e-2 * sample.value.std(axis=1, keepdims=True))
        factors = [_Standardiser.of(factor, size=_FACTOR_SIZE) for factor in sample.factors()]
        self._standardisers = [value, exposure, *factors]
        knots = np.quantile(value.apply(sample.value, slice(None)), _KNOT_QUANTILES, axis=1)
        self._knots = knots.T[:, :, None]  # (dates, knots, 1)

    def __call__(self, observation: Observation, dates: slice) -> Floats:
        """Return the regressors on some dates, shape (dates, regressors, paths)."""
        linear = self._standardised(observation, dates)
        value = linear[:, :1]
        factors = linear[:, 2:]
        hinges = np.maximum(value - self._knots[dates], 0.0)
        return np.concatenate([np.ones_like(value), linear, hinges, np.square(factors)], axis=1)

    def _standardised(self, observation: Observation, dates: slice) -> Floats:
        """Return the value, the exposure and each factor, in that order: shape (dates, variables, paths)."""
        variables = [observation.value, observation.exposure, *observation.factors()]
        pairs = zip(self._standardisers, variables, strict=True)
        return np.stack([standardiser.apply(variable, dates) for standardiser, variable in pairs], axis=1)


class Regression:
    """Least squares, on each date, of the exposure on each of the next year's dates. Blocks are added one by one.

    Args:
        dates: days from `as_of`.
        last_day: of the netting set's last payment, at which the year is cut short.
    """

    def __init__(self, basis: BasisFunctions, dates: Ints, last_day: int) -> None:
        self.basis = basis
        horizon = np.clip(min(last_day, dates[-1]) - dates, 0, DAYS_PER_YEAR)  # days, from each date
        dates_in_horizon = np.searchsorted(dates, dates + horizon) - np.arange(len(dates))
        self.later_dates = max(int(dates_in_horizon.max()), 1)  # how many are forecast from each date

        # Shape (dates, later dates): each one's share of the horizon. An interval counts with its right-hand date.
        windows = sliding_window_view(np.pad(dates, (0, self.later_dates), "edge"), self.later_dates + 1)
        days_ahead = np.minimum(windows - dates[:, None], horizon[:, None])
        self.time_weights = np.diff(days_ahead) / np.maximum(horizon, 1)[:, None]

        self.paths = 0
        self.exposure_sum = np.zeros(len(dates))  # over those paths
        # The normal equations X'X b = X'y, for each chunk of dates.
        self._gram: list[Floats] = []
        self._cross: list[Floats] = []

    def date_chunks(self) -> Iterator[slice]:
        """Yield the dates, a few at a time."""
        numbers_per_date = _TYPICAL_PATHS * (self.later_dates + _TYPICAL_BASIS_SIZE)
        step = max(_NUMBERS_IN_A_CHUNK // numbers_per_date, 1)
        for first in range(0, len(self.exposure_sum), step):
            yield slice(first, first + step)

    def on_later_dates(self, by_date: Floats) -> Floats:
        """Return what follows each date: shape (dates, ...) becomes (dates, ..., later dates). Zero past the end."""
        padded = np.concatenate([by_date[1:], np.zeros((self.later_dates, *by_date.shape[1:]))])
        return sliding_window_view(padded, self.later_dates, axis=0)

    def add(self, observation: Observation) -> None:
        """Add a block's paths to the normal equations."""
        targets = self.on_later_dates(observation.exposure)
        for chunk, dates in enumerate(self.date_chunks()):
            regressors = self.basis(observation, dates)
            gram = regressors @ regressors.transpose(0, 2, 1)
            cross = regressors @ targets[dates]
            if self.paths == 0:
                self._gram.append(gram)
                self._cross.append(cross)
            else:
                self._gram[chunk] += gram
                self._cross[chunk] += cross
        self.exposure_sum += observation.exposure.sum(axis=1)
        self.paths += observation.exposure.shape[1]

    def coefficients(self) -> Floats:
        """Solve the normal equations: shape (dates, later dates, regressors). Redundant regressors do no harm."""
        inverse = np.linalg.pinv(np.concatenate(self._gram), rcond=1e-9, hermitian=True)
        return (inverse @ np.concatenate(self._cross)).transpose(0, 2, 1)


class ForwardEepe:
    """Effective EPE as seen from each date of any path: the larger of the base model's and the stressed model's."""

    def __init__(self, base: Regression, stressed: Regression | None) -> None:
        self._base = base
        self.expected_exposure = base.exposure_sum / base.paths  # today's profile, shape (dates,)
        coefficients = base.coefficients()
        self._coefficient_sets = [coefficients]
        if stressed is not None:
            self._coefficient_sets.append(_stressed_coefficients(coefficients, base, stressed))

    def __call__(self, observation: Observation) -> Floats:
        """Return effective EPE in each date's money, shape (dates, paths)."""
        largest = np.zeros_like(observation.exposure)
        for dates in self._base.date_chunks():
            regressors = self._base.basis(observation, dates)
            present = observation.exposure[dates]
            time_weights = self._base.time_weights[dates]
            for coefficients in self._coefficient_sets:
                forecasts = coefficients[dates] @ regressors
                largest[dates] = np.maximum(largest[dates], _effective_epe(present, forecasts, time_weights))
        return largest


def _stressed_coefficients(base_coefficients: Floats, base: Regression, stressed: Regression) -> Floats:
    """Eq. (25) scales the base forecast by the ratio of today's two profiles of expected exposure.

    Where the divisor all but vanishes, as under full initial margin, the fit on the stressed paths is used instead.
    """
    is_scalable = base.exposure_sum * _LARGEST_STRESS_RATIO > stressed.exposure_sum
    ratio = np.divide(stressed.exposure_sum, base.exposure_sum, out=np.zeros_like(base.exposure_sum), where=is_scalable)
    scaled = base.on_later_dates(ratio)[..., None] * base_coefficients
    is_target_scalable = base.on_later_dates(is_scalable)[..., None] > 0
    return np.where(is_target_scalable, scaled, stressed.coefficients())


def _effective_epe(present: Floats, forecasts: Floats, time_weights: Floats) -> Floats:
    """Return the time average of exposure's running maximum, eq. (15), in the shape of `present`: (dates, paths).

    Args:
        forecasts: expected exposure, shape (dates, later dates, paths).
        time_weights: shape (dates, later dates).
    """
    effective_exposure = present
    average: Floats = np.zeros(())
    for forecast, weight in zip(forecasts.transpose(1, 0, 2), time_weights.T, strict=True):
        effective_exposure = np.maximum(effective_exposure, forecast)
        average = average + weight[:, None] * effective_exposure
    return average


def effective_maturity(dates: Ints, expected_exposure: Floats, discount: Floats) -> Floats:
    """Return CRE53's M in years, as seen from each date on today's profile, with no cap. Arrays have shape (dates,).

        M = 1 + sum after a year (EE x dt x discount) / sum within the year (effective EE x dt x discount)

    It is 1 where the first year has no exposure.
    """
    maturity = np.ones(len(dates))
    for date in range(len(dates) - 1):
        days_ahead = dates[date:] - dates[date]
        exposure = expected_exposure[date:]
        later_discount = discount[date + 1 :]
        days_in_first_year = np.diff(np.minimum(days_ahead, DAYS_PER_YEAR))  # of each interval
        first_year = (np.maximum.accumulate(exposure)[1:] * later_discount) @ days_in_first_year
        if first_year > 0:
            later_years = (exposure[1:] * later_discount) @ (np.diff(days_ahead) - days_in_first_year)
            maturity[date] += later_years / first_year
    return maturity
