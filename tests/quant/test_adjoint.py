"""Adjoint sensitivities against central bumps of the same job, and when the job bumps instead."""

import numpy as np
import orjson
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from app.analytics import sensitivities
from app.books.resolver import DocumentResolver
from app.engine.hashing import canonical
from app.quant.adjoint import wide_blocks
from app.quant.adjoint.swaptions import SwaptionsAdjoint
from app.schemas.studies import SensitivitiesRequest
from app.shipped import example
from app.store.job_records import StoredRequest
from tests.support.central_bumps import beside_bumps, errors, figures, scenario, worst_misses
from tests.support.requests import CAPITAL, PRODUCTS, WITH_SIMM, ZERO_THRESHOLDS, request, run, swap, swaption

LINEAR = [PRODUCTS[name] for name in ("term swap", "overnight swap", "basis swap", "cross-currency swap", "fx forward")]
THREE_DATES = ("2027-03-16", "2028-03-16", "2029-03-15")
ODD_GRID = ["2026-09-01", "2027-03-20", "2028-03-16", "2028-03-25", "2029-03-20", "2030-01-01", "2033-01-01"]
WITHHELD = {"threshold_counterparty": 0, "threshold_bank": 1e4, "flows_in_margin_period": "withheld"}
ONE_WAY = {"threshold_counterparty": 1e5, "threshold_bank": "never", "collateral_balance": 1e4, "call_frequency": "1M"}
CSAS = {
    "none": None,
    "zero thresholds": ZERO_THRESHOLDS,
    "withheld": WITHHELD,
    "one way": ONE_WAY | {"haircut": 0.05, "independent_amount": 2e4, "collateral_spread": 0.002},
    "shortcut": ZERO_THRESHOLDS | {"minimum_transfer_amount": 1e5, "minimum_transfer_method": "shortcut"},
}


def assert_pathwise(body, tolerance):
    for risk, misses in worst_misses(*beside_bumps(body)).items():
        assert misses.max() < tolerance, risk


def rows_of(body):
    return run(body, "xva-sensitivities").sensitivities


@pytest.mark.parametrize("csa", CSAS)
def test_linear_trades_match_small_bumps(csa):
    assert_pathwise(request(*LINEAR, csa=CSAS[csa], paths=100, grid="5M"), 1e-5)


def test_long_coupons_at_a_high_volatility_match_small_bumps():
    body = request(swap("a", "GBP-SONIA", maturity="30Y", fixed_rate=0.04), swap("b", maturity="40Y"), paths=64)
    body["model"]["rates"]["GBP"]["volatility"] = 0.02
    body["simulation"]["grid"] = "20M"
    assert_pathwise(body | {"method": {"survival": "independent", "integration": "end_of_period"}}, 1e-4)


@pytest.mark.parametrize("csa", ["none", "withheld"])
@pytest.mark.parametrize(("reversion", "lag"), [(0.03, 2), (0.0, 5), (-0.02, 1), (0.9, 2), (0.03, 0), (0.03, 20)])
def test_overnight_coupons_that_accrue_over_many_rows_match_small_bumps(csa, reversion, lag):
    """The larger reversion and lag are beyond what running totals serve, on the later coupons."""
    starts = ("2026-03-18", "2026-04-07", "2026-04-09")
    trades = [swap(start, "USD-SOFR", start=start, maturity="12Y", payment_lag=lag) for start in starts]
    body = request(*trades, csa=CSAS[csa], paths=48, grid="5W")
    body["model"]["rates"]["USD"]["mean_reversion"] = reversion
    assert_pathwise(body | {"risks": ["curves", "fx", "volatilities"]}, 1e-5)


def test_every_kind_of_claim_in_one_netting_set(monkeypatch):
    monkeypatch.setattr(SwaptionsAdjoint, "_add_boundaries", lambda *_, **__: None)
    body = request(*PRODUCTS.values(), csa=WITHHELD, paths=48, grid="7M")
    assert_pathwise(body | {"risks": ["fx", "equities", "volatilities"]}, 1e-4)


@pytest.mark.parametrize("csa", ["none", "withheld"])
def test_swaptions_match_bumps_too_small_to_change_a_decision(csa, monkeypatch):
    monkeypatch.setattr(SwaptionsAdjoint, "_add_boundaries", lambda *_, **__: None)
    trades = (
        swaption("foreign", THREE_DATES, "short", start="2027-03-18", index="USD-SOFR", fixed_rate=0.037),
        swaption("cash", THREE_DATES, settlement="cash", start="2027-03-18", index="USD-SOFR", fixed_rate=0.037),
        swaption("today", ("2026-03-16", "2027-03-16"), start="2026-03-18", fixed_rate=0.001),
        swaption("cash today", ("2026-03-16",), settlement="cash", start="2026-03-18", fixed_rate=0.001),
        PRODUCTS["european"],
    )
    assert_pathwise(request(*trades, csa=CSAS[csa], paths=100, grid=ODD_GRID), 1e-4)


def test_swaptions_on_so_fine_a_grid_that_their_masses_take_half_the_nodes(monkeypatch):
    monkeypatch.setattr(SwaptionsAdjoint, "_add_boundaries", lambda *_, **__: None)
    assert_pathwise(request(PRODUCTS["bermudan"], PRODUCTS["cash european"], paths=32, grid="3D"), 3e-4)


@pytest.mark.parametrize("start", ["2036-03-18", "2036-07-18"], ids=["into shorter swaps", "into one swap"])
def test_monthly_exercise_ten_years_from_now(start):
    dates = [f"2036-{month:02}-14" for month in range(3, 8)]
    trade = swaption("monthly", dates, start=start, index="EUR-ESTR", fixed_frequency="1M", float_frequency="1M")
    (row,), bumped = beside_bumps(request(trade, paths=16, grid="5Y", risks=["volatilities"]), share=1.0)
    assert row.npv == pytest.approx(bumped[0, 0], rel=1e-3)


WITHIN_THRESHOLDS = {"threshold_counterparty": 1e5, "threshold_bank": 1e5, "minimum_transfer_amount": 2e5}


@pytest.mark.parametrize(
    ("trade", "csa"),
    [
        (PRODUCTS["european"], None),
        (PRODUCTS["bermudan"], ZERO_THRESHOLDS | {"threshold_bank": 1e5}),
        (PRODUCTS["bermudan"] | {"settlement": "cash"}, None),
        (swap(fixed_rate=0.02), ZERO_THRESHOLDS | {"minimum_transfer_amount": 2e5, "collateral_balance": 0}),
        (swap(), WITHIN_THRESHOLDS),
        (swap(), WITHIN_THRESHOLDS | {"minimum_transfer_amount_bank": 1.2e5}),
        (swap(fixed_rate=0.02), ZERO_THRESHOLDS | {"threshold_bank": "never", "minimum_transfer_amount": 5e4}),
        (PRODUCTS["european"], WITHIN_THRESHOLDS),
    ],
    ids=[
        "european",
        "bermudan",
        "cash bermudan",
        "minimum transfer",
        "thresholds",
        "uneven",
        "one way",
        "margined option",
    ],
)
def test_jumps_in_exposure_match_bumps_that_move_many_paths_across(trade, csa):
    body = request(trade, csa=csa, paths=8192, grid="6M")
    rows = [row for row in rows_of(body) if (row.name, row.quote) in (("EUR-EURIBOR-6M", "5Y"), ("rates:EUR", None))]
    scenarios = [scenario(row, size) for row in rows for size in (1e-3, -1e-3)]
    changes = run(body | {"risks": [], "scenarios": scenarios}, "xva-sensitivities").scenarios
    for row, up, down in zip(rows, changes[::2], changes[1::2], strict=True):
        expected = (figures(up) - figures(down)) / 20
        error = np.hypot(errors(row), np.hypot(errors(up), errors(down)) / 20)
        convexity = 1e-3 * np.abs(expected)
        assert (np.abs(figures(row) - expected) <= 4 * error + convexity + 1e-9).all()


def test_calls_that_ask_again_for_a_whole_balance_are_one_draw():
    """Weekly dates give long runs of such calls. Counting each would miss the bumps by far more than this."""
    body = request(
        swap(maturity="2Y"), csa=WITHIN_THRESHOLDS | {"minimum_transfer_amount": 1e5}, paths=32768, grid="1W"
    )
    (row,) = rows_of(body | {"risks": ["volatilities"]})
    up, down = run(
        body | {"risks": [], "scenarios": [scenario(row, 1e-3), scenario(row, -1e-3)]}, "xva-sensitivities"
    ).scenarios
    assert row.xva.cva.value == pytest.approx((up.xva.cva.value - down.xva.cva.value) / 20, rel=0.05)


@pytest.mark.parametrize("terms", [{}, {"threshold_bank": "never"}], ids=["two way", "one way"])
def test_a_minimum_transfer_on_an_option_that_can_stand_still_is_bumped(terms):
    csa = ZERO_THRESHOLDS | {"minimum_transfer_amount": 5e4} | terms
    body = request(PRODUCTS["european"], csa=csa, paths=256, grid="6M")
    rows = rows_of(body)
    assert {row.risk for row in rows if row.method == "adjoint"} == {"credit"}
    bumped = rows_of(body | {"differentiation": "bump"})
    assert [row for row in rows if row.risk != "credit"] == [row for row in bumped if row.risk != "credit"]


@pytest.mark.parametrize("reversion", [{"mean_reversion": 0.03}, {}], ids=["given", "fitted"])
def test_a_model_and_curves_that_are_fitted_to_quotes(reversion):
    body = request(PRODUCTS["term swap"], PRODUCTS["fx option"], PRODUCTS["cap"], paths=64, grid="9M")
    quotes = [("1Y", "5Y", 0.0072), ("3Y", "2Y", 0.0078), ("3Y", "10Y", 0.0066)]
    body["market"] |= {
        "swaption_volatilities": {"EUR": [{"expiry": e, "tenor": t, "volatility": v} for e, t, v in quotes]},
        "fx_volatilities": {"EURUSD": {"1Y": 0.08, "4Y": 0.09}},
    }
    body["market"]["curves"]["EUR-ESTR"] = {"swap_rates": {"2Y": 0.021, "15Y": 0.025}}
    body["market"]["curves"]["EUR-EURIBOR-6M"] = {"swap_rates": {"2Y": 0.024, "7Y": 0.027}}
    body["market"]["credit"]["ACME"] = {"recovery": 0.4, "cds_spreads": {"1Y": 0.01, "5Y": 0.015}}
    body["model"]["rates"]["EUR"] = reversion
    del body["model"]["fx"]["USD"]
    rows, bumped = beside_bumps(body, share=1e-2, keep=lambda row: row.name[:3] not in ("USD", "GBP"))
    assert max(misses.max() for misses in worst_misses(rows, bumped).values()) < 1e-3


def test_an_equity_swap_that_resets_today_takes_its_shares_from_the_spot():
    assert_pathwise(request(PRODUCTS["equity swap"] | {"start": "2026-03-16"}, paths=32, risks=["equities"]), 1e-5)


def test_standard_errors_are_those_of_a_small_bump():
    body = request(*LINEAR, paths=100, grid="1Y") | {"risks": ["credit", "fx", "volatilities"]}
    rows = rows_of(body)
    scenarios = [scenario(row, 1e-4 * row.bump) for row in rows]
    changes = run(body | {"risks": [], "scenarios": scenarios}, "xva-sensitivities").scenarios
    for row, change in zip(rows, changes, strict=True):
        assert errors(row) == pytest.approx(errors(change) / 1e-4, rel=1e-3)


@settings(max_examples=5, deadline=None)
@given(paths=st.integers(16, 1500))
def test_no_figure_depends_on_how_the_paths_are_split(paths):
    body = request(PRODUCTS["bermudan"], PRODUCTS["equity swap"], PRODUCTS["overnight swap"], paths=paths, grid="7M")
    whole = rows_of(body)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(wide_blocks, "_BLOCK_NUMBERS", 1)
        split = rows_of(body)
    for one, other in zip(whole, split, strict=True):
        assert figures(one) == pytest.approx(figures(other), abs=1e-9)


def with_model(body, kind, key, terms):
    body["model"][kind][key] = terms
    return body


def perfectly_correlated(body):
    body["model"]["correlations"] = [{"between": ["rates:EUR", "rates:USD"], "value": 1}]
    return body


def small(**changes):
    return request(PRODUCTS["fx forward"], paths=16, grid="1Y", risks=["credit", "fx", "volatilities"], **changes)


def with_wrong_way(**terms):
    body = small()
    body["netting_set"]["wrong_way"] = terms
    return body


def with_a_pause_before_exercise():
    body = request(PRODUCTS["bermudan"], paths=16, grid="1Y", risks=["credit", "volatilities"])
    return with_model(body, "rates", "EUR", {"mean_reversion": 0.03, "volatility": {"1Y": 0.01, "5Y": 1e-5}})


def with_daily_exercise():
    trade = swaption("daily", ("2036-03-12", "2036-03-13"), start="2036-03-18")
    return request(trade, paths=16, grid="5Y", risks=["credit", "volatilities"])


VEGAS = {"rates:EUR", "rates:USD", "fx:USD"}
EVERYTHING = VEGAS | {"ACME", "BANK", "USD"}


@pytest.mark.parametrize(
    ("body", "bumped"),
    [
        (small(), set()),
        (small(differentiation="bump"), EVERYTHING),
        (small(csa=WITH_SIMM), EVERYTHING),
        (small(capital=CAPITAL), EVERYTHING),
        (small(netting=False), EVERYTHING),
        (with_wrong_way(fx_jumps={"USD": -0.1}), EVERYTHING),
        (with_wrong_way(hazard_sensitivity=1e-7), EVERYTHING),
        (with_model(small(), "fx", "USD", {"volatility": 0}), {"fx:USD"}),
        (perfectly_correlated(small()), VEGAS),
        (with_a_pause_before_exercise(), {"rates:EUR"}),
        (with_daily_exercise(), {"rates:EUR"}),
    ],
)
def test_what_has_no_adjoint_is_bumped_and_says_so(body, bumped):
    rows = rows_of(body)
    assert {row.name for row in rows if row.method == "bump"} == bumped
    for row, revalued in zip(rows, rows_of(body | {"differentiation": "bump"}), strict=True):
        assert row.method == "adjoint" or row == revalued


def test_the_cost_does_not_grow_with_the_quotes():
    def cost(pillars, differentiation):
        body = request(swap(), differentiation=differentiation)
        body["market"]["curves"]["EUR-ESTR"] = {"zero_rates": {f"{n + 1}M": 0.02 for n in range(pillars)}}
        return sensitivities.check(SensitivitiesRequest.model_validate(body))

    assert cost(200, "adjoint") == cost(20, "adjoint") < cost(20, "bump") < cost(200, "bump")


def test_a_job_stored_before_there_was_a_choice_is_bumped_again():
    def reopened(json):
        resolver = DocumentResolver(None, parsed_bytes=0, simm_versions={})
        stored = StoredRequest(json=json, inputs=[], simm_versions=None)
        return resolver.reopen(SensitivitiesRequest, stored).request.differentiation

    body = example("xva-sensitivities")
    assert reopened(orjson.dumps(body)) == "bump"
    assert reopened(canonical(SensitivitiesRequest.model_validate(body))) == "adjoint"
