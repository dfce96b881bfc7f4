"""How to read a file, and what an import did."""

import re
from datetime import date
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, Field

from app.schemas.base import Currency, Date, Name, Result, Schema
from app.schemas.references import ID_PATTERN

DateOrder = Literal["dmy", "mdy", "ymd"]
DecimalMark = Literal["point", "comma"]
_Text = Annotated[str, Field(max_length=200)]
_MOST_ENTRIES = 1000


class Reading(Schema):
    """Each option is needed only where the file itself does not settle the matter."""

    encoding: Annotated[str, Field(pattern=r"^[\w-]{1,30}$")] | None = None
    """Of a CSV file, such as `windows-1252` or `shift_jis`."""
    decimal: DecimalMark | None = None
    """The decimal mark, which settles whether 1,234 is a thousand or one."""
    date_order: DateOrder | None = None
    """Settles 03/04/2026."""
    sheet: Name | None = None
    """Of a workbook with several that look right."""
    ignore_columns: Annotated[str, Field(max_length=5000)] | None = None
    """Headings of columns that may be left unread, separated by commas."""


class ColumnMapping(Reading):
    """How to read the blotters of one system. An import's own options override those here."""

    columns: Annotated[dict[Name, Name | None], Field(max_length=_MOST_ENTRIES)] = {}
    """What each of the file's headings stands for, such as `fixed_rate (%)`; null leaves its column unread."""
    values: Annotated[dict[Name, dict[Name, _Text]], Field(max_length=_MOST_ENTRIES)] = {}
    """For some of the file's headings, what each of the words below it stands for."""
    constants: Annotated[dict[Name, Name], Field(max_length=_MOST_ENTRIES)] = {}
    """Columns that the file lacks, each with the text that every row would have in it."""


class BookImportOptions(Reading):
    """How to import a file of trades."""

    dry_run: bool = False
    """Check everything, change nothing, and answer with the trades as they were read."""
    replace: bool = True
    """Whether the file may replace or remove the booked trade with an id that it has."""
    replace_book: bool = False
    """Remove the booked trades that the file does not have."""
    skip_unsupported: bool = False
    """Book the rest if some trades are not supported, and list those in `skipped`."""
    party: Name | None = None
    """In FpML, the bank: the `id` attribute or the `partyId` of its `party`."""
    mapping: Annotated[str, Field(pattern=f"^{ID_PATTERN}$")] | None = None
    """The id of a stored column mapping, by which a blotter is read."""
    hidden_rows: Literal["skip", "read"] = "skip"
    """What to do with the rows of a workbook that are hidden, as by a filter."""


class ImportOptions(BookImportOptions):
    """How to import a file of trades into one netting set."""

    one_set: bool = False
    """Book every trade here, whatever counterparty or netting set it names."""


class LeftOut(Result):
    """A trade of the file that is not booked."""

    id: str
    reason: str


class FieldChange(Result):
    """A term that an import changes."""

    field: str
    """With dots, as in `pay.notional`."""
    booked: Any
    """Null if it had none."""
    imported: Any


class TradeChange(Result):
    """A booked trade that the file has on other terms."""

    id: str
    fields: list[FieldChange]


class SetImport(Result):
    """What an import did to one netting set or, in a dry run, would do."""

    id: str
    """Of the netting set."""
    version: int
    """A whole number: the netting set's version now, or 0 in a dry run if there is none yet."""
    imported: int
    """A count of the file's trades that are booked in it."""
    replaced: int
    """A count of those among them that replace a booked trade, changed or not."""
    created: bool = False
    """Whether the netting set is new."""
    added: list[str] = []
    """The ids of the trades that are new."""
    changed: list[TradeChange] = []
    removed: list[str] = []
    """The ids of the booked trades that the file marks as ended or, with `replace_book`, does not have."""
    csa_changes: list[FieldChange] = []
    """What a file of netting sets changes in its collateral terms."""
    trades: list[dict[str, Any]] | None = None
    """In a dry run: the trades as they were read, and would be stored."""


class FileReport(Result):
    """What an import says of the file as a whole."""

    dry_run: bool
    skipped: list[LeftOut] = []
    """The trades that are not supported, or are on hidden rows. One that is booked already stays as it is."""
    not_live: list[LeftOut] = []
    """The trades whose status says that they have ended."""
    ignored_columns: list[str] = []
    """The headings of a blotter's columns that were left unread."""
    warnings: list[str] = []
    """What was accepted but deserves a look, such as a rate of 85% or an index that no stored market knows."""


class ImportResult(FileReport, SetImport):
    """What an import into one netting set did or, in a dry run, would do."""


class BookImportResult(FileReport):
    """What an import into the netting sets that its file names did or, in a dry run, would do."""

    netting_sets: list[SetImport]


def _with_its_plus(version: str) -> str:
    """A plus that is typed into a query, as in 2.8+2512, arrives as a space."""
    return re.sub(r"^([0-9.]+[A-Z]?) ([0-9]{4})$", r"\1+\2", version)


class CrifOptions(Reading):
    """The terms of a margin calculation whose body is a CRIF file."""

    version: Annotated[Name, AfterValidator(_with_its_plus)] | None = None
    """Of SIMM. Defaults to the file's `SIMMVersion`, or else the one in force on `as_of`."""
    as_of: Date | None = None
    """Defaults to the file's `ValuationDate`."""
    calculation_currency: Currency | None = None
    """Selects the FX treatment. Defaults to the file's `CalculationCurrency`, or else USD."""
    fx_rates: Annotated[str, Field(max_length=5000)] | None = None
    """For rows with no `AmountUSD`: rates against the dollar, as in `EURUSD:1.1,USDJPY:150`."""


class MarketImportOptions(Reading):
    """How to import a file of quotes or fixings."""

    dry_run: bool = False
    """Check everything, change nothing, and answer with the market as it would be stored."""
    as_of: Date | None = None
    """The valuation date. Defaults to the one that the file has, or else to the stored market's."""
    base_currency: Currency | None = None
    """Defaults to the stored market's. A new one takes, with a warning, the currency of the file's first curve."""
    units: Literal["decimal", "market"] = "decimal"
    """Of numbers with no unit in their cell, row or heading. `market` takes rates and Black volatilities in percent,
    and spreads and normal volatilities in basis points."""
    name: Name | None = None
    """The curve, index, pair or credit name of rows that give none."""
    instrument: Name | None = None
    """What the rows that do not say are quotes of, such as `swap` or `fixing`."""
    other_instruments: Literal["drop", "keep"] = "drop"
    """What to do with a curve's stored instruments of other kinds than the file has for it, such as its futures."""
    hidden_rows: Literal["skip", "read"] = "skip"
    """What to do with the rows of a workbook that are hidden, as by a filter."""


class MarketImportResult(Result):
    """What an import into a market did or, in a dry run, would do."""

    id: str
    version: int
    """A whole number: the market's version now, or 0 in a dry run if there is none yet."""
    created: bool
    dry_run: bool
    as_of: date
    quotes: int
    """A count of those that the file has."""
    fixings: int
    """A count, likewise."""
    added: list[str]
    """What the market did not have before, such as `curves/EUR-ESTR`."""
    replaced: list[str]
    """What now has the file's quotes in place of its old ones."""
    ignored_columns: list[str]
    warnings: list[str]
    market: dict[str, Any] | None = None
    """In a dry run: the whole market, as it would be stored."""
