"""The products. Notionals are positive; `direction` and `position` say which side the bank has."""

from typing import Annotated, Literal, Self, get_args

from pydantic import Field, TypeAdapter, model_validator

from app.schemas.base import Amount, Currency, Date, DateOrTenor, Flag, Name, Positive, Rate, Schema, Size, Spread
from app.schemas.conventions import BusinessDayConvention, DayCount, Frequency, Lag, MonthlyFrequency, Stub
from app.schemas.legs import Dates, Legs, steps

MAX_TRADES = 100_000
Position = Literal["long", "short"]


ExerciseDates = Annotated[tuple[DateOrTenor, ...], Field(min_length=1, max_length=200)]


class Payment(Schema):
    """A premium or a fee."""

    date: DateOrTenor
    """As given, even if that is a closed day."""
    currency: Currency
    amount: Amount
    """In `currency`; positive if the bank receives it."""


class Booked(Schema):
    """What every trade has."""

    id: Name
    """Unique within its netting set."""
    desk: Name | None = None
    """A label by which adjustments are allocated."""
    payments: Annotated[tuple[Payment, ...], Field(max_length=1000)] = ()
    """Premiums and fees."""
    break_date: DateOrTenor | None = None
    """A mandatory break: on this day the trade ends, and its market value is paid."""
    optional_breaks: Dates = ()
    """The days on which the bank may end it at market value. They count only if `method.optional_breaks` says so."""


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
    float_day_count: DayCount | None = None
    """Defaults to the index's."""


class Cancellation(Schema):
    """One side's right to end a swap with no payment, from the first period that starts on or after a date."""

    position: Position
    """`long` if the right is the bank's."""
    dates: ExerciseDates
    effective_dates: dict[Date, Date] = steps()
    """For any of those dates, the day from which the swap then ends, if that is not the next start of a period."""
    fees: dict[Date, Amount] = steps()
    """What the holder pays to cancel on each of those dates, in the swap's currency; negative if it is paid."""
    cancelled_on: Date | None = None
    """The one on which the swap was cancelled. Left out, those that have passed were not used."""


class Swap(SwapTerms, Booked):
    """An interest rate swap."""

    type: Literal["swap"]
    settlement_currency: Currency | None = None
    """Makes it non-deliverable: each coupon is paid in this, at the FX fixing two business days before."""
    cancellation: Cancellation | None = None


class LegSwap(Booked):
    """A swap, a cap or a floor, given leg by leg."""

    type: Literal["leg_swap"]
    legs: Legs
    cancellation: Cancellation | None = None


class Fra(Booked):
    """A forward rate agreement: one period of a term rate against a fixed one, settled as the period starts."""

    type: Literal["fra"]
    currency: Currency
    notional: Positive
    """In `currency`."""
    start: DateOrTenor
    maturity: DateOrTenor
    """A tenor counts from `start`."""
    direction: Literal["pay_fixed", "receive_fixed"]
    """The buyer pays fixed."""
    fixed_rate: Rate
    """A decimal."""
    index: Name
    interpolated_index: Name | None = None
    """A second tenor. The rate is interpolated between the two, by calendar days."""
    day_count: DayCount | None = None
    """Defaults to the index's."""
    calendar: Name | None = None
    """Defaults to the index's."""
    business_day_convention: BusinessDayConvention = "modified_following"
    fixing_date: Date | None = None
    """Defaults to the index's rule."""
    payment_date: Date | None = None
    """Defaults to the adjusted start."""
    discounting: Literal["isda", "afma"] | None = None
    """ISDA's rule discounts the difference at the fixing; AFMA's discounts each rate's interest at that rate.
    Defaults to AFMA's in AUD and NZD, and to ISDA's elsewhere."""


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
    resetting_leg: Literal["pay", "receive"] | None = None
    """After the first period, this leg's notional is the other's at the FX fixing two business days before."""
    settlement_currency: Currency | None = None
    """Makes it non-deliverable: other currencies are paid in this, at the fixing two business days before."""


class Money(Schema):
    """An amount of a currency."""

    currency: Currency
    amount: Positive
    """In `currency`."""


class NonDeliverable(Schema):
    """The terms of an FX trade whose two amounts are netted in one currency."""

    settlement_currency: Currency | None = None
    """Makes it non-deliverable: the amounts are converted into this at the FX fixing, and their sum is paid."""
    fixing_date: DateOrTenor | None = None
    """Of that fixing. Defaults to two business days before a forward's maturity, and to an option's expiry."""

    @model_validator(mode="after")
    def _fixing_needs_a_currency(self) -> Self:
        if self.fixing_date is not None and self.settlement_currency is None:
            raise ValueError("fixing_date needs settlement_currency")
        return self


class FxExchange(NonDeliverable):
    """Two amounts that change hands on one date."""

    maturity: DateOrTenor
    """A day on which either currency does not settle rolls to the next on which both do."""
    buy: Money
    sell: Money


class FxForward(FxExchange, Booked):
    """An exchange of two amounts on one date."""

    type: Literal["fx_forward"]


class FxSwap(Booked):
    """An exchange of two currencies, and a later one the other way."""

    type: Literal["fx_swap"]
    near: FxExchange
    far: FxExchange

    @model_validator(mode="after")
    def _far_reverses_near(self) -> Self:
        if (self.far.buy.currency, self.far.sell.currency) != (self.near.sell.currency, self.near.buy.currency):
            raise ValueError("far must buy the currency that near sells, and sell the one that it buys")
        return self


class CapFloor(SingleCurrency, Booked):
    """A strip of options on a term rate, or on a compounded overnight rate."""

    type: Literal["cap", "floor"]
    position: Position
    index: Name
    strike: Rate
    """A decimal."""
    frequency: Frequency | None = None
    """Defaults to the index's."""
    day_count: DayCount | None = None
    """Defaults to the index's."""


class Collar(SingleCurrency, Booked):
    """A cap against a floor. The long side has bought the cap, and sold the floor."""

    type: Literal["collar"]
    position: Position
    index: Name
    cap_strike: Rate
    """A decimal."""
    floor_strike: Rate
    """A decimal."""
    frequency: Frequency | None = None
    """Defaults to the index's."""
    day_count: DayCount | None = None
    """Defaults to the index's."""


class SwaptionTerms(Booked):
    """The right to enter a swap: European with one exercise date, Bermudan with several."""

    position: Position
    exercise_dates: ExerciseDates
    settlement: Literal["physical", "cash", "par_yield"] = "physical"
    """`cash` pays the swap's value. `par_yield` pays that too, with the annuity discounted at the swap rate."""
    settlement_date: DateOrTenor | None = None
    """When cash is paid for the last exercise date; for the others, as many days after. Defaults to that date."""
    straddle: Flag = False
    """The holder also has the right to the opposite swap."""
    effective_dates: dict[Date, Date] = steps()
    """For any of `exercise_dates`, the day from which the swap then runs, if that is not the next start of a period."""
    exercise_fees: dict[Date, Amount] = steps()
    """What the holder pays to exercise on each of `exercise_dates`, in the swap's currency; negative if it is paid."""
    outcome: Literal["exercised", "exercised_opposite", "lapsed"] | None = None
    """What became of it. `exercised_opposite` is a straddle's other right."""
    exercised_on: Date | None = None
    """Which of several `exercise_dates` it was exercised on."""

    @model_validator(mode="after")
    def _terms_agree(self) -> Self:
        is_exercised = self.outcome in ("exercised", "exercised_opposite")
        if self.exercised_on is not None and not is_exercised:
            raise ValueError("exercised_on needs the outcome exercised")
        if is_exercised and self.exercised_on is None and len(self.exercise_dates) > 1:
            raise ValueError("an exercised swaption with several exercise dates needs exercised_on")
        if self.outcome == "exercised_opposite" and not self.straddle:
            raise ValueError("only a straddle can have the outcome exercised_opposite")
        if self.settlement_date is not None and self.settlement == "physical":
            raise ValueError("settlement_date is for settlement in cash")
        if self.settlement == "par_yield" and (len(self.exercise_dates) > 1 or self.exercise_fees):
            raise ValueError("par_yield settlement is for one exercise date, with no fee")
        return self


class Swaption(SwaptionTerms):
    """An option on a swap of a fixed rate against an index."""

    type: Literal["swaption"]
    swap: SwapTerms
    """As the holder of the option would have it."""


class LegSwaption(SwaptionTerms):
    """An option on a swap that is given leg by leg."""

    type: Literal["leg_swaption"]
    legs: Legs
    """As the holder of the option would have them."""


class FxOptionTerms(NonDeliverable):
    """The right to receive `call` against `put`."""

    position: Position
    expiry: DateOrTenor
    call: Money
    put: Money
    settlement_date: DateOrTenor | None = None
    """When the amounts are paid, up to two weeks after expiry. Defaults to `expiry`."""


class FxOption(FxOptionTerms, Booked):
    """A European option to exchange two amounts."""

    type: Literal["fx_option"]


class FxStrategy(Booked):
    """Several FX options and forwards that are one trade, such as a straddle, a collar, or an option with its hedge."""

    type: Literal["fx_strategy"]
    options: Annotated[tuple[FxOptionTerms, ...], Field(max_length=500)] = ()
    forwards: Annotated[tuple[FxExchange, ...], Field(max_length=500)] = ()

    @model_validator(mode="after")
    def _has_a_part(self) -> Self:
        if not self.options and not self.forwards:
            raise ValueError("give at least one of options and forwards")
        return self


class CashPayments(Booked):
    """Payments alone, such as the settlement of a trade that has ended."""

    type: Literal["cash_payments"]

    @model_validator(mode="after")
    def _has_a_payment(self) -> Self:
        if not self.payments:
            raise ValueError("give at least one of payments")
        return self


class OnEquity(Booked):
    """What the equity products share."""

    position: Position
    underlying: Name
    """An entry of `market.equities`."""
    currency: Currency | None = None
    """Of its prices and amounts. It must be the equity's, which is the default."""


class EquityOption(OnEquity):
    """A European option, settled in the equity's currency."""

    type: Literal["equity_option"]
    option_type: Literal["call", "put"]
    strike: Size
    """In the equity's currency."""
    quantity: Positive
    """Shares, or units of an index."""
    expiry: DateOrTenor
    settlement_date: DateOrTenor | None = None
    """When the shares are delivered and paid for, up to two weeks after expiry. Defaults to `expiry`."""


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
    frequency: MonthlyFrequency = "3M"
    """Of the equity leg."""
    return_type: Literal["total", "price"] = "total"
    """A total return includes dividends, reinvested."""
    funding: CouponTerms


Trade = Annotated[
    Swap
    | BasisSwap
    | CrossCurrencySwap
    | LegSwap
    | Fra
    | FxForward
    | FxSwap
    | CapFloor
    | Collar
    | Swaption
    | LegSwaption
    | FxOption
    | FxStrategy
    | EquityOption
    | EquityForward
    | EquitySwap
    | CashPayments,
    Field(discriminator="type"),
]
Trades = Annotated[tuple[Trade, ...], Field(max_length=MAX_TRADES)]
TRADE_TYPES: dict[str, type[Booked]] = {
    name: schema for schema in get_args(get_args(Trade)[0]) for name in get_args(schema.model_fields["type"].annotation)
}
TRADE = TypeAdapter[Trade](Trade)
