"""Dates and tenors as people write them."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterable
from contextlib import suppress
from datetime import date, timedelta
from functools import lru_cache

from app.schemas.base import FIRST_YEAR, LAST_YEAR, TENOR
from app.schemas.files import DateOrder

_MONTHS = "JANUARY FEBRUARY MARCH APRIL MAY JUNE JULY AUGUST SEPTEMBER OCTOBER NOVEMBER DECEMBER"
_MONTH = {name[:length]: str(number) for number, name in enumerate(_MONTHS.split(), start=1) for length in (3, 4, 9)}
_TIME = re.compile(r"[T ]+[0-9]{1,2}:[0-9]{2}(:[0-9]{2}(\.[0-9]+)?)? ?([AP]M)?(Z|[+-]00:?00)?$")
_PARTS = re.compile(r"([0-9]{1,4}|[A-Z]{3,9})([-/., ]+)([0-9]{1,2}|[A-Z]{3,9})[-/., ]+([0-9]{1,4})\.?")
_EXCEL_EPOCH = date(1899, 12, 30)


@lru_cache(maxsize=65536)
def _readings(cell: str) -> tuple[str, dict[DateOrder, date]]:
    """Return the separator of a date whose order is in doubt, and the date under each order that fits."""
    text = _TIME.sub("", unicodedata.normalize("NFKC", cell[:60]).upper())
    text = re.sub(r"(?<=[0-9])(ST|ND|RD|TH)\b|日$", "", re.sub("[年月]", "-", text))
    text = re.sub(
        r"^([0-9]{4})([0-9]{2})([0-9]{2})$|^([0-9]{1,2})([A-Z]{3})([0-9]+)$",
        lambda m: "-".join(filter(None, m.groups())),
        text,
    )
    if re.fullmatch(r"[0-9]{5}(\.0+)?", text):
        return "", {"ymd": _EXCEL_EPOCH + timedelta(int(text[:5]))}
    if not (match := _PARTS.fullmatch(text)):
        return "", {}
    first, separator, second, third = match.groups()
    orders: tuple[DateOrder, ...] = ("dmy", "mdy", "ymd")
    if len(first) == 4 and first.isdigit():
        separator = ""
        orders = ("ymd",)
    elif first.isalpha() or second.isalpha():
        separator = ""
        orders = ("mdy",) if first.isalpha() else ("dmy",)
    found = {}
    for order in orders:
        part = dict(zip(order, (first, second, third), strict=True))
        with suppress(ValueError):
            year = int(part["y"])
            year = FIRST_YEAR + (year - FIRST_YEAR) % 100 if len(part["y"]) == 2 else year
            if FIRST_YEAR <= year <= LAST_YEAR:
                found[order] = date(year, int(_MONTH.get(part["m"], part["m"])), int(part["d"]))
    return separator.strip(), found


class Dates:
    """Reads one file's dates. Those with the same separator share an order; with dots it is day first if it can be."""

    def __init__(self, cells: Iterable[object], order: DateOrder | None) -> None:
        self._stated = order
        self._possible: dict[str, set[str]] = defaultdict(lambda: {"dmy", "mdy", "ymd"})
        for separator, found in (_readings(cell) for cell in cells if isinstance(cell, str)):
            if separator and found:
                self._possible[separator] &= set(found)
        if "dmy" in self._possible["."]:
            self._possible["."] = {"dmy"}

    def read(self, cell: object) -> str:
        if TENOR.fullmatch(tenor := str(cell).upper().replace(" ", "")):
            return tenor
        separator, found = _readings(str(cell))
        allowed = {self._stated} if self._stated else self._possible[separator] or set(found)
        values = {value for order, value in found.items() if not separator or order in allowed}
        if not values:
            raise ValueError("is not a date" + (f" in the order {self._stated}" if found else ""))
        if len(values) > 1:
            raise ValueError(
                f"can be read as {' or '.join(map(str, sorted(values)))}: set the option date_order to dmy, mdy or ymd"
            )
        return values.pop().isoformat()
