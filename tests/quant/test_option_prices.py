"""Today's prices of options, against QuantLib and parity."""

import math

import pytest
import QuantLib as ql

from app.schemas.standard_indices import STANDARD_INDICES
from tests.support import quantlib
from tests.support.requests import MODEL, NOTIONAL, PRODUCTS, ZERO_RATES, market, money, price, swap, swaption

ONE_CURVE = market(curves={"EUR-EURIBOR-6M": {"zero_rates": ZERO_RATES["EUR-EURIBOR-6M"]}})
STILL_RATES = MODEL | {"rates": {currency: {"mean_reversion": 0.03, "volatility": 0} for currency in ("EUR", "USD")}}


def hull_white():
    return ql.HullWhite(quantlib.curve("EUR-EURIBOR-6M"), 0.03, 0.008)


@pytest.mark.parametrize("direction", ["pay_fixed", "receive_fixed"])
@pytest.mark.parametrize("rate", [0.005, 0.028, 0.05])
def test_european_swaption_is_jamshidians(direction, rate):
    trade = swaption(direction=direction, fixed_rate=rate, maturity="10Y")
    theirs = ql.Swaption(quantlib.vanilla_swap(trade["swap"]), ql.EuropeanExercise(quantlib.day("2028-03-16")))
    theirs.setPricingEngine(ql.JamshidianSwaptionEngine(hull_white()))
    assert price(trade, market=ONE_CURVE).npv == pytest.approx(theirs.NPV(), abs=1e-7 * NOTIONAL)


@pytest.mark.parametrize("direction", ["pay_fixed", "receive_fixed"])
def test_bermudan_swaption_on_two_curves(direction):
    # No date rolls, so QuantLib's projection over the index's tenor is ours over the accrual period.
    trade = swaption(
        dates=["2027-06-10", "2028-06-12", "2029-06-12"], start="2027-06-14", maturity="3Y", direction=direction
    )
    dates = [quantlib.day(each) for each in trade["exercise_dates"]]
    model = ql.Gsr(quantlib.curve("EUR-ESTR"), [], [ql.makeQuoteHandle(0.008)], [ql.makeQuoteHandle(0.03)])
    theirs = ql.Swaption(quantlib.vanilla_swap(trade["swap"]), ql.BermudanExercise(dates))
    theirs.setPricingEngine(ql.Gaussian1dSwaptionEngine(model, 800, 7.0, True, False, quantlib.curve("EUR-ESTR")))
    assert price(trade).npv == pytest.approx(theirs.NPV(), abs=1e-7 * NOTIONAL)


@pytest.mark.parametrize(("kind", "make"), [("cap", ql.Cap), ("floor", ql.Floor)])
def test_caps_and_floors(kind, make):
    trade = PRODUCTS["cap"] | {"type": kind}
    theirs = make(quantlib.swap_legs(trade | {"fixed_rate": 0})[1], [trade["strike"]])
    theirs.setPricingEngine(ql.AnalyticCapFloorEngine(hull_white()))
    # QuantLib's engine lets each caplet run to the start of its period, so take away the fixing lag.
    index = STANDARD_INDICES["EUR-EURIBOR-6M"].model_dump() | {"fixing_lag": 0}
    ours = price(trade, market=ONE_CURVE | {"indices": {"EUR-EURIBOR-6M": index}})
    assert ours.npv == pytest.approx(theirs.NPV(), abs=1e-9 * NOTIONAL)


def test_an_overnight_cap_less_its_floor_is_a_swap():
    floor = PRODUCTS["overnight floor"] | {"start": "2026-01-15"}
    fixings = {"USD-SOFR": quantlib.past_fixings("USD-SOFR")}
    payer = swap(
        "S", "USD-SOFR", start="2026-01-15", maturity="3Y", fixed_rate=0.036, fixed_frequency="6M", float_frequency="6M"
    )
    values = [
        each.npv
        for each in price(floor | {"id": "C", "type": "cap"}, floor, payer, market=market(fixings=fixings)).trades
    ]
    assert values[0] - values[1] == pytest.approx(values[2], abs=1e-6)


def black_scholes(spot, dividends, rates, volatility):
    surface = ql.BlackConstantVol(quantlib.TODAY, ql.NullCalendar(), volatility, ql.Actual365Fixed())
    return ql.BlackScholesMertonProcess(
        ql.makeQuoteHandle(spot), dividends, rates, ql.BlackVolTermStructureHandle(surface)
    )


def test_equity_option_with_correlated_rates():
    dividends = ql.YieldTermStructureHandle(ql.FlatForward(quantlib.TODAY, 0.03, ql.Actual365Fixed()))
    process = black_scholes(5000, dividends, quantlib.curve("EUR-ESTR"), 0.2)
    theirs = ql.VanillaOption(
        ql.PlainVanillaPayoff(ql.Option.Put, 6100), ql.EuropeanExercise(quantlib.day("2036-03-17"))
    )
    theirs.setPricingEngine(
        ql.AnalyticBSMHullWhiteEngine(0.25, process, ql.HullWhite(quantlib.curve("EUR-ESTR"), 0.03, 0.008))
    )
    trade = PRODUCTS["equity option"] | {"underlying": "SX5E", "expiry": "2036-03-17"}
    assert price(trade).npv == pytest.approx(1500 * theirs.NPV(), rel=1e-9)


def test_fx_option_is_garman_kohlhagen_when_rates_stand_still():
    process = black_scholes(1 / 1.1, quantlib.curve("USD-SOFR"), quantlib.curve("EUR-ESTR"), 0.08)
    theirs = ql.VanillaOption(
        ql.PlainVanillaPayoff(ql.Option.Call, 0.9), ql.EuropeanExercise(quantlib.day("2027-01-15"))
    )
    theirs.setPricingEngine(ql.AnalyticEuropeanEngine(process))
    trade = PRODUCTS["fx option"] | {"expiry": "2027-01-15", "call": money("USD", 1e7), "put": money("EUR", 9e6)}
    assert price(trade, model=STILL_RATES).npv == pytest.approx(1e7 * theirs.NPV(), rel=1e-10)


def test_linear_equity_products_need_no_model():
    expiry = quantlib.day("2028-03-17")
    forward = 6000 * math.exp(-0.015 * quantlib.years(expiry)) - 6300 * quantlib.curve("USD-SOFR").discount(expiry)
    assert price(PRODUCTS["equity forward"], model={}).npv == pytest.approx(1500 * forward / 1.1)
    unlagged = PRODUCTS["equity swap"] | {"underlying": "SX5E", "funding": {"index": "EUR-EURIBOR-6M"}}
    assert price(unlagged, market=ONE_CURVE, model={}).npv == pytest.approx(0, abs=1e-6)
    assert price(unlagged | {"return_type": "price"}, market=ONE_CURVE, model={}).npv == pytest.approx(
        -0.06 * NOTIONAL, rel=0.05
    )


def test_a_seasoned_equity_swap_owes_the_return_so_far():
    trade = PRODUCTS["equity swap"] | {
        "underlying": "SX5E",
        "start": "2026-01-15",
        "maturity": "6M",
        "return_type": "price",
    }
    value = price(trade | {"funding": {"fixed_rate": 0}}, market=market(fixings={"SX5E": {"2026-01-15": 4000}})).npv
    end = quantlib.day("2026-07-15")
    assert value == pytest.approx(
        NOTIONAL * (1.25 * math.exp(-0.03 * quantlib.years(end)) - quantlib.curve("EUR-ESTR").discount(end))
    )


def test_at_zero_volatility_a_swaption_is_its_intrinsic_value():
    payer = swaption("P")
    receiver = swaption("R", direction="receive_fixed")
    forward = swap(start="2028-03-20")
    values = [each.npv for each in price(payer, receiver, forward, model=STILL_RATES).trades]
    assert values[:2] == pytest.approx([values[2], 0], abs=1e-4)
