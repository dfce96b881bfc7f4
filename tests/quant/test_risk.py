"""Allocation, sensitivities, wrong-way risk and batches."""

import copy
import math

import numpy as np
import pytest

from app.schemas.errors import InputError
from app.schemas.xva_result import Adjustments
from tests.support.requests import (
    CAPITAL,
    MODEL,
    NOTIONAL,
    PRODUCTS,
    WITH_SIMM,
    ZERO_THRESHOLDS,
    market,
    mirrored,
    money,
    request,
    run,
    swap,
)

BOOK = [
    PRODUCTS[name] | {"desk": desk}
    for name, desk in (
        ("term swap", "rates"),
        ("cross-currency swap", "fx"),
        ("european", "rates"),
        ("overnight swap", None),
    )
]
GRID = [f"{5 * n}M" for n in range(1, 14)]


def wrong_way(body, **terms):
    body["netting_set"]["wrong_way"] = terms
    return body


@pytest.mark.parametrize(
    ("changes", "dependence"),
    [
        ({}, {}),
        ({"netting": False}, {}),
        ({"csa": ZERO_THRESHOLDS}, {}),
        (
            {
                "csa": ZERO_THRESHOLDS
                | {"threshold_bank": "never", "flows_in_margin_period": "withheld", "collateral_spread": 0.002}
            },
            {},
        ),
        ({"csa": ZERO_THRESHOLDS}, {"fx_jumps": {"USD": -0.3}}),
    ],
)
def test_a_trades_share_is_the_derivative_by_its_size(changes, dependence):
    def result(trades, **more):
        return run(wrong_way(request(*trades, grid=GRID, paths=512, **changes, **more), **dependence))

    shares = result(BOOK, allocate=True).allocation.trades
    for number, key in ((0, None), (2, "swap"), (3, None)):
        sides = []
        for factor in (1 + 1e-7, 1 - 1e-7):
            trades = copy.deepcopy(BOOK)
            (trades[number][key] if key else trades[number])["notional"] *= factor
            sides.append(result(trades).xva)
        for name in ("cva", "dva", "fca", "fba", "total"):
            slope = (getattr(sides[0], name).value - getattr(sides[1], name).value) / 2e-7
            assert getattr(shares[number], name) == pytest.approx(slope, abs=0.02)


def test_shares_sum_to_every_total_and_a_hedge_gets_a_credit():
    csa = WITH_SIMM | {
        "threshold_counterparty": 1e5,
        "minimum_transfer_amount": 5e4,
        "independent_amount": 2e4,
        "collateral_spread": 0.001,
    }
    hedge = swap("hedge", direction="receive_fixed", notional=2e6)
    body = request(*BOOK, hedge, PRODUCTS["equity option"], csa=csa, capital=CAPITAL, allocate=True, paths=512)
    result = run(wrong_way(body, hazard_sensitivity=1e-6))
    assert [desk.id for desk in result.allocation.desks] == ["rates", "fx", None]
    for shares in (result.allocation.trades, result.allocation.desks):
        for name in Adjustments.model_fields:
            assert sum(getattr(share, name) for share in shares) == pytest.approx(getattr(result.xva, name).value)
    assert result.allocation.trades[4].kva < 0 < result.allocation.trades[0].kva


def bumped(body, row):
    """Apply a sensitivity's bump to the request's JSON by hand."""
    body = copy.deepcopy(body)
    size = row.bump
    source = body["market"]
    if row.risk == "curves":
        next(iter(source["curves"][row.name].values()))[row.quote] += size
    elif row.risk == "credit" and row.quote:
        source["credit"][row.name]["cds_spreads"][row.quote] += size
    elif row.risk == "credit":
        source["credit"][row.name]["hazard_rate"] += size
    elif row.risk == "fx":
        source["fx_rates"] = {"EURUSD": 1.1 / (1 + size)}
    elif row.risk == "equities":
        source["equities"][row.name]["spot"] *= 1 + size
    else:
        kind, key = row.name.split(":")
        terms = body["model"][kind][key]
        node, label = (terms["volatility"], row.quote) if row.quote else (terms, "volatility")
        node[label] += size
    return body


@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"csa": WITH_SIMM | {"threshold_bank": 1e5}, "capital": CAPITAL},
        {"csa": ZERO_THRESHOLDS | {"flows_in_margin_period": "withheld"}},
    ],
)
def test_sensitivities_match_independent_bumped_jobs(changes):
    body = request(*BOOK, PRODUCTS["equity forward"], grid=GRID, paths=128, **changes)
    body["market"]["curves"]["EUR-EURIBOR-6M"] = {"swap_rates": {"2Y": 0.024, "7Y": 0.027}}
    body["market"]["credit"]["ACME"] = {"recovery": 0.4, "cds_spreads": {"1Y": 0.01, "5Y": 0.015}}
    base = run(body)
    rows = run(body | {"differentiation": "bump"}, "xva-sensitivities").sensitivities
    assert {row.method for row in rows} == {"bump"}
    assert {row.risk for row in rows} == {"curves", "credit", "fx", "equities", "volatilities"}
    for row in rows:
        job = run(bumped(body, row))
        assert row.npv == pytest.approx(job.npv - base.npv, abs=1e-6)
        for (_, change), (_, after), (_, before) in zip(row.xva, job.xva, base.xva, strict=True):
            assert change is None or change.value == pytest.approx(after.value - before.value, abs=1e-5)


def test_a_stress_scenario_and_the_quotes_of_a_calibrated_model():
    quotes = {"EUR": [{"expiry": "2Y", "tenor": "5Y", "volatility": 0.007}]}
    body = request(
        swap(),
        market=market(swaption_volatilities=quotes),
        model={"rates": {"EUR": {"mean_reversion": 0.03}}},
        grid=GRID,
    )
    body["market"]["curves"]["EUR-ESTR"] = {"discount_factors": {"3650D": 0.8}}
    scenario = {
        "name": "crisis",
        "curves": {"EUR-ESTR": 0.01},
        "credit": {"ACME": 0.05},
        "volatilities": {"rates:EUR": 0.004},
    }
    result = run(body | {"risks": ["volatilities"], "scenarios": [scenario]}, "xva-sensitivities")
    assert [(row.name, row.quote, row.xva.cva.value > 0) for row in result.sensitivities] == [
        ("rates:EUR", "2Y into 5Y", True)
    ]
    base = run(body).xva.total.value
    body["market"]["curves"]["EUR-ESTR"] = {"discount_factors": {"3650D": 0.8 * math.exp(-0.1)}}
    body["market"]["credit"]["ACME"]["hazard_rate"] = 0.07
    quotes["EUR"][0]["volatility"] = 0.011
    assert result.scenarios[0].xva.total.value == pytest.approx(run(body).xva.total.value - base)
    with pytest.raises(InputError, match="/scenarios/0/curves/EUR-OIS"):
        run(body | {"scenarios": [{"name": "x", "curves": {"EUR-OIS": 0.01}}]}, "xva-sensitivities")


def test_at_zero_dependence_the_plain_figures_come_back():
    plain = run(request(*BOOK, capital=CAPITAL, csa=WITH_SIMM, paths=256)).xva
    tiny = run(
        wrong_way(
            request(*BOOK, capital=CAPITAL, csa=WITH_SIMM, paths=256), hazard_sensitivity=1e-20, fx_jumps={"USD": 1e-13}
        )
    ).xva
    assert [term.value for _, term in tiny] == pytest.approx([term.value for _, term in plain], rel=1e-8)


@pytest.mark.parametrize("sensitivity", [-3e-6, 3e-6, 1e-3])
def test_a_value_dependent_hazard_still_fits_the_credit_curve(sensitivity):
    plain = run(request(swap()))
    result = run(wrong_way(request(swap()), hazard_sensitivity=sensitivity))
    assert result.profile.survival == pytest.approx(plain.profile.survival, abs=1e-10)
    assert np.sign(result.xva.cva.value - plain.xva.cva.value) == np.sign(sensitivity)


def test_a_small_dependence_tilts_exposure_as_theory_says():
    """For a Gaussian value, weighting by exp(b V) shifts the mean by b times the variance."""
    body = request(
        swap(start="2027-03-18"), grid=["364D", "365D"], paths=32768, bank={}, method={"integration": "end_of_period"}
    )
    body["market"]["credit"]["ACME"] = {"recovery": 0, "hazard_rates": {"364D": 0, "365D": 0.01}}
    body["simulation"]["sample_paths"] = 0
    plain = run(body)
    positive = plain.profile.discounted_epe[-1]
    negative = plain.profile.discounted_ene[-1]
    deviation = (plain.profile.pfe[-1] - (positive - negative) * math.exp(0.02)) / 1.645
    shifted = run(
        request(swap(start="2027-03-18", fixed_rate=0.025 - 3e-7 * deviation**2 / 4.6e7))
        | {k: body[k] for k in ("market", "simulation", "method", "bank")}
    )
    tilted = run(wrong_way(body, hazard_sensitivity=3e-7))
    assert tilted.xva.cva.value - plain.xva.cva.value == pytest.approx(
        shifted.xva.cva.value - plain.xva.cva.value, rel=0.1
    )


def test_an_fx_jump_at_default_has_its_closed_form():
    """A sure foreign payment: E[jump x drift] over the default time is 1 - exp(-(1 + J) x hazard x T)."""
    trade = {"id": "F", "type": "fx_forward", "maturity": "1826D", "buy": money("USD", 1e7), "sell": money("EUR", 1e-9)}
    body = request(trade, grid=[f"{25 * n}D" for n in range(1, 74)], bank={}, paths=8192, model=MODEL)
    falls, base_rises = (run(wrong_way(body, fx_jumps=jumps)) for jumps in ({"USD": -0.4}, {"EUR": 1 / 0.6 - 1}))
    assert falls.xva.cva.value == pytest.approx(0.6 * falls.npv * (1 - math.exp(-0.6 * 0.02 * 5)), rel=1e-3)
    assert base_rises.xva.cva.value == pytest.approx(falls.xva.cva.value)


def test_a_batch_reports_a_bad_set_and_keeps_the_others():
    sets = [
        {"counterparty": "ACME", "trades": BOOK},
        {"counterparty": "BANK", "trades": [swap()]},
        {"counterparty": "ACME", "trades": [swap(index="EUR-X")]},
    ]
    shared = {name: value for name, value in request(paths=256).items() if name != "netting_set"}
    result = run(shared | {"netting_sets": sets}, "xva-batch")
    alone = [run(shared | {"netting_set": each}).xva for each in sets[:2]]
    assert [entry.xva for entry in result.netting_sets] == [*alone, None]
    assert result.netting_sets[2].error.errors[0].pointer == "/netting_sets/2/trades/0/index"
    assert [(total.counterparty, total.partial) for total in result.counterparties] == [("ACME", True), ("BANK", False)]
    assert (result.partial, result.total.xva.cva.value) == (
        True,
        pytest.approx(alone[0].cva.value + alone[1].cva.value),
    )


def test_an_fx_jump_does_not_lower_pfe():
    body = request(PRODUCTS["cross-currency swap"], paths=256)
    plain = run(body)
    jumping = run(wrong_way(body, fx_jumps={"USD": -0.3}))
    assert jumping.profile.pfe == pytest.approx(plain.profile.pfe)
    assert "fx_jumps" in jumping.warnings[0]


def shares_of(name, *trades, **changes):
    return [
        getattr(each, name) for each in run(request(*trades, paths=256, allocate=True, **changes)).allocation.trades
    ]


def test_gross_measures_are_shared_by_size_and_give_no_credit_for_a_hedge():
    trades = swap("A"), mirrored(swap("B", notional=0.8 * NOTIONAL)), swap("ended", start="2020-03-18", maturity="2Y")
    capital = {"risk_weight": 1, "cost_of_capital": 0.1}
    schedule = WITH_SIMM | {"initial_margin": {"method": "schedule"}}
    for name, terms in (
        ("kva", {"netting": False, "capital": capital}),
        ("kva", {"capital": capital | {"ead_method": "cem"}}),
        ("mva", {"csa": schedule}),
    ):
        first, *others = shares_of(name, *trades, **terms)
        assert first > 0
        assert others == pytest.approx([0.8 * first, 0])


def test_a_trade_exempt_from_margin_gets_no_mva():
    assert shares_of("mva", swap(), PRODUCTS["fx forward"], csa=WITH_SIMM) == pytest.approx(
        [*shares_of("mva", swap(), csa=WITH_SIMM), 0], rel=0.01
    )
