"""What are a CDO's tranches worth, and what correlations do their quotes imply?"""

import numpy as np

from app.analytics.context import Context
from app.engine.limits import check_cost
from app.quant.credit_portfolio.copula_warnings import copula_warnings
from app.quant.credit_portfolio.copulas import CopulaScenarios
from app.quant.credit_portfolio.correlations import ImpliedCorrelations, correlation_search_cost
from app.quant.credit_portfolio.tranches import Cdo, quoted_premiums
from app.schemas.credit_portfolio import CdoRequest, PoolQuotes
from app.schemas.credit_portfolio_result import CdoResult
from app.schemas.errors import InputError

_INDEX_TOLERANCE_BP = 0.1


def price_cdo(request: CdoRequest, context: Context) -> CdoResult:
    cdo = Cdo(request)
    roots = None
    base = None
    scenarios = (
        CopulaScenarios.of(request.copula, cdo.pool) if request.copula else CopulaScenarios(np.ones(1), np.ones(1))
    )
    searches = 0 if request.quotes is None else correlation_search_cost(cdo)
    check_cost(cdo.pricing_cost(scenarios) + searches, context.cost_limit)
    tranches, index_spread = cdo.prices(scenarios)
    warnings = cdo.warnings + copula_warnings(scenarios, cdo.pool)
    if request.quotes is not None:
        if request.copula is None and any(entry.loading is not None for entry in request.pool):
            raise InputError(
                "/pool", "an implied correlation is one for all names, so loadings need a copula to price with"
            )
        implied = ImpliedCorrelations(cdo, quoted_premiums(request.tranches, request.quotes))
        roots = [implied.compound(number) for number in range(len(request.tranches))]
        base = implied.base()
        for number, (found, at_base) in enumerate(zip(roots, base, strict=True)):
            if len(found) != 1:
                warnings.append(f"tranche {number} has {len(found) or 'no'} compound correlations")
            if at_base is None:
                warnings.append(f"tranche {number} has no base correlation")
        warnings += index_check(index_spread, request.quotes)[1]
    return CdoResult(
        tranches=tranches if request.copula else None,
        index_spread=index_spread,
        day_count=cdo.day_count,
        loss_method="recursion" if cdo.lattice.is_exact else "bucketing",
        compound_correlation=None if roots is None else [found[0] if found else None for found in roots],
        compound_correlation_roots=roots,
        base_correlation=base,
        warnings=warnings,
    )


def index_check(model_spread: float, quotes: PoolQuotes) -> tuple[float | None, list[str]]:
    """Return the index's residual in basis points, and a warning if the pool's curves miss its quote."""
    if quotes.index_spread is None:
        return None, []
    residual = 1e4 * (model_spread - quotes.index_spread)
    return residual, [f"the pool's curves miss the index quote by {residual:+.2f} bp"] * (
        abs(residual) > _INDEX_TOLERANCE_BP
    )
