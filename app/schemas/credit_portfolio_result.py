"""Results about a pool of names. Tranche values are the protection seller's."""

from datetime import date
from typing import Literal

from app.schemas.base import Dated, Result
from app.schemas.credit_portfolio import ImpliedCopula, PremiumDayCount
from app.schemas.histogram import Histogram
from app.schemas.index_tranches import BaseCorrelation
from app.schemas.xva_result import Provenance


class TranchePrice(Result):
    """One tranche's price today.

    Figures per unit of notional are per unit of what past defaults have left outstanding.
    """

    attachment: float
    """The tranche's attachment point, a decimal share of the pool's original notional."""
    detachment: float
    """The tranche's detachment point, a decimal share of the pool's original notional."""
    fair_spread: float
    """The running spread at which the tranche is worth zero with no upfront, a decimal per year."""
    upfront: float | None
    """What the protection buyer pays besides the `running_spread`, before accrued premium, as a decimal share of the
    tranche's outstanding notional. It is negative if the buyer receives it, and null without a running spread."""
    annuity: float
    """The risky annuity: the present value of the premium leg per unit of spread and of outstanding notional. It
    includes accrual on default, and excludes the premium that has already accrued."""
    protection_leg: float
    """The present value of the expected default payments, per unit of the tranche's outstanding notional."""
    expected_loss: float
    """The expected loss from today to maturity, undiscounted, per unit of the tranche's outstanding notional."""
    outstanding: float = 1.0
    """The decimal share of the tranche's original notional that past defaults have left."""
    accrued: float = 0.0
    """The accrued premium that the protection seller pays back at settlement, as a decimal share of the tranche's
    outstanding notional."""


class PremiumPeriod(Result):
    """One premium period of a dated contract."""

    start: date
    """The first day on which the period's premium accrues."""
    end: date
    """The last day on which the period's premium accrues."""
    payment_date: date
    """The day on which the premium is paid. One that would fall on a weekend moves to the next weekday."""
    accrual: float
    """The length of the period, in years of the contract's day count."""


class ContractDates(Result):
    """The remaining dates of a dated tranche contract."""

    maturity: date
    """The last day of protection."""
    settlement_date: date
    """The day on which the upfront and the accrued premium are paid: three weekdays after the valuation date."""
    accrued_days: int
    """The number of days of accrued premium, from the start of the current period to the end of the valuation date."""
    periods: list[PremiumPeriod]
    """The premium periods, from the current one to maturity."""


class PositionValue(Result):
    """The value of one position today, to its holder. Any upfront that was paid for it in the past is not included."""

    tranche: int
    """The index of the position's tranche in the request's `tranches`, counted from 0."""
    side: Literal["long", "short"]
    """`long` sells protection, and `short` buys it."""
    outstanding_notional: float
    """The position's notional after write-downs by past defaults, a positive amount in the currency of the pool's
    notionals."""
    value: float
    """The present value to the holder of all future payments, accrued premium included, in the currency of the pool's
    notionals."""
    accrued: float
    """The premium that has accrued and is not yet paid, in the currency of the pool's notionals: positive for a seller
    of protection, and negative for a buyer."""
    clean_value: float
    """`value` less `accrued`, in the currency of the pool's notionals."""


class TrancheSensitivities(Result):
    """Changes in the value of one tranche, or of the positions together. What was not asked for is null.

    For a tranche they are per unit of its outstanding notional, to a seller of protection at its coupon or else at its
    fair spread. For the positions they are amounts, in the currency of the pool's notionals.
    """

    spread_deltas: list[float] | None = None
    """For each entry of `pool`: the change in value if the spreads of one of its names rise by one basis point. It is
    per unit of notional for a tranche, and an amount for the positions."""
    jumps_to_default: list[float] | None = None
    """For each entry of `pool`: the change in value if one of its names defaults today, including the loss that is
    paid. It is per unit of notional for a tranche, and an amount for the positions."""
    index_delta: float | None = None
    """The change in value if the index spread rises by one basis point, through a scaling of all hazard rates. It is
    per unit of notional for a tranche, and an amount for the positions."""
    index_hedge: float | None = None
    """The notional of index protection to buy in order to offset `index_delta`; negative to sell. It is a multiple of
    the outstanding notional for a tranche, and an amount for the positions."""
    correlation: float | None = None
    """The change in value if correlation rises by 0.01 or, under the implied copula, if dependence moves 1% of the way
    to perfect. It is per unit of notional for a tranche, and an amount for the positions."""
    base_correlations: list[float] | None = None
    """The `correlation` sensitivity, split over the points of the base correlation curve, in the request's order. Null
    under any other copula."""


class CdoSensitivities(Result):
    """Sensitivities by tranche, and of the positions together."""

    names: list[str | None]
    """The `name` of each entry of `pool`, in the order of the spread deltas and jumps to default; null where it has
    none."""
    tranches: list[TrancheSensitivities]
    """The sensitivities of each tranche, per unit of its outstanding notional, in the request's order."""
    positions: TrancheSensitivities | None
    """The sensitivities of all the positions together, as amounts; null if the request has no positions."""


class OnContract(Dated):
    """The terms of the contract that every result about tranches reports."""

    day_count: PremiumDayCount = "ACT/365F"
    """The day count on which the premiums accrue."""
    dates: ContractDates | None = None
    """The contract's settlement date and premium periods; null for a contract that is given by `maturity_years`."""
    index_adjustment: float | None = None
    """The factor applied to every name's hazard rate so that the pool matches the request's `index`; null without
    one."""


class CdoResult(OnContract):
    """Tranche prices if the request has a copula, and implied correlations if it has quotes."""

    tranches: list[TranchePrice] | None
    """The price of each tranche, in the request's order; null if the request has no `copula`."""
    index_spread: float
    """The par spread of the whole pool, a decimal per year."""
    loss_method: str
    """How the pool's loss distribution was built: by `recursion`, which is exact and needs the names' losses to be
    multiples of one unit, or else by `bucketing`, which is approximate."""
    compound_correlation: list[float | None] | None
    """For each tranche, the lowest Gaussian copula correlation that reprices its quote, a decimal, or null if none
    does. The list is null if the request has no `quotes`."""
    compound_correlation_roots: list[list[float]] | None
    """For each tranche, all the Gaussian copula correlations that reprice its quote, lowest first: a mezzanine tranche
    may have two, or none. Null if the request has no `quotes`."""
    base_correlation: list[float | None] | None
    """For each tranche, the implied base correlation at its detachment point, a decimal; null from the first tranche
    that has none. The list is null if the request has no `quotes`."""
    strike_correlations: list[BaseCorrelation] | None = None
    """The correlations that were read from the base correlation curve, at each attachment or detachment point where
    correlation matters. Null under any other copula."""
    positions: list[PositionValue] = []
    """The value of each position, in the request's order."""
    value: float | None = None
    """The value of all the positions to their holder, in the currency of the pool's notionals; null if there are
    none."""
    sensitivities: CdoSensitivities | None = None
    """The sensitivities of the tranches and of the positions; null unless the request asks for them."""
    warnings: list[str]
    """Messages about what was accepted but deserves a look. Read them before using the result."""


class FittedTranche(TranchePrice):
    """One tranche's price under the fitted copula, and its distance from the quote."""

    residual_bp: float
    """The model's price less the market quote, in basis points: of spread or, for an upfront quote, of notional."""


class CalibrationResult(OnContract):
    """A fitted copula, and how well it fits."""

    copula: ImpliedCopula
    """The fitted implied copula, ready to send as the `copula` of another request."""
    tranches: list[FittedTranche]
    """Each tranche's price under the fitted copula, with its residual, in the request's order."""
    max_error_bp: float
    """The largest absolute residual among the tranches, in basis points."""
    exact: bool
    """Whether the fit counts as exact, which is when `max_error_bp` is below 0.01."""
    index_residual_bp: float | None
    """The pool's par spread less `quotes.index_spread`, in basis points; null without that quote."""
    multiplier_limit: float
    """The value of the multiplier at which every name is certain to default by maturity."""
    provenance: Provenance
    """The engine version and the request hash with which these figures can be reproduced."""
    warnings: list[str]
    """Messages about what was accepted but deserves a look. Read them before using the result."""


class RiskFigures(Result):
    """The moments and tail measures of a value at the horizon, in the currency of the pool's notionals.

    Maps are keyed by confidence level, such as `0.99`.
    """

    mean: float
    """The mean of the value at the horizon, in the currency of the pool's notionals."""
    std: float
    """The standard deviation of the value at the horizon, in the currency of the pool's notionals."""
    var: dict[str, float]
    """Value at risk by confidence level: the mean value less its lower quantile, in the currency of the pool's
    notionals. A loss is positive; it is negative if the quantile is above the mean."""
    es: dict[str, float]
    """Expected shortfall by confidence level: the mean value less the mean over the worst scenarios beyond that level,
    in the currency of the pool's notionals. A loss is positive."""
    mean_default_loss: float
    """The mean amount lost to defaults by the horizon, without interest, in the currency of the pool's notionals. A
    loss is positive."""
    tail_default_loss: dict[str, float]
    """By confidence level: the mean amount lost to defaults by the horizon in the scenarios that make up `es`, in the
    currency of the pool's notionals."""


class Risk(RiskFigures):
    """The risk figures of a value at the horizon, with their standard errors and its distribution."""

    tail_repricing_loss: dict[str, float]
    """By confidence level: the part of expected shortfall that is due to repricing and not to realised defaults, in the
    currency of the pool's notionals. It is `es` - (`tail_default_loss` - `mean_default_loss`)."""
    standard_error: RiskFigures
    """The Monte Carlo standard error of each risk figure, under the figure's own name."""
    histogram: Histogram
    """The histogram of the value at the horizon."""


class TrancheRisk(Risk, TranchePrice):
    """One tranche's price today, and the risk of its value at the horizon to a seller of protection on all of it."""


class CdoRiskResult(OnContract):
    """The risk of each tranche at the horizon, and of the positions together."""

    tranches: list[TrancheRisk]
    """The price and the risk of each tranche, in the request's order."""
    portfolio: Risk | None
    """The risk of all the positions together; null if the request has none."""
    calibration: CalibrationResult | None
    """The implied copula that was fitted to the request's `quotes`; null if the request gave a `copula`."""
    provenance: Provenance
    """The engine version, request hash, number of paths and seed with which these figures can be reproduced."""
    warnings: list[str]
    """Messages about what was accepted but deserves a look. Read them before using the result."""


class BondRiskResult(Risk):
    """A bond portfolio's value today, and the risk of its value at the horizon."""

    present_value: float
    """The portfolio's value today, in the currency of the pool's notionals."""
    es_contributions: dict[str, dict[str, float]]
    """Each rating's contribution to expected shortfall, by rating and then by confidence level, in the currency of the
    pool's notionals. They sum to `es`. Bonds with their own `credit` are under `unrated`."""
    provenance: Provenance
    """The engine version, request hash, number of paths and seed with which these figures can be reproduced."""
    warnings: list[str]
    """Messages about what was accepted but deserves a look. Read them before using the result."""
