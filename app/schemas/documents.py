"""Stored markets, models, netting sets and column mappings."""

from datetime import datetime
from typing import Literal

from app.schemas.base import Result

Collection = Literal["markets", "models", "netting-sets", "column-mappings"]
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
    dry_run: bool = False
    """True in the answer to a write that was only checked."""
    warnings: list[str] = []
    """In the answer to a write: what was accepted but deserves a look, such as a rate of 85%."""


class DocumentPage(Result):
    """The latest versions by id, or one document's versions from the newest."""

    items: list[DocumentVersion]
    next_cursor: str | None
    """Send it as `cursor` for the next page; null on the last."""
