"""One index's fixings, as they are stored."""

from typing import Annotated, Literal

from pydantic import Field, RootModel

from app.schemas.base import Amount, Date, Name, Result
from app.schemas.documents import DocumentVersion
from app.schemas.files import Reading


class Fixings(RootModel[dict[Date, Amount]]):
    """One series of fixings, by date: an index's rates as decimals, or an equity's or a currency pair's prices."""


class NewFixings(RootModel[Annotated[dict[Date, Amount | None], Field(min_length=1, max_length=60_000)]]):
    """Fixings to merge into a series, by date: rates as decimals, or prices.

    Each replaces the value that is stored for its date, and null removes that value.
    """


class FixingsImportOptions(Reading):
    """How to import a file of fixings."""

    dry_run: bool = False
    """Whether to check the file and report what it would do, without storing anything."""
    units: Literal["decimal", "market"] = "decimal"
    """How to read rates that have no unit in their cell, row or heading: as decimals or, with `market`, in percent."""
    name: Name | None = None
    """The index, equity or currency pair of the rows that do not name one."""
    hidden_rows: Literal["skip", "read"] = "skip"
    """What to do with a workbook's hidden rows, such as those that a filter hides: `skip` leaves them out with a
    warning, and `read` imports them."""


class FixingsImportResult(Result):
    """What an import of fixings did or, in a dry run, would do."""

    dry_run: bool
    """Whether this was a dry run, in which nothing was stored."""
    fixings: int
    """The number of fixings in the file."""
    series: list[DocumentVersion]
    """The latest version of each series that has fixings in the file."""
    ignored_columns: list[str]
    """The headings of the file's columns that were not read."""
    warnings: list[str]
    """Messages about what was accepted but deserves a look, such as a correction of a stored fixing."""
