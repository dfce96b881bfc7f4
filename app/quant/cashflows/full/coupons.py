"""The coupons of legs that are given in full: their periods, notionals, rates and options put together."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from app.quant.arrays import Floats, Ints, nan_as, total_by
from app.quant.cashflows.coupon_table import CouponOptions, Coupons
from app.quant.cashflows.flows import NO_INDEX, Flows
from app.quant.cashflows.full.accruals import accruals_of
from app.quant.cashflows.full.compounding import SubPeriodTerms, compound
from app.quant.cashflows.full.fx_notionals import notionals_with_fx
from app.quant.cashflows.full.growths import Growths, GrowthSums
from app.quant.cashflows.full.options import RateOptions, options_on
from app.quant.cashflows.full.overnight import MEAN_DAYS_OF_A_FIXING
from app.quant.cashflows.full.periods import SubPeriods, place_of, stepped, sub_periods
from app.quant.cashflows.full.rates import IndexRates, fixing_days, index_rates, observed_spans, stubs_of
from app.quant.cashflows.leg_terms import FullLeg, Periods, Places
from app.quant.cashflows.links import Resets
from app.quant.curves.reference_data import ReferenceData
from app.quant.dates.days import to_date
from app.schemas.errors import InputError


class _Amounts(NamedTuple):
    """By payment period."""

    amounts: GrowthSums
    rate_weight: Floats
    scale_weight: Floats | None = None  # of a FRA: the share by which its growths' weights change, per unit of its rate
    options: Sequence[RateOptions] = ()
    resets: Resets | None = None


def full_coupons(legs: Sequence[FullLeg], periods: Periods, *, data: ReferenceData, places: Places) -> Coupons:
    """Return the coupons of some payment periods of legs of one kind."""
    rules = legs[0].rules
    count = len(periods.start)
    subs = sub_periods(legs, periods, data)
    notional, fx = notionals_with_fx(legs, periods, data=data, places=places)
    sub_notional = notional[subs.coupon]
    if rules.has_sub_periods and fx is None:
        sub_notional, _ = notionals_with_fx(legs, subs.periods, data=data, places=places)
    sub_accrual = accruals_of(legs, subs.periods, data)
    accrual = total_by(subs.coupon, sub_accrual, count)

    work_out = _fixed_amounts if legs[0].kind.rate_index is None else _floating_amounts
    found = work_out(legs, subs, notional=sub_notional, accrual=sub_accrual, data=data, places=places)
    _agree_amounts(found.amounts, legs, periods, fx_rate=None if fx is None else fx.rate)
    trade = np.array([leg.trade for leg in legs])[periods.leg]
    table = _Table(trade, periods, data.as_of)
    for growths in found.amounts.growths:
        _check_paid_after_fixing(growths, legs, periods, places=places)

    fixing_day = periods.start.copy()
    if legs[0].kind.rate_index is not None:
        fixing_day[subs.coupon] = fixing_days(legs, subs.periods, data)
    main, others = _one_for_each_period(found.amounts.growths)
    flows = table.with_growths(main, known=found.amounts.known, rate_weight=found.rate_weight)
    more = [table.of_growths(each) for each in others]
    if (by_scale := found.scale_weight) is not None:
        flows = replace(flows, rate_weight=flows.rate_weight + by_scale * flows.scale)
        more = [
            replace(each, rate_weight=by_scale[own.period] * each.scale) for each, own in zip(more, others, strict=True)
        ]
    return Coupons(
        legs=legs,
        periods=periods,
        flows=flows,
        fixing_day=fixing_day,
        notional=notional,
        accrual=accrual,
        more=Flows.join(more) if more else None,
        more_of=np.concatenate([each.period for each in others]) if more else None,
        fx=fx,
        options=[table.of_options(each, accrual) for each in found.options],
        resets=None if found.resets is None else found.resets.counted_from(data.as_of),
    )


def _fixed_amounts(
    legs: Sequence[FullLeg], subs: SubPeriods, *, notional: Floats, accrual: Floats, data: ReferenceData, places: Places
) -> _Amounts:
    count = subs.coupon.max(initial=-1) + 1
    method = legs[0].rules.compounding
    rate = nan_as(0.0, stepped(legs, subs.periods, lambda terms: (terms.fixed_rate, terms.fixed_rates)))
    for period, stub in stubs_of(legs, subs.periods):
        rate[period] = rate[period] if stub.rate is None else stub.rate
    if method == "annual":
        growth = (1 + rate) ** accrual
        return _Amounts(GrowthSums(notional * (growth - 1)), rate_weight=notional * accrual * growth / (1 + rate))
    rate_weight = total_by(subs.coupon, notional * accrual, count)
    if method == "none":
        return _Amounts(GrowthSums(notional * accrual * rate).summed(subs.coupon, count), rate_weight)
    terms = SubPeriodTerms(notional=notional, accrual=accrual, spread=0.0 * rate, rates=GrowthSums(rate))
    return _Amounts(compound(None, subs, terms, method=method, data=data).amounts, rate_weight)


def _floating_amounts(
    legs: Sequence[FullLeg], subs: SubPeriods, *, notional: Floats, accrual: Floats, data: ReferenceData, places: Places
) -> _Amounts:
    rules = legs[0].rules
    periods = subs.periods
    count = subs.coupon.max(initial=-1) + 1
    index = index_rates(legs, periods, data=data, places=places)
    spread = stepped(legs, periods, lambda terms: (terms.spread, terms.spreads))
    gearing = stepped(legs, periods, lambda terms: (terms.gearing, terms.gearings))
    if rules.compounds_spread:
        index = _with_spread_compounded(index, legs, periods, spread=spread, data=data)
        spread[index.observed] = 0.0
    for period, stub in stubs_of(legs, periods):
        if stub.index is None:
            index.rates.known[period] = stub.rate or 0.0
            gearing[period] = 1.0
            spread[period] = 0.0

    if rules.discounting is not None:
        return _discounted(
            index.rates, amount_per_rate=notional * accrual, strike=-spread, accrual=accrual, how=rules.discounting
        )
    if rules.compounding != "none":
        terms = SubPeriodTerms(notional=notional, accrual=accrual, spread=spread, rates=index.rates)
        amounts, resets = compound(legs[0].kind.rate_index, subs, terms, method=rules.compounding, data=data)
        return _Amounts(amounts, np.zeros(count), resets=resets)

    rates = index.rates.times(gearing)
    rates.known += spread
    options: list[RateOptions] = []
    if any(leg.terms.has_options for leg in legs):
        rates, options = _within_limits(
            rates, index, legs, periods=periods, gearing=gearing, spread=spread, notional=notional
        )
    return _Amounts(rates.times(notional * accrual).summed(subs.coupon, count), np.zeros(count), options=options)


def _within_limits(
    rates: GrowthSums,
    index: IndexRates,
    legs: Sequence[FullLeg],
    *,
    periods: Periods,
    gearing: Floats,
    spread: Floats,
    notional: Floats,
) -> tuple[GrowthSums, list[RateOptions]]:
    """Return the rates with the options that have fixed in them, and the options that have not.

    A coupon within limits is the plain one, plus a floorlet, less a caplet.
    """
    is_plain = np.array([not leg.terms.options_only for leg in legs])[periods.leg]
    is_fixed = ~rates.is_open
    limited = rates.times(1.0 * is_plain)
    options = []
    for is_cap, term in (
        (True, lambda terms: (terms.cap, terms.caps)),
        (False, lambda terms: (terms.floor, terms.floors)),
    ):
        limit = stepped(legs, periods, term)
        held = np.where(is_plain & is_cap, -1.0, 1.0)  # by the leg's receiver
        excess = nan_as(0.0, rates.known - limit) * (1 if is_cap else -1)
        limited.known += is_fixed * held * np.maximum(excess, 0.0)
        own = options_on(
            index,
            strike=(limit - spread) / np.where(gearing == 0, np.nan, gearing),
            is_call=(gearing > 0) == is_cap,
            notional=held * notional * np.abs(gearing),
            is_averaged=legs[0].rules.is_averaged,
        )
        options += [] if own is None else [own]
    return limited, options


def _with_spread_compounded(
    index: IndexRates, legs: Sequence[FullLeg], periods: Periods, *, spread: Floats, data: ReferenceData
) -> IndexRates:
    """Multiply each period's growth by the spread's own. Interest on the two together within a day is left out.

    Under BUS/252 the spread's growth is (1 + spread) ^ years, as a swap of CDI plus a spread has it.
    """
    name = legs[0].kind.rate_index
    assert name is not None
    start, end = observed_spans(legs, periods, data)
    years = data.index_years(name, start, end)
    days_of_interest = years * MEAN_DAYS_OF_A_FIXING / (end - start)
    growth = np.ones(len(spread))
    log_rate = (
        np.log1p(spread) if data.indices[name].day_count == "BUS/252" else spread * (1 - spread * days_of_interest / 2)
    )
    growth[index.observed] = np.exp(log_rate * years)[index.observed]
    rates = index.rates.times(growth)
    rates.known += (growth - 1) / years
    seen = index.observation
    return index._replace(
        rates=rates, observation=seen and seen._replace(accrued=seen.accrued * growth[index.observed])
    )


def _discounted(rates: GrowthSums, *, amount_per_rate: Floats, strike: Floats, accrual: Floats, how: str) -> _Amounts:
    """A FRA pays (rate - strike) / (1 + rate x years) at its start. AFMA's rule discounts by the strike too.

    With G the growth and u = 1 / years its weight, that is u - (u + strike) / G. So each growth is turned round.
    """
    if how == "afma":
        amount_per_rate = amount_per_rate / (1 + strike * accrual)
    is_open = rates.is_open
    weight = sum((total_by(each.period, each.weight, len(strike)) for each in rates.growths), np.zeros(len(strike)))
    discounted = amount_per_rate / np.where(is_open, 1.0, 1 + rates.known * accrual)
    known = discounted * np.where(is_open, rates.known + 2 * weight, rates.known - strike)
    per_weight = np.divide(1, weight, out=np.zeros(len(strike)), where=is_open)
    scale = -amount_per_rate * (1 + strike * per_weight)
    inverses = [each._replace(start=each.end, end=each.start).times(scale) for each in rates.growths]
    return _Amounts(
        GrowthSums(known, inverses), -discounted * ~is_open, scale_weight=per_weight / (1 + strike * per_weight)
    )


def _agree_amounts(amounts: GrowthSums, legs: Sequence[FullLeg], periods: Periods, *, fx_rate: Floats | None) -> None:
    """Add the amounts that are given outright, by a leg for all its periods or by a stub."""
    if not any(leg.terms.fixed_amount is not None or leg.terms.front_stub or leg.terms.back_stub for leg in legs):
        return
    agreed = nan_as(0.0, stepped(legs, periods, lambda terms: (terms.fixed_amount, terms.fixed_amounts)))
    for period, stub in stubs_of(legs, periods):
        if stub.amount is not None:
            amounts.known[period] = 0.0
            agreed[period] = stub.amount
    if agreed.any():
        signs = np.array([leg.sign for leg in legs])[periods.leg]
        amounts.known += signs * agreed * (1.0 if fx_rate is None else fx_rate)


def _check_paid_after_fixing(growths: Growths, legs: Sequence[FullLeg], periods: Periods, *, places: Places) -> None:
    known_on = growths.end - 4 if growths.accrues else growths.fixing  # the last fixing may last a long weekend
    early = np.flatnonzero(periods.pay[growths.period] < known_on)
    if len(early):
        period = growths.period[early[0]]
        message = f"the payment on {to_date(periods.pay[period])} is due before its rate has fixed"
        raise InputError(place_of(legs[periods.leg[period]], places), message)


def _one_for_each_period(growths: list[Growths]) -> tuple[Growths | None, list[Growths]]:
    """Split off some growths that can share the coupons' own flows: those of the first set, one for each period."""
    growths = [each for each in growths if len(each.period)]
    if not growths:
        return None, []
    first, *others = growths
    if (first.period[1:] > first.period[:-1]).all():
        return first, others
    is_main = np.zeros(len(first.period), dtype=bool)
    is_main[np.unique(first.period, return_index=True)[1]] = True
    return first.select(is_main), [each for each in (first.select(~is_main), *others) if len(each.period)]


class _Table(NamedTuple):
    """Makes the flows of some periods, with days from `as_of`."""

    trade: Ints
    periods: Periods
    as_of: int

    def with_growths(self, growths: Growths | None, *, known: Floats, rate_weight: Floats) -> Flows:
        """Return a flow for every period, with these growths for some of them."""
        count = len(self.trade)
        pay = self.periods.pay - self.as_of
        flows = Flows(
            indices=() if growths is None else (growths.name,),
            trade=self.trade,
            pay=pay,
            known=known,
            scale=np.zeros(count),
            index=np.full(count, NO_INDEX),
            overnight=np.zeros(count, dtype=bool),
            fixing=pay.copy(),
            start=pay.copy(),
            end=pay.copy(),
            period_start=self.periods.start - self.as_of,
            rate_weight=rate_weight,
            principal=np.zeros(count, dtype=bool),
        )
        if growths is not None:
            period = growths.period
            flows.scale[period] = growths.weight
            flows.index[period] = 0
            flows.overnight[period] = growths.accrues
            flows.fixing[period], flows.start[period], flows.end[period] = self._days(growths)
        return flows

    def of_growths(self, growths: Growths) -> Flows:
        """Return a flow for each growth, with no known amount."""
        period = growths.period
        count = len(period)
        fixing, start, end = self._days(growths)
        return Flows(
            indices=(growths.name,) if count else (),
            trade=self.trade[period],
            pay=self.periods.pay[period] - self.as_of,
            known=np.zeros(count),
            scale=growths.weight,
            index=np.zeros(count, dtype=np.int64),
            overnight=np.full(count, growths.accrues),
            fixing=fixing,
            start=start,
            end=end,
            period_start=self.periods.start[period] - self.as_of,
            rate_weight=np.zeros(count),
            principal=np.zeros(count, dtype=bool),
        )

    def of_options(self, options: RateOptions, accrual: Floats) -> CouponOptions:
        period = options.growths.period
        size = np.abs(options.notional) * accrual[period]
        flows = self.of_growths(options.growths._replace(weight=options.growths.weight * size))
        return CouponOptions(
            coupon=period,
            flows=replace(flows, known=options.known * size),
            notional=options.notional,
            strike=options.strike,
            years=1 / np.abs(options.growths.weight),
        )

    def _days(self, growths: Growths) -> list[Ints]:
        """Return the days of their fixings, starts and ends."""
        return [np.maximum(days - self.as_of, 0) for days in (growths.fixing, growths.start, growths.end)]
