"""Market data that is valid, but more likely a percentage or a pair the wrong way round."""

from collections.abc import Iterator

from app.quant.arrays import DAYS_PER_YEAR
from app.quant.curves.credit import CreditCurve
from app.quant.curves.reference_data import ReferenceData
from app.schemas.unlikely_rates import as_percentage, is_unlikely_rate

_DISTRESSED_SPREAD = 0.2
_HORIZON_YEARS = 5
# One unit of any of the first is worth far less than one of the second.
_SMALL_UNITS = {"JPY", "KRW", "HUF", "IDR", "INR", "CLP", "COP", "ISK", "MXN", "ZAR", "CZK", "SEK", "NOK", "CNY", "CNH"}
_LARGE_UNITS = {"USD", "EUR", "GBP", "CHF", "CAD", "AUD", "NZD"}


def fixing_warnings(data: ReferenceData) -> Iterator[str]:
    """Name each index's highest fixing or, failing that, its lowest, if it is unlikely for its currency."""
    for name, series in data.source.fixings.items():
        if name in data.indices and name not in data.source.equities and series:
            for day in (max(series, key=series.__getitem__), min(series, key=series.__getitem__)):
                if is_unlikely_rate(series[day], data.indices[name].currency):
                    yield as_percentage(f"the {name} fixing of {day}", series[day])
                    break


def fx_warnings(data: ReferenceData) -> Iterator[str]:
    for pair, rate in data.source.fx_rates.items():
        first = pair[:3]
        second = pair[3:]
        is_too_high = first in _SMALL_UNITS and second in _LARGE_UNITS and rate > 1
        is_too_low = first in _LARGE_UNITS and second in _SMALL_UNITS and rate < 1
        if is_too_high or is_too_low:
            yield f"fx_rates has {pair} at {rate:g}, the price of one {first} in {second}: is it inverted?"


def credit_warnings(whose: str, credit: CreditCurve | None) -> list[str]:
    if credit is None:
        return []
    hazard_rate = -float(credit.survival.log(_HORIZON_YEARS * DAYS_PER_YEAR)) / _HORIZON_YEARS
    spread = hazard_rate * (1 - credit.recovery)
    if spread < _DISTRESSED_SPREAD:
        return []
    return [
        f"{whose} credit curve implies a spread of {spread:.0%}: check that its quotes are decimals, not percentages"
    ]
