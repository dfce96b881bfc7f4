"""FX forwards, FX options and cross-currency swaps."""

from app.quant.dates.schedules import payment_convention
from app.quant.products.builder import Builder, side
from app.quant.products.claims import Asset, ExchangeOption
from app.schemas.errors import InputError
from app.schemas.trades import CrossCurrencySwap, FxForward, FxOption


def resolve_fx_forward(trade: FxForward, builder: Builder) -> None:
    _check_two_currencies(trade.buy.currency, trade.sell.currency, f"{builder.at}/sell")
    day = builder.settlement_day(trade.maturity, "maturity", trade.buy.currency, trade.sell.currency)
    builder.pay(trade.buy.currency, day, trade.buy.amount, principal=True)
    builder.pay(trade.sell.currency, day, -trade.sell.amount, principal=True)


def resolve_fx_option(trade: FxOption, builder: Builder) -> None:
    _check_two_currencies(trade.call.currency, trade.put.currency, f"{builder.at}/put")
    if (expiry := builder.day(trade.expiry, "expiry")) > 0:
        receive, give = (Asset(money.currency, money.amount) for money in (trade.call, trade.put))
        builder.claims.append(
            ExchangeOption(trade=builder.trade, sign=side(trade.position), receive=receive, give=give, last_day=expiry)
        )


def resolve_cross_currency_swap(trade: CrossCurrencySwap, builder: Builder) -> None:
    """Both principals change hands on one day, or the whole of one would be exposed until the other is paid."""
    _check_two_currencies(trade.pay.currency, trade.receive.currency, f"{builder.at}/receive")
    trade = builder.on_joint_calendar(
        trade, (trade.pay.index, trade.pay.currency), (trade.receive.index, trade.receive.currency)
    )
    convention = payment_convention(trade.business_day_convention)
    for name, terms, sign in (("pay", trade.pay, -1), ("receive", trade.receive, 1)):
        leg = builder.coupon_leg(
            name, terms=trade, coupons=terms, currency=terms.currency, notional=sign * terms.notional
        )
        builder.legs.append(leg)
        calendar = builder.data.calendar(leg.kind.calendar, f"{builder.at}/calendar")
        for day, amount in ((leg.start, -leg.notional), (leg.end, leg.notional)):
            adjusted = int(calendar.adjust(day, convention))
            builder.pay(terms.currency, adjusted - builder.data.as_of, amount, principal=True)


def _check_two_currencies(first: str, second: str, at: str) -> None:
    if first == second:
        raise InputError(f"{at}/currency", f"both sides are in {first}")
