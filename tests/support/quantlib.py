"""The tests' market and swaps, built in QuantLib alone."""

from datetime import date

import QuantLib as ql

from tests.support.requests import AS_OF, ZERO_RATES

DAY_COUNTS = {
    "ACT/360": ql.Actual360(),
    "ACT/365F": ql.Actual365Fixed(),
    "30/360": ql.Thirty360(ql.Thirty360.BondBasis),
    "30E/360": ql.Thirty360(ql.Thirty360.European),
    "ACT/ACT": ql.ActualActual(ql.ActualActual.ISDA),
}
ROLLS = {
    "modified_following": ql.ModifiedFollowing,
    "following": ql.Following,
    "preceding": ql.Preceding,
    "unadjusted": ql.Unadjusted,
}
DISCOUNTING = {"EUR": "EUR-ESTR", "USD": "USD-SOFR", "GBP": "GBP-SONIA", "JPY": "JPY-TONA"}
# index: its class, floating frequency, fixed day count, payment lag
INDICES = {
    "EUR-EURIBOR-6M": (ql.Euribor6M, "6M", "30/360", 0),
    "EUR-EURIBOR-3M": (ql.Euribor3M, "3M", "30/360", 0),
    "EUR-ESTR": (ql.Estr, "1Y", "ACT/360", 1),
    "USD-SOFR": (ql.Sofr, "1Y", "ACT/360", 2),
    "GBP-SONIA": (ql.Sonia, "1Y", "ACT/365F", 0),
    "JPY-TONA": (ql.Tonar, "1Y", "ACT/365F", 2),
}


def day(text):
    return ql.Date.from_date(date.fromisoformat(text))


TODAY = day(AS_OF)


def years(when):
    return (when - TODAY) / 365


def curve(name):
    ql.Settings.instance().evaluationDate = TODAY
    dates = [TODAY + ql.Period(tenor) for tenor in ZERO_RATES[name]]
    factors = [2.718281828459045 ** (-r * years(d)) for d, r in zip(dates, ZERO_RATES[name].values(), strict=True)]
    built = ql.DiscountCurve([TODAY, *dates], [1.0, *factors], ql.Actual365Fixed())
    built.enableExtrapolation()
    return ql.YieldTermStructureHandle(built)


def index(name, fixings=None, projection=None):
    built = INDICES[name][0](curve(projection or name))
    built.clearFixings()
    for when, rate in (fixings or {}).items():
        built.addFixing(day(when), rate)
    return built


def past_fixings(name, days=800):
    calendar = index(name).fixingCalendar()
    past = [TODAY - n for n in range(1, days)]
    return {when.ISO(): 0.02 + 0.01 * (when.serialNumber() % 17) / 17 for when in past if calendar.isBusinessDay(when)}


def schedule(terms, frequency, calendar):
    start = day(terms["start"])
    roll = ROLLS[terms.get("business_day_convention", "modified_following")]
    end_of_month = terms.get("end_of_month", False)
    if "-" in terms["maturity"]:
        end = day(terms["maturity"])
    elif end_of_month and calendar.isEndOfMonth(start):
        end = calendar.advance(start, ql.Period(terms["maturity"]), roll, True)
    else:
        end = start + ql.Period(terms["maturity"])
    rule = ql.DateGeneration.Forward if terms.get("stub") == "short_back" else ql.DateGeneration.Backward
    return ql.Schedule(start, end, ql.Period(frequency), calendar, roll, roll, rule, end_of_month)


def notionals(terms, frequency, calendar):
    """Return one for each period. A step may name a period by its start before or after adjustment."""
    roll = ROLLS[terms.get("business_day_convention", "modified_following")]
    unadjusted = list(schedule(terms | {"business_day_convention": "unadjusted"}, frequency, calendar))[:-1]
    latest = {calendar.adjust(start, roll): start for start in unadjusted}
    steps = sorted(terms.get("notionals", {}).items())
    return [
        [terms["notional"], *(n for when, n in steps if day(when) <= max(start, latest.get(start, start)))][-1]
        for start in list(schedule(terms, frequency, calendar))[:-1]
    ]


def swap_legs(terms, fixings=None, projection=None, calendar=None):
    """Return the fixed leg and the floating leg."""
    _, float_frequency, fixed_day_count, lag = INDICES[terms["index"]]
    rate_index = index(terms["index"], fixings, projection)
    calendar = calendar or rate_index.fixingCalendar()
    lag = terms.get("payment_lag", lag)
    common = {"paymentCalendar": calendar, "paymentLag": lag}

    frequency = terms.get("fixed_frequency", "1Y")
    dates = schedule(terms, frequency, calendar)
    amounts = notionals(terms, frequency, calendar)
    day_count = DAY_COUNTS[terms.get("fixed_day_count", fixed_day_count)]
    fixed = ql.FixedRateLeg(dates, day_count, amounts, [terms["fixed_rate"]], **common)

    frequency = terms.get("float_frequency", float_frequency)
    dates = schedule(terms, frequency, calendar)
    amounts = notionals(terms, frequency, calendar)
    make = ql.IborLeg if "EURIBOR" in terms["index"] else ql.OvernightLeg
    floating = make(amounts, dates, rate_index, spreads=[terms.get("spread", 0.0)], **common)
    return fixed, floating


def leg_value(leg, currency):
    return ql.CashFlows.npv(leg, curve(DISCOUNTING[currency]), False)


def swap_value(terms, fixings=None):
    fixed, floating = (leg_value(leg, terms["currency"]) for leg in swap_legs(terms, fixings))
    return floating - fixed if terms["direction"] == "pay_fixed" else fixed - floating


def vanilla_swap(terms, projection=None):
    rate_index = index(terms["index"], projection=projection)
    kind = ql.Swap.Payer if terms["direction"] == "pay_fixed" else ql.Swap.Receiver
    fixed, floating = (schedule(terms, frequency, ql.TARGET()) for frequency in ("1Y", "6M"))
    return ql.VanillaSwap(
        kind,
        terms["notional"],
        fixed,
        terms["fixed_rate"],
        DAY_COUNTS["30/360"],
        floating,
        rate_index,
        0,
        ql.Actual360(),
    )
