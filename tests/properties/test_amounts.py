"""How a position is cut into tickets changes nothing, the unit of money changes nothing, and no trade goes missing."""

from datetime import date, timedelta

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.support.amounts import in_two, money_figures, scaled
from tests.support.requests import CAPITAL, NOTIONAL, WITH_SIMM, ZERO_THRESHOLDS, mirrored, run
from tests.support.sweeps import MODEL, NAMES, market_on, products

TRADES = products(date(2026, 5, 29))
AS_OF = date(2026, 9, 15)  # most trades are running, and no swaption has expired
BA_CVA = {"method": "ba_cva", "sector": "financial", "investment_grade": True}
THRESHOLDS = {"threshold_counterparty": 1e5, "threshold_bank": 5e4, "minimum_transfer_amount": 1e4}
WITH_SCHEDULE = ZERO_THRESHOLDS | {"initial_margin": {"method": "schedule", "threshold": 1e4}}
# The netting set's terms, and the capital block.
TERMS = {
    "no CSA": ({}, CAPITAL),
    "no netting": ({"netting": False}, CAPITAL | {"ead_method": "cem"}),
    "thresholds": ({"csa": THRESHOLDS | {"independent_amount": -2e4, "haircut": 0.05}}, CAPITAL),
    "SIMM": ({"csa": WITH_SIMM}, None),
    "schedule and CEM": ({"csa": WITH_SCHEDULE}, CAPITAL | {"ead_method": "cem"}),
    "IMM": ({}, CAPITAL | {"ead_method": "imm", "cva_capital": BA_CVA}),
    "wrong way": ({"wrong_way": {"hazard_sensitivity": 3e-6}}, None),
}
books = st.lists(st.sampled_from(NAMES), min_size=1, max_size=3, unique=True).map(
    lambda names: [TRADES[name] for name in names]
)


def settings_on(as_of):
    return {"market": market_on(as_of), "model": MODEL, "bank": {"funding_spread": 0.005}, "simulation": {"paths": 64}}


def job(trades, terms, factor=1.0, **more):
    agreement, capital = TERMS[terms]
    netting_set = scaled({"counterparty": "ACME", "trades": trades} | agreement, factor)
    return run(settings_on(AS_OF) | {"netting_set": netting_set, "capital": capital} | more)


def assert_same(found, expected, terms):
    # IMM's regressors are nearly collinear, so its fit magnifies rounding.
    assert found == pytest.approx(expected, rel=1e-4 if terms == "IMM" else 1e-8, abs=1e-9 * NOTIONAL)


@pytest.mark.parametrize("terms", TERMS)
@given(trades=books, share=st.floats(0.05, 0.95))
@settings(max_examples=6)
def test_splitting_a_trade_in_two_changes_nothing(terms, trades, share):
    split = [*in_two(trades[0], share), *trades[1:]]
    assert_same(money_figures(job(split, terms)), money_figures(job(trades, terms)), terms)


@pytest.mark.parametrize("terms", TERMS)
@given(trades=books, factor=st.sampled_from([1e-15, 1e-9, 1e-4, 7.0, 1e6]))
@settings(max_examples=6)
def test_scaling_all_amounts_scales_the_result(terms, trades, factor):
    if terms == "SIMM":  # whose concentration thresholds are in dollars
        factor = min(factor, 7.0)
    if terms == "wrong way":  # whose sensitivity has a bound
        factor = max(factor, 1e-4)
    found = {name: amount / factor for name, amount in money_figures(job(trades, terms, factor)).items()}
    assert_same(found, money_figures(job(trades, terms)), terms)


def todays_figures(trades):
    common = {"market": market_on(AS_OF), "model": MODEL, "netting_set": {"counterparty": "ACME", "trades": trades}}
    margins = [run(common | {"method": method}, "simm") for method in ("simm", "schedule")]
    return [run(common, "sa-ccr").ead, *(side.total for each in margins for side in (each.collect, each.post))]


@pytest.mark.parametrize("name", NAMES)
def test_todays_margin_and_ead_of_every_product_split_and_scale(name):
    whole = todays_figures([TRADES[name]])
    assert whole[0] > 0
    assert todays_figures(in_two(TRADES[name], 0.3)) == pytest.approx(whole, rel=1e-9)
    assert [1e12 * each for each in todays_figures([scaled(TRADES[name], 1e-12)])] == pytest.approx(whole, rel=1e-9)


def test_capital_is_allocated_sensibly_when_add_ons_offset_to_rounding():
    offsetting = mirrored(TRADES["term swap"]) | {"id": "hedge", "fixed_rate": 0.03}
    result = job([*in_two(TRADES["term swap"], 0.31), offsetting], "no CSA", allocate=True)
    assert all(0 <= share.kva <= result.xva.kva.value for share in result.allocation.trades)


# From the last days of the first periods, through the last fixings, to the last lagged payments.
days_of_life = st.integers(0, 75).map(lambda days: date(2026, 9, 15) + timedelta(days)) | st.integers(0, 9).map(
    lambda days: date(2027, 5, 25) + timedelta(days)
)


@given(as_of=days_of_life)
@settings(max_examples=12)
def test_every_live_trades_value_is_in_every_routes_total(as_of):
    market = market_on(as_of)
    trades = [each for each in TRADES.values() if each["type"] != "swaption" or as_of < date(2026, 11, 29)]
    today = {"market": market, "model": MODEL}
    alone = {each["id"]: run(today | {"trades": [each]}, "prices").npv for each in trades}
    total = pytest.approx(sum(alone.values()), abs=1e-3)

    netting_set = {"counterparty": "ACME", "trades": trades}
    common = settings_on(as_of) | {"simulation": {"paths": 16, "grid": "1Y"}}
    one_set = common | {"netting_set": netting_set}
    xva = run(one_set | {"capital": CAPITAL, "simulation": common["simulation"] | {"sample_paths": 1}})
    sa_ccr = run(today | {"netting_set": netting_set}, "sa-ccr")
    quote = run(common | {"netting_set": netting_set | {"trades": []}, "new_trades": trades}, "quote")
    assert run(today | {"trades": trades}, "prices").npv == total
    assert (xva.npv, xva.samples.value[0][0], quote.npv, sa_ccr.value) == (total,) * 4
    assert run(common | {"netting_sets": [netting_set]}, "xva-batch").total.npv == total
    assert run(one_set, "collateral-study").npv == total
    assert run(one_set | {"risks": ["credit"]}, "xva-sensitivities").npv == total

    assert xva.capital.ead[0] == pytest.approx(sa_ccr.ead, abs=1e-3)
    assert {row.id.partition("#")[0] for row in sa_ccr.trades} >= {name for name, value in alone.items() if value}
    for trade in trades:  # and the schedule has a margin for each that is not exempt
        margin = run(today | {"netting_set": netting_set | {"trades": [trade]}, "method": "schedule"}, "simm")
        assert (margin.collect.total > 0) == (alone[trade["id"]] != 0 and trade["type"] != "fx_forward"), trade["id"]
