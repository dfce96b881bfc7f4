"""The result of an XVA request. Amounts are in the base currency and are the bank's view."""

from datetime import date
from typing import Literal

from app.schemas.base import Dated, Result
from app.schemas.model import Calibration
from app.schemas.prices import TradeValue


class Estimate(Result):
    """A Monte Carlo estimate, with its standard error."""

    value: float
    """The estimated amount, in the base currency."""
    standard_error: float
    """The Monte Carlo standard error of `value`, in the base currency. It comes from the spread of independent
    replicates and, over very long lives, from the tail that they missed. It leaves out the error due to the grid of
    dates."""


class Adjustments(Result):
    """The valuation adjustments, or changes in them, in the base currency and from the bank's view.

    Costs and benefits are each positive in the usual case, and only `total` carries their signs. An adjustment whose
    inputs were not given is null.
    """

    cva: Estimate
    """The credit valuation adjustment: the expected loss from the counterparty's default. A cost is positive."""
    dva: Estimate | None
    """The debit valuation adjustment: the expected gain from the bank's own default. A benefit is positive. Null
    without `bank.credit`."""
    fca: Estimate | None
    """The funding cost adjustment: the cost of funding positive exposure that collateral does not cover. A cost is
    positive. Null without `bank.funding_spread`."""
    fba: Estimate | None
    """The funding benefit adjustment: the gain from lending out negative exposure. A benefit is positive. It is in
    `total` only with `method.funding_benefit`, and is null without a funding or lending spread."""
    colva: Estimate | None
    """The collateral valuation adjustment: the cost of paying the CSA's `collateral_spread` on collateral held, net of
    what posted collateral earns. A cost is positive. Null without a CSA."""
    mva: Estimate | None
    """The margin valuation adjustment: the cost of funding the initial margin that the bank posts. A cost is positive.
    Null without both initial margin and `bank.funding_spread`."""
    kva: Estimate | None
    """The capital valuation adjustment: the lifetime cost of regulatory capital. A cost is positive. Null without
    `capital`."""
    total: Estimate
    """The amount to add to the risk-free value, negative for a net cost: -cva + dva - fca - colva - mva - kva. With
    `method.funding_benefit`, `fba` takes the place of `dva`."""


class Profile(Result):
    """Exposure profiles after collateral. Each list has one value for each of `dates`."""

    dates: list[date]
    """The exposure dates of the simulation, in order, starting with the valuation date."""
    discounted_epe: list[float]
    """Expected positive exposure on each date, discounted along each path, in the base currency."""
    discounted_ene: list[float]
    """Expected negative exposure on each date, as a positive number, discounted along each path, in the base
    currency."""
    expected_exposure: list[float]
    """Expected positive exposure on each date, undiscounted, in the base currency."""
    effective_expected_exposure: list[float]
    """Effective expected exposure on each date: the running maximum of `expected_exposure`, in the base currency."""
    pfe: list[float]
    """Potential future exposure on each date: the `simulation.pfe_quantile` quantile of undiscounted positive exposure,
    in the base currency."""
    expected_collateral: list[float] | None
    """The expected collateral balance on each date, undiscounted and in the base currency: positive if the bank
    holds it, and negative if it has posted it. It is at market value, with the independent amount and without initial
    margin. Null without a CSA."""
    expected_initial_margin: list[float] | None
    """The expected initial margin that the bank posts on each date, undiscounted, in the base currency. Null without
    initial margin."""
    expected_initial_margin_received: list[float] | None
    """The expected initial margin that the counterparty posts on each date, undiscounted, in the base currency. Null
    without initial margin."""
    survival: list[float]
    """The probability that the counterparty survives to each date; under wrong-way risk, its mean over the paths."""


class KvaBreakdown(Result):
    """The parts of KVA, which is max(ccr + cva, leverage), as in eq. (30) of Saito (2016). Costs are positive."""

    ccr: Estimate
    """The lifetime cost of capital for counterparty credit (default) risk."""
    cva: Estimate | None
    """The lifetime cost of capital for CVA risk; null without `capital.cva_capital`."""
    leverage: Estimate | None
    """The lifetime cost of the capital that the leverage ratio requires; null without `capital.leverage`."""
    binding: Literal["risk_weighted_assets", "leverage"]
    """The requirement that sets KVA: `risk_weighted_assets` if it is `ccr` plus `cva`, or else `leverage`."""


class RegulatoryCva(Result):
    """Today's regulatory CVA by the 2010 Basel III formula, as in eq. (17) and (18) of Saito (2016)."""

    value: float
    """Regulatory CVA, in the base currency. It is a positive cost, and ignores the bank's own default."""
    cs01: list[float]
    """For each of the profile's dates: the change in regulatory CVA if the counterparty's spread to that date rises by
    one basis point, in the base currency. It is negative where exposure is rising."""
    parallel_cs01: float
    """The change in regulatory CVA if all the counterparty's spreads rise by one basis point, in the base currency."""
    var: float | None
    """The 99% value at risk of regulatory CVA over `spread_scenarios`, in the base currency; a loss is positive. Null
    unless the CVA capital method is `advanced_2010`."""
    stressed_var: float | None
    """The 99% value at risk of regulatory CVA over `stressed_spread_scenarios`, in the base currency; a loss is
    positive. Null unless the CVA capital method is `advanced_2010`."""


class CapitalProfile(Result):
    """Expected regulatory exposure and capital, undiscounted. Each list has one value for each of `profile.dates`."""

    ead: list[float]
    """The expected exposure at default on each date, by `capital.ead_method`, in the base currency."""
    ccr_capital: list[float]
    """The expected capital for counterparty default risk on each date, at `capital.capital_ratio`, in the base
    currency."""
    cva_capital: list[float] | None
    """The expected capital for CVA risk on each date, at `capital.capital_ratio`, in the base currency. Null without
    `capital.cva_capital`."""
    leverage_exposure: list[float] | None
    """The expected exposure measure of the leverage ratio on each date, in the base currency. Null without
    `capital.leverage`."""
    leverage_capital: list[float] | None
    """The expected capital that the leverage ratio requires on each date, in the base currency: the ratio times
    `leverage_exposure`. Null without `capital.leverage`."""
    regulatory_cva: RegulatoryCva
    """Today's regulatory CVA by the 2010 Basel III formula, with its sensitivities to the counterparty's spreads."""


class Share(Result):
    """The adjustments allocated to one trade or desk. Shares sum to the netting set's figures, and may be negative."""

    id: str | None
    """The trade's id, or the desk's name; null for the entry that gathers the trades without a desk."""
    npv: float | None = None
    """The risk-free value of the trade, or of the desk's trades, in the base currency; positive for an asset of the
    bank."""
    cva: float
    """The allocated CVA, in the base currency; a cost is positive."""
    dva: float | None
    """The allocated DVA, in the base currency; a benefit is positive. Null if DVA was not computed."""
    fca: float | None
    """The allocated funding cost adjustment, in the base currency; a cost is positive. Null if FCA was not computed."""
    fba: float | None
    """The allocated funding benefit adjustment, in the base currency; a benefit is positive. Null if FBA was not
    computed."""
    colva: float | None
    """The allocated collateral adjustment, in the base currency; a cost is positive. Null if ColVA was not computed."""
    mva: float | None
    """The allocated cost of initial margin, in the base currency; a cost is positive. Null if MVA was not computed."""
    kva: float | None
    """The allocated cost of capital, in the base currency; a cost is positive. Null if KVA was not computed."""
    total: float
    """The allocated total adjustment, in the base currency: benefits less costs, so a net cost is negative."""


class Allocation(Result):
    """A netting set's adjustments, allocated to its trades and their desks."""

    trades: list[Share]
    """Each trade's share of the adjustments."""
    desks: list[Share]
    """The trades' shares, summed by their `desk`."""


class SamplePaths(Result):
    """A few simulated paths, for plotting. Each has one value for each of the profile's dates."""

    value: list[list[float]]
    """For each path, the netting set's value to the bank on each date, before collateral, in the base currency."""
    collateral: list[list[float]] | None
    """For each path, the collateral balance on each date, in the base currency: positive if the bank holds it, and
    negative if it has posted it. Null without a CSA."""


class TenorLimit(Result):
    """PFE against its limit in one tenor bucket, which starts the day after the previous bucket ends."""

    tenor: str
    """The tenor at which the bucket ends, as in the netting set's `pfe_limits`."""
    until: date
    """The last day of the bucket."""
    limit: float
    """The limit on PFE in the bucket, in the base currency."""
    peak_pfe: float
    """The highest PFE in the bucket, in the base currency."""
    peak_date: date
    """The date on which PFE is highest in the bucket."""
    breached: bool
    """Whether `peak_pfe` is above `limit`."""


class Provenance(Result):
    """What is needed to reproduce a result."""

    engine_version: str
    """The version of the engine that computed the result."""
    request_hash: str
    """The SHA-256 hash of the engine version and of the request, with its stored inputs resolved."""
    paths: int | None
    """The number of Monte Carlo paths that were used. Null if nothing was simulated, and in a batch whose netting sets
    each chose their own number."""
    seed: int | None
    """The seed of the random numbers; null if nothing was simulated."""
    simm_version: str | None = None
    """The version of ISDA SIMM used for the netting set's initial margin. Null if it has no SIMM margin, and in a
    result that covers several netting sets or CSAs."""
    compute_seconds: float
    """The time spent on the computation, in seconds."""


class XvaResult(Dated):
    """The exposure profiles and valuation adjustments of one netting set."""

    currency: str
    """The market's base currency, in which the amounts of this result are stated."""
    npv: float
    """The netting set's risk-free present value, in the base currency; positive if it is an asset of the bank."""
    adjusted_value: float
    """The netting set's value after all adjustments, in the base currency: `npv` plus `xva.total`."""
    trades: list[TradeValue]
    """The risk-free value of each trade."""
    xva: Adjustments
    """The netting set's valuation adjustments, each with its standard error."""
    kva_breakdown: KvaBreakdown | None
    """The parts of KVA, and which capital requirement binds; null without `capital` in the request."""
    profile: Profile
    """The profiles of exposure, collateral and initial margin over time."""
    capital: CapitalProfile | None
    """The profiles of exposure at default and regulatory capital; null without `capital` in the request."""
    allocation: Allocation | None
    """The adjustments allocated to trades and desks; null unless the request sets `allocate`."""
    eepe: float
    """Effective expected positive exposure, in the base currency: the average of effective expected exposure over the
    first year, or over the netting set's life if that is shorter."""
    peak_pfe: float
    """The highest potential future exposure over all the dates of `profile.pfe`, in the base currency."""
    peak_pfe_standard_error: float | None = None
    """The standard error of `peak_pfe`, in the base currency, computed as if the paths were independent. Without a CSA
    that overstates it several times."""
    pfe_limit: float | None = None
    """The netting set's limit on peak PFE, in the base currency; null if it has none."""
    pfe_limit_breached: bool | None
    """Whether PFE exceeds `pfe_limit` or any of `pfe_limits`; null if the netting set has no limit."""
    pfe_limits: list[TenorLimit] = []
    """Peak PFE against each of the netting set's limits by tenor, from the shortest tenor."""
    samples: SamplePaths | None
    """Simulated paths of value and collateral; null unless `simulation.sample_paths` asks for some."""
    calibration: list[Calibration]
    """The model parameters that were fitted to the market's option quotes, by factor; empty if none was fitted."""
    provenance: Provenance
    """The engine version, request hash, number of paths and seed with which these figures can be reproduced."""
    warnings: list[str]
    """Messages about what was accepted but deserves a look. Read them before using the result."""
