"""Options on swaps as claims: what each exercise date delivers. Days count from 1970 until the claim is written."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from app.quant.cashflows.by_leg import coupons_by_kind, flows_by_leg, periods_by_leg
from app.quant.cashflows.flows import Flows
from app.quant.cashflows.leg_terms import Leg, LegKind, Periods, Places
from app.quant.dates.days import to_date
from app.quant.products.builder import Builder
from app.quant.products.claims import ParYield, SwapOption
from app.quant.products.decided_options import write_expired
from app.quant.products.exercise_dates import (
    OptionOnLegs,
    checked_entries,
    period_starts,
    rolled_with_periods,
    warn_of_dates,
)
from app.quant.products.remarks import late_notional_steps


class _ExerciseDays(NamedTuple):
    """Both lists rise, and neither is empty."""

    remaining: list[int]
    entry_of_each: list[int]  # the day from which each of those delivers the swap
    fees: dict[int, float]  # by remaining day

    @property
    def entries(self) -> list[int]:
        return sorted(set(self.entry_of_each))


def defer_option(option: OptionOnLegs, builder: Builder) -> None:
    """Have an option's claims written with those of all the others."""
    builder.deferred[_write_options][builder.trade] = option


def check_exercise_dates(builder: Builder) -> None:
    """Refuse the deferred options that have a date on which there is nothing to deliver. It needs no market."""
    for number, option in builder.deferred.get(_write_options, {}).items():
        builder.trade = number
        periods = periods_by_leg(option.legs, builder.data, builder.places)
        days = rolled_with_periods(option.stated_days, option.legs, periods, builder=builder)
        checked_entries(option, days, periods, at=builder.places[number])


def _write_options(options: Mapping[int, OptionOnLegs], builder: Builder) -> None:
    """Write the claims of some options, given by trade."""
    data = builder.data
    places = {number: builder.places[number] + option.legs_field for number, option in options.items()}
    legs = [leg for option in options.values() for leg in option.legs]
    periods = periods_by_leg(legs, data, places)
    periods_by_trade = defaultdict(list)
    for leg, own in zip(legs, periods, strict=True):
        periods_by_trade[leg.trade].append(own)

    live = {}
    for number, option in options.items():
        builder.trade = number
        if days := _exercise_days(option, periods_by_trade[number], builder):
            live[number] = days

    live_legs = [(leg, own) for leg, own in zip(legs, periods, strict=True) if leg.trade in live]
    whole = _whole_coupons(live_legs, live, builder=builder, places=places)
    parts = defaultdict(list)
    for leg, own in live_legs:
        builder.trade = leg.trade
        parts[leg.trade].append(whole[leg.trade, leg.kind])
        parts[leg.trade] += _short_coupons(
            leg,
            own,
            entries=live[leg.trade].entries,
            is_cancelled=options[leg.trade].outlives_its_dates,
            builder=builder,
            places=places,
        )

    for number, days in live.items():
        builder.trade = number
        for side in options[number].sides:
            builder.claims.append(_claim(options[number], days, Flows.join(parts[number]), side=side, builder=builder))


def _claim(option: OptionOnLegs, days: _ExerciseDays, flows: Flows, *, side: float, builder: Builder) -> SwapOption:
    today = builder.data.as_of
    flows = flows if side > 0 else flows.times(-1)
    exercise_days = np.array(days.remaining) - today
    if option.effective:
        flows = _dated_before_next_exercise(flows, days, today)
    if days.fees:
        flows = Flows.join([flows, _fee_flows(days, builder)])
    par_yield = None
    if option.settlement == "par_yield":
        par_yield = _par_yield(option, flows, today)
        flows = Flows.join(
            [flows, Flows.payments(builder.trade, pay=[days.entries[0] - today], amount=0.0, principal=False)]
        )
    return SwapOption(
        trade=builder.trade,
        sign=option.sign,
        currency=option.legs[0].kind.currency,
        exercise_days=exercise_days,
        flows=flows,
        physical=option.settlement == "physical",
        settlement_lag=option.settlement_lag,
        par_yield=par_yield,
    )


def _dated_before_next_exercise(flows: Flows, days: _ExerciseDays, today: int) -> Flows:
    """A claim delivers the flows whose periods start on or after the exercise. With long notice that is too many."""
    first_too_late = np.searchsorted(days.entry_of_each, flows.period_start + today, "right")
    next_exercise = np.array([*days.remaining, flows.period_start.max() + today + 1])[first_too_late]
    return replace(flows, period_start=np.minimum(flows.period_start, next_exercise - today - 1))


def _fee_flows(days: _ExerciseDays, builder: Builder) -> Flows:
    """Exercise on an earlier date must not pay a fee as well, so each has an opposite dated on the date before."""
    remaining = np.array(days.remaining) - builder.data.as_of
    fees = Flows.payments(
        builder.trade, pay=remaining, amount=[-days.fees.get(day, 0.0) for day in days.remaining], principal=False
    )
    opposites = replace(fees.select(slice(1, None)).times(-1), period_start=remaining[:-1])
    return Flows.join([fees, opposites])


def _par_yield(option: OptionOnLegs, flows: Flows, today: int) -> ParYield:
    leg = next(leg for leg in option.legs if leg.kind.rate_index is None)
    fixed = np.flatnonzero(flows.rate_weight)
    fixed = fixed[np.argsort(flows.pay[fixed])]
    step_days = [day for day, _ in leg.notional_steps]
    notionals = np.abs([leg.notional, *(notional for _, notional in leg.notional_steps)])
    # A step may name a period by its unadjusted start, which is at most a week later.
    notional = notionals[np.searchsorted(step_days, flows.period_start[fixed] + today + 7, "right")]
    return ParYield(strike=leg.rate, fixed_flows=fixed, accruals=np.abs(flows.rate_weight[fixed]) / notional)


def _exercise_days(option: OptionOnLegs, periods: list[Periods], builder: Builder) -> _ExerciseDays | None:
    """Return when an option may still be exercised. If that is never, write what it has left and return None."""
    today = builder.data.as_of
    days = rolled_with_periods(option.stated_days, option.legs, periods, builder=builder)
    starts = period_starts(periods)
    last = max(days)

    # What is paid today is not in today's value, so an option that pays cash at once has ended on its last date.
    if last < today + (option.settlement != "physical" and not option.settlement_lag):
        if option.outlives_its_dates:
            warn_of_dates(days, starts, builder)
        else:
            write_expired(option, builder)
        return None

    entries = checked_entries(option, days, periods, at=builder.places[builder.trade])
    warn_of_dates(days, starts, builder)
    remaining = sorted({day for day in days if day >= today})
    fees = {
        day: option.fees[stated] for day, stated in zip(days, option.stated_days, strict=True) if stated in option.fees
    }
    return _ExerciseDays(remaining, entry_of_each=[entries[day] for day in remaining], fees=fees)


def _whole_coupons(
    legs: Sequence[tuple[Leg, Periods]], days: Mapping[int, _ExerciseDays], *, builder: Builder, places: Places
) -> dict[tuple[int, LegKind], Flows]:
    """Return the flows of each leg's periods from its swap's first entry day on, by trade and kind of leg."""
    periods = [own.select(slice(own.start.searchsorted(days[leg.trade].entries[0]), None)) for leg, own in legs]
    flows: dict[tuple[int, LegKind], Flows] = {}
    for coupons in coupons_by_kind([leg for leg, _ in legs], periods, data=builder.data, places=places):
        builder.remarks += late_notional_steps(coupons)
        flows |= {(leg.trade, leg.kind): own for leg, own in flows_by_leg(coupons)}
    return flows


def _short_coupons(
    leg: Leg, periods: Periods, *, entries: list[int], is_cancelled: bool, builder: Builder, places: Places
) -> list[Flows]:
    """Return what a leg needs besides its whole coupons, for the flows from each entry day on to be the swap from then.

    Where the swap is entered inside one of this leg's periods, the rest of that period is a short first coupon.
    Exercise on an earlier date must not deliver it as well, so it has an opposite dated on the entry day before.
    A fixed coupon that is cancelled is given up whole, for what has accrued: it may compound.
    """
    if set(entries).issubset(periods.start.tolist()):
        return []
    days = np.array(entries)
    running = np.searchsorted(periods.start, days, "right") - 1
    is_inside = (running >= 0) & (periods.start[running] < days) & (days < periods.end[running])
    if not is_inside.any():
        return []
    builder.warn(
        "an exercise date starts the swap inside a period of one leg, whose first coupon is then for the rest of it",
        f"the {leg.kind.name} leg on {to_date(days[is_inside][0])}",
    )
    data = builder.data
    inside = periods.select(running[is_inside])
    cut = days[is_inside]

    def flows_of(own: Periods) -> Flows:
        (coupons,) = coupons_by_kind([leg], [own], data=data, places=places)
        return coupons.all_flows

    if is_cancelled and leg.kind.rate_index is None:
        parts = flows_of(inside), flows_of(inside._replace(end=cut, pay=cut)).times(-1)
        short = Flows.join([replace(each, period_start=cut - data.as_of) for each in parts])
    else:
        short = flows_of(inside._replace(start=cut))

    entry = np.searchsorted(days, short.period_start + data.as_of)
    opposite = short.select(entry > 0).times(-1)
    return [short, replace(opposite, period_start=days[entry[entry > 0] - 1] - data.as_of)]
