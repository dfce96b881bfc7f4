"""The exchanges and options that FX trades are made of, delivered or not. Days count from `as_of`."""

import math
from collections.abc import Iterator

import numpy as np

from app.quant.cashflows.flows import Flows
from app.quant.cashflows.full.fx_notionals import fx_rates_on
from app.quant.cashflows.links import FxLink
from app.quant.curves.market_view import MarketView
from app.quant.dates.calendars import Calendar, joint_name
from app.quant.dates.days import read_day
from app.quant.products.booking import BookingFault, tenor_faults
from app.quant.products.builder import Builder, side
from app.quant.products.claims import Asset, LinkedFlows
from app.quant.products.exchange_options import option_days, write_exchange_option
from app.quant.products.listing import SinglePayments
from app.quant.products.supervisory import ResolvedTrade, SupervisoryPosition, fx_position
from app.schemas.errors import InputError
from app.schemas.trades import FxExchange, FxOptionTerms

_SPOT_LAG = 2  # business days from an FX fixing to the exchange that it is a rate for


def write_delivery(terms: FxExchange, builder: Builder) -> None:
    """Write the two amounts, as if both were delivered."""
    day = _payment_day(terms, builder)
    builder.pay(terms.buy.currency, day, terms.buy.amount, principal=True)
    builder.pay(terms.sell.currency, day, -terms.sell.amount, principal=True)


def write_exchange(terms: FxExchange, builder: Builder) -> None:
    """Write a forward. A non-deliverable one that is paid on its fixing's spot date is worth as much as any other."""
    settled_in = terms.settlement_currency
    if settled_in is None:
        write_delivery(terms, builder)
        return
    day = _payment_day(terms, builder)
    today = builder.data.as_of
    calendar = _calendar(builder, terms.buy.currency, terms.sell.currency)
    fixing = int(calendar.advance(today + day, -_SPOT_LAG)) - today
    if terms.fixing_date is not None:
        fixing = builder.day(terms.fixing_date, "fixing_date")
    if fixing > day:
        raise InputError(f"{builder.at}/fixing_date", "is after maturity")
    if day <= 0:
        return

    amounts = {terms.buy.currency: terms.buy.amount, terms.sell.currency: -terms.sell.amount}
    rates = {currency: _fixing(currency, settled_in, fixing, builder=builder) for currency in amounts}
    if not any(map(math.isnan, rates.values())):
        builder.pay_as("settlement", settled_in, day, amount=sum(rates[each] * amounts[each] for each in amounts))
        return
    value_day = int(calendar.advance(today + fixing, _SPOT_LAG)) - today
    for currency, amount in amounts.items():
        if currency == settled_in or value_day >= day:
            builder.pay(currency, day, amount, principal=True)
            continue
        flows = Flows.payments(builder.trade, pay=[day], amount=amount, principal=True)
        link = FxLink(currency, fixing=np.array([fixing]), value_day=np.array([value_day]))
        builder.claims.append(LinkedFlows(builder.trade, settled_in, flows, fx=link))
        if builder.listing is not None:
            builder.listing.payments.append(SinglePayments("principal", settled_in, flows, fx=link))


def write_option(terms: FxOptionTerms, builder: Builder) -> None:
    """Write an option. A non-deliverable one is decided by its fixing."""
    builder.check_two_currencies(terms.call.currency, terms.put.currency, "put")
    days = option_days(builder, terms.expiry, terms.settlement_date, fixing=terms.fixing_date)
    write_exchange_option(
        builder,
        sign=side(terms.position),
        receive=Asset(terms.call.currency, terms.call.amount),
        give=Asset(terms.put.currency, terms.put.amount),
        days=days,
        settled_in=terms.settlement_currency,
    )


def exchange_positions(terms: FxExchange, resolved: ResolvedTrade, market: MarketView) -> Iterator[SupervisoryPosition]:
    """Yield the position of an exchange that is still to come, among others of its trade."""
    end = read_day(terms.maturity, market.as_of, "") - market.as_of
    currencies = [terms.settlement_currency] if terms.settlement_currency else [terms.buy.currency, terms.sell.currency]
    calendar = market.calendar(joint_name(*map(market.settlement_calendar_name, currencies)), "")
    day = int(calendar.following(market.as_of + end)) - market.as_of
    if day > 0:
        position = fx_position(resolved, receive=terms.buy, give=terms.sell, market=market)
        yield position._replace(end=end, maturity=day)


def exchange_faults(terms: FxExchange) -> Iterator[BookingFault]:
    return tenor_faults({"maturity": terms.maturity, "fixing_date": terms.fixing_date})


def fx_option_faults(terms: FxOptionTerms) -> Iterator[BookingFault]:
    return tenor_faults({name: getattr(terms, name) for name in ("expiry", "settlement_date", "fixing_date")})


def _payment_day(terms: FxExchange, builder: Builder) -> int:
    builder.check_two_currencies(terms.buy.currency, terms.sell.currency, "sell")
    paid = (terms.settlement_currency,) if terms.settlement_currency else (terms.buy.currency, terms.sell.currency)
    return builder.settlement_day(terms.maturity, "maturity", currencies=paid)


def _calendar(builder: Builder, *currencies: str) -> Calendar:
    return builder.data.calendar(joint_name(*map(builder.data.settlement_calendar_name, currencies)), builder.at)


def _fixing(currency: str, settled_in: str, day: int, *, builder: Builder) -> float:
    """Return a currency's price in the one that is paid; NaN until it has fixed."""
    if currency == settled_in:
        return 1.0
    days = np.array([builder.data.as_of + day])
    return float(fx_rates_on(currency, settled_in, days, data=builder.data, place=lambda _: builder.at)[0])
