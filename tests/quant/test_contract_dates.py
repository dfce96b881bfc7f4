"""Dates on which a schedule's rules meet: month ends, closed days, and periods that are not the index's."""

import math
from datetime import date, timedelta

import numpy as np
import pytest
import QuantLib as ql
from hypothesis import given, settings
from hypothesis import strategies as st

from app.quant.dates.built_in_calendars import FROM_QUANTLIB, quantlib_calendar
from app.quant.dates.calendars import adjusted_days, joint_calendar
from app.quant.dates.days import to_date, to_day
from app.quant.valuation.portfolio import PortfolioPricer
from app.schemas.errors import InputError
from tests.support import quantlib
from tests.support.oracle import Oracle, fine_block
from tests.support.requests import AS_OF, NOTIONAL, PRODUCTS, market, money, price, request, run, swap

FLAT = {"as_of": AS_OF, "base_currency": "EUR", "curves": {"EUR-ESTR": {"flat_rate": 0.03}}}
FLAT["curves"]["EUR-EURIBOR-6M"] = {"flat_rate": 0.03}
JOINT = ql.JointCalendar(ql.TARGET(), ql.UnitedStates(ql.UnitedStates.SOFR))
days = st.dates(date(2026, 3, 20), date(2028, 3, 20))


def flows_of(trade, **changes):
    return price(trade, cash_flows=True, **changes).trades[0].cash_flows


@pytest.mark.parametrize("name", FROM_QUANTLIB)
def test_the_table_of_rolled_days_is_quantlibs_from_the_first_year_to_the_last(name):
    conventions = {
        "following": ql.Following,
        "modified_following": ql.ModifiedFollowing,
        "preceding": ql.Preceding,
        "modified_preceding": ql.ModifiedPreceding,
    }
    theirs = quantlib_calendar(name)
    sample = [date(year, 1, 1) + timedelta(day) for year in (1980, 2026, 2150) for day in range(0, 365, 2)]
    for convention, rule in conventions.items():
        table = adjusted_days(joint_calendar((name,)), convention)
        found = [to_date(table[to_day(day)]) for day in sample]
        assert found == [theirs.adjust(ql.Date.from_date(day), rule).to_date() for day in sample]


def test_both_principals_are_exchanged_on_a_day_that_is_open_in_both_centres():
    starts = [date(2026, 3, 20) + timedelta(days) for days in range(365)]
    trades = [PRODUCTS["cross-currency swap"] | {"id": str(day), "start": str(day), "maturity": "1Y"} for day in starts]
    for start, trade in zip(starts, price(*trades, cash_flows=True).trades, strict=True):
        first = ql.Date.from_date(start)
        expected = [JOINT.adjust(day, ql.ModifiedFollowing).to_date() for day in (first, first + ql.Period("1Y"))]
        found = [flow.payment_date for flow in trade.cash_flows if flow.kind == "principal"]
        assert found == [expected[0], expected[0], expected[1], expected[1]]


def test_a_holiday_in_one_centre_does_not_expose_the_principal():
    """It ends on Martin Luther King Day. With still rates, the peak is a lognormal quantile the day before it pays."""
    legs = {
        "pay": {"currency": "EUR", "notional": 1e8, "fixed_rate": 0.0},
        "receive": {"currency": "USD", "notional": 1.1e8, "fixed_rate": 0.0},
    }
    trade = {"id": "X", "type": "cross_currency_swap", "start": "2024-01-18", "maturity": "3Y"} | legs
    still = {"mean_reversion": 0.03, "volatility": 0}
    model = {"rates": {"EUR": still, "USD": still}, "fx": {"USD": {"volatility": 0.1}}}
    curves = {"EUR-ESTR": {"flat_rate": 0}, "USD-SOFR": {"flat_rate": 0}}
    result = run(request(trade, market=market(curves=curves), model=model, grid=None, paths=8192))
    deviation = 0.1 * math.sqrt((date(2027, 1, 18) - date(2026, 3, 16)).days / 365)
    assert result.peak_pfe == pytest.approx(1e8 * math.expm1(1.6449 * deviation - deviation**2 / 2), rel=0.02)


@given(days)
@settings(max_examples=60)
def test_forwards_settle_on_the_next_day_that_their_currencies_do(day):
    fx = PRODUCTS["fx forward"] | {"maturity": str(day), "sell": money("JPY", 1.6e9)}
    dollars = ql.UnitedStates(ql.UnitedStates.FederalReserve)
    expected = ql.JointCalendar(dollars, ql.Japan()).adjust(ql.Date.from_date(day)).to_date()
    assert [flow.payment_date for flow in flows_of(fx)] == [expected] * 2
    (payment,) = flows_of(PRODUCTS["equity forward"] | {"maturity": str(day)})
    assert payment.payment_date == dollars.adjust(ql.Date.from_date(day)).to_date()


@given(days, st.sampled_from(["EUR-EURIBOR-6M", "GBP-SONIA"]))
@settings(max_examples=60)
def test_unadjusted_coupons_are_paid_on_business_days(start, index):
    trade = swap(index=index, start=str(start), business_day_convention="unadjusted")
    fixed, floating = quantlib.swap_legs(trade)
    ours = flows_of(trade)
    assert [flow.payment_date for flow in ours if flow.leg == "floating"] == [
        each.date().to_date() for each in floating
    ]
    assert [(flow.payment_date, -flow.amount) for flow in ours if flow.leg == "fixed"] == [
        (each.date().to_date(), pytest.approx(each.amount())) for each in fixed
    ]


@pytest.mark.parametrize("name", ["cross-currency swap", "equity swap", "cap"])
def test_no_unadjusted_product_has_an_event_on_a_weekend(name):
    trade = PRODUCTS[name] | {"start": "2026-10-31", "maturity": "18M", "business_day_convention": "unadjusted"}
    setup, _ = fine_block(request(trade), paths=16)
    claims = [claim.last_day for claim in setup.portfolio.claims]
    paid = [*claims, *(day for flows in setup.portfolio.flows.values() for day in flows.pay.tolist())]
    assert max((date.fromisoformat(AS_OF) + timedelta(day)).weekday() for day in paid) < 5


def test_a_notional_step_may_name_a_period_by_its_unadjusted_start():
    steps = {"2026-10-30": 8e7, "2027-04-30": 6e7, "2027-10-30": 4e7, "2028-04-30": 2e7, "2028-10-30": 1e7}
    terms = {"start": "2026-04-30", "maturity": "2029-04-30", "fixed_rate": 0.04, "fixed_frequency": "6M"}
    result = price(swap(notional=1e8, notionals=steps, **terms), market=FLAT)
    assert result.npv == pytest.approx(-1448358.59, abs=0.01)  # QuantLib's legs, with one notional a period
    assert result.warnings == []


def test_a_step_on_an_anniversary_counts_though_february_cuts_the_roll_day_short():
    trade = swap(start="2026-08-31", maturity="18M", fixed_frequency="6M", notionals={"2027-08-31": 1e6})
    assert [flow.notional for flow in flows_of(trade) if flow.leg == "floating"] == [NOTIONAL, NOTIONAL, 1e6]


def test_a_step_inside_a_period_is_a_warning():
    (warning,) = price(swap(notionals={"2026-09-18": 1e6})).warnings
    assert warning.endswith("S (2026-09-18: the fixed leg until 2027-03-18)")


@pytest.mark.parametrize("start", ["2026-09-30", "2026-05-29", "2027-02-26", "2026-07-31", "2026-09-29"])
@pytest.mark.parametrize("tenor", ["6M", "18M", "3Y"])
def test_with_end_of_month_a_tenor_runs_to_a_month_end(start, tenor):
    theirs = ql.MakeVanillaSwap(
        ql.Period(tenor),
        quantlib.index("EUR-EURIBOR-6M"),
        0.025,
        ql.Period("0D"),
        effectiveDate=quantlib.day(start),
        fixedLegEndOfMonth=True,
        floatingLegEndOfMonth=True,
    )
    ours = flows_of(swap(start=start, maturity=tenor, end_of_month=True))
    for name, leg in (("fixed", theirs.fixedLeg()), ("floating", theirs.floatingLeg())):
        assert [flow.accrual_end for flow in ours if flow.leg == name] == [each.date().to_date() for each in leg]


@pytest.mark.parametrize("convention", list(quantlib.ROLLS))
@pytest.mark.parametrize("stub", ["short_front", "short_back"])
@pytest.mark.parametrize(("start", "maturity"), [("2027-04-30", "2028-04-28"), ("2027-02-26", "2028-08-31")])
def test_month_end_dates_are_adjusted_by_the_trades_convention(convention, stub, start, maturity):
    terms = {"start": start, "maturity": maturity, "business_day_convention": convention, "stub": stub}
    trade = swap(index="EUR-EURIBOR-3M", end_of_month=True, **terms)
    ends = [each.to_date() for each in quantlib.schedule(trade, "3M", ql.TARGET())][1:]
    assert [flow.accrual_end for flow in flows_of(trade) if flow.leg == "floating"] == ends


def test_a_long_stub_of_a_day_lengthens_one_period_by_that_day():
    flows = flows_of(swap(start="2026-04-29", maturity="2028-04-28", stub="long_front", end_of_month=True))
    assert [str(flow.accrual_end) for flow in flows if flow.leg == "fixed"] == ["2027-04-30", "2028-04-28"]


def test_a_stub_of_closed_days_alone_does_not_merge_two_periods():
    """The schedule rolls on the 13th, which in June 2026 is the Saturday before the start."""
    flows = flows_of(swap(start="2026-06-15", maturity="2029-06-13", stub="long_front"))
    assert [str(flow.accrual_end) for flow in flows if flow.leg == "fixed"] == [
        "2027-06-14",
        "2028-06-13",
        "2029-06-13",
    ]


@pytest.mark.parametrize(("compound", "plain"), [("1Y6M", "18M"), ("2W3D", "17D"), ("0Y9M", "9M")])
def test_a_tenor_may_have_two_units(compound, plain):
    def figures(tenor):
        curves = {"EUR-ESTR": {"swap_rates": {"1Y": 0.02, tenor: 0.021, "2Y": 0.023}}}
        result = price(swap(index="EUR-ESTR", maturity=tenor), market=FLAT | {"curves": curves})
        return result.npv, result.trades[0].par_rate

    assert figures(compound) == figures(plain)
    assert figures(compound)[1] == pytest.approx(0.021, abs=1e-12)


def test_one_tenor_in_two_spellings_is_refused():
    with pytest.raises(InputError, match="ends on the same date"):
        price(market=FLAT | {"curves": {"EUR-ESTR": {"swap_rates": {"18M": 0.02, "1Y6M": 0.03}}}})


@pytest.mark.parametrize("as_of", ["2026-05-31", "2026-04-03", "2026-12-25", "2026-07-03", "2026-11-03"])
@pytest.mark.parametrize("name", ["EUR-ESTR", "USD-SOFR", "GBP-SONIA", "JPY-TONA"])
def test_a_quoted_swap_starts_where_quantlibs_does_from_a_holiday(as_of, name):
    index = quantlib.index(name)
    with ql.SavedSettings():
        ql.Settings.instance().evaluationDate = quantlib.day(as_of)
        start = ql.OISRateHelper(0 if name == "GBP-SONIA" else 2, ql.Period("2Y"), 0.036, index).earliestDate()
    curves = {name: {"swap_rates": {"1M": 0.043, "1Y": 0.039, "2Y": 0.036, "5Y": 0.035}}}
    quoted = {"as_of": as_of, "base_currency": name[:3], "curves": curves}
    result = price(swap(index=name, start=start.ISO(), maturity="2Y"), market=quoted, model={})
    assert result.trades[0].par_rate == pytest.approx(0.036, abs=1e-12)


@pytest.mark.parametrize(("fixings", "start"), [({"2026-05-29": 0.03}, "2026-06-02"), ({}, "2026-06-03")])
def test_term_rate_quotes_on_a_sunday_start_a_day_later_if_fridays_fixing_is_not_given(fixings, start):
    curves = {"EUR-EURIBOR-6M": {"swap_rates": {"1Y": 0.039, "2Y": 0.036}}}
    sunday = FLAT | {"as_of": "2026-05-31", "curves": curves, "fixings": {"EUR-EURIBOR-6M": fixings}}
    assert price(swap(start=start, maturity="2Y"), market=sunday).trades[0].par_rate == pytest.approx(0.036, abs=1e-12)


QUOTED = {
    "EUR-ESTR": {"swap_rates": {"1Y": 0.02, "2Y": 0.022, "5Y": 0.026, "10Y": 0.03, "30Y": 0.032}},
    "EUR-EURIBOR-6M": {"swap_rates": {"2Y": 0.025, "10Y": 0.033, "30Y": 0.034}},
    "EUR-IN-USD": {"zero_rates": {"1Y": 0.0171, "2Y": 0.0191, "5Y": 0.0231, "10Y": 0.0273, "30Y": 0.0292}},
}
ON_BASIS = FLAT | {"curves": QUOTED, "discounting": {"EUR": "EUR-IN-USD"}}


@pytest.mark.parametrize("index", ["EUR-ESTR", "EUR-EURIBOR-6M"])
def test_discounting_on_a_basis_curve_leaves_the_cleared_forwards_alone(index):
    trade = swap(index=index, notional=1e8, start="2036-03-18", maturity="2056-03-18", fixed_rate=0.03)
    cleared, on_basis = (flows_of(trade, market=each) for each in (FLAT | {"curves": QUOTED}, ON_BASIS))
    assert [flow.amount for flow in on_basis] == [flow.amount for flow in cleared]
    if index == "EUR-ESTR":  # QuantLib's overnight curve, bootstrapped on itself
        assert sum(flow.present_value for flow in on_basis) == pytest.approx(4142368.6, abs=0.1)


def test_a_swap_on_a_basis_curve_is_sensitive_to_the_curve_that_its_quotes_are_cleared_on():
    body = request(swap(), market=ON_BASIS | {"credit": market()["credit"]}, paths=16, risks=["curves"])
    body["model"] = {"rates": {"EUR": body["model"]["rates"]["EUR"]}}
    assert {each.name for each in run(body, "xva-sensitivities").sensitivities} == set(QUOTED)


@given(st.integers(-700, 400), st.sampled_from([("EUR-EURIBOR-3M", 2), ("EUR-EURIBOR-3M", 4), ("EUR-EURIBOR-6M", 2)]))
@settings(max_examples=40)
def test_a_term_rate_paid_less_often_than_it_fixes_is_compounded(offset, resets):
    name, count = resets
    months = int(name[-2])
    fixings = quantlib.past_fixings(name)
    start = date.fromisoformat(AS_OF) + timedelta(offset)
    trade = swap(index=name, start=str(start), fixed_rate=0, spread=0.001, float_frequency=f"{count * months}M")
    resets = ql.IborLeg([1.0], quantlib.schedule(trade, f"{months}M", ql.TARGET()), quantlib.index(name, fixings))
    expected = []
    for first in range(0, len(resets), count):
        own = [ql.as_coupon(each) for each in resets[first : first + count]]
        if own[-1].date() > quantlib.TODAY:
            interest = math.prod(1 + each.amount() for each in own) - 1
            spread = 0.001 * sum(each.accrualPeriod() for each in own)
            expected.append(ql.SimpleCashFlow(NOTIONAL * (interest + spread), own[-1].date()))

    result = price(trade, market=market(fixings={name: fixings}), cash_flows=True)
    assert result.npv == pytest.approx(quantlib.leg_value(expected, "EUR"), abs=1e-9 * NOTIONAL)
    assert sum(flow.present_value for flow in result.trades[0].cash_flows) == pytest.approx(result.npv)
    assert "compounded" in result.warnings[0]


def test_a_seasoned_compounding_swap_is_quantlibs_multiple_resets_leg():
    fixings = {"2025-06-16": 0.03, "2025-09-16": 0.026, "2025-12-16": 0.022, "2026-03-16": 0.02}
    curves = {"EUR-ESTR": {"flat_rate": 0.02}, "EUR-EURIBOR-3M": {"flat_rate": 0.02}}
    trade = swap(index="EUR-EURIBOR-3M", start="2025-06-18", maturity="2Y", float_frequency="1Y")
    seasoned = FLAT | {"curves": curves, "fixings": {"EUR-EURIBOR-3M": fixings}}
    assert price(trade, market=seasoned).npv == pytest.approx(-45993.64, abs=0.01)


def test_on_a_path_a_compounded_coupon_is_the_product_of_its_fixings():
    compounded = swap(index="EUR-EURIBOR-3M", start="2027-03-18", maturity="1Y", fixed_rate=0, float_frequency="1Y")
    setup, block = fine_block(request(compounded, grid=["2028-02-15"]))
    day = int(setup.timeline.dates[-1])  # all four have fixed
    found = PortfolioPricer(setup.portfolio, block.model).values(block)[list(block.model.timeline.days).index(day)]

    oracle = Oracle(block)
    quarterly = fine_block(request(compounded | {"float_frequency": "3M"}))[0].portfolio.flows["EUR"]
    growth = np.prod([oracle.growth("EUR", quarterly, i, day) for i in np.flatnonzero(quarterly.floating)], axis=0)
    expected = NOTIONAL * (growth - 1) * oracle.bond("EUR", day, quarterly.pay.max())
    assert expected.std() > 5e-3 * NOTIONAL
    assert np.sqrt(np.mean((found - expected) ** 2)) < 5e-5 * NOTIONAL


@pytest.mark.parametrize(("name", "frequency"), [("EUR-EURIBOR-6M", "3M"), ("EUR-EURIBOR-3M", "4M")])
def test_on_any_other_frequency_each_period_takes_one_fixing_over_the_indexs_tenor(name, frequency):
    trade = swap(index=name, start="2026-01-15", fixed_rate=0, float_frequency=frequency)
    fixings = quantlib.past_fixings(name)
    dates = quantlib.schedule(trade, frequency, ql.TARGET())
    leg = ql.IborLeg([NOTIONAL], dates, quantlib.index(name, fixings), withIndexedCoupons=True)
    result = price(trade, market=market(fixings={name: fixings}))
    assert result.npv == pytest.approx(quantlib.leg_value(leg, "EUR"), abs=1e-9 * NOTIONAL)
    assert "one fixing" in result.warnings[0]


def test_an_index_whose_tenor_is_unknown_is_taken_to_fit_the_period():
    index = {"currency": "EUR", "kind": "term", "calendar": "TARGET", "day_count": "ACT/360", "fixing_lag": 2}
    trade = swap(float_frequency="6M", fixed_day_count="30/360")

    def priced(**terms):
        own = FLAT | {"indices": {"OURS": index | terms}, "curves": FLAT["curves"] | {"OURS": {"flat_rate": 0.03}}}
        return price(trade | {"index": "OURS"}, market=own)

    assert (priced().npv, priced().warnings) == (price(trade, market=FLAT).npv, [])
    assert "compounded" in priced(tenor="3M").warnings[0]
