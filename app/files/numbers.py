"""Numbers as people write them."""

import re
import unicodedata
from collections.abc import Iterable
from decimal import Decimal
from functools import lru_cache

from app.schemas.files import DecimalMark

SCALES = {"%": -2, "bp": -4, "bps": -4, "k": 3, "m": 6, "mm": 6, "bn": 9}
_SHAPE = re.compile(r"([+-]?)([0-9.,' ]*[0-9][.,]?)(?:e([+-]?[0-9]{1,3}))? ?(%|bps?|k|mm?|bn)?(-?)")
_PLAIN = str.maketrans({"\u2212": "-", "\u2013": "-", "\u2019": "'", "$": "", "€": "", "£": "", "¥": ""})
_MARKS: dict[DecimalMark, str] = {"point": ".", "comma": ","}
_WHOLE = re.compile(r"[0-9]*|[1-9][0-9]{0,2}([.,' ])(?:[0-9]{2,3}\1)*[0-9]{3}")
# In a workbook's number format: quoted and escaped text is shown as it is; padding, fills and [colours] are not text.
_FORMAT_TEXT = re.compile(r'"([^"]*)"|\\(.)|[_*].|\[[^\]]*\]')


class Percentage(float):
    """A workbook's number that is shown in percent or basis points. It holds the decimal: 0.0275 for 2.75%."""


class InThousandsOrMore(float):
    """A workbook's number that is shown with a unit such as m. It holds the whole amount."""


def as_shown(value: float, number_format: str) -> float:
    """Return a workbook's number with the unit that its format shows."""
    if (size := _format_size(number_format)) is not None:
        return InThousandsOrMore(Decimal(repr(value)).scaleb(size))
    scale = _format_scale(number_format)
    return value if scale is None else Percentage(Decimal(repr(value)).scaleb(scale))


@lru_cache(maxsize=256)
def _format_scale(number_format: str) -> int | None:
    """Return the power of ten from what a cell holds to the decimal that it shows; None if it shows no such unit.

    Under `0.00%` a cell holds 0.0275 to show 2.75%. Under `0.00"%"` the sign is only text, so it holds 2.75.
    """
    if "%" in _FORMAT_TEXT.sub("", number_format):
        return 0
    text = "".join(quoted + escaped for quoted, escaped in _FORMAT_TEXT.findall(number_format)).lower()
    unit = re.search(r"%|(?<![a-z])bp", text)  # but not GBP
    return SCALES[unit[0]] if unit else None


@lru_cache(maxsize=256)
def _format_size(number_format: str) -> int | None:
    """The same for an amount. Under `0"m"` a cell holds 10 to show 10m, but each comma in `0,,"m"` divides by 1,000."""
    positive = number_format.partition(";")[0]
    text = "".join(quoted + escaped for quoted, escaped in _FORMAT_TEXT.findall(positive)).lower()
    unit = re.search(r"(?<![a-z])(k|mm?|bn)(?![a-z\u00e0-\u017f])", text)
    commas = re.search(r"[0#](,+)(?![,0#])", _FORMAT_TEXT.sub("", positive))
    return None if unit is None else SCALES[unit[0]] - 3 * len(commas[1] if commas else "")


def own_scale(cell: object) -> int | None:
    """Return the power of ten of the unit that a cell itself shows, as in `15bp` or `10m`; None if it shows none."""
    if isinstance(cell, Percentage):
        return SCALES["%"]
    if isinstance(cell, InThousandsOrMore):
        return SCALES["k"]
    return _readings(cell)[1] if isinstance(cell, str) else None


@lru_cache(maxsize=4096)
def _readings(cell: str) -> tuple[dict[DecimalMark, Decimal], int | None]:
    """Return the cell's value under each decimal mark that fits, and the power of ten of its unit if it has one."""
    text = unicodedata.normalize("NFKC", cell[:100]).lower().translate(_PLAIN).strip()
    text = "-" + text[1:-1].strip() if text.startswith("(") and text.endswith(")") else text
    if len(cell) > 100 or not (match := _SHAPE.fullmatch(text)) or (match[1] and match[5]):
        return {}, None
    sign, digits, exponent, unit, late_sign = match.groups()
    scale = SCALES.get(unit, 0)
    found = {}
    for name, mark in _MARKS.items():
        whole, _, fraction = digits.strip().partition(mark)
        may_group = whole.isdigit() or not whole or (scale >= 0 and exponent is None)
        if may_group and _WHOLE.fullmatch(whole) and (fraction.isdigit() or not fraction):
            found[name] = Decimal(
                f"{sign or late_sign}0{re.sub('[^0-9]', '', whole)}.{fraction}0e{int(exponent or 0) + scale}"
            )
    return found, SCALES.get(unit)


class Numbers:
    """Reads one file's numbers. Those that can be read only one way settle the decimal mark for the rest."""

    def __init__(self, cells: Iterable[object], mark: DecimalMark | None) -> None:
        seen = {next(iter(found)) for cell in cells if isinstance(cell, str) and len(found := _readings(cell)[0]) == 1}
        self._stated = mark
        self._mark = mark or (seen.pop() if len(seen) == 1 else None)

    def read(self, cell: object, scale: int = 0) -> float:
        """`scale` is the power of ten that the column's heading gives, as in `Rate (%)`. A cell's own unit wins."""
        if own_scale(cell) is not None:
            scale = 0
        if isinstance(cell, int | float) and not isinstance(cell, bool):
            return float(Decimal(repr(cell)).scaleb(scale))
        found, _ = _readings(str(cell))
        values = {value for mark, value in found.items() if self._mark in (None, mark)}
        if not values:
            raise ValueError("is not a number" + (f" with a decimal {self._stated}" if found else ""))
        if len(values) > 1:
            raise ValueError("can be read two ways: set the option decimal to point or comma")
        return float(values.pop().scaleb(scale))
