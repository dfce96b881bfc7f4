"""The history of end-of-day runs."""

from datetime import date, datetime
from typing import Annotated

from pydantic import Field, StringConstraints

from app.schemas.base import Date, Name, Result
from app.schemas.documents import PageOptions
from app.schemas.xva_result import Adjustments

RUN_NAME = r"^([0-9]{4}-[0-9]{2}-[0-9]{2}|[0-9a-f]{32})$"
RunName = Annotated[str, StringConstraints(pattern=RUN_NAME)]  # a date, or the id of a job


class RunListOptions(PageOptions):
    """Which runs to list, and whose figures to give."""

    cursor: Annotated[str, Field(pattern=r"^[0-9]{4}-[0-9]{2}-[0-9]{2}_[0-9]{1,18}$")] | None = None
    """The `next_cursor` of the page before."""
    since: Date | None = None
    """The earliest valuation date."""
    until: Date | None = None
    """The latest valuation date."""
    setup: Name | None = None
    """Only those with the setup of this id."""
    superseded: bool = False
    """Also list the runs that a later one, of the same date and setup, has taken the place of."""
    netting_set: Name | None = None
    """Give the figures of this netting set alone."""
    counterparty: Name | None = None
    """Give the figures of this counterparty's netting sets alone."""


class RunFigures(Result):
    """Of the book in one run, or of the part of it that was asked for."""

    netting_sets: int
    """A count."""
    failed: int
    """A count of those that are left out of the figures."""
    breaches: int
    """A count of the limits that are exceeded."""
    npv: float | None
    """In the base currency; null if no netting set was valued."""
    xva: Adjustments | None
    peak_pfe: float | None
    """The largest of the netting sets', in the base currency."""


class RunSummary(RunFigures):
    """One run in the history."""

    as_of: date
    job_id: str
    """Its job, which holds its whole result."""
    setup: str | None
    market: str | None
    """As `id@version`; null for one that was sent whole."""
    currency: str
    finished_at: datetime
    superseded: bool
    """True if a later run has the same date and setup."""
    warnings: list[str] = []
    """About this call, when a run is taken out of the history."""


class RunPage(Result):
    """Runs, from the latest date."""

    items: list[RunSummary]
    next_cursor: str | None
    """Send it as `cursor` for the next page; null on the last."""
