"""ORE's swaps, FRAs, caps and swaptions, as the fields of trades."""

from datetime import date

from app.files.leg_rules import Json, opposite, without_defaults
from app.files.ore.legs import index_of, is_overnight, options_of, read_legs
from app.files.ore.notionals import steps_by_period
from app.files.ore.options import IS_CASH, POSITIONS, exercise_dates, exercise_fees, payment_date, premiums, with_notice
from app.files.ore.schedules import by_period, schedule_of
from app.files.xml_nodes import Node, UnsupportedError, iso_date, number, one_of

_METHODS = one_of(PhysicalOTC=None, PhysicalCleared=None, CollateralizedCashPrice="cash", ParYieldCurve="par_yield")
_SETTLEMENT_CURRENCIES = ("USD", "EUR", "GBP", "JPY", "CHF", "CAD", "AUD")  # in order of preference


def swap(data: Node) -> Json:
    """One that settles in cash has its other currencies paid in the main one."""
    legs, payments = read_legs(data)
    currencies = {leg["currency"] for leg in legs}
    if (
        data.read("Settlement", IS_CASH)
        and len(currencies) > 1
        and not any("settlement_currency" in leg for leg in legs)
    ):
        paid_in = next((each for each in _SETTLEMENT_CURRENCIES if each in currencies), legs[0]["currency"])
        legs = [
            leg if leg["currency"] == paid_in or "fx_reset" in leg else leg | {"settlement_currency": paid_in}
            for leg in legs
        ]
    return {"type": "leg_swap" if legs else "cash_payments", "legs": legs, "payments": payments}


def callable_swap(data: Node) -> Json:
    trade = swap(data)
    option = data.need("OptionData")
    position = option.get("LongShort", POSITIONS)
    for name in ("OptionType", "Settlement", "SettlementMethod"):  # cancelling leaves nothing to settle
        option.text(name)
    dates, fees = _exercise(option, data, trade["legs"])
    payments = trade["payments"] + premiums(option, position)
    return trade | {"cancellation": {"position": position, "dates": dates, "fees": fees}, "payments": payments}


def fra(data: Node) -> Json:
    """ORE settles one on an overnight rate at the end of its period."""
    is_long = data.get("LongShort", POSITIONS) == "long"
    strike = data.get("Strike", number)
    terms = {
        "currency": data.get("Currency", str),
        "notional": data.get("Notional", number),
        "start": data.get("StartDate", iso_date),
        "maturity": data.get("EndDate", iso_date),
        "index": data.get("Index", index_of),
    }
    if is_overnight(str(terms["index"])):
        coupon = {
            "direction": "receive" if is_long else "pay",
            "frequency": "term",
            "spread": -strike,
            "payment_lag": 0,
        }
        return {"type": "leg_swap", "legs": [terms | coupon]}
    direction = "pay_fixed" if is_long else "receive_fixed"
    return {"type": "fra", **terms, "direction": direction, "fixed_rate": strike, "discounting": "isda"}


def cap_floor(data: Node) -> Json:
    """With both strikes, the long side has bought the cap and sold the floor."""
    position = data.get("LongShort", POSITIONS)
    legs, _ = read_legs(data, is_one_option=True)
    if len(legs) != 1 or "index" not in legs[0] or "cap" in legs[0] or "floor" in legs[0]:
        raise UnsupportedError("a CapFloor needs one floating leg, with no cap or floor of its own")
    (leg,) = legs
    schedule = schedule_of(data.need("LegData/ScheduleData"))
    for paths, name in ((("Caps/Cap", "CapRates/Rate"), "cap"), (("Floors/Floor", "FloorRates/Rate"), "floor")):
        if strikes := [each for path in paths for each in data.all(path) if each.content]:
            leg |= steps_by_period(name, by_period(strikes, schedule), schedule)
    options = options_of(leg, holds_cap=True, holds_floor="cap" not in leg)
    if not options:
        raise UnsupportedError("a CapFloor has neither Caps nor Floors")
    own = [without_defaults(each if position == "long" else opposite(each)) for each in options]
    return {"type": "leg_swap", "legs": own, "payments": premiums(data, position)}


def swaption(data: Node) -> Json:
    """Its legs are the holder's. A European one that is settled in cash, and names no method, is at the par yield."""
    option = data.need("OptionData")
    position = option.get("LongShort", POSITIONS)
    option.text("OptionType")  # which the legs' sides say too
    legs, payments = read_legs(data)
    if payments:
        raise UnsupportedError("an option on a Cashflow leg is not supported")
    dates, fees = _exercise(option, data, legs)
    method = option.read("SettlementMethod", _METHODS)
    trade: Json = {
        "type": "leg_swaption",
        "position": position,
        "legs": legs,
        "exercise_dates": dates,
        "exercise_fees": fees,
    }
    trade["payments"] = premiums(option, position)
    if option.read("Settlement", IS_CASH):
        has_a_par_rate = len(dates) == 1 and not fees and sum("fixed_rate" in leg for leg in legs) == 1
        trade["settlement"] = method or ("par_yield" if has_a_par_rate else "cash")
        trade["settlement_date"] = payment_date(option.find("PaymentData"), max(dates))
    if (exercised := option.read("ExerciseData/Date", iso_date)) is not None:
        option.text("ExerciseData/Price")
        trade |= {"outcome": "exercised", "exercised_on": min(dates, key=lambda day: abs(day - exercised))}
    return trade


def _exercise(option: Node, data: Node, legs: list[Json]) -> tuple[list[date], dict[date, float]]:
    """Return the days of notice and their fees. As in ORE, a date after the last period's start is no exercise."""
    if not legs:
        raise UnsupportedError(f"{data.name} has no LegData")
    dates = with_notice(option, exercise_dates(option))
    fees = exercise_fees(option, dates, None if "notionals" in legs[0] else legs[0].get("notional"))
    last_start = max(schedule_of(each).dates[-2] for each in data.all("LegData/ScheduleData"))
    usable = {day: fee for day, fee in zip(dates, fees, strict=True) if day <= last_start or len(dates) == 1}
    return sorted(usable), {day: fee for day, fee in usable.items() if fee}
