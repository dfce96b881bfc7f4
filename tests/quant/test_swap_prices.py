"""Today's prices of linear products, against QuantLib."""

from datetime import date, timedelta

import pytest
import QuantLib as ql
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from tests.support import quantlib
from tests.support.requests import AS_OF, NOTIONAL, PRODUCTS, market, price, swap

FIXINGS = {name: quantlib.past_fixings(name) for name in quantlib.INDICES}
SPOTS = {"EUR": 1, "USD": 1 / 1.1, "GBP": 1 / 0.85, "JPY": 1 / 165}


@st.composite
def swaps(draw):
    start = date.fromisoformat(AS_OF) + timedelta(draw(st.integers(-1500, 700)))
    odd_end = st.integers(40, 6000).map(lambda days: str(start + timedelta(days)))
    index = draw(st.sampled_from(list(quantlib.INDICES)))
    later = st.integers(1, 39).map(lambda days: str(start + timedelta(days)))
    overrides = {
        "spread": st.floats(-0.01, 0.01),
        "payment_lag": st.integers(0, 5),
        "fixed_frequency": st.sampled_from(["3M", "6M", "1Y"]),
        "fixed_day_count": st.sampled_from(list(quantlib.DAY_COUNTS)),
        "business_day_convention": st.sampled_from(["modified_following", "following", "preceding"]),
        "stub": st.just("short_back"),
        "notionals": st.dictionaries(later, st.floats(0, NOTIONAL), max_size=2),
    }
    if "EURIBOR" not in index:  # a term rate on another frequency is another contract, with tests of its own
        overrides["float_frequency"] = st.sampled_from(["1M", "3M", "6M", "1Y"])
    return swap(
        index=index,
        start=str(start),
        maturity=draw(st.integers(1, 35).map("{}Y".format) | odd_end),
        direction=draw(st.sampled_from(["pay_fixed", "receive_fixed"])),
        fixed_rate=draw(st.floats(-0.01, 0.08)),
        **draw(st.fixed_dictionaries({}, optional=overrides)),
    )


def agrees_with_quantlib(trade, fixings):
    ours = price(trade, market=market(fixings={trade["index"]: fixings})).npv / SPOTS[trade["currency"]]
    assert ours == pytest.approx(quantlib.swap_value(trade, fixings), abs=1e-9 * NOTIONAL)


@given(swaps())
@settings(max_examples=250)
def test_generated_swaps_agree_with_quantlib(trade):
    agrees_with_quantlib(trade, FIXINGS[trade["index"]])


@pytest.mark.parametrize("start", ["2026-02-27", "2026-04-30", "2027-08-31", "2028-02-29", "2026-05-29"])
@pytest.mark.parametrize("end_of_month", [False, True])
@pytest.mark.parametrize("index", ["EUR-EURIBOR-3M", "GBP-SONIA"])
def test_month_ends(start, end_of_month, index):
    agrees_with_quantlib(swap(index=index, start=start, maturity="4Y", end_of_month=end_of_month), FIXINGS[index])


@pytest.mark.parametrize(("index", "start"), [("EUR-EURIBOR-6M", "2026-03-18"), ("USD-SOFR", "2026-01-15")])
def test_todays_fixing_is_used_if_given(index, start):
    agrees_with_quantlib(swap(index=index, start=start), FIXINGS[index] | {AS_OF: 0.09})


@given(swaps())
@settings(max_examples=25)
def test_a_swap_at_its_par_rate_is_worth_nothing(trade):
    with_fixings = market(fixings={trade["index"]: FIXINGS[trade["index"]]})
    par_rate = price(trade, market=with_fixings).trades[0].par_rate
    assume(par_rate is not None and abs(par_rate) < 0.9)
    assert price(trade | {"fixed_rate": par_rate}, market=with_fixings).npv == pytest.approx(0, abs=1e-6)


@pytest.mark.parametrize(
    ("stub", "ends"),
    [
        ("short_front", ["2026-07-15", "2027-07-15", "2028-07-17"]),
        ("long_front", ["2027-07-15", "2028-07-17"]),
        ("short_back", ["2027-03-18", "2028-03-20", "2028-07-17"]),
        ("long_back", ["2027-03-18", "2028-07-17"]),
    ],
)
def test_stubs(stub, ends):
    flows = price(swap(maturity="2028-07-15", stub=stub), cash_flows=True).trades[0].cash_flows
    assert [str(flow.accrual_end) for flow in flows if flow.leg == "fixed"] == ends


def test_cash_flows_are_quantlibs():
    trade = swap(start="2025-11-04", spread=0.002, payment_lag=2)
    result = price(trade, market=market(fixings=FIXINGS), cash_flows=True).trades[0]
    for name, leg, sign in zip(
        ("fixed", "floating"), quantlib.swap_legs(trade, FIXINGS[trade["index"]]), (-1, 1), strict=True
    ):
        ours = [flow for flow in result.cash_flows if flow.leg == name]
        assert [flow.payment_date for flow in ours] == [flow.date().to_date() for flow in leg]
        assert [flow.amount for flow in ours] == pytest.approx([sign * flow.amount() for flow in leg], abs=1e-6)
    assert sum(flow.present_value for flow in result.cash_flows) == pytest.approx(result.npv)


def test_basis_swap():
    trade = PRODUCTS["basis swap"]
    pay, receive = (quantlib.swap_legs(trade | trade[side] | {"fixed_rate": 0})[1] for side in ("pay", "receive"))
    expected = quantlib.leg_value(receive, "EUR") - quantlib.leg_value(pay, "EUR")
    assert price(trade).npv == pytest.approx(expected, abs=1e-9 * NOTIONAL)


def test_cross_currency_swap():
    trade = PRODUCTS["cross-currency swap"]
    expected = 0.0
    joint = ql.JointCalendar(ql.TARGET(), ql.UnitedStates(ql.UnitedStates.SOFR))
    fixed = quantlib.swap_legs(trade | trade["receive"] | {"index": "EUR-EURIBOR-6M"}, calendar=joint)[0]
    floating = quantlib.swap_legs(trade | trade["pay"] | {"fixed_rate": 0}, calendar=joint)[1]
    for leg, terms, sign in ((fixed, trade["receive"], 1), (floating, trade["pay"], -1)):
        first = ql.as_coupon(leg[0]).accrualStartDate()
        last = ql.as_coupon(leg[-1]).accrualEndDate()
        exchanges = [ql.SimpleCashFlow(-terms["notional"], first), ql.SimpleCashFlow(terms["notional"], last)]
        expected += sign * SPOTS[terms["currency"]] * quantlib.leg_value([*leg, *exchanges], terms["currency"])
    assert price(trade).npv == pytest.approx(expected, abs=1e-9 * NOTIONAL)


def test_fx_forward():
    paid = quantlib.day("2028-06-20")  # its maturity is Juneteenth
    usd, eur = (quantlib.curve(name).discount(paid) for name in ("USD-SOFR", "EUR-ESTR"))
    assert price(PRODUCTS["fx forward"]).npv == pytest.approx(1.14e7 * usd / 1.1 - 1e7 * eur, abs=1e-6)


def test_a_request_can_define_its_own_index_and_calendar():
    saron = {"currency": "CHF", "kind": "overnight", "calendar": "ZURICH", "day_count": "ACT/360", "payment_lag": 2}
    swiss = {
        "as_of": AS_OF,
        "base_currency": "CHF",
        "indices": {"CHF-SARON": saron},
        "calendars": {"ZURICH": {"base": "CH", "holidays": ["2027-03-18"]}},
        "curves": {"CHF-SARON": {"flat_rate": 0.005}},
    }
    flows = price(swap(index="CHF-SARON", maturity="1Y"), market=swiss, model={}, cash_flows=True).trades[0].cash_flows
    assert {(str(flow.accrual_end), str(flow.payment_date)) for flow in flows} == {("2027-03-19", "2027-03-23")}
    assert flows[1].amount == pytest.approx(NOTIONAL * (2.718281828459045 ** (0.005 * 366 / 365) - 1))


def test_a_trade_that_has_ended_is_reported_and_worth_nothing():
    result = price(swap("old", start="2015-01-05"), swap())
    assert (result.trades[0].npv, result.trades[0].par_rate) == (0, None)
    assert "old" in result.warnings[0]
