"""A netting set on today's one row, for the questions about margin and capital that need no simulation."""

from dataclasses import dataclass

from app.engine.todays_cost import Question, resolve_within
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
class Today:
    netting_set: NettingSet
    book: PortfolioPricer
    block: PathBlock
    values: Floats  # by trade
    warnings: list[str]

    @classmethod
    def of(cls, request: SimmRequest | SaCcrRequest, question: Question, cost_limit: float) -> "Today":
        assert request.market is not None and request.netting_set is not None
        market = MarketView(inline(request.market, "/market"))
        netting_set = inline(request.netting_set, "/netting_set")
        market.check()
        portfolio = resolve_within(
            cost_limit, question=question, trades=netting_set.trades, market=market, at="/netting_set/trades"
        )
        model = todays_model(portfolio, inline(request.model, "/model"), market)
        block = todays_block(market, model.dynamics)
        values = trade_values(portfolio, market, model.dynamics)
        return cls(
            netting_set=netting_set,
            book=PortfolioPricer(portfolio, block.model),
            block=block,
            values=values,
            warnings=market.warnings + model.warnings + portfolio.warnings(),
        )
