"""A hazard rate that depends on the netting set's value and still fits the credit curve (Hull and White 2012)."""

import math

import numpy as np
from scipy.special import logsumexp

from app.quant.arrays import Floats

_CERTAIN_DEFAULT = math.log(1e6)  # no path survives a larger cumulative hazard, so more would only overflow
_TOLERANCE = 1e-13  # relative, on each period's cumulative hazard
_MOST_STEPS = 400


def path_survival(values: Floats, log_survival: Floats, sensitivity: float) -> Floats:
    """Return the logarithm of survival on each date and path, written over `values`, which has that shape.

    In each period the hazard is exp(a + sensitivity x value), with the mean of the values at the period's ends. Each
    period's a makes the mean survival over the paths equal the market's.
    """
    opening_values = values[0].copy()
    values[0] = 0.0
    for date in range(1, len(values)):
        exponents = sensitivity * (opening_values + values[date]) / 2
        opening_values = values[date].copy()
        market_hazard = float(log_survival[date - 1] - log_survival[date])
        values[date] = values[date - 1]
        if market_hazard > 0:
            values[date] -= _fitted_hazards(exponents, log_alive=values[date - 1], market_hazard=market_hazard)
    return values


def _fitted_hazards(exponents: Floats, *, log_alive: Floats, market_hazard: float) -> Floats:
    """Return each path's cumulative hazard over one period, exp(a + exponent), with a fitted to the market's.

    The ratio between two paths' hazards has no bound: a few very large values must not flatten all the others.
    The search is Newton's on the logarithm of the hazard that the surviving paths imply, kept inside a bracket,
    which is halved whenever a step has not halved the error.
    """
    log_weights = log_alive - logsumexp(log_alive)
    weights = np.exp(log_weights)
    target = math.log(market_hazard)
    low = target - float(exponents.max())
    high = target - float(exponents.min())
    level = target - float(logsumexp(log_weights + exponents))  # exact for small hazards
    previous_excess = math.inf

    for _ in range(_MOST_STEPS):
        hazards = np.exp(np.minimum(level + exponents, _CERTAIN_DEFAULT))
        default_probability = float(weights @ -np.expm1(-hazards))
        if default_probability < 0.5:
            implied_hazard = -math.log1p(-default_probability)
        else:
            implied_hazard = -float(logsumexp(log_weights - hazards))
        excess = math.log(implied_hazard) - target if implied_hazard > 0 else -math.inf
        if abs(excess) < _TOLERANCE:
            break
        if excess < 0:
            low = level
        else:
            high = level
        slope = float(np.exp(log_weights - hazards + implied_hazard) @ hazards)
        newton = level - excess * implied_hazard / slope if slope > 0 else math.nan
        is_converging = low < newton < high and abs(excess) < abs(previous_excess) / 2
        next_level = newton if is_converging else (low + high) / 2
        previous_excess = excess
        if next_level == level:
            break
        level = next_level
    return hazards
