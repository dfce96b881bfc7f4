"""How are CDO tranches' values distributed at a horizon?"""

import numpy as np

from app.analytics.context import Context
from app.analytics.copula_calibration import calibrate, check_calibration
from app.engine.distributions import check_stored_values, horizon_risk, horizon_warnings
from app.quant.arrays import DAYS_PER_YEAR
from app.quant.credit_portfolio.calibration import multiplier_grid
from app.quant.credit_portfolio.copulas import RISK_FACTOR_STEP, CopulaScenarios
from app.quant.credit_portfolio.positions import check_positions, protection_sold
from app.quant.credit_portfolio.tranche_risk import TrancheSimulation, TrancheValues, simulation_cost
from app.quant.credit_portfolio.tranches import Cdo, Horizon, fair_premiums
from app.quant.dates.days import days_ahead, to_day
from app.schemas.credit_portfolio import CdoRiskRequest
from app.schemas.credit_portfolio_result import CdoRiskResult, Risk, TranchePrice, TrancheRisk
from app.schemas.errors import InputError


def check(request: CdoRiskRequest) -> float:
    """Refuse a request that cannot be run, and return its work in the units of an XVA job's cost."""
    cdo = _checked_cdo(request)
    horizon_periods = _horizon_periods(request, cdo)
    if request.quotes is None:
        assert request.copula is not None
        scenarios = CopulaScenarios.of(request.copula, cdo.pool, RISK_FACTOR_STEP)
        pricing_cost = cdo.base_tranches.pricing_cost(scenarios)
    else:
        grid = multiplier_grid(cdo)
        pricing_cost = check_calibration(cdo, request.quotes, grid)
        # The probabilities are not known until they are fitted, so equal ones stand in.
        scenarios = CopulaScenarios(values=grid, weights=np.full(len(grid), 1 / len(grid)))
    paths = request.simulation.paths
    return pricing_cost + simulation_cost(cdo, scenarios, horizon_periods=horizon_periods, paths=paths)


def run(request: CdoRiskRequest, context: Context) -> CdoRiskResult:
    """Calibrate the copula if need be, enter each tranche at its fair price, and simulate its value at the horizon."""
    cdo = _checked_cdo(request)
    horizon_periods = _horizon_periods(request, cdo)
    calibration = None
    copula = request.copula
    if request.quotes is not None:
        calibration = calibrate(cdo, quotes=request.quotes, grid=multiplier_grid(cdo), context=context.stage(0, 20))
        copula = calibration.copula
    assert copula is not None
    scenarios = CopulaScenarios.of(copula, cdo.pool, RISK_FACTOR_STEP)

    prices = cdo.prices(cdo.write_downs(scenarios))
    premiums = fair_premiums(cdo.tranches, prices)
    simulation = TrancheSimulation(cdo, scenarios, horizon_periods=horizon_periods, premiums=premiums)
    simulated = simulation.run(request.simulation.paths, request.simulation.seed, context.progress)

    model_warnings = cdo.warnings + cdo.copula_warnings(scenarios) if calibration is None else calibration.warnings
    return CdoRiskResult(
        tranches=_tranche_risks(request, prices, simulated),
        portfolio=_portfolio_risk(request, cdo, simulated) if request.positions else None,
        calibration=calibration,
        **cdo.contract_fields(),
        provenance=context.provenance(request.simulation.paths, request.simulation.seed),
        warnings=model_warnings + horizon_warnings(cdo.pool, request) + _short_horizon_warnings(request),
    )


def _checked_cdo(request: CdoRiskRequest) -> Cdo:
    tranches = len(request.tranches)
    check_positions(request.positions, tranches)
    check_stored_values(request, values_per_path=2 * tranches + 4)
    return Cdo(request, _horizon(request))


def _horizon(request: CdoRiskRequest) -> Horizon:
    if request.horizon_years is not None:
        return Horizon(request.horizon_years, "/horizon_years")
    assert request.horizon is not None
    if request.as_of is None:
        raise InputError("/as_of", "is required with horizon")
    return Horizon(days_ahead(request.horizon, to_day(request.as_of), "/horizon") / DAYS_PER_YEAR, "/horizon")


def _short_horizon_warnings(request: CdoRiskRequest) -> list[str]:
    if _horizon(request).years >= 1:
        return []
    return [
        "the copula's factor is wholly known at the horizon, however near that is: so under a year, these figures "
        "overstate the risk of repricing, and are no VaR for so short a time"
    ]


def _horizon_periods(request: CdoRiskRequest, cdo: Cdo) -> int:
    """Return how many periods end by the horizon, which is the end of one."""
    return int(np.abs(cdo.schedule.times - _horizon(request).years).argmin()) + 1


def _tranche_risks(request: CdoRiskRequest, prices: list[TranchePrice], simulated: TrancheValues) -> list[TrancheRisk]:
    risks = []
    for price, values, default_losses in zip(prices, simulated.values, simulated.default_losses, strict=True):
        risk = horizon_risk(values, default_losses=default_losses, terms=request)
        risks.append(TrancheRisk(**dict(price), **dict(risk)))
    return risks


def _portfolio_risk(request: CdoRiskRequest, cdo: Cdo, simulated: TrancheValues) -> Risk:
    """Return the risk of the request's positions together. A long position sells protection."""
    net_shares = protection_sold(cdo, request.positions) / cdo.strikes.notionals  # of each whole tranche
    values = net_shares @ simulated.values
    default_losses = net_shares @ simulated.default_losses
    return horizon_risk(values, default_losses=default_losses, terms=request)
