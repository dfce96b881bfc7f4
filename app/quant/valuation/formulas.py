"""Closed forms that the option pricers share."""

from typing import Any

import numpy as np
from scipy.special import ndtr

from app.quant.arrays import Floats
from app.quant.simulation.model import Rates
from app.quant.valuation.series import SeriesTerms

_TINY = 1e-300


def moneyness(receive: Any, give: Any, deviation: Any) -> Floats:
    """Return Black's d1. It is huge, with the right sign, when the deviation or one side is zero."""
    ratio = np.log(np.maximum(receive, _TINY)) - np.log(np.maximum(give, _TINY))
    return np.clip(ratio / np.maximum(deviation, 1e-150), -1e3, 1e3) + deviation / 2


def exchange_shares(receive: Any, give: Any, deviation: Any) -> tuple[Floats, Floats]:
    """Return the parts of the two lognormal amounts that replicate max(receive - give, 0) (Margrabe 1978)."""
    d1 = moneyness(receive, give, deviation)
    return receive * ndtr(d1), give * ndtr(d1 - deviation)


def density(z: Floats) -> Floats:
    return np.exp(-np.square(np.minimum(np.abs(z), 37.0)) / 2) / np.sqrt(2 * np.pi)


def term_values(terms: SeriesTerms, rates: Rates, day: int, x: Floats) -> Floats:
    """Return each term's value on a day, at each x: shape (x, terms)."""
    start, end, pay = (rates.factor.loading(days - day) for days in (terms.start, terms.end, terms.pay))
    level = (end**2 - start**2 - pay**2) * rates.factor.variance(day) / 2 - rates.curve.log(day)
    return terms.weight * np.exp(level + x[:, None] * (end - start - pay))
