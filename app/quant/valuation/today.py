"""Today's value of each trade."""

from collections import defaultdict

import numpy as np

from app.quant.arrays import Floats, total_by
from app.quant.curves.market_view import MarketView
from app.quant.products.catalogue import product_of
from app.quant.products.portfolio import Portfolio
from app.quant.simulation.block import PathBlock
from app.quant.simulation.calibrated_model import CalibratedModel, calibrate_model
from app.quant.simulation.dynamics import Dynamics
from app.quant.simulation.model import SimulationModel
from app.quant.simulation.paths import Paths
from app.quant.simulation.timeline import Timeline
from app.quant.valuation.linked.terms import values_today
from app.quant.valuation.portfolio import claim_pricer, grouped_claims, is_grouped
from app.quant.valuation.smiles.lookups import has_surface
from app.schemas.model import Model


def flow_values(portfolio: Portfolio, market: MarketView) -> Floats:
    """Return the base-currency value of each trade's linear and linked flows, at forward rates: shape (trades,)."""
    values = np.zeros(len(portfolio.trades))
    for currency, flows in portfolio.flows.items():
        present_values = market.amounts(flows) * market.discount(currency)(flows.pay)
        values += market.fx_spot(currency) * total_by(flows.trade, present_values, len(values))
    alike = defaultdict(list)
    for claim in portfolio.linked_flows:
        alike[claim.currency, claim.fx and claim.fx.currency].append(claim)
    for claims in alike.values():
        values += total_by(*values_today(claims, market), len(values))
    return values


def trade_values(portfolio: Portfolio, market: MarketView, dynamics: Dynamics) -> Floats:
    """Return each trade's value in the base currency, flows and claims together: shape (trades,)."""
    values = flow_values(portfolio, market)
    linked = set(map(id, portfolio.linked_flows))
    if claims := [claim for claim in portfolio.claims if id(claim) not in linked]:
        block = todays_block(market, dynamics)
        for group in grouped_claims(claims, block.model):
            values += total_by(
                np.array([claim.trade for claim in group.claims]), group.values_today(block), len(values)
            )
        for claim in claims:
            if not is_grouped(claim):
                values[claim.trade] += claim_pricer(claim, block.model).values(block)[0, 0]  # the only row and path
    return values


def par_rates(portfolio: Portfolio, values: Floats, market: MarketView) -> list[float | None]:
    """Return the fixed rate at which each trade is worth nothing, given their values; None for one that has none."""
    annuities = flow_values(portfolio.annuity(), market)
    return [
        portfolio.compounded_rate(number, product_of(trade).par_rate(value=values[number], annuity=annuities[number]))
        for number, trade in enumerate(portfolio.trades)
    ]


def todays_block(market: MarketView, dynamics: Dynamics) -> PathBlock:
    """Return the block with one row and one path, on which the simulation's pricers give today's prices."""
    timeline = Timeline.plain(np.zeros(1, dtype=np.int64))
    state = np.zeros((len(dynamics.variables), 1, 1))  # every variable starts at zero
    return PathBlock(SimulationModel(market, dynamics, timeline), Paths(seed=0, first=0, state=state))


def todays_model(portfolio: Portfolio, model: Model, market: MarketView) -> CalibratedModel:
    """Return dynamics for today's prices, asking `model` only for the factors that an option's price depends on.

    An option that has its value from a surface needs some volatility to scale, and any will do.
    """
    needed: set[str] = set()
    essential: set[str] = set()
    for claim in portfolio.claims:
        factors = claim.volatile_factors(market.base_currency)
        needed |= factors
        if not factors <= essential and (getattr(claim, "is_in_arrears", False) or not has_surface(claim, market)):
            essential |= factors
    return calibrate_model(
        model,
        market=market,
        currencies=portfolio.currencies,
        equities=portfolio.equities,
        needed=needed,
        nominal=needed - essential,
    )
