"""SA-CVA's risk factors, weights and correlations: Basel MAR50.54 to 50.73, as revised in July 2020."""

import numpy as np

from app.quant.capital.cva_capital import sector_weight
from app.schemas.sa_cva import INDEX_SECTOR, SECTOR_OF_CODE, CreditName

HEDGE_DISALLOWANCE = 0.01  # R

# Rates. The reporting currency and these have a factor for each tenor; any other has one parallel shift.
_SPECIFIED_CURRENCIES = ("USD", "EUR", "GBP", "AUD", "CAD", "SEK", "JPY")
RATE_TENORS = {"1y": 1, "2y": 2, "5y": 5, "10y": 10, "30y": 30}
RATE_WEIGHTS = {"1y": 0.0111, "2y": 0.0093, "5y": 0.0074, "10y": 0.0074, "30y": 0.0074, "inflation": 0.0111}
RATE_CORRELATION = np.array(
    [
        [1.0, 0.91, 0.72, 0.55, 0.31, 0.4],
        [0.91, 1.0, 0.87, 0.72, 0.45, 0.4],
        [0.72, 0.87, 1.0, 0.91, 0.68, 0.4],
        [0.55, 0.72, 0.91, 1.0, 0.83, 0.4],
        [0.31, 0.45, 0.68, 0.83, 1.0, 0.4],
        [0.4, 0.4, 0.4, 0.4, 0.4, 1.0],
    ]
)
OTHER_RATE_WEIGHTS = {"parallel": 0.0158, "inflation": 0.0158}
RATE_VEGA_WEIGHTS = {"rate_volatility": 1.0, "inflation_volatility": 1.0}
WITH_INFLATION = np.array([[1.0, 0.4], [0.4, 1.0]])  # the correlation of either pair
ACROSS_RATES = 0.5

FX_WEIGHT = 0.11
FX_VEGA_WEIGHT = 1.0
ACROSS_FX = 0.6

# Counterparty spreads. Within a bucket, a correlation is the product of one each for tenor, name and quality.
SPREAD_TENORS = (0.5, 1.0, 3.0, 5.0, 10.0)
OTHER_TENOR = 0.9
RELATED_NAME = 0.9  # or another series of an index
OTHER_NAME = 0.5
OTHER_INDEX = 0.8
OTHER_QUALITY = 0.8
_INDEX_WEIGHTS = {"IG": 0.015, "HY_NR": 0.05}
_ACROSS_SECTORS = (
    (1.0, 0.1, 0.2, 0.25, 0.2, 0.15, 0.0, 0.45),
    (0.1, 1.0, 0.05, 0.15, 0.2, 0.05, 0.0, 0.45),
    (0.2, 0.05, 1.0, 0.2, 0.25, 0.05, 0.0, 0.45),
    (0.25, 0.15, 0.2, 1.0, 0.25, 0.05, 0.0, 0.45),
    (0.2, 0.2, 0.25, 0.25, 1.0, 0.05, 0.0, 0.45),
    (0.15, 0.05, 0.05, 0.05, 0.05, 1.0, 0.0, 0.45),
    (0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 1.0, 0.0),
    (0.45, 0.45, 0.45, 0.45, 0.45, 0.45, 0.0, 1.0),
)

# Equity. All the names of a bucket are one factor.
_EQUITY_WEIGHTS = (0.55, 0.6, 0.45, 0.55, 0.3, 0.35, 0.4, 0.5, 0.7, 0.5, 0.7, 0.15, 0.25)
EQUITY_WEIGHTS = {str(number): weight for number, weight in enumerate(_EQUITY_WEIGHTS, start=1)}
_LARGE_CAPITALISATION = {"1", "2", "3", "4", "5", "6", "7", "8", "12"}
OTHER_EQUITY = "11"
OTHER_EQUITY_INDEX = "13"
_EQUITY_INDICES = {"12", OTHER_EQUITY_INDEX}


def has_rate_tenors(currency: str, reporting_currency: str) -> bool:
    """Return whether a currency's rates have a risk factor for each of `RATE_TENORS`."""
    return currency == reporting_currency or currency in _SPECIFIED_CURRENCIES


def spread_bucket(name: CreditName) -> str:
    """Return a name's bucket. Sectors 1a and 1b differ in weight, but are one bucket."""
    return name.sector[0]


def spread_weight(name: CreditName) -> float:
    """Return the risk weight of a name's spreads, a decimal. A single name has BA-CVA's."""
    if name.sector == INDEX_SECTOR:
        return _INDEX_WEIGHTS[name.quality]
    return sector_weight(SECTOR_OF_CODE[name.sector], is_investment_grade=name.quality == "IG")


def across_sectors(first: str, second: str) -> float:
    """Return the correlation of two buckets of spreads."""
    return _ACROSS_SECTORS[int(first) - 1][int(second) - 1]


def equity_vega_weight(bucket: str) -> float:
    """Return the risk weight of a bucket's volatilities, a decimal."""
    return 0.78 if bucket in _LARGE_CAPITALISATION else 1.0


def across_equities(first: str, second: str) -> float:
    """Return the correlation of two different buckets of equities."""
    if OTHER_EQUITY in (first, second):
        return 0.0
    return (0.15, 0.45, 0.75)[len({first, second} & _EQUITY_INDICES)]
