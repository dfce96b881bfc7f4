"""What today's prices and margin cost to compute, in the unit of the limits: values on paths, 10**8 to a second.

The weights are fitted to timings of each product. Options dominate, and a Bermudan swaption most of all.
"""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from app.engine.limits import check_cost
from app.quant.curves.market_view import MarketView
from app.quant.margin.crif.rows import CheckedRow, SensitivityRow
from app.quant.products.catalogue import product_of
from app.quant.products.listing import Listing
from app.quant.products.portfolio import Portfolio
from app.quant.products.resolution import resolve_trades
from app.schemas.trades import Trade

_FEWER_TRADES = "send fewer trades, and above all fewer swaptions and exercise dates"
# What one of each costs.
_TRADE = 3e3
_FLOW = 20
_EXERCISE_DATE = 1.3e5  # one step of a swaption's backward induction
_CLOSED_FORM = 5e4
_OVERNIGHT_CAPLET = 1.3e4
_CRIF_ROW = 1e3
_CRIF_CALCULATION = 2e4  # of one portfolio under one regulation
_CRIF_PAIR = 200  # of factors that are correlated with each other


@dataclass(frozen=True)
class CostWeights:
    """What one kind of question costs, in terms of a portfolio's size."""

    valuations: float  # how many times the work of pricing the portfolio
    per_flow_and_exercise: float = 0.0  # SIMM rolls back each of a swaption's flows from each exercise date
    per_caplet: float = 0.0  # SA-CCR takes each caplet as a trade


PRICES = CostWeights(valuations=1)
SIMM = CostWeights(valuations=3.5, per_flow_and_exercise=5e3)
SA_CCR = CostWeights(valuations=2, per_caplet=1e4)
SA_CCR_AND_SIMM = CostWeights(valuations=4.5, per_flow_and_exercise=5e3, per_caplet=1e4)


def resolve_within(
    limit: float,
    question: CostWeights,
    trades: Sequence[Trade],
    market: MarketView,
    at: str,
    listing: Listing | None = None,
) -> Portfolio:
    """Return the portfolio that `resolve_trades` gives, or refuse it if the question would cost more than the limit.

    Args:
        at: the JSON pointer of the trades, for errors.
        listing: receives the trades' coupons and payments, if the caller reports them.
    """
    check_cost(_least_cost(trades, question), limit, at=at, remedy=_FEWER_TRADES)
    portfolio = resolve_trades(trades, market=market, at=at, listing=listing)
    check_cost(_cost(portfolio, question), limit, at=at, remedy=_FEWER_TRADES)
    return portfolio


def _least_cost(trades: Sequence[Trade], question: CostWeights) -> float:
    """Return the part of the cost that is known before the trades are resolved, which itself takes time."""
    swaptions = sum(product_of(trade).needs_backward_induction for trade in trades)  # each has a date to come
    return question.valuations * (_TRADE * len(trades) + _EXERCISE_DATE * swaptions)


def _cost(portfolio: Portfolio, question: CostWeights) -> float:
    flow_count = sum(len(flows.pay) for flows in portfolio.flows.values())
    valuation = _TRADE * len(portfolio.trades) + _FLOW * flow_count
    beyond_valuations = 0.0
    for claim in portfolio.claims:
        work = claim.workload
        valuation += _FLOW * work.linked_flows + _EXERCISE_DATE * work.exercise_dates
        valuation += _CLOSED_FORM * work.closed_forms + _OVERNIGHT_CAPLET * work.overnight_caplets
        beyond_valuations += question.per_flow_and_exercise * work.exercise_dates * work.underlying_flows
        beyond_valuations += question.per_caplet * work.caplets
    return question.valuations * valuation + beyond_valuations


class _CorrelatedGroup(NamedTuple):
    """CRIF rows whose qualifiers are all correlated with each other."""

    product_class: str
    risk_type: str
    bucket: str  # empty for rates and FX


def check_crif_cost(rows: int, limit: float) -> None:
    """Refuse so many CRIF rows that checking them would cost more than the limit."""
    check_cost(_CRIF_ROW * rows, limit, at="/crif", remedy="send fewer rows")


def check_calculations_cost(calculations: Iterable[Sequence[CheckedRow]], limit: float) -> None:
    """Refuse calculations, each given by its rows, that would together cost more than the limit.

    Outside credit, the cost grows with the square of a group's qualifiers.
    """
    cost = 0.0
    for rows in calculations:
        qualifiers: dict[_CorrelatedGroup, set[str]] = defaultdict(set)
        for factor in {row.factor for row in rows if isinstance(row, SensitivityRow)}:
            if not factor.risk_type.startswith("Risk_Credit"):
                qualifiers[_CorrelatedGroup(factor.product_class, factor.risk_type, factor.bucket)].add(
                    factor.qualifier
                )
        pairs = sum(len(in_group) ** 2 for in_group in qualifiers.values())
        cost += _CRIF_CALCULATION + _CRIF_ROW * len(rows) + _CRIF_PAIR * pairs
        check_cost(cost, limit, at="/crif", remedy="send fewer rows or portfolios, or fewer qualifiers in a bucket")
