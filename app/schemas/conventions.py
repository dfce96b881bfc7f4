"""Rate indices, calendars and the conventions of schedules, as data."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from app.schemas.base import Count, Currency, Date, Name, Schema

MonthlyFrequency = Literal["1M", "2M", "3M", "4M", "6M", "12M", "1Y"]
# With `term` there is one period, over the whole life.
Frequency = Literal[MonthlyFrequency, "5M", "7M", "8M", "9M", "10M", "11M", "1W", "2W", "28D", "91D", "182D", "term"]
IndexDayCount = Literal["ACT/360", "ACT/365F", "30/360", "30E/360", "ACT/ACT", "BUS/252"]
DayCount = Literal[
    IndexDayCount, "ACT/ACT ICMA", "ACT/ACT AFB", "ACT/365L", "NL/365", "ACT/364", "30/360 US", "30E/360 ISDA", "1/1"
]
BusinessDayConvention = Literal["modified_following", "following", "preceding", "modified_preceding", "unadjusted"]
Stub = Literal["short_front", "long_front", "short_back", "long_back"]
Lag = Annotated[Count, Field(ge=0, le=20)]


class RateIndex(Schema):
    """A floating rate, and the conventions of the standard swap on it."""

    currency: Currency
    """The currency of the rate."""
    kind: Literal["term", "overnight"]
    """A `term` rate fixes before its period, as EURIBOR does; an `overnight` rate is compounded in arrears."""
    calendar: Name
    """The calendar of the fixings: a built-in one, one in `market.calendars`, or several joined by `+`."""
    swap_calendar: Name | None = None
    """The calendar of the standard swap's periods and payments. Defaults to `calendar`."""
    day_count: IndexDayCount
    """The day count convention of the rate, and of the standard swap's floating leg. Under `BUS/252` a rate compounds
    yearly, as Brazil's do."""
    tenor: Frequency | None = None
    """The tenor of a term rate. Defaults to the one that ends the index's name, as in `AUD-BBSW-3M`, or else to
    `float_frequency`."""
    float_frequency: Frequency = "1Y"
    """How often the standard swap's floating leg pays; `term` is once, at maturity."""
    fixed_frequency: Frequency = "1Y"
    """How often the standard swap's fixed leg pays; `term` is once, at maturity."""
    fixed_day_count: DayCount | None = None
    """The day count convention of the standard swap's fixed leg. Defaults to `day_count`."""
    fixing_lag: Lag = 0
    """Business days from a term rate's fixing to the start of its period."""
    payment_lag: Lag = 0
    """Business days from the end of a period of the standard swap to its payment."""
    spot_lag: Lag = 2
    """Business days from the valuation date to the start of a quoted swap."""

    @model_validator(mode="after")
    def _lag_needs_a_term_rate(self) -> Self:
        if self.kind == "overnight" and self.fixing_lag:
            raise ValueError("fixing_lag is for term rates; a lookback is a term of a leg")
        if self.kind == "overnight" and self.tenor is not None:
            raise ValueError("tenor is for term rates")
        if self.kind == "term" and (self.day_count == "BUS/252" or self.tenor == "term"):
            raise ValueError("a term rate has a tenor such as 3M, and a day count other than BUS/252")
        return self


class CalendarDefinition(Schema):
    """A business day calendar that a market defines: a built-in calendar with further holidays."""

    base: Name = "WEEKENDS"
    """The built-in calendar to which the holidays are added. `WEEKENDS` is closed only on Saturdays and Sundays."""
    holidays: Annotated[tuple[Date, ...], Field(max_length=20_000)]
    """The dates that are not business days, besides those of `base`."""
