"""Callers, and the audit trail of what they did."""

from datetime import UTC, datetime
from typing import Annotated, Literal

from pydantic import AfterValidator, Field

from app.schemas.base import Name, Result, Schema
from app.schemas.documents import Collection, PageOptions

Role = Literal["viewer", "trader", "admin"]
Action = Literal["wrote", "retired", "quoted", "submitted", "cancelled", "revoked", "refused"]
Subject = Literal[Collection, "quotes", "jobs", "runs", "keys"]
Moment = Annotated[datetime, AfterValidator(lambda time: time if time.tzinfo else time.replace(tzinfo=UTC))]


class CallerDetails(Result):
    """Who the service takes the caller to be."""

    name: str | None
    """The name that `created_by` and the audit trail record. Null if the service needs no key."""
    role: Role
    """A `viewer` reads and computes. A `trader` also writes, books and cancels. An `admin` also reads the audit
    trail and moves netting sets between groups."""
    groups: list[str] | None
    """The groups whose netting sets the caller sees, beside those that have no group. Null means every group."""


class AuditEntry(Result):
    """One thing that a caller did, or was refused."""

    number: int
    """The entry's place in the trail. Later entries have higher numbers, and there may be gaps."""
    at: datetime
    """When it happened, in UTC by the database's clock."""
    caller: str | None
    """The name of the key, the token's holder, or `local:USER` for a command run on the database itself. Null if no
    known key was sent, or the service needs none."""
    role: Role | None
    """The caller's role at the time. Null if its key or token was not accepted."""
    action: Action
    """`wrote` a version of a document, or made a key; `retired` a document, or took a run out of the history;
    `quoted`; `submitted` or `cancelled` a job; `revoked` a key; or was `refused` access."""
    collection: Subject | None
    """The kind of thing that was acted on. Null for a refusal that concerned none."""
    id: str | None
    """The id of the document, quote or job, or the name of the key."""
    version: int | None
    """The version of the document that the action made. Null for anything else."""
    detail: str | None
    """A job's kind, a quote's netting set, the quote that a booking cited, a change of group, a key's powers, or why
    the caller was refused."""
    request: str | None
    """The HTTP method and path, without the query. Null for a command run on the database itself."""
    request_id: str | None
    """The request's `X-Request-ID`, by which its log lines can be found."""
    address: str | None
    """The IP address that the request came from."""


class AuditPage(Result):
    """Entries of the audit trail, newest first."""

    items: list[AuditEntry]
    """The entries on this page."""
    next_cursor: str | None
    """Send it as `cursor` for the next page; null on the last."""


class AuditFilter(Schema):
    """Which entries of the audit trail to give. An entry must meet every condition."""

    model_config = PageOptions.model_config

    caller: Name | None = None
    """Only the entries of the caller with this name."""
    action: Action | None = None
    """Only the entries with this action."""
    collection: Subject | None = None
    """Only the entries about this kind of thing."""
    id: Name | None = None
    """Only the entries about the document, quote, job or key with this id."""
    netting_set: Name | None = None
    """Only the entries about this stored netting set, and about the quotes and jobs that used it."""
    since: Moment | None = None
    """Only the entries at or after this time, such as `2026-12-18T08:00:00Z`. It is in UTC unless it has an offset."""
    until: Moment | None = None
    """Only the entries before this time. A date alone means the start of that day."""


class AuditListOptions(AuditFilter, PageOptions):
    """Which page of the audit trail to give."""

    cursor: Annotated[str, Field(pattern=r"^[0-9]{1,18}$")] | None = None
    """The `next_cursor` of the page before."""


class AuditExportOptions(AuditFilter):
    """Which entries of the audit trail to download, and how."""

    format: Literal["csv", "xlsx"] = "csv"
    """The type of the file. A workbook takes at most 100,000 entries, and a CSV file any number."""
