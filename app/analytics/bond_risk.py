"""How is a bond portfolio's value distributed at a horizon?"""

from app.analytics.context import Context
from app.engine.distributions import check_stored_values, horizon_risk, horizon_warnings
from app.quant.credit_portfolio.bonds import Bonds
from app.quant.credit_portfolio.copula_warnings import copula_warnings
from app.quant.credit_portfolio.risk_measures import tail_size, worst_paths
from app.schemas.credit_portfolio import BondRiskRequest
from app.schemas.credit_portfolio_result import BondRiskResult


def check(request: BondRiskRequest) -> float:
    bonds = Bonds(request)
    check_stored_values(request, len(bonds.ratings) + 4)
    pool = bonds.pool
    times = len(bonds.times)
    paths = request.simulation.paths
    by_name = pool.count.sum() * (times if pool.has_random_intensities else 5) * bonds.sampler.draws_every_name
    by_default = (times + 5) * (1 + pool.count @ pool.physical_pd[:, -1] / 4)
    return float(paths * (by_name + by_default)) + bonds.sampler.intensity_cost(paths)


def run(request: BondRiskRequest, context: Context) -> BondRiskResult:
    bonds = Bonds(request)
    simulation = request.simulation
    by_rating, losses = bonds.run(simulation.paths, simulation.seed, context.progress)
    values = by_rating.sum(axis=0)
    worst = worst_paths(values, request.confidence_levels)
    tails = {str(level): worst[: tail_size(simulation.paths, level)] for level in request.confidence_levels}
    contributions = {
        rating: {level: mean - own[tail].mean() for level, tail in tails.items()}
        for rating, own, mean in zip(bonds.ratings.tolist(), by_rating, by_rating.mean(axis=1), strict=True)
    }
    return BondRiskResult(
        **dict(horizon_risk(values, default_losses=losses, terms=request, worst=worst)),
        present_value=bonds.present_value(),
        es_contributions=contributions,
        provenance=context.provenance(simulation.paths, simulation.seed),
        warnings=[
            *copula_warnings(bonds.scenarios, bonds.pool),
            *horizon_warnings(bonds.pool, request),
            *bonds.warnings(),
        ],
    )
