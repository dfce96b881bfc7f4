"""Equity options, forwards and swaps."""

import math

import numpy as np

from app.quant.arrays import DAYS_PER_YEAR
from app.quant.dates.days import months_in, to_date
from app.quant.dates.schedules import payment_convention, periods
from app.quant.products.builder import Builder, side
from app.quant.products.claims import Asset, ExchangeOption, ShareDelivery
from app.schemas.errors import InputError, pointer
from app.schemas.trades import EquityForward, EquityOption, EquitySwap


def resolve_equity_option(trade: EquityOption, builder: Builder) -> None:
    currency = builder.data.equity(trade.underlying, f"{builder.at}/underlying").currency
    if (expiry := builder.day(trade.expiry, "expiry")) > 0:
        shares = Asset(currency, trade.quantity, trade.underlying)
        cash = Asset(currency, trade.quantity * trade.strike)
        receive, give = (shares, cash) if trade.option_type == "call" else (cash, shares)
        builder.claims.append(
            ExchangeOption(trade=builder.trade, sign=side(trade.position), receive=receive, give=give, last_day=expiry)
        )


def resolve_equity_forward(trade: EquityForward, builder: Builder) -> None:
    currency = builder.data.equity(trade.underlying, f"{builder.at}/underlying").currency
    if (day := builder.settlement_day(trade.maturity, "maturity", currency)) > 0:
        quantity = side(trade.position) * trade.quantity
        builder.claims.append(ShareDelivery(builder.trade, Asset(currency, quantity, trade.underlying), day))
        builder.pay(currency, day, -quantity * trade.strike, principal=False)


def resolve_equity_swap(trade: EquitySwap, builder: Builder) -> None:
    """Each period pays notional x (end price / start price - 1) at its end, dividends reinvested if total return."""
    data = builder.data
    name = trade.underlying
    equity = data.equity(name, f"{builder.at}/underlying")
    notional = side(trade.position) * trade.notional
    funding = builder.coupon_leg(
        "funding", terms=trade, coupons=trade.funding, currency=equity.currency, notional=-notional
    )
    builder.legs.append(funding)
    schedule = periods(
        start=np.array([funding.start]),
        end=np.array([funding.end]),
        months=np.array([months_in(trade.frequency)]),
        calendar=data.calendar(funding.kind.calendar, f"{builder.at}/calendar"),
        convention=payment_convention(trade.business_day_convention),
        stub=trade.stub,
        end_of_month=trade.end_of_month,
    )
    reinvested = equity.dividend_yield if trade.return_type == "total" else 0.0
    days = np.stack([schedule.start, schedule.end, schedule.unadjusted_start], axis=1) - data.as_of
    for start, end, unadjusted_start in days.tolist():
        if end <= 0:
            continue
        builder.pay(equity.currency, end, -notional, principal=False)
        units = notional * math.exp(reinvested * (end - start) / DAYS_PER_YEAR)
        if start > 0:
            builder.claims.append(
                ShareDelivery(
                    trade=builder.trade, asset=Asset(equity.currency, units, name), last_day=end, reset_day=start
                )
            )
            continue
        named = unadjusted_start if trade.business_day_convention == "unadjusted" else start
        price = _reset_price(name, [start, named], builder)
        shares = Asset(equity.currency, units / price, name)
        builder.claims.append(ShareDelivery(builder.trade, shares, end, reset_price=price))


def _reset_price(name: str, days: list[int], builder: Builder) -> float:
    """Return the first price that the market has on these days, which name one reset. Today's may be the spot."""
    data = builder.data
    for price in data.fixings(name, data.as_of + np.array(days)).tolist():
        if not math.isnan(price):
            return float(price)
    if days[0] == 0:
        return data.source.equities[name].spot
    day = to_date(data.as_of + days[0])
    raise InputError(
        data.root + pointer("fixings", name, day), f"the price of {name} on {day} is missing; {builder.at} needs it"
    )
