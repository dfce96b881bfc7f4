"""Closed forms that the option pricers share."""

from typing import Any, NamedTuple

import numpy as np
from scipy.special import ndtr

from app.quant.arrays import Floats
from app.quant.simulation.model import Rates
from app.quant.valuation.series import SeriesTerms

# Limits that keep logarithms, ratios and exponentials within the range of a float.
_LEAST_AMOUNT = 1e-300
_LEAST_DEVIATION = 1e-150
_LARGEST_D1 = 1e3
_LARGEST_Z = 37.0


class ExchangeSides(NamedTuple):
    """One amount for each side of an option to exchange assets, as its holder sees them."""

    receive: Floats
    give: Floats


def black_d1(receive: Any, give: Any, deviation: Any) -> Floats:
    """Return Black's d1 = log(receive / give) / deviation + deviation / 2.

    It is huge, with the right sign, when the deviation or one side is zero.

    Args:
        receive, give: the values of the two assets, in one currency. All three arguments broadcast.
        deviation: the standard deviation of log(receive / give) at expiry.
    """
    log_ratio = np.log(np.maximum(receive, _LEAST_AMOUNT)) - np.log(np.maximum(give, _LEAST_AMOUNT))
    return np.clip(log_ratio / np.maximum(deviation, _LEAST_DEVIATION), -_LARGEST_D1, _LARGEST_D1) + deviation / 2


def replicating_amounts(receive: Any, give: Any, deviation: Any) -> ExchangeSides:
    """Return the amounts that replicate max(receive - give, 0): receive * N(d1), and give * N(d1 - deviation)."""
    d1 = black_d1(receive, give, deviation)
    return ExchangeSides(receive * ndtr(d1), give * ndtr(d1 - deviation))


def exchange_value(receive: Any, give: Any, deviation: Any) -> Floats:
    """Return the value of max(receive - give, 0): receive * N(d1) - give * N(d1 - deviation) (Margrabe 1978)."""
    shares = replicating_amounts(receive, give, deviation)
    return shares.receive - shares.give


def density(z: Floats) -> Floats:
    """Return the standard normal density."""
    return np.exp(-np.square(np.minimum(np.abs(z), _LARGEST_Z)) / 2) / np.sqrt(2 * np.pi)


def term_values(terms: SeriesTerms, rates: Rates, day: int, x: Floats) -> Floats:
    """Return each term's value on a day, at each x: shape (x, terms). `series.py` gives the formula."""
    to_start = rates.factor.loading(terms.start - day)
    to_end = rates.factor.loading(terms.end - day)
    to_pay = rates.factor.loading(terms.pay - day)
    slope = to_end - to_start - to_pay
    convexity = (to_end**2 - to_start**2 - to_pay**2) * rates.factor.variance(day) / 2
    level = convexity - rates.curve.log(day)
    return terms.weight * np.exp(level + x[:, None] * slope)
