"""What are these trades worth today?"""

from collections import defaultdict
from collections.abc import Iterator
from datetime import date
from typing import Literal, NamedTuple

from app.analytics.context import NO_LIMITS, Context
from app.engine.resolve import build_market
from app.engine.todays_cost import PRICES, resolve_within
from app.quant.arrays import Floats, Ints
from app.quant.cashflows.coupons import Coupons
from app.quant.cashflows.flows import Flows
from app.quant.curves.market_view import MarketView
from app.quant.dates.days import to_date
from app.quant.products.catalogue import product_of
from app.quant.products.portfolio import Portfolio
from app.quant.valuation.today import flow_values, todays_model, trade_values
from app.schemas.errors import InputError
from app.schemas.prices import CashFlow, PriceRequest, PriceResult, TradePrice
from app.schemas.references import inline

_MOST_CASH_FLOWS = 200_000


class _Payment(NamedTuple):
    """What every listed cash flow has, coupon or not."""

    payment_date: date
    amount: float  # in its own currency, at today's forward rates
    discount_factor: float
    present_value: float  # in the base currency


class _ListedFlow(NamedTuple):
    trade: int  # position in the request
    flow: CashFlow


def price(request: PriceRequest, context: Context = NO_LIMITS) -> PriceResult:
    """Return each trade's risk-free value in the base currency, its par rate and, if asked for, its cash flows."""
    market = build_market(request.market)
    coupons: list[Coupons] = []  # filled as the trades are resolved, if cash flows are to be listed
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
    cash_flows = _cash_flows(portfolio, coupons, market) if request.cash_flows else None
    trades = [
        TradePrice(
            id=trade.id,
            npv=values[number],
            par_rate=product_of(trade).par_rate(value=values[number], annuity=annuities[number]),
            cash_flows=None if cash_flows is None else cash_flows[number],
        )
        for number, trade in enumerate(request.trades)
    ]
    return PriceResult(
        currency=market.base_currency,
        npv=values.sum(),
        trades=trades,
        calibration=model.calibration,
        warnings=market.warnings + model.warnings + portfolio.warnings(),
    )


def _cash_flows(portfolio: Portfolio, coupons: list[Coupons], market: MarketView) -> dict[int, list[CashFlow]]:
    """Return each trade's cash flows in order of date and leg; an empty list for a trade that has none."""
    if sum(len(flows.pay) for flows in portfolio.flows.values()) > _MOST_CASH_FLOWS:
        raise InputError("/cash_flows", f"would list more than {_MOST_CASH_FLOWS:,} flows: send fewer trades")
    by_trade = defaultdict(list)
    for group in coupons:
        for trade, flow in _list_coupons(group, market):
            by_trade[trade].append(flow)
    for currency, flows in portfolio.flows.items():
        for trade, flow in _list_single_payments(currency, flows, market):
            by_trade[trade].append(flow)
    for listed in by_trade.values():
        listed.sort(key=lambda flow: (flow.payment_date, flow.leg))
    return by_trade


def _list_coupons(coupons: Coupons, market: MarketView) -> Iterator[_ListedFlow]:
    kind = coupons.kind
    flows = coupons.flows
    amounts = market.amounts(flows)
    amount_per_rate = coupons.notional * coupons.accrual
    is_term_rate = kind.rate_index is not None and market.indices[kind.rate_index].kind == "term"
    for number, payment in enumerate(_payments(kind.currency, days=flows.pay, amounts=amounts, market=market)):
        flow = CashFlow(
            leg=kind.name,
            kind="fixed" if kind.rate_index is None else "floating",
            currency=kind.currency,
            payment_date=payment.payment_date,
            amount=payment.amount,
            discount_factor=payment.discount_factor,
            present_value=payment.present_value,
            accrual_start=to_date(coupons.periods.start[number]),
            accrual_end=to_date(coupons.periods.end[number]),
            fixing_date=to_date(coupons.fixing_day[number]) if is_term_rate else None,
            notional=coupons.notional[number],
            year_fraction=coupons.accrual[number],
            rate=payment.amount / amount_per_rate[number] if amount_per_rate[number] else None,
        )
        yield _ListedFlow(int(flows.trade[number]), flow)


def _list_single_payments(currency: str, flows: Flows, market: MarketView) -> Iterator[_ListedFlow]:
    """Yield the flows that are not coupons, such as exchanges of principal."""
    singles = flows.select(flows.period_start == flows.pay)  # a coupon's period starts before it is paid
    for number, payment in enumerate(_payments(currency, days=singles.pay, amounts=singles.known, market=market)):
        kind: Literal["principal", "fixed"] = "principal" if singles.principal[number] else "fixed"
        flow = CashFlow(
            leg=kind,
            kind=kind,
            currency=currency,
            payment_date=payment.payment_date,
            amount=payment.amount,
            discount_factor=payment.discount_factor,
            present_value=payment.present_value,
        )
        yield _ListedFlow(int(singles.trade[number]), flow)


def _payments(currency: str, *, days: Ints, amounts: Floats, market: MarketView) -> Iterator[_Payment]:
    """Date and discount some amounts of one currency. Days count from `as_of`."""
    discount_factors = market.discount(currency)(days)
    for day, amount, discount_factor in zip(days, amounts, discount_factors, strict=True):
        payment_date = to_date(market.as_of + day)
        present_value = amount * discount_factor * market.fx_spot(currency)
        yield _Payment(
            payment_date=payment_date, amount=amount, discount_factor=discount_factor, present_value=present_value
        )
