"""The built-in calendars. Their holidays are QuantLib's or, for a country that it lacks, the `holidays` package's."""

from functools import cache

import numpy as np
import QuantLib as ql

from app.quant.arrays import Bools
from app.quant.dates.days import END_YEAR, MONTH_OF, to_day

SERIAL_OF_EPOCH = 25569  # QuantLib's number for 1970-01-01
# By name: QuantLib's class and, if it is not the default, its market.
FROM_QUANTLIB = {
    "WEEKENDS": "WeekendsOnly",
    "NONE": "NullCalendar",
    "TARGET": "TARGET",
    "US": "UnitedStates.FederalReserve",
    "US-SOFR": "UnitedStates.SOFR",
    "US-GOV": "UnitedStates.GovernmentBond",
    "US-NYSE": "UnitedStates.NYSE",
    "US-SETTLEMENT": "UnitedStates.Settlement",
    "UK": "UnitedKingdom",
    "JP": "Japan",
    "AR": "Argentina",
    "AT": "Austria",
    "AU": "Australia",
    "BR": "Brazil",
    "CA": "Canada",
    "CH": "Switzerland",
    "CL": "Chile",
    "CN": "China.IB",
    "CN-SSE": "China.SSE",
    "CZ": "CzechRepublic",
    "DE": "Germany.Settlement",
    "DK": "Denmark",
    "FI": "Finland",
    "FR": "France",
    "HK": "HongKong",
    "HU": "Hungary",
    "ID": "Indonesia",
    "IL": "Israel",
    "IN": "India",
    "IS": "Iceland",
    "IT": "Italy",
    "KR": "SouthKorea.Settlement",
    "MX": "Mexico",
    "NO": "Norway",
    "NZ": "NewZealand",
    "PL": "Poland",
    "RO": "Romania",
    "RU": "Russia",
    "SA": "SaudiArabia",
    "SE": "Sweden",
    "SG": "Singapore",
    "TH": "Thailand",
    "TR": "Turkey",
    "TW": "Taiwan",
    "UA": "Ukraine",
    "ZA": "SouthAfrica",
}
_PUBLIC_HOLIDAYS = ("AE", "BE", "CO", "ES", "GR", "IE", "LU", "MY", "NL", "PE", "PH", "PT")  # ISO 3166 codes
_OWN_WEEKENDS = ("NONE", "CN", "IL", "SA")  # which open on some Saturdays or Sundays
BUILT_IN = (*FROM_QUANTLIB, *_PUBLIC_HOLIDAYS)

# The days on which each currency settles. Most calendars are named by the first two letters of their currency.
_NAMED_BY_COUNTRY = (
    "AED ARS AUD BRL CAD CHF CLP CNY COP CZK DKK HKD HUF IDR ILS INR ISK JPY KRW MXN MYR NOK NZD PEN PHP PLN RON RUB "
    "SAR SEK SGD THB TRY TWD UAH USD ZAR"
)
OF_CURRENCY = {code: code[:2] for code in _NAMED_BY_COUNTRY.split()} | {"EUR": "TARGET", "GBP": "UK", "CNH": "HK"}


@cache
def open_days(name: str) -> Bools:
    """Return whether each day since 1970 is a business day."""
    days = np.arange(len(MONTH_OF))
    has_own_weekends = name in _OWN_WEEKENDS
    is_open = ((days + 3) % 7 < 5) | has_own_weekends  # 1970-01-01 was a Thursday
    if name in _PUBLIC_HOLIDAYS:
        import holidays  # which is slow to load, and seldom needed

        closed = [to_day(day) for day in holidays.country_holidays(name, years=range(1970, END_YEAR))]
    else:
        listed = quantlib_calendar(name).holidayList(
            ql.Date(1, 1, 1970), ql.Date(31, 12, END_YEAR - 1), has_own_weekends
        )
        closed = [day.serialNumber() - SERIAL_OF_EPOCH for day in listed]
    is_open[closed] = False
    return is_open


def quantlib_calendar(name: str) -> ql.Calendar:
    class_name, _, market = FROM_QUANTLIB[name].partition(".")
    calendar = getattr(ql, class_name)
    return calendar(getattr(calendar, market)) if market else calendar()
