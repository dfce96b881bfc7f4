"""Results about a pool of names. Tranche values are the protection seller's."""

from datetime import date
from typing import Literal

from app.schemas.base import Dated, Result
from app.schemas.credit_portfolio import ImpliedCopula, PremiumDayCount
from app.schemas.histogram import Histogram
from app.schemas.index_tranches import BaseCorrelation
from app.schemas.xva_result import Provenance


class TranchePrice(Result):
    """One tranche today. Its notional is what is outstanding, after past defaults."""

    attachment: float
    """A decimal share of the pool's original notional."""
    detachment: float
    """A decimal share of the pool's original notional."""
    fair_spread: float
    """With no upfront, a decimal per year."""
    upfront: float | None
    """With the running spread and before accrued, a decimal share of the tranche's notional; null without one."""
    annuity: float
    """Per unit of the tranche's notional and of spread, accrual on default included, less what has accrued."""
    protection_leg: float
    """Per unit of the tranche's notional."""
    expected_loss: float
    """By maturity, undiscounted, per unit of the tranche's notional."""
    outstanding: float = 1.0
    """The decimal share of its original notional that past defaults have left."""
    accrued: float = 0.0
    """The premium that the seller pays back at settlement, a decimal share of the tranche's notional."""


class PremiumPeriod(Result):
    """One premium of a dated contract."""

    start: date
    """The first day that accrues."""
    end: date
    """The last day that accrues."""
    payment_date: date
    """The next weekday, if the period ends on a weekend."""
    accrual: float
    """In years of the day count."""


class ContractDates(Result):
    """What is left of a dated contract."""

    maturity: date
    """The last day of protection."""
    settlement_date: date
    """Of the upfront and the accrued premium: three weekdays on."""
    accrued_days: int
    """A count, from the start of the running period to the end of today."""
    periods: list[PremiumPeriod]
    """From the running one on."""


class PositionValue(Result):
    """One position today, to its holder. What was paid for it at the start is past, and no part of this."""

    tranche: int
    """Its position in `tranches`, a count from 0."""
    side: Literal["long", "short"]
    """Long sells protection."""
    outstanding_notional: float
    """After past defaults, in currency."""
    value: float
    """Of all that is still to be paid, in currency."""
    accrued: float
    """The premium earned and not yet paid, in currency."""
    clean_value: float
    """The value less that, in currency."""


class TrancheSensitivities(Result):
    """Changes in value: of one unit of a tranche's outstanding notional, sold at its coupon; or of positions.

    What was not asked for is null.
    """

    spread_deltas: list[float] | None = None
    """By entry of `pool`: for a rise of one basis point in the spreads of one name. In currency for positions."""
    jumps_to_default: list[float] | None = None
    """By entry of `pool`: if one name defaults today, with the loss paid. In currency for positions."""
    index_delta: float | None = None
    """For a rise of one basis point in the index spread, by scaling all hazard rates. In currency for positions."""
    index_hedge: float | None = None
    """The index protection to buy against that: a multiple of the tranche's notional, or for positions in currency."""
    correlation: float | None = None
    """For a rise of 0.01 in correlation. In currency for positions."""
    base_correlations: list[float] | None = None
    """That, split over the points of a base correlation curve, in the request's order; null under another copula."""


class CdoSensitivities(Result):
    """Sensitivities by tranche, and of the positions together."""

    names: list[str | None]
    """Of the entries of `pool`."""
    tranches: list[TrancheSensitivities]
    positions: TrancheSensitivities | None
    """Null without positions."""


class OnContract(Dated):
    """What every result about tranches says of their contract."""

    day_count: PremiumDayCount = "ACT/365F"
    """On which the premiums accrued."""
    dates: ContractDates | None = None
    """Null for a contract in years."""
    index_adjustment: float | None = None
    """The factor on every hazard rate with which the pool meets `index`, a pure number; null without that."""


class CdoResult(OnContract):
    """Prices if a copula was given, and implied correlations if quotes were."""

    tranches: list[TranchePrice] | None
    index_spread: float
    """The pool's par spread, a decimal per year."""
    loss_method: str
    """`recursion`, which is exact, where losses share a unit, and otherwise `bucketing`."""
    compound_correlation: list[float | None] | None
    """By tranche, a decimal: the lowest that meets its quote, or null if none does."""
    compound_correlation_roots: list[list[float]] | None
    """By tranche, all that do (decimals): a mezzanine may have two, or none."""
    base_correlation: list[float | None] | None
    """By tranche, at its detachment, a decimal; null from the first that has none."""
    strike_correlations: list[BaseCorrelation] | None = None
    """Under a base correlation curve: what was read from it, at each strike where correlation matters."""
    positions: list[PositionValue] = []
    """In the request's order."""
    value: float | None = None
    """Of the positions together, in currency; null without any."""
    sensitivities: CdoSensitivities | None = None
    """Null unless asked for."""
    warnings: list[str]


class FittedTranche(TranchePrice):
    """One tranche under the fitted copula."""

    residual_bp: float
    """Model less market, in basis points of spread, or of notional for an upfront."""


class CalibrationResult(OnContract):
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


class CdoRiskResult(OnContract):
    """Each tranche, and the portfolio if there are positions."""

    tranches: list[TrancheRisk]
    portfolio: Risk | None
    calibration: CalibrationResult | None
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
