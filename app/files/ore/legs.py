"""ORE's `LegData`, as legs."""

import re
from itertools import pairwise

import numpy as np

from app.files.codes import convention_named, day_count_named
from app.files.leg_rules import Json, built_in, opposite, without_defaults
from app.files.ore.notionals import notional_terms, other_currency, steps_by_period
from app.files.ore.schedules import Schedule, by_period, calendar_of, days_of, schedule_of
from app.files.other_rates import check_is_an_interest_rate
from app.files.xml_nodes import Node, UnsupportedError, flag, iso_date, number, one_of
from app.quant.dates.daycounts import NEED_SCHEDULE, year_fraction
from app.quant.dates.days import to_day
from app.schemas.index_spellings import standard_index_name
from app.schemas.standard_indices import STANDARD_INDICES

_KINDS_NOT_SUPPORTED = {
    "CPI|YY": "inflation",
    ".*CM[SB].*": "CMS",
    "Commodity.*": "commodity",
    "Equity.*": "equity swap",
}
_TERM_RATES = {"USD-SOFR": "USD-TERM-SOFR", "GBP-SONIA": "GBP-TERM-SONIA", "JPY-TONAR": "JPY-TORF"}  # if with a tenor
_OWN_FIXING_LAGS = {"NZD-BKBM": 2, "CNH-HIBOR": 0, "GBP-TERM-SONIA": 2}  # where ORE's default is not the standard one
_STEPS = {"Spreads/Spread": "spread", "Gearings/Gearing": "gearing", "Caps/Cap": "cap", "Floors/Floor": "floor"}


def day_count_of(text: str) -> str:
    """In ORE a bare 30/360 is the US rule, and ACT/365L is ACT/365F."""
    return {"30/360": "30/360 US", "T360": "30/360 US", "ACT/365L": "ACT/365F"}.get(text) or day_count_named(text)


def index_of(name: str) -> str:
    family, _, tenor = name.rpartition("-")
    check_is_an_interest_rate(name)
    if family in _TERM_RATES and tenor not in ("1D", "ON"):
        name = f"{_TERM_RATES[family]}-{tenor}"
    return standard_index_name(name, None) or name


def is_overnight(index: str) -> bool:
    standard = STANDARD_INDICES.get(index)
    return standard.kind == "overnight" if standard else not re.search("-(?!1D)[0-9]+[DWMY]$", index)


def read_legs(data: Node, *, is_one_option: bool = False) -> tuple[list[Json], list[Json]]:
    """Return the legs of a product's data, and the payments of those that are lists of amounts.

    Args:
        is_one_option: whether it is a cap, whose side is not its leg's.
    """
    nodes = data.all("LegData")
    for node in nodes:
        kind = node.get("LegType", str)
        if kind not in ("Fixed", "Floating", "ZeroCouponFixed", "Cashflow"):
            family = next((name for pattern, name in _KINDS_NOT_SUPPORTED.items() if re.fullmatch(pattern, kind)), None)
            raise UnsupportedError(
                f"a leg of type {kind} is not supported" + (f", nor are any {family} trades" if family else "")
            )
    legs = []
    payments = []
    for node in nodes:
        is_paid = node.read("Payer", flag) if is_one_option else node.get("Payer", flag)
        is_paid = is_paid and not is_one_option
        if node.text("LegType") == "Cashflow":
            payments += _amounts(node, -1 if is_paid else 1)
        else:
            legs += [without_defaults(leg) for leg in _legs(node, "pay" if is_paid else "receive")]
    return legs, payments


def _amounts(node: Node, sign: int) -> list[Json]:
    for name in ("DayCounter", "PaymentConvention"):
        node.text(name)
    currency = node.get("Currency", str)
    try:
        return [
            {
                "date": iso_date(each.attribute("date") or each.attribute("Date") or ""),
                "currency": currency,
                "amount": sign * each.value(number),
            }
            for each in node.all("CashflowData/Cashflow/Amount")
        ]
    except ValueError as error:
        raise UnsupportedError(f"the date of a Cashflow {error}") from None


def _legs(node: Node, direction: str) -> list[Json]:
    schedule = schedule_of(node.need("ScheduleData"))
    if len(schedule.dates) < 2:
        raise UnsupportedError("a leg's schedule has no period")
    currency = node.get("Currency", str)
    leg = {"direction": direction, "currency": currency} | schedule.fields
    leg["day_count"] = node.get("DayCounter", day_count_of)
    leg["payment_calendar"] = node.read("PaymentCalendar", calendar_of) or leg["calendar"]
    leg["payment_convention"] = node.read("PaymentConvention", convention_named) or "following"
    leg["payment_lag"] = node.read("PaymentLag", days_of) or 0
    if dates := [each.value(iso_date) for each in node.all("PaymentDates/PaymentDate")]:
        leg |= {"payment_lag": None, "payment_dates": dates}
    if node.read("StrictNotionalDates", flag):
        raise UnsupportedError("StrictNotionalDates is not supported")
    if (settlement := node.find("SettlementData")) is not None and settlement.children:
        leg["settlement_currency"] = other_currency(settlement.get("FXIndex", str), currency)

    kind = node.text("LegType")
    if kind == "Floating":
        return _floating(node, leg | notional_terms(node, schedule, currency=currency, interest=None), schedule)
    data = node.need(f"{kind}LegData")
    rates = by_period(data.all("Rates/Rate") or [data.need("Rates/Rate")], schedule)
    interest = [rate * years for rate, years in zip(rates, _years(leg, schedule), strict=True)]
    leg |= notional_terms(node, schedule, currency=currency, interest=interest)
    if kind == "Fixed":
        return [leg | steps_by_period("fixed_rate", rates, schedule)]
    return _zero_coupon(data, leg, schedule, rates=rates)


def _years(leg: Json, schedule: Schedule) -> list[float]:
    days = np.array([to_day(day) for day in schedule.dates])
    day_count = "30E/360" if leg["day_count"] in NEED_SCHEDULE else leg["day_count"]
    return year_fraction(day_count, days[:-1], days[1:], calendar=built_in(leg["calendar"])).tolist()


def _zero_coupon(data: Node, leg: Json, schedule: Schedule, *, rates: list[float]) -> list[Json]:
    """Each date pays the interest since the first one, so each is a leg of its own."""
    is_annual = data.read("Compounding", one_of(Compounded=True, Simple=False)) is not False
    if "notionals" in leg:
        raise UnsupportedError("a ZeroCouponFixed leg with several notionals is not supported")
    keeps_notional = data.read("SubtractNotional", flag) is False
    rules = ("stub", "roll_day", "first_regular_date", "last_regular_date", "period_dates")
    common = {name: value for name, value in leg.items() if name not in rules}
    common |= {"start": str(schedule.dates[0]), "business_day_convention": "unadjusted", "frequency": "term"}
    common |= {
        "start_convention": None,
        "maturity_convention": None,
        "final_exchange": leg["final_exchange"] or keeps_notional,
    }
    legs = []
    for count, ((_, end), rate) in enumerate(zip(pairwise(schedule.dates), rates, strict=True), start=1):
        within = [] if is_annual else schedule.dates[1:count]
        compounding = "annual" if is_annual else "straight" if within else None
        legs.append(
            common
            | {
                "maturity": str(end),
                "fixed_rate": rate,
                "compounding": compounding,
                "calculation_dates": within or None,
            }
        )
    return legs


def _floating(node: Node, leg: Json, schedule: Schedule) -> list[Json]:
    data = node.need("FloatingLegData")
    index = index_of(data.get("Index", str))
    leg["index"] = index
    if index in STANDARD_INDICES and is_overnight(index) and not node.text("PaymentCalendar"):
        leg["payment_calendar"] = STANDARD_INDICES[index].calendar  # as in ORE, though the schedule has its own
    for path, name in _STEPS.items():
        if listed := [each for each in data.all(path) if each.content]:
            leg |= steps_by_period(name, by_period(listed, schedule), schedule)
    if data.read("LocalCapFloor", flag) and ("cap" in leg or "floor" in leg):
        raise UnsupportedError("a cap on each daily rate (LocalCapFloor) is not supported")
    leg |= _overnight_terms(data) if is_overnight(index) else _term_rate_terms(data, index)
    if not data.read("NakedOption", flag) or not ("cap" in leg or "floor" in leg):
        return [leg]
    return options_of(leg, holds_cap="floor" not in leg, holds_floor=True)


def options_of(leg: Json, *, holds_cap: bool, holds_floor: bool) -> list[Json]:
    """Return a leg's cap and its floor, each as a leg that pays the option alone. The leg's receiver holds, or sold."""
    legs = []
    for name, other, is_held in (("cap", "floor", holds_cap), ("floor", "cap", holds_floor)):
        if name in leg:
            own = {field: value for field, value in leg.items() if field not in (other, f"{other}s")} | {
                "options_only": True
            }
            legs.append(own if is_held else opposite(own))
    return legs


def _overnight_terms(data: Node) -> Json:
    """ORE's `Lookback` shifts the observation period, and its `FixingDays` shift the fixings alone."""
    shift = data.read("Lookback", days_of) or 0
    lookback = data.read("FixingDays", days_of) or 0
    is_averaged = bool(data.read("IsAveraged", flag))
    data.read("HasSubPeriods", flag)
    if data.text("LastRecentPeriod"):
        raise UnsupportedError("LastRecentPeriod is not supported")
    return {
        "averaged": is_averaged,
        "lookback": shift + lookback,
        "observation_shift": bool(shift),
        "lockout": data.read("RateCutoff", days_of),
        "spread_compounds": bool(data.read("IncludeSpread", flag)) and not is_averaged,
        "fixing": "in_advance" if data.read("IsInArrears", flag) is False else None,
    }


def _term_rate_terms(data: Node, index: str) -> Json:
    family, _, tenor = index.rpartition("-")
    lag = data.read("FixingDays", days_of)
    fields: Json = {"fixing_lag": _OWN_FIXING_LAGS.get(family) if lag is None else lag}
    fields["fixing"] = "in_arrears" if data.read("IsInArrears", flag) else None
    is_averaged = data.read("IsAveraged", flag)
    includes_spread = data.read("IncludeSpread", flag)
    for name in ("Lookback", "RateCutoff"):  # which ORE reads only for an overnight rate
        data.read(name, days_of)
    if data.read("HasSubPeriods", flag):
        compounding = "none" if is_averaged else "straight" if includes_spread else "spread_exclusive"
        fields |= {"reset_frequency": tenor, "compounding": compounding}
    for theirs, ours in (("FrontStubInterpolation", "front_stub"), ("BackStubInterpolation", "back_stub")):
        if (stub := data.find(theirs)) is not None and stub.children:
            short, long = (index_of(stub.get(name, str)) for name in ("ShortIndex", "LongIndex"))
            fields[ours] = {"index": short, "interpolated_index": long if long != short else None}
            stub.skip()
    data.read("StubUseOriginalCurve", flag)
    return fields
