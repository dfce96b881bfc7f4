"""The change between two days, by cause: against closed forms, each day's own job, and its own noise."""

import math
from datetime import date

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.stats import norm

from app.schemas.errors import InputError
from app.schemas.explain import CAUSES
from tests.support import quantlib
from tests.support.desk_market import CURVES, desk_market
from tests.support.requests import AS_OF, CAPITAL, MODEL, PRODUCTS, ZERO_THRESHOLDS, market, run, swap, swaption

NEXT_DAY = "2026-03-17"
EXPIRY = "2030-03-15"
BANK = {"credit": "BANK", "funding_spread": 0.005}


def side(document, *trades, **terms):
    return {"market": document, "netting_set": {"counterparty": "ACME", "trades": list(trades)} | terms}


def explain(first, last, **changes):
    body = {"model": MODEL, "bank": BANK, "simulation": {"paths": 512}, "from": first, "to": last}
    return run(body | changes, "xva-explain")


def moved(result):
    return [cause for cause, part in result.parts if part.total.value]


def assert_adds_up(result):
    for name, end in result.to:
        if end is not None:
            parts = sum(getattr(part, name).value for _, part in result.parts)
            assert getattr(result.from_, name).value + parts == pytest.approx(end.value, rel=1e-12, abs=1e-8), name
    assert result.npv.from_ + sum(result.npv.parts.values()) == pytest.approx(result.npv.to, rel=1e-12, abs=1e-6)


# A bought call is never worth less than nothing, so its CVA is its price times the loss from default by its expiry.
CALL_BEFORE = {"time": AS_OF, "curves": 0.04, "fx": 1.1, "equities": 6000, "credit": 0.02, "volatilities": 0.18}
CALL_BEFORE |= {"trades": 1000, "terms": 0.4}
CALL_AFTER = {"time": "2026-03-23", "curves": 0.042, "fx": 1.12, "equities": 6100, "credit": 0.022}
CALL_AFTER |= {"volatilities": 0.19, "trades": 1200, "terms": 0.25}


def call_side(state):
    document = {
        "as_of": state["time"],
        "base_currency": "EUR",
        "curves": {"EUR-ESTR": {"flat_rate": 0.02}, "USD-SOFR": {"flat_rate": state["curves"]}},
        "fx_rates": {"EURUSD": state["fx"]},
        "equities": {"SPX": {"currency": "USD", "spot": state["equities"]}},
        "credit": {str(recovery): {"recovery": recovery, "hazard_rate": state["credit"]} for recovery in (0.4, 0.25)},
        "equity_volatilities": {"SPX": {"4Y": state["volatilities"]}},
    }
    call = PRODUCTS["equity option"] | {"option_type": "call", "expiry": EXPIRY, "quantity": state["trades"]}
    return side(document, call, counterparty=str(state["terms"]))


def call_price_and_cva(state):
    years = (date.fromisoformat(EXPIRY) - date.fromisoformat(state["time"])).days / 365
    strike = 6100 * math.exp(-state["curves"] * years)
    deviation = state["volatilities"] * math.sqrt(years)
    d1 = math.log(state["equities"] / strike) / deviation + deviation / 2
    price = state["trades"] * (state["equities"] * norm.cdf(d1) - strike * norm.cdf(d1 - deviation)) / state["fx"]
    return price, (1 - state["terms"]) * price * -math.expm1(-state["credit"] * years)


def test_each_of_the_eight_parts_is_black_scholes_times_the_loss_from_default():
    still = {"mean_reversion": 0.03, "volatility": 0}
    model = {"rates": {"EUR": still, "USD": still}, "fx": {"USD": {"volatility": 0.08}}}
    result = explain(call_side(CALL_BEFORE), call_side(CALL_AFTER), model=model, bank={}, simulation={"paths": 8192})
    state = CALL_BEFORE
    for cause in CAUSES:
        before = call_price_and_cva(state)
        state = state | {cause: CALL_AFTER[cause]}
        after = call_price_and_cva(state)
        assert result.npv.parts[cause] == pytest.approx(after[0] - before[0], rel=1e-7, abs=1e-6), cause
        assert getattr(result.parts, cause).cva.value == pytest.approx(after[1] - before[1], rel=3e-3), cause
    assert_adds_up(result)


CSAS = {
    "none": None,
    "threshold": {"threshold_counterparty": 1e5, "threshold_bank": 1e5, "minimum_transfer_amount": 2e4},
    "daily": ZERO_THRESHOLDS,
    "weekly": ZERO_THRESHOLDS | {"call_frequency": "1W"},
}


@pytest.mark.parametrize("csa", CSAS)
def test_a_days_decay_has_little_noise_and_ties_to_each_days_own_job(csa):
    trade = swap(start="2026-04-15", maturity="3Y")
    days = [side(market(as_of=day), trade, csa=CSAS[csa]) for day in (AS_OF, NEXT_DAY)]
    result = explain(*days, simulation={"paths": 2048})
    jobs = [run({"model": MODEL, "bank": BANK, "simulation": {"paths": 2048}} | day).xva for day in days]
    assert [result.reported_from, result.reported_to] == jobs
    assert moved(result) == ["time"]
    assert result.parts.time.cva.standard_error < jobs[0].cva.standard_error / 4
    assert jobs[0].cva.value + result.change.cva.value + result.resampling.cva.value == pytest.approx(jobs[1].cva.value)
    assert abs(result.resampling.cva.value) < 3 * result.resampling.cva.standard_error


def test_a_tiny_trade_in_a_new_currency_has_a_tiny_part():
    tiny = swap("tiny", "GBP-SONIA", notional=100.0, maturity="7Y")
    book = [swap(), PRODUCTS["overnight swap"]]
    result = explain(side(market(), *book), side(market(), *book, tiny))
    assert moved(result) == ["trades"]
    assert abs(result.parts.trades.cva.value) < 1 < result.from_.cva.standard_error


CHANGES = {
    "time": {"market": {"as_of": NEXT_DAY}},
    "curves": {"market": {"curves": market()["curves"] | {"EUR-EURIBOR-6M": {"flat_rate": 0.027}}}},
    "fx": {"market": {"fx_rates": {"USDEUR": 0.93, "EURGBP": 0.85, "USDJPY": 150}}},
    "equities": {
        "market": {"equities": {"SX5E": market()["equities"]["SX5E"], "SPX": {"currency": "USD", "spot": 5900}}}
    },
    "credit": {"market": {"credit": market()["credit"] | {"BANK": {"recovery": 0.3, "hazard_rate": 0.012}}}},
    "volatilities": {
        "side": {"model": MODEL | {"equities": {"SX5E": {"volatility": 0.2}, "SPX": {"volatility": 0.25}}}}
    },
    "trades": {"set": {"trades": [swap(start="2026-04-15", maturity="2Y", notional=2e7), PRODUCTS["equity forward"]]}},
    "terms": {"set": {"csa": ZERO_THRESHOLDS | {"collateral_spread": 0.001}}, "side": {"capital": CAPITAL}},
}


@settings(max_examples=12)
@given(st.sets(st.sampled_from(CAUSES)))
def test_only_what_has_changed_has_a_part_and_the_parts_add_up(causes):
    first = side(market(), swap(start="2026-04-15", maturity="2Y"), PRODUCTS["equity forward"])
    last = dict(first)
    for cause in causes:
        last["market"] = last["market"] | CHANGES[cause].get("market", {})
        last["netting_set"] = last["netting_set"] | CHANGES[cause].get("set", {})
        last |= CHANGES[cause].get("side", {})
    result = explain(first, last, simulation={"paths": 64, "grid": "3M"})
    assert moved(result) == [cause for cause in CAUSES if cause in causes]
    assert_adds_up(result)
    assert result.to.total.value == pytest.approx(result.reported_to.total.value) or "terms" in causes


@pytest.mark.parametrize("later_fixings", [{}, {"EUR-EURIBOR-6M": {AS_OF: 0.02}}], ids=["withdrawn", "corrected"])
def test_a_change_to_the_days_own_fixing_goes_with_the_curves(later_fixings):
    result = explain(
        side(market(fixings={"EUR-EURIBOR-6M": {AS_OF: 0.03}}), swap()), side(market(fixings=later_fixings), swap())
    )
    assert moved(result) == ["curves"]
    assert result.npv.to == pytest.approx(quantlib.swap_value(swap(), later_fixings.get("EUR-EURIBOR-6M")))


def test_a_sides_own_bank_keeps_the_fields_that_it_leaves_out():
    day = side(market(), swap())
    same = explain(
        day,
        day | {"bank": {"funding_spread": 0.005}, "method": {"survival": "first_to_default"}},
        method={"funding_benefit": True},
    )
    assert moved(same) == []
    without_dva = explain(day, day | {"bank": {"credit": None}})
    assert (without_dva.to.dva.value, without_dva.to.fca.value > 0) == (0, True)


@pytest.mark.parametrize("arrives", [True, False])
def test_a_currency_that_comes_or_goes_with_its_trade_is_in_trades(arrives):
    curves = {name: curve for name, curve in market()["curves"].items() if name != "GBP-SONIA"}
    without = side(market(curves=curves, fx_rates={"EURUSD": 1.1}), swap())
    sides = [without, side(market(), swap(), swap("new", "GBP-SONIA"))]
    result = explain(*(sides if arrives else sides[::-1]))
    assert moved(result) == ["trades"]
    assert result.change.cva.value == pytest.approx(
        result.reported_to.cva.value - result.reported_from.cva.value, rel=0.03
    )


def test_prices_by_date_on_unchanged_rates_are_all_time():
    def by_date(as_of):
        years = {
            day: (date.fromisoformat(day) - date.fromisoformat(as_of)).days / 365
            for day in ("2027-03-16", "2036-03-17")
        }
        euro = {"discount_factors": {day: math.exp(-0.04 * each) for day, each in years.items()}}
        forwards = {day: 1.1 * math.exp(0.01 * each) for day, each in years.items()}
        dollar = {"currency": "USD", "collateral_currency": "EUR", "fx_forwards": forwards}
        return market(as_of=as_of, curves={"EUR-ESTR": euro, "USD-IN-EUR": dollar})

    payment = {
        "id": "P",
        "type": "cash_payments",
        "payments": [{"date": "2030-03-15", "currency": "USD", "amount": 1e7}],
    }
    result = explain(side(by_date(AS_OF), payment), side(by_date("2026-04-16"), payment))
    assert result.npv.parts["time"] == pytest.approx(result.npv.from_ * math.expm1(0.05 * 31 / 365))
    assert result.npv.parts["curves"] == pytest.approx(0, abs=1e-3)


def test_an_exercise_that_is_assumed_and_a_trade_that_does_not_age_are_warned_of():
    option = swaption(dates=["2026-03-20"], start="2026-04-24", fixed_rate=0.02)
    rolling = swap(start="3M")
    result = explain(side(market(), option, rolling), side(market(as_of="2026-03-23"), rolling))
    assert "do not age: S" in result.warnings[0]
    assert any(each.startswith("between the two days") and "exercise" in each for each in result.warnings)


def test_fx_forwards_that_follow_their_spot_leave_the_curves_unchanged():
    basis = CURVES["USD-IN-EUR"] | {"fx_points": {"3M": 58.0 * 1.02}, "fx_forwards": {"1Y": 1.1225 * 1.02}}
    later = desk_market(curves=CURVES | {"USD-IN-EUR": basis})
    later["fx_rates"] = later["fx_rates"] | {"EURUSD": 1.1 * 1.02}
    forward = PRODUCTS["fx forward"] | {"maturity": "2027-03-18"}
    result = explain(side(desk_market(), forward), side(later, forward))
    assert result.npv.parts["curves"] == pytest.approx(0, abs=1e-4)
    assert result.npv.parts["fx"] < -1e5


def test_quotes_that_have_expired_are_left_out_of_the_rolled_market():
    fixings = {name: quantlib.past_fixings(name, 30) for name in ("USD-SOFR", "EUR-ESTR")}
    swaps = {tenor: CURVES["EUR-ESTR"]["swap_rates"][tenor] for tenor in ("1Y", "2Y", "5Y", "12Y")}
    curves = CURVES | {
        "EUR-ESTR": {"swap_rates": swaps},
        "EUR-EURIBOR-3M": CURVES["EUR-EURIBOR-3M"] | {"futures_prices": {"2026-09": 97.83}},
        "USD-SOFR": {"swap_rates": CURVES["USD-SOFR"]["swap_rates"]},
    }
    trade = swap(start="2026-09-16")
    result = explain(
        side(desk_market(fixings=fixings), trade), side(desk_market(as_of="2026-07-01", curves=curves), trade)
    )
    assert "time" in moved(result)
    assert not [each for each in result.warnings if "cannot be valued" in each]
    assert_adds_up(result)


def test_a_trade_that_has_gone_with_its_curve_is_taken_out_first():
    curves = {name: curve for name, curve in market()["curves"].items() if name != "EUR-EURIBOR-3M"}
    later = market(as_of=NEXT_DAY, curves=curves | {"EUR-ESTR": {"flat_rate": 0.025}})
    stays = swap(start="2026-04-15")
    result = explain(side(market(), stays, PRODUCTS["basis swap"]), side(later, stays))
    assert moved(result) == ["time", "curves", "trades"]
    assert "so they go first" in result.warnings[0]
    assert_adds_up(result)


def test_a_new_netting_set_is_all_trades_and_one_that_has_gone_ends_at_nothing():
    present = side(market(), swap())
    absent = {"market": market(), "netting_sets": []}
    new = explain(absent, present)
    assert (moved(new), new.from_.cva.value, new.parts.trades.cva) == (["trades"], 0, new.reported_to.cva)
    gone = explain(present, absent)
    assert (gone.to.total.value, gone.parts.trades.cva.value) == (0, -new.to.cva.value)


@pytest.mark.parametrize(
    ("last", "pointer"),
    [
        (side(market(as_of="2026-03-13"), swap()), "/to/market"),
        (side(market(base_currency="USD")), "/to/market"),
        (side(market(), swap(index="EUR-NOTHING")), "/to/netting_set/trades/0/index"),
        (side(market(as_of="2026-03-20"), swap()), "/to/market/fixings/EUR-EURIBOR-6M/2026-03-16"),
        ({"run": "2026-03-17"}, "/to/run"),
        ({"netting_set": {"counterparty": "ACME"}}, "/to/market"),
    ],
)
def test_a_refusal_names_its_side(last, pointer):
    model = MODEL | {"fx": MODEL["fx"] if last.get("market", market())["base_currency"] == "EUR" else {}}
    with pytest.raises(InputError) as caught:
        explain(side(market(), swap()), last, model=model | {"correlations": []})
    assert caught.value.errors[0].pointer == pointer
