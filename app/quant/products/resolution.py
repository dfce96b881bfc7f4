"""From a list of trades to a portfolio: each product writes its trade, then all the legs become coupons at once.

A product may leave part of its work until all the trades are written: `builder.deferred[finish][builder.trade] = item`.
Then `finish(items, builder)` is called once, with those items by trade. It sets `builder.trade` before it writes.
"""

import re
from collections import defaultdict
from collections.abc import Sequence
from operator import attrgetter
from typing import Any

from app.quant.cashflows.coupons import Coupons, unpaid_coupons
from app.quant.cashflows.flows import Flows
from app.quant.cashflows.legs import Leg
from app.quant.curves.market_view import MarketView
from app.quant.products.builder import Builder
from app.quant.products.catalogue import product_of
from app.quant.products.consistency import check_fixed_rate
from app.quant.products.portfolio import Portfolio
from app.quant.products.remarks import late_notional_steps
from app.schemas.errors import MOST_ERRORS, FieldError, InputError
from app.schemas.index_names import in_markets_spelling
from app.schemas.trades import Trade
from app.schemas.unlikely_rates import as_percentage, unlikely_rates

_MOST_PERIODS = 8_000_000  # about 1 GB of flows
_DAYS_PER_MONTH = 30.4


def resolve_trades(
    trades: Sequence[Trade], market: MarketView, at: str, *, coupons: list[Coupons] | None = None
) -> Portfolio:
    """Resolve the trades at pointer `at`, or report all that is wrong with them.

    The coupons, which say more than the flows made of them, are appended to `coupons` if that is given.
    """
    trades = in_markets_spelling(trades, market.source)
    try:
        return _resolve(trades, market=market, at=at, coupons=coupons)
    except InputError as error:
        raise InputError.of([_with_trade_id(each, trades, at) for each in error.errors]) from None


def _resolve(trades: Sequence[Trade], market: MarketView, at: str, coupons: list[Coupons] | None) -> Portfolio:
    builder = Builder(market)
    errors_by_trade = {}
    for number, trade in enumerate(trades):
        builder.begin(f"{at}/{number}")
        for field, value in unlikely_rates(trade):
            builder.warn("a rate looks like a percentage", as_percentage(field, value))
        product = product_of(trade)
        try:
            product.resolve(builder)
        except InputError as error:
            errors_by_trade[number] = error.errors
        else:
            check_fixed_rate(product, builder)
    errors_by_trade |= _finish_deferred(builder)
    errors = repeated_ids(trades, at) + [each for _, own in sorted(errors_by_trade.items()) for each in own]
    if errors:
        raise InputError.of(errors[:MOST_ERRORS])
    if sum(_flows_to_come(leg, market) for leg in builder.legs) > _MOST_PERIODS:
        raise InputError(at, f"the trades have more than {_MOST_PERIODS:,} coupons to come")

    flows = _linear_flows(builder, coupons)
    portfolio = Portfolio(
        trades=trades, flows=flows, claims=tuple(builder.claims), lives=builder.lives, remarks=tuple(builder.remarks)
    )
    _check_market_data(portfolio, market, builder.places)
    return portfolio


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
    builder.claims.sort(key=attrgetter("trade"))
    builder.remarks.sort(key=attrgetter("trade"))
    return errors


def _linear_flows(builder: Builder, coupons: list[Coupons] | None) -> dict[str, Flows]:
    """Return one table for each currency, of the legs' unpaid coupons and the single payments."""
    parts = defaultdict(list)
    for group in unpaid_coupons(builder.legs, builder.data, builder.places):
        if len(group.flows.pay):
            parts[group.kind.currency].append(group.all_flows)
            builder.remarks += late_notional_steps(group)
            if coupons is not None:
                coupons.append(group)
    for currency, payments in builder.payments.items():
        trades, days, amounts, is_principal = zip(*payments, strict=True)
        parts[currency].append(Flows.payments(trades, pay=days, amount=amounts, principal=is_principal))
    return {currency: Flows.join(parts.pop(currency)) for currency in sorted(parts)}


def _flows_to_come(leg: Leg, market: MarketView) -> float:
    """Return about how many flows a leg will make. A compounded coupon has two more for each of its fixings."""
    months_left = (leg.end - max(leg.start, market.as_of)) / _DAYS_PER_MONTH
    if leg.kind.rate_index is not None and leg.kind.resets == "compounded":
        return months_left / leg.months + 2 * months_left / (market.index_months(leg.kind.rate_index) or 1)
    return months_left / leg.months


def _with_trade_id(error: FieldError, trades: Sequence[Trade], at: str) -> FieldError:
    """Name the trade that an error is about. A stored trade's position is in no request that the caller wrote."""
    place = re.search(re.escape(at) + "/([0-9]+)", f"{error.pointer} {error.message}")
    if place is None:
        return error
    return FieldError(pointer=error.pointer, message=f"{error.message} (trade '{trades[int(place[1])].id}')")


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
