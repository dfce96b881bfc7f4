"""The end-of-day run: the whole book's figures, limits, sensitivities and hedges."""

from datetime import date
from typing import Annotated

from pydantic import Field

from app.schemas.base import Date, Flag, Result
from app.schemas.hedges import Hedges
from app.schemas.jobs import Failure
from app.schemas.references import NettingSetOrId
from app.schemas.studies import (
    ALL_RISKS,
    MAX_NETTING_SETS,
    BatchEntry,
    BatchRequest,
    BatchResult,
    QuoteSensitivity,
    RiskKind,
)
from app.schemas.xva import AllocationPaths
from app.schemas.xva_result import Share


class EndOfDayRequest(BatchRequest):
    """Every stored netting set, valued on the workers: with totals, limits, and the book's sensitivities and hedges."""

    netting_sets: Annotated[tuple[NettingSetOrId, ...], Field(min_length=1, max_length=MAX_NETTING_SETS)] = ()
    """Left out, the latest version of every stored one. Only such a run of the whole book joins the history."""
    history: Flag = True
    """False keeps a run of the whole book out of the history, as one on other terms should be."""
    as_of: Date | None = None
    """The day that the run is for. A market of another date is then refused, as when today's has not been loaded."""
    risks: tuple[RiskKind, ...] = ALL_RISKS
    """As for one netting set's sensitivities. An empty list asks for none, and so for no hedges."""
    risk_paths: AllocationPaths = 2048
    """A count: a netting set's sensitivities, and its desks' shares, are found on at most so many paths."""
    kva_sensitivities: Flag = False
    """With `capital`, give KVA's too. It has no adjoint, so every netting set is then revalued for each quote."""


class RunEntry(BatchEntry):
    """One netting set in a run."""

    version: int | None
    """Of a stored netting set: a whole number."""
    trades: int | None
    """A count; null if it has failed."""
    sensitivities_job_id: str | None
    """The job that holds its own sensitivities."""
    sensitivities_error: Failure | None
    """Why the book's sensitivities leave it out, though it was valued."""


class Breach(Result):
    """A limit on PFE that is exceeded."""

    netting_set: str
    counterparty: str | None
    tenor: str | None
    """Of the bucket; null for the limit on peak PFE."""
    limit: float
    """In the base currency."""
    peak_pfe: float
    """In the base currency."""
    peak_date: date


class EndOfDayResult(BatchResult):
    """The book on one day."""

    netting_sets: list[RunEntry]  # type: ignore[assignment]
    desks: list[Share]
    """The adjustments as they are allocated to trades, summed by the trades' `desk`. They add up to `total`."""
    breaches: list[Breach]
    missing_fixings: dict[str, list[date]]
    """All those for want of which netting sets have failed, by index."""
    sensitivities: list[QuoteSensitivity]
    """Summed over the netting sets, as are their standard errors. `method` is `bump` if any set's is."""
    sensitivities_partial: bool
    """True if they leave a netting set out."""
    hedges: Hedges | None
    """Null unless `risks` has curves or credit; and, with a warning, if the market cannot price one."""
