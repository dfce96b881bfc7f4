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
    """How the first or the last period is paid, where that differs from the others."""

    rate: Rate | None = None
    """Its whole rate, with no spread to add, but within any cap and floor; a decimal."""
    amount: Size | None = None
    """Its whole amount, in the leg's currency."""
    index: Name | None = None
    """The index that it fixes on, over that index's own tenor."""
    interpolated_index: Name | None = None
    """A second tenor. The rate is interpolated between the two, by calendar days."""

    @model_validator(mode="after")
    def _one_form(self) -> Self:
        self.exactly_one("rate", "amount", "index")
        if self.interpolated_index is not None and self.index is None:
            raise ValueError("interpolated_index needs index")
        return self


class FxReset(Schema):
    """A notional that is set for each period, as the worth of an amount of another currency."""

    currency: Currency
    notional: Positive
    """In that other currency."""
    notionals: dict[Date, Size] = steps()
    """That amount for the periods starting on or after each date."""
    fixed_at: Literal["start", "end"] = "start"
    """The end of each period from which the FX fixing is counted back."""
    fixing_lag: Lag = 2
    """Business days."""
    calendar: Name | None = None
    """Of the FX fixings. Defaults to the leg's."""


class LegSchedule(Schema):
    """When a leg accrues and pays. Dates are given unadjusted."""

    start: DateOrTenor
    maturity: DateOrTenor
    """A tenor counts from `start`. With a futures `roll_day`, one of months ends on that month's futures date."""
    frequency: Tenor | Literal["term"] | None = None
    """Of payments, such as `6M` or `28D`; `term` for one. Defaults to that of the standard swap on its index."""
    calendar: Name | None = None
    """Defaults to the days that are open for the indices, or else the currencies, of all the legs."""
    business_day_convention: BusinessDayConvention = "modified_following"
    start_convention: BusinessDayConvention | None = None
    """For `start` alone."""
    maturity_convention: BusinessDayConvention | None = None
    """For `maturity` alone."""
    stub: Stub = "short_front"
    """Where an odd period goes, unless a regular date says so."""
    first_regular_date: Date | None = None
    """The end of a front stub. Periods roll forward from it."""
    last_regular_date: Date | None = None
    """The start of a back stub. Periods roll backward from it, unless there is a front stub too."""
    roll_day: RollDay | None = None
    """A day of the month, with 31 for its end, or a futures date. Defaults to that of the date rolled from."""
    period_dates: Dates = ()
    """Every date between two periods, in place of a rule."""
    calculation_frequency: Tenor | None = None
    """Of the calculation periods that make up each payment, on the same roll. See `compounding`."""
    calculation_dates: Dates = ()
    """The dates between calculation periods, in place of those that `calculation_frequency` gives."""
    payment_lag: Annotated[Count, Field(ge=-20, le=20)] | None = None
    """Business days from a period's end to its payment. Defaults like `frequency`, or to 0."""
    payment_calendar: Name | None = None
    """Defaults to `calendar`."""
    payment_convention: BusinessDayConvention = "following"
    """For a payment that falls on a closed day."""
    paid_in_advance: Flag = False
    """Count each payment from its period's start."""
    payment_dates: Dates = ()
    """One for each period, in place of a rule."""


class SwapLeg(LegSchedule):
    """A period pays notional x years x a fixed rate, or x (gearing x index + spread) within floor and cap.

    A field in the plural gives steps: its value for the periods starting on or after each date.
    """

    direction: Literal["pay", "receive"]
    currency: Currency
    notional: Size | None = None
    """In `currency`. With `fx_reset` it is the first period's, if that was agreed."""
    notionals: dict[Date, Size] = steps()
    """In `currency`."""
    day_count: DayCount | None = None
    """Defaults like `frequency`."""

    fixed_rate: Rate | None = None
    """A decimal."""
    fixed_rates: dict[Date, Rate] = steps()
    """Decimals."""
    fixed_amount: Size | None = None
    """What each period pays, in `currency`, in place of a rate."""
    fixed_amounts: dict[Date, Size] = steps()
    """In `currency`."""

    index: Name | None = None
    spread: Rate = 0.0
    """A decimal."""
    spreads: dict[Date, Rate] = steps()
    """Decimals."""
    gearing: Gearing = 1.0
    """A multiple of the index; negative for an inverse floater."""
    gearings: dict[Date, Gearing] = steps()
    """Multiples."""
    cap: Rate | None = None
    """The highest rate that a period pays, with gearing and spread; a decimal."""
    caps: dict[Date, Rate] = steps()
    """Decimals."""
    floor: Rate | None = None
    """The lowest, likewise; a decimal."""
    floors: dict[Date, Rate] = steps()
    """Decimals."""
    options_only: Flag = False
    """Pay only what the rate is above `cap`, and what it is below `floor`: a cap or a floor on these dates."""

    fixing: Literal["in_advance", "in_arrears"] | None = None
    """Defaults to in advance for a term rate. An overnight rate in advance is that of the period before."""
    fixing_lag: Lag | None = None
    """Business days from a term fixing to its period's start, or in arrears its end. Defaults to the index's."""
    fixing_calendar: Name | None = None
    """On which that lag counts. Defaults to the index's."""
    first_fixing_date: Date | None = None
    """Of a term rate, if it does not follow that rule."""
    first_rate: Rate | None = None
    """The agreed fixing of the first period, before gearing and spread; a decimal."""
    front_stub: StubRate | None = None
    back_stub: StubRate | None = None
    reset_frequency: Tenor | None = None
    """How often the rate fixes within a period, counted from that period's start. See `compounding`."""
    compounding: Literal["none", "straight", "flat", "spread_exclusive", "annual"] | None = None
    """Of a payment's calculation periods or resets, as ISDA defines it. `annual` pays (1 + fixed rate) ^ years - 1."""

    averaged: Flag = False
    """Take an overnight rate's arithmetic mean, weighted by days, and do not compound it."""
    lookback: Lag = 0
    """Business days by which each day's overnight rate is observed early."""
    observation_shift: Flag = False
    """With a lookback, weight each rate by the days of its observation, and not of its accrual."""
    lockout: Lag = 0
    """The last business days of a period, which repeat the overnight rate of the day before them."""
    spread_compounds: Flag = False
    """Add the spread to each day's overnight rate, before compounding."""

    initial_exchange: Flag = False
    """The leg's receiver pays the notional at the start."""
    intermediate_exchanges: Flag = False
    """Each change in the notional is paid."""
    final_exchange: Flag = False
    """The leg's receiver is paid the notional at maturity."""
    exchange_lag: Lag = 0
    """Business days by which exchanges after the first are late."""
    fx_reset: FxReset | None = None
    settlement_currency: Currency | None = None
    """Makes the leg non-deliverable: each amount is converted at an FX fixing, and paid in this currency."""
    settlement_fixing_lag: Annotated[Count, Field(ge=0, le=5)] = 2
    """Business days from that fixing to the payment."""
    settlement_fixing_calendar: Name | None = None
    """Defaults to the calendar of payments."""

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
