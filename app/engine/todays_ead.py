"""A netting set's exposure at default by SA-CCR today. The questions about it and about CVA capital both need it."""

from collections import defaultdict
from collections.abc import Sequence

from app.engine.run_warnings import equity_kind_warnings
from app.engine.supervisory_trades import TradePositions, maturity_buckets, positions_by_trade, supervisory_trades
from app.engine.today import ValuedNettingSet, value_netting_set
from app.engine.todays_cost import SA_CCR, SA_CCR_AND_SIMM
from app.engine.todays_margin import CSA_MARGIN_AT, netting_set_margin
from app.quant.capital.cva_capital import discounted_maturity
from app.quant.capital.groups import PositionGroups, position_groups
from app.quant.capital.notionals import Notionals
from app.quant.capital.sa_ccr import Margining, after_haircut
from app.quant.capital.sa_ccr_report import NO_COLLATERAL, Collateral, report_netting_set, sum_reports
from app.quant.collateral.variation import variation_margin
from app.schemas.netting import Csa
from app.schemas.references import inline
from app.schemas.sa_ccr import SaCcrRequest, SaCcrResult


class TodaysEad:
    """Values a request's netting set. Without netting, each trade is a netting set of its own."""

    def __init__(self, request: SaCcrRequest, cost_limit: float) -> None:
        csa = inline(request.netting_set, "/netting_set").csa
        margin_terms = None if csa is None else csa.initial_margin
        cost = SA_CCR if margin_terms is None else SA_CCR_AND_SIMM
        valued = value_netting_set(request, cost=cost, cost_limit=cost_limit)
        by_trade = positions_by_trade(valued)
        self._valued = valued
        self._warnings = valued.warnings + equity_kind_warnings(valued.pricer.portfolio, valued.market)
        self._by_lone_trade: dict[int, SaCcrResult] = {}
        if by_trade and not valued.netting_set.netting:
            self._by_lone_trade = {each[0].trade: _report([each], valued, NO_COLLATERAL) for each in by_trade}
            self._result = sum_reports(list(self._by_lone_trade.values()))
            return

        initial_margin = 0.0
        if margin_terms is not None:
            required = netting_set_margin(valued, margin_terms, at=CSA_MARGIN_AT)
            initial_margin = max(required.collect.total - margin_terms.threshold, 0.0)
            self._warnings += required.warnings
        collateral = NO_COLLATERAL
        if csa is not None:
            collateral = _collateral_held(valued, csa, initial_margin=initial_margin, trade_count=len(by_trade))
        self._result = _report(by_trade, valued, collateral)

    def report(self) -> SaCcrResult:
        """Return EAD with every intermediate figure."""
        as_of = self._valued.market.source.as_of
        return self._result.model_copy(update={"as_of": as_of, "warnings": list(dict.fromkeys(self._warnings))})

    def weighted_by_maturity(self) -> float:
        """Return M x EAD x DF for CVA capital. M is weighted by notional, and is at least a year."""
        groups = position_groups(self._valued.pricer)
        if not self._by_lone_trade:
            return self._result.ead * self._discounted_maturity(groups)
        by_trade: dict[int, PositionGroups] = defaultdict(lambda: defaultdict(list))
        for group, positions in groups.items():
            for position in positions:
                by_trade[position.trade][group].append(position)
        return sum(each.ead * self._discounted_maturity(by_trade[trade]) for trade, each in self._by_lone_trade.items())

    def _discounted_maturity(self, groups: PositionGroups) -> float:
        years = Notionals.of(groups, self._valued.block.model).effective_maturity[0]
        return float(discounted_maturity(max(years, 1.0)))


def _collateral_held(valued: ValuedNettingSet, csa: Csa, *, initial_margin: float, trade_count: int) -> Collateral:
    """Return the collateral once a call on today's value has been met, given the initial margin received."""
    net_value = valued.trade_values.sum().reshape(1, 1)  # one row of one path
    called = variation_margin(net_value, csa=csa, timeline=valued.block.model.timeline, last_day=1).item()
    variation = float(after_haircut(called, csa.haircut))
    independent = float(after_haircut(csa.independent_amount, csa.haircut)) + initial_margin
    return Collateral(total=variation + independent, independent=independent, margining=Margining.of(csa, trade_count))


def _report(by_trade: Sequence[TradePositions], valued: ValuedNettingSet, collateral: Collateral) -> SaCcrResult:
    trades = supervisory_trades(by_trade, valued)
    return report_netting_set(trades, collateral, buckets=maturity_buckets(by_trade, valued.market.as_of))
