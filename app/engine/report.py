"""Report: exposure profiles, capital and allocated shares, as the parts of a result."""

from collections import defaultdict

import numpy as np

from app.engine.plan import RunPlan
from app.quant.arrays import DAYS_PER_YEAR, Floats
from app.quant.capital.regulatory_cva import cs01, exposure_weights
from app.quant.dates.days import to_date
from app.quant.products.portfolio import Portfolio
from app.quant.xva.adjustments import ByAdjustment, signed_total
from app.quant.xva.advanced_cva_capital import advanced_cva_capital
from app.quant.xva.exposure import ExposureCube
from app.quant.xva.profiles import ExposureProfiles
from app.quant.xva.records import fieldwise
from app.quant.xva.terms import XvaTerms
from app.schemas.capital import AdvancedCvaCapital
from app.schemas.xva_result import Allocation, CapitalProfile, Profile, RegulatoryCva, SamplePaths, Share


def report_profile(profiles: ExposureProfiles, plan: RunPlan) -> Profile:
    assert profiles.pfe is not None and profiles.undiscounted is not None
    undiscounted = profiles.undiscounted
    expected_exposure = profiles.mean(undiscounted.positive)
    if profiles.log_survival is None:
        survival = plan.terms.counterparty.survival(profiles.dates)
    else:
        survival = np.array([np.exp(by_path).mean() for by_path in profiles.log_survival])
    return Profile(
        dates=[to_date(plan.market.as_of + day) for day in profiles.dates.tolist()],
        discounted_epe=profiles.mean(profiles.discounted.positive).tolist(),
        discounted_ene=profiles.mean(profiles.discounted.negative).tolist(),
        expected_exposure=expected_exposure.tolist(),
        effective_expected_exposure=np.maximum.accumulate(expected_exposure).tolist(),
        pfe=profiles.pfe.tolist(),
        expected_collateral=_means(profiles, undiscounted.collateral),
        expected_initial_margin=_means(profiles, undiscounted.margin_posted),
        expected_initial_margin_received=_means(profiles, undiscounted.margin_received),
        survival=survival.tolist(),
    )


def report_capital(profiles: ExposureProfiles, plan: RunPlan) -> CapitalProfile | None:
    capital = plan.terms.capital
    if capital is None:
        return None
    undiscounted = profiles.undiscounted
    assert undiscounted is not None and undiscounted.ead is not None and undiscounted.ccr_capital is not None

    cva_capital = undiscounted.cva_capital
    var = None
    stressed_var = None
    if isinstance(capital.cva_capital, AdvancedCvaCapital):
        charge = advanced_cva_capital(profiles, plan.terms, plan.market)
        cva_capital = charge.held
        var = profiles.mean(charge.var)[0]
        stressed_var = profiles.mean(charge.stressed_var)[0]

    leverage_capital = None
    if capital.leverage is not None and undiscounted.leverage_exposure is not None:
        leverage_capital = (capital.leverage.ratio * profiles.mean(undiscounted.leverage_exposure)).tolist()

    credit = plan.terms.counterparty
    log_survival = credit.survival.log(profiles.dates)
    discount = plan.market.discount(plan.market.base_currency)(profiles.dates)
    discounted_exposure = profiles.mean(undiscounted.positive) * discount
    cs01_by_date = cs01(profiles.dates / DAYS_PER_YEAR, log_survival, discounted_exposure)
    return CapitalProfile(
        ead=profiles.mean(undiscounted.ead).tolist(),
        ccr_capital=profiles.mean(undiscounted.ccr_capital).tolist(),
        cva_capital=_means(profiles, cva_capital),
        leverage_exposure=_means(profiles, undiscounted.leverage_exposure),
        leverage_capital=leverage_capital,
        regulatory_cva=RegulatoryCva(
            value=exposure_weights(log_survival, 1 - credit.recovery) @ discounted_exposure,
            cs01=cs01_by_date.tolist(),
            parallel_cs01=cs01_by_date.sum(),
            var=var,
            stressed_var=stressed_var,
        ),
    )


def report_allocation(
    shares: ByAdjustment[Floats], portfolio: Portfolio, terms: XvaTerms, *, npvs: Floats
) -> Allocation:
    """Return the shares by trade, and summed by desk."""
    totals = signed_total(shares, terms)
    desks = defaultdict(list)
    for number, trade in enumerate(portfolio.trades):
        desks[trade.desk].append(number)

    def share(name: str | None, numbers: list[int]) -> Share:
        trades = np.array(numbers)
        sums: ByAdjustment[float] = fieldwise(lambda by_trade: float(by_trade[trades].sum()), shares)
        return Share(id=name, npv=npvs[trades].sum(), **vars(sums), total=float(totals[trades].sum()))

    return Allocation(
        trades=[share(trade.id, [number]) for number, trade in enumerate(portfolio.trades)],
        desks=[share(desk, trades) for desk, trades in desks.items()],
    )


def report_sample_paths(exposures: ExposureCube, count: int) -> SamplePaths | None:
    """Return the value and the collateral on the first so many paths."""
    values: list[list[float]] = []
    collateral: list[list[float]] = []
    for number in range(exposures.block_count):
        missing = count - len(values)
        if missing == 0:
            break
        exposure = exposures.block(number)
        values += exposure.value.T[:missing].tolist()
        if exposure.collateral is not None:
            collateral += exposure.collateral.T[:missing].tolist()
    return SamplePaths(value=values, collateral=collateral or None) if values else None


def _means(profiles: ExposureProfiles, sums: Floats | None) -> list[float] | None:
    return None if sums is None else profiles.mean(sums).tolist()
