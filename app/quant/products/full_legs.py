"""From the terms of a `SwapLeg` to a leg with its dates and conventions. A short form's leg can become one too."""

from collections.abc import Iterator, Sequence
from datetime import date
from functools import lru_cache
from typing import Any, cast

from app.quant.cashflows.leg_terms import FullLeg, FxRule, Leg, LegKind, LegRules
from app.quant.curves.reference_data import ReferenceData
from app.quant.dates.calendars import Calendar, adjusted_days
from app.quant.dates.daycounts import NEED_SCHEDULE
from app.quant.dates.days import Step, read_day, step_of, to_date, to_day
from app.quant.dates.rolls import SAME_ROLL_DAYS, Roll, futures_date, rolled_dates
from app.quant.dates.schedules import is_month_end
from app.quant.products.leg_dates import read_notional_steps
from app.schemas.conventions import RateIndex
from app.schemas.errors import InputError
from app.schemas.legs import MOST_PERIODS, SwapLeg

STEPPED_FIELDS = ("fixed_rates", "fixed_amounts", "spreads", "gearings", "caps", "floors")
_OVERNIGHT_FIELDS = ("averaged", "lookback", "lockout", "spread_compounds")
_TERM_FIELDS = ("fixing_lag", "fixing_calendar", "first_fixing_date", "reset_frequency")
_EARLIEST_PAYMENT = 31  # days before a leg starts
_BLANK_LEG = SwapLeg.model_construct(direction="pay", currency="", start="", maturity="")
_rules = lru_cache(maxsize=1024)(LegRules)


def unchecked_leg(**terms: Any) -> SwapLeg:
    """Return a leg whose terms are known to be valid. A copy is twenty times as quick as `model_construct`."""
    return _BLANK_LEG.model_copy(update=terms)


def swap_calendar(index: RateIndex | None) -> str | None:
    return None if index is None else index.swap_calendar or index.calendar


def holds_several(frequency: str, tenor: str) -> bool:
    """Return whether a payment period is made up of several periods of an index's tenor."""
    period = step_of(frequency)
    reset = step_of(tenor)
    if period.months and reset.months:
        return period.months % reset.months == 0
    return not any(period) or period.about_days > 1.5 * reset.about_days


def is_plain(leg: Leg, data: ReferenceData) -> bool:
    """Return whether a short form's leg has regular periods of whole months, with nothing else to work out."""
    kind = leg.kind
    if not leg.months or kind.day_count in (*NEED_SCHEDULE, "BUS/252"):
        return False
    return kind.resets != "compounded" or bool(step_of(data.index_tenor(cast(str, kind.rate_index)) or "term").months)


def in_full(leg: Leg, frequency: str | None, *, data: ReferenceData, at: str, **more: Any) -> FullLeg:
    """Return a short form's leg in full, with some more terms. `frequency` defaults to the leg's months."""
    kind = leg.kind
    if isinstance(leg, FullLeg):
        terms = leg.terms.model_copy(update=more)
    else:
        terms = unchecked_leg(**_short_form_terms(leg, frequency or f"{leg.months}M", data, at=at) | more)
    return full_leg(terms, trade=leg.trade, name=kind.name, field="", at=at, calendar=kind.calendar, data=data)


def _short_form_terms(leg: Leg, frequency: str, data: ReferenceData, *, at: str) -> dict[str, Any]:
    kind = leg.kind
    anchor = leg.end if kind.stub.endswith("front") else leg.start
    on_month_ends = kind.end_of_month and is_month_end(anchor, data.calendar(kind.calendar, f"{at}/calendar"))
    terms = {
        "direction": "receive" if leg.notional > 0 else "pay",
        "currency": kind.currency,
        "notional": abs(leg.notional),
        "notionals": {to_date(day): abs(notional) for day, notional in leg.notional_steps},
        "start": str(to_date(leg.start)),
        "maturity": str(to_date(leg.end)),
        "frequency": frequency,
        "business_day_convention": kind.convention,
        "stub": kind.stub,
        "roll_day": 31 if on_month_ends and leg.months else None,
        "payment_lag": leg.payment_lag,
        "day_count": kind.day_count,
        "index": kind.rate_index,
        "fixed_rate" if kind.rate_index is None else "spread": leg.rate,
    }
    if kind.rate_index is not None and kind.resets == "compounded":
        tenor = cast(str, data.index_tenor(kind.rate_index))
        field = "calculation_frequency" if step_of(tenor).months else "reset_frequency"
        terms |= {field: tenor, "compounding": "spread_exclusive"}
    return terms


def full_leg(
    terms: SwapLeg,
    *,
    trade: int,
    name: str,
    field: str,
    at: str,
    calendar: str,
    data: ReferenceData,
    swap_index: RateIndex | None = None,
) -> FullLeg:
    """Return a leg with the conventions of its index wherever it has none.

    Args:
        field: points at the leg from the trade, and `at` at the trade.
        calendar: the default.
        swap_index: whose standard swap gives a fixed leg its defaults; left out, its currency's leading index does.
    """
    at += field
    index = _checked_index(terms, data, at)
    terms = _with_defaults(terms, index=index, swap_index=swap_index, data=data, at=at)
    assert terms.frequency is not None and terms.day_count is not None and terms.payment_lag is not None
    calendar_name = terms.calendar or calendar
    days = data.calendar(calendar_name, f"{at}/calendar")
    start = read_day(terms.start, data.as_of, f"{at}/start")
    end = read_day(terms.maturity, start, f"{at}/maturity")
    if isinstance(terms.roll_day, str) and terms.maturity[-1] in "MY":
        end = futures_date(end, terms.roll_day)
    if end <= start:
        raise InputError(f"{at}/maturity", "must be after start")
    _check_steps(terms, end, at)
    dates, calculation_dates = _dates(terms, start, end, calendar=days, at=at)
    _check_against_dates(terms, calculation_dates or dates, at)

    sign = 1 if terms.direction == "receive" else -1
    steps = {str(day): notional for day, notional in terms.notionals.items()}
    notional_steps = read_notional_steps(steps, sign=sign, as_of=data.as_of, end=end, at=at) if steps else ()
    convention = terms.business_day_convention
    kind = LegKind(
        name=name,
        currency=terms.currency,
        rate_index=terms.index,
        day_count=terms.day_count,
        calendar=calendar_name,
        convention=convention,
        stub="",
        end_of_month=False,
        resets="over_period" if is_over_its_tenor(terms, len(dates) - 1, data) else "over_tenor",
        rules=_rules_of(terms, index, calendar_name, data=data, at=at),
    )
    return FullLeg(
        kind=kind,
        trade=trade,
        start=start,
        end=end,
        months=step_of(terms.frequency).months,
        payment_lag=terms.payment_lag,
        rate=terms.fixed_rate or terms.spread,
        notional=sign * (terms.notional or 0.0),
        notional_steps=() if terms.has_sub_periods else notional_steps,
        terms=terms,
        field=field,
        sign=sign,
        step=step_of(terms.frequency),
        dates=dates,
        calculation_dates=calculation_dates,
        adjusted_start=int(adjusted_days(days, terms.start_convention or convention)[start]),
        adjusted_end=int(adjusted_days(days, terms.maturity_convention or convention)[end]),
    )


def is_over_its_tenor(terms: SwapLeg, periods: int, data: ReferenceData) -> bool:
    """Return whether each fixing of a leg's index is for the very period that it is paid on, a stub aside."""
    tenor = None if terms.index is None else data.index_tenor(terms.index)
    if tenor is None:
        return terms.fixing != "in_arrears" or terms.index is None or data.indices[terms.index].kind == "overnight"
    if terms.fixing == "in_arrears":
        return False
    if terms.calculation_dates and not terms.calculation_frequency:
        return True
    period = step_of(terms.reset_frequency or terms.calculation_frequency or terms.frequency or tenor)
    if not any(period) and periods == 1:
        start = read_day(terms.start, data.as_of, "")
        return read_day(terms.maturity, start, "") - start <= step_of(tenor).about_days + SAME_ROLL_DAYS
    return period == step_of(tenor)


def _checked_index(terms: SwapLeg, data: ReferenceData, at: str) -> RateIndex | None:
    """Return the leg's index, and refuse the terms that its kind of rate cannot have."""
    stubs = [(name, stub) for name in ("front_stub", "back_stub") if (stub := getattr(terms, name)) and stub.index]
    index = None
    if terms.index is not None:
        index = data.index(terms.index, f"{at}/index")
        if terms.fx_reset is None or index.currency != terms.fx_reset.currency:
            data.index(terms.index, f"{at}/index", terms.currency)
    for field, message in _misplaced_terms(terms, index, [name for name, _ in stubs]):
        raise InputError(f"{at}/{field}", message)
    for name, stub in stubs:
        for field in ("index", "interpolated_index"):
            own = getattr(stub, field)
            if own and index and data.index(own, f"{at}/{name}/{field}", index.currency).kind != "term":
                raise InputError(f"{at}/{name}/{field}", "a stub is not supported on an overnight index")
    return index


def _misplaced_terms(terms: SwapLeg, index: RateIndex | None, stubs_on_indices: list[str]) -> Iterator[tuple[str, str]]:
    is_term = index is not None and index.kind == "term"
    if not is_term:
        yield from ((f"{stub}/index", "is for a leg on a term rate") for stub in stubs_on_indices)
    if index is None:
        return
    if is_term:
        yield from (
            (name, f"is for an overnight rate, not {terms.index}") for name in _OVERNIGHT_FIELDS if getattr(terms, name)
        )
        if terms.fixing == "in_arrears" and terms.compounding not in (None, "none"):
            yield "fixing", "in arrears is not supported on a leg with compounding"
        return
    given = [name for name in _TERM_FIELDS if getattr(terms, name) is not None]
    yield from ((name, f"is for a term rate; {terms.index} can have a lookback") for name in given)
    if terms.fixing == "in_advance" and terms.has_sub_periods:
        yield "fixing", "in advance is not supported for an overnight rate with calculation periods"
    if index.day_count == "BUS/252" and (terms.gearing != 1 or terms.gearings or terms.averaged or terms.lockout):
        yield "index", f"gearing, averaging and a lockout are not supported on {terms.index}, which compounds yearly"


def _with_defaults(
    terms: SwapLeg, *, index: RateIndex | None, swap_index: RateIndex | None, data: ReferenceData, at: str
) -> SwapLeg:
    defaults: dict[str, Any] = {"payment_lag": 0}
    if index is not None:
        defaults = {"frequency": index.float_frequency, "day_count": index.day_count, "payment_lag": index.payment_lag}
        tenor = data.index_tenor(cast(str, terms.index))
        if (
            tenor
            and not (terms.frequency or terms.has_sub_periods)
            and step_of(tenor) != step_of(index.float_frequency)
        ):
            defaults |= {"reset_frequency": tenor, "compounding": "spread_exclusive"}
    elif conventions := swap_index or data.leading_index(terms.currency):
        defaults = {
            "frequency": conventions.fixed_frequency,
            "day_count": conventions.fixed_day_count or conventions.day_count,
            "payment_lag": swap_index.payment_lag if swap_index else 0,
        }
    if terms.fixed_rate is not None and (terms.day_count or defaults.get("day_count")) == "BUS/252":
        defaults["compounding"] = None if terms.has_sub_periods else "annual"
    if terms.fixed_amount is not None:
        defaults.setdefault("day_count", "1/1")
    missing = {name: value for name, value in defaults.items() if getattr(terms, name) is None}
    terms = terms.model_copy(update=missing) if missing else terms
    if terms.frequency is None or terms.day_count is None:
        raise InputError(at, f"needs frequency and day_count: the market has no index of {terms.currency}")
    if terms.day_count == "ACT/ACT ICMA" and (step_of(terms.frequency).days or terms.has_sub_periods):
        raise InputError(f"{at}/day_count", "ACT/ACT ICMA needs periods of whole months, each with its own payment")
    return terms


def _check_steps(terms: SwapLeg, end: int, at: str) -> None:
    for field in STEPPED_FIELDS:
        if (steps := getattr(terms, field)) and to_day(max(steps)) >= end:
            raise InputError(f"{at}/{field}/{max(steps)}", "is not before maturity, so applies to nothing")


def _check_against_dates(terms: SwapLeg, dates: list[int], at: str) -> None:
    if terms.front_stub and terms.back_stub and len(dates) == 2 and terms.front_stub != terms.back_stub:
        raise InputError(f"{at}/back_stub", "the leg has one period, which cannot be a front stub too")
    if terms.payment_dates:
        paid = list(map(to_day, terms.payment_dates))
        if paid != sorted(paid) or paid[0] < dates[0] - _EARLIEST_PAYMENT:
            raise InputError(f"{at}/payment_dates", "must be in order, and no more than a month before start")


def _dates(terms: SwapLeg, start: int, end: int, *, calendar: Calendar, at: str) -> tuple[list[int], list[int]]:
    """Return the unadjusted dates of the payment periods and, if there are any, those of the calculation periods."""
    step = _checked_step(terms.frequency, 0 if terms.period_dates else end - start, f"{at}/frequency")
    if terms.reset_frequency is not None:
        _checked_step(terms.reset_frequency, 0, f"{at}/reset_frequency")
    roll = Roll(step, terms.stub, terms.roll_day)
    regular: list[int] = []
    if terms.first_regular_date or terms.last_regular_date:
        field = "first_regular_date" if terms.first_regular_date else "last_regular_date"
        regular = _inside([terms.first_regular_date, terms.last_regular_date], start, end, at=f"{at}/{field}")
        first = regular[0] if terms.first_regular_date else None
        roll = roll._replace(first_regular=first, last_regular=regular[-1] if terms.last_regular_date else None)
    if terms.period_dates:
        dates = sorted({start, *_inside(terms.period_dates, start, end, at=f"{at}/period_dates"), end})
    else:
        dates = rolled_dates(start, end, roll, calendar=calendar, convention=terms.business_day_convention)

    within: list[int] = []
    if terms.calculation_frequency is not None:
        days = 0 if terms.calculation_dates else end - start
        step = _checked_step(terms.calculation_frequency, days, f"{at}/calculation_frequency")
    if terms.calculation_dates:
        within = _inside(terms.calculation_dates, start, end, at=f"{at}/calculation_dates")
    elif terms.calculation_frequency is not None:
        anchor = regular[0] if regular else end if terms.stub.endswith("front") else start
        for since, until, stub in ((start, anchor, "short_front"), (anchor, end, "short_back")):
            within += rolled_dates(
                since, until, Roll(step, stub, terms.roll_day), calendar=calendar, convention="unadjusted"
            )
    return dates, sorted({*dates, *within}) if within else []


def _checked_step(frequency: str | None, days: int, at: str) -> Step:
    """Return the step of a frequency that has to fill so many days."""
    step = step_of(frequency or "term")
    if step.months or step.days:
        if days / step.about_days > MOST_PERIODS:
            raise InputError(at, f"gives more than {MOST_PERIODS:,} periods")
    elif frequency != "term":
        raise InputError(at, "must be longer than no time")
    return step


def _inside(dates: Sequence[date | None], start: int, end: int, *, at: str) -> list[int]:
    days = [to_day(each) for each in dates if each is not None]
    if days != sorted(days) or not start <= days[0] <= days[-1] <= end:
        raise InputError(at, "must be in order, between start and maturity")
    return days


def _rules_of(terms: SwapLeg, index: RateIndex | None, calendar: str, *, data: ReferenceData, at: str) -> LegRules:
    def checked(name: str | None, field: str, default: str) -> str:
        data.calendar(name or default, f"{at}/{field}")
        return name or default

    payment_calendar = checked(terms.payment_calendar, "payment_calendar", calendar)
    is_overnight = index is not None and index.kind == "overnight"
    is_yearly = index is not None and index.day_count == "BUS/252"
    fx = None
    if (reset := terms.fx_reset) is not None:
        fx_calendar = checked(reset.calendar, "fx_reset/calendar", calendar)
        fx = FxRule(reset.currency, reset.fixed_at, lag=reset.fixing_lag, calendar=fx_calendar)
    settlement = None
    if terms.settlement_currency is not None:
        fx_calendar = checked(terms.settlement_fixing_calendar, "settlement_fixing_calendar", payment_calendar)
        settlement = FxRule(terms.settlement_currency, "payment", lag=terms.settlement_fixing_lag, calendar=fx_calendar)
    return _rules(
        payment_calendar=payment_calendar,
        payment_convention=terms.payment_convention,
        is_paid_in_advance=terms.paid_in_advance,
        fixing_calendar=checked(terms.fixing_calendar, "fixing_calendar", index.calendar if index else calendar),
        fixing_lag=(index.fixing_lag if index else 0) if terms.fixing_lag is None else terms.fixing_lag,
        is_in_arrears=is_overnight if terms.fixing is None else terms.fixing == "in_arrears",
        has_sub_periods=terms.has_sub_periods,
        reset_frequency=terms.reset_frequency,
        compounding=terms.compounding or "none",
        is_averaged=terms.averaged,
        lookback=terms.lookback,
        # Under BUS/252 every business day has the same weight, so a lookback is a shift.
        has_observation_shift=terms.observation_shift or is_yearly,
        lockout=terms.lockout,
        compounds_spread=terms.spread_compounds or (is_yearly and bool(terms.spread or terms.spreads)),
        fx=fx,
        settlement=settlement,
    )
