"""Effective EPE as it will be on each path and date, by American Monte Carlo: Saito's eq. (15) and (21) to (28).

The regression's target is the positive part itself. The paper regresses the net value and floors the fit, which
estimates (E[V - X])+ and is near zero under a CSA.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from app.quant.arrays import DAYS_PER_YEAR, Floats, Ints
from app.quant.simulation.block import PathBlock

_KNOTS = (0.03, 0.15, 0.32, 0.5, 0.68, 0.85, 0.97)
_LARGEST_RATIO = 20.0  # beyond it, too few base paths are exposed for eq. (25) to scale up
_NUMBERS_AT_A_TIME = 300_000


@dataclass(frozen=True, eq=False)
class Observation:
    """A block's netting set on the exposure dates."""

    block: PathBlock
    value: Floats
    exposure: Floats  # after all collateral, floored at zero


class Basis:
    """Regressors: a broken line in the set's value, its present exposure, and each factor and its square."""

    def __init__(self, sample: Observation) -> None:
        self._centre = [each.mean(axis=1, keepdims=True) for each in self._raw(sample)]
        scales = [each.std(axis=1, keepdims=True) for each in self._raw(sample)]
        scales[1] = np.maximum(scales[1], 1e-2 * scales[0])  # a rare exposure must not make its regressor huge
        # A regressor that varies only by rounding is left out. Amounts have no natural unit, and factors have.
        units = [0.0, 0.0] + [1e-3] * (len(scales) - 2)
        self._weight = [
            np.divide(1, scale, out=np.zeros_like(scale), where=scale > 1e-9 * (unit + np.abs(centre)))
            for scale, centre, unit in zip(scales, self._centre, units, strict=True)
        ]
        self._knots = np.quantile((sample.value - self._centre[0]) * self._weight[0], _KNOTS, axis=1).T[:, :, None]

    def __call__(self, seen: Observation, dates: slice) -> Floats:
        """Return the regressors, shape (dates, regressors, paths)."""
        parts = zip(self._raw(seen), self._centre, self._weight, strict=True)
        linear = np.stack([(raw[dates] - centre[dates]) * weight[dates] for raw, centre, weight in parts], axis=1)
        hinges = np.maximum(linear[:, :1] - self._knots[dates], 0.0)
        return np.concatenate([np.ones_like(linear[:, :1]), linear, hinges, np.square(linear[:, 2:])], axis=1)

    @staticmethod
    def _raw(seen: Observation) -> list[Floats]:
        model = seen.block.model
        return [
            seen.value,
            seen.exposure,
            *(model.timeline.on_dates(seen.block.variable(f.name)) for f in model.dynamics.factors),
        ]


class Regression:
    """The normal equations, for each date, of the exposure on each of the next year's dates."""

    def __init__(self, basis: Basis, dates: Ints, last_day: int) -> None:
        self.basis = basis
        self.paths = 0
        horizon = np.clip(min(last_day, dates[-1]) - dates, 0, DAYS_PER_YEAR)
        self.width = max(int((np.searchsorted(dates, dates + horizon) - np.arange(len(dates))).max()), 1)
        ahead = sliding_window_view(np.pad(dates, (0, self.width), "edge"), self.width + 1) - dates[:, None]
        # Each interval counts with its right-hand date.
        self.time_weights = np.diff(np.minimum(ahead, horizon[:, None])) / np.maximum(horizon, 1)[:, None]
        self.total = np.zeros(len(dates))
        self._gram: list[Floats] = []
        self._cross: list[Floats] = []

    def chunks(self) -> Iterator[slice]:
        step = max(_NUMBERS_AT_A_TIME // (512 * (self.width + 24)), 1)
        return (slice(first, first + step) for first in range(0, len(self.total), step))

    def following(self, by_date: Floats) -> Floats:
        """Return, for each date, the next `width` dates' values on a new last axis; zero past the end."""
        padded = np.concatenate([by_date[1:], np.zeros((self.width, *by_date.shape[1:]))])
        return sliding_window_view(padded, self.width, axis=0)

    def add(self, seen: Observation) -> None:
        targets = self.following(seen.exposure)
        for number, dates in enumerate(self.chunks()):
            regressors = self.basis(seen, dates)
            gram = regressors @ regressors.transpose(0, 2, 1)
            cross = regressors @ targets[dates]
            if self.paths:
                self._gram[number] += gram
                self._cross[number] += cross
            else:
                self._gram.append(gram)
                self._cross.append(cross)
        self.total += seen.exposure.sum(axis=1)
        self.paths += seen.exposure.shape[1]

    def coefficients(self) -> Floats:
        """Return shape (dates, later dates, regressors)."""
        inverse = np.linalg.pinv(np.concatenate(self._gram), rcond=1e-9, hermitian=True)
        return (inverse @ np.concatenate(self._cross)).transpose(0, 2, 1)


class ForwardEepe:
    """The larger of base and stressed effective EPE, on any paths."""

    def __init__(self, base: Regression, stressed: Regression | None) -> None:
        self._base = base
        self._fits = [base.coefficients()]
        self.expected_exposure = base.total / base.paths
        if stressed is not None:
            # Eq. (25) scales the base forecast by the ratio of today's two profiles. Where the divisor (all but)
            # vanishes, as under full initial margin, the forecast is the one fitted on the stressed paths.
            usable = base.total * _LARGEST_RATIO > stressed.total
            ratio = np.divide(stressed.total, base.total, out=np.zeros_like(base.total), where=usable)
            scaled = base.following(ratio)[..., None] * self._fits[0]
            self._fits.append(np.where(base.following(usable * 1.0)[..., None] > 0, scaled, stressed.coefficients()))

    def __call__(self, seen: Observation) -> Floats:
        out = np.zeros_like(seen.exposure)
        for dates in self._base.chunks():
            regressors = self._base.basis(seen, dates)
            for fit in self._fits:
                effective = seen.exposure[dates]
                average = 0.0
                for forecast, weight in zip(
                    (fit[dates] @ regressors).transpose(1, 0, 2), self._base.time_weights[dates].T, strict=True
                ):
                    effective = np.maximum(effective, forecast)
                    average = average + weight[:, None] * effective
                out[dates] = np.maximum(out[dates], average)
        return out


def effective_maturity(dates: Ints, expected_exposure: Floats, discount: Floats) -> Floats:
    """Return CRE53's M as seen from each date, on today's profile, with no cap.

    It is 1 where the first year has no exposure.
    """
    out = np.ones(len(dates))
    for first in range(len(dates) - 1):
        ahead = dates[first:] - dates[first]
        exposure = expected_exposure[first:]
        within = np.diff(np.minimum(ahead, DAYS_PER_YEAR))
        early = (np.maximum.accumulate(exposure)[1:] * discount[first + 1 :]) @ within
        if early > 0:
            out[first] += (exposure[1:] * discount[first + 1 :]) @ (np.diff(ahead) - within) / early
    return out
