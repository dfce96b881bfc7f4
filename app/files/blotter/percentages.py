"""A column of rates that has no unit in its heading or its cells, and that a person would see is in percent."""

from collections import defaultdict
from dataclasses import dataclass
from decimal import Decimal
from typing import Any

from app.files.blotter.cells import Column
from app.files.columns import row_error
from app.files.numbers import SCALES
from app.schemas.errors import FieldError

# No decimal rate of these currencies is as large. That of another may be anything below 1.
_IN_PERCENT_FROM = dict.fromkeys(("JPY", "CHF"), 0.1) | dict.fromkeys(
    ("EUR", "USD", "GBP", "CAD", "AUD", "NZD", "SEK", "NOK", "DKK", "SGD", "HKD", "TWD", "KRW", "THB", "CNY", "CNH"),
    0.25,
)
# Under a heading with a unit, a number below these was probably in a larger unit.
_SMALLEST_RATE = 0.001
_SMALLEST_SPREAD = {SCALES["%"]: 0.00005, SCALES["bp"]: 0.00001}  # by the unit's power of ten


@dataclass(frozen=True)
class _Bare:
    """A number with no unit, and where it is kept."""

    row: int
    values: dict[str, Any]
    field: str

    @property
    def is_in_percent(self) -> bool:
        leg = self.field.rpartition(".")[0]
        currency = self.values.get(f"{leg}.currency") or self.values.get("currency")
        return abs(self.values[self.field]) >= _IN_PERCENT_FROM.get(str(currency), 1.0)


class Percentages:
    """Told of every decimal field as it is read, it then puts right the columns that are in percent."""

    def __init__(self) -> None:
        self._bare: dict[Column, list[_Bare]] = defaultdict(list)
        self._has_units: set[Column] = set()
        self.warnings: list[str] = []
        self.errors: list[FieldError] = []

    def note(self, row: int, column: Column, *, values: dict[str, Any], field: str) -> None:
        """Take note of a cell that shows no unit of its own."""
        if column.scale < 0:
            self._has_units.add(column)
            self._warn_if_tiny(_Bare(row, values, field), column.scale, "the unit in its heading")
        elif values[field] and not column.is_a_field_name:
            self._bare[column].append(_Bare(row, values, field))

    def settle(self) -> None:
        rates = {column: cells for column, cells in self._bare.items() if not column.term.endswith("spread")}
        in_percent = [
            column for column, cells in rates.items() if 2 * sum(each.is_in_percent for each in cells) > len(cells)
        ]
        if self._has_units and not in_percent:
            beside = min(column.heading for column in self._has_units)
            self.warnings += [
                f"the column '{column.heading}' has no unit, though '{beside}' has, and is read as decimals: "
                f"{cells[0].values[cells[0].field]:g} is {cells[0].values[cells[0].field] * 1e4:g} bp"
                for column, cells in self._bare.items()
            ]
        for column, cells in self._bare.items() if in_percent else ():
            if column in in_percent:
                self._rescale(column, cells)
            elif column in rates:
                self.warnings.append(
                    f"the column '{column.heading}' is read as decimals, though '{in_percent[0].heading}' is in percent"
                )
            else:
                cause = f"may be in percent or in basis points: end the heading '{column.heading}' in (%) or (bp)"
                self.errors += [row_error(each.row, each.field, cause) for each in cells]

    def _rescale(self, column: Column, cells: list[_Bare]) -> None:
        first = cells[0].values[cells[0].field]
        self.warnings.append(
            f"the column '{column.heading}' is read in percent, by the size of its numbers: {first:g} is a "
            f"{cells[0].field} of {first:g}% (a heading that ends in (%) says so)"
        )
        for each in cells:
            each.values[each.field] = float(Decimal(repr(each.values[each.field])).scaleb(SCALES["%"]))
            self._warn_if_tiny(each, SCALES["%"], "the unit of the rest of its column")

    def _warn_if_tiny(self, bare: _Bare, scale: int, source: str) -> None:
        value = bare.values[bare.field]
        if 0 < abs(value) < (_SMALLEST_SPREAD[scale] if bare.field.endswith("spread") else _SMALLEST_RATE):
            cause = f"is read as only {value * 100:.6g}%, by {source}: check that it is in that unit"
            self.warnings.append(row_error(bare.row, bare.field, cause).message)
