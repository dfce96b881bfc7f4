"""Cancellable swaps: a swap, and one side's option on the opposite swap."""

from collections.abc import Callable, Iterator, Sequence

from app.quant.cashflows.leg_terms import Leg
from app.quant.dates.days import to_day
from app.quant.products.booking import BookingFault, tenor_faults
from app.quant.products.builder import Builder, side
from app.quant.products.claims import SwapOption
from app.quant.products.decided_options import write_cancelled
from app.quant.products.exercise_dates import OptionOnLegs, by_exercise_day, read_effective_days, stated_days
from app.quant.products.supervisory import ResolvedTrade, SupervisoryPosition, caplet_positions, swaption_position
from app.quant.products.swap_options import defer_option
from app.schemas.errors import InputError
from app.schemas.trades import Cancellation


def cancellable(terms: Cancellation, builder: Builder, write_legs: Callable[[], list[Leg]]) -> None:
    """Write a swap's legs, with the right to cancel them. Those of a cancelled swap stop where that took effect."""
    days = stated_days(terms.dates, "cancellation/dates", builder)
    fees = by_exercise_day(terms.fees, days, f"{builder.at}/cancellation/fees")
    effective = read_effective_days(terms.effective_dates, days, f"{builder.at}/cancellation/effective_dates")
    sign = side(terms.position)
    if terms.cancelled_on is None:
        option = OptionOnLegs(
            write_legs(), sign, days, field="cancellation/dates", fees=fees, effective=effective, sides=(-sign,)
        )
        defer_option(option._replace(outlives_its_dates=True), builder)
        return
    day = to_day(terms.cancelled_on)
    if day not in days:
        raise InputError(f"{builder.at}/cancellation/cancelled_on", "is not one of dates")
    if day > builder.data.as_of:
        builder.warn("a swap is valued as cancelled, though cancelled_on is after as_of", str(terms.cancelled_on))
    with builder.underlying():
        legs = write_legs()
    write_cancelled(legs, day, builder, effective=effective.get(day))
    builder.pay_as("fee", legs[0].kind.currency, day - builder.data.as_of, amount=-sign * fees.get(day, 0.0))


def cancellation_faults(terms: Cancellation) -> Iterator[BookingFault]:
    yield from tenor_faults({f"cancellation/dates/{number}": text for number, text in enumerate(terms.dates)})
    if terms.cancelled_on is not None and str(terms.cancelled_on) not in terms.dates:
        yield BookingFault("cancellation/cancelled_on", "is not one of dates")


def with_option_positions(
    linear: Sequence[SupervisoryPosition], terms: Cancellation | None, resolved: ResolvedTrade, *, strike: float
) -> Iterator[SupervisoryPosition]:
    """Yield a swap's linear positions, and then those of the options in it."""
    is_cancelled = terms is not None and terms.cancelled_on is not None
    for position in linear:
        yield position._replace(end=min(position.end, resolved.last_day)) if is_cancelled else position
    for claim in resolved.claims:
        if isinstance(claim, SwapOption):
            swap = linear[0]._replace(is_in_gross=False)
            yield swaption_position(claim, swap, strike=strike)
        else:
            yield from caplet_positions(claim, linear[0])
