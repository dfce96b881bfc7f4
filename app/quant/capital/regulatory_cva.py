"""The 2010 regulatory CVA, its CS01 and its VaR: Saito's eq. (17) and (18), with their misprints corrected.

With Q_i = exp(-spread_i x t_i / LGD) the survival probability to date i, and X_i discounted expected exposure:

    CVA    = LGD x sum_i max(Q_(i-1) - Q_i, 0) (X_(i-1) + X_i) / 2
    CS01_i = 0.0001 t_i Q_i (X_(i-1) - X_(i+1)) / 2, or on the last date 0.0001 t_i Q_i (X_(i-1) + X_i) / 2
"""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from app.quant.arrays import DAYS_PER_YEAR, Floats, Ints
from app.quant.curves.credit import CreditCurve
from app.quant.curves.curve import read_pillars

_CONFIDENCE = 0.99
_BASIS_POINT = 1e-4


def exposure_weights(log_survival: Floats, loss_given_default: float) -> Floats:
    """Return the weight of each date's discounted exposure in CVA. Both arrays have shape (..., dates)."""
    default_probability = np.maximum(-np.diff(np.exp(log_survival)), 0.0)
    half_loss = loss_given_default * default_probability / 2  # for each end of a period
    weights = np.zeros(log_survival.shape)
    weights[..., 1:] = half_loss
    weights[..., :-1] += half_loss
    return weights


def cs01(years: Floats, log_survival: Floats, discounted_exposure: Floats) -> Floats:
    """Return the change in CVA for a basis point on each date's spread. All arrays have shape (dates,)."""
    on_inner_dates = discounted_exposure[:-2] - discounted_exposure[2:]
    on_last_date = discounted_exposure[-2] + discounted_exposure[-1]
    exposure_change = np.concatenate([[0.0], on_inner_dates, [on_last_date]])
    return _BASIS_POINT * years * np.exp(log_survival) * exposure_change / 2


class _SpreadScenario(NamedTuple):
    days: Ints  # of its pillars
    shifts: Floats  # of the spread at each


class SpreadVar:
    """The 99% value at risk of regulatory CVA over given scenarios, on a spread curve that keeps today's shape.

    Args:
        scenarios: each one's shifts of the spread, by tenor or date; 0.0001 is a basis point.
        at: their JSON pointer, for errors.
    """

    def __init__(self, scenarios: Sequence[Mapping[str, float]], *, credit: CreditCurve, as_of: int, at: str) -> None:
        on_own_pillars = []
        for number, scenario in enumerate(scenarios):
            _, days, shifts = read_pillars(scenario, as_of, f"{at}/{number}")
            on_own_pillars.append(_SpreadScenario(days, shifts))
        self._pillar_days = np.unique(np.concatenate([own.days for own in on_own_pillars]))
        self._shifts = np.array([np.interp(self._pillar_days, own.days, own.shifts) for own in on_own_pillars])
        self._credit = credit
        self._loss_given_default = 1 - credit.recovery

    def by_date(self, dates: Ints, exposure: Floats, discount: Floats) -> Floats:
        """Return the VaR on each date, in that date's money, and 0 where even that scenario is a gain.

        Args:
            dates: days from `as_of`.
            exposure: undiscounted sums over each replicate's paths, shape (dates, replicates), like the result.
            discount: today's discount factors, shape (dates,).
        """
        var = np.zeros_like(exposure)
        if self._loss_given_default == 0:
            return var
        quantile_rank = math.ceil(_CONFIDENCE * len(self._shifts) - 1e-9) - 1
        for date in range(len(dates) - 1):
            discounted_exposure = exposure[date:] * (discount[date:, None] / discount[date])
            losses = self._weight_changes(dates[date:] - dates[date]) @ discounted_exposure  # (scenarios, replicates)
            scenario = np.argsort(losses.sum(axis=1), kind="stable")[quantile_rank]
            is_loss = losses[scenario].sum() > 0
            var[date] = losses[scenario] * is_loss
        return var

    def _weight_changes(self, days_ahead: Ints) -> Floats:
        """Return how each scenario changes the `exposure_weights` of the dates ahead: shape (scenarios, dates)."""
        loss_given_default = self._loss_given_default
        units = np.eye(len(self._pillar_days))
        interpolation = np.array([np.interp(days_ahead, self._pillar_days, unit) for unit in units])
        log_survival = self._credit.survival.log(days_ahead)
        added_hazard = (self._shifts @ interpolation) * days_ahead / DAYS_PER_YEAR / loss_given_default  # cumulative
        shifted = np.minimum(log_survival - added_hazard, 0.0)
        return exposure_weights(shifted, loss_given_default) - exposure_weights(log_survival, loss_given_default)
