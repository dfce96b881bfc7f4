"""A book's CVA capital: sensitivities against closed forms and whole jobs, hedges, BA-CVA by hand, and quotes."""

import copy
import math

import numpy as np
import pytest
from scipy.stats import norm

from app.engine.cva_capital import market_factors
from app.schemas.errors import InputError
from tests.support.desk_market import SMILES, desk_market
from tests.support.requests import (
    CAPITAL,
    MODEL,
    PRODUCTS,
    WITH_SIMM,
    ZERO_THRESHOLDS,
    market,
    price,
    request,
    run,
    swap,
)

NAMES = {"ACME": {"sector": "3", "quality": "IG"}, "BANK": {"sector": "2", "quality": "HY_NR"}}
SPREADS = {"6M": 0.008, "1Y": 0.009, "3Y": 0.011, "5Y": 0.013, "10Y": 0.015}
SPREAD = "counterparty_spread_delta"
MIXED = [swap(maturity="12Y"), swap("U", "USD-SOFR", fixed_rate=0.04), PRODUCTS["equity option"] | {"id": "E"}]


def sensitivities(body, **fields):
    return run(body | {"credit_names": NAMES} | fields, "cva-sensitivities")


def by_factor(rows, field="s_cva"):
    return {
        (row.class_, row.bucket, row.factor if isinstance(row.factor, str) else row.factor.tenor): getattr(row, field)
        for row in rows
    }


def total(rows, risk_class, bucket=None, field="s_cva"):
    return sum(getattr(row, field) for row in rows if row.class_ == risk_class and bucket in (None, row.bucket))


def book(*sets, **fields):
    body = request(paths=512, grid="6M")
    del body["netting_set"]
    return run(body | {"netting_sets": list(sets), "credit_names": NAMES} | fields, "cva-capital")


def with_acme(*trades, **terms):
    return {"counterparty": "ACME", "trades": list(trades)} | terms


def test_a_bought_options_sensitivities_are_black_scholes_times_the_expected_loss():
    """CVA = (1 - R) (1 - exp(-hazard x T)) x value, as the discounted value of a bought option is a martingale."""
    option = {"id": "C", "type": "equity_option", "position": "long", "underlying": "SX5E", "option_type": "call"}
    option = PRODUCTS["equity option"] | option | {"strike": 5200, "quantity": 100, "expiry": "2029-03-16"}
    flat = market(curves={"EUR-ESTR": {"flat_rate": 0.02}})
    still = {"rates": {"EUR": {"mean_reversion": 0, "volatility": 0}}, "equities": {"SX5E": {"volatility": 0.2}}}
    found = sensitivities(request(option, market=flat, model=still, paths=8192, grid="1W"), equity_buckets={"SX5E": 12})

    years = 1096 / 365
    d1 = (math.log(5000 / 5200) + (0.02 - 0.03 + 0.02) * years) / (0.2 * math.sqrt(years))
    share = 100 * 5000 * math.exp(-0.03 * years)
    cash = 100 * 5200 * math.exp(-0.02 * years) * norm.cdf(d1 - 0.2 * math.sqrt(years))
    loss = 0.6 * -math.expm1(-0.02 * years)
    rows = by_factor(found.sensitivities.rows)
    assert found.cva.value == pytest.approx(loss * (share * norm.cdf(d1) - cash), rel=5e-3)
    assert rows["equity_delta", "12", "spot"] == pytest.approx(loss * share * norm.cdf(d1), rel=5e-3)
    assert rows["equity_vega", "12", "volatility"] == pytest.approx(
        loss * share * norm.pdf(d1) * 0.2 * math.sqrt(years), rel=5e-3
    )
    # Three years is a third of the way from the tenor of two to that of five.
    assert [rows["ir_delta", "EUR", tenor] for tenor in ("2y", "5y")] == pytest.approx(
        loss * cash * years * np.array([2 / 3, 1 / 3]), rel=5e-3
    )
    by_hazard_rate = 0.6 * years * math.exp(-0.02 * years) * (share * norm.cdf(d1) - cash)
    assert total(found.sensitivities.rows, SPREAD) == pytest.approx(by_hazard_rate / 0.6 * 365 / 360, rel=6e-3)


def test_the_sensitivities_are_those_of_unilateral_cva_to_the_quotes():
    quoted = market(credit={"ACME": {"recovery": 0.4, "cds_par_spreads": SPREADS}, "BANK": market()["credit"]["BANK"]})
    body = request(*MIXED, market=quoted, paths=512, grid="6M")
    found = sensitivities(body, capital=CAPITAL)
    to_quotes = run(body | {"bank": {}}, "xva-sensitivities")
    rows = found.sensitivities.rows

    def derivatives(risk, name):
        own = [each for each in to_quotes.sensitivities if each.risk == risk and each.name.startswith(name)]
        return np.array([each.xva.cva.value / each.bump for each in own])

    assert (found.method, found.cva.value) == ("adjoint", pytest.approx(to_quotes.xva.cva.value, rel=1e-10))
    assert [row.s_cva for row in rows if row.class_ == SPREAD] == pytest.approx(derivatives("credit", "ACME"), rel=1e-4)
    for currency in ("EUR", "USD"):
        assert total(rows, "ir_delta", currency) == pytest.approx(derivatives("curves", currency).sum(), rel=1e-6)
    assert total(rows, "fx_delta", "USD") == pytest.approx(derivatives("fx", "USD").sum())
    assert total(rows, "ir_vega", "USD") == pytest.approx(derivatives("volatilities", "rates:USD") @ [0.012, 0.009])
    assert total(rows, "fx_vega", "USD") == pytest.approx(derivatives("volatilities", "fx:USD") @ [0.08, 0.11])
    assert [each[:20] for each in found.warnings if "lacks" in each] == ["equity_buckets lacks"]


@pytest.mark.parametrize("on_quotes", [False, True])
def test_the_adjoint_pass_agrees_with_small_bumps(on_quotes, monkeypatch):
    monkeypatch.setattr(market_factors, "PERCENT", 1e-5)
    monkeypatch.setattr(market_factors, "BASIS_POINT", 1e-7)
    body = request(*MIXED, paths=512, grid="1Y")
    if on_quotes:
        body = request(*MIXED[:2], market=desk_market(**SMILES), model={}, paths=512, grid="1Y")
    adjoint, bumped = (sensitivities(body, differentiation=each) for each in ("adjoint", "bump"))
    assert (adjoint.method, bumped.method) == ("adjoint", "bump")
    for key, amount in by_factor(bumped.sensitivities.rows).items():
        largest = max(abs(row.s_cva) for row in bumped.sensitivities.rows if row.class_ == key[0])
        assert by_factor(adjoint.sensitivities.rows).get(key, 0) == pytest.approx(amount, abs=1e-3 * largest)


@pytest.mark.parametrize("terms", [{"csa": WITH_SIMM}, {"wrong_way": {"hazard_sensitivity": 1e-6}}])
def test_terms_without_an_adjoint_are_bumped_like_whole_jobs(terms):
    body = request(swap(), paths=256, bank={})
    body["netting_set"] |= terms
    found = sensitivities(body)
    moved = copy.deepcopy(body)
    moved["model"]["rates"]["EUR"]["volatility"] *= 1.01
    wider = body | {"market": market(credit={"ACME": {"recovery": 0.4, "hazard_rate": 0.02 + 1e-5 / 0.6 * 365 / 360}})}
    changes = [run(each).xva.cva.value - run(body).xva.cva.value for each in (moved, wider)]
    assert found.method == "bump"
    assert total(found.sensitivities.rows, "ir_vega") == pytest.approx(changes[0] / 0.01, rel=1e-6)
    assert total(found.sensitivities.rows, SPREAD) == pytest.approx(changes[1] / 1e-5, rel=6e-3)


def test_a_short_margin_period_is_raised_to_the_rules_floor():
    weekly = ZERO_THRESHOLDS | {"call_frequency": "5BD"}
    short, floor = (
        sensitivities(request(swap(), csa=weekly | {"margin_period_of_risk": each})) for each in ("5BD", "14BD")
    )
    assert short.cva == floor.cva
    assert set(short.warnings) - set(floor.warnings) == {
        "regulatory CVA takes the rules' margin period of risk, 14 business days"
    }


def test_hedges_have_the_sensitivities_of_their_own_prices():
    forward = PRODUCTS["fx forward"] | {"id": "F"}
    hedges = {
        "trades": [swap("H", maturity="7Y"), forward],
        "cds": [{"name": "ACME", "notional": 1e6, "maturity": "5Y"}],
    }
    rows = book(with_acme(swap()), hedges=hedges).sensitivities.rows
    base = price(*hedges["trades"]).npv
    curves = {
        name: {
            "zero_rates": {tenor: rate + 1e-6 * name.startswith("EUR") for tenor, rate in each["zero_rates"].items()}
        }
        for name, each in market()["curves"].items()
    }
    by_rates = (price(*hedges["trades"], market=market(curves=curves)).npv - base) / 1e-6
    dearer = market(fx_rates={"EURUSD": 1.1 / 1.0001, "EURGBP": 0.85})
    assert total(rows, "ir_delta", "EUR", "s_hedge") == pytest.approx(by_rates, rel=1e-4)
    assert total(rows, "fx_delta", "USD", "s_hedge") == pytest.approx(
        (price(forward, market=dearer).npv - price(forward).npv) / 1e-4
    )
    # A par CDS moves with its own spread alone, by its annuity: about 4.5 years at rates and a hazard rate of 2%.
    of_cds = [row.s_hedge for row in rows if row.class_ == SPREAD]
    assert of_cds == pytest.approx([0, 0, 0, 1e6 * 365 / 360 * -math.expm1(-0.042 * 5) / 0.042, 0], rel=0.01, abs=20)


@pytest.mark.parametrize("long_end", [{}, {"cross_currency_spreads": {"10Y": -0.001}, "spread_on": "EUR"}])
def test_an_fx_forward_has_each_legs_risk_in_its_own_currency_though_the_curve_is_built_from_forwards(long_end):
    dollar = {"currency": "USD", "collateral_currency": "EUR", "fx_forwards": {"1Y": 1.12, "2Y": 1.14, "5Y": 1.19}}
    curves = {"EUR-ESTR": {"flat_rate": 0.02}, "USD-SOFR": {"flat_rate": 0.037}, "USD-IN-EUR": dollar | long_end}
    forward = {"id": "F", "type": "fx_forward", "maturity": "2028-03-20"}
    forward |= {"buy": {"currency": "USD", "amount": 1.14e6}, "sell": {"currency": "EUR", "amount": 1e6}}
    on_forwards = market(curves=curves, discounting={"USD": "USD-IN-EUR"})
    rows = book(with_acme(swap(index="EUR-ESTR")), market=on_forwards, hedges={"trades": [forward]}).sensitivities.rows
    years = 735 / 365
    duration = 1e6 * years * math.exp(-0.02 * years)
    found = [total(rows, "ir_delta", currency, "s_hedge") for currency in ("EUR", "USD")]
    assert found == pytest.approx([duration, -duration], rel=5e-3)


def test_a_hedge_of_each_spread_leaves_only_the_disallowance():
    quoted = {"market": market(credit={"ACME": {"recovery": 0.4, "cds_par_spreads": SPREADS}}), "bank": {}}
    netting_set = with_acme(swap(maturity="10Y"))
    one_each = [{"name": "ACME", "notional": 1, "maturity": tenor} for tenor in SPREADS]
    rows = [
        row for row in book(netting_set, hedges={"cds": one_each}, **quoted).sensitivities.rows if row.class_ == SPREAD
    ]
    sized = [
        each
        | {"notional": abs(row.s_cva / row.s_hedge), "side": "buy_protection" if row.s_cva > 0 else "sell_protection"}
        for each, row in zip(one_each, rows, strict=True)
    ]
    hedged = book(netting_set, hedges={"cds": sized}, **quoted)
    (spreads,) = (each for each in hedged.sa_cva.classes if each.class_ == SPREAD)
    assert spreads.capital == pytest.approx(0.1 * 0.03 * np.linalg.norm([row.s_cva for row in rows]), rel=1e-4)
    assert hedged.sa_cva.capital < hedged.sa_cva_without_hedges
    assert run(hedged.sensitivities.model_dump(mode="json"), "sa-cva") == hedged.sa_cva


def test_ba_cva_of_a_book_by_hand():
    sets = [
        with_acme(swap()),
        with_acme(swap(maturity="6M")),
        {"counterparty": "BANK", "trades": [swap(maturity="10Y")]},
    ]
    credit = market()["credit"] | {name: {"recovery": 0.4, "hazard_rate": 0.01} for name in ("PARENT", "PEER", "INDEX")}
    names = NAMES | {"PARENT": NAMES["ACME"], "PEER": NAMES["BANK"], "INDEX": {"sector": "8", "quality": "IG"}}
    cds = [
        {"name": "PARENT", "counterparty": "ACME", "notional": 1e5, "maturity": "365D"},
        {"name": "PEER", "counterparty": "BANK", "notional": 5e5, "maturity": "730D"},
        {"name": "PEER", "counterparty": "BANK", "notional": 3e5, "maturity": "730D", "side": "sell_protection"},
        {"name": "INDEX", "weight": 0.04, "notional": 3e5, "maturity": "1825D"},
        {"name": "PEER", "notional": 9e5, "maturity": "5Y"},
    ]
    terms = {"credit_names": names, "related_names": [["ACME", "PARENT"]], "hedges": {"cds": cds}}
    found = book(*sets, market=market(credit=credit), **terms)

    def discounted(years):
        return -math.expm1(-0.05 * years) / 0.05

    eads = [run({"market": market(), "netting_set": each}, "sa-ccr").ead for each in sets]
    acme = 0.03 / 1.4 * (eads[0] * discounted(1828 / 365) + eads[1] * discounted(1))
    bank = 0.12 / 1.4 * eads[2] * discounted(3655 / 365)
    reduced = 0.65 * math.sqrt((0.5 * (acme + bank)) ** 2 + 0.75 * (acme**2 + bank**2))
    parent, peer, index = 0.03 * 1e5 * discounted(1), 0.12 * 2e5 * discounted(2), 0.7 * 0.04 * 3e5 * discounted(5)
    left = np.array([acme - 0.8 * parent, bank - 0.5 * peer])
    hedged = math.sqrt((0.5 * left.sum() - index) ** 2 + 0.75 * left @ left + 0.36 * parent**2 + 0.75 * peer**2)
    assert (found.ba_cva.reduced, found.ba_cva.capital) == pytest.approx(
        (reduced, 0.25 * reduced + 0.75 * 0.65 * hedged)
    )
    assert found.warnings[0] == "BA-CVA leaves out hedges that name no counterparty of the book: PEER"


@pytest.mark.parametrize("netting", [True, False])
def test_one_counterpartys_ba_cva_is_todays_cva_capital_in_a_job(netting):
    trades = [swap(), swap("B", maturity="9Y", direction="receive_fixed")]
    capital = {"risk_weight": 1, "cost_of_capital": 0.1, "cva_capital": {"method": "ba_cva", "weight": 0.03}}
    job = run(request(*trades, netting=netting, capital=capital, paths=16))
    assert book(with_acme(*trades, netting=netting)).ba_cva.capital == pytest.approx(job.capital.cva_capital[0])


def test_a_set_that_fails_makes_the_book_partial_and_an_unclassed_name_has_the_highest_weight():
    found = book(with_acme(swap()), {"counterparty": "NOBODY"}, with_acme(), credit_names={})
    assert (found.partial, found.netting_sets[1].error.errors[0].pointer) == (True, "/netting_sets/1/counterparty")
    assert found.ba_cva.counterparties[0].risk_weight == 0.12
    assert "highest risk weight" in found.warnings[1]
    assert found.sa_cva.capital == pytest.approx(found.netting_sets[0].standalone_sa_cva)
    with pytest.raises(InputError, match="NOBODY"):
        book({"counterparty": "NOBODY"})


@pytest.mark.parametrize(
    ("hedge", "pointer"),
    [
        ({"name": "NOBODY"}, "/hedges/cds/0/name"),
        ({"weight": 0.05}, "/hedges/cds/0/weight"),
        ({"counterparty": "BANK"}, "/hedges/cds/0/counterparty"),
        ({"maturity": "2020-01-01"}, "/hedges/cds/0/maturity"),
    ],
)
def test_a_bad_hedge_is_pointed_at(hedge, pointer):
    with pytest.raises(InputError) as raised:
        book(with_acme(swap()), hedges={"cds": [{"name": "ACME", "notional": 1, "maturity": "5Y"} | hedge]})
    assert raised.value.errors[0].pointer == pointer


@pytest.mark.parametrize("csa", [None, WITH_SIMM], ids=["adjoint", "bumped"])
def test_a_quotes_change_is_that_between_two_books(csa):
    booked = [swap(maturity="8Y"), swap("U", "USD-SOFR", fixed_rate=0.04)]
    new = swap("U", "USD-SOFR", fixed_rate=0.05, direction="receive_fixed")
    other = {"counterparty": "BANK", "trades": [swap(direction="receive_fixed")]}
    before = book(with_acme(*booked, csa=csa), other)
    after = book(with_acme(booked[0], new, csa=csa), other)
    deal = request(*booked, csa=csa, paths=512, grid="6M", new_trades=[new], removed_trades=["U"])
    found = run(deal | {"sa_cva": {"book": before.sensitivities.model_dump(mode="json")}}, "quote").sa_cva
    assert (found.before, found.after) == pytest.approx((before.sa_cva.capital, after.sa_cva.capital), rel=1e-6)
    assert sum(found.by_class.values()) == pytest.approx(found.change)


@pytest.mark.parametrize("csa", [None, WITH_SIMM], ids=["adjoint", "bumped"])
@pytest.mark.parametrize("booked", [[], [swap()]], ids=["empty", "booked"])
def test_without_a_book_the_set_stands_alone_even_if_the_deal_brings_a_currency(csa, booked):
    new = swap("N", "USD-SOFR", fixed_rate=0.04)
    settings = {"csa": csa, "paths": 2048, "grid": "6M", "model": MODEL}
    found = run(request(*booked, **settings, new_trades=[new], sa_cva={"credit_names": NAMES}), "quote").sa_cva
    alone = [sensitivities(request(*trades, **settings)).standalone_sa_cva for trades in (booked, [*booked, new])]
    assert found.after == pytest.approx(alone[1], rel=1e-9)
    assert found.before == pytest.approx(alone[0], rel=0.02 if csa is None else 0.5)  # on other random numbers


def test_standard_errors_are_the_spread_over_seeds_and_a_large_one_is_a_warning():
    csa = ZERO_THRESHOLDS | {"minimum_transfer_amount": 5e5}
    deal = {"new_trades": [swap("N", notional=1e6, maturity="3Y")], "sa_cva": {"credit_names": NAMES}}
    bodies = [request(swap(), csa=csa, paths=256, grid="6M", seed=seed) for seed in range(20)]
    sets = [sensitivities(body) for body in bodies]
    quotes = [run(body | deal, "quote") for body in bodies]
    for figures, errors in (
        ([each.standalone_sa_cva for each in sets], [each.standard_error for each in sets]),
        ([each.sa_cva.change for each in quotes], [each.sa_cva.standard_error for each in quotes]),
    ):
        assert 0.6 < np.sqrt(np.mean(np.square(errors))) / np.std(figures, ddof=1) < 1.6
    assert any("the change in SA-CVA has a standard error" in each for each in quotes[0].warnings)
    alone = book(bodies[0]["netting_set"], simulation=bodies[0]["simulation"])
    assert alone.sa_cva_standard_error == pytest.approx(sets[0].standard_error)
    assert "standard error is above 2%" in alone.warnings[0]


def test_a_curve_that_is_a_spread_over_another_currencys_has_its_risk_in_its_own():
    def rows(sonia):
        curves = {"EUR-ESTR": {"flat_rate": 0.02}, "GBP-SONIA": sonia}
        body = request(swap(index="GBP-SONIA", fixed_rate=0.045), market=market(curves=curves), paths=256)
        return by_factor(sensitivities(body).sensitivities.rows)

    flat = rows({"flat_rate": 0.045})
    as_spread = rows({"base_curve": "EUR-ESTR", "zero_spreads": 0.025})
    for currency in ("EUR", "GBP"):
        own, other = (sum(each[key] for key in each if key[:2] == ("ir_delta", currency)) for each in (as_spread, flat))
        assert own == pytest.approx(other, rel=1e-6, abs=1)


def test_a_cds_in_another_currency_is_discounted_in_that_one():
    hedge = {"name": "ACME", "notional": 1e6, "maturity": "5Y", "coupon": 0.05, "currency": "USD"}
    rows = book(with_acme(swap()), hedges={"cds": [hedge]}).sensitivities.rows
    assert total(rows, "ir_delta", "EUR", "s_hedge") == 0 < total(rows, "ir_delta", "USD", "s_hedge")


def test_a_quote_keeps_its_books_classes():
    option = PRODUCTS["equity option"]
    whole = book(with_acme(option), equity_buckets={"SPX": "12"}).sensitivities.model_dump(mode="json")
    unwind = request(option, paths=512, grid="6M", removed_trades=[option["id"]])
    found = run(unwind | {"sa_cva": {"book": whole}}, "quote").sa_cva
    assert found.after == pytest.approx(0, abs=1e-6 * found.before)
    with pytest.raises(InputError, match="/sa_cva/equity_buckets/SPX: is classed otherwise"):
        run(unwind | {"sa_cva": {"book": whole, "equity_buckets": {"SPX": "13"}}}, "quote")
