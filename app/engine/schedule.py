"""A stored trade's whole life, from its terms and the calendars alone."""

from collections.abc import Iterator, Sequence
from typing import Any, cast

import numpy as np

from app.quant.arrays import Floats
from app.quant.cashflows.coupons import coupons_of
from app.quant.cashflows.full.accruals import accruals_of
from app.quant.cashflows.full.exchanges import unpaid_exchanges
from app.quant.cashflows.full.fx_notionals import notionals_with_fx
from app.quant.cashflows.full.periods import calculation_periods, stepped
from app.quant.cashflows.full.rates import fixing_days
from app.quant.cashflows.leg_terms import FullLeg, Leg, Periods
from app.quant.cashflows.legs import periods_of
from app.quant.dates.days import to_date
from app.quant.products.builder import Builder
from app.quant.products.full_legs import in_full
from app.quant.products.remarks import as_warnings
from app.quant.products.whole_life import write_whole_life
from app.schemas.market import Market
from app.schemas.schedule import ScheduledFlow, TradeSchedule
from app.schemas.trades import Trade
from app.schemas.wording import some_of


def schedule_of_trade(trade: Trade, market: Market | None = None) -> TradeSchedule:
    """A market is needed only for the indices, calendars and equities that it defines."""
    builder, guessed = write_whole_life(trade, market)
    flows: list[ScheduledFlow] = []
    for leg in builder.legs:
        flows += _coupons(leg, builder, sign=1.0, is_contingent=False)
        flows += _exchanges(leg, builder)
    for leg, sign in builder.underlying_legs:
        flows += _coupons(leg, builder, sign=sign, is_contingent=True)
    for currency, payments in builder.payments.items():
        for _, day, amount, kind in payments:
            paid = to_date(builder.data.as_of + day)
            flows.append(
                ScheduledFlow(leg=kind, kind=cast(Any, kind), currency=currency, payment_date=paid, amount=amount)
            )

    warnings = as_warnings(builder.remarks, [trade])
    if guessed:
        warnings.append(
            f"these are not built in, so their dates are guessed: {some_of(guessed)}; "
            "the option market names a stored market that defines them"
        )
    return TradeSchedule(id=trade.id, flows=sorted(flows, key=lambda flow: flow.payment_date), warnings=warnings)


def _coupons(leg: Leg, builder: Builder, *, sign: float, is_contingent: bool) -> Iterator[ScheduledFlow]:
    data = builder.data
    if leg.kind.resets == "compounded":
        leg = in_full(leg, None, data=data, at="")
    coupons = coupons_of([leg], periods_of([leg], data, [""]), data=data, places=[""])
    is_known = ~coupons.flows.floating
    is_known[coupons.more_of if coupons.more_of is not None else []] = False
    for options in coupons.options:
        is_known[options.coupon] = False
    periods = coupons.periods
    amounts = np.where(is_known, coupons.flows.known, np.nan)
    notionals = coupons.notional
    fx = coupons.fx
    fixings = coupons.fixing_day
    if isinstance(leg, FullLeg):
        is_contingent |= leg.terms.options_only
        if leg.calculation_dates:
            periods, coupon = calculation_periods([leg], periods, data)
            notionals, fx = notionals_with_fx([leg], periods, data=data, places=[""])
            amounts = _shares(amounts, coupon, _interest([leg], periods, notionals, builder=builder))
            fixings = fixing_days([leg], periods, data)
    is_set_by_fx = np.zeros(len(amounts), dtype=bool) if fx is None else fx.is_open

    index = leg.kind.rate_index
    is_term_rate = index is not None and data.indices[index].kind == "term"
    for number, amount in enumerate((sign * amounts).tolist()):
        yield ScheduledFlow(
            leg=leg.kind.name,
            kind="fixed" if index is None else "floating",
            currency=leg.kind.currency,
            payment_date=to_date(periods.pay[number]),
            accrual_start=to_date(periods.start[number]),
            accrual_end=to_date(periods.end[number]),
            fixing_date=to_date(fixings[number]) if is_term_rate else None,
            notional=None if is_set_by_fx[number] else abs(notionals[number]),
            amount=None if is_set_by_fx[number] or np.isnan(amount) else amount,
            contingent=is_contingent,
        )


def _interest(legs: Sequence[FullLeg], periods: Periods, notionals: Floats, *, builder: Builder) -> Floats:
    """Return what a fixed leg accrues in each calculation period, on its notional and on the interest before."""
    growth = np.nan_to_num(stepped(legs, periods, lambda terms: (terms.fixed_rate, terms.fixed_rates)))
    growth *= accruals_of(legs, periods, builder.data)
    interest = notionals * growth
    if legs[0].rules.compounding != "none":
        for period in range(1, len(interest)):
            interest[period] += growth[period] * interest[:period][periods.pay[:period] == periods.pay[period]].sum()
    return interest


def _shares(amounts: Floats, coupon: np.ndarray, interest: Floats) -> Floats:
    """Share each payment's amount among its calculation periods. The first takes what a stub's own terms change."""
    shares = np.where(np.isnan(amounts[coupon]), np.nan, interest)
    first = np.unique(coupon, return_index=True)[1]
    shares[first] += amounts - np.bincount(coupon, interest)
    return shares


def _exchanges(leg: Leg, builder: Builder) -> Iterator[ScheduledFlow]:
    if not isinstance(leg, FullLeg) or not leg.terms.has_exchanges:
        return
    _, days, amounts, fx = unpaid_exchanges([leg], builder.data, [""])
    for number, day in enumerate(days.tolist()):
        fixing = to_date(fx.day[number]) if fx is not None and fx.is_open[number] else None
        yield ScheduledFlow(
            leg=leg.kind.name,
            kind="principal",
            currency=leg.kind.currency,
            payment_date=to_date(day),
            fixing_date=fixing,
            amount=None if fixing else amounts[number],
        )
