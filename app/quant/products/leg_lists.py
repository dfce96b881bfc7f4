"""What the products that are given leg by leg share: their legs and their faults."""

from bisect import bisect_right
from collections.abc import Iterator, Sequence
from typing import cast

from app.quant.cashflows.leg_terms import FullLeg, Leg
from app.quant.dates.calendars import adjusted_days
from app.quant.dates.days import step_of, to_date, to_day
from app.quant.products.booking import BookingFault, faults_under, schedule_faults
from app.quant.products.builder import Builder
from app.quant.products.full_legs import STEPPED_FIELDS, full_leg
from app.quant.products.leg_dates import Life
from app.quant.products.remarks import FIXED_ONCE, ROLL_DAYS
from app.schemas.errors import InputError
from app.schemas.legs import SwapLeg


def write_legs(legs: Sequence[SwapLeg], builder: Builder) -> list[Leg]:
    """Add a trade's `legs`. A fixed leg takes its defaults from the first index of its currency among them."""
    data = builder.data
    swap_indices: dict[str, str] = {}
    for leg in legs:
        if leg.index is not None and leg.index in data.indices:
            swap_indices.setdefault(leg.currency, leg.index)
    calendar = ""
    if not all(leg.calendar for leg in legs):
        calendar = builder.joint_calendar(
            *((leg.index or swap_indices.get(leg.currency), leg.currency) for leg in legs)
        )

    written: list[Leg] = []
    for number, terms in enumerate(legs):
        full = full_leg(
            terms,
            trade=builder.trade,
            name=f"leg {number}",
            field=f"/legs/{number}",
            at=builder.at,
            calendar=calendar,
            data=data,
            swap_index=data.indices.get(swap_indices.get(terms.currency, "")),
        )
        _warn_of_terms(full, builder)
        builder.add_leg(full)
        written.append(full)
    start = min(each.start for each in written)
    builder.lives[builder.trade] = Life(start - data.as_of, max(each.end for each in written) - data.as_of)
    return written


def _warn_of_terms(leg: FullLeg, builder: Builder) -> None:
    terms = leg.terms
    if leg.kind.resets == "over_tenor" and not leg.rules.is_in_arrears and terms.compounding is None:
        builder.warn(FIXED_ONCE, f"{terms.index} in {leg.kind.name}")
    for stub, has_fixed in ((terms.front_stub, leg.start), (terms.back_stub, leg.dates[-2])):
        if stub is not None and has_fixed >= builder.data.as_of:
            warn_of_missing_curves([stub.index, stub.interpolated_index], terms.index, builder)
    if terms.front_stub or terms.back_stub:
        _warn_of_extrapolation(leg, builder)
    for field in STEPPED_FIELDS:
        if steps := getattr(terms, field):
            _warn_of_late_steps(leg, field, days=list(map(to_day, steps)), builder=builder)


def _warn_of_extrapolation(leg: FullLeg, builder: Builder) -> None:
    dates = leg.calculation_dates or leg.dates
    for stub, (start, end) in ((leg.terms.front_stub, dates[:2]), (leg.terms.back_stub, dates[-2:])):
        if stub is not None and stub.index and stub.interpolated_index and end > builder.data.as_of:
            tenors = [builder.data.index_tenor(name) or "1D" for name in (stub.index, stub.interpolated_index)]
            shorter, longer = sorted(step_of(tenor).about_days for tenor in tenors)
            if not shorter - ROLL_DAYS <= end - start <= longer + ROLL_DAYS:
                message = "a stub's length is not between its two tenors, so its rate is extrapolated"
                builder.warn(message, f"{end - start} days in {leg.kind.name}")


def _warn_of_late_steps(leg: FullLeg, field: str, *, days: list[int], builder: Builder) -> None:
    """A step counts from the first period that starts on or after it, by that start's adjusted or unadjusted date."""
    dates = leg.calculation_dates or leg.dates
    adjusted = adjusted_days(builder.data.calendar(leg.kind.calendar, ""), leg.kind.convention)
    for day in days:
        period = bisect_right(dates, day) - 1
        start, end = dates[max(period, 0) : max(period, 0) + 2]
        if max(start, adjusted[start]) < day < end - ROLL_DAYS and end > builder.data.as_of:
            message = f"a date in {field} falls inside a period, which keeps the value that it began with"
            builder.warn(message, f"{to_date(day)}: {leg.kind.name} until {to_date(end)}")


def warn_of_missing_curves(names: Sequence[str | None], index: str | None, builder: Builder) -> None:
    """Warn of the tenors that the market does not project, and for which a leg's own index has to serve."""
    missing = [name for name in names if name not in (None, index) and not builder.data.has_curve(name or "")]
    if missing and builder.data.has_curve(index or ""):
        message = "the market has no curve of a stub's tenor, which is projected on that of its leg's index"
        builder.warn(message, " and ".join(map(str, missing)))


def leg_faults(legs: Sequence[SwapLeg]) -> Iterator[BookingFault]:
    for number, leg in enumerate(legs):
        yield from faults_under(f"legs/{number}", schedule_faults(leg))


def check_option_legs(legs: Sequence[Leg], builder: Builder) -> None:
    """Refuse the legs that an option cannot be written on: any but linear coupons in one currency."""
    for leg in cast(Sequence[FullLeg], legs):
        terms = leg.terms
        is_term_rate = terms.index is not None and builder.data.indices[terms.index].kind == "term"
        unsupported = {
            "currency": terms.currency != legs[0].kind.currency,
            "cap" if terms.cap is not None else "floor": terms.has_options,
            "fx_reset": terms.fx_reset is not None,
            "settlement_currency": terms.settlement_currency is not None,
            "fixing": is_term_rate and leg.rules.is_in_arrears,
            "paid_in_advance": is_term_rate and terms.paid_in_advance,
            "final_exchange" if terms.final_exchange else "initial_exchange": terms.has_exchanges,
        }
        for field in (name for name, is_there in unsupported.items() if is_there):
            message = "an option is supported only on plain coupons in one currency, with no exchange of notional"
            raise InputError(f"{builder.at}{leg.field}/{field}", message)
