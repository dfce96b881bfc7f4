"""Legs as the products hand them over, and their accrual periods. Days count from 1970."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple

from app.quant.arrays import Bools, Ints
from app.quant.dates.days import Step
from app.schemas.legs import SwapLeg

Places = Sequence[str] | Mapping[int, str]  # a pointer to each trade, for errors
# How a term index sets a period's rate. Where the period is the index's tenor, or a stub, the rate is that of the
# period itself. Otherwise it is compounded from several fixings, or is one fixing over the index's own tenor.
Resets = Literal["over_period", "compounded", "over_tenor"]


class FxRule(NamedTuple):
    """When the price of a currency is fixed: so many business days before a date of each period."""

    currency: str
    fixed_at: Literal["start", "end", "payment"]
    lag: int
    calendar: str


class LegRules(NamedTuple):
    """The conventions of a leg that is given in full, with its index's where it has none of its own."""

    payment_calendar: str
    payment_convention: str
    is_paid_in_advance: bool
    fixing_calendar: str
    fixing_lag: int
    is_in_arrears: bool
    has_sub_periods: bool
    reset_frequency: str | None
    compounding: str
    is_averaged: bool
    lookback: int
    has_observation_shift: bool
    lockout: int
    compounds_spread: bool
    fx: FxRule | None  # which sets the notional
    settlement: FxRule | None  # of a non-deliverable leg, with the currency that it is paid in
    discounting: str | None = None  # of a FRA


class LegKind(NamedTuple):
    """What legs must share to be resolved together."""

    name: str  # as it appears in a list of cash flows
    currency: str
    rate_index: str | None  # None for a fixed leg
    day_count: str
    calendar: str
    convention: str  # for rolling a date that is not a business day
    stub: str
    end_of_month: bool
    resets: Resets = "over_period"
    rules: LegRules | None = None  # only a `FullLeg` has them


@dataclass(slots=True)  # made twice for every swap, and quicker to make than a NamedTuple
class Leg:
    """One side of a trade, with regular periods of whole months. Notionals are negative where the bank pays."""

    kind: LegKind
    trade: int  # position in the portfolio
    start: int
    end: int
    months: int  # in a regular period
    payment_lag: int  # in business days after a period's end
    rate: float  # the fixed rate, or the spread over the index
    notional: float
    notional_steps: tuple[tuple[int, float], ...] = ()  # (day, notional from then), by day


@dataclass(slots=True, kw_only=True)
class FullLeg(Leg):
    """A leg with its own dates and any terms. Its rates and notionals are read from `terms`."""

    terms: SwapLeg
    field: str  # its JSON pointer from the trade
    sign: float  # -1 where the bank pays
    step: Step  # from payment to payment
    dates: Sequence[int]  # unadjusted: its start, those between payment periods, and its end
    calculation_dates: Sequence[int]  # likewise; empty if they are the same
    adjusted_start: int
    adjusted_end: int

    @property
    def rules(self) -> LegRules:
        assert self.kind.rules is not None
        return self.kind.rules


class Periods(NamedTuple):
    """Accrual periods of some legs of one kind, in order of leg and date."""

    leg: Ints  # position among those legs
    start: Ints
    end: Ints
    pay: Ints
    # The later of the adjusted and the unadjusted start. A confirmation may name a period by either date.
    latest_start: Ints

    def select(self, which: Bools | Ints | slice) -> "Periods":
        """Return the periods that a mask, a slice or an array of positions picks."""
        return Periods(*(column[which] for column in self))
