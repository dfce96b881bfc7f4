"""How a workbook shows its cells: dates as dates, rates in percent, and amounts with separators."""

import re
from collections.abc import Sequence
from contextlib import suppress
from datetime import UTC, date, datetime
from typing import Any

from app.schemas.base import ISO_DATE

DATE_FORMAT = "yyyy-mm-dd"
TIME_FORMAT = "yyyy-mm-dd hh:mm:ss"
# Only a field of these names holds dates, since an id or a quote's label may look like one.
_DATES = re.compile(r"(.*[._])?(as_of|dates?|start|end|maturity|expiry|until|pillar|on)|missing_fixings\..*")
_TIMES = re.compile(r".*(created|started|finished)_at")
_RATES = re.compile(r"(.*[._])?(rate|spread|coupon|survival|volatility)(\.[0-9-]+)?")
_WHOLE = re.compile(r"(.*[._])?(seed|version)")  # which are no amounts


def typed(name: str, value: Any) -> Any:
    """Return a field's text as a date, or as a time in UTC, if that is what it holds."""
    if isinstance(value, str):
        with suppress(ValueError):
            if _DATES.fullmatch(name) and ISO_DATE.fullmatch(value):
                return date.fromisoformat(value)
            if _TIMES.fullmatch(name):
                return datetime.fromisoformat(value).astimezone(UTC).replace(tzinfo=None)
    return value


def number_format(name: str, values: Sequence[Any]) -> str:
    """Return one format for a field's numbers. It changes what is shown, and not what the cell holds."""
    numbers = [each for each in values if isinstance(each, int | float) and not isinstance(each, bool)]
    largest = max(map(abs, numbers), default=0)
    if _WHOLE.fullmatch(name):
        return "0"
    if _RATES.fullmatch(name):
        return "0.0000%"
    if all(isinstance(each, int) for each in numbers):
        return "#,##0"
    if largest >= 10 or largest == 0:
        return "#,##0.00"
    return "0.000000" if largest >= 1e-4 else "0.00E+00"
