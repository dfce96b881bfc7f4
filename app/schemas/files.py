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
    """How to read a CSV file or a workbook. Each option is needed only where the file itself is ambiguous."""

    encoding: Annotated[str, Field(pattern=r"^[\w-]{1,30}$")] | None = None
    """The text encoding of a CSV file, such as `windows-1252` or `shift_jis`. Left out, it is detected."""
    decimal: DecimalMark | None = None
    """The file's decimal mark: with `point`, 1,234 is over a thousand, and with `comma` it is just over one. Left out,
    it is inferred from the file's numbers."""
    date_order: DateOrder | None = None
    """The order of day, month and year in dates such as 03/04/2026. Left out, it is inferred from the file's dates."""
    sheet: Name | None = None
    """The name of the sheet to read, in a workbook with several that could hold the table."""
    ignore_columns: Annotated[str, Field(max_length=5000)] | None = None
    """The headings of columns to leave unread, separated by commas."""


class ColumnMapping(Reading):
    """How to read the trade blotters that one system exports. An import's own options override those here."""

    columns: Annotated[dict[Name, Name | None], Field(max_length=_MOST_ENTRIES)] = {}
    """By heading in the file: the standard heading that it stands for, such as `fixed_rate (%)`. Null leaves that
    column unread."""
    values: Annotated[dict[Name, dict[Name, _Text]], Field(max_length=_MOST_ENTRIES)] = {}
    """Replacements for cell values: by heading in the file, a map from each word in that column to what it stands
    for."""
    constants: Annotated[dict[Name, Name], Field(max_length=_MOST_ENTRIES)] = {}
    """Columns that the file lacks: by heading, the text that every row is taken to have there."""


class BookImportOptions(Reading):
    """How to import a file of trades."""

    dry_run: bool = False
    """Whether to check the file and answer with the trades as they were read, without storing anything."""
    replace: bool = True
    """Whether a trade in the file may replace or remove the booked trade with the same id. If false, a file with an id
    that is already booked is refused."""
    replace_book: bool = False
    """Whether to remove the booked trades that the file does not have, from each netting set that the file is for."""
    skip_unsupported: bool = False
    """Whether to book the other trades when some are not supported, and list those in `skipped`. If false, such a file
    is refused."""
    party: Name | None = None
    """For an FpML file, the party that is the bank: the `id` attribute or the `partyId` of its `party` element."""
    group: Name | None = None
    """The access group of any netting set that the import has to create. Stored sets keep their own."""
    mapping: Annotated[str, Field(pattern=f"^{ID_PATTERN}$")] | None = None
    """The id of a stored column mapping with which to read a blotter."""
    hidden_rows: Literal["skip", "read"] = "skip"
    """What to do with a workbook's hidden rows, such as those that a filter hides: `skip` leaves them out with a
    warning, and `read` imports them."""


class ImportOptions(BookImportOptions):
    """How to import a file of trades into one netting set."""

    one_set: bool = False
    """Whether to book every trade in this netting set, even one that names another counterparty or netting set. If
    false, such a trade is refused."""


class LeftOut(Result):
    """A trade in the file that the import does not book."""

    id: str
    """The trade's id in the file."""
    reason: str
    """Why the trade is not booked."""


class FieldChange(Result):
    """One field of a trade or a CSA that an import changes."""

    field: str
    """The path of the field, with dots between its parts, as in `pay.notional`."""
    booked: Any
    """The field's value before the import; null if it had none."""
    imported: Any
    """The field's value in the file; null if it has none there."""


class TradeChange(Result):
    """A booked trade whose terms differ in the file."""

    id: str
    """The trade's id."""
    fields: list[FieldChange]
    """The fields that differ, each with its booked and its imported value."""


class SetImport(Result):
    """What an import did to one netting set or, in a dry run, would do."""

    id: str
    """The netting set's id."""
    version: int
    """The netting set's version number after the import. In a dry run it is the current one, or 0 for a new set."""
    imported: int
    """The number of the file's trades that are booked in this netting set."""
    replaced: int
    """The number of imported trades that replace a booked trade with the same id, whether or not their terms differ."""
    created: bool = False
    """Whether the import creates the netting set."""
    added: list[str] = []
    """The ids of the imported trades that were not booked before."""
    changed: list[TradeChange] = []
    """The booked trades whose terms the import changes, field by field."""
    removed: list[str] = []
    """The ids of the booked trades that the file marks as ended or, with `replace_book`, does not have."""
    csa_changes: list[FieldChange] = []
    """The fields of the netting set's CSA that a file of netting sets changes."""
    trades: list[dict[str, Any]] | None = None
    """In a dry run, the trades as they were read and would be stored; otherwise null."""


class FileReport(Result):
    """What an import says of the file as a whole."""

    dry_run: bool
    """Whether this was a dry run, in which nothing was stored."""
    skipped: list[LeftOut] = []
    """The trades that were left out as not supported, or as being on hidden rows. A booked trade with such an id stays
    as it is."""
    not_live: list[LeftOut] = []
    """The trades that were not booked because their status in the file says that they have ended."""
    ignored_columns: list[str] = []
    """The headings of a blotter's columns that were left unread."""
    warnings: list[str] = []
    """Messages about what was accepted but deserves a look, such as a rate of 85% or an index that no stored market
    knows."""


class ImportResult(FileReport, SetImport):
    """What an import into one netting set did or, in a dry run, would do."""


class BookImportResult(FileReport):
    """What an import into the netting sets that its file names did or, in a dry run, would do."""

    netting_sets: list[SetImport]
    """What the import did, or would do, to each netting set that the file names."""


def _with_its_plus(version: str) -> str:
    """A plus that is typed into a query, as in 2.8+2512, arrives as a space."""
    return re.sub(r"^([0-9.]+[A-Z]?) ([0-9]{4})$", r"\1+\2", version)


class CrifOptions(Reading):
    """The terms of a margin calculation whose body is a CRIF file."""

    version: Annotated[Name, AfterValidator(_with_its_plus)] | None = None
    """The version of ISDA SIMM, such as `2.6`. Defaults to the file's `SIMMVersion`, or else to the one in force on
    `as_of`."""
    as_of: Date | None = None
    """The valuation date of the rows. Defaults to the file's `ValuationDate`."""
    calculation_currency: Currency | None = None
    """SIMM's calculation currency, which has no FX risk and selects the FX risk weights; the margin is still in USD.
    Defaults to the file's `CalculationCurrency`, or else to USD."""
    fx_rates: Annotated[str, Field(max_length=5000)] | None = None
    """FX rates against the US dollar, for converting rows that have no `AmountUSD`, as in `EURUSD:1.1,USDJPY:150`."""


class MarketImportOptions(Reading):
    """How to import a file of quotes or fixings."""

    dry_run: bool = False
    """Whether to check the file and answer with the market as it would be stored, without storing anything."""
    as_of: Date | None = None
    """The valuation date. Defaults to the one that the file has, or else to the stored market's."""
    base_currency: Currency | None = None
    """The market's base currency. Defaults to the stored market's; a new market takes the currency of the file's first
    curve, with a warning."""
    units: Literal["decimal", "market"] = "decimal"
    """How to read numbers that have no unit in their cell, row or heading. `decimal` takes them as decimals; `market`
    takes rates and Black volatilities in percent, and spreads and normal volatilities in basis points."""
    name: Name | None = None
    """The curve, index, currency pair or credit name of the rows that do not name one."""
    instrument: Name | None = None
    """The kind of quote, such as `swap` or `fixing`, of the rows that do not state one."""
    other_instruments: Literal["drop", "keep"] = "drop"
    """Whether to `drop` or `keep` a curve's stored quotes of the kinds that the file does not have for it, such as its
    futures when the file has only swaps."""
    hidden_rows: Literal["skip", "read"] = "skip"
    """What to do with a workbook's hidden rows, such as those that a filter hides: `skip` leaves them out with a
    warning, and `read` imports them."""


class MarketImportResult(Result):
    """What an import into a market did or, in a dry run, would do."""

    id: str
    """The stored market's id."""
    version: int
    """The market's version number after the import. In a dry run it is the current one, or 0 for a new market."""
    created: bool
    """Whether the import creates the market."""
    dry_run: bool
    """Whether this was a dry run, in which nothing was stored."""
    as_of: date
    """The market's valuation date after the import."""
    quotes: int
    """The number of quotes in the file, not counting fixings."""
    fixings: int
    """The number of fixings in the file."""
    added: list[str]
    """The entries that the market did not have before, such as `curves/EUR-ESTR`."""
    replaced: list[str]
    """The entries, such as `curves/EUR-ESTR`, whose stored quotes the file's quotes replace."""
    ignored_columns: list[str]
    """The headings of the file's columns that were not read."""
    warnings: list[str]
    """Messages about what was accepted but deserves a look, such as a stale quote or one that has moved far."""
    market: dict[str, Any] | None = None
    """In a dry run, the whole market as it would be stored; otherwise null."""
