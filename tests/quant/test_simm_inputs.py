"""What SIMM is given: the split between tenors, currencies, and the version for a date."""

import pytest

from app.books.simm_versions import valuation_date, with_simm_versions
from app.quant.margin.parameters import shipped
from app.schemas.margin import SimmRequest
from tests.support.requests import MODEL, ZERO_THRESHOLDS, market, request, run, swap

CURVES = {"EUR-ESTR": {"flat_rate": 0.02}, "EUR-EURIBOR-6M": {"flat_rate": 0.025}}


def body(*trades, on, csa=None, **fields):
    return {"market": on, "netting_set": {"counterparty": "ACME", "trades": list(trades), "csa": csa}} | fields


def row(risk_type, qualifier, amount, **labels):
    return {"ProductClass": "RatesFX", "RiskType": risk_type, "Qualifier": qualifier, "AmountUSD": amount} | labels


def curve_row(qualifier, amount, **labels):
    return row("Risk_IRCurve", qualifier, amount, Label1="10y", Label2="OIS", **labels)


def crif(*rows, **fields):
    return run({"crif": list(rows), "version": "2.6"} | fields, "simm")


@pytest.mark.parametrize(
    ("maturity", "shares"),
    [("7Y", {"5y": 0.6, "10y": 0.4}), ("4Y", {"3y": 0.5, "5y": 0.5}), ("12Y", {"10y": 0.6, "15y": 0.4})],
)
def test_a_par_swaps_delta_is_split_linearly_between_its_neighbouring_tenors(maturity, shares):
    result = run(body(swap(maturity=maturity, fixed_rate=0.0253), on=market(curves=CURVES)), "simm")
    deltas = {each.label1: each.amount for each in result.sensitivities if each.label2 == "Libor6m"}
    assert {tenor: deltas[tenor] / sum(deltas.values()) for tenor in shares} == pytest.approx(shares, abs=0.02)


def test_offshore_yuan_nets_with_onshore_in_crif_rows():
    result = crif(row("Risk_FX", "CNH", 1e6), row("Risk_FX", "CNY", -8e5))
    assert (result.collect.total, result.warnings) == (pytest.approx(7.4 * 2e5), [])
    vegas = [row("Risk_FXVol", pair, amount, Label1="1y") for pair, amount in (("USDCNH", 1e4), ("CNYUSD", -1e4))]
    assert crif(curve_row("CNH", 1e4), curve_row("CNY", -1e4), *vegas).collect.total == 0
    assert crif(row("Risk_FX", "CNY", 1e6), calculation_currency="CNH").collect.total == 0


def test_offshore_yuan_nets_with_onshore_in_a_netting_set():
    names = {currency: f"{currency}-OIS" for currency in ("CNH", "CNY")}
    overnight = {"kind": "overnight", "calendar": "WEEKENDS", "day_count": "ACT/365F"}
    yuan = market(
        curves=CURVES | {name: {"flat_rate": 0.02} for name in names.values()},
        indices={name: overnight | {"currency": currency} for currency, name in names.items()},
        fx_rates={"EURUSD": 1.1, "USDCNH": 7, "USDCNY": 7},
    )
    offshore = swap("A", "CNH-OIS", fixed_rate=0.04)
    onshore = swap("B", "CNY-OIS", fixed_rate=0.04)
    hedge = onshore | {"direction": "receive_fixed", "notional": 0.75 * onshore["notional"]}

    def margin(*trades):
        return run(body(*trades, on=yuan), "simm").collect.total

    assert margin(offshore) == pytest.approx(margin(onshore))
    assert margin(offshore, hedge) == pytest.approx(0.25 * margin(onshore))

    model = {
        "rates": dict.fromkeys(("EUR", *names), MODEL["rates"]["EUR"]),
        "fx": {currency: {"volatility": 0.05} for currency in names},
    }
    csa = ZERO_THRESHOLDS | {"initial_margin": {}}
    on_paths = run(request(offshore, hedge, market=yuan, model=model, csa=csa, paths=16)).profile
    assert on_paths.expected_initial_margin[0] == pytest.approx(0.25 * margin(onshore))


@pytest.mark.parametrize(
    ("rows", "fields", "named"),
    [
        ([curve_row("UDS", 1)], {}, "has the weights of an unlisted one: UDS"),
        ([row("Risk_FXVol", "EURGPB", 1, Label1="1y")], {}, ": GPB"),
        ([row("Risk_FX", "EUR", 1)], {"calculation_currency": "UDS"}, ": UDS"),
        ([curve_row("JPY", 1, Bucket="1"), curve_row("BRL", 1, Bucket="3")], {}, "which is the one used: JPY"),
    ],
)
def test_a_currency_that_looks_wrong_is_named(rows, fields, named):
    (warning,) = crif(*rows, **fields).warnings
    assert warning.endswith(named)


@pytest.mark.parametrize(
    ("as_of", "used", "in_force"),
    [
        ("2022-06-15", "2.6", "before 2.6"),
        ("2024-06-14", "2.6", None),
        ("2026-07-09", "2.6", "2.8+2506"),
        ("2026-09-30", "2.8+2512", None),
        ("2026-12-18", "2.8+2512", "2.9+2606"),
    ],
)
def test_the_version_is_the_one_in_force_or_a_warning_names_that(as_of, used, in_force):
    trade = swap(index="JPY-TONA", start="1W")
    dated = market(as_of=as_of)
    today = run(body(trade, on=dated), "simm")
    rows = crif(curve_row("JPY", 1), version=None, as_of=as_of)
    job = run(request(trade, market=dated, csa=ZERO_THRESHOLDS | {"initial_margin": {}}, paths=16))
    assert today.version == rows.version == job.provenance.simm_version == used
    assert rows.collect.total == {"2.6": 23, "2.8+2512": 29}[used]
    assert job.profile.expected_initial_margin[0] == pytest.approx(today.post.total)
    for result in (today, rows, job):
        assert [in_force in each for each in result.warnings if "in force" in each] == [True] * bool(in_force)


def test_rows_with_no_date_say_that_a_newer_version_exists():
    result = crif(curve_row("JPY", 1), version=None)
    assert (result.version, "2.8+2512" in result.warnings[0]) == ("2.6", True)


def test_an_operators_version_becomes_the_default_when_it_comes_into_force():
    added = {"2.9+2606": shipped("2.6").model_copy(update={"version": "2.9+2606"})}

    def answer(as_of, csa=None):
        terms = SimmRequest.model_validate(body(swap(start="1W"), on=market(as_of=as_of), csa=csa))
        result = run(with_simm_versions(terms, added, valuation_date(terms)), "simm")
        return result.version, result.warnings

    assert answer("2026-12-18") == answer("2026-12-18", ZERO_THRESHOLDS | {"initial_margin": {}}) == ("2.9+2606", [])
    assert answer("2026-09-30") == ("2.8+2512", [])
    assert answer("2026-12-18", ZERO_THRESHOLDS | {"initial_margin": {"method": "schedule"}}) == (None, [])
