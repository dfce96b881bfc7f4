"""Market data that is valid, but more likely a percentage or a pair the wrong way round."""

from collections.abc import Iterator

import numpy as np

from app.quant.arrays import DAYS_PER_YEAR
from app.quant.curves.credit import CreditCurve
from app.quant.curves.curve import LogLinearCurve
from app.quant.curves.reference_data import ReferenceData
from app.schemas.unlikely_rates import as_percentage, is_unlikely_rate

_SUSPICIOUS_RATE = 0.25
_DISTRESSED_SPREAD = 0.2
_HORIZON_YEARS = 5
# One unit of any of the first is worth far less than one of the second.
_SMALL_UNITS = {"JPY", "KRW", "HUF", "IDR", "INR", "CLP", "COP", "ISK", "MXN", "ZAR", "CZK", "SEK", "NOK", "CNY", "CNH"}
_LARGE_UNITS = {"USD", "EUR", "GBP", "CHF", "CAD", "AUD", "NZD"}


def curve_warnings(name: str, curve: LogLinearCurve) -> list[str]:
    """Warn if a zero rate at one of a curve's pillars is so large that it is probably a percentage."""
    rates_per_day = curve.logs[1:] / curve.days[1:]
    largest = float(np.abs(rates_per_day).max() * DAYS_PER_YEAR)
    if largest > _SUSPICIOUS_RATE:
        return [f"curve {name} has rates of {largest:.0%}: rates are decimals, so check that these are not percentages"]
    return []


def fixing_warnings(data: ReferenceData) -> Iterator[str]:
    """Name each index's highest fixing or, failing that, its lowest, if it is unlikely for its currency."""
    for name, series in data.source.fixings.items():
        is_rate = name in data.indices and name not in data.source.equities
        if not is_rate or not series:
            continue
        day_of_highest = max(series, key=series.__getitem__)
        day_of_lowest = min(series, key=series.__getitem__)
        for day in (day_of_highest, day_of_lowest):
            if is_unlikely_rate(series[day], data.indices[name].currency):
                yield as_percentage(f"the {name} fixing of {day}", series[day])
                break


def fx_warnings(data: ReferenceData) -> Iterator[str]:
    """Name each FX rate that looks inverted, such as JPYEUR at 160."""
    for pair, rate in data.source.fx_rates.items():
        first = pair[:3]
        second = pair[3:]
        if looks_inverted(first, second, rate):
            yield f"fx_rates has {pair} at {rate:g}, the price of one {first} in {second}: is it inverted?"


def looks_inverted(first: str, second: str, rate: float) -> bool:
    """Return whether a rate is more likely the price of the second currency in the first."""
    is_too_high = first in _SMALL_UNITS and second in _LARGE_UNITS and rate > 1
    return is_too_high or (first in _LARGE_UNITS and second in _SMALL_UNITS and rate < 1)


def credit_warnings(whose: str, credit: CreditCurve | None) -> list[str]:
    """Warn if the five-year spread, the mean hazard rate times (1 - recovery), is probably a percentage.

    `whose` starts the message, as in "the counterparty's".
    """
    if credit is None:
        return []
    hazard_rate = -float(credit.survival.log(_HORIZON_YEARS * DAYS_PER_YEAR)) / _HORIZON_YEARS
    spread = hazard_rate * (1 - credit.recovery)
    if spread < _DISTRESSED_SPREAD:
        return []
    return [
        f"{whose} credit curve implies a spread of {spread:.0%}: check that its quotes are decimals, not percentages"
    ]
