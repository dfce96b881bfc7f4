"""The result of an XVA request. Amounts are in the base currency and are the bank's view."""

from datetime import date
from typing import Literal

from app.schemas.base import Dated, Result
from app.schemas.model import Calibration
from app.schemas.prices import TradeValue


class Estimate(Result):
    """A Monte Carlo figure."""

    value: float
    """In the base currency."""
    standard_error: float
    """In the base currency, from the spread of independent replicates and, over very long lives, the tail that they
    missed. It leaves out the error of the grid."""


class Adjustments(Result):
    """Costs and benefits, each positive in the usual case. A term without inputs is null."""

    cva: Estimate
    """The cost of the counterparty's default."""
    dva: Estimate | None
    """The benefit of the bank's own default."""
    fca: Estimate | None
    """The cost of funding positive exposure."""
    fba: Estimate | None
    """The benefit of lending negative exposure. In the total only with `method.funding_benefit`."""
    colva: Estimate | None
    """The cost of the spread paid on collateral."""
    mva: Estimate | None
    """The cost of funding posted initial margin."""
    kva: Estimate | None
    """The cost of regulatory capital."""
    total: Estimate
    """-cva + dva - fca - colva - mva - kva."""


class Profile(Result):
    """Series over `dates`, after collateral."""

    dates: list[date]
    discounted_epe: list[float]
    """Expected positive exposure, discounted along each path, in the base currency."""
    discounted_ene: list[float]
    """Expected negative exposure as a positive number, discounted, in the base currency."""
    expected_exposure: list[float]
    """Expected positive exposure, undiscounted, in the base currency."""
    effective_expected_exposure: list[float]
    """The running maximum of `expected_exposure`, in the base currency."""
    pfe: list[float]
    """The `pfe_quantile` of undiscounted exposure, in the base currency."""
    expected_collateral: list[float] | None
    """Collateral held (negative: posted), undiscounted, in the base currency. Null without a CSA."""
    expected_initial_margin: list[float] | None
    """Initial margin posted, undiscounted, in the base currency. Null without initial margin."""
    expected_initial_margin_received: list[float] | None
    """Likewise for the margin that the counterparty posts, in the base currency."""
    survival: list[float]
    """The counterparty's probability of surviving, a decimal; under wrong-way risk, its mean over the paths."""


class KvaBreakdown(Result):
    """kva = max(ccr + cva, leverage): Saito's eq. (30)."""

    ccr: Estimate
    cva: Estimate | None
    leverage: Estimate | None
    binding: Literal["risk_weighted_assets", "leverage"]


class RegulatoryCva(Result):
    """Today's CVA by the 2010 formula, Saito's eq. (17) and (18)."""

    value: float
    """In the base currency."""
    cs01: list[float]
    """By the profile's dates, in the base currency per basis point; negative where exposure is rising."""
    parallel_cs01: float
    """In the base currency per basis point."""
    var: float | None
    """At 99% over the current scenarios, in the base currency. Only for the advanced method."""
    stressed_var: float | None
    """The same over the stressed scenarios, in the base currency."""


class CapitalProfile(Result):
    """Undiscounted expectations over the profile's dates."""

    ead: list[float]
    """Exposure at default, in the base currency."""
    ccr_capital: list[float]
    """For default risk, at the capital ratio, in the base currency."""
    cva_capital: list[float] | None
    """For CVA risk, at the capital ratio, in the base currency."""
    leverage_exposure: list[float] | None
    """In the base currency."""
    leverage_capital: list[float] | None
    """At the leverage ratio, in the base currency."""
    regulatory_cva: RegulatoryCva


class Share(Result):
    """What one trade or desk is charged. Shares sum to the netting set's figures, and may be negative."""

    id: str | None
    """Of the trade or the desk; null for the trades without a desk."""
    npv: float | None = None
    """The trades' risk-free value, in the base currency."""
    cva: float
    """In the base currency."""
    dva: float | None
    """In the base currency."""
    fca: float | None
    """In the base currency."""
    fba: float | None
    """In the base currency."""
    colva: float | None
    """In the base currency."""
    mva: float | None
    """In the base currency."""
    kva: float | None
    """In the base currency."""
    total: float
    """In the base currency."""


class Allocation(Result):
    """The adjustments, shared out."""

    trades: list[Share]
    desks: list[Share]


class SamplePaths(Result):
    """A few paths over the profile's dates."""

    value: list[list[float]]
    """One list a path, in the base currency."""
    collateral: list[list[float]] | None
    """One list a path, in the base currency."""


class TenorLimit(Result):
    """PFE against the limit of one bucket, which runs from the day after the bucket before it."""

    tenor: str
    until: date
    """Its last day."""
    limit: float
    """In the base currency."""
    peak_pfe: float
    """The highest in the bucket, in the base currency."""
    peak_date: date
    breached: bool


class Provenance(Result):
    """What is needed to get the same figures again."""

    engine_version: str
    request_hash: str
    """SHA-256 of the resolved request and the engine version."""
    paths: int | None
    """The count that was used; null where nothing is simulated, and in a batch whose sets each chose their own."""
    seed: int | None
    """A whole number; null where nothing is simulated."""
    simm_version: str | None = None
    """That of a netting set's initial margin; null if it has none, and for several netting sets or CSAs."""
    compute_seconds: float
    """Seconds spent on the computation."""


class XvaResult(Dated):
    """Exposure and adjustments of one netting set."""

    currency: str
    npv: float
    """The risk-free value, in the base currency."""
    adjusted_value: float
    """`npv` plus `xva.total`, in the base currency."""
    trades: list[TradeValue]
    xva: Adjustments
    kva_breakdown: KvaBreakdown | None
    profile: Profile
    capital: CapitalProfile | None
    allocation: Allocation | None
    eepe: float
    """The first year's average of effective expected exposure, in the base currency."""
    peak_pfe: float
    """The largest of `profile.pfe`, in the base currency."""
    peak_pfe_standard_error: float | None = None
    """In the base currency, as if the paths were independent. Without a CSA that overstates it several times."""
    pfe_limit: float | None = None
    """The netting set's, in the base currency; null if it has none."""
    pfe_limit_breached: bool | None
    """Whether that limit or one by tenor is. Null if the netting set has no limit."""
    pfe_limits: list[TenorLimit] = []
    """The netting set's limits by tenor, in order."""
    samples: SamplePaths | None
    calibration: list[Calibration]
    provenance: Provenance
    warnings: list[str]
