"""Notionals that are an amount of another currency, at an FX fixing. Days count from 1970."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from app.quant.arrays import Bools, Floats, Ints, nan_as
from app.quant.cashflows.fixings import missing_fixings, places_by_day
from app.quant.cashflows.full.periods import is_first, place_of, stepped
from app.quant.cashflows.leg_terms import FullLeg, FxRule, Periods, Places
from app.quant.cashflows.links import FIXED_ALREADY, FxLink
from app.quant.curves.reference_data import ReferenceData


class FxFixings(NamedTuple):
    """The FX fixing of each of some periods or payments."""

    currency: str  # the one whose price is fixed
    day: Ints
    value_day: Ints  # of the exchange that the fixing is a rate for
    rate: Floats  # NaN until it has fixed

    @property
    def is_open(self) -> Bools:
        return np.isnan(self.rate)

    def as_link(self, as_of: int) -> FxLink:
        fixing = np.where(self.is_open, self.day - as_of, FIXED_ALREADY)
        return FxLink(self.currency, fixing, np.maximum(self.value_day - as_of, 0))

    def select(self, which: Bools | Ints) -> "FxFixings":
        return self._replace(day=self.day[which], value_day=self.value_day[which], rate=self.rate[which])


def fx_fixing_days(rule: FxRule, value_days: Ints, data: ReferenceData) -> Ints:
    calendar = data.calendar(rule.calendar, "")
    return calendar.preceding(calendar.advance(value_days, -rule.lag))


def has_fixed(rule: FxRule, other_currency: str, value_days: Ints, *, data: ReferenceData) -> Bools:
    """Return whether the FX rate for each day has fixed. Today's has, if the market gives it."""
    is_today_fixed = not np.isnan(data.fx_fixings(rule.currency, other_currency, np.array([data.as_of]))[0])
    return fx_fixing_days(rule, value_days, data) < data.as_of + is_today_fixed


def fx_rates_on(
    currency: str, priced_in: str, days: Ints, *, data: ReferenceData, place: Callable[[int], str]
) -> Floats:
    """Return the fixings of a currency's price on these days, and NaN for those to come. A missing one is an error."""
    rates = np.full(len(days), np.nan)
    is_due = days <= data.as_of
    if not is_due.any():
        return rates
    rates[is_due] = data.fx_fixings(currency, priced_in, days[is_due])
    missing = np.flatnonzero(np.isnan(rates) & (days < data.as_of))
    if len(missing):
        direct = currency + priced_in
        pair = direct if direct in data.source.fixings or direct in data.source.fx_rates else priced_in + currency
        raise missing_fixings(pair, data, places_by_day(days[missing], missing, place))
    return rates


def notionals_with_fx(
    legs: Sequence[FullLeg], periods: Periods, *, data: ReferenceData, places: Places
) -> tuple[Floats, FxFixings | None]:
    """Return each period's notional, negative where the bank pays, and the FX fixings of legs that have them.

    A notional whose fixing is still to come is in the other currency.
    """
    signs = np.array([leg.sign for leg in legs])[periods.leg]
    own = stepped(legs, periods, lambda terms: (terms.notional, terms.notionals))
    rule = legs[0].rules.fx
    if rule is None:
        return signs * nan_as(0.0, own), None

    value_day = {"start": periods.start, "end": periods.end, "payment": periods.pay}[rule.fixed_at]
    day = fx_fixing_days(rule, value_day, data)
    is_agreed = np.zeros(len(own), dtype=bool)
    foreign = own
    if rule.fixed_at != "payment":
        is_agreed = is_first(legs, periods) & ~np.isnan(own)
        foreign = stepped(legs, periods, lambda terms: (terms.fx_reset.notional, terms.fx_reset.notionals))  # type: ignore[union-attr]
    rate = own / foreign if rule.fixed_at != "payment" else np.ones(len(own))
    needed = np.flatnonzero(~is_agreed)
    rate[needed] = fx_rates_on(
        rule.currency,
        legs[0].kind.currency,
        day[needed],
        data=data,
        place=lambda number: place_of(legs[periods.leg[needed[number]]], places),
    )
    notional = np.where(is_agreed, own, nan_as(0.0, foreign) * nan_as(1.0, rate))
    return signs * notional, FxFixings(rule.currency, day=day, value_day=value_day, rate=rate)
