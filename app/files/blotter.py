"""A blotter: a trade on each row, in columns named after its fields, with dots for nested ones (`pay.currency`)."""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from typing import Any, get_args

from app.books.storable import trade_errors
from app.files.columns import Column, as_text, cell_error, filled, ignored_keys, match_columns, row_error
from app.files.dates import Dates
from app.files.membership import Destination, Membership
from app.files.numbers import SCALES, Numbers, own_scale
from app.files.sheets import key, read_sheet
from app.schemas.base import Schema
from app.schemas.documents import DocumentVersion
from app.schemas.errors import FieldError, InputError, suggest
from app.schemas.files import ImportResult, Reading
from app.schemas.parsing import validate
from app.schemas.trades import MAX_TRADES, Trade
from app.schemas.wording import first_warnings

Json = dict[str, Any]
_ALIASES = {
    "tradeid": "id",
    "tradetype": "type",
    "ccy": "currency",
    "startdate": "start",
    "maturitydate": "maturity",
    "enddate": "maturity",
    "expirydate": "expiry",
}
_FLAGS = dict.fromkeys(("true", "yes", "y", "1"), True) | dict.fromkeys(("false", "no", "n", "0"), False)
_LIST_SEPARATOR = re.compile(r"\s*[;|\n]\s*")
# Under a heading with a unit, a number below these was probably in a larger unit.
_SMALLEST_RATE = 0.001
_SMALLEST_SPREAD = {SCALES["%"]: 0.00005, SCALES["bp"]: 0.00001}  # by the unit's power of ten


@dataclass(frozen=True)
class Blotter:
    trades: list[Trade]
    warnings: list[str]  # about how the file was read

    def result(self, netting_set: str, booked: DocumentVersion, replaced: int, *, dry_run: bool) -> ImportResult:
        """Return the answer to its import, with the booking's warnings before the file's."""
        return ImportResult(
            id=netting_set,
            version=booked.version,
            dry_run=dry_run,
            imported=len(self.trades),
            replaced=replaced,
            warnings=booked.warnings + self.warnings,
        )


def _leaves(schema: Json, definitions: Json, path: tuple[str, ...] = ()) -> Iterator[tuple[tuple[str, ...], Json]]:
    schema = schema.get("anyOf", [schema])[0]
    schema = definitions[schema["$ref"].rpartition("/")[2]] if "$ref" in schema else schema
    if "properties" not in schema:
        is_date = "[0-9]{4}-" in schema.get("pattern", "")
        choices = {key(each): each for each in schema.get("enum", [schema["const"]] if "const" in schema else [])}
        yield path, schema | {"type": "date" if is_date else schema["type"], "choices": choices}
    for name, inner in schema.get("properties", {}).items():
        yield from _leaves(inner, definitions, (*path, name))


@cache
def _products() -> dict[str, tuple[type[Schema], dict[str, tuple[tuple[str, ...], Json]]]]:
    """Return each type's model, and the path and JSON schema of its fields by column. `swap.` may be left out."""
    products: dict[str, Any] = {}
    for model in get_args(get_args(Trade)[0]):
        schema = model.model_json_schema()
        fields = {".".join(path): (path, leaf) for path, leaf in _leaves(schema, schema.get("$defs", {}))}
        fields |= {name.removeprefix("swap."): field for name, field in fields.items()}
        products |= dict.fromkeys(fields["type"][1]["choices"], (model, fields))
    return products


def read_blotter(body: bytes, options: Reading, *, into: Destination, most_unpacked: float) -> Blotter:
    """Return trades that are fit to be stored in that netting set, or raise an error that lists every bad row."""
    kinds: dict[str, set[str]] = {}
    for _, fields in _products().values():
        for name, (_, schema) in fields.items():
            kinds.setdefault(name, set()).add(schema["type"])
    by_key = {key(name): name for name in kinds} | _ALIASES
    sheet = read_sheet(body, known=by_key, options=options, most_unpacked=most_unpacked)
    if not 0 < len(sheet.rows) <= MAX_TRADES:
        raise InputError("", f"a blotter holds 1 to {MAX_TRADES:,} trades, and this one has {len(sheet.rows):,} rows")
    ignored = ignored_keys(options.ignore_columns)
    membership = Membership(sheet, into, ignored)
    columns = match_columns(sheet, by_key, ignored | membership.heading_keys)
    rows = [(number, list(filled(row, columns))) for number, row in sheet.rows]

    def cells(kind: str) -> set[Any]:
        return {cell for _, row in rows for column, cell in row if kind in kinds.get(column.field, ())}

    listed = {part for cell in cells("array") for part in _LIST_SEPARATOR.split(str(cell))}
    reader = _RowReader(Numbers(cells("number"), options.decimal), Dates(cells("date") | listed, options.date_order))
    trades = dict[int, Any]()
    errors = list[FieldError]()
    for number, row in rows:
        if refusals := membership.refusals.get(number):
            errors += refusals
            continue
        try:
            trades[number] = reader.trade(number, row)
        except InputError as error:
            errors += error.errors
    for each in trade_errors(list(trades.values()), [f"row {number}" for number in trades]):
        place, _, path = each.pointer.partition("/")
        errors.append(row_error(int(place.split()[1]), path, each.message))
    if errors:
        raise InputError.of(sorted(errors, key=lambda error: int(error.pointer.split("/")[2])))
    return Blotter(list(trades.values()), [*membership.warnings, *first_warnings(reader.warnings)])


class _RowReader:
    def __init__(self, numbers: Numbers, dates: Dates) -> None:
        self._numbers = numbers
        self._dates = dates
        self.warnings: list[str] = []

    def trade(self, number: int, row: list[tuple[Column, Any]]) -> Schema:
        kind = next((str(cell) for column, cell in row if column.field == "type"), "")
        if key(kind) not in _products():
            known = {each for _, fields in _products().values() for each in fields["type"][1]["choices"].values()}
            cause = f"'{kind[:100]}' is not a type of trade" if kind else "is required"
            raise InputError.of([row_error(number, "type", cause + suggest(kind, known))])
        model, fields = _products()[key(kind)]
        data = Json()
        errors = []
        for column, cell in row:
            try:
                if column.field not in fields:
                    raise ValueError(f"is in a column that a {kind} does not have")
                (*parents, name), schema = fields[column.field]
                target = data
                for parent in parents:
                    target = target.setdefault(parent, {})
                if name in target:
                    raise ValueError("repeats a field that another column gives")
                target[name] = self._value(cell, name=name, schema=schema, scale=column.scale)
                if column.scale and own_scale(cell) is None and schema["type"] == "number":
                    self._warn_if_tiny(number, column, target[name])
            except ValueError as error:
                errors.append(cell_error(number, field=column.field, cell=cell, cause=error))
        if errors:
            raise InputError.of(errors)
        try:
            return validate(model, data)
        except InputError as error:
            raise InputError.of([row_error(number, each.pointer[1:], each.message) for each in error.errors]) from None

    def _warn_if_tiny(self, number: int, column: Column, value: float) -> None:
        smallest = _SMALLEST_SPREAD[column.scale] if column.field.endswith("spread") else _SMALLEST_RATE
        if 0 < abs(value) < smallest:
            cause = f"is read as only {value * 100:.6g}%, by the unit in its heading: check that it is in that unit"
            self.warnings.append(row_error(number, column.field, cause).message)

    def _value(self, cell: Any, name: str, schema: Json, scale: int) -> Any:
        match schema["type"]:
            case "number":
                is_amount = schema.get("maximum", math.inf) > 1
                if is_amount and (own_scale(cell) or scale) < 0:
                    raise ValueError("is in percent or basis points, by itself or its heading, but this is an amount")
                return self._numbers.read(cell, scale)
            case "integer":
                return int(value) if (value := self._numbers.read(cell)).is_integer() else value
            case "date":
                return self._dates.read(cell)
            case "boolean":
                return _FLAGS.get(key(text := as_text(cell)), text)
            case "array":
                return [self._dates.read(part) for part in _LIST_SEPARATOR.split(str(cell))]
            case "object":
                pairs = [part.partition("=") for part in _LIST_SEPARATOR.split(str(cell))]
                found = {
                    self._dates.read(day.strip()): self._numbers.read(amount) for day, _, amount in pairs if amount
                }
                if len(found) < len(pairs):
                    raise ValueError("is not date=amount pairs, each date once, separated by ;")
                return found
        text = as_text(cell)
        if name == "currency":
            return text.upper()
        return schema["choices"].get(key(text), text) if schema["choices"] else text
