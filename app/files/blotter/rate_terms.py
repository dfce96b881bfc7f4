"""A desk's terms of a swap, a cap or a swaption, as its fields."""

import re
from contextlib import suppress
from datetime import date

from app.files.blotter.terms import TermError, Terms
from app.files.leg_rules import advanced
from app.quant.dates.days import is_tenor, read_day
from app.schemas.errors import InputError
from app.schemas.index_spellings import standard_index_name
from app.schemas.standard_indices import STANDARD_INDICES

_OTHER_SIDE = {"pay": "receive", "receive": "pay"}
_SAME_TENOR_DAYS = 16
# The terms that only a leg given in full has, and their fields there.
OF_A_FULL_LEG = {"cap_strike": "cap", "floor_strike": "floor"} | {
    name: name for name in ("gearing", "lookback", "observation_shift", "lockout", "averaged", "roll_day")
}
_OF_EVERY_LEG = (
    "currency",
    "notional",
    "notionals",
    "start",
    "maturity",
    "calendar",
    "business_day_convention",
    "stub",
    "payment_lag",
    "roll_day",
    "settlement_currency",
)


def life_or_index_tenor(terms: Terms) -> None:
    """A column that is headed Tenor may hold the trade's life, or its index's tenor. It must be one of those."""
    tenor = terms.take("tenor")
    if tenor is None:
        return
    if "maturity" not in terms:
        terms["maturity"] = tenor
    elif "start" in terms and "index" in terms and not _is_its_life(tenor, terms):
        index = standard_index_name(terms["index"], terms.get("currency"))
        spelled = standard_index_name(f"{_family(index) if index else terms['index']} {tenor}", terms.get("currency"))
        if spelled is None or index not in (None, spelled):
            raise TermError(
                "tenor", f"{tenor} is neither the time from its start to its maturity, nor its index's tenor"
            )
        terms.give("index_tenor", tenor)


def _is_its_life(tenor: str, terms: Terms) -> bool:
    with suppress(InputError):  # a date that is out of range is refused later, by its field
        start = read_day(terms["start"], 0, "")
        return abs(read_day(tenor, start, "") - read_day(terms["maturity"], start, "")) <= _SAME_TENOR_DAYS
    return True


def index_with_tenor(terms: Terms) -> None:
    """A term rate's tenor may have a column of its own, or be that of the floating leg's periods."""
    tenor = terms.take("index_tenor")
    index = terms.get("index")
    if index is None or (tenor is None and index in STANDARD_INDICES):
        return
    currency = terms.get("currency")
    alone = standard_index_name(index, currency)
    if tenor is None:
        with_frequency = f"{index} {terms.get('float_frequency')}"
        if alone is None and standard_index_name(with_frequency, currency):
            terms["index"] = with_frequency
    elif alone is None:
        terms["index"] = f"{index} {tenor}"
    elif standard_index_name(f"{_family(alone)} {tenor}", currency) != alone:
        raise TermError("index_tenor", f"'{tenor[:100]}' is not the tenor of {alone}")


def _family(name: str) -> str:
    """Return a standard index's name without its tenor."""
    return name.rpartition("-")[0] if STANDARD_INDICES[name].kind == "term" else name


def one_rate_a_leg(terms: Terms) -> None:
    """Systems fill in both columns of every leg: a floating one's rate with 0, and a fixed one's index with Fixed."""
    for leg in {name.removesuffix(".index") for name in terms if name.endswith(".index")} - {"swap"}:
        if re.fullmatch("fix(ed)?|n/?a|-", terms[f"{leg}.index"], re.IGNORECASE):
            del terms[f"{leg}.index"]
            if not terms.get(f"{leg}.spread"):
                terms.take(f"{leg}.spread")
        elif terms.take(f"{leg}.fixed_rate"):
            raise TermError(f"{leg}.fixed_rate", "is on a leg that has an index: leave it empty, or make it the spread")


def fixed_against_floating(terms: Terms) -> None:
    """Read a swap that is written as a paid and a received leg."""
    fixed = next((side for side in _OTHER_SIDE if f"{side}.fixed_rate" in terms), None)
    if fixed is None:
        terms.move("pay.frequency", "frequency")  # that of payments, since there is no paid leg
        return
    floating = _OTHER_SIDE[fixed]
    terms.give("direction", f"{fixed}_fixed")
    terms.move(f"{fixed}.fixed_rate", "fixed_rate")
    for name in ("index", "spread"):
        terms.move(f"{floating}.{name}", name)
    for name in ("frequency", "day_count"):
        terms.move(f"{fixed}.{name}", f"fixed_{name}")
        terms.move(f"{floating}.{name}", f"float_{name}")
    one_notional(terms)


def one_notional(terms: Terms) -> None:
    for side in _OTHER_SIDE:
        for name in ("currency", "notional"):
            terms.move(f"{side}.{name}", name)


def conventions_of_the_fixed_leg(terms: Terms) -> None:
    """One frequency or day count is the fixed leg's. Both legs of an overnight swap pay together."""
    if (frequency := terms.take("frequency")) is not None:
        terms.give("fixed_frequency", frequency)
        index = standard_index_name(terms.get("index", ""), terms.get("currency"))
        if index is not None and STANDARD_INDICES[index].kind == "overnight":
            terms.setdefault("float_frequency", frequency)
    terms.move("day_count", "fixed_day_count")


def conventions_of_both_legs(terms: Terms) -> None:
    """Between two currencies, one frequency is that of both legs."""
    frequency = terms.take("frequency")
    for side in _OTHER_SIDE:
        terms.give(f"{side}.frequency", frequency)


def usual_roll(terms: Terms) -> None:
    """A short form rolls on its maturity's day, or on the month's end."""
    roll_day = terms.get("roll_day")
    anchor = terms.get("start" if is_tenor(terms.get("maturity", "")) else "maturity", "")
    if roll_day == 31:
        terms.give("end_of_month", True)
    if roll_day == 31 or (isinstance(roll_day, int) and anchor.endswith(f"-{roll_day:02}")):
        del terms["roll_day"]


def side_of_a_swap(terms: Terms) -> None:
    if terms.take("position") is not None and "direction" not in terms:
        raise TermError("direction", "to buy a swap means different things on different desks: write Pay or Receive")


def side_of_an_fra(terms: Terms) -> None:
    if (position := terms.take("position")) is not None:
        terms.give("direction", "pay_fixed" if position == "long" else "receive_fixed")


def underlying_swap(terms: Terms) -> None:
    """With no start, it starts at spot from the first exercise date. A straddle's side does not matter."""
    if terms.get("straddle") and "swap.direction" not in terms:
        terms.setdefault("direction", "pay_fixed")
    index = STANDARD_INDICES.get(standard_index_name(terms.get("index", ""), terms.get("currency")) or "")
    first = min(terms.get("exercise_dates", ["0D"]))
    if "start" not in terms and "swap.start" not in terms and index is not None and not is_tenor(first):
        terms["start"] = str(advanced(date.fromisoformat(first), index.spot_lag, index.swap_calendar or index.calendar))


def resetting_dollars(terms: Terms) -> None:
    """Of a mark-to-market swap against the dollar, it is the dollar's notional that resets."""
    if terms.take("resets") and "resetting_leg" not in terms:
        side = next((side for side in _OTHER_SIDE if terms.get(f"{side}.currency") == "USD"), None)
        if side is None:
            raise TermError("resetting_leg", "is required of a mark-to-market swap with no leg in dollars")
        terms["resetting_leg"] = side


def as_legs_if_need_be(terms: Terms) -> None:
    """Write a swap leg by leg, if it has a term that its short form lacks. A zero or a no says that it has not."""
    for name in ("lookback", "observation_shift", "lockout", "averaged", "cap_strike"):
        if not terms.get(name):
            terms.take(name)
    if terms.get("gearing") == 1:
        del terms["gearing"]
    if terms.keys().isdisjoint(OF_A_FULL_LEG) or "direction" not in terms:
        return
    if terms.take("end_of_month"):
        terms.give("roll_day", 31)
    fixed_side = terms.take("direction").removesuffix("_fixed")
    terms.update({"type": "leg_swap", "legs.0.direction": fixed_side, "legs.1.direction": _OTHER_SIDE[fixed_side]})
    shared_by_legs(terms)
    terms.move("fixed_rate", "legs.0.fixed_rate")
    for name in ("frequency", "day_count"):
        terms.move(f"fixed_{name}", f"legs.0.{name}")
        terms.move(f"float_{name}", f"legs.1.{name}")
    for name, field in (OF_A_FULL_LEG | {"index": "index", "spread": "spread"}).items():
        terms.move(name, f"legs.1.{field}")


def shared_by_legs(terms: Terms) -> None:
    """Give every leg the terms that have one column for all."""
    legs = {name.split(".")[1] for name in terms if name.startswith("legs.")}
    for name in _OF_EVERY_LEG if legs else ():
        value = terms.take(name)
        for leg in legs:
            terms.give(f"legs.{leg}.{name}", value)
