"""One cell's value, by the kind of field that it is for."""

import re
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from typing import Any

from app.files.blotter.fields import Leaf
from app.files.blotter.words import FLAGS, choice_named, frequency_named
from app.files.codes import calendars_listed, convention_named, day_count_named
from app.files.columns import as_text
from app.files.dates import Dates
from app.files.numbers import Numbers, own_scale
from app.files.sheets import key

LIST_SEPARATOR = re.compile(r"\s*[;|\n]\s*")


@dataclass(frozen=True)
class Column:
    heading: str
    term: str
    scale: int = 0  # the power of ten of a unit in the heading

    @property
    def is_a_field_name(self) -> bool:
        """Whether it is headed exactly as the API names the field, and so holds what the API would."""
        return self.heading == self.term


def numbers_and_dates(cell: object, leaf: Leaf) -> Iterator[tuple[str, object]]:
    """Yield what a cell holds of each, since one that can be read only one way settles the others."""
    if leaf.kind in ("amount", "decimal"):
        yield "number", cell
    elif leaf.kind == "date":
        yield "date", cell
    elif leaf.kind.endswith("s"):
        for part in LIST_SEPARATOR.split(str(cell)):
            day, _, value = part.partition("=")
            yield "date", day.strip()
            yield ("date", value.strip()) if leaf.kind == "date steps" else ("number", value)


class CellReader:
    def __init__(self, numbers: Numbers, dates: Dates) -> None:
        self._numbers = numbers
        self._dates = dates
        self.calendars: dict[str, str] = {}  # the built-in names of those that the file has under others

    def value(self, cell: Any, leaf: Leaf, column: Column) -> Any:
        """Raise `ValueError` with the end of a sentence about the cell."""
        match leaf.kind:
            case "amount" | "decimal":
                return self._number(cell, column, is_amount=leaf.kind == "amount")
            case "integer" if key(cell) in leaf.choices:
                return leaf.choices[key(cell)]
            case "integer" if leaf.path[-1] == "roll_day" and key(cell) in ("eom", "endofmonth", "monthend"):
                return 31
            case "integer":
                value = self._numbers.read(re.sub("(?i) ?(b?d|days?)$", "", cell) if isinstance(cell, str) else cell)
                return int(value) if value.is_integer() else value
            case "date":
                return self._dates.read(cell)
            case "flag":
                return FLAGS.get(key(text := as_text(cell)), text)
            case "dates":
                return [self._dates.read(part) for part in LIST_SEPARATOR.split(str(cell))]
            case "amount steps" | "decimal steps":
                read = partial(self._number, column=column, is_amount=leaf.kind == "amount steps")
                return self._steps(cell, read, form="date=amount")
            case "date steps":
                return self._steps(cell, lambda text: self._dates.read(text.strip()), form="date=date")
        return self._word(as_text(cell), leaf, column)

    def _number(self, cell: object, column: Column, *, is_amount: bool) -> float:
        scale = own_scale(cell) or column.scale
        if is_amount and scale < 0:
            raise ValueError("is in percent or basis points, by itself or its heading, but this is an amount")
        return self._numbers.read(cell, column.scale)

    def _steps(self, cell: object, read: Callable[[str], Any], *, form: str) -> dict[str, Any]:
        pairs = [part.partition("=") for part in LIST_SEPARATOR.split(str(cell))]
        found = {self._dates.read(day.strip()): read(value) for day, _, value in pairs if value}
        if len(found) < len(pairs):
            raise ValueError(f"is not {form} pairs, each date once, separated by ;")
        return found

    def _word(self, text: str, leaf: Leaf, column: Column) -> str:
        name = leaf.path[-1]
        if name.endswith("currency"):
            return text.upper()
        if name.endswith("frequency"):
            return frequency_named(text)
        if name.endswith("calendar") and not column.is_a_field_name:
            built_in = calendars_listed(text) or text
            return text if built_in == text else self.calendars.setdefault(text, built_in)
        with suppress(ValueError):  # the schema's refusal lists the choices
            if name.endswith("day_count"):
                return day_count_named(text)
            if name.endswith("convention"):
                return convention_named(text)
        return choice_named(text, dict(leaf.choices)) if leaf.choices else text
