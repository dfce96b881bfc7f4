"""Year fractions between days."""

import numpy as np

from app.quant.arrays import Floats, Ints
from app.quant.dates.days import MONTH_OF, MONTH_START


def year_fraction(day_count: str, start: Ints, end: Ints) -> Floats:
    """Return the years from each start to its end. 30/360 is the bond basis; ACT/ACT is ISDA's."""
    if day_count == "ACT/360":
        return (end - start) / 360.0
    if day_count == "ACT/365F":
        return (end - start) / 365.0
    if day_count == "ACT/ACT":
        return _years_since_1970(end) - _years_since_1970(start)
    first_month = MONTH_OF[start]
    last_month = MONTH_OF[end]
    first = np.minimum(start - MONTH_START[first_month] + 1, 30)
    last = end - MONTH_START[last_month] + 1
    last = np.where((first == 30) | (day_count == "30E/360"), np.minimum(last, 30), last)
    return (30 * (last_month - first_month) + last - first) / 360.0


def _years_since_1970(days: Ints) -> Floats:
    year = MONTH_OF[days] // 12
    january = MONTH_START[12 * year]
    return 1.0 * year + (days - january) / (MONTH_START[12 * year + 12] - january)
