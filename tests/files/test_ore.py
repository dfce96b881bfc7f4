"""An ORE portfolio is worth what ORE says, and none of its terms is dropped."""

import json
from pathlib import Path

import pytest

from tests.support import ore_files as ore
from tests.support.files import imported, read, refusal, warnings_of
from tests.support.requests import NOTIONAL, price
from tests.support.xml import document

INTO = ("NS", "ACME")
ORE_VALUES = json.loads(Path(__file__).with_name("ore_values.json").read_text())["npv"]
# ORE projects these from each fixing's own tenor, or by Takada's approximation. They agree to 0.05 bp a year.
PROJECTED_OTHERWISE = (
    "sub-periods",
    "overnight with",
    "overnight shifted",
    "overnight fixed",
    "overnight cut",
    "overnight av",
)
YEARS = 4


def model_and_tolerance(name):
    model = ore.ore_request()["model"]
    if name in ore.WITHOUT_VOLATILITY:
        model["rates"] = {currency: {"mean_reversion": 0.03, "volatility": 1e-7} for currency in model["rates"]}
    return model, 0.05e-4 * YEARS * NOTIONAL if name.startswith(PROJECTED_OTHERWISE) else 1.0


@pytest.mark.parametrize("name", ORE_VALUES)
def test_a_trade_is_worth_what_it_is_in_ore(name):
    model, tolerance = model_and_tolerance(name)
    trades = read(ore.portfolio({name: (ore.WITHOUT_VOLATILITY | ore.WITH_VOLATILITY)[name]}), into=INTO)
    assert price(*trades, model=model).npv == pytest.approx(ORE_VALUES[name], abs=tolerance)


def test_ore_has_valued_every_trade():
    assert ORE_VALUES.keys() == (ore.WITHOUT_VOLATILITY | ore.WITH_VOLATILITY).keys()


@pytest.mark.parametrize(
    ("trade", "named"),
    [
        (ore.of_legs(ore.fixed(), ore.leg("CPI", {"Index": "EUHICPXT"})), "inflation"),
        (ore.of_legs(ore.leg("CMS", {"Index": "EUR-CMS-10Y"})), "CMS"),
        (ore.trade("CreditDefaultSwap", {"IssuerId": "X"}), "credit"),
        (ore.trade("CommodityForward", {"Name": "Gold"}), "commodity"),
        (ore.trade("FxBarrierOption", ore.AMOUNTS), "barrier"),
        (ore.trade("EquityAsianOption", ore.SHARES), "Asian"),
        (ore.swaption(ore.option("American", "2027-03-16", "2028-03-16")), "American"),
        (ore.of_legs(ore.floating(data={"Quanto": True})), "FloatingLegData/Quanto"),
        (ore.of_legs(ore.fixed(day_count="ACT/366")), "ACT/366"),
    ],
)
def test_what_is_not_supported_is_refused_by_name_or_skipped(trade, named):
    body = ore.portfolio({"good": ore.of_legs(ore.fixed()), "other": trade})
    (error,) = refusal(body, into=INTO)
    assert (error.pointer, named in error.message) == ("/trades/other", True)
    found = imported(body, into=INTO, skip_unsupported=True)
    assert [trade.id for trade in found.amendments[0].trades] == ["good"]
    assert [(each.id, named in each.reason) for each in found.report["skipped"]] == [("other", True)]


def test_a_trade_of_another_netting_set_is_refused_unless_all_go_into_one():
    body = ore.portfolio({"A": ore.of_legs(ore.fixed())})
    assert [error.pointer for error in refusal(body)] == ["/trades/A/counterparty", "/trades/A/netting_set"]
    assert "'ACME' is not the counterparty" in warnings_of(body, one_set=True)[0]


def test_a_mandatory_break_is_booked_and_an_optional_one_recorded():
    def action(kind, *dates):
        return {"Type": kind, "Owner": "Mutual", "Schedule": {"Dates": {"Dates": {"Date": list(dates)}}}}

    actions = [action("MandatoryBreak", "2029-06-18"), action("Break", "2027-06-17", "2028-06-19")]
    (trade,) = read(
        ore.portfolio({"A": ore.of_legs(ore.fixed()) | {"TradeActions": {"TradeAction": actions}}}), into=INTO
    )
    assert (trade["break_date"], trade["optional_breaks"]) == ("2029-06-18", ["2027-06-17", "2028-06-19"])


def netting_sets(**changes):
    details = {
        "Bilateral": "Bilateral",
        "CSACurrency": "EUR",
        "ThresholdPay": 2e6,
        "ThresholdReceive": 1e6,
        "MinimumTransferAmountPay": 5e4,
        "MinimumTransferAmountReceive": 5e4,
        "IndependentAmount": {"IndependentAmountHeld": 3e5, "IndependentAmountType": "FIXED"},
        "MarginingFrequency": {"CallFrequency": "1W", "PostFrequency": "1W"},
        "MarginPeriodOfRisk": "2W",
    }
    sets = [
        {"NettingSetId": "NS", "ActiveCSAFlag": True, "CSADetails": details | changes},
        {"NettingSetId": "BARE", "ActiveCSAFlag": False, "CSADetails": details},
    ]
    return document("NettingSetDefinitions", {"NettingSet": sets})


def test_netting_xml_gives_a_csa():
    csa = imported(netting_sets(), into=INTO).amendments[0].csa
    assert (csa.threshold_counterparty, csa.threshold_bank, csa.minimum_transfer_amount) == (1e6, 2e6, 5e4)
    assert (csa.independent_amount, csa.margin_period_of_risk, csa.call_frequency) == (3e5, "2W", "1W")
    one_way = imported(netting_sets(Bilateral="CallOnly"), into=INTO).amendments[0].csa
    assert (one_way.threshold_counterparty, one_way.threshold_bank) == (1e6, "never")
    bare = imported(netting_sets(), into=("BARE", "ACME")).amendments[0]
    assert (bare.sets_csa, bare.csa) == (True, None)


def test_a_csa_that_cannot_be_stated_stops_only_its_own_netting_set():
    body = netting_sets(CollateralCompoundingSpreadReceive=0.001, CollateralCompoundingSpreadPay=0.002)
    assert "CollateralCompoundingSpreadPay" in refusal(body, into=INTO)[0].message
    assert imported(body, into=("BARE", "ACME")).amendments[0].sets_csa
    assert "'NS', 'BARE'" in refusal(body)[0].message
