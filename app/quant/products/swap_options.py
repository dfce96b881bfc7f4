"""Swaptions: when each may be exercised, and into what. Days count from 1970 until the claim is written."""

from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple, cast

import numpy as np

from app.quant.arrays import Ints
from app.quant.cashflows.by_leg import coupons_by_kind, flows_by_leg, periods_by_leg
from app.quant.cashflows.flows import Flows
from app.quant.cashflows.legs import Leg, LegKind, Periods, Places
from app.quant.curves.market_view import MarketView
from app.quant.dates.calendars import Calendar
from app.quant.dates.days import to_date
from app.quant.products.booking import BookingFault, schedule_faults, tenor_faults
from app.quant.products.builder import Builder, side
from app.quant.products.claims import Claim, SwapOption
from app.quant.products.events import ContingentPayments, EventDates, Jumps
from app.quant.products.product import Product
from app.quant.products.remarks import ROLL_DAYS, late_notional_steps
from app.quant.products.supervisory import OptionTerms, ResolvedTrade, SupervisoryPosition, rate_position
from app.quant.products.swap_legs import swap_legs
from app.schemas.errors import InputError
from app.schemas.trades import Swaption

_JUST_PASSED_DAYS = 31  # within which an exercise may not have reached the books
_EXERCISE_JUMP = 1 / 50  # roughly, as a share of the largest known part of a coupon, which is about the notional


class _Written(NamedTuple):
    """A swaption whose legs have no periods yet."""

    terms: Swaption
    stated_days: list[int]  # of exercise
    legs: list[Leg]


class _ExerciseDays(NamedTuple):
    """Both rise, and neither is empty."""

    remaining: list[int]
    entries: list[int]  # the days from which those deliver the swap


class SwaptionProduct(Product[Swaption]):
    needs_backward_induction = True

    def resolve(self, builder: Builder) -> None:
        """Exercise delivers the swap from the first day, on or after the exercise date, on which a period starts."""
        trade = self.trade
        today = builder.data.as_of
        stated = [today + builder.day(text, f"exercise_dates/{i}") for i, text in enumerate(trade.exercise_dates)]
        with builder.underlying("swap"):
            legs = swap_legs(trade.swap, builder)
        builder.deferred[_write_options][builder.trade] = _Written(trade, stated, legs)

    def supervisory_terms(self, resolved: ResolvedTrade, market: MarketView) -> Iterator[SupervisoryPosition]:
        """The period at risk starts no earlier than the first exercise date, whenever the swap is written from."""
        trade = self.trade
        claim = cast(SwapOption, resolved.claims[0])
        swap = rate_position(trade.swap, resolved, direction=side(trade.position), market=market)
        start = min(max(swap.start, int(claim.exercise_days[0])), swap.end - 1)
        option = OptionTerms(claim, is_call=trade.swap.direction == "pay_fixed", strike=trade.swap.fixed_rate)
        yield swap._replace(start=start, option=option)

    def booking_faults(self) -> Iterator[BookingFault]:
        for fault in schedule_faults(self.trade.swap):
            yield fault._replace(field=f"swap/{fault.field}")
        dates = enumerate(self.trade.exercise_dates)
        yield from tenor_faults({f"exercise_dates/{number}": text for number, text in dates})

    def event_dates(self, claims: Sequence[Claim]) -> Iterator[EventDates]:
        for option in cast(Sequence[SwapOption], claims):
            if option.physical:
                yield ContingentPayments(option.currency, option.flows)
            size = _EXERCISE_JUMP * np.abs(option.flows.known).max()
            yield Jumps(option.currency, option.exercise_days, size)


def _write_options(swaptions: Mapping[int, _Written], builder: Builder) -> None:
    """Write the claims of some swaptions, given by trade."""
    data = builder.data
    places = {number: f"{builder.places[number]}/swap" for number in swaptions}
    legs = [leg for written in swaptions.values() for leg in written.legs]
    periods = periods_by_leg(legs, data, places)
    periods_by_trade = defaultdict(list)
    for leg, own in zip(legs, periods, strict=True):
        periods_by_trade[leg.trade].append(own)

    live = {}
    for number, written in swaptions.items():
        builder.trade = number
        if days := _exercise_days(written, periods_by_trade[number], builder):
            live[number] = days

    live_legs = [(leg, own) for leg, own in zip(legs, periods, strict=True) if leg.trade in live]
    whole = _whole_coupons(live_legs, live, builder=builder, places=places)
    parts = defaultdict(list)
    for leg, own in live_legs:
        builder.trade = leg.trade
        parts[leg.trade].append(whole[leg.trade, leg.kind])
        parts[leg.trade] += _short_coupons(leg, own, entries=live[leg.trade].entries, builder=builder, places=places)

    for number, days in live.items():
        terms = swaptions[number].terms
        option = SwapOption(
            trade=number,
            sign=side(terms.position),
            currency=terms.swap.currency,
            exercise_days=np.array(days.remaining) - data.as_of,
            flows=Flows.join(parts[number]),
            physical=terms.settlement == "physical",
        )
        builder.claims.append(option)


def _exercise_days(written: _Written, periods: list[Periods], builder: Builder) -> _ExerciseDays | None:
    """Return when a swaption may still be exercised, or None if it has ended."""
    at = builder.places[builder.trade]
    today = builder.data.as_of
    is_physical = written.terms.settlement == "physical"
    calendar = builder.data.calendar(written.legs[0].kind.calendar, at)
    days = _rolled_with_periods(np.array(written.stated_days), periods, calendar).tolist()
    last = max(days)

    # What is paid today is not in today's value, so a cash-settled option has ended on its last date.
    if last < today + (not is_physical):
        if is_physical and written.legs[0].end > today:
            raise InputError(
                f"{at}/exercise_dates",
                "have all passed: book the swap if the option was exercised, or remove the trade",
            )
        return None

    starts = sorted({start for each in periods for start in each.start.tolist()})
    if last > starts[-1]:
        raise InputError(
            f"{at}/exercise_dates/{days.index(last)}", "no period of the swap starts on or after this date"
        )
    _warn_of_dates(days, starts, builder)
    remaining = sorted({day for day in days if day >= today})
    return _ExerciseDays(remaining, entries=sorted({starts[bisect_left(starts, day)] for day in remaining}))


def _rolled_with_periods(days: Ints, periods: list[Periods], calendar: Calendar) -> Ints:
    """Move an exercise date back with a period's start, if a business day convention alone put that start first."""
    start = np.concatenate([each.start for each in periods])
    latest_start = np.concatenate([each.latest_start for each in periods])
    day = days[:, None]
    is_same_date = (start < day) & ((day <= latest_start) | (calendar.preceding(day) == start))
    rolled: Ints = np.where(is_same_date, start, day).min(axis=1)
    return rolled


def _warn_of_dates(days: list[int], starts: list[int], builder: Builder) -> None:
    today = builder.data.as_of
    if passed := [day for day in days if today - _JUST_PASSED_DAYS <= day < today]:
        builder.warn(
            "an exercise date has just passed, and the option is valued as not exercised; if it was, book its swap",
            str(to_date(max(passed))),
        )
    if today in days:
        builder.warn("an exercise date is today, and the holder is taken to decide on today's market", "")
    for day in days:
        latest = bisect_right(starts, day) - 1  # the last start on or before the day
        if day >= today and latest >= 0 and day - ROLL_DAYS <= starts[latest] < day:
            builder.warn(
                "an exercise date is just after the start of a period, so that period is not delivered",
                f"{to_date(day)}, after {to_date(starts[latest])}",
            )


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


def _short_coupons(leg: Leg, periods: Periods, *, entries: list[int], builder: Builder, places: Places) -> list[Flows]:
    """Return what a leg needs besides its whole coupons, for the flows from each entry day on to be the swap from then.

    Where the swap is entered inside one of this leg's periods, the rest of that period is a short first coupon.
    Exercise on an earlier date must not deliver it as well, so it has an opposite dated on the entry day before.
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
    rests = periods.select(running[is_inside])._replace(start=days[is_inside])
    (coupons,) = coupons_by_kind([leg], [rests], data=data, places=places)
    short = coupons.all_flows

    entry = np.searchsorted(days, short.period_start + data.as_of)
    opposite = short.select(entry > 0).times(-1)
    return [short, replace(opposite, period_start=days[entry[entry > 0] - 1] - data.as_of)]
