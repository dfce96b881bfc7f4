"""What an option on a swap leaves once it has been exercised, or has expired with no word. Days count from 1970."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import cast

import numpy as np

from app.quant.arrays import DAYS_PER_YEAR, Floats, Ints
from app.quant.cashflows.by_leg import periods_by_leg
from app.quant.cashflows.coupon_table import Coupons
from app.quant.cashflows.coupons import coupons_of
from app.quant.cashflows.leg_terms import FullLeg, Leg, Periods
from app.quant.curves.market_view import MarketView
from app.quant.curves.reference_data import ReferenceData
from app.quant.dates.days import step_of, to_date
from app.quant.products.builder import Builder
from app.quant.products.exercise_dates import OptionOnLegs, entry_day, period_starts, rolled_with_periods
from app.quant.products.leg_flows import write_coupons

_ASSUMPTION = (
    "a swaption has expired and has no outcome, so it is taken as exercised if what is left of its swap is worth "
    "something to the holder today, and otherwise as lapsed; give it its outcome"
)
_CASH_ESTIMATE = (
    "a swaption has expired and its cash is still to be paid, which is taken to be the swap's value today; "
    "for the agreed amount, give it the outcome lapsed and the amount in payments"
)


class _WithEstimatedFixings(ReferenceData):
    """A market in which a past fixing that is missing is taken to be today's forward rate."""

    def __init__(self, market: MarketView) -> None:
        vars(self).update(vars(market))
        self._market = market
        self.estimated: set[str] = set()

    def fixings(self, name: str, days: Ints) -> Floats:
        rates = super().fixings(name, days)
        is_missing = np.isnan(rates) & (days < self.as_of)
        if is_missing.any():
            self.estimated.add(name)
            days_ahead = math.ceil(step_of(self.index_tenor(name) or "1W").about_days)
            year = 360 if self.indices[name].day_count == "ACT/360" else DAYS_PER_YEAR
            growth = 1 / float(self._market.curve(name, self.root)(days_ahead))
            rates[is_missing] = (growth - 1) * year / days_ahead
        return rates


def write_exercised(option: OptionOnLegs, day: int, builder: Builder, *, side: float) -> None:
    """Write what exercise on a stated day has left: the swap, or the cash if that is still to be paid."""
    today = builder.data.as_of
    currency = option.legs[0].kind.currency
    builder.pay_as("fee", currency, day - today, amount=-option.sign * option.fees.get(day, 0.0))
    if option.settlement == "physical":
        _deliver(option, day, builder, side=side, data=builder.data)
    elif day + option.settlement_lag > today:
        worth = side * _worth_today(option, day, builder)
        builder.pay_as(
            "settlement", currency, day + option.settlement_lag - today, amount=option.sign * max(worth, 0.0)
        )
        builder.warn(_CASH_ESTIMATE, str(to_date(day)))


def write_expired(option: OptionOnLegs, builder: Builder) -> None:
    """Write a swaption whose dates have all passed, on the assumption that a warning states. It needs no fixing."""
    day = max(option.stated_days)
    today = builder.data.as_of
    is_physical = option.settlement == "physical"
    if (max(leg.end for leg in option.legs) + 31 if is_physical else day + option.settlement_lag) <= today:
        return
    worth = _worth_today(option, day, builder)
    side = max(option.sides, key=lambda each: each * worth)
    if not is_physical:
        write_exercised(option, day, builder, side=side)
    elif side * worth > 0:
        data = _WithEstimatedFixings(cast(MarketView, builder.data))
        _deliver(option, day, builder, side=side, data=data)
        estimated = "".join(
            f", with today's forward for the missing fixings of {name}" for name in sorted(data.estimated)
        )
        builder.warn(_ASSUMPTION, f"exercised on {to_date(day)}{estimated}", even_if_ended=True)
    elif worth:
        builder.warn(_ASSUMPTION, f"lapsed on {to_date(day)}", even_if_ended=True)


def write_cancelled(legs: Sequence[Leg], day: int, builder: Builder, *, effective: int | None) -> None:
    """Write the coupons up to the day on which a cancellation took effect. A period then running is paid up to it."""
    periods, entry = _periods_and_entry(legs, day, builder, effective=effective)
    for leg, own in zip(legs, periods, strict=True):
        kept = own.select(own.start < entry)
        kept = kept._replace(end=np.minimum(kept.end, entry), pay=np.where(kept.end > entry, entry, kept.pay))
        write_coupons(_unpaid(leg, kept, builder, data=builder.data), builder)


def _deliver(option: OptionOnLegs, day: int, builder: Builder, *, side: float, data: ReferenceData) -> None:
    builder.delivered_sides[builder.trade] = option.sign * side
    for coupons in _delivered(option, day, builder, sign=option.sign * side, data=data):
        write_coupons(coupons, builder)


def _worth_today(option: OptionOnLegs, day: int, builder: Builder) -> float:
    """Return the value of the legs' unpaid coupons from exercise on a day, as they are written, in their currency."""
    market = cast(MarketView, builder.data)
    discount = market.discount(option.legs[0].kind.currency, builder.places[builder.trade])
    delivered = _delivered(option, day, builder, sign=1.0, data=_WithEstimatedFixings(market))
    return sum(float(market.amounts(each.all_flows) @ discount(each.all_flows.pay)) for each in delivered)


def _delivered(
    option: OptionOnLegs, day: int, builder: Builder, *, sign: float, data: ReferenceData
) -> Iterator[Coupons]:
    periods, entry = _periods_and_entry(option.legs, day, builder, effective=option.effective.get(day))
    for leg, own in zip(option.legs, periods, strict=True):
        delivered = own.select(own.end > entry)
        delivered = delivered._replace(start=np.maximum(delivered.start, entry))
        yield _unpaid(leg if sign > 0 else _opposite(leg), delivered, builder, data=data)


def _periods_and_entry(
    legs: Sequence[Leg], day: int, builder: Builder, *, effective: int | None
) -> tuple[list[Periods], int]:
    periods = periods_by_leg(legs, builder.data, builder.places)
    (rolled,) = rolled_with_periods([day], legs, periods, builder=builder)
    entry = entry_day(rolled, period_starts(periods), effective)
    return periods, max(int(each.end[-1]) for each in periods) if entry is None else entry


def _unpaid(leg: Leg, periods: Periods, builder: Builder, *, data: ReferenceData) -> Coupons:
    unpaid = periods.select(periods.pay > data.as_of)
    return coupons_of([leg], unpaid._replace(leg=np.zeros_like(unpaid.leg)), data=data, places=builder.places)


def _opposite(leg: Leg) -> Leg:
    steps = tuple((day, -notional) for day, notional in leg.notional_steps)
    opposite = replace(leg, notional=-leg.notional, notional_steps=steps)
    return replace(opposite, sign=-opposite.sign) if isinstance(opposite, FullLeg) else opposite
