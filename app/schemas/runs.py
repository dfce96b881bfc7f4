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
    """Only the runs with this valuation date or a later one."""
    until: Date | None = None
    """Only the runs with this valuation date or an earlier one."""
    setup: Name | None = None
    """Only the runs with the setup of this id."""
    superseded: bool = False
    """Also list the runs that a later one, of the same date and setup, has taken the place of."""
    netting_set: Name | None = None
    """Give the figures of this netting set alone."""
    counterparty: Name | None = None
    """Give the figures of this counterparty's netting sets alone."""


class RunFigures(Result):
    """Of the book in one run, or of the part of it that was asked for."""

    netting_sets: int
    """The number of netting sets."""
    failed: int
    """The number of netting sets that could not be valued, and are left out of the figures."""
    breaches: int
    """The number of limits on PFE that are exceeded."""
    npv: float | None
    """The value of the trades without adjustments, in the base currency. Null if no netting set was valued."""
    xva: Adjustments | None
    """The adjustments, summed over the netting sets. Null if none was valued."""
    peak_pfe: float | None
    """The largest of the netting sets' peak PFEs, in the base currency. Null if none was valued."""


class RunSummary(RunFigures):
    """One run in the history."""

    as_of: date
    """The run's valuation date."""
    job_id: str
    """The id of the run's job, which holds its whole result."""
    setup: str | None
    """The id of the setup that the run used. Null if it used none."""
    market: str | None
    """The stored market that the run used, as `id@version`. Null for one that was sent whole."""
    currency: str
    """The market's base currency, which all amounts are in."""
    finished_at: datetime
    """When the run's job ended, in UTC."""
    superseded: bool
    """True if a later run has the same date and setup."""
    warnings: list[str] = []
    """Warnings about this call, when a run is taken out of the history."""


class RunPage(Result):
    """Runs, from the latest date."""

    items: list[RunSummary]
    """The runs on this page."""
    next_cursor: str | None
    """Send it as `cursor` to get the next page. Null on the last page."""
