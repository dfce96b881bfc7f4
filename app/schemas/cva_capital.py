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
    """The regulatory sectors and buckets of credit names and equities, for CVA capital.

    What is left out takes the highest risk weight, with a warning.
    """

    credit_names: CreditNames = {}
    """The sector and credit quality of each name in `market.credit`. A name that is left out is taken as unrated in
    sector 7, with a warning."""
    equity_buckets: dict[Name, EquityBucket] = {}
    """The SA-CVA bucket of each equity in `market.equities`. One that is left out keeps its `simm_bucket` if that is 1
    to 10, and is otherwise in bucket 11, or 13 for an index, with a warning."""


class CvaSensitivitiesRequest(Classification, OneSetRequest):
    """One netting set's regulatory CVA, its sensitivities to SA-CVA's risk factors, and its exposure for BA-CVA.

    Regulatory CVA ignores the bank's own default, so `bank`, `capital` and `method.survival` do not affect it.
    """

    differentiation: Differentiation = "adjoint"
    """How sensitivities are computed: `adjoint` differentiates in one pass, and revalues only where a term has no
    adjoint; `bump` always revalues under the bumps that the rules prescribe."""


class CvaSensitivitiesResult(Dated):
    """One netting set's inputs to its book's CVA capital."""

    currency: str
    """The market's base currency, in which the amounts of this result are stated."""
    counterparty: str
    """The netting set's counterparty."""
    cva: Estimate
    """The netting set's regulatory CVA, a positive cost that ignores the bank's own default."""
    standalone_sa_cva: float
    """The SA-CVA capital of this netting set if it were the whole book, without hedges, in the base currency."""
    standard_error: float
    """The Monte Carlo standard error of `standalone_sa_cva`, in the base currency."""
    ead: float
    """The netting set's exposure at default by SA-CCR, in the base currency."""
    maturity_weighted_ead: float
    """BA-CVA's input: effective maturity x `ead` x the supervisory discount factor, in the base currency times
    years."""
    method: Differentiation
    """How the sensitivities were computed: `bump` if any to rates, FX, equities or volatilities is a revaluation, and
    otherwise `adjoint`."""
    sensitivities: SaCvaRequest
    """The netting set's sensitivities to SA-CVA's risk factors, in the form of an SA-CVA request."""
    replicates: list[list[float]]
    """For each of `sensitivities.rows`: its `s_cva` estimated on each of 16 independent groups of paths, in the base
    currency. Standard errors are computed from them."""
    provenance: Provenance
    """The engine version, request hash, number of paths and seed with which these figures can be reproduced."""
    warnings: list[str]
    """Messages about what was accepted but deserves a look. Read them before using the result."""


class CreditHedge(Schema):
    """A credit default swap that hedges CVA."""

    name: Name
    """The reference name, by its key in `market.credit`: a counterparty, another name, or an index, which is a name in
    sector 8."""
    notional: Positive
    """The notional of the CDS, a positive amount in `currency`."""
    currency: Currency | None = None
    """The currency of the CDS. Defaults to the name's `cds_currency`, or else to the base currency."""
    maturity: DateOrTenor
    """The maturity of the CDS, as a date or a tenor. The contract is a standard (ISDA) CDS if the name is quoted by
    those."""
    side: Literal["buy_protection", "sell_protection"] = "buy_protection"
    """Whether the bank has bought or sold protection."""
    coupon: CreditSpread | None = None
    """The running coupon, a decimal per year. Defaults to the name's `cds_coupon`, or else to the par spread."""
    counterparty: Name | None = None
    """For BA-CVA: the counterparty that the CDS hedges, if that is not its reference name. The two must be legally
    related, or of the same sector and region."""
    weight: CvaWeight | None = None
    """For BA-CVA: the risk weight of an index, a decimal, before the factor of 0.7. It is the mean risk weight of the
    index's names."""


class CvaHedges(Schema):
    """A book's eligible CVA hedges. Their own counterparty risk counts only if they are in a netting set as well."""

    cds: Annotated[tuple[CreditHedge, ...], Field(max_length=10_000)] = ()
    """The credit default swaps, on single names or indices, that hedge counterparty credit spreads."""
    trades: Trades = ()
    """The trades that hedge CVA's risk to rates, FX, equities and volatilities. Only SA-CVA recognises them."""


class CvaCapitalRequest(Classification, BatchRequest):
    """A book's CVA capital by SA-CVA, with its hedges, and by BA-CVA beside it.

    Regulatory CVA ignores the bank's own default, so `bank`, `capital` and `method.survival` do not affect it.
    """

    netting_sets: Annotated[tuple[NettingSetOrId, ...], Field(min_length=1, max_length=MAX_NETTING_SETS)] = ()
    """The book's netting sets, each given in full or as a stored one's `id` or `id@version`. Left out, the latest
    version of every stored one."""
    related_names: RelatedNames = ()
    hedges: CvaHedges = CvaHedges()
    """The book's eligible CVA hedges. Left out, there are none."""
    multiplier: Annotated[Number, Field(ge=1, le=10)] = 1.0
    """The supervisory multiplier m, by which SA-CVA capital is multiplied."""
    differentiation: Differentiation = "adjoint"
    """How sensitivities are computed: `adjoint` differentiates in one pass, and revalues only where a term has no
    adjoint; `bump` always revalues under the bumps that the rules prescribe."""


class CvaCapitalEntry(Result):
    """One netting set's part in a book's CVA capital, or the reason why it has none."""

    name: str
    """The netting set's label: its entry in the request's `names`, or else its id or its position."""
    counterparty: str | None
    """The netting set's counterparty; null if the stored set was not found."""
    job_id: str | None
    """The id of the netting set's own job, which holds its sensitivities; null if it has none."""
    cva: Estimate | None = None
    """The netting set's regulatory CVA, a positive cost that ignores the bank's own default; null if it failed."""
    standalone_sa_cva: float | None = None
    """The SA-CVA capital of this netting set if it were the whole book, without hedges, in the base currency; null if
    it failed."""
    ead: float | None = None
    """The netting set's exposure at default by SA-CCR, in the base currency; null if it failed."""
    error: Failure | None = None
    """Why the netting set could not be valued; null if it was."""
    warnings: list[str] = []
    """The warnings of this netting set's own job."""


class BaCvaCounterparty(Result):
    """One counterparty under BA-CVA."""

    name: str
    """The counterparty, by its name in `market.credit`."""
    risk_weight: float
    """The counterparty's supervisory risk weight, from its sector and credit quality, as a decimal."""
    standalone: float
    """SCVA, the counterparty's stand-alone charge, in the base currency: its risk weight times the sum of M x EAD x DF
    over its netting sets, divided by 1.4."""
    hedged: float
    """SNH, the amount by which the counterparty's single-name hedges reduce `standalone`, in the base currency."""


class BaCva(Result):
    """CVA capital by the basic approach (BA-CVA)."""

    capital: float
    """The capital under the full version of BA-CVA, which recognises credit hedges, in the base currency."""
    reduced: float
    """The capital under the reduced version of BA-CVA, which recognises no hedges, in the base currency."""
    counterparties: list[BaCvaCounterparty]
    """Each counterparty's stand-alone charge and single-name hedges."""


class CvaCapitalResult(Dated):
    """A book's CVA capital by both approaches, SA-CVA and BA-CVA."""

    currency: str
    """The market's base currency, in which the amounts of this result are stated."""
    partial: bool
    """Whether a netting set has failed, and so is left out of both charges."""
    cva: float
    """The book's regulatory CVA, a positive cost summed over the netting sets, in the base currency."""
    sa_cva: SaCvaResult
    """The capital by the standardised approach, with the hedges, by risk class and bucket."""
    sa_cva_standard_error: float
    """The Monte Carlo standard error of `sa_cva.capital`, in the base currency."""
    sa_cva_without_hedges: float
    """The SA-CVA capital that the book would need with no hedges, in the base currency."""
    ba_cva: BaCva
    """The capital by the basic approach, with and without the credit hedges."""
    netting_sets: list[CvaCapitalEntry]
    """Each netting set's figures or failure."""
    sensitivities: SaCvaRequest
    """The sensitivities of the book's CVA and of its hedges, ready to send to `/v1/capital/sa-cva`."""
    provenance: Provenance
    """The engine version, request hash, number of paths and seed with which these figures can be reproduced."""
    warnings: list[str]
    """Messages about what was accepted but deserves a look. Read them before using the result."""


class QuoteSaCvaTerms(Classification):
    """The book against which a deal's change in SA-CVA is measured."""

    book: (
        Annotated[
            Annotated[SaCvaRequest, Tag("object")] | Annotated[Name, Tag("text")],
            by_shape("a book's sensitivities, or the id of a cva-capital job"),
        ]
        | None
    ) = None
    """The book's sensitivities before the deal, or the id of the `cva-capital` job that computed them. Left out, the
    netting set is taken as the whole book."""


class SaCvaChange(Result):
    """SA-CVA capital before and after a deal. The change is not part of the quote's charge."""

    before: float
    """The book's SA-CVA capital before the deal, in the base currency."""
    after: float
    """The book's SA-CVA capital after the deal, in the base currency."""
    change: float
    """`after` less `before`, in the base currency; positive if the deal needs more capital."""
    standard_error: float
    """The Monte Carlo standard error of `change`, in the base currency."""
    by_class: dict[str, float]
    """The change in capital by risk class, such as `ir_delta`, in the base currency."""
