"""A netting set valued today, for the questions about margin and capital that need no simulation."""

from dataclasses import dataclass

from app.engine.market_gaps import todays_warnings
from app.engine.markets import market_of, under_csa
from app.engine.todays_cost import CostWeights, resolve_within
from app.quant.arrays import Floats
from app.quant.curves.market_view import MarketView
from app.quant.simulation.block import PathBlock
from app.quant.valuation.portfolio import PortfolioPricer
from app.quant.valuation.today import todays_block, todays_model, trade_values
from app.schemas.margin import SimmRequest
from app.schemas.netting import NettingSet
from app.schemas.references import inline
from app.schemas.sa_ccr import SaCcrRequest


@dataclass(frozen=True, eq=False)
class ValuedNettingSet:
    """A netting set on the valuation date."""

    netting_set: NettingSet
    market: MarketView
    pricer: PortfolioPricer
    block: PathBlock  # today as one row of one path, so that the code for simulated dates serves today too
    trade_values: Floats  # in the base currency, shape (trades,)
    warnings: list[str]


def value_netting_set(request: SimmRequest | SaCcrRequest, *, cost: CostWeights, cost_limit: float) -> ValuedNettingSet:
    """Resolve and value a request's netting set, or refuse it if its input is bad or the question costs too much."""
    netting_set = inline(request.netting_set, "/netting_set")
    market = under_csa(market_of(request), netting_set.csa)
    trades = netting_set.trades
    portfolio = resolve_within(cost_limit, question=cost, trades=trades, market=market, at="/netting_set/trades")
    model = todays_model(portfolio, inline(request.model, "/model"), market)
    block = todays_block(market, model.dynamics)
    values = trade_values(portfolio, market, model.dynamics)
    return ValuedNettingSet(
        netting_set=netting_set,
        market=market,
        pricer=PortfolioPricer(portfolio, block.model),
        block=block,
        trade_values=values,
        warnings=todays_warnings(portfolio, market, model),
    )
