"""Year fractions between days."""

import numpy as np
import QuantLib as ql

from app.quant.arrays import Floats, Ints
from app.quant.dates.built_in_calendars import SERIAL_OF_EPOCH
from app.quant.dates.calendars import Calendar
from app.quant.dates.days import MONTH_OF, MONTH_START

# The rare day counts, which QuantLib works out period by period.
_BY_QUANTLIB = {
    "30/360 US": lambda: ql.Thirty360(ql.Thirty360.USA),
    "ACT/ACT AFB": lambda: ql.ActualActual(ql.ActualActual.AFB),
    "NL/365": lambda: ql.Actual365Fixed(ql.Actual365Fixed.NoLeap),
}
_DAYS_IN_YEAR = {"ACT/360": 360.0, "ACT/365F": 365.0, "ACT/364": 364.0}
# These also depend on the period's place in its schedule: `app.quant.cashflows.accruals` has them.
NEED_SCHEDULE = ("ACT/ACT ICMA", "ACT/365L", "30E/360 ISDA")


def year_fraction(day_count: str, start: Ints, end: Ints, *, calendar: Calendar) -> Floats:
    """Return the years from each start to its end, both in days since 1970 and of one shape.

    ACT/ACT is ISDA's, and 30/360 the bond basis. BUS/252 counts the calendar's business days.
    """
    if day_count in _DAYS_IN_YEAR:
        return (end - start) / _DAYS_IN_YEAR[day_count]
    if day_count == "ACT/ACT":
        return _years_since_1970(end) - _years_since_1970(start)
    if day_count in ("30/360", "30E/360"):
        return _thirty_360(start, end, is_european=day_count == "30E/360")
    if day_count == "BUS/252":
        return calendar.days_open(start, end) / 252.0
    if day_count == "1/1":
        return np.ones(len(start))
    counter = _BY_QUANTLIB[day_count]()
    serials = zip((start + SERIAL_OF_EPOCH).tolist(), (end + SERIAL_OF_EPOCH).tolist(), strict=True)
    return np.array([counter.yearFraction(ql.Date(first), ql.Date(last)) for first, last in serials])


def _thirty_360(start: Ints, end: Ints, *, is_european: bool) -> Floats:
    """Count every month as 30 days, and the year as 360.

    A start on the 31st counts as the 30th. So does an end: always under 30E/360, and on the bond basis only if the
    start counts as the 30th.
    """
    start_month = MONTH_OF[start]
    end_month = MONTH_OF[end]
    start_day = np.minimum(start - MONTH_START[start_month] + 1, 30)
    end_day = end - MONTH_START[end_month] + 1
    is_end_capped = (start_day == 30) | is_european
    end_day = np.where(is_end_capped, np.minimum(end_day, 30), end_day)
    return (30 * (end_month - start_month) + end_day - start_day) / 360.0


def _years_since_1970(days: Ints) -> Floats:
    """Return the whole years, plus the share of its own calendar year that has passed by each day."""
    year = MONTH_OF[days] // 12
    year_start = MONTH_START[12 * year]
    days_in_year = MONTH_START[12 * year + 12] - year_start
    return year + (days - year_start) / days_in_year
