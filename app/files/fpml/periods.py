"""The calculation periods and the payment dates of an FpML stream, as the fields of a leg's schedule."""

import re
from datetime import date
from itertools import pairwise
from typing import NamedTuple

from app.files.fpml.context import Adjustment, Context, frequency_of, offset_of
from app.files.leg_rules import Json, built_in, schedule_rule
from app.files.xml_nodes import Node, UnsupportedError, iso_date, one_of
from app.quant.dates.days import step_of, to_date, to_day
from app.quant.dates.rolls import ADJUSTMENT_DAYS, Roll, rolled_dates
from app.schemas.legs import MOST_PERIODS

_STUBS = one_of(ShortInitial="short_front", ShortFinal="short_back", LongInitial="long_front", LongFinal="long_back")
_IN_ADVANCE = one_of(CalculationPeriodEndDate=False, CalculationPeriodStartDate=True)
_NO_ROLL_DAY = ("NONE", "MON", "TUE", "WED", "THU", "FRI", "SAT", "SUN")


class StreamDates(NamedTuple):
    fields: Json
    calculation: list[date]  # unadjusted, from the start to the end
    calculation_frequency: str
    has_sub_periods: bool


def stream_dates(stream: Node, context: Context) -> StreamDates:
    periods = stream.need("calculationPeriodDates")
    payments = stream.need("paymentDates")
    start, of_start = context.adjustable(
        periods.find("firstPeriodStartDate") or periods.find("effectiveDate") or periods.need("relativeEffectiveDate")
    )
    if periods.find("firstPeriodStartDate") is not None:  # which replaces these for accrual
        for each in (*periods.all("effectiveDate"), *periods.all("relativeEffectiveDate")):
            each.skip()
    end, of_end = context.adjustable(periods.find("terminationDate") or periods.need("relativeTerminationDate"))
    if end <= start:
        raise UnsupportedError("its terminationDate is not after its effectiveDate")
    of_periods = context.adjustment(periods.find("calculationPeriodDatesAdjustments"))
    of_payments = context.adjustment(payments.find("paymentDatesAdjustments"))
    calendar = of_periods.calendar or of_end.calendar or of_payments.calendar or "WEEKENDS"

    rule = periods.need("calculationPeriodFrequency")
    frequency = frequency_of(rule)
    roll_day = rule.read("rollConvention", _roll_day)
    calculation = _calculation_dates(
        periods, start, end, roll=Roll(step_of(frequency), roll_day=roll_day), context=context
    )
    payment_frequency = frequency_of(payments.need("paymentFrequency"))
    paid, calculation = _payment_periods(
        payments, calculation, frequency=frequency, payment_frequency=payment_frequency
    )

    leg: Json = {"calendar": calendar, "business_day_convention": of_periods.convention, "frequency": payment_frequency}
    leg |= _end_of_life("start", start, of_start, calendar=calendar)
    leg |= _end_of_life("maturity", end, of_end, calendar=calendar)
    leg |= schedule_rule(leg, paid[1:-1], roll_days=[] if roll_day is None else [roll_day])
    if calculation != paid:
        leg |= {
            "calculation_frequency": frequency,
            "calculation_dates": [each for each in calculation if each not in paid],
        }
    leg |= _payment_rule(
        payments, of_payments, calendar, ends=[Adjustment(of_periods.convention, calendar).of(each) for each in paid]
    )
    return StreamDates(leg, calculation, frequency, has_sub_periods=calculation != paid)


def _roll_day(text: str) -> int | str | None:
    if text in _NO_ROLL_DAY:
        return None
    if text in ("IMM", "IMMCAD", "IMMAUD", "IMMNZD", "SFE"):
        return text
    if text == "EOM" or (re.fullmatch("[0-9]{1,2}", text) and 1 <= int(text) <= 31):
        return 31 if text == "EOM" else int(text)
    raise ValueError("is not supported")


def _end_of_life(name: str, day: date, own: Adjustment, *, calendar: str) -> Json:
    """Return the start or the maturity. One that its own business centres move elsewhere is given adjusted."""
    if own.of(day) == own._replace(calendar=calendar).of(day):
        return {name: str(day), f"{name}_convention": own.convention}
    return {name: str(own.of(day)), f"{name}_convention": "unadjusted"}


def _calculation_dates(periods: Node, start: date, end: date, *, roll: Roll, context: Context) -> list[date]:
    first = periods.read("firstRegularPeriodStartDate", iso_date) or periods.read(
        "firstCompoundingPeriodEndDate", iso_date
    )
    last = periods.read("lastRegularPeriodEndDate", iso_date)
    stub = periods.read("stubPeriodType", _STUBS)
    if any(each is not None and not start <= each <= end for each in (first, last)) or (
        first and last and last < first
    ):
        raise UnsupportedError("its regular periods are not between its effectiveDate and its terminationDate")
    if any(roll.step) and (end - start).days / roll.step.about_days > MOST_PERIODS:
        raise UnsupportedError(f"it has more than {MOST_PERIODS:,} calculation periods")
    has_stub_dates = first is not None or last is not None
    roll = roll._replace(
        stub="short_front" if has_stub_dates or stub is None else stub,
        first_regular=None if first is None else to_day(first),
        last_regular=None if last is None else to_day(last),
    )
    days = rolled_dates(to_day(start), to_day(end), roll, calendar=built_in("WEEKENDS"), convention="unadjusted")
    dates = [to_date(day) for day in days]
    if roll.step.months and stub is None:
        ends = {start, end, first or start, last or end}
        dates = [
            each for each in dates if each in ends or min(abs(each - other).days for other in ends) > ADJUSTMENT_DAYS
        ]
    is_odd = len(dates) > 2 and (dates[1] - dates[0]).days < roll.step.about_days - (10 if roll.step.months else 0)
    if is_odd and not has_stub_dates and stub is None:
        context.warn(
            "its term is no whole number of periods and it names no stub, so the first period is taken to be short"
        )
    return dates


def _payment_periods(
    payments: Node, calculation: list[date], *, frequency: str, payment_frequency: str
) -> tuple[list[date], list[date]]:
    """Return the unadjusted dates that bound the payments, and those of the calculation periods within them."""
    first = payments.read("firstPaymentDate", iso_date)
    last = payments.read("lastRegularPaymentDate", iso_date)
    period = step_of(frequency)
    step = step_of(payment_frequency)
    if not any(step) or not any(period):
        if any(step) and (calculation[-1] - calculation[0]).days > step.about_days + 10 and len(calculation) == 2:
            raise UnsupportedError("it pays more often than it has calculation periods")
        return calculation if any(step) else [calculation[0], calculation[-1]], calculation
    if period.days and step.months:
        return _weeks_within_months(calculation, Roll(step), period.days)
    count, rest = divmod(step.months or step.days, period.months or period.days)
    if rest or not count or bool(step.months) != bool(period.months):
        raise UnsupportedError(
            f"payments every {payment_frequency} of calculation periods of {frequency} are not supported"
        )

    def place(day: date) -> int:
        return min(range(len(calculation)), key=lambda number: abs(calculation[number] - day))

    if count == 1:  # and a first payment that comes later is for all the periods before it
        return [calculation[0], *calculation[1 if first is None else max(place(first), 1) :]], calculation
    has_front_stub = (calculation[1] - calculation[0]).days < period.about_days - 10
    final = len(calculation) - 1 if last is None else place(last)
    begin = place(first) if first is not None else final % count if last is not None or has_front_stub else 0
    paid = {calculation[0], *calculation[begin : final + 1 : count], calculation[final], calculation[-1]}
    return sorted(paid), calculation


def _weeks_within_months(calculation: list[date], roll: Roll, days: int) -> tuple[list[date], list[date]]:
    """Calculation periods of some days start again with each payment, as those of China's repo rate do."""
    rolled = rolled_dates(
        to_day(calculation[0]), to_day(calculation[-1]), roll, calendar=built_in("WEEKENDS"), convention="unadjusted"
    )
    within = [to_date(day) for start, end in pairwise(rolled) for day in range(start, end, days)]
    return [to_date(day) for day in rolled], [*within, calculation[-1]]


def _payment_rule(payments: Node, own: Adjustment, calendar: str, *, ends: list[date]) -> Json:
    """`ends` are the adjusted dates that bound the payment periods."""
    is_in_advance = payments.read("payRelativeTo", _IN_ADVANCE) or False
    rule = {"payment_calendar": own.calendar or calendar, "payment_convention": own.convention}
    lag = payments.find("paymentDaysOffset")
    offset = None if lag is None else offset_of(lag)
    if offset is None or not offset.size or offset.is_business:
        return rule | {"paid_in_advance": is_in_advance, "payment_lag": offset.size if offset else 0}
    due = ends[:-1] if is_in_advance else ends[1:]
    return rule | {"payment_dates": [offset.counted_from(each, None) for each in due]}
