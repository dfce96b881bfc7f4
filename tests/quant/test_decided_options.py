"""Straddles, cancellable swaps and cash settlement; and what is left of an option once it has expired."""

import math

import pytest
import QuantLib as ql

from app.schemas.errors import InputError
from tests.support import quantlib
from tests.support.requests import (
    MODEL,
    NOTIONAL,
    PRODUCTS,
    WITH_SIMM,
    market,
    mirrored,
    money,
    price,
    request,
    run,
    swap,
    swaption,
)
from tests.support.terms import TERMS, exchange, leg, legs

FIXINGS = {"EUR-EURIBOR-6M": quantlib.past_fixings("EUR-EURIBOR-6M")}
SEASONED = market(fixings=FIXINGS)
EXPIRED = swaption(dates=["2025-10-13"], start="2025-10-15", fixed_rate=0.01)
ITS_SWAP = swap(start="2025-10-15", fixed_rate=0.01)


def add_on(trade, **changes):
    body = request(trade, **changes)
    return run({name: body[name] for name in ("market", "model", "netting_set")}, "sa-ccr").add_on


def test_a_straddle_is_a_payer_and_a_receiver():
    payer = swaption()
    receiver = payer | {"id": "R", "swap": mirrored(payer["swap"])}
    assert price(payer | {"straddle": True}).npv == pytest.approx(price(payer, receiver).npv)


def test_a_cancellable_swap_is_the_swap_and_an_option_on_its_opposite():
    dates = ["2027-03-16", "2028-03-16", "2029-03-15"]
    option = swaption(dates=dates, position="long", start="2026-03-18", direction="receive_fixed")
    cancellable = swap(cancellation={"position": "long", "dates": dates})
    assert price(cancellable).npv == pytest.approx(price(swap(), option).npv)
    assert add_on(cancellable) < add_on(swap())
    theirs = swap(cancellation={"position": "short", "dates": dates})
    assert price(theirs).npv == pytest.approx(
        price(swap(), swaption(dates=dates, position="short", start="2026-03-18")).npv
    )


def test_a_cancelled_swap_pays_only_up_to_then():
    cancellation = {"position": "long", "dates": ["2025-04-11", "2026-04-13"], "cancelled_on": "2026-04-13"}
    cancelled = swap(start="2024-04-15", cancellation=cancellation)
    assert price(cancelled, market=SEASONED).npv == pytest.approx(
        price(swap(start="2024-04-15", maturity="2Y"), market=SEASONED).npv
    )


STILL = MODEL | {"rates": {"EUR": {"mean_reversion": 0.03, "volatility": 1e-6}}, "correlations": []}


def test_a_zero_coupon_that_will_be_cancelled_pays_what_has_compounded_by_then():
    def zero_coupon_swap(maturity, **terms):
        fixed = leg("pay", fixed_rate=0.08, frequency="term", compounding="annual", maturity=maturity)
        return legs("Z", fixed, leg(index="EUR-EURIBOR-6M", maturity=maturity), **terms)

    right = {"position": "long", "dates": ["2031-04-10", "2033-04-10"]}
    five_years = price(zero_coupon_swap("5Y")).npv
    assert price(zero_coupon_swap("10Y", cancellation=right), model=STILL).npv == pytest.approx(five_years)
    cancelled = price(zero_coupon_swap("10Y", cancellation=right | {"cancelled_on": "2031-04-10"}))
    assert cancelled.npv == pytest.approx(five_years)
    assert any("cancelled_on is after as_of" in each for each in cancelled.warnings)


def test_an_effective_date_delivers_the_swap_from_then():
    whole = swaption(dates=["2027-03-11"], start="2027-03-15", maturity="5Y")
    later = swaption(dates=["2027-03-11"], start="2029-03-15", maturity="3Y")
    with_notice = whole | {"effective_dates": {"2027-03-11": "2029-03-15"}}
    assert price(with_notice).npv == pytest.approx(price(later).npv)
    exercised = {"outcome": "exercised"}
    assert price(with_notice | exercised).npv == pytest.approx(price(later | exercised).npv)


@pytest.mark.parametrize(("rate", "life"), [(0.1, "2Y"), (-0.01, "5Y")])
def test_each_date_of_a_right_to_cancel_has_its_own_effective_date(rate, life):
    """Notice is given over a year ahead, so the second date comes before the first takes effect."""
    effective = {"2027-01-15": "2028-04-15", "2028-01-14": "2029-04-15"}
    right = {"position": "long", "dates": list(effective), "effective_dates": effective}
    terms = {"start": "2026-04-15", "fixed_rate": rate}
    cancellable = swap(maturity="5Y", cancellation=right, **terms)
    assert price(cancellable, model=STILL).npv == pytest.approx(price(swap(maturity=life, **terms)).npv)
    dear_at_first = cancellable | {"cancellation": right | {"fees": {"2027-01-15": NOTIONAL}}}
    assert price(dear_at_first, model=STILL).npv == pytest.approx(
        price(swap(maturity="3Y" if rate > 0 else "5Y", **terms)).npv
    )


@pytest.mark.parametrize(
    ("effective", "cause"),
    [
        ({"2027-03-12": "2028-03-15"}, "is not one of the exercise dates"),
        ({"2027-03-11": "2027-03-01"}, "is before its exercise date"),
        ({"2028-03-13": "2040-03-15"}, "on or after its effective date"),
        ({"2027-03-11": "2030-03-15"}, "takes effect before an earlier one"),
    ],
)
def test_effective_dates_that_cannot_be_honoured_are_refused(effective, cause):
    option = swaption(dates=["2027-03-11", "2028-03-13"], start="2027-03-15", maturity="5Y")
    with pytest.raises(InputError, match=cause):
        price(option | {"effective_dates": effective})


def test_an_exercise_fee_is_a_worse_strike():
    """On one period, a fee on the exercise date is nearly a payment at its end."""
    option = swaption(maturity="1Y", dates=["2028-03-20"])
    curve = quantlib.curve("EUR-ESTR")
    fee = 0.001 * NOTIONAL * curve.discount(quantlib.day("2029-03-20")) / curve.discount(quantlib.day("2028-03-20"))
    struck_higher = price(swaption(maturity="1Y", dates=["2028-03-20"], fixed_rate=0.026)).npv
    assert price(option | {"exercise_fees": {"2028-03-20": fee}}).npv == pytest.approx(struck_higher, rel=3e-3)


@pytest.mark.parametrize("direction", ["pay_fixed", "receive_fixed"])
def test_par_yield_settlement_is_quantlibs_when_the_rate_is_certain(direction):
    """QuantLib discounts the annuity at the forward swap rate, which is exact only then."""
    rate = 0.01 if direction == "pay_fixed" else 0.05
    option = swaption(settlement="par_yield", maturity="10Y", direction=direction, fixed_rate=rate)
    exercise = ql.EuropeanExercise(quantlib.day("2028-03-16"))
    theirs = ql.Swaption(
        quantlib.vanilla_swap(option["swap"]), exercise, ql.Settlement.Cash, ql.Settlement.ParYieldCurve
    )
    theirs.setPricingEngine(
        ql.BachelierSwaptionEngine(quantlib.curve("EUR-ESTR"), ql.QuoteHandle(ql.SimpleQuote(1e-6)))
    )
    assert price(option, model=STILL).npv == pytest.approx(theirs.NPV(), rel=1e-5)
    assert price(option | {"settlement": "cash"}, model=STILL).npv != pytest.approx(theirs.NPV(), rel=5e-3)


def test_cash_is_exposed_until_it_is_paid():
    option = swaption(settlement="cash") | {"settlement_date": "2028-03-30"}
    profile = run(request(option, grid=["2028-03-15", "2028-03-29", "2028-03-30"])).profile
    assert profile.discounted_epe[2] == pytest.approx(profile.discounted_epe[1], rel=0.01)
    assert profile.discounted_epe[3] == 0


def test_a_swaption_that_is_marked_is_its_swap_or_nothing():
    value = price(ITS_SWAP, market=SEASONED).npv
    exercised = EXPIRED | {"outcome": "exercised"}
    assert price(exercised, market=SEASONED).npv == pytest.approx(value)
    assert price(exercised | {"position": "short"}, market=SEASONED).npv == pytest.approx(-value)
    assert price(EXPIRED | {"outcome": "exercised_opposite", "straddle": True}, market=SEASONED).npv == pytest.approx(
        -value
    )
    assert price(EXPIRED | {"outcome": "lapsed"}).npv == 0
    assert not price(exercised, market=SEASONED).warnings
    assert add_on(exercised, market=SEASONED) == pytest.approx(add_on(ITS_SWAP, market=SEASONED))
    hedged = request(exercised | {"position": "short"}, ITS_SWAP, market=SEASONED)
    assert run({name: hedged[name] for name in ("market", "model", "netting_set")}, "sa-ccr").add_on == pytest.approx(
        0, abs=1e-6
    )


def test_a_bermudan_is_exercised_into_the_swap_from_the_date_that_it_names():
    option = swaption(dates=["2024-10-11", "2026-10-13"], start="2024-10-15") | {"outcome": "exercised"}
    with pytest.raises(InputError, match="needs exercised_on"):
        price(option)
    result = price(option | {"exercised_on": "2026-10-13"})
    assert result.npv == pytest.approx(price(swap(start="2026-10-15", maturity="3Y")).npv)
    assert "after as_of" in result.warnings[0]


def test_one_that_expired_unmarked_never_stops_its_netting_set():
    in_the_money = price(EXPIRED, market=SEASONED)
    assert in_the_money.npv == pytest.approx(price(ITS_SWAP, market=SEASONED).npv)
    assert "O (exercised on 2025-10-13)" in in_the_money.warnings[0]

    without_fixings = run(request(EXPIRED, swap(), paths=64))
    assert without_fixings.trades[0].npv == pytest.approx(in_the_money.npv, abs=0.005 * NOTIONAL)
    assert any("missing fixings of EUR-EURIBOR-6M" in warning for warning in without_fixings.warnings)

    out_of_it = price(swaption(dates=["2025-10-13"], start="2025-10-15", fixed_rate=0.05))
    assert out_of_it.npv == 0
    assert any("O (lapsed on 2025-10-13)" in warning for warning in out_of_it.warnings)


def test_a_premium_outlives_its_option_and_is_no_position():
    premium = [{"date": "2027-01-04", "currency": "USD", "amount": -1.1e5}]
    lapsed = EXPIRED | {"outcome": "lapsed", "payments": premium}
    expected = -1e5 * quantlib.curve("USD-SOFR").discount(quantlib.day("2027-01-04"))
    assert price(lapsed).npv == pytest.approx(expected)
    assert price({"id": "C", "type": "cash_payments", "payments": premium}).npv == pytest.approx(expected)
    assert add_on(lapsed) == 0


def test_an_fx_option_that_settles_later_is_blacks_on_the_forward_to_then():
    still = {currency: {"mean_reversion": 0.03, "volatility": 0.0} for currency in ("EUR", "USD")}
    model = {"rates": still, "fx": {"USD": {"volatility": 0.1}}}
    option = PRODUCTS["fx option"] | {
        "call": money("USD", 1.15e7),
        "put": money("EUR", 1e7),
        "settlement_date": "2028-09-28",
    }
    dollars, euros = (quantlib.curve(name).discount(quantlib.day("2028-09-28")) for name in ("USD-SOFR", "EUR-ESTR"))
    deviation = 0.1 * math.sqrt(quantlib.years(quantlib.day("2028-09-18")))
    assert price(option, model=model).npv == pytest.approx(
        ql.blackFormula(ql.Option.Call, 1e7, 1.15e7 / 1.1 * dollars / euros, deviation, euros)
    )


def test_a_non_deliverable_call_less_its_put_is_the_forward_however_late_they_are_paid():
    terms = {"settlement_currency": "EUR", "fixing_date": "2026-09-14"}
    forward = {"id": "N", "type": "fx_forward"} | exchange("2026-09-28") | terms
    call = PRODUCTS["fx option"] | terms | {"expiry": "2026-09-14", "settlement_date": "2026-09-28"}
    call |= {"position": "long", "call": forward["buy"], "put": forward["sell"]}
    put = call | {"id": "P", "position": "short", "call": forward["sell"], "put": forward["buy"]}
    assert price(call, put).npv == pytest.approx(price(forward).npv)


def test_fx_trades_between_their_fixing_and_their_payment():
    fixed = market(fixings={"EURUSD": {"2026-03-13": 1.05}})
    euros = quantlib.curve("EUR-ESTR").discount(quantlib.day("2026-03-17"))
    net = (1.14e7 / 1.05 - 1e7) * euros
    forward = {"id": "N", "type": "fx_forward", "settlement_currency": "EUR"} | exchange("2026-03-17")
    assert price(forward, market=fixed).npv == pytest.approx(net)
    assert add_on(forward, market=fixed) == 0
    with pytest.raises(InputError, match="EURUSD fixing of 2026-03-13 is missing"):
        price(forward)

    option = PRODUCTS["fx option"] | {"call": money("USD", 1.14e7), "put": money("EUR", 1e7)}
    option |= {"expiry": "2026-03-13", "settlement_date": "2026-03-17"}
    assert price(option | {"settlement_currency": "EUR"}, market=fixed).npv == pytest.approx(net)
    delivered = price(option)
    assert delivered.npv == pytest.approx(price(forward | {"settlement_currency": None}).npv)
    assert "decided by today's spot" in delivered.warnings[0]
    assert add_on(option) == pytest.approx(add_on(forward | {"settlement_currency": None})) and add_on(option) > 0

    coupon = swap(index="USD-SOFR", start="2025-03-13", maturity="1Y", settlement_currency="EUR")
    fixed["fixings"]["USD-SOFR"] = quantlib.past_fixings("USD-SOFR")
    in_dollars = sum(
        flow.amount
        for flow in price(coupon | {"settlement_currency": None}, market=fixed, cash_flows=True).trades[0].cash_flows
    )
    assert price(coupon, market=fixed).npv == pytest.approx(in_dollars / 1.05 * euros)


def test_only_a_forward_that_is_delivered_is_exempt_from_margin():
    def margin(trade):
        body = request(trade, csa=WITH_SIMM)
        return run({name: body[name] for name in ("market", "model", "netting_set")}, "simm").collect.total

    assert margin(PRODUCTS["fx forward"]) == margin(TERMS["fx swap"]) == 0
    assert margin(TERMS["ndf"]) > 0.05 * NOTIONAL
