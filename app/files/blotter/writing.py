"""A netting set as a blotter, under the names of its trades' fields, so that it reads back the same."""

from collections.abc import Iterator
from typing import Any

from app.files.blotter.fields import Json, field_names, products, unnumbered
from app.files.export import is_written_as_it_is
from app.files.tabulate import Table
from app.schemas.errors import InputError

_LONGEST_CELL = 32_767  # that a spreadsheet holds


def blotter_of(name: str, netting_set: Json, *, is_workbook: bool) -> Table:
    owner = {"netting_set": name, "counterparty": netting_set["counterparty"]}
    rows = [owner | dict(_cells(trade, is_workbook=is_workbook)) for trade in netting_set.get("trades", [])]
    order = {name: place for place, name in enumerate(dict.fromkeys(("id", "type", *owner, *field_names())))}

    def place(column: str) -> tuple[int, list[int], int]:
        """Keep each leg's columns together, and the legs in their order."""
        numbers = [int(part) for part in column.split(".") if part.isdigit()]
        first = (
            next(at for each, at in order.items() if each.startswith(column.partition(".")[0] + ".#"))
            if numbers
            else None
        )
        return first or order[column], numbers, order[unnumbered(column)]

    columns = sorted({"id", "type", *owner, *(column for row in rows for column in row)}, key=place)
    return Table("trades", columns, [[row.get(column) for column in columns] for row in rows])


def _cells(trade: Json, *, is_workbook: bool) -> Iterator[tuple[str, Any]]:
    for column, value in _flat(trade, "", trade["type"]):
        cell = _cell(value, is_workbook=is_workbook)
        if isinstance(cell, str) and (len(cell) > _LONGEST_CELL or not is_written_as_it_is(cell)):
            raise InputError(
                "", f"a spreadsheet cannot hold the {column} of trade '{trade['id']}': read the netting set as JSON"
            )
        yield column.removeprefix("swap."), cell


def _flat(node: Any, path: str, kind: str) -> Iterator[tuple[str, Any]]:
    if node is None or node in ([], {}):
        return
    if products()[kind].leaf(path) is not None:
        yield path, node
        return
    for name, inner in node.items() if isinstance(node, dict) else enumerate(node):
        yield from _flat(inner, f"{path}.{name}".lstrip("."), kind)


def _cell(value: Any, *, is_workbook: bool) -> Any:
    if isinstance(value, dict):
        return "; ".join(f"{day}={each if isinstance(each, str) else _exact(each)}" for day, each in value.items())
    if isinstance(value, list):
        return "; ".join(value)
    if not isinstance(value, float):
        return value
    if is_workbook:  # which keeps 16 digits of a number, and all of a text
        return value if float(f"{value:.16g}") == value else _exact(value)
    return _Digits(_exact(value))


def _exact(value: float) -> str:
    """Return a number that cannot be read two ways, as 1.250 could."""
    if "e" in repr(value):
        return repr(value)
    whole, _, fraction = repr(value).partition(".")
    fraction = fraction.rstrip("0")
    return (
        whole + (f".{fraction}" if fraction else "") + ("0" if len(fraction) == 3 and whole.lstrip("-") != "0" else "")
    )


class _Digits:
    """A number in CSV. It is no text, so it is not guarded as a formula is."""

    def __init__(self, digits: str) -> None:
        self._digits = digits

    def __str__(self) -> str:
        return self._digits
