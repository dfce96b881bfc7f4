"""Which distribution of the implied copula's multiplier do tranche quotes imply?"""

import numpy as np

from app.analytics.cdo_prices import index_residual_bp, index_warnings
from app.analytics.context import Context
from app.quant.arrays import Floats
from app.quant.credit_portfolio.calibration import fit_probabilities, multiplier_grid, multiplier_limit
from app.quant.credit_portfolio.copulas import CopulaScenarios, refuse_loadings
from app.quant.credit_portfolio.tranches import Cdo, quoted_premiums
from app.schemas.credit_portfolio import CalibrationRequest, ImpliedCopula, PoolQuotes, TrancheQuote
from app.schemas.credit_portfolio_result import CalibrationResult, FittedTranche, TranchePrice
from app.schemas.errors import InputError

_EXACT_BP = 0.01  # a fit whose errors are all below this counts as exact


def check(request: CalibrationRequest) -> float:
    """Refuse a request that cannot be run, and return its work in the units of an XVA job's cost."""
    cdo = Cdo(request)
    return check_calibration(cdo, request.quotes, _grid(request, cdo))


def run(request: CalibrationRequest, context: Context) -> CalibrationResult:
    """Calibrate on the request's grid of multipliers, or else on the standard one."""
    cdo = Cdo(request)
    return calibrate(cdo, quotes=request.quotes, grid=_grid(request, cdo), context=context)


def check_calibration(cdo: Cdo, quotes: PoolQuotes, grid: Floats) -> float:
    """Refuse what `calibrate` would, and return its work: one pricing to fit, and one for the residuals."""
    quoted_premiums(cdo.tranches, quotes)  # raises if the quotes do not match the tranches
    refuse_loadings(cdo.pool)
    scenarios = CopulaScenarios(values=grid, weights=np.ones(len(grid)))
    return 2 * cdo.base_tranches.pricing_cost(scenarios)


def calibrate(cdo: Cdo, *, quotes: PoolQuotes, grid: Floats, context: Context) -> CalibrationResult:
    """Fit probabilities to a rising grid of multipliers, then reprice the tranches to report each residual."""
    probabilities = fit_probabilities(cdo, grid, quoted_premiums(cdo.tranches, quotes))
    context.progress(0.7)
    copula = ImpliedCopula(
        type="implied",
        multipliers=tuple(grid.tolist()),
        probabilities=tuple(probabilities.tolist()),
    )
    scenarios = CopulaScenarios.of(copula, cdo.pool)
    prices = cdo.prices(cdo.write_downs(scenarios))
    tranches = [
        FittedTranche(**dict(price), residual_bp=_residual_bp(price, quote))
        for price, quote in zip(prices, quotes.tranches, strict=True)
    ]
    max_error = max(abs(tranche.residual_bp) for tranche in tranches)
    is_exact = max_error < _EXACT_BP
    index_residual = index_residual_bp(cdo.index_spread(scenarios), quotes)
    warnings = index_warnings(index_residual)
    if not is_exact:
        warnings.append(
            f"no multiplier with mean 1 fits these quotes exactly: the best fit misses by up to {max_error:.2f} bp"
        )
    return CalibrationResult(
        copula=copula,
        tranches=tranches,
        max_error_bp=max_error,
        exact=is_exact,
        index_residual_bp=index_residual,
        multiplier_limit=multiplier_limit(cdo),
        **cdo.contract_fields(),
        provenance=context.provenance(),
        warnings=warnings + cdo.warnings + cdo.copula_warnings(scenarios),
    )


def _grid(request: CalibrationRequest, cdo: Cdo) -> Floats:
    grid = multiplier_grid(cdo) if request.multipliers is None else np.unique(request.multipliers)
    if not grid[0] <= 1 <= grid[-1]:
        raise InputError("/multipliers", "must lie on both sides of 1, which is their mean")
    return grid


def _residual_bp(price: TranchePrice, quote: TrancheQuote) -> float:
    """Return model less market, in basis points of spread or, for a tranche quoted by upfront, of notional."""
    if quote.fair_spread is not None:
        return 1e4 * (price.fair_spread - quote.fair_spread)
    assert price.upfront is not None and quote.upfront is not None
    return 1e4 * (price.upfront - quote.upfront)
