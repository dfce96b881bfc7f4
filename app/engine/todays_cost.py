"""What today's prices and margin cost to compute, in the unit of the limits: values on paths, 10**8 to a second.

The weights are fitted to timings of each product. Options dominate, and a Bermudan swaption most of all.
"""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

from app.engine.limits import check_cost
from app.quant.cashflows.coupons import Coupons
from app.quant.curves.market_view import MarketView
from app.quant.products.catalogue import product_of
from app.quant.products.portfolio import Portfolio
from app.quant.products.resolution import resolve_trades
from app.schemas.margin import CrifRow
from app.schemas.trades import Trade

_FEWER_TRADES = "send fewer trades, and above all fewer swaptions and exercise dates"
_TRADE = 3e3
_FLOW = 20
_EXERCISE_DATE = 1.3e5  # one step of a swaption's backward induction
_CLOSED_FORM = 5e4
_OVERNIGHT_CAPLET = 1.3e4
_CRIF_ROW = 1e3
_CRIF_PAIR = 200  # of factors that are correlated with each other


@dataclass(frozen=True)
class Question:
    """How much more than a price a question costs."""

    valuations: float
    per_flow_and_exercise: float = 0.0  # SIMM rolls back each of a swaption's flows from each exercise date
    per_caplet: float = 0.0  # SA-CCR takes each caplet as a trade


PRICES = Question(valuations=1)
SIMM = Question(valuations=3.5, per_flow_and_exercise=5e3)
SA_CCR = Question(valuations=2, per_caplet=1e4)
SA_CCR_AND_SIMM = Question(valuations=4.5, per_flow_and_exercise=5e3, per_caplet=1e4)


def resolve_within(
    limit: float,
    question: Question,
    trades: Sequence[Trade],
    market: MarketView,
    at: str,
    coupons: list[Coupons] | None = None,
) -> Portfolio:
    """Resolve trades as `resolve` does, and refuse them if the question would cost more than the limit."""
    check_cost(_least_cost(trades, question), limit, at=at, remedy=_FEWER_TRADES)
    portfolio = resolve_trades(trades, market=market, at=at, coupons=coupons)
    check_cost(_cost(portfolio, question), limit, at=at, remedy=_FEWER_TRADES)
    return portfolio


def _least_cost(trades: Sequence[Trade], question: Question) -> float:
    """Return the part of the cost that is known before the trades are resolved, which itself takes time."""
    swaptions = sum(product_of(trade).needs_backward_induction for trade in trades)  # each has a date to come
    return question.valuations * (_TRADE * len(trades) + _EXERCISE_DATE * swaptions)


def _cost(portfolio: Portfolio, question: Question) -> float:
    valuation = _TRADE * len(portfolio.trades) + _FLOW * sum(len(flows.pay) for flows in portfolio.flows.values())
    besides = 0.0
    for claim in portfolio.claims:
        work = claim.workload
        valuation += _EXERCISE_DATE * work.exercise_dates
        valuation += _CLOSED_FORM * work.closed_forms + _OVERNIGHT_CAPLET * work.overnight_caplets
        besides += question.per_flow_and_exercise * work.exercise_dates * work.underlying_flows
        besides += question.per_caplet * work.caplets
    return question.valuations * valuation + besides


def check_crif_cost(rows: Sequence[CrifRow], limit: float) -> None:
    """Each qualifier is correlated with every other of its risk type: for equities, with those of its bucket."""
    factors = {
        (row.ProductClass, row.RiskType, row.Bucket if "equity" in row.RiskType.lower() else "", row.Qualifier)
        for row in rows
    }
    sizes = Counter(factor[:-1] for factor in factors)
    cost = _CRIF_ROW * len(rows) + _CRIF_PAIR * sum(size**2 for size in sizes.values())
    check_cost(cost, limit, at="/crif", remedy="send fewer rows, or fewer qualifiers in a bucket")
