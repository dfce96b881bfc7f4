"""FX and equity options, from expiry to settlement. Days count from `as_of`."""

import math
from typing import NamedTuple, cast

import numpy as np

from app.quant.curves.market_view import MarketView
from app.quant.dates.days import to_date
from app.quant.products.builder import Builder, PaymentKind
from app.quant.products.claims import Asset, ExchangeOption, ShareDelivery
from app.schemas.errors import InputError

_LONGEST_LAG = 14  # days from expiry to settlement, in which the paths take the option at its intrinsic value


class OptionDays(NamedTuple):
    expiry: int
    settlement: int


def option_days(builder: Builder, expiry: str, settlement: str | None, *, fixing: str | None = None) -> OptionDays:
    """Return when an option is decided, which is by its fixing if it has one, and when it is settled."""
    expiry_day = builder.day(expiry, "expiry")
    decided = expiry_day if fixing is None else builder.day(fixing, "fixing_date")
    settled = max(expiry_day, decided) if settlement is None else builder.day(settlement, "settlement_date")
    if not 0 <= settled - decided <= _LONGEST_LAG:
        field = "fixing_date" if settlement is None else "settlement_date"
        raise InputError(
            f"{builder.at}/{field}", f"an option must settle within {_LONGEST_LAG} days after it is decided"
        )
    return OptionDays(decided, settled)


def write_exchange_option(
    builder: Builder, *, sign: float, receive: Asset, give: Asset, days: OptionDays, settled_in: str | None = None
) -> None:
    """Write an option or, if it has expired and is still to be settled, what exercise pays.

    Args:
        settled_in: the currency in which a non-deliverable option pays its net worth.
    """
    if days.expiry > 0:
        lag = days.settlement - days.expiry
        option = ExchangeOption(builder.trade, sign, receive, give=give, last_day=days.settlement, settlement_lag=lag)
        builder.claims.append(option)
        return
    if days.settlement <= 0:
        return
    currency = settled_in or give.currency
    market = cast(MarketView, builder.data)
    gain, is_by_spot = gain_at_expiry(receive, give, days.expiry, currency=currency, market=market, at=builder.at)
    if is_by_spot:
        message = "an option has expired and is not yet settled, and with no fixing is decided by today's spot"
        builder.warn(message, str(to_date(market.as_of + days.expiry)))
    if gain <= 0:
        return
    if settled_in is not None:
        builder.pay_as("settlement", settled_in, days.settlement, amount=sign * gain)
        return
    for asset, units in ((receive, sign * receive.units), (give, -sign * give.units)):
        if asset.equity is None:
            kind: PaymentKind = "settlement" if receive.equity or give.equity else "principal"
            builder.pay_as(kind, asset.currency, days.settlement, amount=units)
        else:
            builder.claims.append(
                ShareDelivery(builder.trade, Asset(asset.currency, units, asset.equity), days.settlement)
            )


def gain_at_expiry(
    receive: Asset, give: Asset, expiry: int, *, currency: str, market: MarketView, at: str
) -> tuple[float, bool]:
    """Return what exercise gained in a currency, by the market's fixings; and whether today's spot stood in for one."""
    day = np.array([market.as_of + expiry])
    gain = 0.0
    is_by_spot = False
    for asset, sign in ((receive, 1), (give, -1)):
        fixing = spot = 1.0
        if asset.equity is not None:
            fixing = market.fixings(asset.equity, day)[0]
            spot = market.source.equities[asset.equity].spot
        elif asset.currency != currency:
            fixing = market.fx_fixings(asset.currency, currency, day)[0]
            spot = market.fx_spot(asset.currency, at) / market.fx_spot(currency, at)
        is_by_spot |= math.isnan(fixing)
        gain += sign * asset.units * float(spot if math.isnan(fixing) else fixing)
    return gain, is_by_spot
