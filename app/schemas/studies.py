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
    """One way to collateralise the netting set."""

    name: Name
    csa: Csa | None = None
    """Leave out for no collateral."""


class RatingCase(Schema):
    """The counterparty at another rating. What is left out stays as in the request."""

    name: Name
    credit: Name | None = None
    """An entry of `market.credit`."""
    risk_weight: Annotated[float, Decimal(0, 12.5)] | None = None
    """RWA over EAD, a decimal."""
    irb: Irb | None = None
    cva_weight: CvaWeight | None = None
    """For CVA capital, a decimal."""


class CollateralStudyRequest(OneSetRequest):
    """One netting set under several CSAs, initial margin thresholds, funding spreads and ratings, on the same paths."""

    csas: Annotated[tuple[NamedCsa, ...], _SWEEP] | None = None
    """Left out, the netting set's own terms."""
    initial_margin_thresholds: Annotated[tuple[Size, ...], _SWEEP] | None = None
    """In the base currency. Each CSA that has initial margin is run at each."""
    funding_spreads: Annotated[tuple[Spread, ...], _SWEEP] | None = None
    """Decimals. Left out, the bank's."""
    ratings: Annotated[tuple[RatingCase, ...], _SWEEP] | None = None


class CollateralCase(Result):
    """The adjustments under one combination."""

    csa: str
    initial_margin_threshold: float | None
    """In the base currency."""
    funding_spread: float | None
    """A decimal."""
    rating: str | None
    total_cost: float
    """Costs less benefits, with `discounting_cost`, in the base currency."""
    discounting_cost: float = 0.0
    """The trades' value under the first CSA's collateral currency, less that under this one's; in the base currency."""
    xva: Adjustments
    kva_breakdown: KvaBreakdown | None


class CollateralStudyResult(Dated):
    """Every combination, and the cheapest terms."""

    currency: str
    npv: float
    """In the base currency."""
    cases: list[CollateralCase]
    cheapest: list[CollateralCase]
    """One for each rating and funding spread."""
    provenance: Provenance
    warnings: list[str]


class Scenario(Schema):
    """A move of the market. A number shifts all of a curve's quotes; a map shifts those that it names."""

    name: Name
    curves: dict[Name, Shift] = {}
    """Added to the quotes, as decimals. Discount factors, futures and FX forwards move as the rates that they imply."""
    credit: dict[Name, Shift] = {}
    """Added to the hazard rates or spreads in which a name is quoted, as decimals. Upfronts move as spreads."""
    fx: dict[Currency, RelativeShift] = {}
    """The relative change in a currency's price against all others, a decimal."""
    equities: dict[Name, RelativeShift] = {}
    """The relative change in the spot, a decimal."""
    volatilities: dict[Name, Shift] = {}
    """By factor: added to the model's volatility or, where that is calibrated, to the quotes; decimals. It is added
    to quotes by strike too, but to a risk reversal or a butterfly only by name."""


RiskKind = Literal["curves", "credit", "fx", "equities", "volatilities"]
ALL_RISKS: tuple[RiskKind, ...] = get_args(RiskKind)
MAX_NETTING_SETS = 10_000
Differentiation = Literal["adjoint", "bump"]


class SensitivitiesRequest(OneSetRequest):
    """Changes in value and adjustments for a bump of each quote, and under stress, on common random numbers."""

    risks: tuple[RiskKind, ...] = ALL_RISKS
    """Which quotes to bump, one at a time: rates, spreads and normal volatilities by a basis point, prices by 1%, and
    Black volatilities by a point."""
    scenarios: Annotated[tuple[Scenario, ...], Field(max_length=1000)] = ()
    differentiation: Differentiation = "adjoint"
    """`adjoint` gives the derivative times the bump, for all quotes in one pass, and bumps only where a term has no
    adjoint. `bump` revalues for each quote, so its changes include convexity. Scenarios are always revalued."""


class Change(Result):
    """Shifted less base."""

    npv: float
    """In the base currency."""
    xva: Adjustments


class QuoteSensitivity(Change):
    """The change for one bump."""

    risk: RiskKind
    name: str
    """The curve, credit name, currency, equity or factor."""
    quote: str | None
    """The pillar, where there are several."""
    bump: float
    """A decimal: relative for FX and equities, otherwise added."""
    method: Differentiation = "bump"
    """`adjoint` if the change is the derivative times `bump`, and `bump` if it is a revaluation."""


class ScenarioChange(Change):
    """The change under one scenario."""

    name: str


class SensitivitiesResult(Dated):
    """The base figures, and the changes in them."""

    currency: str
    npv: float
    """In the base currency."""
    xva: Adjustments
    sensitivities: list[QuoteSensitivity]
    scenarios: list[ScenarioChange]
    provenance: Provenance
    warnings: list[str]


class BatchRequest(XvaSettings):
    """Many netting sets under one market, spread over the workers. Each has the figures of an XVA job of its own."""

    netting_sets: Annotated[tuple[NettingSetOrId, ...], Field(min_length=1, max_length=MAX_NETTING_SETS)]
    """A stored set that is listed more than once counts once in the totals, at the newest of the listed versions."""
    names: tuple[Name, ...] | None = None
    """One for each netting set. Left out, a stored set's id or an inline one's position."""

    @model_validator(mode="after")
    def _one_name_each(self) -> Self:
        if self.names is not None and len(self.names) != len(self.netting_sets):
            raise ValueError("names needs one entry for each of netting_sets")
        return self


class BatchEntry(Result):
    """One netting set's figures, or why it has none."""

    name: str
    counterparty: str | None
    job_id: str | None
    """Its own job, which holds its profile and the rest of its result."""
    npv: float | None
    """In the base currency."""
    xva: Adjustments | None
    peak_pfe: float | None
    """In the base currency."""
    error: Failure | None
    warnings: list[str]
    pfe_limit: float | None = None
    """The netting set's limit on peak PFE, in the base currency; null if it has none, or has failed."""
    pfe_limit_breached: bool | None = None
    """Whether that limit or one by tenor is breached; null without any."""
    pfe_limits: list[TenorLimit] = []
    """The netting set's limits by tenor, in order."""
    repeated: bool = False
    """True if the totals leave this entry out, since another entry is the same stored netting set."""


class BatchTotal(Result):
    """Sums over netting sets. Standard errors are added too, which bounds that of the sum."""

    counterparty: str | None
    """Null for the whole batch."""
    npv: float
    """In the base currency."""
    xva: Adjustments
    partial: bool
    """True if a netting set that belongs here, or may, has failed and is left out."""


class BatchResult(Dated):
    """Each netting set, and the totals."""

    currency: str
    partial: bool
    total: BatchTotal
    counterparties: list[BatchTotal]
    netting_sets: list[BatchEntry]
    provenance: Provenance
    warnings: list[str]
    """Failures, breached limits and repeated sets, and then the netting sets' own warnings."""
