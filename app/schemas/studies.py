"""Jobs that run a netting set many ways, or many netting sets one way."""

from typing import Annotated, Literal, Self, get_args

from pydantic import Field, Tag, model_validator

from app.schemas.base import Currency, Dated, Decimal, Name, Result, Schema, Size, Spread, by_shape
from app.schemas.capital import CvaWeight, Irb
from app.schemas.jobs import Failure
from app.schemas.netting import Csa
from app.schemas.references import NettingSetOrId
from app.schemas.xva import OneSetRequest, XvaSettings
from app.schemas.xva_result import Adjustments, KvaBreakdown, Provenance, TenorLimit

_SWEEP = Field(min_length=1, max_length=50)
_Change = Annotated[float, Decimal(-1, 1)]
Shift = Annotated[
    Annotated[_Change, Tag("number")] | Annotated[dict[Name, _Change], Tag("object")],
    by_shape("a number, or a map of quote to number"),
]
RelativeShift = Annotated[float, Decimal(-0.99, 10)]


class NamedCsa(Schema):
    """One set of collateral terms to try in a collateral study."""

    name: Name
    """The label of these terms in the result, unique within the study."""
    csa: Csa | None = None
    """The collateral terms that replace the netting set's own. Left out, the case has no collateral."""


class RatingCase(Schema):
    """The counterparty at another credit rating, in a collateral study. What is left out stays as in the request."""

    name: Name
    """The label of this rating in the result, unique within the study."""
    credit: Name | None = None
    """The counterparty's default curve at this rating, by its name in `market.credit`."""
    risk_weight: Annotated[float, Decimal(0, 12.5)] | None = None
    """The risk weight for default risk at this rating: risk-weighted assets over EAD, a decimal. It needs `capital` in
    the request, and cannot be given with `irb`."""
    irb: Irb | None = None
    """The inputs of the IRB risk weight at this rating. They need `capital` in the request, and cannot be given with
    `risk_weight`."""
    cva_weight: CvaWeight | None = None
    """The counterparty's risk weight for CVA capital at this rating, a decimal. It needs `capital.cva_capital` with the
    method `standardised_2010` or `ba_cva`."""


class CollateralStudyRequest(OneSetRequest):
    """One netting set under several CSAs, initial margin thresholds, funding spreads and ratings, on the same paths."""

    csas: Annotated[tuple[NamedCsa, ...], _SWEEP] | None = None
    """The collateral terms to compare. Left out, only the netting set's own terms are run, under the name
    `as booked`."""
    initial_margin_thresholds: Annotated[tuple[Size, ...], _SWEEP] | None = None
    """The initial margin thresholds at which to run each CSA that has initial margin, in the base currency. Left out,
    each CSA keeps its own."""
    funding_spreads: Annotated[tuple[Spread, ...], _SWEEP] | None = None
    """The bank's funding spreads at which to run each case, as decimals per year. Left out, `bank.funding_spread`."""
    ratings: Annotated[tuple[RatingCase, ...], _SWEEP] | None = None
    """The ratings of the counterparty at which to run each case. Left out, its credit and weights are the request's."""


class CollateralCase(Result):
    """The adjustments under one combination of CSA, initial margin threshold, funding spread and rating."""

    csa: str
    """The `name` of the case's collateral terms."""
    initial_margin_threshold: float | None
    """The case's initial margin threshold, in the base currency; null if its CSA has no initial margin."""
    funding_spread: float | None
    """The bank's funding spread in this case, a decimal per year; null if none was given."""
    rating: str | None
    """The `name` of the case's rating; null if the study has no `ratings`."""
    total_cost: float
    """The figure by which cases are ranked, in the base currency: `discounting_cost` less `xva.total`. A cost is
    positive."""
    discounting_cost: float = 0.0
    """The value lost by discounting under this CSA's collateral currency, in the base currency: the trades' risk-free
    value under the study's first CSA, less that under this one."""
    xva: Adjustments
    """The netting set's valuation adjustments in this case."""
    kva_breakdown: KvaBreakdown | None
    """The parts of KVA in this case; null without `capital` in the request."""


class CollateralStudyResult(Dated):
    """The adjustments in every case of a collateral study, and the cheapest terms."""

    currency: str
    """The market's base currency, in which the amounts of this result are stated."""
    npv: float
    """The trades' risk-free value under the study's first CSA, in the base currency; positive for an asset of the
    bank."""
    cases: list[CollateralCase]
    """One entry for each combination of CSA, rating, initial margin threshold and funding spread."""
    cheapest: list[CollateralCase]
    """The case with the lowest `total_cost`, for each pair of a rating and a funding spread."""
    provenance: Provenance
    """The engine version, request hash, number of paths and seed with which these figures can be reproduced."""
    warnings: list[str]
    """Messages about what was accepted but deserves a look. Read them before using the result."""


class Scenario(Schema):
    """A stress scenario: shifts of the market's quotes.

    In `curves`, `credit` and `volatilities`, a number shifts all the quotes of an entry, and a map shifts those that it
    names by their labels, such as `5Y` or `deposit 6M`.
    """

    name: Name
    """The scenario's label in the result."""
    curves: dict[Name, Shift] = {}
    """By curve name: the shift added to its quotes, as a decimal (0.0001 is 1 bp) or a map of quote label to decimal.
    Discount factors, futures and FX forwards move so that the rates they imply shift by that much."""
    credit: dict[Name, Shift] = {}
    """By credit name: the shift added to the hazard rates or spreads in which it is quoted, as a decimal or a map of
    quote label to decimal. Upfronts move as much as that shift of their spreads makes them."""
    fx: dict[Currency, RelativeShift] = {}
    """By currency: the relative change in its price against all other currencies, a decimal: -0.1 is a 10% fall."""
    equities: dict[Name, RelativeShift] = {}
    """By equity: the relative change in its spot price, a decimal: -0.1 is a 10% fall."""
    volatilities: dict[Name, Shift] = {}
    """By factor, such as `rates:EUR`: the shift added to the model's volatility or, if that is calibrated, to the
    quotes, as a decimal or a map of quote label to decimal. One number moves the quotes at every strike too, but a risk
    reversal or a butterfly moves only if a map names it."""


RiskKind = Literal["curves", "credit", "fx", "equities", "volatilities"]
ALL_RISKS: tuple[RiskKind, ...] = get_args(RiskKind)
MAX_NETTING_SETS = 10_000
Differentiation = Literal["adjoint", "bump"]


class SensitivitiesRequest(OneSetRequest):
    """Changes in value and adjustments for a bump of each quote, and under stress, on common random numbers."""

    risks: tuple[RiskKind, ...] = ALL_RISKS
    """The kinds of quote to bump, one quote at a time: rates, spreads and normal volatilities by a basis point, FX and
    equity prices by 1%, and Black volatilities by one point. An empty list asks for no sensitivities."""
    scenarios: Annotated[tuple[Scenario, ...], Field(max_length=1000)] = ()
    """Stress scenarios, under each of which the netting set is fully revalued."""
    differentiation: Differentiation = "adjoint"
    """How sensitivities are computed. `adjoint` gives the derivative times the bump, for all quotes in one pass, and
    revalues only where a term has no adjoint. `bump` revalues for each quote, so its changes include convexity."""


class Change(Result):
    """The change in value and in the adjustments: the figure on the shifted market, less that on the base market."""

    npv: float
    """The change in the risk-free value, in the base currency; positive if the bank gains."""
    xva: Adjustments
    """The change in each adjustment: shifted less base. A positive `cva` is a rise in that cost."""


class QuoteSensitivity(Change):
    """The change in value and in the adjustments for a bump of one market quote."""

    risk: RiskKind
    """The kind of quote that was bumped."""
    name: str
    """The curve, credit name, currency, equity or model factor that the quote belongs to."""
    quote: str | None
    """The quote's label, such as `5Y` or `deposit 6M`; null where `name` is given by a single number."""
    bump: float
    """The size of the bump, a decimal: relative for FX rates and equity prices, and otherwise added to the quote. It is
    negative if the quote could only be bumped down."""
    method: Differentiation = "bump"
    """How the change was computed: `adjoint` is the derivative times `bump`, and `bump` is a full revaluation."""


class ScenarioChange(Change):
    """The change in value and in the adjustments under one stress scenario."""

    name: str
    """The scenario's `name` in the request."""


class SensitivitiesResult(Dated):
    """A netting set's value and adjustments, with their changes for each bump and scenario."""

    currency: str
    """The market's base currency, in which the amounts of this result are stated."""
    npv: float
    """The netting set's risk-free value on the unshifted market, in the base currency; positive for an asset of the
    bank."""
    xva: Adjustments
    """The netting set's valuation adjustments on the unshifted market."""
    sensitivities: list[QuoteSensitivity]
    """The changes for a bump of each quote that the netting set depends on, among the `risks` that were asked for."""
    scenarios: list[ScenarioChange]
    """The changes under each stress scenario, in the request's order."""
    provenance: Provenance
    """The engine version, request hash, number of paths and seed with which these figures can be reproduced."""
    warnings: list[str]
    """Messages about what was accepted but deserves a look. Read them before using the result."""


class BatchRequest(XvaSettings):
    """Many netting sets under one market, spread over the workers. Each has the figures of an XVA job of its own."""

    netting_sets: Annotated[tuple[NettingSetOrId, ...], Field(min_length=1, max_length=MAX_NETTING_SETS)]
    """The netting sets to value, each given in full or as a stored one's `id` or `id@version`. A stored set that is
    listed more than once counts once in the totals, at the newest of the listed versions."""
    names: tuple[Name, ...] | None = None
    """A label for each of `netting_sets`, in the same order. Left out, a stored set is known by its id, and an inline
    one by its position, counted from 0."""

    @model_validator(mode="after")
    def _one_name_each(self) -> Self:
        if self.names is not None and len(self.names) != len(self.netting_sets):
            raise ValueError("names needs one entry for each of netting_sets")
        return self


class BatchEntry(Result):
    """One netting set's figures in a batch, or the reason why it has none."""

    name: str
    """The netting set's label: its entry in the request's `names`, or else its id or its position."""
    counterparty: str | None
    """The netting set's counterparty; null if the stored set was not found."""
    job_id: str | None
    """The id of the netting set's own XVA job, which holds its profile and the rest of its result; null if it has
    none."""
    npv: float | None
    """The netting set's risk-free value, in the base currency; positive for an asset of the bank. Null if it failed."""
    xva: Adjustments | None
    """The netting set's valuation adjustments; null if it failed."""
    peak_pfe: float | None
    """The netting set's peak potential future exposure, in the base currency; null if it failed."""
    error: Failure | None
    """Why the netting set could not be valued; null if it was."""
    warnings: list[str]
    """The warnings of this netting set's own valuation."""
    pfe_limit: float | None = None
    """The netting set's limit on peak PFE, in the base currency; null if it has none, or has failed."""
    pfe_limit_breached: bool | None = None
    """Whether PFE exceeds `pfe_limit` or any of `pfe_limits`; null if the netting set has no limit, or has failed."""
    pfe_limits: list[TenorLimit] = []
    """Peak PFE against each of the netting set's limits by tenor, from the shortest tenor."""
    repeated: bool = False
    """True if the totals leave this entry out, since another entry is the same stored netting set."""


class BatchTotal(Result):
    """Figures summed over netting sets."""

    counterparty: str | None
    """The counterparty whose netting sets are summed; null in the total of the whole batch."""
    npv: float
    """The sum of the netting sets' risk-free values, in the base currency; positive for an asset of the bank."""
    xva: Adjustments
    """The sums of the netting sets' adjustments. Standard errors are added too, which gives an upper bound on the error
    of each sum."""
    partial: bool
    """Whether the sums leave out a failed netting set that belongs to this total, or that might belong to it."""


class BatchResult(Dated):
    """The figures of each netting set in a batch, and their totals."""

    currency: str
    """The market's base currency, in which the amounts of this result are stated."""
    partial: bool
    """Whether any netting set has failed, and so is left out of the totals."""
    total: BatchTotal
    """The sums over all the netting sets."""
    counterparties: list[BatchTotal]
    """The sums over each counterparty's netting sets."""
    netting_sets: list[BatchEntry]
    """Each netting set's figures or failure, in the request's order."""
    provenance: Provenance
    """The engine version, request hash, number of paths and seed with which these figures can be reproduced."""
    warnings: list[str]
    """Messages about failures, breached limits and repeated netting sets, followed by the netting sets' own
    warnings."""
