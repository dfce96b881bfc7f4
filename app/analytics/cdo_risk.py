"""How are CDO tranches' values distributed at a horizon?"""

import numpy as np

from app.analytics.context import Context
from app.analytics.copula_calibration import calibrate, check_calibration
from app.engine.distributions import check_stored_values, horizon_risk, horizon_warnings
from app.quant.credit_portfolio.calibration import multiplier_grid
from app.quant.credit_portfolio.copula_warnings import copula_warnings
from app.quant.credit_portfolio.copulas import CopulaScenarios
from app.quant.credit_portfolio.tranche_risk import TrancheSimulation, simulation_cost
from app.quant.credit_portfolio.tranches import Cdo, periods_in
from app.schemas.credit_portfolio import CdoRiskRequest
from app.schemas.credit_portfolio_result import CdoRiskResult, TrancheRisk
from app.schemas.errors import InputError

_FACTOR_STEP = 0.03  # fine enough that no quantile shows the Gaussian factor's nodes


def _prepare(request: CdoRiskRequest) -> tuple[Cdo, int]:
    if request.horizon_years > request.maturity_years:
        raise InputError("/horizon_years", "is past maturity")
    for number, position in enumerate(request.positions):
        if position.tranche >= len(request.tranches):
            raise InputError(
                f"/positions/{number}/tranche", f"there are {len(request.tranches)} tranches, counted from 0"
            )
    check_stored_values(request, 2 * len(request.tranches) + 4)
    return Cdo(request), periods_in(request.horizon_years, request.payments_per_year, "/horizon_years")


def check(request: CdoRiskRequest) -> float:
    cdo, periods = _prepare(request)
    if request.quotes is not None:
        grid = multiplier_grid(cdo)
        pricing = check_calibration(cdo, request.quotes, grid)
        scenarios = CopulaScenarios(grid, np.full(len(grid), 1 / len(grid)))  # the law is not known until it is fitted
    else:
        assert request.copula is not None
        scenarios = CopulaScenarios.of(request.copula, cdo.pool, _FACTOR_STEP)
        pricing = cdo.pricing_cost(scenarios)
    return pricing + simulation_cost(cdo, scenarios, periods=periods, paths=request.simulation.paths)


def run(request: CdoRiskRequest, context: Context) -> CdoRiskResult:
    cdo, periods = _prepare(request)
    simulation = request.simulation
    calibration = request.quotes and calibrate(
        cdo, quotes=request.quotes, grid=multiplier_grid(cdo), context=context.stage(0, 20)
    )
    copula = calibration.copula if calibration else request.copula
    assert copula is not None
    scenarios = CopulaScenarios.of(copula, cdo.pool, _FACTOR_STEP)
    prices, _ = cdo.prices(scenarios)
    spreads = [
        price.fair_spread if each.running_spread is None else each.running_spread
        for each, price in zip(cdo.tranches, prices, strict=True)
    ]
    engine = TrancheSimulation(
        cdo=cdo,
        scenarios=scenarios,
        periods=periods,
        spreads=np.array(spreads),
        upfronts=np.array([price.upfront or 0.0 for price in prices]),
    )
    values, losses = engine.run(simulation.paths, simulation.seed, context.progress)

    shares = np.zeros(len(prices))
    for position in request.positions:
        size = 1.0 if position.notional is None else position.notional / cdo.notionals[position.tranche]
        shares[position.tranche] += size if position.side == "long" else -size
    return CdoRiskResult(
        tranches=[
            TrancheRisk(**dict(price), **dict(horizon_risk(values[i], default_losses=losses[i], terms=request)))
            for i, price in enumerate(prices)
        ],
        portfolio=horizon_risk(shares @ values, default_losses=shares @ losses, terms=request)
        if request.positions
        else None,
        calibration=calibration,
        day_count=cdo.day_count,
        provenance=context.provenance(simulation.paths, simulation.seed),
        warnings=(calibration.warnings if calibration else cdo.warnings + copula_warnings(scenarios, cdo.pool))
        + horizon_warnings(cdo.pool, request),
    )
