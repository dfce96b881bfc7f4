"""What are these trades worth today?"""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from app.analytics.context import NO_LIMITS, Context
from app.engine.todays_cost import PRICES, resolve_within
from app.quant.arrays import Floats
from app.quant.cashflows.coupons import Coupons
from app.quant.curves.market_view import MarketView
from app.quant.dates.days import to_date
from app.quant.products.catalogue import product_of
from app.quant.products.portfolio import Portfolio
from app.quant.valuation.today import flow_values, todays_model, trade_values
from app.schemas.errors import InputError
from app.schemas.prices import CashFlow, PriceRequest, PriceResult, TradePrice
from app.schemas.references import inline

_MOST_CASH_FLOWS = 200_000


def price(request: PriceRequest, context: Context = NO_LIMITS) -> PriceResult:
    market = MarketView(inline(request.market, "/market"))
    market.check()
    coupons: list[Coupons] = []
    portfolio = resolve_within(
        context.cost_limit,
        question=PRICES,
        trades=request.trades,
        market=market,
        at="/trades",
        coupons=coupons if request.cash_flows else None,
    )
    model = todays_model(portfolio, inline(request.model, "/model"), market)
    values = trade_values(portfolio, market, model.dynamics)
    annuities = flow_values(portfolio.annuity(), market)
    flows = _cash_flows(portfolio, coupons, market) if request.cash_flows else None
    trades = [
        TradePrice(
            id=trade.id,
            npv=values[i],
            par_rate=product_of(trade).par_rate(value=values[i], annuity=annuities[i]),
            cash_flows=None if flows is None else flows[i],
        )
        for i, trade in enumerate(request.trades)
    ]
    return PriceResult(
        currency=market.base_currency,
        npv=values.sum(),
        trades=trades,
        calibration=model.calibration,
        warnings=market.warnings + model.warnings + portfolio.warnings(),
    )


def _cash_flows(portfolio: Portfolio, coupons: list[Coupons], market: MarketView) -> dict[int, list[CashFlow]]:
    if sum(len(flows.pay) for flows in portfolio.flows.values()) > _MOST_CASH_FLOWS:
        raise InputError("/cash_flows", f"would list more than {_MOST_CASH_FLOWS:,} flows: send fewer trades")
    by_trade = defaultdict(list)
    for group in coupons:
        for trade, flow in _coupon_rows(group, market):
            by_trade[trade].append(flow)
    for currency, flows in portfolio.flows.items():
        single = flows.select(flows.period_start == flows.pay)  # a coupon's period starts before it is paid
        for i, row in enumerate(_payments(currency, days=single.pay, amounts=single.known, market=market)):
            kind = "principal" if single.principal[i] else "fixed"
            by_trade[int(single.trade[i])].append(CashFlow.model_validate(row | {"leg": kind, "kind": kind}))
    for rows in by_trade.values():
        rows.sort(key=lambda flow: (flow.payment_date, flow.leg))
    return by_trade


def _coupon_rows(group: Coupons, market: MarketView) -> Iterator[tuple[int, CashFlow]]:
    kind = group.kind
    flows = group.flows
    amounts = market.amounts(flows)
    weights = group.notional * group.accrual
    is_term = kind.rate_index is not None and market.indices[kind.rate_index].kind == "term"
    for i, row in enumerate(_payments(kind.currency, days=flows.pay, amounts=amounts, market=market)):
        period = {
            "leg": kind.name,
            "kind": "fixed" if kind.rate_index is None else "floating",
            "accrual_start": to_date(group.periods.start[i]),
            "accrual_end": to_date(group.periods.end[i]),
            "fixing_date": to_date(group.fixing_day[i]) if is_term else None,
            "notional": group.notional[i],
            "year_fraction": group.accrual[i],
            "rate": amounts[i] / weights[i] if weights[i] else None,
        }
        yield int(flows.trade[i]), CashFlow.model_validate(row | period)


def _payments(currency: str, days: np.ndarray, amounts: Floats, market: MarketView) -> Iterator[dict[str, object]]:
    for day, amount, factor in zip(days, amounts, market.discount(currency)(days), strict=True):
        yield {
            "currency": currency,
            "payment_date": to_date(market.as_of + day),
            "amount": amount,
            "discount_factor": factor,
            "present_value": amount * factor * market.fx_spot(currency),
        }
