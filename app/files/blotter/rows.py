"""A blotter's rows as trades: first all the cells, since they settle how one another are read, and then the fields."""

import re
from collections import defaultdict
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Any

from app.files.blotter.cells import CellReader, Column, numbers_and_dates
from app.files.blotter.fields import ANY_NUMBER, Json, Leaf, Product, products
from app.files.blotter.headings import BARRIER
from app.files.blotter.layouts import DESK_LEAVES, LAYOUTS, PLAIN, Layout
from app.files.blotter.percentages import Percentages
from app.files.blotter.symbols import check_symbol
from app.files.blotter.terms import TermError, Terms
from app.files.blotter.words import has_a_barrier, product_named, side_named
from app.files.columns import as_text, cell_error, row_error
from app.files.dates import Dates
from app.files.entries import Entry, TradeFile
from app.files.numbers import Numbers, own_scale
from app.files.other_rates import check_is_an_interest_rate
from app.files.sheets import key
from app.files.xml_nodes import UnsupportedError
from app.schemas.errors import FieldError, InputError
from app.schemas.files import Reading
from app.schemas.parsing import validate

Cells = list[tuple[Column, Any]]
_LEG_BY_LEG = {"swap": "leg_swap", "basis_swap": "leg_swap"}
_SIDES = ("side", "direction", "position", "option_type")
# What systems write in a column that a product does not have.
_NOTHING = frozenset(("", "0", "00", "000", "0%", "000%", "na", "none", "null"))


@dataclass
class _Row:
    number: int
    product: Product
    layout: Layout
    cells: list[tuple[Column, Any, str, Leaf | None]]  # each with its term for this product, and how that is read
    terms: Terms
    errors: list[FieldError] = field(default_factory=list)


def read_rows(cells: dict[int, Cells], options: Reading, *, entries: dict[int, Entry], found: TradeFile) -> None:
    """Give each live row's entry its trade, and add to the file's errors and warnings."""
    rows: list[_Row] = []
    for number, entry in entries.items():
        with suppress(ValueError):
            entry.id = next((as_text(cell) for column, cell in cells[number] if column.term == "id"), "")
        if entry.is_hidden or (entry.dead_status is not None and entry.id):
            continue
        try:
            rows.append(_of_its_product(number, cells.pop(number)))
        except UnsupportedError as error:
            entry.unsupported = str(error)
            entry.unsupported_field = "type"
        except (ValueError, TermError) as error:
            found.errors.append(row_error(number, "type", str(error)))

    reader = _cell_reader(rows, options)
    percentages = Percentages()
    for row in rows:
        _read_cells(row, reader, percentages)
    percentages.settle()
    for row in rows:
        found.warnings += _doubts(row) + _zero_floor(row)
        entries[row.number].trade = None if row.errors else _trade(row)
        found.errors += row.errors
        row.cells.clear()  # a large file would otherwise be in memory twice
        row.terms.clear()
    found.errors += percentages.errors
    found.warnings[:0] = percentages.warnings
    found.warnings += [f"the calendar '{theirs}' is booked as {ours}" for theirs, ours in reader.calendars.items()]


def _of_its_product(number: int, cells: Cells) -> _Row:
    if any(column.term == BARRIER and has_a_barrier(cell) for column, cell in cells):
        raise UnsupportedError("it has a barrier, and barrier options are not supported")
    cells = [(_as_its_cell_says(column, cell), cell) for column, cell in cells if column.term != BARRIER]
    for column, cell in cells:
        if column.term.endswith("index"):
            check_is_an_interest_rate(str(cell))
    kind, implied = product_named(tuple(as_text(cell) for column, cell in cells if column.term == "type"))
    if any(column.term.startswith("legs.") for column, _ in cells):
        kind = _LEG_BY_LEG.get(kind, kind)
    product = products()[kind]
    layout = LAYOUTS.get(kind, PLAIN)
    row = _Row(number, product, layout, cells=[], terms=Terms(type=kind))
    for term, value in implied:
        row.terms.give(term, value)
    for column, cell in cells:
        if column.term != "type":
            term = layout.names.get(column.term, column.term)
            row.cells.append((column, cell, term, product.leaf(term) or DESK_LEAVES.get(term)))
    return row


def _as_its_cell_says(column: Column, cell: object) -> Column:
    """Some systems have the business day convention under Roll Convention."""
    is_convention = column.term == "roll_day" and re.search("follow|preced|^mf$", key(cell))
    return replace(column, term="business_day_convention") if is_convention else column


def _cell_reader(rows: list[_Row], options: Reading) -> CellReader:
    distinct = {
        (cell, leaf.kind): leaf for row in rows for _, cell, _, leaf in row.cells if leaf and leaf.kind != "text"
    }
    seen: dict[str, set[object]] = defaultdict(set)
    for (cell, _), leaf in distinct.items():
        for kind, part in numbers_and_dates(cell, leaf):
            seen[kind].add(part)
    return CellReader(Numbers(seen["number"], options.decimal), Dates(seen["date"], options.date_order))


def _read_cells(row: _Row, reader: CellReader, percentages: Percentages) -> None:
    for column, cell, term, leaf in row.cells:
        try:
            if _says_nothing(cell, term, row):
                continue
            if term in _SIDES:
                row.terms.give(*side_named(as_text(cell), term))
            elif leaf is None:
                raise ValueError(f"is in a column that a {row.product.name} does not have")
            else:
                is_new = term not in row.terms
                row.terms.give(term, reader.value(cell, leaf, column))
                if is_new and leaf.kind == "decimal" and own_scale(cell) is None:
                    percentages.note(row.number, column, values=row.terms, field=term)
        except ValueError as error:
            row.errors.append(cell_error(row.number, field=term, cell=cell, cause=error))
        except TermError as error:
            row.errors.append(row_error(row.number, error.term.replace(".", "/"), str(error)))


def _says_nothing(cell: object, term: str, row: _Row) -> bool:
    """Whether it is a filler in a column that the product does not have. A floor of zero is a term, though."""
    if not term or row.product.leaf(term) is not None or key(cell) not in _NOTHING:
        return False
    return term != "floor_strike" or "0" not in key(cell) or not any(each == "index" for _, _, each, _ in row.cells)


def _doubts(row: _Row) -> list[str]:
    """Some systems show a sold swaption's swap as the bank would have it, and not as its holder would."""
    is_sold_swaption = row.terms.get("position") == "short" and "exercise_dates" in row.terms
    if not is_sold_swaption or not any(
        term == "side" and key(cell) in ("pay", "p", "rec", "r", "receive") for _, cell, term, _ in row.cells
    ):
        return []
    cause = f"is read as {row.terms['direction']} for the holder of this sold swaption; Payer or Receiver would say so"
    return [row_error(row.number, "direction", cause).message]


def _zero_floor(row: _Row) -> list[str]:
    if row.terms.get("floor_strike") != 0 or row.product.leaf("floor_strike") is not None:
        return []
    return [
        row_error(row.number, "floor_strike", "0 is read as a floor at zero: leave it empty if there is none").message
    ]


def _trade(row: _Row) -> Any:
    try:
        for _, cell, term, leaf in row.cells:
            if leaf is not None and leaf.kind == "amount":
                check_symbol(cell, term, row.terms)
        row.layout.arrange(row.terms)
        product = products()[row.terms["type"]]
        data, columns = _nested(row.terms, product)
        return validate(product.model, data)
    except TermError as error:
        row.errors.append(row_error(row.number, error.term.replace(".", "/"), str(error)))
    except InputError as error:
        row.errors += [
            row_error(row.number, _as_headed(each.pointer[1:], columns), each.message) for each in error.errors
        ]
    return None


def _nested(terms: Terms, product: Product) -> tuple[Json, dict[str, list[int]]]:
    """Return a trade as JSON, and the numbers that the columns gave to its legs and payments."""
    data: Json = {}
    lists: dict[str, dict[int, Json]] = defaultdict(dict)
    for term, value in terms.items():
        if (leaf := product.leaf(term)) is None:
            raise TermError(term, f"'{value}' is in a column that a {product.name} does not have")
        *parents, name = leaf.path
        target = data
        if ANY_NUMBER in parents:
            target = lists[parents[0]].setdefault(int(term.split(".")[1]), {})
            parents = parents[2:]
        for parent in parents:
            target = target.setdefault(parent, {})
        if target.setdefault(name, value) != value:
            raise TermError(term, f"one column makes it {target[name]}, and another {value}")
    numbers = {name: sorted(items) for name, items in lists.items()}
    return data | {name: [lists[name][number] for number in numbers[name]] for name in lists}, numbers


def _as_headed(path: str, numbers: dict[str, list[int]]) -> str:
    """Return a field's path with the number that its column has, since legs may be counted from 1."""
    name, position, *rest = [*path.split("/"), ""]
    if name not in numbers or not position.isdigit():
        return path
    return "/".join((name, str(numbers[name][int(position)]), *rest)).rstrip("/")
