"""What are a netting set's exposure and valuation adjustments?"""

from collections import defaultdict

import numpy as np

from app.analytics.context import Context
from app.engine.limits import check_cost
from app.engine.plan import KEPT_BYTES, Setup, prepare
from app.quant.arrays import DAYS_PER_YEAR, Floats
from app.quant.capital.regulatory_cva import cs01, exposure_weights
from app.quant.dates.days import to_date
from app.quant.products.portfolio import Portfolio
from app.quant.valuation.today import trade_values
from app.quant.xva.adjustments import NAMES, advanced_cva_capital, charges, effective_epe, signs_in_total
from app.quant.xva.allocation import allocate
from app.quant.xva.assessment import Assessment, Passes, assess
from app.quant.xva.exposure import Exposure
from app.quant.xva.position import Holdings
from app.quant.xva.terms import XvaTerms
from app.schemas.capital import AdvancedCvaCapital
from app.schemas.prices import TradeValue
from app.schemas.xva import XvaRequest
from app.schemas.xva_result import Allocation, CapitalProfile, Profile, RegulatoryCva, SamplePaths, Share, XvaResult


def check(request: XvaRequest) -> float:
    setup, portfolio, _ = prepare(request)
    return setup.cost(portfolio) * (1 + 4 * request.allocate)


def run(request: XvaRequest, context: Context) -> XvaResult:
    setup, portfolio, warnings = prepare(request)
    simulation = request.simulation
    check_cost(setup.cost(portfolio), context.cost_limit)
    sources = setup.sources(KEPT_BYTES if setup.takes_several_passes or request.allocate else 0)
    views = setup.views(portfolio, setup.worlds(sources))
    stages = 1 + request.allocate
    assessment = assess(
        views, terms=setup.terms, passes=Passes(context.stage(0, stages).progress), quantile=simulation.pfe_quantile
    )
    charged = charges(assessment, setup.terms, setup.market)
    allocation = None
    if request.allocate:
        shares = allocate(
            views.pricing, assessment=assessment, charges=charged, passes=Passes(context.stage(1, stages).progress)
        )
        allocation = _allocation(shares, portfolio, setup)

    npvs = trade_values(portfolio, setup.market, setup.calibrated.dynamics)
    series = profile(assessment, setup)
    limit = setup.terms.pfe_limit
    return XvaResult(
        currency=setup.market.base_currency,
        npv=npvs.sum(),
        adjusted_value=npvs.sum() + charged.value("total"),
        trades=[TradeValue(id=trade.id, npv=npv) for trade, npv in zip(portfolio.trades, npvs.tolist(), strict=True)],
        xva=charged.report(),
        kva_breakdown=charged.kva_breakdown(),
        profile=series,
        capital=_capital(assessment, setup),
        allocation=allocation,
        eepe=effective_epe(assessment.dates, np.array(series.expected_exposure), portfolio.last_day),
        peak_pfe=max(series.pfe),
        pfe_limit=limit,
        pfe_limit_breached=None if limit is None else max(series.pfe) > limit,
        samples=samples(views.pricing, setup.terms, simulation.sample_paths),
        calibration=setup.calibrated.calibration,
        provenance=context.provenance(simulation.paths, simulation.seed, setup.terms.simm_version),
        warnings=warnings,
    )


def _means(assessment: Assessment, name: str, scale: float = 1.0) -> list[float] | None:
    return (scale * assessment.mean(assessment.plain[name])).tolist() if name in assessment.plain else None


def profile(assessment: Assessment, setup: Setup) -> Profile:
    assert assessment.pfe is not None
    expected = assessment.mean(assessment.plain["positive"])
    survival = setup.terms.counterparty.survival(assessment.dates)
    if assessment.log_survival is not None:
        survival = np.array([np.exp(by_path).mean() for by_path in assessment.log_survival])
    return Profile(
        dates=[to_date(setup.market.as_of + day) for day in assessment.dates.tolist()],
        discounted_epe=assessment.mean(assessment.discounted["positive"]).tolist(),
        discounted_ene=assessment.mean(assessment.discounted["negative"]).tolist(),
        expected_exposure=expected.tolist(),
        effective_expected_exposure=np.maximum.accumulate(expected).tolist(),
        pfe=assessment.pfe.tolist(),
        expected_collateral=_means(assessment, "collateral"),
        expected_initial_margin=_means(assessment, "posted"),
        expected_initial_margin_received=_means(assessment, "received"),
        survival=survival.tolist(),
    )


def _capital(assessment: Assessment, setup: Setup) -> CapitalProfile | None:
    terms = setup.terms
    dates = assessment.dates
    if terms.capital is None:
        return None
    cva_capital = _means(assessment, "cva")
    var = None
    stressed_var = None
    if isinstance(terms.capital.cva_capital, AdvancedCvaCapital):
        held, current, stressed = map(assessment.mean, advanced_cva_capital(assessment, terms, setup.market))
        cva_capital = held.tolist()
        var = current[0]
        stressed_var = stressed[0]
    exposure = assessment.mean(assessment.plain["positive"]) * setup.market.discount(setup.market.base_currency)(dates)
    log_survival = terms.counterparty.survival.log(dates)
    buckets = cs01(dates / DAYS_PER_YEAR, log_survival, exposure)
    return CapitalProfile(
        ead=assessment.mean(assessment.plain["ead"]).tolist(),
        ccr_capital=assessment.mean(assessment.plain["ccr"]).tolist(),
        cva_capital=cva_capital,
        leverage_exposure=_means(assessment, "leverage"),
        leverage_capital=_means(
            assessment, "leverage", terms.capital.leverage.ratio if terms.capital.leverage else 0.0
        ),
        regulatory_cva=RegulatoryCva(
            value=exposure_weights(log_survival, 1 - terms.counterparty.recovery) @ exposure,
            cs01=buckets.tolist(),
            parallel_cs01=buckets.sum(),
            var=var,
            stressed_var=stressed_var,
        ),
    )


def _allocation(shares: dict[str, Floats], portfolio: Portfolio, setup: Setup) -> Allocation:
    signs = signs_in_total(setup.terms)
    shares = shares | {"total": np.sum([sign * shares[name] for name, sign in signs.items() if name in shares], axis=0)}
    desks = defaultdict(list)
    for number, trade in enumerate(portfolio.trades):
        desks[trade.desk].append(number)

    def share(name: str | None, trades: list[int]) -> Share:
        sums = {term: float(by_trade[trades].sum()) for term, by_trade in shares.items()}
        return Share.model_validate(dict.fromkeys(NAMES) | sums | {"id": name})

    return Allocation(
        trades=[share(trade.id, [number]) for number, trade in enumerate(portfolio.trades)],
        desks=[share(desk, trades) for desk, trades in desks.items()],
    )


def samples(holdings: Holdings, terms: XvaTerms, wanted: int) -> SamplePaths | None:
    values: list[list[float]] = []
    collateral: list[list[float]] = []
    for number in range(len(holdings.world.source)):
        if (missing := wanted - len(values)) == 0:
            break
        exposure = Exposure(holdings, number, terms)
        values += exposure.value.T[:missing].tolist()
        collateral += [] if exposure.collateral is None else exposure.collateral.T[:missing].tolist()
    return SamplePaths(value=values, collateral=collateral or None) if values else None
