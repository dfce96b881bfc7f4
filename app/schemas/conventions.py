"""Rate indices and calendars as data, and the indices that every market knows."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from app.schemas.base import Count, Currency, Date, Name, Schema

Frequency = Literal["1M", "2M", "3M", "4M", "6M", "12M", "1Y"]
DayCount = Literal["ACT/360", "ACT/365F", "30/360", "30E/360", "ACT/ACT"]
BusinessDayConvention = Literal["modified_following", "following", "preceding", "modified_preceding", "unadjusted"]
Stub = Literal["short_front", "long_front", "short_back", "long_back"]
Lag = Annotated[Count, Field(ge=0, le=20)]


class RateIndex(Schema):
    """A floating rate, and the conventions of the standard swap on it."""

    currency: Currency
    kind: Literal["term", "overnight"]
    """A term rate fixes before its period; an overnight rate is compounded in arrears."""
    calendar: Name
    """A built-in calendar, one of the market's own, or several joined by `+`."""
    day_count: DayCount
    """Of the rate, and of the floating leg."""
    tenor: Frequency | None = None
    """Of a term rate. Defaults to the one that ends its name, as in `AUD-BBSW-3M`, or else to `float_frequency`."""
    float_frequency: Frequency = "1Y"
    fixed_frequency: Frequency = "1Y"
    fixed_day_count: DayCount | None = None
    """Defaults to `day_count`."""
    fixing_lag: Lag = 0
    """Business days from a term rate's fixing to the start of its period."""
    payment_lag: Lag = 0
    """Business days from the end of a period to its payment."""
    spot_lag: Lag = 2
    """Business days from `as_of` to the start of a quoted swap."""

    @model_validator(mode="after")
    def _lag_needs_a_term_rate(self) -> Self:
        if self.kind == "overnight" and self.fixing_lag:
            raise ValueError("fixing_lag is for term rates; overnight lookbacks are not supported")
        if self.kind == "overnight" and self.tenor is not None:
            raise ValueError("tenor is for term rates")
        return self


class CalendarDefinition(Schema):
    """A calendar of the request's own."""

    base: Name = "WEEKENDS"
    """The built-in calendar that it adds to."""
    holidays: Annotated[tuple[Date, ...], Field(max_length=20_000)]


def _euribor(frequency: Frequency) -> RateIndex:
    return RateIndex(
        currency="EUR",
        kind="term",
        calendar="TARGET",
        day_count="ACT/360",
        float_frequency=frequency,
        fixed_day_count="30/360",
        fixing_lag=2,
    )


STANDARD_INDICES = {
    "EUR-EURIBOR-6M": _euribor("6M"),
    "EUR-EURIBOR-3M": _euribor("3M"),
    "EUR-ESTR": RateIndex(currency="EUR", kind="overnight", calendar="TARGET", day_count="ACT/360", payment_lag=1),
    "USD-SOFR": RateIndex(currency="USD", kind="overnight", calendar="US-SOFR", day_count="ACT/360", payment_lag=2),
    "GBP-SONIA": RateIndex(currency="GBP", kind="overnight", calendar="UK", day_count="ACT/365F", spot_lag=0),
    "JPY-TONA": RateIndex(currency="JPY", kind="overnight", calendar="JP", day_count="ACT/365F", payment_lag=2),
}
