"""Swaptions: when each may be exercised, and into what. Days count from 1970 until the claim is written."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import cast

import numpy as np

from app.quant.arrays import Ints
from app.quant.cashflows.coupons import coupons_of
from app.quant.cashflows.flows import Flows
from app.quant.cashflows.legs import Leg, Periods, Places, periods_of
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


class SwaptionProduct(Product[Swaption]):
    needs_backward_induction = True

    def resolve(self, builder: Builder) -> None:
        """Exercise delivers the swap from the first day, on or after the exercise date, on which a period starts."""
        trade = self.trade
        at = builder.at
        data = builder.data
        is_physical = trade.settlement == "physical"
        stated = [data.as_of + builder.day(text, f"exercise_dates/{i}") for i, text in enumerate(trade.exercise_dates)]

        with builder.underlying("swap"):
            legs = swap_legs(trade.swap, builder)
        places = {builder.trade: f"{at}/swap"}
        periods = [periods_of([leg], data, places) for leg in legs]
        days = _rolled_with_periods(np.array(stated), periods, data.calendar(legs[0].kind.calendar, at))

        # What is paid today is not in today's value, so a cash-settled option has ended on its last date.
        if days.max() < data.as_of + (not is_physical):
            if is_physical and legs[0].end > data.as_of:
                raise InputError(
                    f"{at}/exercise_dates",
                    "have all passed: book the swap if the option was exercised, or remove the trade",
                )
            return

        starts = np.unique(np.concatenate([each.start for each in periods]))
        if days.max() > starts[-1]:
            raise InputError(
                f"{at}/exercise_dates/{days.argmax()}", "no period of the swap starts on or after this date"
            )
        remaining = np.unique(days[days >= data.as_of])
        entries = np.unique(starts[np.searchsorted(starts, remaining)])
        _warn_of_dates(days, starts, builder)

        parts = [
            flows
            for leg, own in zip(legs, periods, strict=True)
            for flows in _delivered(leg, own, entries=entries, builder=builder, places=places)
        ]
        option = SwapOption(
            trade=builder.trade,
            sign=side(trade.position),
            currency=trade.swap.currency,
            exercise_days=remaining - data.as_of,
            flows=Flows.join(parts),
            physical=is_physical,
        )
        builder.claims.append(option)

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


def _rolled_with_periods(days: Ints, periods: list[Periods], calendar: Calendar) -> Ints:
    """Move an exercise date back with a period's start, if a business day convention alone put that start first."""
    start = np.concatenate([each.start for each in periods])
    latest_start = np.concatenate([each.latest_start for each in periods])
    day = days[:, None]
    is_same_date = (start < day) & ((day <= latest_start) | (calendar.preceding(day) == start))
    rolled: Ints = np.where(is_same_date, start, day).min(axis=1)
    return rolled


def _warn_of_dates(days: Ints, starts: Ints, builder: Builder) -> None:
    today = builder.data.as_of
    if len(passed := days[(days < today) & (days >= today - _JUST_PASSED_DAYS)]):
        builder.warn(
            "an exercise date has just passed, and the option is valued as not exercised; if it was, book its swap",
            str(to_date(passed.max())),
        )
    if today in days:
        builder.warn("an exercise date is today, and the holder is taken to decide on today's market", "")
    for day in days[days >= today].tolist():
        if day not in starts and len(missed := starts[(starts < day) & (starts >= day - ROLL_DAYS)]):
            builder.warn(
                "an exercise date is just after the start of a period, so that period is not delivered",
                f"{to_date(day)}, after {to_date(missed[-1])}",
            )


def _delivered(leg: Leg, periods: Periods, *, entries: Ints, builder: Builder, places: Places) -> Iterator[Flows]:
    """Yield a leg's flows, such that those whose `period_start` is on or after an entry day are the swap from then.

    Where the swap is entered inside one of this leg's periods, the rest of that period is a short first coupon.
    Exercise on an earlier date must not deliver it as well, so it has an opposite dated on the entry day before.
    """
    data = builder.data
    whole = coupons_of([leg], periods.select(periods.start >= entries[0]), data=data, places=places)
    builder.remarks += late_notional_steps(whole)
    yield whole.all_flows

    running = np.searchsorted(periods.start, entries, "right") - 1
    is_inside = (running >= 0) & (periods.start[running] < entries) & (entries < periods.end[running])
    if not is_inside.any():
        return
    builder.warn(
        "an exercise date starts the swap inside a period of one leg, whose first coupon is then for the rest of it",
        f"the {leg.kind.name} leg on {to_date(entries[is_inside][0])}",
    )
    rests = periods.select(running[is_inside])._replace(start=entries[is_inside])
    short = coupons_of([leg], rests, data=data, places=places).all_flows
    yield short

    entry = np.searchsorted(entries, short.period_start + data.as_of)
    opposite = short.select(entry > 0).times(-1)
    yield replace(opposite, period_start=entries[entry[entry > 0] - 1] - data.as_of)
