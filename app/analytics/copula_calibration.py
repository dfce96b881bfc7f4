"""Which law of the multiplier do tranche quotes imply?"""

import numpy as np

from app.analytics.cdo_prices import index_check
from app.analytics.context import Context
from app.quant.arrays import Floats
from app.quant.credit_portfolio.calibration import fit_probabilities, multiplier_grid, multiplier_limit
from app.quant.credit_portfolio.copula_warnings import copula_warnings
from app.quant.credit_portfolio.copulas import CopulaScenarios
from app.quant.credit_portfolio.tranches import Cdo, quoted_premiums
from app.schemas.credit_portfolio import CalibrationRequest, ImpliedCopula, PoolQuotes
from app.schemas.credit_portfolio_result import CalibrationResult, FittedTranche
from app.schemas.errors import InputError

_EXACT_BP = 0.01


def check(request: CalibrationRequest) -> float:
    cdo = Cdo(request)
    return check_quotes(cdo, request.quotes, _grid(request, cdo))


def run(request: CalibrationRequest, context: Context) -> CalibrationResult:
    cdo = Cdo(request)
    return calibrate(cdo, quotes=request.quotes, grid=_grid(request, cdo), context=context)


def _grid(request: CalibrationRequest, cdo: Cdo) -> Floats:
    grid = multiplier_grid(cdo) if request.multipliers is None else np.unique(request.multipliers)
    if not grid[0] <= 1 <= grid[-1]:
        raise InputError("/multipliers", "must lie on both sides of 1, which is their mean")
    return grid


def check_quotes(cdo: Cdo, quotes: PoolQuotes, grid: Floats) -> float:
    quoted_premiums(cdo.tranches, quotes)
    CopulaScenarios.of(ImpliedCopula(type="implied", multipliers=(1,), probabilities=(1,)), cdo.pool)
    return 2 * cdo.pricing_cost(CopulaScenarios(grid, np.ones(len(grid))))


def calibrate(cdo: Cdo, quotes: PoolQuotes, grid: Floats, context: Context) -> CalibrationResult:
    probabilities = fit_probabilities(cdo, grid, quoted_premiums(cdo.tranches, quotes))
    context.progress(0.7)
    copula = ImpliedCopula(
        type="implied", multipliers=tuple(grid.tolist()), probabilities=tuple(probabilities.tolist())
    )
    scenarios = CopulaScenarios.of(copula, cdo.pool)
    prices, index_spread = cdo.prices(scenarios)
    tranches = []
    for price, quote in zip(prices, quotes.tranches, strict=True):
        error = (
            price.fair_spread - quote.fair_spread
            if quote.fair_spread is not None
            else (price.upfront or 0.0) - (quote.upfront or 0.0)
        )
        tranches.append(FittedTranche(**dict(price), residual_bp=1e4 * error))
    worst = max(abs(each.residual_bp) for each in tranches)
    index_residual, warnings = index_check(index_spread, quotes)
    if worst >= _EXACT_BP:
        warnings.append(
            f"no multiplier with mean 1 fits these quotes exactly: the best fit misses by up to {worst:.2f} bp"
        )
    return CalibrationResult(
        copula=copula,
        tranches=tranches,
        max_error_bp=worst,
        exact=worst < _EXACT_BP,
        index_residual_bp=index_residual,
        multiplier_limit=multiplier_limit(cdo),
        day_count=cdo.day_count,
        provenance=context.provenance(),
        warnings=warnings + cdo.warnings + copula_warnings(scenarios, cdo.pool),
    )
