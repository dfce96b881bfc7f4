"""Stored documents: their versions, and the lists of them."""

from collections.abc import Mapping
from datetime import datetime
from typing import Annotated, Any, Literal

from pydantic import ConfigDict, Field

from app.schemas.base import Name, Result, Schema
from app.schemas.references import ID_PATTERN
from app.schemas.trades import Trade

Collection = Literal["markets", "models", "netting-sets", "column-mappings", "fixings", "setups"]
NOTHING_CHANGED = "this was a dry run: the request passed its checks, and nothing was changed or stored"


class DocumentVersion(Result):
    """One version of a stored document."""

    id: str
    version: int
    """A whole number from 1; also the `ETag`. Name it in a request as `id@version`. A dry run gives the version
    that stays the latest, or 0 if there is none."""
    created_at: datetime
    created_by: str | None
    """The fingerprint of the API key that wrote it."""
    as_of: str | None = None
    """Of a market."""
    counterparty: str | None = None
    """Of a netting set."""
    trades: int | None = None
    """A count, for a netting set."""
    has_csa: bool | None = None
    quote: str | None = None
    """The id of the quote that the booking cited, if this version of a netting set came of one."""
    fixings: int | None = None
    """A count, for a series of fixings."""
    last_fixing: str | None = None
    """The latest date in that series."""
    retired: bool = False
    """True for the version that retired the document. It has no content, and the earlier ones can still be read."""
    dry_run: bool = False
    """True in the answer to a write that was only checked."""
    warnings: list[str] = []
    """In the answer to a write: what was accepted but deserves a look, such as a rate of 85%."""


class DocumentPage(Result):
    """The latest versions by id, or one document's versions from the newest."""

    items: list[DocumentVersion]
    next_cursor: str | None
    """Send it as `cursor` for the next page; null on the last."""


class PageOptions(Schema):
    """How much of a list to give."""

    model_config = ConfigDict(extra="ignore")  # the route warns of an unknown option, as every list does

    limit: Annotated[int, Field(ge=1, le=1000)] = 100
    """The most items on a page."""


class ListOptions(PageOptions):
    """Which of a collection's documents to list."""

    cursor: Annotated[str, Field(pattern=f"^{ID_PATTERN}$")] | None = None
    """The `next_cursor` of the page before."""
    search: Name | None = None
    """Only those with this text in their id, or in a netting set's counterparty, in upper or lower case."""
    retired: bool = False
    """List those that are retired, in place of those in use."""

    def admits(self, info: DocumentVersion) -> bool:
        texts = (info.id, info.counterparty or "")
        return self.search is None or any(self.search.casefold() in text.casefold() for text in texts)


class NettingSetListOptions(ListOptions):
    """Which netting sets to list."""

    counterparty: Name | None = None
    """Only those of this counterparty."""
    has_csa: bool | None = None
    """Only those with a CSA, or only those without."""

    def admits(self, info: DocumentVersion) -> bool:
        is_theirs = self.counterparty in (None, info.counterparty)
        return super().admits(info) and is_theirs and self.has_csa in (None, info.has_csa)


class TradeListOptions(PageOptions):
    """Which of a netting set's trades to list."""

    cursor: Annotated[str, Field(pattern=r"^[0-9]{1,9}-[0-9]{1,9}$")] | None = None
    """The `next_cursor` of the page before. It keeps to that page's version, whatever has been booked since."""
    version: Annotated[int, Field(ge=1, le=10**9)] | None = None
    """A whole number. Left out, the latest."""
    search: Name | None = None
    """Only those with this text in their id, in upper or lower case."""
    type: Name | None = None
    """Only those of this product, such as `swap`."""
    desk: Name | None = None
    """Only those of this desk."""

    def admits(self, trade: Mapping[str, Any]) -> bool:
        is_found = self.search is None or self.search.casefold() in trade["id"].casefold()
        return is_found and self.type in (None, trade["type"]) and self.desk in (None, trade.get("desk"))


class TradePage(Result):
    """Trades as they were booked, in the netting set's order."""

    version: int
    """Of the netting set: a whole number."""
    total: int
    """A count of the trades that pass the filters, on all the pages."""
    items: list[Trade]
    next_cursor: str | None
    """Send it as `cursor` for the next page; null on the last."""
