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
    """The document's id, as in its route."""
    version: int
    """The version's number, from 1, which is also the `ETag`. Name it in a request as `id@version`. A dry run gives the
    version that stays the latest, or 0 if there is none."""
    created_at: datetime
    """When this version was stored, in UTC."""
    created_by: str | None
    """The name of the caller that wrote it, or the fingerprint of a key from the settings. Null if no key was
    needed."""
    as_of: str | None = None
    """A market's valuation date. Null for other documents."""
    counterparty: str | None = None
    """A netting set's counterparty. Null for other documents."""
    trades: int | None = None
    """The number of trades in a netting set. Null for other documents."""
    has_csa: bool | None = None
    """Whether a netting set has collateral terms. Null for other documents."""
    group: str | None = None
    """The netting set's group at this version. Null if it has none, and for other documents."""
    quote: str | None = None
    """The id of the quote that the booking cited, if this version of a netting set came of one."""
    fixings: int | None = None
    """The number of dates in a series of fixings. Null for other documents."""
    last_fixing: str | None = None
    """The latest date in a series of fixings. Null for other documents."""
    retired: bool = False
    """True for the version that retired the document. It has no content, and the earlier ones can still be read."""
    dry_run: bool = False
    """True in the answer to a write that was only checked."""
    warnings: list[str] = []
    """In the answer to a write: what was accepted but deserves a look, such as a rate of 85%."""


class DocumentPage(Result):
    """The latest versions by id, or one document's versions from the newest."""

    items: list[DocumentVersion]
    """The versions on this page, without their content."""
    next_cursor: str | None
    """Send it as `cursor` to get the next page. Null on the last page."""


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
    """Only the documents with this text in their id, or in a netting set's counterparty. Case is ignored."""
    retired: bool = False
    """True lists the documents that are retired, in place of those in use."""

    def admits(self, info: DocumentVersion) -> bool:
        texts = (info.id, info.counterparty or "")
        return self.search is None or any(self.search.casefold() in text.casefold() for text in texts)


class NettingSetListOptions(ListOptions):
    """Which netting sets to list."""

    counterparty: Name | None = None
    """Only the netting sets of this counterparty."""
    has_csa: bool | None = None
    """True lists only the netting sets that have collateral terms, and false only those that have none."""
    group: Name | None = None
    """Only the netting sets of this group."""

    def admits(self, info: DocumentVersion) -> bool:
        is_theirs = self.counterparty in (None, info.counterparty) and self.group in (None, info.group)
        return super().admits(info) and is_theirs and self.has_csa in (None, info.has_csa)


class TradeListOptions(PageOptions):
    """Which of a netting set's trades to list."""

    cursor: Annotated[str, Field(pattern=r"^[0-9]{1,9}-[0-9]{1,9}$")] | None = None
    """The `next_cursor` of the page before. It keeps to that page's version, whatever has been booked since."""
    version: Annotated[int, Field(ge=1, le=10**9)] | None = None
    """The version of the netting set to read. Defaults to the latest."""
    search: Name | None = None
    """Only the trades with this text in their id. Case is ignored."""
    type: Name | None = None
    """Only the trades of this product, such as `swap`."""
    desk: Name | None = None
    """Only the trades of this desk."""

    def admits(self, trade: Mapping[str, Any]) -> bool:
        is_found = self.search is None or self.search.casefold() in trade["id"].casefold()
        return is_found and self.type in (None, trade["type"]) and self.desk in (None, trade.get("desk"))


class TradePage(Result):
    """Trades as they were booked, in the netting set's order."""

    version: int
    """The version of the netting set that the trades were read from."""
    total: int
    """A count of the trades that pass the filters, on all the pages."""
    items: list[Trade]
    """The trades on this page."""
    next_cursor: str | None
    """Send it as `cursor` to get the next page. Null on the last page."""
