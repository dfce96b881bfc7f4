"""One index's fixings, as they are stored."""

from typing import Annotated, Literal

from pydantic import Field, RootModel

from app.schemas.base import Amount, Date, Name, Result
from app.schemas.documents import DocumentVersion
from app.schemas.files import Reading


class Fixings(RootModel[dict[Date, Amount]]):
    """By date: an index's past rates as decimals, or the past prices of an equity or of a pair such as `USDKRW`."""


class NewFixings(RootModel[Annotated[dict[Date, Amount | None], Field(min_length=1, max_length=60_000)]]):
    """By date: rates as decimals, or prices. Each takes the place of what is stored for its date; null removes that."""


class FixingsImportOptions(Reading):
    """How to import a file of fixings."""

    dry_run: bool = False
    """Check everything, and change nothing."""
    units: Literal["decimal", "market"] = "decimal"
    """Of rates with no unit in their cell, row or heading. `market` takes them in percent."""
    name: Name | None = None
    """The index, equity or pair of rows that give none."""
    hidden_rows: Literal["skip", "read"] = "skip"
    """What to do with the rows of a workbook that are hidden, as by a filter."""


class FixingsImportResult(Result):
    """What an import of fixings did or, in a dry run, would do."""

    dry_run: bool
    fixings: int
    """A count of those that the file has."""
    series: list[DocumentVersion]
    """The latest version of each series in the file."""
    ignored_columns: list[str]
    warnings: list[str]
