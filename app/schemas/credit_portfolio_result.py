"""Results about a pool of names. Tranche values are the protection seller's."""

from app.schemas.base import Result
from app.schemas.credit_portfolio import ImpliedCopula, PremiumDayCount
from app.schemas.histogram import Histogram
from app.schemas.xva_result import Provenance


class TranchePrice(Result):
    """One tranche today."""

    attachment: float
    """A decimal share of the pool's notional."""
    detachment: float
    """A decimal share of the pool's notional."""
    fair_spread: float
    """With no upfront, a decimal per year."""
    upfront: float | None
    """With the running spread, a decimal share of the tranche's notional; null without one."""
    annuity: float
    """Per unit of the tranche's notional and of spread, accrual on default included."""
    protection_leg: float
    """Per unit of the tranche's notional."""
    expected_loss: float
    """By maturity, undiscounted, per unit of the tranche's notional."""


class CdoResult(Result):
    """Prices if a copula was given, and implied correlations if quotes were."""

    tranches: list[TranchePrice] | None
    index_spread: float
    """The pool's par spread, a decimal per year."""
    day_count: PremiumDayCount = "ACT/365F"
    """On which the premiums accrued."""
    loss_method: str
    """`recursion`, which is exact, where losses share a unit, and otherwise `bucketing`."""
    compound_correlation: list[float | None] | None
    """By tranche, a decimal: the lowest that meets its quote, or null if none does."""
    compound_correlation_roots: list[list[float]] | None
    """By tranche, all that do (decimals): a mezzanine may have two, or none."""
    base_correlation: list[float | None] | None
    """By tranche, at its detachment, a decimal; null from the first that has none."""
    warnings: list[str]


class FittedTranche(TranchePrice):
    """One tranche under the fitted copula."""

    residual_bp: float
    """Model less market, in basis points of spread, or of notional for an upfront."""


class CalibrationResult(Result):
    """A fitted copula, and how well it fits."""

    copula: ImpliedCopula
    tranches: list[FittedTranche]
    max_error_bp: float
    """The largest of the tranches' residuals, in basis points."""
    exact: bool
    """Whether that is below 0.01 bp."""
    index_residual_bp: float | None
    """Model less market, in basis points; null without an index quote."""
    multiplier_limit: float
    """The multiplier at which every name defaults by maturity, a pure number."""
    day_count: PremiumDayCount = "ACT/365F"
    """On which the premiums accrued."""
    provenance: Provenance
    warnings: list[str]


class RiskFigures(Result):
    """Moments and tail measures of a value at the horizon. Maps are by confidence level."""

    mean: float
    """In currency."""
    std: float
    """In currency."""
    var: dict[str, float]
    """The mean less the quantile, in currency; it can be negative."""
    es: dict[str, float]
    """The mean less the tail's mean, in currency."""
    mean_default_loss: float
    """Lost to defaults by the horizon, without interest, in currency."""
    tail_default_loss: dict[str, float]
    """Its mean over the tail, in currency."""


class Risk(RiskFigures):
    """The figures, with their errors and the distribution."""

    tail_repricing_loss: dict[str, float]
    """What is left of ES after the tail's excess of default loss over the mean, in currency."""
    standard_error: RiskFigures
    histogram: Histogram


class TrancheRisk(Risk, TranchePrice):
    """One tranche's price, and its future cumulative value."""


class CdoRiskResult(Result):
    """Each tranche, and the portfolio if there are positions."""

    tranches: list[TrancheRisk]
    portfolio: Risk | None
    calibration: CalibrationResult | None
    day_count: PremiumDayCount = "ACT/365F"
    """On which the premiums accrued."""
    provenance: Provenance
    warnings: list[str]


class BondRiskResult(Risk):
    """A bond portfolio today and at the horizon."""

    present_value: float
    """In currency."""
    es_contributions: dict[str, dict[str, float]]
    """By rating and confidence level, in currency, summing to `es`. Names with their own credit are `unrated`."""
    provenance: Provenance
    warnings: list[str]
