"""How is a bond portfolio's value distributed at a horizon?"""

from collections.abc import Sequence

from app.analytics.context import Context
from app.engine.distributions import check_stored_values, horizon_risk, horizon_warnings
from app.quant.arrays import Floats, Ints
from app.quant.credit_portfolio.bonds import BondPortfolio
from app.quant.credit_portfolio.copula_warnings import copula_warnings
from app.quant.credit_portfolio.risk_measures import tail_size, worst_paths
from app.schemas.credit_portfolio import BondRiskRequest
from app.schemas.credit_portfolio_result import BondRiskResult


def check(request: BondRiskRequest) -> float:
    """Refuse a request that cannot be run, and return its work in the units of an XVA job's cost."""
    portfolio = BondPortfolio(request)
    check_stored_values(request, values_per_path=len(portfolio.ratings) + 4)
    return portfolio.simulation_cost(request.simulation.paths)


def run(request: BondRiskRequest, context: Context) -> BondRiskResult:
    """Simulate the portfolio to the horizon, and report its risk with each rating's contribution to ES."""
    portfolio = BondPortfolio(request)
    simulation = request.simulation
    levels = request.confidence_levels
    simulated = portfolio.simulate(simulation.paths, simulation.seed, context.progress)
    values = simulated.by_rating.sum(axis=0)
    worst = worst_paths(values, levels)
    risk = horizon_risk(values, default_losses=simulated.default_losses, terms=request, worst=worst)
    contributions = {
        rating: _es_contribution(rating_values, worst, levels)
        for rating, rating_values in zip(portfolio.ratings.tolist(), simulated.by_rating, strict=True)
    }
    return BondRiskResult(
        **dict(risk),
        present_value=portfolio.present_value(),
        es_contributions=contributions,
        provenance=context.provenance(simulation.paths, simulation.seed),
        warnings=[
            *copula_warnings(portfolio.scenarios, portfolio.pool),
            *horizon_warnings(portfolio.pool, request),
            *portfolio.warnings(),
        ],
    )


def _es_contribution(rating_values: Floats, worst: Ints, levels: Sequence[float]) -> dict[str, float]:
    """Return, by confidence level, a rating's mean value less its mean over the whole portfolio's tail.

    Over the ratings these add up to the portfolio's ES.
    """
    mean = rating_values.mean()
    contribution = {}
    for level in levels:
        tail = worst[: tail_size(len(rating_values), level)]
        contribution[str(level)] = mean - rating_values[tail].mean()
    return contribution
