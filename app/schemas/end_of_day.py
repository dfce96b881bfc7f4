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
    """The netting sets to value, each given in full or as a stored one's `id` or `id@version`. Left out, the latest
    version of every stored one is valued; only such a run of the whole book joins the history of runs."""
    history: Flag = True
    """Whether a run of the whole book joins the history of runs. Set it to false for a what-if run on other terms."""
    as_of: Date | None = None
    """The date that the run is for. A market of another date is then refused, as when today's has not been loaded. Left
    out, the market's date is not checked."""
    risks: tuple[RiskKind, ...] = ALL_RISKS
    """The kinds of quote for which the book's sensitivities are computed. An empty list asks for none, and so for no
    hedges."""
    risk_paths: AllocationPaths = 2048
    """The largest number of paths on which each netting set's sensitivities and allocation to desks are computed."""
    kva_sensitivities: Flag = False
    """Whether the sensitivities include KVA, if the request has `capital`. KVA has no adjoint, so every netting set is
    then revalued for each quote, which is much slower."""


class RunEntry(BatchEntry):
    """One netting set's figures in an end-of-day run, or the reason why it has none."""

    version: int | None
    """The version number of the stored netting set that was valued; null for an inline one."""
    trades: int | None
    """The number of trades in the netting set; null if it failed."""
    sensitivities_job_id: str | None
    """The id of the job that holds this netting set's own sensitivities; null if there is none."""
    sensitivities_error: Failure | None
    """Why the book's sensitivities leave this netting set out, although it was valued; otherwise null."""


class Breach(Result):
    """A limit on potential future exposure (PFE) that a netting set exceeds."""

    netting_set: str
    """The `name` of the netting set in the run."""
    counterparty: str | None
    """The netting set's counterparty."""
    tenor: str | None
    """The tenor at which the breached bucket of `pfe_limits` ends; null for a breach of the overall `pfe_limit`."""
    limit: float
    """The limit that is exceeded, in the base currency."""
    peak_pfe: float
    """The highest PFE over the dates that the limit covers, in the base currency."""
    peak_date: date
    """The date on which PFE reaches `peak_pfe`."""


class EndOfDayResult(BatchResult):
    """The whole book on one day: its adjustments, breached limits, sensitivities and hedges."""

    netting_sets: list[RunEntry]  # type: ignore[assignment]
    """Each netting set's figures or failure."""
    desks: list[Share]
    """The adjustments allocated to trades, and summed over the book by the trades' `desk`. They add up to `total`."""
    breaches: list[Breach]
    """Every limit on PFE that a netting set exceeds."""
    missing_fixings: dict[str, list[date]]
    """By index, equity or currency pair: the dates of all the missing fixings that made netting sets fail."""
    sensitivities: list[QuoteSensitivity]
    """The book's sensitivity to each quote, summed over the netting sets, as are the standard errors. A row's `method`
    is `bump` if that of any netting set is."""
    sensitivities_partial: bool
    """Whether `sensitivities` leave out a netting set, because its valuation or its own sensitivities failed."""
    hedges: Hedges | None
    """The CDS and swaps that would hedge the book's CVA. Null unless `risks` includes `curves` or `credit`; also null,
    with a warning, if the market cannot price a hedge."""
