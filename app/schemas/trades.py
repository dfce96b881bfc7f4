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
    """A single payment that belongs to a trade, such as a premium or a fee."""

    date: DateOrTenor
    """The payment date, or a tenor from the valuation date. It is not adjusted if it is not a business day."""
    currency: Currency
    """The currency of the payment."""
    amount: Amount
    """The amount, in `currency`: positive if the bank receives it, and negative if the bank pays it."""


class Booked(Schema):
    """The fields that every trade has."""

    id: Name
    """The trade's identifier, unique within its netting set."""
    desk: Name | None = None
    """The trading desk that owns the trade: a free label by which allocated adjustments are summed."""
    payments: Annotated[tuple[Payment, ...], Field(max_length=1000)] = ()
    """Single payments such as premiums and fees. They count in the trade's value and exposure until paid."""
    break_date: DateOrTenor | None = None
    """The date of a mandatory break, on which the trade ends and its market value is paid. It may be a tenor from the
    valuation date. Left out, there is none."""
    optional_breaks: Dates = ()
    """The dates on which the bank may end the trade at market value. They are ignored unless the request's
    `method.optional_breaks` is `exercised`."""


class Scheduled(Schema):
    """The dates and schedule conventions of a trade with coupons."""

    start: DateOrTenor
    """The effective date, before business day adjustment: a date, or a tenor from the valuation date."""
    maturity: DateOrTenor
    """The termination date, before business day adjustment: a date, or a tenor from `start`."""
    calendar: Name | None = None
    """The business day calendar of the schedule, such as `TARGET` or `TARGET+UK`. Defaults to the index's or, where the
    legs have different calendars, to the days that are open for both."""
    business_day_convention: BusinessDayConvention = "modified_following"
    """How a period date that is not a business day is moved. With `unadjusted` the periods keep their dates, and a
    payment due on a closed day is made on the next business day."""
    end_of_month: Flag = False
    """Whether the end-of-month rule applies: if the date that the schedule rolls from is a month end, so is every
    period date. From a `start` at a month end, a `maturity` given as a tenor then ends at one too."""
    stub: Stub = "short_front"
    """Where an irregular period goes (`front` or `back`), and whether it stands alone (`short`) or is joined to its
    neighbour (`long`). With a front stub the schedule rolls backward from `maturity`, and with a back stub forward from
    `start`."""


class SingleCurrency(Scheduled):
    """A schedule with one currency and one notional."""

    currency: Currency
    """The currency of the notional and the coupons."""
    notional: Positive
    """The notional, a positive amount in `currency`. It holds until the first date in `notionals`, if any."""
    # From a factory, since pydantic would deep-copy a default for every trade.
    notionals: dict[DateOrTenor, Size] = Field(default_factory=dict, max_length=1200, json_schema_extra={"default": {}})
    """An amortising or accreting schedule: by date, the notional in `currency` of the periods that start on or after
    it. Either a period's adjusted or its unadjusted start may be given."""
    payment_lag: Lag | None = None
    """Business days from the end of a period to its payment. Defaults to the index's payment lag."""


class SwapTerms(SingleCurrency):
    """The terms of a swap of a fixed rate against a floating rate index."""

    direction: Literal["pay_fixed", "receive_fixed"]
    """Whether the bank pays or receives the fixed rate. In a swaption's `swap`, it is the option holder's side."""
    fixed_rate: Rate
    """The fixed leg's rate, a decimal per year: 0.025 is 2.5%."""
    index: Name
    """The floating leg's rate index, such as `EUR-EURIBOR-6M` or `USD-SOFR`."""
    spread: Spread = 0.0
    """The spread added to the floating rate after any compounding, a decimal: 0.001 is 10 bp."""
    fixed_frequency: Frequency | None = None
    """How often the fixed leg pays; `term` is once, at maturity. Defaults to that of the index's standard swap."""
    fixed_day_count: DayCount | None = None
    """The fixed leg's day count convention. Defaults to that of the index's standard swap."""
    float_frequency: Frequency | None = None
    """How often the floating leg pays; defaults to that of the index's standard swap. A term rate is compounded if this
    is a multiple of its tenor, and otherwise fixes once in each period."""
    float_day_count: DayCount | None = None
    """The floating leg's day count convention. Defaults to the index's."""


class Cancellation(Schema):
    """One side's right to end a swap early, without paying its market value.

    The swap ends from the first period that starts on or after the date on which the right is exercised.
    """

    position: Position
    """Who holds the right to cancel: `long` is the bank, and `short` the counterparty."""
    dates: ExerciseDates
    """The dates on which the right may be exercised, each a date or a tenor from the valuation date."""
    effective_dates: dict[Date, Date] = steps()
    """By exercise date in `dates`: the day from which the swap ends, where that is not the next start of a period."""
    fees: dict[Date, Amount] = steps()
    """By exercise date in `dates`: the fee that the holder of the right pays to cancel, in the swap's currency. It is
    negative if the holder receives it."""
    cancelled_on: Date | None = None
    """The date in `dates` on which the swap was cancelled. Left out, the right was not used on any past date."""


class Swap(SwapTerms, Booked):
    """A fixed-for-floating interest rate swap."""

    type: Literal["swap"]
    """The product: a fixed-for-floating interest rate swap."""
    settlement_currency: Currency | None = None
    """Makes the swap non-deliverable: each coupon is converted at the FX fixing two business days before its payment,
    and paid in this currency. Left out, coupons are paid in `currency`."""
    cancellation: Cancellation | None = None
    """One side's right to cancel the swap early. Left out, the swap is not cancellable."""


class LegSwap(Booked):
    """A swap, a cap or a floor, given leg by leg."""

    type: Literal["leg_swap"]
    """The product: a swap, a cap or a floor whose legs are each given in full."""
    legs: Legs
    """The trade's legs, each with its own direction, currency, schedule and rate."""
    cancellation: Cancellation | None = None
    """One side's right to cancel all the legs early. Left out, the trade is not cancellable."""


class Fra(Booked):
    """A forward rate agreement: one period of a term rate against a fixed one, settled as the period starts."""

    type: Literal["fra"]
    """The product: a forward rate agreement (FRA)."""
    currency: Currency
    """The currency of the notional and of the settlement amount."""
    notional: Positive
    """The notional, a positive amount in `currency`."""
    start: DateOrTenor
    """The start of the interest period, before business day adjustment: a date, or a tenor from the valuation date."""
    maturity: DateOrTenor
    """The end of the interest period, before business day adjustment: a date, or a tenor from `start`."""
    direction: Literal["pay_fixed", "receive_fixed"]
    """Whether the bank pays the fixed rate (buys the FRA) or receives it (sells the FRA)."""
    fixed_rate: Rate
    """The agreed rate, a decimal per year: 0.025 is 2.5%."""
    index: Name
    """The term rate index that the FRA settles against, such as `EUR-EURIBOR-6M`. An overnight index is refused."""
    interpolated_index: Name | None = None
    """An index of a second tenor, for a broken period: the rate is interpolated between `index` and this one by
    calendar days. Left out, `index` alone sets the rate."""
    day_count: DayCount | None = None
    """The day count convention of the interest period. Defaults to the index's."""
    calendar: Name | None = None
    """The business day calendar on which the dates are adjusted. Defaults to the index's."""
    business_day_convention: BusinessDayConvention = "modified_following"
    """How `start` and `maturity` are moved if they are not business days."""
    fixing_date: Date | None = None
    """The date on which the index fixes. Defaults to the index's fixing lag before the start of the period."""
    payment_date: Date | None = None
    """The date on which the FRA settles. Defaults to the adjusted start of the period."""
    discounting: Literal["isda", "afma"] | None = None
    """How the settlement amount is discounted to the start of the period: `isda` discounts the difference in interest
    at the fixed index rate, and `afma` each side's interest at its own rate. Defaults to `afma` in AUD and NZD, and to
    `isda` elsewhere."""


class FloatingLeg(Schema):
    """One leg of a basis swap: a floating rate index plus a spread."""

    index: Name
    """The leg's rate index, such as `EUR-EURIBOR-3M`."""
    spread: Spread = 0.0
    """The spread added to the index, a decimal: 0.001 is 10 bp."""
    frequency: Frequency | None = None
    """How often the leg pays; `term` is once, at maturity. Defaults to that of the index's standard swap."""


class BasisSwap(SingleCurrency, Booked):
    """A swap of one floating rate index against another, in the same currency."""

    type: Literal["basis_swap"]
    """The product: a floating-for-floating swap in one currency."""
    pay: FloatingLeg
    """The floating leg that the bank pays."""
    receive: FloatingLeg
    """The floating leg that the bank receives."""


class CouponTerms(Schema):
    """The coupons of one leg: either a fixed rate, or a floating rate index plus a spread."""

    fixed_rate: Rate | None = None
    """The rate of a fixed leg, a decimal per year: 0.025 is 2.5%. Give either this or `index`."""
    index: Name | None = None
    """The rate index of a floating leg, such as `USD-SOFR`. Give either this or `fixed_rate`."""
    spread: Spread | None = None
    """The spread added to `index`, a decimal: 0.001 is 10 bp. Left out, there is none."""
    frequency: Frequency | None = None
    """How often the leg pays. Defaults to that of the index's standard swap or, for a fixed leg, to that of the fixed
    leg of the currency's overnight swap."""
    day_count: DayCount | None = None
    """The leg's day count convention. Defaults to the index's or, for a fixed leg, to that of the fixed leg of the
    currency's overnight swap."""

    @model_validator(mode="after")
    def _fixed_or_floating(self) -> Self:
        self.exactly_one("fixed_rate", "index")
        if self.spread is not None and self.index is None:
            raise ValueError("spread needs an index; put it into fixed_rate")
        return self


class CurrencyLeg(CouponTerms):
    """One leg of a cross-currency swap."""

    currency: Currency
    """The currency of the leg's notional and coupons."""
    notional: Positive
    """The leg's notional, a positive amount in `currency`. It is exchanged at the start and at maturity."""


class CrossCurrencySwap(Scheduled, Booked):
    """A swap of coupons and principal in one currency against those in another."""

    type: Literal["cross_currency_swap"]
    """The product: a cross-currency swap, with principal exchanged at the start and at maturity."""
    pay: CurrencyLeg
    """The leg whose coupons the bank pays. The bank receives its notional at the start, and repays it at maturity."""
    receive: CurrencyLeg
    """The leg whose coupons the bank receives. The bank pays its notional at the start, and gets it back at
    maturity."""
    resetting_leg: Literal["pay", "receive"] | None = None
    """The leg whose notional resets (a mark-to-market swap): after the first period it is the other leg's notional,
    converted at the FX fixing two business days before each period. Left out, both notionals are constant."""
    settlement_currency: Currency | None = None
    """Makes the swap non-deliverable: amounts in other currencies are converted at the FX fixing two business days
    before their payment, and paid in this currency. Left out, each leg is paid in its own."""


class Money(Schema):
    """An amount of a currency."""

    currency: Currency
    """The currency of the amount."""
    amount: Positive
    """The amount, a positive number in `currency`."""


class NonDeliverable(Schema):
    """The terms of an FX trade whose two amounts are netted in one currency."""

    settlement_currency: Currency | None = None
    """Makes the trade non-deliverable: both amounts are converted into this currency at the FX fixing, and only the net
    is paid. Left out, both amounts are delivered."""
    fixing_date: DateOrTenor | None = None
    """The date of a non-deliverable trade's FX fixing, or a tenor from the valuation date. Defaults to two business
    days before a forward's maturity, and to an option's expiry."""

    @model_validator(mode="after")
    def _fixing_needs_a_currency(self) -> Self:
        if self.fixing_date is not None and self.settlement_currency is None:
            raise ValueError("fixing_date needs settlement_currency")
        return self


class FxExchange(NonDeliverable):
    """An exchange of two currency amounts on one date."""

    maturity: DateOrTenor
    """The value date of the exchange, or a tenor from the valuation date. It rolls forward to the next day on which
    both currencies settle or, if non-deliverable, on which `settlement_currency` does."""
    buy: Money
    """The currency and amount that the bank receives."""
    sell: Money
    """The currency and amount that the bank pays."""


class FxForward(FxExchange, Booked):
    """An FX forward: an exchange of two currency amounts on one date."""

    type: Literal["fx_forward"]
    """The product: an FX forward, deliverable or not."""


class FxSwap(Booked):
    """An exchange of two currencies, and a later one the other way."""

    type: Literal["fx_swap"]
    """The product: an FX swap."""
    near: FxExchange
    """The near leg: the first exchange of the two currencies."""
    far: FxExchange
    """The far leg, which buys the currency that `near` sells, and sells the one that `near` buys."""

    @model_validator(mode="after")
    def _far_reverses_near(self) -> Self:
        if (self.far.buy.currency, self.far.sell.currency) != (self.near.sell.currency, self.near.buy.currency):
            raise ValueError("far must buy the currency that near sells, and sell the one that it buys")
        return self


class CapFloor(SingleCurrency, Booked):
    """An interest rate cap or floor: a strip of options on a term rate, or on a compounded overnight rate."""

    type: Literal["cap", "floor"]
    """The product: a `cap` pays the excess of the index over the strike, and a `floor` its shortfall. Every period has
    an option, including the first."""
    position: Position
    """`long` if the bank has bought the cap or floor, and `short` if it has sold it."""
    index: Name
    """The rate index that the options are on, such as `EUR-EURIBOR-6M`."""
    strike: Rate
    """The strike rate, a decimal per year: 0.03 is 3%."""
    frequency: Frequency | None = None
    """The length of each caplet's or floorlet's period. Defaults to the floating frequency of the index's standard
    swap."""
    day_count: DayCount | None = None
    """The day count convention of the periods. Defaults to the index's."""


class Collar(SingleCurrency, Booked):
    """A cap against a floor. The long side has bought the cap, and sold the floor."""

    type: Literal["collar"]
    """The product: an interest rate collar, which is a cap against a floor on the same periods."""
    position: Position
    """`long` if the bank has bought the cap and sold the floor, and `short` for the reverse."""
    index: Name
    """The rate index that the cap and the floor are on, such as `EUR-EURIBOR-6M`."""
    cap_strike: Rate
    """The cap's strike rate, a decimal per year: 0.03 is 3%."""
    floor_strike: Rate
    """The floor's strike rate, a decimal per year: 0.01 is 1%."""
    frequency: Frequency | None = None
    """The length of each option's period. Defaults to the floating frequency of the index's standard swap."""
    day_count: DayCount | None = None
    """The day count convention of the periods. Defaults to the index's."""


class SwaptionTerms(Booked):
    """The right to enter a swap: European with one exercise date, Bermudan with several."""

    position: Position
    """`long` if the bank holds the option, and `short` if it has sold it."""
    exercise_dates: ExerciseDates
    """The dates on which the option may be exercised, or tenors from the valuation date: one for a European swaption,
    and several for a Bermudan."""
    settlement: Literal["physical", "cash", "par_yield"] = "physical"
    """What the holder gets on exercise: `physical` delivers the swap, and `cash` pays its market value. `par_yield`
    pays cash too, with the annuity discounted at the swap rate."""
    settlement_date: DateOrTenor | None = None
    """The date on which cash is paid for an exercise on the last exercise date, at most 31 days after it. An earlier
    exercise is paid with the same lag. Left out, cash is paid on the exercise date."""
    straddle: Flag = False
    """Whether the holder also has the right to enter the opposite swap."""
    effective_dates: dict[Date, Date] = steps()
    """By date in `exercise_dates`: the day from which the delivered swap runs, where that is not the next start of a
    period."""
    exercise_fees: dict[Date, Amount] = steps()
    """By date in `exercise_dates`: the fee that the holder pays to exercise, in the swap's currency. It is negative if
    the holder receives it."""
    outcome: Literal["exercised", "exercised_opposite", "lapsed"] | None = None
    """What became of the option; `exercised_opposite` means that a straddle was exercised into the opposite swap. Left
    out, it is still open or, if all its dates have passed, is taken as exercised if the remaining swap has a positive
    value to the holder, with a warning."""
    exercised_on: Date | None = None
    """The date in `exercise_dates` on which the option was exercised. It is needed if there are several."""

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
    """An option to enter a fixed-for-floating swap."""

    type: Literal["swaption"]
    """The product: a European or Bermudan option on a fixed-for-floating swap."""
    swap: SwapTerms
    """The underlying swap, seen from the option holder's side: `pay_fixed` makes it a payer swaption."""


class LegSwaption(SwaptionTerms):
    """An option on a swap that is given leg by leg."""

    type: Literal["leg_swaption"]
    """The product: a European or Bermudan option on a swap whose legs are each given in full."""
    legs: Legs
    """The legs of the underlying swap, with their directions seen from the option holder's side."""


class FxOptionTerms(NonDeliverable):
    """A European FX option: the right to receive the `call` amount and pay the `put` amount."""

    position: Position
    """`long` if the bank holds the option, and `short` if it has sold it."""
    expiry: DateOrTenor
    """The option's expiry: a date, or a tenor from the valuation date."""
    call: Money
    """The currency and amount that the holder receives on exercise."""
    put: Money
    """The currency and amount that the holder pays on exercise. The ratio of the two amounts is the strike."""
    settlement_date: DateOrTenor | None = None
    """The date on which the amounts are paid, up to two weeks after expiry, or a tenor from the valuation date.
    Defaults to `expiry`, or to `fixing_date` if that is later."""


class FxOption(FxOptionTerms, Booked):
    """A European option to exchange two currency amounts."""

    type: Literal["fx_option"]
    """The product: a European FX option, deliverable or not."""


class FxStrategy(Booked):
    """Several FX options and forwards that are one trade, such as a straddle, a collar, or an option with its hedge."""

    type: Literal["fx_strategy"]
    """The product: several FX options and forwards booked as one trade."""
    options: Annotated[tuple[FxOptionTerms, ...], Field(max_length=500)] = ()
    """The strategy's European FX options. It needs at least one option or forward."""
    forwards: Annotated[tuple[FxExchange, ...], Field(max_length=500)] = ()
    """The strategy's FX forwards. It needs at least one option or forward."""

    @model_validator(mode="after")
    def _has_a_part(self) -> Self:
        if not self.options and not self.forwards:
            raise ValueError("give at least one of options and forwards")
        return self


class CashPayments(Booked):
    """Payments alone, such as the settlement of a trade that has ended."""

    type: Literal["cash_payments"]
    """The product: a trade that consists only of its `payments`, of which it needs at least one."""

    @model_validator(mode="after")
    def _has_a_payment(self) -> Self:
        if not self.payments:
            raise ValueError("give at least one of payments")
        return self


class OnEquity(Booked):
    """The fields that the equity products share."""

    position: Position
    """The bank's side. `long` holds the option, buys the shares forward, or receives the equity's return; `short` is
    the opposite."""
    underlying: Name
    """The share or equity index, by its name in `market.equities`."""
    currency: Currency | None = None
    """The currency of the trade's prices and amounts. It must be the equity's own, which is the default."""


class EquityOption(OnEquity):
    """A European option on a share or an equity index, settled in the equity's currency."""

    type: Literal["equity_option"]
    """The product: a European equity option."""
    option_type: Literal["call", "put"]
    """A `call` is the right to buy at the strike, and a `put` the right to sell."""
    strike: Size
    """The strike price per share or index unit, in the equity's currency."""
    quantity: Positive
    """The number of shares, or of units of an index."""
    expiry: DateOrTenor
    """The option's expiry: a date, or a tenor from the valuation date."""
    settlement_date: DateOrTenor | None = None
    """The date on which the shares are delivered and paid for, up to two weeks after expiry, or a tenor from the
    valuation date. Defaults to `expiry`."""


class EquityForward(OnEquity):
    """A forward purchase (long) or sale (short) of shares at a set price."""

    type: Literal["equity_forward"]
    """The product: an equity forward."""
    strike: Size
    """The agreed price per share or index unit, in the equity's currency."""
    quantity: Positive
    """The number of shares, or of units of an index."""
    maturity: DateOrTenor
    """The delivery date, or a tenor from the valuation date. It rolls forward to the next day on which the equity's
    currency settles."""


class EquitySwap(Scheduled, OnEquity):
    """Each period's return on a fixed notional, which the long side receives, against coupons."""

    type: Literal["equity_swap"]
    """The product: a swap of an equity's return against fixed or floating coupons."""
    notional: Positive
    """The notional of both legs, a positive amount in the equity's currency. It is the same in every period."""
    frequency: MonthlyFrequency = "3M"
    """How often the equity leg resets and pays its return."""
    return_type: Literal["total", "price"] = "total"
    """What the equity leg pays: a `total` return includes reinvested dividends, and a `price` return does not."""
    funding: CouponTerms
    """The fixed or floating coupons that the long side pays in exchange for the equity's return."""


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
