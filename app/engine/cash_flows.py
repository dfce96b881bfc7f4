"""The cash flows that trades have to come, at today's forward rates."""

from collections import defaultdict
from collections.abc import Iterator
from datetime import date
from typing import Any, NamedTuple, cast

import numpy as np

from app.quant.arrays import Floats, Ints, total_by
from app.quant.cashflows.coupon_table import Coupons
from app.quant.curves.market_view import MarketView
from app.quant.dates.days import to_date
from app.quant.products.listing import Listing, SinglePayments
from app.quant.valuation.linked.terms import forward_fx
from app.schemas.errors import InputError
from app.schemas.prices import CashFlow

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


def list_cash_flows(listing: Listing, market: MarketView) -> dict[int, list[CashFlow]]:
    """Return each trade's cash flows in order of date and leg; an empty list for a trade that has none."""
    count = sum(len(each.flows.pay) for each in listing.coupons) + sum(len(each.flows.pay) for each in listing.payments)
    if count > _MOST_CASH_FLOWS:
        raise InputError("/cash_flows", f"would list more than {_MOST_CASH_FLOWS:,} flows: send fewer trades")
    by_trade = defaultdict(list)
    for coupons in listing.coupons:
        for trade, flow in _list_coupons(coupons, market):
            by_trade[trade].append(flow)
    for payments in sorted(listing.payments, key=lambda each: each.currency):
        for trade, flow in _list_single_payments(payments, market):
            by_trade[trade].append(flow)
    for listed in by_trade.values():
        listed.sort(key=lambda flow: (flow.payment_date, flow.leg))
    return by_trade


def _list_coupons(coupons: Coupons, market: MarketView) -> Iterator[_ListedFlow]:
    kind = coupons.kind
    flows = coupons.flows
    amounts = market.amounts(flows)
    if coupons.more is not None and coupons.more_of is not None:
        amounts += total_by(coupons.more_of, market.amounts(coupons.more), len(amounts))
    fx_rates = forward_fx(None if coupons.fx is None else coupons.fx.as_link(market.as_of), kind.currency, market)
    notionals = coupons.notional * fx_rates
    amount_per_rate = notionals * coupons.accrual
    is_term_rate = kind.rate_index is not None and market.indices[kind.rate_index].kind == "term"
    payments = _payments(kind.currency, days=flows.pay, amounts=amounts * fx_rates, market=market)
    for number, payment in enumerate(payments):
        flow = CashFlow(
            leg=kind.name,
            kind="fixed" if kind.rate_index is None else "floating",
            currency=kind.currency,
            **payment._asdict(),
            accrual_start=to_date(coupons.periods.start[number]),
            accrual_end=to_date(coupons.periods.end[number]),
            fixing_date=to_date(coupons.fixing_day[number]) if is_term_rate else None,
            notional=notionals[number],
            year_fraction=coupons.accrual[number],
            rate=payment.amount / amount_per_rate[number] if amount_per_rate[number] else None,
        )
        yield _ListedFlow(int(flows.trade[number]), flow)


def _list_single_payments(payments: SinglePayments, market: MarketView) -> Iterator[_ListedFlow]:
    """Yield the flows that are not coupons, such as exchanges of principal."""
    kind, currency, flows, fx = payments
    if not len(flows.pay):
        return
    amounts = np.asarray(flows.known * forward_fx(fx, currency, market))
    for number, payment in enumerate(_payments(currency, days=flows.pay, amounts=amounts, market=market)):
        flow = CashFlow(leg=kind, kind=cast(Any, kind), currency=currency, **payment._asdict())
        yield _ListedFlow(int(flows.trade[number]), flow)


def _payments(currency: str, *, days: Ints, amounts: Floats, market: MarketView) -> Iterator[_Payment]:
    """Date and discount some amounts of one currency. Days count from `as_of`."""
    discount_factors = market.discount(currency)(days)
    for day, amount, discount_factor in zip(days, amounts, discount_factors, strict=True):
        payment_date = to_date(market.as_of + day)
        present_value = amount * discount_factor * market.fx_spot(currency)
        yield _Payment(
            payment_date=payment_date, amount=amount, discount_factor=discount_factor, present_value=present_value
        )
