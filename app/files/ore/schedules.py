"""The dates of an ORE schedule. ORE hands its rules to QuantLib, and so does this."""

import re
from datetime import date
from typing import Any, NamedTuple

import QuantLib as ql

from app.files.codes import calendar_named, convention_named, joined
from app.files.leg_rules import Json, adjusted, schedule_rule
from app.files.xml_nodes import Node, UnsupportedError, flag, iso_date, number, one_of
from app.quant.dates.built_in_calendars import FROM_QUANTLIB, quantlib_calendar
from app.quant.dates.days import step_of
from app.schemas.base import TENOR
from app.schemas.legs import MOST_PERIODS

# Where ORE's names mean other calendars than everyone else's.
_OWN_CALENDARS = dict.fromkeys(("US", "USA", "USD", "USNY", "NYB"), "US-SETTLEMENT") | {"SA": "ZA"}
_OWN_CALENDARS |= dict.fromkeys(("CN", "CHN", "CNY", "CNH"), "CN-SSE")
_RULES = one_of(
    **{
        name: getattr(ql.DateGeneration, name)
        for name in ("Forward", "Backward", "Zero", "ThirdWednesday", "Twentieth", "TwentiethIMM", "CDS", "CDS2015")
    }
)
_ROLLS = {
    "modified_following": ql.ModifiedFollowing,
    "following": ql.Following,
    "preceding": ql.Preceding,
    "modified_preceding": ql.ModifiedPreceding,
    "unadjusted": ql.Unadjusted,
}


class Schedule(NamedTuple):
    dates: list[date]  # adjusted, from the start to the end
    fields: Json  # of a leg with those dates


def calendar_of(text: str) -> str:
    """Read one calendar, or several as in `TARGET,US` or `JoinHolidays(TARGET, US)`."""
    parts = re.split(r"[,()]", re.sub(r"^JoinHolidays", "", text))
    return joined([_OWN_CALENDARS.get(part.strip()) or calendar_named(part) for part in parts if part.strip()])


def tenor_of(text: str) -> str:
    tenor = text.upper()
    if tenor == "1T" or re.fullmatch("0+[DWMY]?", tenor):
        return "term"
    if not TENOR.fullmatch(tenor):
        raise ValueError("is not a tenor")
    return tenor


def days_of(text: str) -> int:
    """Read business days, written as 2 or 2D."""
    if not (match := re.fullmatch(r"(-?[0-9]{1,3})D?|0[WMY]", text.upper())):
        raise ValueError("is supported only as a number of days")
    return int(match[1] or 0)


def schedule_of(data: Node) -> Schedule:
    """Read `ScheduleData`, whose parts follow one another."""
    parts = [_by_rules(each) for each in data.all("Rules")] + [_by_dates(each) for each in data.all("Dates")]
    if not parts:
        raise UnsupportedError(f"{data.name} has neither Rules nor Dates")
    parts.sort(key=lambda part: part.dates[0])
    dates = sorted({day for part in parts for day in part.dates})
    fields = parts[0].fields
    if len(parts) > 1:
        fields = fields | {"start": str(dates[0]), "maturity": str(dates[-1]), "business_day_convention": "unadjusted"}
        fields |= {"start_convention": None, "maturity_convention": None}
    if len(dates) < 2:
        return Schedule(dates, fields)
    day = date.fromisoformat(fields["start"]).day
    return Schedule(dates, fields | schedule_rule(fields, dates[1:-1], roll_days=[day, 31, "IMM"]))


def _by_rules(rules: Node) -> Schedule:
    start = rules.get("StartDate", iso_date)
    end = rules.get("EndDate", iso_date)
    tenor = rules.get("Tenor", tenor_of)
    calendar = rules.read("Calendar", calendar_of) or "NONE"
    convention = rules.read("Convention", convention_named) or "modified_following"
    of_end = rules.read("TermConvention", convention_named) or convention
    rule = rules.read("Rule", _RULES)
    if rule == ql.DateGeneration.Zero or tenor == "term":
        rule = ql.DateGeneration.Zero
        tenor = "term"
    elif (end - start).days / step_of(tenor).about_days > MOST_PERIODS:
        raise UnsupportedError(f"it has more than {MOST_PERIODS:,} periods")
    step = step_of(tenor)
    stubs = [_quantlib_date(rules.read(name, iso_date)) for name in ("FirstDate", "LastDate")]
    try:
        schedule = ql.Schedule(
            _quantlib_date(start),
            _quantlib_date(end),
            ql.Period(step.months, ql.Months) if step.months else ql.Period(step.days, ql.Days),
            _quantlib_calendar(calendar),
            _ROLLS[convention],
            _ROLLS[of_end],
            ql.DateGeneration.Forward if rule is None else rule,
            bool(rules.read("EndOfMonth", flag)),
            *stubs,
        )
    except RuntimeError as error:
        raise UnsupportedError(f"its schedule's rules give no dates: {error}") from None
    dates = [each.to_date() for each in schedule]
    if not all(name in FROM_QUANTLIB for name in calendar.split("+")):
        dates = sorted(
            {*(adjusted(day, convention, calendar) for day in dates[:-1]), adjusted(dates[-1], of_end, calendar)}
        )
    dates = dates[bool(rules.read("RemoveFirstDate", flag)) : len(dates) - bool(rules.read("RemoveLastDate", flag))]
    if not dates:
        raise UnsupportedError("its schedule has no dates")

    fields: Json = {"frequency": tenor, "calendar": calendar, "business_day_convention": convention}
    for name, stated, rolled, own in (("start", start, dates[0], convention), ("maturity", end, dates[-1], of_end)):
        is_as_stated = adjusted(stated, own, calendar) == rolled
        fields |= {
            name: str(stated if is_as_stated else rolled),
            f"{name}_convention": own if is_as_stated else "unadjusted",
        }
    return Schedule(dates, fields)


def _by_dates(listed: Node) -> Schedule:
    calendar = listed.read("Calendar", calendar_of) or "NONE"
    convention = listed.read("Convention", convention_named) or "unadjusted"
    listed.read("EndOfMonth", flag)
    dates = sorted({adjusted(each.value(iso_date), convention, calendar) for each in listed.all("Dates/Date")})
    if not dates:
        raise UnsupportedError("its schedule has no dates")
    months = round((dates[-1] - dates[0]).days / max(len(dates) - 1, 1) / 30.44)
    frequency = listed.read("Tenor", tenor_of) or (f"{months}M" if months and len(dates) > 2 else "term")
    life = {"start": str(dates[0]), "maturity": str(dates[-1])}
    return Schedule(
        dates, life | {"frequency": frequency, "calendar": calendar, "business_day_convention": "unadjusted"}
    )


def by_period(nodes: list[Node], schedule: Schedule) -> list[float]:
    """Return a value for each period. A list runs period by period with the last repeated, or else by `startDate`."""
    starts = schedule.dates[:-1]
    values = [each.value(number) for each in nodes]
    if not any(each.attribute("startDate") for each in nodes):
        return (values + values[-1:] * len(starts))[: len(starts)]
    try:
        since = [date.min, *(iso_date(each.attribute("startDate") or "") for each in nodes[1:])]
    except ValueError as error:
        raise UnsupportedError(f"a startDate of {nodes[0].name} {error}") from None
    return [[value for day, value in zip(since, values, strict=True) if day <= start][-1] for start in starts]


def _quantlib_date(day: date | None) -> Any:
    return ql.Date() if day is None else ql.Date.from_date(day)


def _quantlib_calendar(name: str) -> Any:
    """Return the calendar or, if QuantLib lacks some of it, one with no holidays."""
    parts = name.split("+")
    if not all(part in FROM_QUANTLIB for part in parts):
        return ql.NullCalendar()
    joint = quantlib_calendar(parts[0])
    for part in parts[1:]:
        joint = ql.JointCalendar(joint, quantlib_calendar(part))
    return joint
