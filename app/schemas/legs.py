"""One leg of a swap in full, as FpML and ORE describe it. What is left out follows the conventions of its index."""

from collections.abc import Iterator
from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from app.schemas.base import (
    Count,
    Currency,
    Date,
    DateOrTenor,
    Decimal,
    Flag,
    Name,
    Positive,
    Rate,
    Schema,
    Size,
    Tenor,
)
from app.schemas.conventions import BusinessDayConvention, DayCount, Lag, Stub

MOST_PERIODS = 5300  # a hundred years of weeks
Gearing = Annotated[float, Decimal(-100, 100)]
Dates = Annotated[tuple[Date, ...], Field(max_length=MOST_PERIODS)]
RollDay = Annotated[Count, Field(ge=1, le=31)] | Literal["IMM", "IMMCAD", "IMMAUD", "IMMNZD", "SFE"]


def steps() -> Any:
    """Return the field of a term that changes on some dates. A factory spares pydantic a deep copy for every leg."""
    return Field(default_factory=dict, max_length=MOST_PERIODS, json_schema_extra={"default": {}})


class StubRate(Schema):
    """How a leg's first or last period is paid, where that differs from the other periods.

    Give exactly one of `rate`, `amount` and `index`.
    """

    rate: Rate | None = None
    """The agreed all-in rate of the period, a decimal per year. No spread is added, but any cap and floor apply."""
    amount: Size | None = None
    """The agreed amount that the period pays, in the leg's currency and without a sign."""
    index: Name | None = None
    """The term rate index on which the period fixes, over that index's own tenor."""
    interpolated_index: Name | None = None
    """An index of a second tenor: the period's rate is interpolated between `index` and this one by calendar days."""

    @model_validator(mode="after")
    def _one_form(self) -> Self:
        self.exactly_one("rate", "amount", "index")
        if self.interpolated_index is not None and self.index is None:
            raise ValueError("interpolated_index needs index")
        return self


class FxReset(Schema):
    """A notional that resets each period to the value, at an FX fixing, of an amount of another currency."""

    currency: Currency
    """The other currency, in which the notional is fixed. It must differ from the leg's."""
    notional: Positive
    """The amount of `currency` that is converted into the leg's notional for each period."""
    notionals: dict[Date, Size] = steps()
    """Steps in `notional`: by date, the amount of `currency` for the periods that start on or after it."""
    fixed_at: Literal["start", "end"] = "start"
    """Whether each period's FX fixing is counted back from the period's start or from its end."""
    fixing_lag: Lag = 2
    """Business days by which the FX fixing precedes the start or the end of the period, as `fixed_at` says."""
    calendar: Name | None = None
    """The business day calendar of the FX fixings. Defaults to the leg's calendar."""


class LegSchedule(Schema):
    """When a leg accrues and pays. Dates are given unadjusted."""

    start: DateOrTenor
    """The leg's effective date, before business day adjustment: a date, or a tenor from the valuation date."""
    maturity: DateOrTenor
    """The leg's termination date, before adjustment: a date, or a tenor from `start`. With a futures `roll_day` such as
    `IMM`, a tenor in months or years ends on that month's futures date."""
    frequency: Tenor | Literal["term"] | None = None
    """How often the leg pays, such as `6M` or `28D`; `term` is a single period. Defaults to that of the standard swap
    on the leg's index or, for a fixed leg, on the trade's first index in the same currency."""
    calendar: Name | None = None
    """The business day calendar of the periods, such as `TARGET+UK`. Defaults to the days that are open for the
    indices, or else the currencies, of all the trade's legs."""
    business_day_convention: BusinessDayConvention = "modified_following"
    """How a period date that is not a business day is moved."""
    start_convention: BusinessDayConvention | None = None
    """The business day convention for `start` alone. Defaults to `business_day_convention`."""
    maturity_convention: BusinessDayConvention | None = None
    """The business day convention for `maturity` alone. Defaults to `business_day_convention`."""
    stub: Stub = "short_front"
    """Where an irregular period goes (`front` or `back`), and whether it stands alone (`short`) or is joined to its
    neighbour (`long`). `first_regular_date` and `last_regular_date` take precedence."""
    first_regular_date: Date | None = None
    """The end of a front stub, from which the regular periods roll forward. Left out, `stub` places any odd period."""
    last_regular_date: Date | None = None
    """The start of a back stub. The regular periods roll backward from it, unless `first_regular_date` is given too."""
    roll_day: RollDay | None = None
    """The day on which periods roll: a day of the month, with 31 for the month's end, or a rule for futures dates such
    as `IMM` (the third Wednesday). Defaults to the day of the date that the schedule rolls from."""
    period_dates: Dates = ()
    """Every unadjusted date between two periods, in order. They replace a schedule generated from `frequency`."""
    calculation_frequency: Tenor | None = None
    """The length of the calculation periods that make up each payment, which roll as the payments do. `compounding`
    says how they combine. Left out, each payment is for one period."""
    calculation_dates: Dates = ()
    """The unadjusted dates between calculation periods, in place of those that `calculation_frequency` generates."""
    payment_lag: Annotated[Count, Field(ge=-20, le=20)] | None = None
    """Business days from a period's end, or its start if `paid_in_advance`, to its payment; negative pays earlier.
    Defaults to the lag of the standard swap that `frequency` defaults from, or else to 0."""
    payment_calendar: Name | None = None
    """The business day calendar of the payments. Defaults to `calendar`."""
    payment_convention: BusinessDayConvention = "following"
    """How a payment that does not fall on a business day is moved."""
    paid_in_advance: Flag = False
    """Whether each payment date is counted from the start of its period, and not from the end."""
    payment_dates: Dates = ()
    """The payment date of each period, in order. They replace `payment_lag` and `paid_in_advance`."""


class SwapLeg(LegSchedule):
    """One leg of a swap, a cap or a floor, with all its terms.

    A period pays notional x year fraction x rate. The rate is `fixed_rate`, or else gearing x index + spread, kept
    between `floor` and `cap`. Give exactly one of `fixed_rate`, `fixed_amount` and `index`. A field in the plural, such
    as `notionals`, gives steps: its value for the periods that start on or after each date.
    """

    direction: Literal["pay", "receive"]
    """Whether the bank pays or receives the leg's coupons. In a swaption, it is the option holder's side."""
    currency: Currency
    """The currency of the leg's notional and coupons."""
    notional: Size | None = None
    """The notional, in `currency` and without a sign. With `fx_reset` it is the first period's, if that was agreed. It
    may be left out only with `fx_reset`, or with `fixed_amount` and no exchange of principal."""
    notionals: dict[Date, Size] = steps()
    """Steps in the notional: by date, the amount in `currency` for the periods that start on or after it."""
    day_count: DayCount | None = None
    """The leg's day count convention. Defaults to the index's or, for a fixed leg, to that of the standard swap on the
    trade's first index in the same currency."""

    fixed_rate: Rate | None = None
    """The rate of a fixed leg, a decimal per year: 0.025 is 2.5%."""
    fixed_rates: dict[Date, Rate] = steps()
    """Steps in `fixed_rate`: by date, the rate (a decimal) for the periods that start on or after it."""
    fixed_amount: Size | None = None
    """The amount that each period pays in place of a rate, in `currency` and without a sign."""
    fixed_amounts: dict[Date, Size] = steps()
    """Steps in `fixed_amount`: by date, the amount in `currency` for the periods that start on or after it."""

    index: Name | None = None
    """The rate index of a floating leg, such as `EUR-EURIBOR-3M` or `USD-SOFR`."""
    spread: Rate = 0.0
    """The spread added to the index after gearing, a decimal: 0.001 is 10 bp."""
    spreads: dict[Date, Rate] = steps()
    """Steps in `spread`: by date, the spread (a decimal) for the periods that start on or after it."""
    gearing: Gearing = 1.0
    """The factor by which the index is multiplied; negative for an inverse floater."""
    gearings: dict[Date, Gearing] = steps()
    """Steps in `gearing`: by date, the factor for the periods that start on or after it."""
    cap: Rate | None = None
    """The highest rate that a period pays, after gearing and spread, as a decimal. Left out, there is no cap."""
    caps: dict[Date, Rate] = steps()
    """Steps in `cap`: by date, the cap (a decimal) for the periods that start on or after it."""
    floor: Rate | None = None
    """The lowest rate that a period pays, after gearing and spread, as a decimal. Left out, there is no floor."""
    floors: dict[Date, Rate] = steps()
    """Steps in `floor`: by date, the floor (a decimal) for the periods that start on or after it."""
    options_only: Flag = False
    """Whether the leg pays only the rate's excess over `cap` and its shortfall below `floor`, and not the coupon. That
    makes it a cap or a floor on this schedule."""

    fixing: Literal["in_advance", "in_arrears"] | None = None
    """Whether the rate is set at the start of each period or at its end. Defaults to `in_advance` for a term rate, and
    to `in_arrears` for an overnight rate, which in advance is that of the period before."""
    fixing_lag: Lag | None = None
    """Business days from a term rate's fixing to the start of its period, or to the end if it fixes in arrears.
    Defaults to the index's fixing lag."""
    fixing_calendar: Name | None = None
    """The business day calendar on which `fixing_lag` is counted. Defaults to the index's."""
    first_fixing_date: Date | None = None
    """The date of a term rate's first fixing, if it is not the one that `fixing_lag` gives."""
    first_rate: Rate | None = None
    """The agreed index rate of the first period, before gearing and spread, as a decimal. Left out, it fixes as
    usual."""
    front_stub: StubRate | None = None
    """The agreed rate, amount or index of the first period. Left out, it is paid like the other periods."""
    back_stub: StubRate | None = None
    """The agreed rate, amount or index of the last period. Left out, it is paid like the other periods."""
    reset_frequency: Tenor | None = None
    """How often a term rate fixes within a payment period, counted from that period's start. `compounding` says how the
    fixings combine."""
    compounding: Literal["none", "straight", "flat", "spread_exclusive", "annual"] | None = None
    """How a payment's calculation periods or resets combine: `none` adds their interest up, and `straight`, `flat` and
    `spread_exclusive` compound it as ISDA defines. `annual` is for a fixed rate over whole periods, and pays (1 + rate)
    ^ years - 1."""

    averaged: Flag = False
    """Whether an overnight rate is averaged arithmetically, weighted by days, and not compounded."""
    lookback: Lag = 0
    """Business days by which each day's overnight rate is observed early."""
    observation_shift: Flag = False
    """Whether, with a `lookback`, each overnight rate is weighted by the days of the observation period, and not by
    those of the interest period."""
    lockout: Lag = 0
    """The number of business days at the end of each period that repeat the overnight rate of the day before them."""
    spread_compounds: Flag = False
    """Whether the spread is added to each day's overnight rate before compounding, and not to the compounded rate."""

    initial_exchange: Flag = False
    """Whether the notional is exchanged at the start, when the receiver of the leg's coupons pays it."""
    intermediate_exchanges: Flag = False
    """Whether each change in the notional is exchanged: the receiver of the coupons pays a rise, and is paid a fall."""
    final_exchange: Flag = False
    """Whether the notional is exchanged at maturity, when the receiver of the leg's coupons is paid it."""
    exchange_lag: Lag = 0
    """Business days by which the intermediate and final exchanges of notional are delayed."""
    fx_reset: FxReset | None = None
    """Resets the notional each period to the value of an amount of another currency, as in a mark-to-market
    cross-currency swap. Left out, the notional does not depend on an FX rate."""
    settlement_currency: Currency | None = None
    """Makes the leg non-deliverable: each amount is converted at an FX fixing, and paid in this currency. Left out,
    amounts are paid in `currency`."""
    settlement_fixing_lag: Annotated[Count, Field(ge=0, le=5)] = 2
    """Business days from a non-deliverable leg's FX fixing to the payment that it converts."""
    settlement_fixing_calendar: Name | None = None
    """The business day calendar of a non-deliverable leg's FX fixings. Defaults to the leg's payment calendar."""

    @model_validator(mode="after")
    def _terms_agree(self) -> Self:
        self.exactly_one("fixed_rate", "fixed_amount", "index")
        values = vars(self)
        given = {name for name in self.model_fields_set if values[name] != _DEFAULTS[name]}
        for fault in (*_unmet_needs(given), *_clashes(given), *self._other_faults(given)):
            raise ValueError(fault)
        return self

    @property
    def has_options(self) -> bool:
        return self.cap is not None or self.floor is not None

    @property
    def has_sub_periods(self) -> bool:
        return bool(self.calculation_frequency or self.calculation_dates or self.reset_frequency)

    @property
    def has_exchanges(self) -> bool:
        return self.initial_exchange or self.intermediate_exchanges or self.final_exchange

    def _other_faults(self, given: set[str]) -> Iterator[str]:
        if self.notional is None and self.fx_reset is None and (self.fixed_amount is None or self.has_exchanges):
            yield "notional is required"
        if self.has_sub_periods and self.compounding is None:
            yield "a payment with several calculation periods or resets needs compounding, which may be none"
        if self.compounding == "annual" and (self.fixed_rate is None or self.has_sub_periods):
            yield "annual compounding is for a fixed_rate, over whole periods"
        if self.compounding not in (None, "none", "annual") and not self.has_sub_periods:
            yield "compounding needs calculation_frequency, calculation_dates or reset_frequency"
        if self.compounding not in (None, "none") and (found := given & _NOT_COMPOUNDED):
            yield f"{min(found)} is not supported on a leg with compounding"
        if self.fixing == "in_arrears" and (self.paid_in_advance or self.fx_reset is not None):
            yield "fixing in arrears is not supported with paid_in_advance or fx_reset"
        if self.currency in (self.settlement_currency, self.fx_reset and self.fx_reset.currency):
            yield f"settlement_currency and fx_reset name a currency other than the leg's {self.currency}"
        if self.fx_reset is not None and self.fx_reset.fixed_at == "end" and self.has_exchanges:
            yield "a notional that is set at the end of its period cannot be exchanged"
        if self.front_stub or self.back_stub:
            yield from self._stub_faults()
        if self.cap is not None and self.floor is not None and not self.options_only:
            yield from self._limit_faults(self.cap, self.floor)

    def _stub_faults(self) -> Iterator[str]:
        stubs = [each for each in (self.front_stub, self.back_stub) if each is not None]
        if self.fx_reset is not None and any(each.amount is not None for each in stubs):
            yield "a stub's amount is not supported together with fx_reset: give its rate"
        front = self.front_stub
        if front and front.index is None and self.first_rate not in (None, front.rate):
            yield "first_rate and front_stub both agree the first period's rate: give one"

    def _limit_faults(self, cap: float, floor: float) -> Iterator[str]:
        if floor > cap:
            yield "floor is above cap"
        for day in sorted({*self.caps, *self.floors}):
            cap = self.caps.get(day, cap)
            floor = self.floors.get(day, floor)
            if floor > cap:
                yield f"floor is above cap from {day}"


_DEFAULTS: dict[str, Any] = {
    name: {} if field.default_factory else field.default for name, field in SwapLeg.model_fields.items()
}
_OVERNIGHT_TERMS = {"averaged", "lookback", "observation_shift", "lockout", "spread_compounds"}
_SUB_PERIODS = {"calculation_frequency", "calculation_dates", "reset_frequency"}
_NOT_COMPOUNDED = {"gearing", "gearings", "averaged", "lookback", "lockout", "spread_compounds"}
_FLOATING_TERMS = {
    *("spread", "spreads", "gearing", "gearings", "cap", "floor", "fixing", "fixing_lag", "fixing_calendar"),
    *("first_fixing_date", "first_rate", "reset_frequency", *_OVERNIGHT_TERMS),
}
# Each of these fields means nothing without one of those.
_NEEDS: dict[str, tuple[str, ...]] = dict.fromkeys(_FLOATING_TERMS, ("index",)) | {
    "fixed_rates": ("fixed_rate",),
    "fixed_amounts": ("fixed_amount",),
    "notionals": ("notional",),
    "caps": ("cap",),
    "floors": ("floor",),
    "options_only": ("cap", "floor"),
    "observation_shift": ("lookback",),
    "settlement_fixing_lag": ("settlement_currency",),
    "settlement_fixing_calendar": ("settlement_currency",),
    "exchange_lag": ("intermediate_exchanges", "final_exchange"),
}
# No field of a pair's first set goes with any other of its second.
_CLASHES = (
    (_SUB_PERIODS, {"reset_frequency", "cap", "floor", "fixed_amount"}),
    ({"period_dates"}, {"stub", "first_regular_date", "last_regular_date", "roll_day"}),
    ({"payment_dates"}, {"payment_lag", "paid_in_advance"}),
    ({"fx_reset"}, {"notionals", "cap", "floor", "fixed_amount", "settlement_currency"}),
    ({"spread_compounds"}, {"averaged", "gearing", "gearings"}),
)


def _unmet_needs(given: set[str]) -> Iterator[str]:
    for name in sorted(given & _NEEDS.keys()):
        if given.isdisjoint(_NEEDS[name]):
            yield f"{name} needs {' or '.join(_NEEDS[name])}"


def _clashes(given: set[str]) -> Iterator[str]:
    for these, those in _CLASHES:
        for name in () if these.isdisjoint(given) else sorted(given & these):
            if others := given & those - {name}:
                yield f"{name} is not supported together with {min(others)}"


Legs = Annotated[tuple[SwapLeg, ...], Field(min_length=1, max_length=50)]
