"""What are a CDO's tranches worth, how do they move, and what correlations do their quotes imply?"""

from typing import NamedTuple

from app.analytics.context import Context
from app.engine.limits import check_cost
from app.engine.tranche_prices import TrancheValuation
from app.quant.credit_portfolio.correlations import ImpliedCorrelations, correlation_search_cost
from app.quant.credit_portfolio.tranches import INDEX_TOLERANCE_BP, Cdo, quoted_premiums
from app.schemas.credit_portfolio import CdoRequest, PoolQuotes
from app.schemas.credit_portfolio_result import CdoResult
from app.schemas.errors import InputError


class _Correlations(NamedTuple):
    """The correlations that the quotes imply, by tranche."""

    compound_roots: list[list[float]]  # all that reprice the tranche, lowest first
    base: list[float | None]

    @property
    def compound(self) -> list[float | None]:
        return [roots[0] if roots else None for roots in self.compound_roots]


def price_cdo(request: CdoRequest, context: Context) -> CdoResult:
    """Price the tranches if the request has a copula, and find their implied correlations if it has quotes."""
    cdo = Cdo(request)
    valuation = None if request.copula is None else TrancheValuation(cdo, request)
    search_cost = 0 if request.quotes is None else correlation_search_cost(cdo)
    cost = search_cost + (0 if valuation is None else valuation.cost())
    check_cost(cost, context.cost_limit, remedy="use fewer names, strikes or periods")

    result = CdoResult(
        **cdo.contract_fields(),
        tranches=None,
        index_spread=cdo.index_spread(),
        loss_method="recursion" if cdo.base_tranches.loss.lattice.is_exact else "bucketing",
        compound_correlation=None,
        compound_correlation_roots=None,
        base_correlation=None,
        warnings=cdo.warnings,
    )
    if valuation is not None:
        result = valuation.added_to(result)
    if request.quotes is None:
        return result

    _refuse_unused_loadings(request)
    correlations = _implied_correlations(cdo, request.quotes)
    warnings = _correlation_warnings(correlations, request) + index_warnings(
        index_residual_bp(result.index_spread, request.quotes)
    )
    return result.model_copy(
        update={
            "compound_correlation": correlations.compound,
            "compound_correlation_roots": correlations.compound_roots,
            "base_correlation": correlations.base,
            "warnings": result.warnings + warnings,
        }
    )


def index_residual_bp(model_spread: float, quotes: PoolQuotes) -> float | None:
    """Return the model's index spread less its quote, in basis points, or None if the index has no quote."""
    if quotes.index_spread is None:
        return None
    return 1e4 * (model_spread - quotes.index_spread)


def index_warnings(residual_bp: float | None) -> list[str]:
    """Warn if the names' curves, which set the index spread, miss its quote."""
    if residual_bp is not None and abs(residual_bp) > INDEX_TOLERANCE_BP:
        return [f"the pool's curves miss the index quote by {residual_bp:+.2f} bp"]
    return []


def _refuse_unused_loadings(request: CdoRequest) -> None:
    if request.copula is None and any(entry.loading is not None for entry in request.pool):
        message = "an implied correlation is one for all names, so loadings need a copula to price with"
        raise InputError("/pool", message)


def _implied_correlations(cdo: Cdo, quotes: PoolQuotes) -> _Correlations:
    implied = ImpliedCorrelations(cdo, quoted_premiums(cdo.tranches, quotes))
    compound_roots = [implied.compound(tranche) for tranche in range(len(cdo.tranches))]
    return _Correlations(compound_roots=compound_roots, base=implied.base())


def _correlation_warnings(correlations: _Correlations, request: CdoRequest) -> list[str]:
    warnings = []
    for tranche, roots in enumerate(correlations.compound_roots):
        if not roots:
            warnings.append(f"tranche {tranche} has no compound correlations")
        elif len(roots) > 1:
            warnings.append(f"tranche {tranche} has {len(roots)} compound correlations")
        if correlations.base[tranche] is None and request.tranches[tranche].detachment < 1:  # at 1 there is never one
            warnings.append(f"tranche {tranche} has no base correlation")
    return warnings
