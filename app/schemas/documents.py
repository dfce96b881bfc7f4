"""Stored markets, models and netting sets."""

from datetime import datetime
from typing import Literal

from app.schemas.base import Result

Collection = Literal["markets", "models", "netting-sets"]


class DocumentVersion(Result):
    """One version of a stored document."""

    id: str
    version: int
    """A whole number from 1; also the `ETag`. Name it in a request as `id@version`."""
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


class DocumentPage(Result):
    """The latest versions by id, or one document's versions from the newest."""

    items: list[DocumentVersion]
    next_cursor: str | None
    """Send it as `cursor` for the next page; null on the last."""
