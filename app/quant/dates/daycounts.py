"""Year fractions between days."""

import numpy as np

from app.quant.arrays import Floats, Ints
from app.quant.dates.days import MONTH_OF, MONTH_START


def year_fraction(day_count: str, start: Ints, end: Ints) -> Floats:
    """Return the years from each start to its end, both in days since 1970 and of one shape.

    The day count is ACT/360, ACT/365F, ACT/ACT (ISDA's), 30/360 (the bond basis) or 30E/360.
    """
    if day_count == "ACT/360":
        return (end - start) / 360.0
    if day_count == "ACT/365F":
        return (end - start) / 365.0
    if day_count == "ACT/ACT":
        return _years_since_1970(end) - _years_since_1970(start)
    return _thirty_360(start, end, is_european=day_count == "30E/360")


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
