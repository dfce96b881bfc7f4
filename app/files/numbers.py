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


@lru_cache(maxsize=4096)
def _readings(cell: str) -> tuple[dict[DecimalMark, Decimal], bool]:
    """Return the cell's value under each decimal mark that fits, and whether it carries a unit."""
    text = unicodedata.normalize("NFKC", cell[:100]).lower().translate(_PLAIN).strip()
    text = "-" + text[1:-1].strip() if text.startswith("(") and text.endswith(")") else text
    if len(cell) > 100 or not (match := _SHAPE.fullmatch(text)) or (match[1] and match[5]):
        return {}, False
    sign, digits, exponent, unit, late_sign = match.groups()
    scale, found = SCALES.get(unit, 0), {}
    for name, mark in _MARKS.items():
        whole, _, fraction = digits.strip().partition(mark)
        may_group = whole.isdigit() or not whole or (scale >= 0 and exponent is None)
        if may_group and _WHOLE.fullmatch(whole) and (fraction.isdigit() or not fraction):
            found[name] = Decimal(
                f"{sign or late_sign}0{re.sub('[^0-9]', '', whole)}.{fraction}0e{int(exponent or 0) + scale}"
            )
    return found, unit is not None


class Numbers:
    """Reads one file's numbers. Those that can be read only one way settle the decimal mark for the rest."""

    def __init__(self, cells: Iterable[object], mark: DecimalMark | None) -> None:
        seen = {next(iter(found)) for cell in cells if isinstance(cell, str) and len(found := _readings(cell)[0]) == 1}
        self._stated, self._mark = mark, mark or (seen.pop() if len(seen) == 1 else None)

    def read(self, cell: object, scale: int = 0) -> float:
        """`scale` is the power of ten that the column's heading gives, as in `Rate (%)`."""
        if isinstance(cell, int | float) and not isinstance(cell, bool):
            return float(Decimal(repr(cell)).scaleb(scale))
        found, has_unit = _readings(str(cell))
        values = {value for mark, value in found.items() if self._mark in (None, mark)}
        if not values:
            raise ValueError("is not a number" + (f" with a decimal {self._stated}" if found else ""))
        if len(values) > 1:
            raise ValueError("can be read two ways: set the option decimal to point or comma")
        return float(values.pop().scaleb(0 if has_unit else scale))
