"""What are a netting set's exposure and valuation adjustments?

A request goes once down the pipeline: resolve, simulate, value, collateralise, measure, integrate, report.
"""

from collections.abc import Callable
from functools import partial

import numpy as np

from app.analytics.context import Context
from app.engine.convergence import converge
from app.engine.limits import check_cost, path_counts, run_cost
from app.engine.pfe_limits import is_any_breached, limits_by_tenor
from app.engine.plan import RunPlan
from app.engine.report import report_allocation, report_capital, report_profile, report_sample_paths
from app.engine.resolve import ResolvedNettingSet, resolve
from app.engine.simulate import KEPT_BYTES, simulate
from app.quant.products.portfolio import Portfolio
from app.quant.xva.allocation import allocate
from app.quant.xva.block_runner import BlockRunner
from app.quant.xva.exposure import collateralise
from app.quant.xva.profiles import effective_epe
from app.quant.xva.value_cube import value
from app.schemas.prices import TradeValue
from app.schemas.xva import XvaRequest
from app.schemas.xva_result import XvaResult

_ALLOCATION_COST = 4  # in plain runs


def check(request: XvaRequest) -> float:
    """Refuse bad input without simulating, and return the estimated cost."""
    portfolio, plan, _ = resolve(request)
    return _cost(request, portfolio, plan)


def _cost(request: XvaRequest, portfolio: Portfolio, plan: RunPlan) -> float:
    return run_cost(plan, portfolio) * (1 + _ALLOCATION_COST * request.allocate)


def run(request: XvaRequest, context: Context) -> XvaResult:
    return prepare(request)(context)


def prepare(request: XvaRequest) -> Callable[[Context], XvaResult]:
    """Resolve the request, which needs no context, and return the rest of the run."""
    return partial(run_resolved, request, resolve(request))


def run_resolved(request: XvaRequest, resolved: ResolvedNettingSet, context: Context) -> XvaResult:
    simulation = request.simulation
    stages = BlockRunner(context.progress).stages(2 if request.allocate else 1)

    # Curves, cash flows, dates and a calibrated model.
    portfolio, plan, warnings = resolved
    check_cost(run_cost(plan, portfolio), context.cost_limit)

    # These three only say how a block of paths is drawn, valued and collateralised.
    is_used_again = plan.takes_several_passes or request.allocate
    paths = simulate(plan, kept_bytes=KEPT_BYTES if is_used_again else 0)
    cubes = value(portfolio, paths, plan.terms)
    exposures = collateralise(cubes, plan.terms)

    # The Monte Carlo work is done here: each block goes through those three, and is summed by date.
    # `converge` measures and integrates, on more paths each time, until the errors are small enough.
    counts = path_counts(plan, cost=_cost(request, portfolio, plan), cost_limit=context.cost_limit)
    profiles, xva, shortfalls = converge(
        exposures, plan, next(stages), counts=counts, pfe_quantile=simulation.pfe_quantile
    )

    npvs = plan.values_today(portfolio)
    allocation = None
    if request.allocate:
        shares = allocate(
            cubes.pricing, profiles=profiles, xva=xva, runner=next(stages), most_paths=request.allocation_paths
        )
        allocation = report_allocation(shares, portfolio, plan.terms, npvs=npvs)

    # Report.
    profile = report_profile(profiles, plan)
    peak_pfe = profiles.peak_pfe
    pfe_limit = plan.terms.pfe_limit
    by_tenor = limits_by_tenor(profiles, plan)
    return XvaResult(
        as_of=plan.market.source.as_of,
        currency=plan.market.base_currency,
        npv=npvs.sum(),
        adjusted_value=npvs.sum() + xva.total_value,
        trades=[TradeValue(id=trade.id, npv=npv) for trade, npv in zip(portfolio.trades, npvs.tolist(), strict=True)],
        xva=xva.report(),
        kva_breakdown=xva.kva_breakdown(),
        profile=profile,
        capital=report_capital(profiles, plan),
        allocation=allocation,
        eepe=effective_epe(profiles.dates, np.array(profile.expected_exposure), portfolio.last_day),
        peak_pfe=peak_pfe.value,
        peak_pfe_standard_error=peak_pfe.standard_error,
        pfe_limit=pfe_limit,
        pfe_limit_breached=is_any_breached(peak_pfe.value, pfe_limit, by_tenor),
        pfe_limits=by_tenor,
        samples=report_sample_paths(exposures.pricing, simulation.sample_paths),
        calibration=plan.calibrated.calibration,
        provenance=context.provenance(profiles.paths, simulation.seed, plan.terms.simm_version),
        warnings=warnings + shortfalls,
    )
