"""What the readers of FpML and ORE share in writing a leg: the plainest rule that gives its dates, and its steps."""

from collections.abc import Iterator, Sequence
from datetime import date
from itertools import product
from typing import Any

import numpy as np

from app.files.xml_nodes import UnsupportedError
from app.quant.dates.calendars import Calendar, joint_calendar
from app.quant.dates.days import step_of, to_date, to_day
from app.quant.dates.rolls import Roll, rolled_dates
from app.schemas.legs import SwapLeg

Json = dict[str, Any]
LATEST_FEE = 31  # days after an exercise, within which its fee is taken to be paid on that day
_PLURALS = {"fixed_amount": "fixed_amounts"} | {
    name: f"{name}s" for name in ("notional", "fixed_rate", "spread", "gearing", "cap", "floor")
}
_DEFAULTS = {name: field.default for name, field in SwapLeg.model_fields.items()}


def built_in(name: str) -> Calendar:
    return joint_calendar(tuple(sorted(name.split("+"))))


def adjusted(day: date, convention: str, calendar: str) -> date:
    return to_date(built_in(calendar).adjust(to_day(day), convention))


def advanced(day: date, business_days: int, calendar: str) -> date:
    if abs(business_days) > 1000:
        raise UnsupportedError(f"an offset of {business_days} business days is not supported")
    return to_date(built_in(calendar).advance(to_day(day), business_days))


def schedule_rule(leg: Json, dates: Sequence[date], *, roll_days: Sequence[int | str] = ()) -> Json:
    """Return the fewest fields that give a leg these dates between its periods, or else the dates themselves.

    Args:
        leg: with its start, maturity, frequency, calendar and business-day convention.
        roll_days: those that are worth trying.
    """
    calendar = built_in(leg["calendar"])
    convention = leg["business_day_convention"]
    start = to_day(date.fromisoformat(leg["start"]))
    end = to_day(date.fromisoformat(leg["maturity"]))
    first = calendar.adjust(start, leg.get("start_convention") or convention)
    last = calendar.adjust(end, leg.get("maturity_convention") or convention)

    def between_periods(days: Sequence[int]) -> list[int]:
        rolled = calendar.adjust(np.array(days, dtype=np.int64), convention)
        return sorted(set(rolled[(first < rolled) & (rolled < last)].tolist()))

    wanted = between_periods([to_day(each) for each in dates])
    inside = [each for each in dates if start < to_day(each) < end]
    for rule in _rules(inside, roll_days):
        regular = (rule.get("first_regular_date"), rule.get("last_regular_date"))
        first_regular, last_regular = (None if each is None else to_day(each) for each in regular)
        roll = Roll(
            step_of(leg["frequency"]),
            rule.get("stub", "short_front"),
            rule.get("roll_day"),
            first_regular=first_regular,
            last_regular=last_regular,
        )
        if between_periods(rolled_dates(start, end, roll, calendar=calendar, convention=convention)[1:-1]) == wanted:
            return rule
    return {"period_dates": inside} if inside else {"frequency": "term"}


def _rules(dates: Sequence[date], roll_days: Sequence[int | str]) -> Iterator[Json]:
    stubs: list[Json] = [{}, *({"stub": stub} for stub in ("short_back", "long_front", "long_back"))]
    if dates:
        front = {"first_regular_date": dates[0]}
        back = {"last_regular_date": dates[-1]}
        stubs += [front, back, front | back]
    for stub, roll in product(stubs, [{}, *({"roll_day": day} for day in roll_days)]):
        yield stub | roll


def stepped(name: str, first: float, steps: Sequence[tuple[date, float]], *, leg: Json) -> Json:
    """Return a term's fields: its first value, and the steps in the leg's life that change it."""
    changes = {}
    last = first
    for day, value in sorted(steps, key=lambda step: step[0]):
        if str(day) <= leg["start"]:
            first = value
        elif value != last and str(day) < leg["maturity"]:
            changes[str(day)] = value
        last = value
    return {name: first} | ({_PLURALS[name]: changes} if changes else {})


def without_defaults(leg: Json) -> Json:
    """Return a leg without the fields that would mean the same if left out."""
    leg = dict(leg)
    for name, usual in (
        ("start_convention", "business_day_convention"),
        ("maturity_convention", "business_day_convention"),
        ("payment_calendar", "calendar"),
    ):
        if leg.get(name) == leg.get(usual):
            leg.pop(name, None)
    return {name: value for name, value in leg.items() if value is not None and value != _DEFAULTS.get(name)}


def as_one_trade(parts: Sequence[Json]) -> Json:
    """Return one trade with all that some have, if they are all legs, or all FX options and forwards."""
    payments = [payment for part in parts for payment in part.get("payments", ())]
    parts = [part for part in parts if part["type"] != "cash_payments"]
    bare = [{name: value for name, value in part.items() if name not in ("type", "payments")} for part in parts]
    kinds = {part["type"] for part in parts}
    trade: Json
    if len(parts) <= 1:
        trade = parts[0] if parts else {"type": "cash_payments"}
    elif kinds == {"leg_swap"} and all(part.keys() == {"legs"} for part in bare):
        trade = {"type": "leg_swap", "legs": [leg for part in bare for leg in part["legs"]]}
    elif kinds <= {"fx_option", "fx_forward", "fx_swap", "fx_strategy"}:
        trade = {"type": "fx_strategy", "options": [], "forwards": []}
        for part, terms in zip(parts, bare, strict=True):
            trade["options"] += [terms] if part["type"] == "fx_option" else terms.get("options", [])
            trade["forwards"] += [terms] if part["type"] == "fx_forward" else terms.get("forwards", [])
            trade["forwards"] += [terms[name] for name in ("near", "far") if name in terms]
    elif len(parts) == 2 and _is_straddle(*bare):
        trade = parts[0] | {"straddle": True}
    else:
        raise UnsupportedError(
            f"one trade made of {' and '.join(sorted(kinds))} is not supported: send its parts as trades"
        )
    return trade | {"payments": payments}


def _is_straddle(first: Json, second: Json) -> bool:
    if "exercise_dates" not in first or "legs" not in second:
        return False
    return first == second | {"legs": [opposite(leg) for leg in second["legs"]]}


def opposite(leg: Json) -> Json:
    return leg | {"direction": "pay" if leg["direction"] == "receive" else "receive"}
