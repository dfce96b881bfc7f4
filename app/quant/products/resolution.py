"""From a list of trades to a portfolio: each product writes its trade, then all the legs become coupons at once.

A product may leave part of its work until all the trades are written: `builder.deferred[finish][builder.trade] = item`.
Then `finish(items, builder)` is called once, with those items by trade. It sets `builder.trade` before it writes.
"""

import re
from collections.abc import Sequence
from itertools import chain
from operator import attrgetter
from typing import Any

import numpy as np

from app.quant.cashflows.coupons import unpaid_coupons
from app.quant.cashflows.flows import Flows
from app.quant.cashflows.leg_terms import FullLeg, Leg
from app.quant.curves.market_view import MarketView
from app.quant.curves.reference_data import ReferenceData
from app.quant.dates.days import step_of
from app.quant.products.breaks import break_day, break_flows
from app.quant.products.builder import Builder, Payment
from app.quant.products.catalogue import product_of
from app.quant.products.consistency import check_fixed_rate
from app.quant.products.leg_flows import write_coupons, write_exchanges
from app.quant.products.listing import Listing, SinglePayments
from app.quant.products.missing_fixings import with_all_missing_fixings
from app.quant.products.portfolio import Portfolio, TradeNotes
from app.schemas.errors import FieldError, InputError
from app.schemas.index_names import in_markets_spelling
from app.schemas.trades import Trade
from app.schemas.unlikely_rates import as_percentage, unlikely_rates
from app.schemas.xva import Method

_MOST_PERIODS = 8_000_000  # about 1 GB of flows
_DAYS_PER_MONTH = 30.4


def resolve_trades(
    trades: Sequence[Trade],
    market: MarketView,
    at: str,
    *,
    listing: Listing | None = None,
    method: Method | None = None,
) -> Portfolio:
    """Resolve the trades at pointer `at`, or report all that is wrong with them.

    Args:
        listing: is filled with their coupons and payments, which say more than the flows made of them.
        method: says whether optional breaks are used; left out, they are not.
    """
    trades = in_markets_spelling(trades, market.source)
    with_optional = method is not None and method.optional_breaks == "exercised"

    def resolve(view: MarketView) -> Portfolio:
        builder = Builder(view)
        builder.listing = listing
        breaks = _write_trades(trades, builder, at, with_optional=with_optional)
        portfolio = _portfolio(trades, builder, breaks)
        _check_market_data(portfolio, view, builder.places)
        return portfolio

    try:
        return resolve(market)
    except InputError as error:
        errors, missing = with_all_missing_fixings(error.errors, market, resolve)
    if missing and not all(each.pointer.startswith(f"{market.root}/fixings/") for each in errors):
        errors.sort(key=lambda each: len(trades) if (number := _trade_number(each, at)) is None else number)
    refusal = InputError.of([_with_trade_id(each, trades, at) for each in errors])
    refusal.missing_fixings = missing or None
    raise refusal


def write_payments(trade: Trade, builder: Builder) -> None:
    for number, payment in enumerate(trade.payments):
        day = builder.day(payment.date, f"payments/{number}/date")
        builder.pay_as("fee", payment.currency, day, amount=payment.amount)


def _write_trades(trades: Sequence[Trade], builder: Builder, at: str, *, with_optional: bool) -> dict[int, int]:
    """Have each product write its trade, and return the day of each break that is to come."""
    errors_by_trade = {}
    breaks: dict[int, int] = {}
    for number, trade in enumerate(trades):
        builder.begin(f"{at}/{number}")
        for field, value in unlikely_rates(trade):
            builder.warn("a rate looks like a percentage", as_percentage(field, value))
        product = product_of(trade)
        try:
            if trade.break_date is not None or with_optional:
                day = break_day(trade, builder, with_optional=with_optional)
                if day is not None and day <= 0:
                    builder.warn(
                        "the break date has passed, so the trade has ended", trade.break_date or "", even_if_ended=True
                    )
                    continue
                breaks |= {} if day is None else {number: day}
            product.resolve(builder)
            if trade.payments:
                write_payments(trade, builder)
        except InputError as error:
            errors_by_trade[number] = error.errors
        else:
            check_fixed_rate(product, builder)
    errors_by_trade |= _finish_deferred(builder)
    errors = repeated_ids(trades, at) + [each for _, own in sorted(errors_by_trade.items()) for each in own]
    if errors:
        raise InputError.of(errors)
    if sum(_flows_to_come(leg, builder.data) for leg in builder.legs) > _MOST_PERIODS:
        raise InputError(at, f"the trades have more than {_MOST_PERIODS:,} coupons to come")
    return breaks


def _portfolio(trades: Sequence[Trade], builder: Builder, breaks: dict[int, int]) -> Portfolio:
    """Turn all the legs into coupons, and join each currency's flows into one table."""
    legs = builder.legs
    for coupons in unpaid_coupons(legs, builder.data, builder.places):
        write_coupons(coupons, builder)
    write_exchanges(legs, builder)
    settling = _only_settling(builder)
    for currency, payments in builder.payments.items():
        builder.flows[currency].append(_payment_flows(currency, payments, builder.listing))
    flows = {currency: Flows.join(builder.flows.pop(currency)) for currency in sorted(builder.flows)}

    claims = builder.claims
    if breaks:
        flows, claims = break_flows(flows, claims, breaks, trades=len(trades))
    return Portfolio(
        trades=trades,
        flows=flows,
        claims=tuple(sorted(claims, key=attrgetter("trade"))),
        notes=TradeNotes(
            builder.lives,
            breaks=breaks,
            settling=settling,
            delivered_sides=builder.delivered_sides,
            zero_coupon_years=builder.zero_coupon_years,
        ),
        remarks=tuple(builder.remarks),
    )


def _only_settling(builder: Builder) -> dict[int, bool]:
    """Return the trades that have nothing left but fees, and the settlement of what has been decided."""
    payments = [each for own in builder.payments.values() for each in own]
    trades = {each.trade for each in payments if each.kind in ("fee", "settlement")}
    if trades:
        trades -= {each.trade for each in payments if each.kind not in ("fee", "settlement")}
        trades -= {claim.trade for claim in builder.claims}
        has_flows = np.zeros(len(builder.places), dtype=bool)
        for flows in chain.from_iterable(builder.flows.values()):
            has_flows[flows.trade] = True
        trades = {trade for trade in trades if not has_flows[trade]}
    return dict.fromkeys(trades, True)


def _payment_flows(currency: str, payments: list[Payment], listing: Listing | None) -> Flows:
    trades, days, amounts, kinds = zip(*payments, strict=True)
    flows = Flows.payments(trades, pay=days, amount=amounts, principal=[kind == "principal" for kind in kinds])
    if listing is not None:
        listing.payments += [
            SinglePayments(kind, currency, flows.select(np.array(kinds) == kind)) for kind in set(kinds)
        ]
    return flows


def _finish_deferred(builder: Builder) -> dict[int, list[FieldError]]:
    """Do the work that products left until now, and return the errors of each trade that it refuses."""
    errors: dict[int, list[FieldError]] = {}
    for finish, items in builder.deferred.items():
        try:
            finish(items, builder)
        except InputError:
            # That names one trade at fault. Taken one at a time, each gives its own errors.
            alone = {}
            for number, item in items.items():
                try:
                    finish({number: item}, builder)
                except InputError as error:
                    alone[number] = error.errors
            if not alone:
                raise
            errors |= alone
    builder.remarks.sort(key=attrgetter("trade"))
    return errors


def _flows_to_come(leg: Leg, data: ReferenceData) -> float:
    """Return about how many flows a leg will make. A compounded coupon has two more for each of its fixings."""
    days_left = max(leg.end - max(leg.start, data.as_of), 0)
    if isinstance(leg, FullLeg):
        resets = leg.rules.reset_frequency
        periods = len(leg.calculation_dates or leg.dates) + (days_left / step_of(resets).about_days if resets else 0)
        return 3 * periods + leg.rules.is_averaged * days_left / _DAYS_PER_MONTH
    periods = days_left / _DAYS_PER_MONTH / leg.months
    if leg.kind.rate_index is not None and leg.kind.resets == "compounded":
        return periods + 2 * days_left / step_of(data.index_tenor(leg.kind.rate_index) or "1M").about_days
    return periods


def _with_trade_id(error: FieldError, trades: Sequence[Trade], at: str) -> FieldError:
    """Name the trade that an error is about. A stored trade's position is in no request that the caller wrote."""
    if (number := _trade_number(error, at)) is None:
        return error
    return FieldError(pointer=error.pointer, message=f"{error.message} (trade '{trades[number].id}')")


def _trade_number(error: FieldError, at: str) -> int | None:
    place = re.search(re.escape(at) + "/([0-9]+)", f"{error.pointer} {error.message}")
    return None if place is None else int(place[1])


def repeated_ids(trades: Sequence[Any], at: str) -> list[FieldError]:
    first: dict[str, int] = {}
    return [
        FieldError(pointer=f"{at}/{number}/id", message=f"'{trade.id}' is also the id of trade {first[trade.id]}")
        for number, trade in enumerate(trades)
        if first.setdefault(trade.id, number) != number
    ]


def _check_market_data(portfolio: Portfolio, market: MarketView, places: list[str]) -> None:
    """Refuse the first trade that needs a curve or an FX rate that the market lacks."""
    users = [(currency, int(flows.trade.min())) for currency, flows in portfolio.flows.items()]
    users += [(asset.currency, claim.trade) for claim in portfolio.claims for asset in claim.assets]
    for flows in portfolio.flow_tables:
        for number, name in enumerate(flows.indices):
            if name not in market.source.curves:
                trade = int(flows.trade[flows.index == number].min())
                field = "/index" if hasattr(portfolio.trades[trade], "index") else ""
                market.curve(name, places[trade] + field)
    first_users: dict[str, int] = {}
    for currency, trade in users:
        first_users.setdefault(currency, trade)
    for currency, trade in first_users.items():
        market.discount(currency, places[trade])
        market.fx_spot(currency, places[trade])
