"""A file in ISDA's common risk interchange format (CRIF), read and written."""

import difflib
import re
from collections.abc import Collection
from datetime import date
from typing import Any, NamedTuple

from app.files.columns import Column, as_text, cell_error, filled, ignored_keys, match_columns, row_error, split_unit
from app.files.dates import Dates
from app.files.numbers import Numbers, own_scale
from app.files.sheets import Headings, Sheet, key, read_sheet
from app.files.tabulate import Table
from app.quant.margin.crif.rows import MULTIPLIER, NOTIONAL_FACTOR
from app.schemas.errors import FieldError, InputError, read_each
from app.schemas.files import CrifOptions
from app.schemas.margin import CrifRow, NettingSetCrif
from app.schemas.parsing import validate

_AMOUNTS = ("Amount", "AmountUSD")
_REGULATIONS = ("CollectRegulations", "PostRegulations")
_DESCRIPTIVE = ("TradeType",)  # so usual that leaving it unread needs no warning
_OF_THE_FILE = ("ValuationDate", "SIMMVersion", "CalculationCurrency")  # the same on every row that has one
_FIELDS = {key(name): name for name in (*CrifRow.model_fields, *_DESCRIPTIVE, *_OF_THE_FILE)}
# Other systems' headings. Each stands for its field only in a file that has no earlier one for it.
_OTHER_HEADINGS = {
    "nettingsetid": "PortfolioID",
    "nettingset": "PortfolioID",
    "portfolio": "PortfolioID",
    "portfolioname": "PortfolioID",
    "trade": "TradeID",
    "assetclass": "ProductClass",
    "currency": "AmountCurrency",
    "amountccy": "AmountCurrency",
    "model": "IMModel",
    "maturitydate": "EndDate",
    "asofdate": "ValuationDate",
    "collectregs": "CollectRegulations",
    "postregs": "PostRegulations",
    "counterpartyid": "Counterparty",
    "cpid": "Counterparty",
    "cpty": "Counterparty",
    "counterpartyname": "Counterparty",
    "legalentity": "LegalEntityID",
    "partyid": "LegalEntityID",
}
_CHANGE_THE_MARGIN = (*_REGULATIONS, "PortfolioID", "IMModel", "Label2")  # by being absent
_LIKE_A_MISSPELLING = 0.8  # difflib's ratio
_WRITTEN = (
    "PortfolioID",
    "ProductClass",
    "RiskType",
    "Qualifier",
    "Bucket",
    "Label1",
    "Label2",
    "Amount",
    "AmountCurrency",
    "AmountUSD",
    "IMModel",
)
_MOST_ERRORS = 1000


class CrifFile(NamedTuple):
    """What a file and its options ask."""

    request: dict[str, Any]  # the fields of a `SimmRequest`
    row_numbers: list[int]  # of each of its rows, in the file
    warnings: list[str]


def read_crif(body: bytes, options: CrifOptions, most_unpacked: float) -> CrifFile:
    """Return a file's rows. An option wins over the file's own date, version and calculation currency."""
    known = Headings.counting(lambda text: _key(text) in _FIELDS, ", ".join(_WRITTEN[1:6]))
    sheet = read_sheet(body, known=known, options=options, most_unpacked=most_unpacked)
    columns, unread = _columns(sheet, ignored_keys(options.ignore_columns))
    cells = _Cells(sheet, columns, options)
    rows = cells.rows()
    request = {
        "crif": list(rows.values()),
        "as_of": options.as_of or cells.valuation_date(),
        "version": options.version or cells.of_the_file.get("SIMMVersion"),
        "calculation_currency": options.calculation_currency or cells.of_the_file.get("CalculationCurrency"),
        "fx_rates": _fx_rates(options.fx_rates),
    }
    warnings = [f"these columns are not CRIF's, and were left unread: {', '.join(unread[:50])}"] if unread else []
    if hidden := sheet.hidden & rows.keys():
        warnings.append(f"{len(hidden):,} of the rows are hidden in the workbook, and count like the others")
    written_in = cells.of_the_file.get("CalculationCurrency")
    if written_in not in (None, request["calculation_currency"]):
        warnings.append(f"the file's CalculationCurrency is {written_in}, so it may lack that currency's Risk_FX")
    return CrifFile(request, list(rows), warnings)


def crif_table(exported: NettingSetCrif) -> Table:
    """Return the rows, each with the terms under which the file gives the same margin when it is read back."""
    terms = [str(exported.as_of), exported.version, exported.calculation_currency]
    rows = [[*(getattr(row, name) for name in _WRITTEN), *terms] for row in exported.crif]
    return Table("CRIF", [*_WRITTEN, *_OF_THE_FILE], rows)


def _key(heading: str) -> str:
    """Some systems mark their row of headings with a hash sign."""
    return key(heading).lstrip("#")


def _columns(sheet: Sheet, ignored: Collection[str]) -> tuple[list[Column | None], list[str]]:
    """Return each column's field, and the headings of the extra columns.

    A heading that looks like a missing field's, misspelt, is refused: leaving it unread would change the margin.
    """
    headings = [each for each in sheet.headings if each and not {key(each), _key(each)} & set(ignored)]
    fields = {key(each): _FIELDS[_key(each)] for each in headings if _key(each) in _FIELDS}
    by_key = {_key(each): key(each) for each in headings}
    for other, field in _OTHER_HEADINGS.items():
        if other in by_key and field not in fields.values():
            fields[by_key[other]] = field

    needed = _CHANGE_THE_MARGIN + (() if "AmountUSD" in fields.values() else _AMOUNTS)
    missing = [key(field) for field in needed if field not in fields.values()]
    unread = [
        each
        for each in headings
        if key(each) not in fields
        and split_unit(each)[0] not in missing
        and not difflib.get_close_matches(_key(each), missing, cutoff=_LIKE_A_MISSPELLING)
    ]
    skipped = {key(each) for each in sheet.headings if each and (each in unread or each not in headings)}
    return match_columns(sheet, _FIELDS | fields, skipped), [each[:100] for each in unread]


class _Cells:
    """Reads the cells of one file, whose numbers share a decimal mark and whose dates share an order."""

    def __init__(self, sheet: Sheet, columns: list[Column | None], options: CrifOptions) -> None:
        self._sheet = sheet
        self._columns = columns
        self._numbers = Numbers(self._cells_under(*_AMOUNTS), options.decimal)
        self._dates = Dates(set(self._cells_under("ValuationDate", "EndDate")), options.date_order)
        # An empty list of regulations means something, where the file has the column.
        self._empty_row = {column.field: "" for column in columns if column and column.field in _REGULATIONS}
        self.of_the_file: dict[str, str] = {}

    def rows(self) -> dict[int, CrifRow]:
        """Return the rows by their numbers in the file, or raise what is wrong with them."""
        rows, errors = read_each(self._sheet.rows, self._row, _MOST_ERRORS)
        if errors or not rows:
            raise InputError.of(errors or [FieldError(pointer="", message="the file has headings but no rows")])
        return {number: row for (number, _), row in zip(self._sheet.rows, rows, strict=True)}

    def valuation_date(self) -> date | None:
        """Return None if the file has none, or one that can be read in two ways."""
        try:
            return date.fromisoformat(self._dates.read(self.of_the_file.get("ValuationDate", "")))
        except ValueError:
            return None

    def _row(self, number: int, cells: list[Any]) -> CrifRow:
        data: dict[str, object] = dict(self._empty_row)
        errors = []
        own = list(filled(cells, self._columns))
        risk_type = next((key(cell) for column, cell in own if column.field == "RiskType"), "")
        for column, cell in own:
            try:
                if column.field in _OF_THE_FILE:
                    self._note_term(column.field, as_text(cell))
                elif column.field not in _DESCRIPTIVE and (column.field != "EndDate" or risk_type == "notional"):
                    data[column.field] = self._value(column, cell, risk_type)
            except ValueError as error:
                errors.append(cell_error(number, field=column.field, cell=cell, cause=error))
        if errors:
            raise InputError.of(errors)
        try:
            return validate(CrifRow, data)
        except InputError as error:
            raise InputError.of([row_error(number, each.pointer[1:], each.message) for each in error.errors]) from None

    def _value(self, column: Column, cell: object, risk_type: str) -> object:
        if not column.field:
            raise ValueError  # `cell_error` says that it has no heading
        if column.field in _AMOUNTS:
            return self._amount(column, cell, risk_type)
        return self._dates.read(cell) if column.field == "EndDate" else as_text(cell)

    def _amount(self, column: Column, cell: object, risk_type: str) -> float:
        """A notional factor is in percent with or without the sign. A multiplier of 125% is 1.25."""
        if column.field == "AmountUSD" and re.search("[€£¥]", str(cell)):
            raise ValueError("has the symbol of another currency")
        amount = self._numbers.read(cell, column.scale)
        if (own_scale(cell) or column.scale) >= 0 or risk_type == key(MULTIPLIER):
            return amount
        if risk_type == key(NOTIONAL_FACTOR):
            return 100 * amount
        raise ValueError("is in percent or basis points, but this is an amount")

    def _note_term(self, field: str, text: str) -> None:
        if self.of_the_file.setdefault(field, text) != text:
            raise ValueError(f"differs from an earlier row's: a file has one {field}")

    def _cells_under(self, *fields: str) -> list[object]:
        positions = [position for position, column in enumerate(self._columns) if column and column.field in fields]
        return [row[position] for _, row in self._sheet.rows for position in positions if position < len(row)]


def _fx_rates(option: str | None) -> dict[str, float]:
    rates = {}
    for entry in option.split(",") if option else ():
        pair, _, rate = entry.partition(":")
        try:
            rates[pair.strip().upper()] = float(rate)
        except ValueError:
            raise InputError("/fx_rates", f"'{entry[:100]}' is not a pair and its rate, such as EURUSD:1.1") from None
    return rates
