"""CVA capital of a book, by SA-CVA and by the basic approach (BA-CVA); and the change in it that a deal makes."""

from typing import Annotated, Literal

from pydantic import Field, Tag

from app.schemas.base import (
    CreditSpread,
    Currency,
    Dated,
    DateOrTenor,
    Name,
    Number,
    Positive,
    Result,
    Schema,
    by_shape,
)
from app.schemas.capital import CvaWeight
from app.schemas.jobs import Failure
from app.schemas.references import NettingSetOrId
from app.schemas.sa_cva import CreditNames, EquityBucket, RelatedNames, SaCvaRequest, SaCvaResult
from app.schemas.studies import MAX_NETTING_SETS, BatchRequest, Differentiation
from app.schemas.trades import Trades
from app.schemas.xva import OneSetRequest
from app.schemas.xva_result import Estimate, Provenance


class Classification(Schema):
    """Where the rules put names and shares. What is left out takes the highest risk weight, with a warning."""

    credit_names: CreditNames = {}
    """By entry of `market.credit`."""
    equity_buckets: dict[Name, EquityBucket] = {}
    """By entry of `market.equities`. Left out, a `simm_bucket` from 1 to 10 serves; else 11, or 13 for an index."""


class CvaSensitivitiesRequest(Classification, OneSetRequest):
    """One netting set's regulatory CVA, its sensitivities to SA-CVA's risk factors, and its exposure for BA-CVA."""

    differentiation: Differentiation = "adjoint"
    """`adjoint` bumps only where a term has no adjoint; `bump` always takes the rules' own bumps."""


class CvaSensitivitiesResult(Dated):
    """What one netting set brings to its book's CVA capital."""

    currency: str
    counterparty: str
    cva: Estimate
    """Regulatory CVA: without the bank's own default."""
    standalone_sa_cva: float
    """The charge if it were the whole book, in the base currency."""
    standard_error: float
    """Of that charge, in the base currency."""
    ead: float
    """Exposure at default by SA-CCR, in the base currency."""
    maturity_weighted_ead: float
    """M x EAD x the supervisory discount factor, in the base currency times years."""
    method: Differentiation
    """`bump` if any sensitivity to rates, FX, equities or volatilities is a revaluation."""
    sensitivities: SaCvaRequest
    replicates: list[list[float]]
    """For each of its rows: `s_cva` on each of 16 independent parts of the paths, in the base currency."""
    provenance: Provenance
    warnings: list[str]


class CreditHedge(Schema):
    """A credit default swap that hedges CVA."""

    name: Name
    """An entry of `market.credit`: a counterparty, another name, or an index, whose sector is 8."""
    notional: Positive
    """In `currency`."""
    currency: Currency | None = None
    """Defaults to the name's `cds_currency`, or else the base currency."""
    maturity: DateOrTenor
    """The contract is a standard CDS if the name is quoted by those."""
    side: Literal["buy_protection", "sell_protection"] = "buy_protection"
    coupon: CreditSpread | None = None
    """A decimal per year. Defaults to the name's `cds_coupon`, or else to par."""
    counterparty: Name | None = None
    """For BA-CVA, whom it hedges if that is not its name: a legally related one, or one of the sector and region."""
    weight: CvaWeight | None = None
    """For BA-CVA: an index's risk weight before the factor of 0.7, a decimal. It is the mean over its names."""


class CvaHedges(Schema):
    """The eligible hedges. Their own counterparty risk counts only if they are in a netting set as well."""

    cds: Annotated[tuple[CreditHedge, ...], Field(max_length=10_000)] = ()
    trades: Trades = ()
    """Hedges of rates, FX, equities and volatilities, which only SA-CVA recognises."""


class CvaCapitalRequest(Classification, BatchRequest):
    """A book's CVA capital by SA-CVA, with its hedges, and by BA-CVA beside it."""

    netting_sets: Annotated[tuple[NettingSetOrId, ...], Field(min_length=1, max_length=MAX_NETTING_SETS)] = ()
    """Left out, the latest version of every stored one."""
    related_names: RelatedNames = ()
    hedges: CvaHedges = CvaHedges()
    multiplier: Annotated[Number, Field(ge=1, le=10)] = 1.0
    """The supervisor's m for SA-CVA, a pure number."""
    differentiation: Differentiation = "adjoint"
    """As for one netting set."""


class CvaCapitalEntry(Result):
    """One netting set's part in it, or why it has none."""

    name: str
    counterparty: str | None
    job_id: str | None
    """Its own job, which holds its sensitivities."""
    cva: Estimate | None = None
    """Regulatory CVA."""
    standalone_sa_cva: float | None = None
    """The charge if it were the whole book, without hedges; in the base currency."""
    ead: float | None = None
    """By SA-CCR, in the base currency."""
    error: Failure | None = None
    warnings: list[str] = []


class BaCvaCounterparty(Result):
    """One counterparty under BA-CVA."""

    name: str
    risk_weight: float
    """A decimal."""
    standalone: float
    """SCVA: the risk weight times M x EAD x DF over its netting sets, divided by 1.4; in the base currency."""
    hedged: float
    """SNH: what its single-name hedges take off that, in the base currency."""


class BaCva(Result):
    """The basic approach."""

    capital: float
    """The full version, which recognises credit hedges; in the base currency."""
    reduced: float
    """The reduced version, which does not; in the base currency."""
    counterparties: list[BaCvaCounterparty]


class CvaCapitalResult(Dated):
    """Both charges on one book."""

    currency: str
    partial: bool
    """True if a netting set has failed, and is left out of both."""
    cva: float
    """The book's regulatory CVA, in the base currency."""
    sa_cva: SaCvaResult
    sa_cva_standard_error: float
    """Of its capital, in the base currency."""
    sa_cva_without_hedges: float
    """In the base currency."""
    ba_cva: BaCva
    netting_sets: list[CvaCapitalEntry]
    sensitivities: SaCvaRequest
    """Of the book and its hedges, ready to send to `/v1/capital/sa-cva`."""
    provenance: Provenance
    warnings: list[str]


class QuoteSaCvaTerms(Classification):
    """The book against which a deal's change in SA-CVA is measured."""

    book: (
        Annotated[
            Annotated[SaCvaRequest, Tag("object")] | Annotated[Name, Tag("text")],
            by_shape("a book's sensitivities, or the id of a cva-capital job"),
        ]
        | None
    ) = None
    """Its sensitivities before the deal, or the id of the `cva-capital` job that found them. Left out, the netting
    set is taken as the whole book."""


class SaCvaChange(Result):
    """SA-CVA capital before and after a deal. It is no part of the quote's charge."""

    before: float
    """In the base currency."""
    after: float
    """In the base currency."""
    change: float
    """In the base currency."""
    standard_error: float
    """Of the change, in the base currency."""
    by_class: dict[str, float]
    """That change by risk class, in the base currency."""
