"""The products. Notionals are positive; `direction` and `position` say which side the bank has."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from app.schemas.base import Currency, DateOrTenor, Flag, Name, Positive, Rate, Schema, Size, Spread
from app.schemas.conventions import BusinessDayConvention, DayCount, Frequency, Lag, Stub

MAX_TRADES = 100_000
Position = Literal["long", "short"]


class Booked(Schema):
    """What every trade has."""

    id: Name
    """Unique within its netting set."""
    desk: Name | None = None
    """A label by which adjustments are allocated."""


class Scheduled(Schema):
    """The life of a trade with coupons."""

    start: DateOrTenor
    maturity: DateOrTenor
    """A tenor counts from `start`."""
    calendar: Name | None = None
    """Defaults to the index's; with two, to the days that are open for both legs."""
    business_day_convention: BusinessDayConvention = "modified_following"
    """With `unadjusted` periods, a payment on a closed day is made on the next business day."""
    end_of_month: Flag = False
    """Keep every date at a month's end when the date that the schedule rolls from is at one, a tenor's end too."""
    stub: Stub = "short_front"
    """Where an odd period goes. Front stubs roll backward from maturity, back stubs forward from the start."""


class SingleCurrency(Scheduled):
    """A schedule with one currency and one notional."""

    currency: Currency
    notional: Positive
    """In `currency`."""
    # From a factory, since pydantic would deep-copy a default for every trade.
    notionals: dict[DateOrTenor, Size] = Field(default_factory=dict, max_length=1200, json_schema_extra={"default": {}})
    """The notional, in `currency`, of periods starting on or after each date, before or after adjustment."""
    payment_lag: Lag | None = None
    """Business days from a period's end to its payment. Defaults to the index's."""


class SwapTerms(SingleCurrency):
    """A fixed rate against an index."""

    direction: Literal["pay_fixed", "receive_fixed"]
    fixed_rate: Rate
    """A decimal."""
    index: Name
    spread: Spread = 0.0
    """Added to the index, after any compounding; a decimal."""
    fixed_frequency: Frequency | None = None
    fixed_day_count: DayCount | None = None
    float_frequency: Frequency | None = None
    """Defaults to the index's. A term rate is compounded if this is a multiple of its tenor, or else fixed once."""


class Swap(SwapTerms, Booked):
    """An interest rate swap."""

    type: Literal["swap"]


class FloatingLeg(Schema):
    """An index plus a spread."""

    index: Name
    spread: Spread = 0.0
    """A decimal."""
    frequency: Frequency | None = None
    """Defaults to the index's."""


class BasisSwap(SingleCurrency, Booked):
    """One index against another in the same currency."""

    type: Literal["basis_swap"]
    pay: FloatingLeg
    receive: FloatingLeg


class CouponTerms(Schema):
    """Fixed coupons, or an index plus a spread."""

    fixed_rate: Rate | None = None
    """A decimal."""
    index: Name | None = None
    spread: Spread | None = None
    """Added to the index; a decimal."""
    frequency: Frequency | None = None
    """Defaults to the index's, or for a fixed leg to that of the currency's overnight swap."""
    day_count: DayCount | None = None
    """Defaults like `frequency`."""

    @model_validator(mode="after")
    def _fixed_or_floating(self) -> Self:
        self.exactly_one("fixed_rate", "index")
        if self.spread is not None and self.index is None:
            raise ValueError("spread needs an index; put it into fixed_rate")
        return self


class CurrencyLeg(CouponTerms):
    """One side of a cross-currency swap."""

    currency: Currency
    notional: Positive
    """In `currency`; exchanged at both ends."""


class CrossCurrencySwap(Scheduled, Booked):
    """Coupons and notionals in one currency against those in another."""

    type: Literal["cross_currency_swap"]
    pay: CurrencyLeg
    receive: CurrencyLeg


class Money(Schema):
    """An amount of a currency."""

    currency: Currency
    amount: Positive
    """In `currency`."""


class FxForward(Booked):
    """An exchange of two amounts on one date."""

    type: Literal["fx_forward"]
    maturity: DateOrTenor
    """A day on which either currency does not settle rolls to the next on which both do."""
    buy: Money
    sell: Money


class CapFloor(SingleCurrency, Booked):
    """A strip of options on a term rate, or on a compounded overnight rate."""

    type: Literal["cap", "floor"]
    position: Position
    index: Name
    strike: Rate
    """A decimal."""
    frequency: Frequency | None = None
    """Defaults to the index's."""


class Swaption(Booked):
    """The right to enter a swap: European with one exercise date, Bermudan with several."""

    type: Literal["swaption"]
    position: Position
    exercise_dates: Annotated[tuple[DateOrTenor, ...], Field(min_length=1, max_length=200)]
    settlement: Literal["physical", "cash"] = "physical"
    """Cash settlement pays the swap's value on the exercise date."""
    swap: SwapTerms
    """As the holder of the option would have it."""


class FxOption(Booked):
    """The right to receive `call` against `put` at expiry."""

    type: Literal["fx_option"]
    position: Position
    expiry: DateOrTenor
    call: Money
    put: Money


class OnEquity(Booked):
    """What the equity products share."""

    position: Position
    underlying: Name
    """An entry of `market.equities`."""


class EquityOption(OnEquity):
    """A European option, settled at expiry in the equity's currency."""

    type: Literal["equity_option"]
    option_type: Literal["call", "put"]
    strike: Size
    """In the equity's currency."""
    quantity: Positive
    """Shares, or units of an index."""
    expiry: DateOrTenor


class EquityForward(OnEquity):
    """A purchase (long) or sale of shares at a set price."""

    type: Literal["equity_forward"]
    strike: Size
    """In the equity's currency."""
    quantity: Positive
    """Shares, or units of an index."""
    maturity: DateOrTenor


class EquitySwap(Scheduled, OnEquity):
    """Each period's return on a fixed notional, which the long side receives, against coupons."""

    type: Literal["equity_swap"]
    notional: Positive
    """In the equity's currency."""
    frequency: Frequency = "3M"
    """Of the equity leg."""
    return_type: Literal["total", "price"] = "total"
    """A total return includes dividends, reinvested."""
    funding: CouponTerms


Trade = Annotated[
    Swap
    | BasisSwap
    | CrossCurrencySwap
    | FxForward
    | CapFloor
    | Swaption
    | FxOption
    | EquityOption
    | EquityForward
    | EquitySwap,
    Field(discriminator="type"),
]
Trades = Annotated[tuple[Trade, ...], Field(max_length=MAX_TRADES)]
