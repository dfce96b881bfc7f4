"""What is today's exposure at default by SA-CCR?"""

from collections.abc import Sequence

from app.analytics.context import NO_LIMITS, Context
from app.engine.run_warnings import equity_kind_warnings
from app.engine.supervisory_trades import TradePositions, maturity_buckets, positions_by_trade, supervisory_trades
from app.engine.today import ValuedNettingSet, value_netting_set
from app.engine.todays_cost import SA_CCR, SA_CCR_AND_SIMM
from app.engine.todays_margin import CSA_MARGIN_AT, netting_set_margin
from app.quant.capital.sa_ccr import Margining, after_haircut
from app.quant.capital.sa_ccr_report import NO_COLLATERAL, Collateral, report_netting_set, sum_reports
from app.quant.collateral.variation import variation_margin
from app.quant.products.resolution import repeated_ids
from app.schemas.errors import MOST_ERRORS, InputError
from app.schemas.netting import Csa
from app.schemas.references import inline
from app.schemas.sa_ccr import SaCcrRequest, SaCcrResult


def sa_ccr(request: SaCcrRequest, context: Context = NO_LIMITS) -> SaCcrResult:
    """Return EAD with every intermediate figure, for trades in supervisory terms or for a netting set."""
    if request.trades is not None:
        return _of_supervisory_trades(request)
    return _of_netting_set(request, context)


def _of_supervisory_trades(request: SaCcrRequest) -> SaCcrResult:
    assert request.trades is not None
    errors = repeated_ids(request.trades, "/trades")
    if errors:
        raise InputError.of(errors[:MOST_ERRORS])
    total = request.collateral or 0.0
    terms = request.margin
    if terms is None:
        return report_netting_set(request.trades, Collateral(total))
    margining = Margining(terms.threshold + terms.minimum_transfer_amount, terms.margin_period_days)
    return report_netting_set(request.trades, Collateral(total, terms.independent_collateral, margining))


def _of_netting_set(request: SaCcrRequest, context: Context) -> SaCcrResult:
    assert request.netting_set is not None
    csa = inline(request.netting_set, "/netting_set").csa
    margin_terms = None if csa is None else csa.initial_margin
    cost = SA_CCR if margin_terms is None else SA_CCR_AND_SIMM
    valued = value_netting_set(request, cost=cost, cost_limit=context.cost_limit)
    as_of = valued.market.source.as_of
    by_trade = positions_by_trade(valued)
    warnings = valued.warnings + equity_kind_warnings(valued.pricer.portfolio, valued.market)

    if by_trade and not valued.netting_set.netting:  # each trade is a netting set of its own
        result = sum_reports([_report([positions], valued, NO_COLLATERAL) for positions in by_trade])
        return result.model_copy(update={"as_of": as_of, "warnings": warnings})

    initial_margin = 0.0
    if margin_terms is not None:
        required = netting_set_margin(valued, margin_terms, at=CSA_MARGIN_AT)
        initial_margin = max(required.collect.total - margin_terms.threshold, 0.0)
        warnings += required.warnings
    collateral = NO_COLLATERAL
    if csa is not None:
        collateral = _collateral_held(valued, csa, initial_margin=initial_margin, trade_count=len(by_trade))
    result = _report(by_trade, valued, collateral)
    return result.model_copy(update={"as_of": as_of, "warnings": list(dict.fromkeys(warnings))})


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
