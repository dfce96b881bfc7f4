"""The 2010 regulatory CVA, its CS01 and its VaR: Saito's eq. (17) and (18), with their misprints corrected."""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from app.quant.arrays import DAYS_PER_YEAR, Floats, Ints
from app.quant.curves.credit import CreditCurve
from app.quant.curves.curve import read_pillars

_CONFIDENCE = 0.99


def exposure_weights(log_survival: Floats, loss: float) -> Floats:
    """Return the weight of each date's discounted exposure in eq. (17), with dates on the last axis."""
    half = loss * np.maximum(-np.diff(np.exp(log_survival)), 0.0) / 2
    weights = np.zeros(log_survival.shape)
    weights[..., 1:] = half
    weights[..., :-1] += half
    return weights


def cs01(years: Floats, log_survival: Floats, exposure: Floats) -> Floats:
    """Return the change in CVA for a basis point on each date's spread, given discounted expected exposure."""
    change = np.concatenate([[0.0], exposure[:-2] - exposure[2:], [exposure[-2] + exposure[-1]]])
    return 1e-4 * years * np.exp(log_survival) * change / 2


class SpreadVar:
    """The 99% loss on regulatory CVA over given scenarios, on a spread curve that keeps today's shape."""

    def __init__(self, scenarios: Sequence[Mapping[str, float]], credit: CreditCurve, as_of: int, at: str) -> None:
        pillars = [read_pillars(scenario, as_of, f"{at}/{number}")[1:] for number, scenario in enumerate(scenarios)]
        self._days = np.unique(np.concatenate([days for days, _ in pillars]))
        self._shifts = np.array([np.interp(self._days, days, shifts) for days, shifts in pillars])
        self._credit = credit

    def by_date(self, dates: Ints, exposure: Floats, discount: Floats) -> Floats:
        """Return the VaR on each date, in that date's money, as sums by replicate like `exposure` (undiscounted)."""
        out = np.zeros_like(exposure)
        loss = 1 - self._credit.recovery
        rank = math.ceil(_CONFIDENCE * len(self._shifts) - 1e-9) - 1
        for date in range(len(dates) - 1 if loss else 0):
            ahead = dates[date:] - dates[date]
            later = exposure[date:] * (discount[date:, None] / discount[date])
            spread_over = np.array([np.interp(ahead, self._days, unit) for unit in np.eye(len(self._days))])
            base = self._credit.survival.log(ahead)
            shifted = np.minimum(base - self._shifts @ spread_over * ahead / DAYS_PER_YEAR / loss, 0.0)
            changes = (exposure_weights(shifted, loss) - exposure_weights(base, loss)) @ later
            chosen = changes[np.argsort(changes.sum(axis=1), kind="stable")[rank]]
            out[date] = chosen * (chosen.sum() > 0)
        return out
