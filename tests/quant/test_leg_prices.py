"""Legs given in full, and FRAs, against QuantLib or the definitions worked day by day."""

import math
from datetime import date, timedelta
from itertools import pairwise

import pytest
import QuantLib as ql
from hypothesis import given, settings
from hypothesis import strategies as st

from app.schemas.errors import InputError
from tests.support import quantlib
from tests.support.quantlib import TODAY, day, leg_value
from tests.support.requests import MODEL, NOTIONAL, market, price, swap
from tests.support.terms import against_fixed, fra, leg, legs

FIXINGS = {name: quantlib.past_fixings(name, 500) for name in quantlib.INDICES}
SEASONED = market(fixings=FIXINGS)
TARGET = ql.TARGET()
ROLL = ql.ModifiedFollowing
BASIS_POINT = 1e-4 * NOTIONAL


def priced(*own, **changes):
    return price(legs("L", *own), **{"market": SEASONED, "cash_flows": True} | changes).trades[0]


def dates_of(start, end, frequency, calendar=TARGET, rule=ql.DateGeneration.Backward, **stubs):
    first, last = (day(stubs[name]) if name in stubs else ql.Date() for name in ("first", "last"))
    return ql.Schedule(day(start), day(end), ql.Period(frequency), calendar, ROLL, ROLL, rule, False, first, last)


def index(name):
    return quantlib.index(name, FIXINGS[name])


def growth(name, start, end):
    curve = quantlib.curve(name)
    return curve.discount(start) / curve.discount(end)


def discount(when, currency="EUR"):
    return quantlib.curve(quantlib.DISCOUNTING[currency]).discount(when)


@given(
    start=st.dates(date(2026, 3, 20), date(2027, 3, 20)),
    days=st.integers(20, 1500),
    frequency=st.sampled_from(["1M", "3M", "6M", "1Y"]),
    stub=st.sampled_from(["short_front", "long_front", "short_back", "long_back"]),
    convention=st.sampled_from(["modified_following", "following", "preceding", "unadjusted"]),
)
@settings(max_examples=60)
def test_a_short_form_and_its_legs_have_the_same_flows(start, days, frequency, stub, convention):
    life = {
        "start": str(start),
        "maturity": str(start + timedelta(days)),
        "stub": stub,
        "business_day_convention": convention,
    }
    short = swap(index="EUR-ESTR", fixed_frequency=frequency, float_frequency="6M", spread=0.001, **life)
    in_full = legs(
        "L",
        leg("pay", fixed_rate=0.025, frequency=frequency, **life),
        leg(index="EUR-ESTR", frequency="6M", spread=0.001, **life),
    )
    first, second = price(short, in_full, cash_flows=True).trades
    assert [(flow.accrual_start, flow.accrual_end, flow.payment_date) for flow in first.cash_flows] == [
        (flow.accrual_start, flow.accrual_end, flow.payment_date) for flow in second.cash_flows
    ]
    assert (second.npv, second.par_rate) == pytest.approx((first.npv, first.par_rate), rel=1e-9)


@pytest.mark.parametrize(
    ("terms", "expected"),
    [
        (
            {
                "maturity": "2030-09-09",
                "frequency": "6M",
                "first_regular_date": "2026-12-31",
                "last_regular_date": "2029-12-31",
            },
            dates_of("2026-04-15", "2030-09-09", "6M", first="2026-12-31", last="2029-12-31"),
        ),
        (
            {"start": "2026-06-17", "maturity": "2029-03-21", "frequency": "3M", "roll_day": "IMM"},
            dates_of("2026-06-17", "2029-03-21", "3M", rule=ql.DateGeneration.ThirdWednesday),
        ),
        ({"maturity": "2028-04-15", "frequency": "28D"}, dates_of("2026-04-15", "2028-04-15", "4W")),
    ],
    ids=["two stubs", "IMM", "28 days"],
)
def test_schedules_are_quantlibs(terms, expected):
    flows = priced(leg(fixed_rate=0.03, **terms)).cash_flows
    assert [(flow.accrual_start, flow.accrual_end) for flow in flows] == [
        (a.to_date(), b.to_date()) for a, b in pairwise(expected)
    ]


@pytest.mark.parametrize(
    ("name", "counter"),
    [
        ("ACT/ACT ICMA", ql.ActualActual(ql.ActualActual.ISMA)),
        ("ACT/ACT AFB", ql.ActualActual(ql.ActualActual.AFB)),
        ("30/360 US", ql.Thirty360(ql.Thirty360.USA)),
        ("30E/360 ISDA", ql.Thirty360(ql.Thirty360.ISDA, day("2030-02-28"))),
        ("NL/365", ql.Actual365Fixed(ql.Actual365Fixed.NoLeap)),
        ("ACT/364", ql.Actual364()),
    ],
)
def test_day_counts_are_quantlibs(name, counter):
    terms = {
        "maturity": "2030-02-28",
        "frequency": "6M",
        "first_regular_date": "2026-12-15",
        "last_regular_date": "2029-12-15",
    }
    dates = dates_of("2026-04-15", "2030-02-28", "6M", first="2026-12-15", last="2029-12-15")
    expected = [coupon.amount() for coupon in ql.FixedRateLeg(dates, counter, [NOTIONAL], [0.03])]
    found = [flow.amount for flow in priced(leg(fixed_rate=0.03, day_count=name, **terms)).cash_flows]
    assert found == pytest.approx(expected, rel=1e-12)


def test_act_365l_counts_a_leap_day_in_an_annual_period():
    flows = priced(leg(fixed_rate=0.03, day_count="ACT/365L", business_day_convention="unadjusted")).cash_flows
    assert [flow.year_fraction for flow in flows] == [1.0, 1.0, 1.0]


def test_steps_gearing_and_a_fixing_lag_of_its_own():
    steps = {"gearings": {"2027-10-15": -0.5}, "spreads": {"2027-04-15": 0.01}, "notionals": {"2028-04-15": 4e6}}
    own = leg(
        index="EUR-EURIBOR-6M", start="2025-10-15", gearing=1.5, spread=0.002, fixing_lag=5, payment_lag=3, **steps
    )
    expected = ql.IborLeg(
        [NOTIONAL] * 5 + [4e6],
        dates_of("2025-10-15", "2028-10-15", "6M"),
        index("EUR-EURIBOR-6M"),
        fixingDays=[5],
        gearings=[1.5] * 4 + [-0.5],
        spreads=[0.002] * 3 + [0.01],
        paymentCalendar=TARGET,
        paymentLag=3,
    )
    assert priced(own).npv == pytest.approx(leg_value(expected, "EUR"), rel=1e-12)


@pytest.mark.parametrize("start", ["2026-04-15", "2025-12-17", "2025-09-19"])
@pytest.mark.parametrize(
    ("terms", "theirs", "tolerance"),
    [
        ({"lookback": 2, "observation_shift": True}, {"lookbackDays": 2, "applyObservationShift": True}, 1e-6),
        ({"lookback": 5}, {"lookbackDays": 5}, 0.28),
        ({"lookback": 2}, {"lookbackDays": 2}, 0.28),
        ({"lockout": 3}, {"lockoutDays": 3}, 0.03),
        ({"averaged": True}, {"averagingMethod": ql.RateAveraging.Simple}, 0.01),
    ],
    ids=["shift", "lookback 5", "lookback 2", "lockout", "average"],
)
def test_overnight_coupons_are_quantlibs(start, terms, theirs, tolerance):
    """The tolerance is in basis points of the notional, for each coupon.

    A lookback may misplace a step in the forward curve by two days. This curve has one of 50 bp, which makes 0.28.
    """
    sofr = index("USD-SOFR")
    calendar = sofr.fixingCalendar()
    dates = dates_of(start, str(date.fromisoformat(start).replace(year=2028)), "6M", calendar)
    coupons = ql.OvernightLeg(
        [NOTIONAL], dates, sofr, spreads=[0.001], paymentCalendar=calendar, paymentLag=2, **theirs
    )
    own = leg(
        currency="USD",
        index="USD-SOFR",
        start=start,
        maturity=f"2028{start[4:]}",
        frequency="6M",
        spread=0.001,
        **terms,
    )
    expected = [coupon.amount() for coupon in coupons if coupon.date() > TODAY]
    misses = sorted(abs(flow.amount - amount) for flow, amount in zip(priced(own).cash_flows, expected, strict=True))
    assert misses[-1] < tolerance * BASIS_POINT
    assert misses[-2] < 0.03 * BASIS_POINT


@pytest.mark.parametrize(("frequency", "years"), [("9M", 0.75), ("1Y", 1), ("3Y", 3)])
def test_long_averages_are_quantlibs_to_a_hundredth_of_a_basis_point_a_year(frequency, years):
    sofr = index("USD-SOFR")
    calendar = sofr.fixingCalendar()
    dates = dates_of("2026-04-15", "2044-04-15", frequency, calendar)
    coupons = ql.OvernightLeg(
        [NOTIONAL], dates, sofr, paymentCalendar=calendar, paymentLag=2, averagingMethod=ql.RateAveraging.Simple
    )
    own = leg(currency="USD", index="USD-SOFR", start="2026-04-15", maturity="18Y", frequency=frequency, averaged=True)
    amounts = [flow.amount for flow in priced(own).cash_flows]
    assert amounts == pytest.approx([coupon.amount() for coupon in coupons], abs=0.01 * years * BASIS_POINT)


def test_a_spread_that_compounds_and_a_rate_of_the_period_before():
    estr = index("EUR-ESTR")

    def compounded(start, end, spread):
        days = list(TARGET.businessDayList(start, end))
        return math.prod(1 + (estr.fixing(a) + spread) * (b - a) / 360 for a, b in pairwise(days)) - 1

    dates = list(dates_of("2025-07-15", "2027-01-15", "6M"))
    life = {"index": "EUR-ESTR", "start": "2026-01-15", "maturity": "1Y", "frequency": "6M"}
    flows = priced(leg(spread=0.01, spread_compounds=True, **life)).cash_flows
    expected = [NOTIONAL * compounded(a, b, 0.01) for a, b in pairwise(dates[1:])]
    assert [flow.amount for flow in flows] == pytest.approx(expected, abs=0.01 * BASIS_POINT)
    flows = priced(leg(fixing="in_advance", **life)).cash_flows
    assert [flow.rate for flow in flows] == pytest.approx(
        [compounded(a, b, 0) * 360 / (b - a) for a, b in pairwise(dates[:-1])]
    )


def isda_amount(method, rates, accruals, spread, notionals):
    total = 0.0
    simple = 0.0
    for rate, years, notional in zip(rates, accruals, notionals, strict=True):
        if method == "straight":
            total += (notional + total) * (rate + spread) * years
        elif method == "flat":
            total += notional * (rate + spread) * years + total * rate * years
        else:
            total += (notional + total * (method != "none")) * rate * years
            simple += notional * spread * years
    return total + simple


@pytest.mark.parametrize("method", ["none", "straight", "flat", "spread_exclusive"])
@pytest.mark.parametrize(("frequency", "start"), [("6M", "2026-01-15"), ("1Y", "2025-10-15"), ("term", "2025-04-15")])
def test_compounding_follows_the_isda_definitions(method, frequency, start):
    end = str(date.fromisoformat(start).replace(year=2029))
    dates = dates_of(start, end, "3M")
    coupons = [ql.as_floating_rate_coupon(each) for each in ql.IborLeg([1], dates, index("EUR-EURIBOR-3M"))]
    step = {"6M": 2, "1Y": 4, "term": len(coupons)}[frequency]
    notionals = [NOTIONAL if each.accrualStartDate() < day("2027-07-01") else 6e6 for each in coupons]
    expected = []
    for first in range(0, len(coupons), step):
        own = coupons[first : first + step]
        accruals = [each.accrualPeriod() for each in own]
        expected.append(
            isda_amount(method, [each.rate() for each in own], accruals, 0.005, notionals[first : first + step])
        )
    terms = {
        "frequency": frequency,
        "calculation_frequency": "3M",
        "compounding": method,
        "notionals": {"2027-07-15": 6e6},
    }
    flows = priced(leg(index="EUR-EURIBOR-3M", start=start, maturity=end, spread=0.005, **terms)).cash_flows
    tolerance = 0.02 * step * BASIS_POINT if method == "straight" else 1e-6
    assert [flow.amount for flow in flows] == pytest.approx(expected, abs=tolerance)


def test_zero_coupon_and_brazilian_legs():
    (flow,) = priced(
        leg(fixed_rate=0.03, frequency="term", compounding="annual", day_count="30/360", maturity="4Y")
    ).cash_flows
    assert flow.amount == pytest.approx(NOTIONAL * (1.03**4 - 1))

    brazil = ql.Brazil()
    past = list(brazil.businessDayList(day("2026-01-02"), TODAY - 1))
    with_reais = market(fixings={"BRL-CDI": {each.ISO(): 0.14 for each in past}})
    with_reais["curves"]["BRL-CDI"] = {"flat_rate": 0.12}
    with_reais["fx_rates"]["EURBRL"] = 6.0
    trade = swap(index="BRL-CDI", start="2026-01-02", maturity="2028-01-03", fixed_rate=0.13)
    fixed, floating = price(trade, market=with_reais, cash_flows=True).trades[0].cash_flows
    years = ql.Business252(brazil).yearFraction(day("2026-01-02"), day("2028-01-03"))
    assert fixed.amount == pytest.approx(-NOTIONAL * (1.13**years - 1))
    to_come = math.exp(0.12 * (day("2028-01-03") - TODAY) / 365)
    assert floating.amount == pytest.approx(NOTIONAL * (1.14 ** (len(past) / 252) * to_come - 1))

    with_spread = price(trade | {"spread": 0.02}, market=with_reais, cash_flows=True).trades[0]
    assert with_spread.cash_flows[1].amount == pytest.approx((NOTIONAL + floating.amount) * 1.02**years - NOTIONAL)
    par = ((NOTIONAL + floating.amount) / NOTIONAL) ** (1 / years) * 1.02 - 1
    assert with_spread.par_rate == pytest.approx(par)


@pytest.mark.parametrize("name", ["BRL-CDI", "MXN-TIIE-28D", "CNY-REPOFIX-1W", "USD-LIBOR-3M", "AUD-AONIA"])
def test_a_curve_on_any_kind_of_index_reprices_its_quoted_swap(name):
    currency = name[:3]
    quoted = market(
        curves={name: {"swap_rates": {"1Y": 0.05, "2Y": 0.055}}}, base_currency=currency, fx_rates={}, equities={}
    )
    spot = {"BRL": "2026-03-16", "MXN": "2026-03-18", "CNY": "2026-03-17", "USD": "2026-03-18", "AUD": "2026-03-17"}
    assert price(
        swap(index=name, start=spot[currency], maturity="2Y", fixed_rate=0.055), market=quoted, model={}
    ).npv == pytest.approx(0, abs=1e-3)


def test_stubs_and_agreed_rates():
    between = {"index": "EUR-EURIBOR-3M", "interpolated_index": "EUR-EURIBOR-6M"}
    start = day("2026-04-15")
    ends = [TARGET.advance(start, ql.Period(tenor), ROLL) for tenor in ("3M", "6M")]
    rates = [index(f"EUR-EURIBOR-{tenor}").fixing(day("2026-04-13")) for tenor in ("3M", "6M")]
    share = (day("2026-08-17") - ends[0]) / (ends[1] - ends[0])

    def first_and_last(**terms):
        flows = priced(leg(index="EUR-EURIBOR-6M", maturity="2029-02-15", spread=0.001, **terms)).cash_flows
        return flows[0], flows[-1]

    assert first_and_last(front_stub=between)[0].rate == pytest.approx(rates[0] + share * (rates[1] - rates[0]) + 0.001)
    assert first_and_last(front_stub={"rate": 0.04})[0].rate == pytest.approx(0.04)
    assert first_and_last(first_rate=0.04, gearing=2.0)[0].rate == pytest.approx(0.081)
    assert first_and_last(back_stub={"amount": 1234.0})[1].amount == 1234.0


def test_a_stub_on_a_tenor_without_a_curve_is_projected_on_its_legs_and_says_so():
    own = leg(index="EUR-EURIBOR-6M", maturity="2029-02-15", front_stub={"index": "EURIBOR 4M"})
    result = price(legs("L", own), cash_flows=True)
    expected = (growth("EUR-EURIBOR-6M", day("2026-04-15"), day("2026-08-17")) - 1) * 360 / 124
    assert result.trades[0].cash_flows[0].rate == pytest.approx(expected)
    assert any("EUR-EURIBOR-4M" in warning for warning in result.warnings)


def test_fixing_in_arrears_has_quantlibs_convexity():
    """Without mean reversion the model's rate is normal, as QuantLib's is, but for a factor of its growth."""
    flat = MODEL | {"rates": {"EUR": {"mean_reversion": 0.0, "volatility": 0.01}}, "correlations": []}
    coupons = ql.IborLeg(
        [NOTIONAL], dates_of("2026-04-15", "2036-04-15", "6M"), index("EUR-EURIBOR-6M"), isInArrears=True
    )

    def value(volatility):
        surface = ql.ConstantOptionletVolatility(TODAY, TARGET, ROLL, volatility, ql.Actual365Fixed(), ql.Normal)
        ql.setCouponPricer(coupons, ql.BlackIborCouponPricer(ql.OptionletVolatilityStructureHandle(surface)))
        return leg_value(coupons, "EUR")

    own = leg(index="EUR-EURIBOR-6M", maturity="10Y", fixing="in_arrears")
    found = priced(own, model=flat)
    forwards = sum(flow.present_value for flow in found.cash_flows)
    assert forwards == pytest.approx(value(0.0), rel=1e-12)
    assert found.npv - forwards == pytest.approx(value(0.01 * 1.014 * 360 / 365) - value(0.0), rel=0.02)


@pytest.mark.parametrize("cap", [None, 0.03])
def test_a_coupon_that_is_paid_in_advance_has_the_convexity_of_one_in_arrears(cap):
    """Each fixes two days before it is paid. Under 30/360 with no adjustment, their periods are equally long."""
    terms = {"index": "EUR-EURIBOR-6M", "maturity": "6M", "day_count": "30/360", "cap": cap}
    in_advance = priced(leg(start="2036-04-15", paid_in_advance=True, **terms))
    in_arrears = priced(leg(start="2035-10-15", fixing="in_arrears", **terms))
    assert in_advance.npv == pytest.approx(in_arrears.npv, rel=1e-9)


def test_a_tenor_on_futures_dates_ends_on_one():
    flows = priced(leg(index="EUR-EURIBOR-3M", start="2027-12-15", maturity="6M", roll_day="IMM")).cash_flows
    assert [str(flow.accrual_end) for flow in flows] == ["2028-03-15", "2028-06-21"]


@pytest.mark.parametrize(
    ("terms", "warning"),
    [
        ({"spreads": {"2027-04-19": 0.01}}, "a date in spreads falls inside a period"),
        ({"gearings": {"2029-01-15": 2}}, "a date in gearings falls inside a period"),
        ({"front_stub": {"index": "EUR-EURIBOR-1M", "interpolated_index": "EUR-EURIBOR-3M"}}, "extrapolated"),
        ({"spreads": {"2028-04-15": 0.01}, "gearings": {"2028-04-18": 2}}, None),  # Easter, and the day after it
    ],
)
def test_terms_that_may_not_be_what_was_meant_are_warned_of(terms, warning):
    warnings = price(against_fixed("L", **terms)).warnings
    assert any(warning in each for each in warnings) if warning else not warnings


def test_a_capped_and_floored_coupon_is_its_swap_less_a_cap_plus_a_floor():
    life = {"currency": "EUR", "notional": NOTIONAL, "start": "2025-10-15", "maturity": "3Y", "index": "EUR-EURIBOR-6M"}
    options = [
        life | {"id": "C", "type": "cap", "position": "short", "strike": 0.026},
        life | {"id": "F", "type": "floor", "position": "long", "strike": 0.024},
    ]
    collar = life | {"id": "K", "type": "collar", "position": "short", "cap_strike": 0.026, "floor_strike": 0.024}
    terms = {"index": "EUR-EURIBOR-6M", "start": "2025-10-15", "gearing": 2.0, "spread": 0.001}
    of_options = price(*options, market=SEASONED).npv
    assert price(collar, market=SEASONED).npv == pytest.approx(of_options)
    assert priced(leg(cap=0.053, floor=0.049, **terms)).npv == pytest.approx(priced(leg(**terms)).npv + 2 * of_options)
    inverse = terms | {"gearing": -2.0, "spread": 0.1}
    assert priced(leg(cap=0.052, floor=0.048, **inverse)).npv == pytest.approx(
        priced(leg(**inverse)).npv - 2 * of_options
    )


@pytest.mark.parametrize("terms", [{"averaged": True}, {"lockout": 2}, {"lookback": 3}])
def test_options_on_an_overnight_coupon_keep_put_call_parity(terms):
    terms = terms | {"currency": "USD", "index": "USD-SOFR", "start": "2026-01-15", "frequency": "3M"}
    fixed = leg(currency="USD", start="2026-01-15", frequency="3M", fixed_rate=0.035, calendar="US-SOFR", payment_lag=2)
    assert priced(leg(cap=0.035, floor=0.035, **terms)).npv == pytest.approx(priced(fixed).npv, abs=0.5 * BASIS_POINT)


def test_exchanges_follow_the_notional():
    exchanges = {"initial_exchange": True, "intermediate_exchanges": True, "final_exchange": True}
    flows = priced(leg(fixed_rate=0.0, notionals={"2027-04-15": 6e6}, **exchanges)).cash_flows
    assert [(str(flow.payment_date), flow.amount) for flow in flows if flow.kind == "principal"] == [
        ("2026-04-15", -1e7),
        ("2027-04-15", 4e6),
        ("2029-04-16", 6e6),
    ]


@pytest.mark.parametrize("start", ["2027-03-17", "2026-03-17"], ids=["to come", "fixed"])
def test_a_fra_is_quantlibs(start):
    euribor = index("EUR-EURIBOR-6M")
    curve = quantlib.curve("EUR-ESTR")
    theirs = ql.ForwardRateAgreement(euribor, day(start), ql.Position.Long, 0.02, NOTIONAL, curve)
    (found,) = price(fra(start=start), market=SEASONED).trades
    assert (found.npv, found.par_rate) == pytest.approx((theirs.NPV(), theirs.forwardRate().rate()), rel=1e-10)
    years = (TARGET.advance(day(start), ql.Period("6M"), ROLL) - day(start)) / 360
    afma = NOTIONAL * (1 / (1 + 0.02 * years) - 1 / (1 + found.par_rate * years)) * discount(day(start))
    assert price(fra(start=start, discounting="afma"), market=SEASONED).npv == pytest.approx(afma)


def test_an_australian_fra_follows_afma_unless_told_otherwise():
    own = {"as_of": "2026-03-16", "base_currency": "AUD", "curves": {"AUD-BBSW-6M": {"flat_rate": 0.04}}}
    terms = {"currency": "AUD", "index": "AUD-BBSW-6M"}
    usual, afma, isda = (price(fra(discounting=each, **terms), market=own).npv for each in (None, "afma", "isda"))
    assert usual == afma == pytest.approx(isda / (1 + 0.02 * 184 / 365))


@pytest.mark.parametrize(
    ("terms", "pointer", "cause"),
    [
        ({"lookback": 2}, "/legs/0/lookback", "for an overnight rate"),
        ({"index": "EUR-ESTR", "fixing_lag": 2}, "/legs/0/fixing_lag", "lookback"),
        ({"index": "USD-SOFR"}, "/legs/0/index", "not of EUR"),
        ({"index": "EUR-ESTR", "paid_in_advance": True}, "/legs/0", "before its rate has fixed"),
        ({"payment_dates": ["2027-01-01"]}, "/legs/0/payment_dates", "1 dates for 6 periods"),
        ({"frequency": "2Y", "payment_dates": ["2017-04-15", "2029-04-15"]}, "/legs/0/payment_dates", "before start"),
        ({"cap": 0.02, "floor": 0.03}, "/legs/0", "floor is above cap"),
        ({"cap": 0.04, "floor": 0.03, "caps": {"2027-04-15": 0.02}}, "/legs/0", "above cap from 2027-04-15"),
        ({"first_rate": 0.01, "front_stub": {"rate": 0.02}}, "/legs/0", "give one"),
        (
            {"maturity": "6M", "front_stub": {"rate": 0.01}, "back_stub": {"rate": 0.02}},
            "/legs/0/back_stub",
            "one period",
        ),
        ({"fx_reset": {"currency": "USD", "notional": 1e7}, "back_stub": {"amount": 1.0}}, "/legs/0", "give its rate"),
        ({"period_dates": ["2031-01-01"]}, "/legs/0/period_dates", "between start and maturity"),
        ({"spreads": {"2031-01-01": 0.01}}, "/legs/0/spreads/2031-01-01", "applies to nothing"),
        ({"caps": {"2027-01-01": 0.01}}, "/legs/0", "caps needs cap"),
        ({"calculation_frequency": "3M"}, "/legs/0", "needs compounding"),
        ({"calculation_frequency": "3M", "compounding": "flat", "cap": 0.03}, "/legs/0", "not supported together"),
        ({"frequency": "0M"}, "/legs/0/frequency", "longer than no time"),
        ({"frequency": "1D", "maturity": "30Y"}, "/legs/0/frequency", "more than"),
        ({"payment_calendar": "MARS"}, "/legs/0/payment_calendar", "unknown calendar"),
    ],
)
def test_terms_that_cannot_be_honoured_are_refused(terms, pointer, cause):
    trade = against_fixed("L")
    trade["legs"][0] |= terms
    with pytest.raises(InputError, match=cause) as refusal:
        price(trade)
    assert refusal.value.errors[0].pointer == f"/trades/0{pointer}"
