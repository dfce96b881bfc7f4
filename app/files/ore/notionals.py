"""The notionals of an ORE leg: listed or amortising, exchanged or not, and set by an FX rate."""

import re
from datetime import date, timedelta

from app.files.leg_rules import Json, stepped
from app.files.ore.schedules import Schedule, by_period, calendar_of, days_of, schedule_of, tenor_of
from app.files.xml_nodes import Node, UnsupportedError, flag, iso_date, number, one_of
from app.quant.dates.days import add_tenor, to_date, to_day

_EXCHANGES = {
    "NotionalInitialExchange": "initial_exchange",
    "NotionalAmortizingExchange": "intermediate_exchanges",
    "NotionalFinalExchange": "final_exchange",
}
_AMORTISATIONS = (
    "FixedAmount",
    "RelativeToInitialNotional",
    "RelativeToPreviousNotional",
    "LinearToMaturity",
    "Annuity",
)
_FX_INDEX = re.compile(r"FX-.+-([A-Z]{3})-([A-Z]{3})")
_ROLL_DAYS = timedelta(4)  # by which an amortisation may come early, since dates are adjusted


def steps_by_period(name: str, values: list[float], schedule: Schedule) -> Json:
    steps = list(zip(schedule.dates[1:], values[1:], strict=False))
    return stepped(name, values[0], steps, leg=schedule.fields)


def notional_terms(leg: Node, schedule: Schedule, *, currency: str, interest: list[float] | None) -> Json:
    """Return the fields of a leg's notional.

    Args:
        interest: of a fixed leg, each period's on a notional of 1.
    """
    listed = leg.need("Notionals")
    reset = listed.find("FXReset")
    stated = [each for each in listed.all("Notional") if each.content]
    if not stated and reset is None:
        raise UnsupportedError("a leg has no Notional")
    notionals = by_period(stated, schedule) if stated else []
    for amortisation in leg.all("Amortizations/AmortizationData"):
        notionals = _amortised(notionals, amortisation, schedule, interest=interest)
    exchanges = listed.find("Exchanges")
    fields: Json = {ours: bool(exchanges and exchanges.read(theirs, flag)) for theirs, ours in _EXCHANGES.items()}
    lag = leg.read("NotionalPaymentLag", days_of)
    if reset is not None:
        fields |= _resetting(reset, notionals, schedule)
    elif (indexing := leg.find("Indexings/Indexing")) is not None:
        fields |= _indexed(indexing, steps_by_period("notional", notionals, schedule), currency)
    else:
        fields |= steps_by_period("notional", notionals, schedule)
    if leg.read("Indexings/FromAssetLeg", flag):
        raise UnsupportedError("a notional from an asset leg (FromAssetLeg) is not supported")
    return fields | {"exchange_lag": lag if fields["intermediate_exchanges"] or fields["final_exchange"] else None}


def other_currency(fx_index: str, currency: str) -> str:
    """Return the currency of an index such as FX-ECB-EUR-USD that is not this one."""
    match = _FX_INDEX.fullmatch(fx_index)
    if match is None or currency not in match.groups():
        raise UnsupportedError(f"the index {fx_index[:60]} is no FX rate of {currency}, and is not supported")
    return match[1] if match[2] == currency else match[2]


def _resetting(reset: Node, notionals: list[float], schedule: Schedule) -> Json:
    """A notional that is stated is the first period's. ORE always exchanges the changes."""
    if (since := reset.read("StartDate", iso_date)) is not None and since > schedule.dates[1]:
        raise UnsupportedError("an FXReset that begins after the second period is not supported")
    reset.text("FXIndex")
    terms = {
        "currency": reset.get("ForeignCurrency", str),
        "notional": reset.get("ForeignAmount", number),
        "fixing_lag": reset.read("FixingDays", days_of),
        "calendar": reset.read("FixingCalendar", calendar_of),
    }
    return {"notional": notionals[0] if notionals else None, "fx_reset": terms, "intermediate_exchanges": True}


def _indexed(indexing: Node, notionals: Json, currency: str) -> Json:
    """The notionals are then in the other currency of an FX index, which fixes at one end of each period."""
    foreign = other_currency(indexing.get("Index", str), currency)
    quantity = indexing.read("Quantity", number) or 1.0
    if (own := indexing.find("ValuationSchedule")) is not None and own.children:
        schedule_of(own)
        raise UnsupportedError("an Indexing with a ValuationSchedule is not supported")
    for name in ("FixingConvention", "IndexFixingDays", "IndexFixingCalendar"):  # a fixing is on a business day
        indexing.text(name)
    reset = {
        "currency": foreign,
        "notional": quantity * notionals["notional"],
        "notionals": {day: quantity * each for day, each in notionals.get("notionals", {}).items()},
        "fixed_at": "end" if indexing.read("IsInArrears", flag) else "start",
        "fixing_lag": indexing.read("FixingDays", days_of) or 0,
        "calendar": indexing.read("FixingCalendar", calendar_of),
    }
    first = indexing.read("InitialFixing", number)
    return {"fx_reset": reset, "notional": None if first is None else round(first * reset["notional"], 6)}


def _amortised(notionals: list[float], data: Node, schedule: Schedule, *, interest: list[float] | None) -> list[float]:
    """Return the notionals after one more rule. From its first step on, it replaces what they were."""
    kind = data.get("Type", one_of(**dict(zip(_AMORTISATIONS, _AMORTISATIONS, strict=True))))
    value = data.read("Value", number) or 0.0
    since = data.read("StartDate", iso_date) or date.min
    until = data.read("EndDate", iso_date) or date.max
    frequency = data.read("Frequency", tenor_of) or "term"
    if kind == "Annuity":  # which ORE applies to every period, whatever its frequency
        frequency = "term"
    may_underflow = bool(data.read("Underflow", flag))
    if not notionals or (kind == "Annuity" and interest is None):
        raise UnsupportedError("an Annuity amortisation is supported only on a fixed leg, and any needs a Notional")

    starts = schedule.dates[:-1]
    notionals = list(notionals)
    due = None  # of the next step, once there has been one
    for period, start in enumerate(starts[1:], start=1):
        before = notionals[period - 1]
        if since <= start < until and (due is None or start > due):
            repaid = {
                "FixedAmount": value,
                "RelativeToInitialNotional": value * notionals[0],
                "RelativeToPreviousNotional": value * before,
                "LinearToMaturity": before / (len(starts) - period + 1),
                "Annuity": value - before * (interest[period - 1] if interest else 0.0),
            }[kind]
            notionals[period] = before - repaid if may_underflow else max(before - repaid, 0.0)
            due = (start if frequency == "term" else to_date(add_tenor(to_day(start), frequency))) - _ROLL_DAYS
        elif due is not None:
            notionals[period] = before
    return notionals
