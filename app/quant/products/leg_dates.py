"""Reading the dates that a trade gives its legs. `at` points at the trade."""

from typing import NamedTuple

from app.quant.curves.reference_data import ReferenceData
from app.quant.dates.days import is_tenor, read_day
from app.quant.dates.schedules import is_month_end, month_end
from app.schemas.errors import InputError
from app.schemas.trades import Scheduled


class Life(NamedTuple):
    """The unadjusted first and last day of a trade's legs, counted from `as_of`."""

    start: int
    end: int


def read_life(terms: Scheduled, calendar_name: str, *, data: ReferenceData, at: str) -> Life:
    """With `end_of_month`, a tenor runs from month end to month end."""
    start = read_day(terms.start, data.as_of, f"{at}/start")
    end = read_day(terms.maturity, start, f"{at}/maturity")
    if end <= start:
        raise InputError(f"{at}/maturity", "must be after start")
    if terms.end_of_month and is_tenor(terms.maturity) and terms.maturity[-1] in "MY":
        calendar = data.calendar(calendar_name, f"{at}/calendar")
        if is_month_end(start, calendar):
            end = month_end(end, calendar, terms.business_day_convention)
    return Life(start - data.as_of, end - data.as_of)


def read_notional_steps(
    notionals: dict[str, float], *, sign: int, as_of: int, end: int, at: str
) -> tuple[tuple[int, float], ...]:
    """Return each step's day and signed notional, in order. Days count from 1970, and the leg ends on day `end`."""
    steps: dict[int, float] = {}
    for key, amount in notionals.items():
        place = f"{at}/notionals/{key}"
        day = read_day(key, as_of, place)
        if day in steps or day >= end:
            raise InputError(
                place, "repeats a date" if day in steps else "is not before maturity, so applies to nothing"
            )
        steps[day] = sign * amount
    return tuple(sorted(steps.items()))
