"""How to read a spreadsheet, and what an import did."""

from typing import Annotated, Literal

from pydantic import Field

from app.schemas.base import Currency, Date, Name, Result, Schema

DateOrder = Literal["dmy", "mdy", "ymd"]
DecimalMark = Literal["point", "comma"]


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


class ImportOptions(Reading):
    """How to import a blotter."""

    dry_run: bool = False
    """Check everything and change nothing."""
    replace: bool = True
    """Whether a row may replace the booked trade with its id."""


class ImportResult(Result):
    """What an import did or, in a dry run, would do."""

    id: str
    """Of the netting set."""
    version: int
    """A whole number: the netting set's version now."""
    dry_run: bool
    imported: int
    """A count of the file's trades."""
    replaced: int
    """A count of those among them that replace a booked trade."""
    warnings: list[str] = []
    """What was accepted but deserves a look, such as a rate of 85% or an index that no stored market knows."""


class CrifOptions(Reading):
    """The terms of a margin calculation whose body is a CRIF file."""

    version: Name | None = None
    """Of SIMM. Defaults to the one in force on `as_of`."""
    as_of: Date | None = None
    """Defaults to the file's `ValuationDate`."""
    calculation_currency: Currency | None = None
    """Selects the FX treatment."""
