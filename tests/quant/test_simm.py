"""SIMM from CRIF rows, from a netting set, and on the paths."""

import math
import random
from datetime import date, timedelta

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from app.quant.margin.aggregation import CURVATURE_SCALING
from app.quant.margin.parameters import SHIPPED, TENOR_DAYS
from app.quant.margin.path_sensitivities import PathSensitivities
from app.schemas.errors import InputError
from app.schemas.simm_parameters import TENORS
from tests.support.crif import simm
from tests.support.oracle import Oracle, value_cube
from tests.support.requests import (
    AS_OF,
    MODEL,
    NOTIONAL,
    PRODUCTS,
    WITH_SIMM,
    ZERO_THRESHOLDS,
    market,
    price,
    request,
    run,
    swap,
    swaption,
)
from tests.support.terms import against_fixed

LAMBDA = 2.5758293035489004**2 - 1
SIGMA = math.sqrt(365 / 14) / 2.3263478740408408


def rate(currency, tenor, amount, curve="OIS"):
    return ("RatesFX", "Risk_IRCurve", currency, "", tenor, curve, amount)


def today(*trades, **fields):
    return run(
        {"market": market(), "model": MODEL, "netting_set": {"counterparty": "ACME", "trades": list(trades)}} | fields,
        "simm",
    )


def total(result, risk_type, qualifier, curve=None):
    return sum(
        s.amount
        for s in result.sensitivities
        if (s.risk_type, s.qualifier) == (risk_type, qualifier) and curve in (None, s.label2)
    )


def test_saitos_equation_9():
    weighted = np.array([13 * 100, 20 * -400])
    expected = math.sqrt(weighted @ np.array([[1, 0.757], [0.757, 1]]) @ weighted)
    assert simm(rate("JPY", "1y", 100), rate("JPY", "5y", -400), version="R1.0").post.total == pytest.approx(expected)


def test_concentration_scales_curves_and_inflation_but_not_basis():
    rows = [
        rate("USD", "5y", 1e9),
        ("RatesFX", "Risk_Inflation", "USD", "", "", "", 3.2e8),
        ("RatesFX", "Risk_XCcyBasis", "USD", "", "", "", 1e9),
    ]
    curve = 60e9 * 2
    inflation = 61 * 3.2e8 * 2
    basis = 21e9
    usd = math.sqrt(
        curve**2 + inflation**2 + basis**2 + 2 * (0.24 * curve * inflation + 0.04 * basis * (curve + inflation))
    )
    expected = math.sqrt(usd**2 + 6e9**2 + 2 * 0.32 / 2 * usd * 6e9)
    assert simm(*rows, rate("EUR", "5y", 1e8), calculation_currency="JPY").collect.total == pytest.approx(expected)


def test_inflation_vega_is_one_factor_and_has_curvature():
    rows = [("RatesFX", "Risk_InflationVol", "EUR", "", tenor, "", 1e6) for tenor in ("1y", "10y")]
    result = simm(*rows)
    scaled = 1e6 * 0.5 * (14 / 365 + 14 / 3650)
    assert result.collect.parts["RatesFX/InterestRate/Vega"] == pytest.approx(0.23 * 2e6)
    assert result.collect.parts["RatesFX/InterestRate/Curvature"] == pytest.approx(scaled * (1 + LAMBDA) / 0.47**2)
    assert result.post.parts["RatesFX/InterestRate/Curvature"] == pytest.approx(0, abs=1e-6)


def test_fx_vega_follows_the_pairs_currencies_in_either_order():
    rows = [("RatesFX", "Risk_FXVol", pair, "", "1y", "", 500) for pair in ("USDTRY", "TRYUSD")]
    assert simm(*rows).collect.parts["RatesFX/FX/Vega"] == pytest.approx(0.48 * 0.57 * 14.7 * SIGMA * 1000)


def test_the_residual_equity_bucket_and_product_classes_add_without_offset():
    rows = [
        ("Equity", "Risk_Equity", name, bucket, "", "", amount)
        for name, bucket, amount in (("A", 11, 100), ("B", "residual", -100))
    ]
    assert (
        simm(*rows, rate("USD", "5y", 10), ("Equity", *rate("USD", "5y", -10)[1:])).collect.parts["Equity/Equity/Delta"]
        == 6900
    )
    assert simm(rate("USD", "5y", 10), ("Equity", *rate("USD", "5y", -10)[1:])).collect.total == pytest.approx(1200)


amounts = st.floats(-1e9, 1e9)
tenors = st.sampled_from(TENORS)
currencies = st.sampled_from(["USD", "JPY", "BRL"])
crif_rows = st.one_of(
    st.builds(rate, currencies, tenors, amounts, st.sampled_from(["OIS", "Libor3m"])),
    st.tuples(
        st.just("RatesFX"),
        st.sampled_from(["Risk_IRVol", "Risk_FX"]),
        currencies,
        st.just(""),
        tenors,
        st.just(""),
        amounts,
    ),
    st.tuples(
        st.just("Equity"),
        st.sampled_from(["Risk_Equity", "Risk_EquityVol"]),
        currencies,
        st.sampled_from(["1", "5", "Residual"]),
        tenors,
        st.just(""),
        amounts,
    ),
)


@given(st.lists(crif_rows, max_size=12), st.sampled_from(SHIPPED))
@settings(max_examples=60)
def test_splitting_or_reordering_rows_changes_nothing_and_posting_mirrors_collecting(rows, version):
    halves = [(*row[:-1], row[-1] / 2) for row in rows] * 2
    random.Random(1).shuffle(halves)
    whole = simm(*rows, version=version)
    assert simm(*halves, version=version).collect.total == pytest.approx(whole.collect.total)
    assert simm(*[(*row[:-1], -row[-1]) for row in rows], version=version).collect.total == pytest.approx(
        whole.post.total
    )


@pytest.mark.parametrize(
    ("row", "message"),
    [
        (("Credit", "Risk_CreditQ", "X", "1", "6m", "", 1), "Label1: '6m' is not one of SIMM's credit tenors"),
        (("Commodity", "Risk_Commodity", "X", "Residual", "", "", 1), "'Residual' is not a commodity bucket"),
        (("Credit", "Risk_CreditNonQ", "", "1", "5y", "", 1), "Qualifier: is empty"),
        (("RatesFX", "Risk_IRCurves", "USD", "", "5y", "OIS", 1), "did you mean 'Risk_IRCurve'"),
        (rate("USD", "7y", 1), "Label1: '7y' is not a SIMM tenor"),
        (rate("US", "5y", 1), "Qualifier: must be a currency"),
        (("Equity", "Risk_Equity", "X", "13", "", "", 1), "Bucket: '13' is not an equity bucket"),
    ],
)
def test_what_simm_does_not_cover_is_refused_by_name(row, message):
    with pytest.raises(InputError, match=message):
        simm(row)


def test_a_par_swaps_risk_is_its_annuity_on_its_own_tenor():
    trade = swap(index="GBP-SONIA", start=AS_OF, maturity="10Y")
    trade["fixed_rate"] = price(trade).trades[0].par_rate
    annuity = price(trade | {"fixed_rate": trade["fixed_rate"] - 1e-4}).npv
    rows = {s.label1: s.amount for s in today(trade).sensitivities if s.risk_type == "Risk_IRCurve"}
    assert sum(rows.values()) == pytest.approx(annuity, rel=3e-3)
    del rows["10y"]
    assert sum(map(abs, rows.values())) < 0.01 * annuity


def test_fx_equity_and_vega_sensitivities_equal_bumped_prices():
    def bump(trade, **changes):
        return price(trade, **changes).npv - price(trade).npv

    still = MODEL | {"rates": {name: {"mean_reversion": 0, "volatility": 0} for name in MODEL["rates"]}}
    option = PRODUCTS["equity option"]
    fx = PRODUCTS["fx option"]
    equities = market()["equities"] | {"SPX": {"currency": "USD", "spot": 6000.006, "dividend_yield": 0.015}}
    assert total(today(option), "Risk_Equity", "SPX") == pytest.approx(
        1e4 * bump(option, market=market(equities=equities)), rel=1e-5
    )
    dearer = market(fx_rates={"EURUSD": 1.1 / 1.000001, "EURGBP": 0.85})
    for trade in (option, fx, PRODUCTS["overnight floor"], PRODUCTS["equity swap"]):
        assert total(today(trade), "Risk_FX", "USD") == pytest.approx(1e4 * bump(trade, market=dearer), rel=1e-4)
    higher = still | {"equities": {"SPX": {"volatility": 0.180001}, "SX5E": {"volatility": 0.2}}}
    vega = 1e4 * (price(option, model=higher).npv - price(option, model=still).npv)
    assert total(today(option, model=still), "Risk_EquityVol", "SPX") == pytest.approx(vega, rel=1e-5)
    scaled = MODEL | {"rates": MODEL["rates"] | {"EUR": {"mean_reversion": 0.03, "volatility": 0.008 * 1.0001}}}
    for name in ("cap", "european", "bermudan"):
        assert total(today(PRODUCTS[name]), "Risk_IRVol", "EUR") == pytest.approx(
            1e4 * bump(PRODUCTS[name], model=scaled), rel=2e-3
        )


def test_exempt_principal_is_left_out_unless_asked_for():
    assert today(PRODUCTS["fx forward"]).collect.total == 0
    assert total(today(PRODUCTS["fx forward"], include_principal=True), "Risk_FX", "USD") == pytest.approx(
        0.01 * 1.14e7 / 1.1 * 0.919, rel=1e-3
    )


def test_a_netting_sets_margin_is_that_of_its_own_rows():
    result = today(*PRODUCTS.values())
    rows = [(*list(row.model_dump().values())[:-1], row.amount * 1.1) for row in result.sensitivities]
    from_rows = simm(*rows, calculation_currency="EUR")
    assert (from_rows.collect.total, from_rows.post.total) == pytest.approx(
        (1.1 * result.collect.total, 1.1 * result.post.total)
    )


def test_the_schedule():
    trades = [swap("A", maturity="7Y", fixed_rate=0.01), swap("B", maturity="3Y", fixed_rate=0.04)]
    gain, loss = (each.npv for each in price(*trades).trades)
    result = today(*trades, method="schedule")
    gross = NOTIONAL * (0.04 + 0.02)
    assert (result.collect.total, result.post.total) == pytest.approx(
        (gross * (0.4 + 0.6 * (gain + loss) / gain), gross * 0.4)
    )
    csa = ZERO_THRESHOLDS | {"initial_margin": {"method": "schedule", "threshold": 1e5}}
    assert run(request(*trades, csa=csa, paths=64)).profile.expected_initial_margin[0] == pytest.approx(
        gross * 0.4 - 1e5
    )


class BumpedPath:
    """One path's curves on one date as a market of its own, with par rates bumped by brute force."""

    def __init__(self, oracle, day, path):
        self.day = day
        self.oracle = oracle
        self.path = path
        self.as_of = date.fromisoformat(AS_OF) + timedelta(int(day))
        self.days = np.arange(1, 11500)

    def log_bonds(self, name, days, bumps):
        x = self.oracle.state("rates:EUR", self.day)[self.path]
        plain = np.log(self.oracle.bond("EUR", self.day, self.day + days, x, self.oracle.market.curve(name)))
        zero_rates = np.interp(days, TENOR_DAYS, bumps[12 * ("IBOR" in name) :][:12])
        return plain - zero_rates * days / 365

    def par_rates(self, bumps):
        rates = []
        for name, basis in (("EUR-ESTR", 360), ("EUR-EURIBOR-6M", 365)):
            for tenor in TENOR_DAYS:
                edges = np.array([0, tenor]) if tenor < 365 else np.arange(0, tenor + 1, 365)
                bonds = np.exp(self.log_bonds("EUR-ESTR", edges[1:], bumps))
                rates.append(
                    np.expm1(-np.diff(self.log_bonds(name, edges, bumps))) @ bonds / (np.diff(edges) / basis @ bonds)
                )
        return np.array(rates)

    def value(self, trades, bumps, volatility=0.008):
        days = np.unique([*range(1, 400), *range(400, 4000, 15), *(TENOR_DAYS[4:].astype(int))])
        curves = {
            name: {
                "discount_factors": dict(
                    zip(map("{}D".format, days), np.exp(self.log_bonds(name, days, bumps)).tolist(), strict=True)
                )
            }
            for name in ("EUR-ESTR", "EUR-EURIBOR-6M")
        }
        model = {"rates": {"EUR": {"mean_reversion": 0.03, "volatility": volatility}}}
        return price(
            *trades, market={"as_of": str(self.as_of), "base_currency": "EUR", "curves": curves}, model=model
        ).npv

    def crif(self, trades, expiries):
        steps = 1e-6 * np.eye(24)
        jacobian = np.array([self.par_rates(step) - self.par_rates(-step) for step in steps])
        changes = np.array([self.value(trades, step) - self.value(trades, -step) for step in steps])
        deltas = 1e-4 * np.linalg.solve(jacobian, changes)
        rows = [
            rate("EUR", TENORS[i % 12], 1.1 * delta, "OIS" if i < 12 else "Libor6m") for i, delta in enumerate(deltas)
        ]
        vega = (self.value(trades, 0 * steps[0], 0.008008) - self.value(trades, 0 * steps[0], 0.007992)) / 0.002
        return rows + [("RatesFX", "Risk_IRVol", "EUR", "", tenor, "", 1.1 * vega) for tenor in expiries]


@pytest.mark.parametrize(
    ("trades", "expiries"),
    [
        (
            [
                swap("A", start="2028-04-05", maturity="8Y"),
                swap("B", "EUR-ESTR", start="2028-06-06", direction="receive_fixed"),
            ],
            [],
        ),
        (
            [
                swaption(dates=["2029-03-15"], start="2029-03-19", position="short"),
                swap(start="2028-04-05", notional=2e6),
            ],
            ["1y"],
        ),
    ],
)
def test_margin_on_a_path_is_the_routes_answer_for_that_paths_bumped_sensitivities(trades, expiries):
    csa = WITH_SIMM | {"margin_period_of_risk": "0D"}
    cube = value_cube(request(*trades, csa=csa, grid=["2028-03-15", "12Y"], paths=64))
    block = cube.paths.block(0)
    collect, post = cube.simm.margins(block, np.arange(3))
    for path in (block.x("EUR")[1].argmin(), block.x("EUR")[1].argmax(), 7):
        expected = simm(*BumpedPath(Oracle(block), 730, path).crif(trades, expiries), calculation_currency="EUR")
        assert (collect[1, path], post[1, path]) == pytest.approx(
            (expected.collect.total / 1.1, expected.post.total / 1.1), rel=2e-4
        )


def test_after_exercise_the_margin_is_the_swaps_on_the_paths_that_exercised():
    def margins(trade):
        body = request(
            trade, csa=WITH_SIMM | {"margin_period_of_risk": "0D"}, grid=["2028-03-16", "2029-01-15"], paths=256
        )
        cube = value_cube(body)
        block = cube.paths.block(0)
        return cube.simm.margins(block, np.arange(3)).post, cube.values(block).net

    option, _ = margins(swaption())
    underlying, value = margins(swap(start="2028-03-20"))
    assert option[2] == pytest.approx(underlying[2] * (value[1] > 0), rel=1e-5)


def test_margin_lowers_credit_exposure_costs_mva_and_funds_nothing():
    plain, margined = (run(request(swap(), csa=csa)) for csa in (ZERO_THRESHOLDS, WITH_SIMM))
    assert margined.profile.expected_initial_margin[0] == pytest.approx(today(swap()).post.total, rel=1e-9)
    assert margined.xva.cva.value < 0.4 * plain.xva.cva.value
    assert (margined.xva.fca, margined.xva.fba, plain.xva.mva) == (plain.xva.fca, plain.xva.fba, None)
    years = np.array([(day - margined.profile.dates[0]).days for day in margined.profile.dates]) / 365
    integrand = np.array(margined.profile.expected_initial_margin) * np.exp(-(0.022 + 0.028) * years)
    assert margined.xva.mva.value == pytest.approx(0.005 * np.trapezoid(integrand, years), rel=3e-3)
    waived = run(request(swap(), csa=ZERO_THRESHOLDS | {"initial_margin": {"threshold": 1e7}})).xva
    assert (waived.cva, waived.mva.value) == (plain.xva.cva, 0)


def test_a_timing_adjustments_vega_is_read_from_a_table_as_it_is_summed_on_each_path():
    in_arrears = against_fixed("A", "USD-LIBOR-3M", fixing="in_arrears", maturity="20Y")
    on = market()
    on["curves"]["USD-LIBOR-3M"] = {"flat_rate": 0.04}
    cube = value_cube(request(in_arrears, market=on, csa=WITH_SIMM, paths=64))
    block = cube.paths.block(0)
    on_paths = PathSensitivities(cube.simm._sensitivities, block, np.arange(block.shape[0]))
    vega = on_paths.take_rates(*on_paths.rate_keys).vega
    correlation = np.array(cube.terms.simm.parameters.rates.tenor_correlation)
    risk = (vega.T * CURVATURE_SCALING).T
    expected = [
        np.einsum("irp,ij,jrp->rp", vega, correlation, vega),
        vega.sum(axis=0),
        np.einsum("irp,ij,jrp->rp", risk, correlation**2, risk),
        risk.sum(axis=0),
        np.abs(risk).sum(axis=0),
    ]
    (net,) = cube.simm.net_sensitivities(block).values()
    sums = net.rate_vega["USD"]
    for found, own in zip([*sums.vega, *sums.curvature, sums.gross_curvature], expected, strict=True):
        assert found == pytest.approx(own, rel=1e-5, abs=1e-9) and own.any()


@pytest.mark.parametrize("notional", [1e7, 1e13])
def test_the_two_pass_margin_is_the_general_one_and_gives_way_to_concentration(notional):
    trades = [
        swap(name, name, notional=notional, direction=side)
        for name, side in (("EUR-ESTR", "pay_fixed"), ("USD-SOFR", "receive_fixed"), ("GBP-SONIA", "pay_fixed"))
    ]
    cube = value_cube(request(*trades, csa=WITH_SIMM, paths=64))
    block = cube.paths.block(0)
    general = cube.terms.simm.margins(cube.simm.net_sensitivities(block)).collect
    fastest = cube.simm.margins(block, np.arange(len(general))).collect
    assert fastest == pytest.approx(general, rel=1e-6, abs=1e-6 * notional)
    assert general[0, 0] == pytest.approx(today(*trades).collect.total)


def test_the_two_pass_margin_adds_each_sides_vega_and_curvature_as_the_general_one_does():
    on = market()
    on["curves"] |= {"USD-LIBOR-3M": {"flat_rate": 0.04}}
    in_arrears = [
        against_fixed(index, index, fixing="in_arrears", maturity="20Y") for index in ("USD-LIBOR-3M", "EUR-EURIBOR-6M")
    ]
    cube = value_cube(request(*in_arrears, swap("GBP", "GBP-SONIA"), market=on, csa=WITH_SIMM, paths=64))
    block = cube.paths.block(0)
    rows = np.array([0, 4, 4, 2])
    general = cube.terms.simm.margins(cube.simm.net_sensitivities(block))
    assert cube.simm._is_linear(block) and not np.allclose(general.collect, general.post, rtol=1e-4)
    for fastest, own in zip(cube.simm.margins(block, rows), general, strict=True):
        assert fastest == pytest.approx(own[rows], rel=1e-6)


@pytest.mark.parametrize("side", ["pay_fixed", "receive_fixed"])
def test_a_currencys_sum_of_weighted_deltas_counts_for_no_more_than_its_margin(side):
    """Deltas of one sign at distant tenors add up to more than K. SIMM limits S to K before it joins currencies."""
    trades = [
        swap(f"{index} {maturity}", index, maturity=maturity, notional=notional, direction=side)
        for index in ("EUR-ESTR", "USD-SOFR", "GBP-SONIA")
        for maturity, notional in (("1Y", 2e8), ("5Y", 5e7), ("30Y", 1e7))
    ]
    cube = value_cube(request(*trades, csa=WITH_SIMM, paths=64))
    rates = cube.terms.simm.parameters.rates
    result = today(*trades)
    margins = []
    for currency in ("EUR", "USD", "GBP"):
        deltas = dict.fromkeys(TENORS, 0.0)
        deltas |= {s.label1: s.amount for s in result.sensitivities if s.qualifier == currency and s.label1}
        weighted = np.array(rates.risk_weights["regular"]) * list(deltas.values())
        margins.append(math.sqrt(weighted @ np.array(rates.tenor_correlation) @ weighted))
        assert abs(weighted.sum()) > 1.05 * margins[-1]
    gamma = rates.currency_correlation
    expected = math.sqrt((1 - gamma) * np.square(margins).sum() + gamma * sum(margins) ** 2)
    assert result.collect.parts["RatesFX/InterestRate/Delta"] == pytest.approx(expected, rel=1e-9)

    block = cube.paths.block(0)
    on_paths = PathSensitivities(cube.simm._sensitivities, block, np.arange(block.shape[0]))
    (net,) = cube.simm.net_sensitivities(block).values()
    for key in on_paths.rate_keys:
        by_tenor = list(on_paths.take_rates(key).delta.values())
        net.rate_delta[key.currency] = cube.terms.simm.interest_rate.delta_bucket(key.currency, by_tenor)
    tenor_by_tenor = cube.terms.simm.margins({"RatesFX": net}).collect
    assert tenor_by_tenor[0, 0] == pytest.approx(result.collect.total)
    assert cube.simm.margins(block, np.arange(block.shape[0])).collect == pytest.approx(tenor_by_tenor, rel=1e-5)


def test_without_its_principal_a_cross_currency_swap_has_the_schedules_rate_for_interest():
    def margin(include):
        netting_set = {"counterparty": "ACME", "trades": [PRODUCTS["cross-currency swap"] | {"maturity": "7Y"}]}
        return run(
            {"market": market(), "netting_set": netting_set, "method": "schedule", "include_principal": include}, "simm"
        ).collect.total

    assert margin(False) / margin(True) == pytest.approx(0.04 / 0.06)
