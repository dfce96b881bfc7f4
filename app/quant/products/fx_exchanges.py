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
from app.quant.products.exchange_options import OptionDays, gain_at_expiry, option_days, write_exchange_option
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
    receive, give = (
        Asset(each.currency, each.amount * _late_payment_factor(each.currency, terms, days, builder=builder))
        for each in (terms.call, terms.put)
    )
    write_exchange_option(
        builder, sign=side(terms.position), receive=receive, give=give, days=days, settled_in=terms.settlement_currency
    )


def delivery_positions(
    terms: FxOptionTerms, resolved: ResolvedTrade, market: MarketView
) -> Iterator[SupervisoryPosition]:
    """Yield the position of an option that has been exercised, and whose two amounts are still to be delivered."""
    expiry, day = (
        read_day(each, market.as_of, "") - market.as_of
        for each in (terms.expiry, terms.settlement_date or terms.expiry)
    )
    if terms.settlement_currency is None and expiry <= 0 < day:
        call, put = (Asset(each.currency, each.amount) for each in (terms.call, terms.put))
        if gain_at_expiry(call, put, expiry, currency=put.currency, market=market, at="")[0] > 0:
            position = fx_position(resolved, receive=terms.call, give=terms.put, market=market)
            yield position._replace(direction=side(terms.position) * position.direction, end=day, maturity=day)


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


def _late_payment_factor(currency: str, terms: FxOptionTerms, days: OptionDays, *, builder: Builder) -> float:
    """Return the units, delivered on the payment day, that are worth what a non-deliverable option pays for one.

    Its fixing is a rate for its own spot date. From then to a later payment, the carry is that of today's curves.
    """
    market = builder.data
    settled_in = terms.settlement_currency
    if settled_in in (None, currency) or days.expiry <= 0 or not isinstance(market, MarketView):
        return 1.0
    calendar = _calendar(builder, terms.call.currency, terms.put.currency)
    value_day = int(calendar.advance(market.as_of + days.expiry, _SPOT_LAG)) - market.as_of
    if value_day >= days.settlement:
        return 1.0
    own, paid = (market.discount(each, builder.at) for each in (currency, settled_in or currency))
    return float(own(value_day) / own(days.settlement) * paid(days.settlement) / paid(value_day))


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
