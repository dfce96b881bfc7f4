"""Exposure at default, capital and KVA."""

import math
from datetime import date, timedelta

import numpy as np
import pytest
from scipy.stats import norm

from app.quant.capital.cva_capital import formula_charge
from app.quant.capital.imm import BasisFunctions, ForwardEepe, Regression
from app.quant.capital.irb import risk_weight
from app.quant.capital.regulatory_cva import cs01, exposure_weights
from app.quant.simulation.block import PathBlock
from app.quant.simulation.paths import Paths
from app.quant.xva.capital_on_paths import observe
from app.quant.xva.exposure import ExposureCube
from app.quant.xva.profiles import effective_epe
from app.schemas.capital import BasicCvaCapital, Irb, StandardisedCvaCapital
from app.schemas.errors import InputError
from app.shipped import example
from tests.support.oracle import value_cube
from tests.support.requests import (
    AS_OF,
    CAPITAL,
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
)


def trade(asset_class, notional, value, direction, years, **more):
    terms = {
        "asset_class": asset_class,
        "notional": notional,
        "value": value,
        "direction": direction,
        "maturity_years": years,
    }
    return {"id": f"{asset_class} {years}"} | terms | more


# The trades of the Basel Committee's five worked examples (BCBS 279, annex 4a), in thousands of USD.
RECEIVER = {"type": "put", "forward": 0.06, "strike": 0.05, "expiry_years": 1}
RATES = [
    trade("interest_rate", 10000, 30, "long", 10, hedging_set="USD"),
    trade("interest_rate", 10000, -20, "short", 4, hedging_set="USD"),
    trade("interest_rate", 5000, 50, "long", 11, hedging_set="EUR", start_years=1, option=RECEIVER),
]
CREDIT = [
    trade("credit", 10000, 20, "long", 3, entity="A", subclass="AA"),
    trade("credit", 10000, -40, "short", 6, entity="B", subclass="BBB"),
    trade("credit", 10000, 0, "long", 5, entity="CDX", subclass="index_IG"),
]
COMMODITIES = [
    trade("commodity", 10000, -50, "long", 0.75, entity="crude oil", subclass="oil_gas"),
    trade("commodity", 20000, -30, "short", 2, entity="crude oil", subclass="oil_gas"),
    trade("commodity", 10000, 100, "long", 5, entity="silver", subclass="metals"),
]
MARGINED = {
    "collateral": 200,
    "margin": {"minimum_transfer_amount": 5, "independent_collateral": 150, "margin_period_days": 14},
}
STILL = {
    "rates": {currency: {"mean_reversion": 0.03, "volatility": 0} for currency in MODEL["rates"]},
    "fx": {currency: {"volatility": 0} for currency in MODEL["fx"]},
    "equities": {name: {"volatility": 0} for name in MODEL["equities"]},
}
STRESSED = MODEL | {"rates": MODEL["rates"] | {"EUR": {"mean_reversion": 0.03, "volatility": 0.016}}}


@pytest.mark.parametrize(
    ("trades", "terms", "published"),
    [
        (RATES, {}, (60, 347, 1, 569)),
        (CREDIT, {}, (0, 282, 0.965, 381)),
        (COMMODITIES, {}, (20, 3841, 1, 5406)),
        (RATES + CREDIT, {}, (40, 629, 1, 936)),
        (RATES + COMMODITIES, MARGINED, (0, 1401, 0.958, 1879)),
    ],
)
def test_the_five_basel_examples(trades, terms, published):
    result = run({"trades": trades} | terms, "sa-ccr")
    assert (result.replacement_cost, round(result.add_on), round(result.multiplier, 3), round(result.ead)) == published


def test_the_intermediates_of_the_first_example():
    result = run({"trades": RATES}, "sa-ccr")
    assert [round(each.adjusted_notional) for each in result.trades] == [78694, 36254, 37428]
    assert round(result.trades[2].delta, 4) == -0.2694
    assert [round(each.effective_notional) for each in result.hedging_sets] == [59270, 10083]


@pytest.mark.parametrize(
    ("value", "collateral", "minimum", "independent", "published"),
    [(80, 90, 1, 10, 0), (80, 79.5, 1, 0, 1), (-50, -50, 0, 0, 0), (-50, -60, 0, -10, 10), (50, 80, 0, 20, 0)],
)
def test_basels_margin_examples(value, collateral, minimum, independent, published):
    margin = {"minimum_transfer_amount": minimum, "independent_collateral": independent}
    result = run({"trades": [RATES[0] | {"value": value}], "collateral": collateral, "margin": margin}, "sa-ccr")
    assert result.replacement_cost == published


def test_sa_ccrs_other_branches():
    def add_on(*trades):
        return run({"trades": list(trades)}, "sa-ccr").add_on

    capped = run({"trades": RATES[:1], "margin": {"threshold": 5000}}, "sa-ccr")
    assert capped.ead == run({"trades": RATES[:1]}, "sa-ccr").ead < 1.4 * capped.replacement_cost
    assert add_on(
        trade("fx", 100, 0, "long", 2, hedging_set="EURUSD"), trade("fx", 30, 0, "long", 3, hedging_set="USDEUR")
    ) == pytest.approx(2.8)
    assert add_on(
        RATES[0] | {"transaction": "basis"}, RATES[0] | {"id": "v", "transaction": "volatility"}
    ) == pytest.approx(5.5 * add_on(RATES[0]))
    assert add_on(CREDIT[2] | {"tranche": {"attachment": 0.03, "detachment": 0.07}}) == pytest.approx(
        add_on(CREDIT[2]) * 15 / 1.42 / 1.98
    )
    negative = RATES[2] | {"option": {"type": "call", "forward": -0.002, "strike": 0.001, "expiry_years": 4}}
    assert run({"trades": [negative]}, "sa-ccr").trades[0].delta == pytest.approx(
        norm.cdf(math.log(0.001 / 0.004) + 0.5)
    )
    equities = [
        trade("equity", 100, 0, "long", 1, entity="A", subclass="single_name"),
        trade("equity", 100, 0, "short", 2, entity="B", subclass="index"),
    ]
    assert add_on(*equities) == pytest.approx(math.sqrt(0.75 * 32**2 + 0.36 * 20**2))
    with pytest.raises(InputError, match="/trades/0/subclass"):
        add_on(CREDIT[0] | {"subclass": "A+"})


@pytest.mark.parametrize(
    ("loss", "weights"),
    [
        (0.45, [14.44, 19.65, 29.65, 49.47, 69.61, 92.32, 114.86, 149.86, 193.09, 238.23]),  # Basel II, annex 5
        (0.40, [None, 17.47, 26.36, 43.97, 61.88, 82.06, 102.09, 133.20, 171.63, 211.76]),  # CRE99, table 1
    ],
)
def test_the_published_irb_weights(loss, weights):
    for probability, published in zip(
        [0.0003, 0.0005, 0.001, 0.0025, 0.005, 0.01, 0.02, 0.05, 0.1, 0.2], weights, strict=True
    ):
        irb = Irb(default_probability=probability, loss_given_default=loss, default_probability_floor=0.0003)
        assert published is None or 100 * risk_weight(irb, 2.5) == pytest.approx(published, abs=0.01)


def test_cva_capital_with_hedges_by_hand():
    exposure = np.full((1, 1), 4e7)
    hedge = 1e6 * (1 - math.exp(-0.25)) / 0.05
    hedges = [
        {"notional": 1e6, "maturity": "1825D"},
        {"reference": "index", "notional": 1e6, "maturity": "1825D", "weight": 0.01},
    ]
    own = 0.008 * (4e7 - hedge)
    terms = StandardisedCvaCapital(method="standardised_2010", rating="A", hedges=hedges)
    assert formula_charge(terms, weighted_ead=exposure, dates=np.zeros(1), as_of=0).item() == pytest.approx(
        2.33 * math.hypot(own / 2 - 0.01 * hedge, 0.75**0.5 * own)
    )
    hedges[0]["reference"] = "legally_related"
    scva = 0.05 * 4e7 / 1.4
    single = 0.8 * 0.05 * hedge
    hedged = math.sqrt(
        ((scva - single) / 2 - 0.007 * hedge) ** 2 + 0.75 * (scva - single) ** 2 + 0.36 * (0.05 * hedge) ** 2
    )
    basic = {"method": "ba_cva", "sector": "financial", "investment_grade": True}
    assert formula_charge(
        BasicCvaCapital(**basic, hedges=hedges), weighted_ead=exposure, dates=np.zeros(1), as_of=0
    ).item() == pytest.approx(0.65 * (scva / 4 + 0.75 * hedged))
    assert formula_charge(
        BasicCvaCapital(**basic, portfolio="diversified"), weighted_ead=exposure, dates=np.zeros(1), as_of=0
    ).item() == pytest.approx(0.65 * scva / 2)


def test_cs01_is_the_derivative_of_regulatory_cva():
    years = np.arange(6.0)
    exposure = np.array([2, 10, 13, 11, 7, 1.0])
    spreads = np.linspace(0.01, 0.014, 6)
    bumped = [exposure_weights(-(spreads + 1e-8 * unit) * years / 0.6, 0.6) @ exposure for unit in (*np.eye(6), 0)]
    assert cs01(years, -spreads * years / 0.6, exposure) == pytest.approx(
        1e4 * (np.array(bumped[:-1]) - bumped[-1]), rel=1e-5
    )


def test_the_advanced_charge_takes_the_99th_percentile_scenario():
    scenarios = [{"5Y": n * 1e-6} for n in range(-99, 101)]
    method = {
        "method": "advanced_2010",
        "spread_scenarios": scenarios,
        "stressed_spread_scenarios": [{"1Y": 2e-4, "9Y": 2e-4}],
    }
    result = run(request(swap(), capital=CAPITAL | {"cva_capital": method, "stressed_model": MODEL}))
    today = result.capital.regulatory_cva
    assert (today.var, today.stressed_var) == pytest.approx(
        (0.98 * today.parallel_cs01, 2 * today.parallel_cs01), rel=1e-3
    )
    assert result.capital.cva_capital[0] == pytest.approx(12.5 * 0.12 * 3 * (today.var + today.stressed_var))
    assert 0 < result.kva_breakdown.cva.value < 0.08 * 5 * max(result.capital.cva_capital)
    assert today.value == pytest.approx(run(request(swap(), bank={})).xva.cva.value, rel=0.03)


@pytest.mark.parametrize(
    ("csa", "netting"),
    [(None, True), (None, False), (WITH_SIMM | {"threshold_counterparty": 3e5, "independent_amount": 1e5}, True)],
)
def test_ead_on_the_first_date_is_the_routes_for_every_product(csa, netting):
    body = request(*PRODUCTS.values(), csa=csa, netting=netting, capital=CAPITAL, paths=16, grid="2Y")
    expected = run({name: body[name] for name in ("market", "model", "netting_set")}, "sa-ccr").ead
    assert run(body).capital.ead[0] == pytest.approx(expected, rel=1e-7)


def test_ead_on_a_later_date_is_the_routes_on_the_aged_book():
    """With flat curves and no volatility, the market on a later date is today's with its forward spots."""
    curves = {name: {"flat_rate": 0.04 if "USD" in name else 0.02} for name in market()["curves"]}
    trades = [PRODUCTS[name] for name in ("fx forward", "fx option", "equity option", "european")]
    trades.append(swap(start="2027-05-04", maturity="2032-04-05", notionals={"2029-05-01": 2e6}))
    body = request(*trades, market=market(curves=curves), model=STILL, capital=CAPITAL, paths=16, grid=["365D"])
    aged = market(
        curves=curves,
        as_of=str(date.fromisoformat(AS_OF) + timedelta(365)),
        fx_rates={"EURUSD": 1.1 * math.exp(0.02), "EURGBP": 0.85},
    )
    aged["equities"]["SPX"]["spot"] *= math.exp(0.025)
    expected = run({"market": aged, "model": STILL, "netting_set": body["netting_set"]}, "sa-ccr").ead
    assert run(body).capital.ead[1] == pytest.approx(expected, rel=1e-6)


def test_cem_leverage_and_capital_today_by_hand():
    trades = [swap("A", maturity="7Y", fixed_rate=0.01), swap("B", maturity="3Y", fixed_rate=0.04)]
    gain, loss = (each.npv for each in price(*trades).trades)
    irb = {"default_probability": 0.01, "loss_given_default": 0.45, "maturity_years": 2.5}
    capital = CAPITAL | {"ead_method": "cem", "risk_weight": None, "irb": irb}
    capital["cva_capital"] = CAPITAL["cva_capital"] | {"ead_method": "sa_ccr"}
    result = run(request(*trades, capital=capital, paths=16)).capital
    assert result.ead[0] == pytest.approx(gain + loss + (0.4 + 0.6 * (gain + loss) / gain) * NOTIONAL * 0.02)
    assert result.ccr_capital[0] == pytest.approx(0.12 * 0.9232 * result.ead[0], rel=1e-4)
    today = run({"market": market(), "netting_set": {"counterparty": "ACME", "trades": trades}}, "sa-ccr")
    assert result.leverage_exposure[0] == pytest.approx(1.4 * (gain + loss + today.add_on))
    assert result.cva_capital[0] == pytest.approx(
        0.12 * 12.5 * 2.33 * 0.01 * today.ead * (1 - math.exp(-0.25)) / 0.05, rel=3e-3
    )


def test_only_cash_variation_margin_lowers_leverage_exposure():
    def exposure(csa):
        return run(request(swap(fixed_rate=0.0), csa=csa, capital=CAPITAL, paths=256)).capital.leverage_exposure

    cash = exposure(ZERO_THRESHOLDS)
    assert exposure(WITH_SIMM | {"independent_amount": 1e6}) == cash
    assert exposure(ZERO_THRESHOLDS | {"collateral_type": "securities"})[0] == pytest.approx(
        cash[0] + 1.4 * price(swap(fixed_rate=0.0)).npv
    )


@pytest.mark.parametrize(("ratio", "binding"), [(0.03, "risk_weighted_assets"), (0.5, "leverage")])
def test_kva_is_the_larger_constraint_and_the_integral_of_its_profile(ratio, binding):
    flat = market(curves={name: {"flat_rate": 0.02} for name in ("EUR-ESTR", "EUR-EURIBOR-6M")})
    result = run(
        request(
            swap(),
            market=flat,
            model=STILL,
            capital=CAPITAL | {"leverage": {"ratio": ratio, "cost_of_capital": 0.1}},
            paths=16,
        )
    )
    parts = result.kva_breakdown
    years = np.array([(day - result.profile.dates[0]).days for day in result.profile.dates]) / 365
    for part, series, cost in (
        (parts.ccr, "ccr_capital", 0.08),
        (parts.cva, "cva_capital", 0.08),
        (parts.leverage, "leverage_capital", 0.1),
    ):
        assert part.value == pytest.approx(
            cost * np.trapezoid(getattr(result.capital, series) * np.exp(-0.048 * years), years)
        )
    assert (parts.binding, result.xva.kva.value) == (
        binding,
        pytest.approx(max(parts.ccr.value + parts.cva.value, parts.leverage.value)),
    )


def test_imm_today_is_alpha_times_the_larger_eepe_and_has_a_floor():
    imm = CAPITAL | {"ead_method": "imm", "stressed_model": STRESSED}
    stressed = run(request(swap(), model=STRESSED)).eepe
    assert run(request(swap(), capital=imm)).capital.ead[0] == pytest.approx(1.4 * stressed, rel=1e-6)
    floored = run(request(swap(), csa=WITH_SIMM, capital=imm | {"imm_floor": 0.9})).capital.ead
    assert floored[0] == pytest.approx(0.9 * run(request(swap(), csa=WITH_SIMM, capital=CAPITAL)).capital.ead[0])


def test_under_full_initial_margin_imm_takes_exposure_from_the_stressed_paths():
    csa = WITH_SIMM | {"flows_in_margin_period": "withheld"}
    grid = "1M"
    calm = MODEL | {"rates": MODEL["rates"] | {"EUR": {"mean_reversion": 0.03, "volatility": 0.001}}}
    result = run(
        request(
            swap(), csa=csa, grid=grid, model=calm, capital=CAPITAL | {"ead_method": "imm", "stressed_model": STRESSED}
        )
    )
    assert max(result.profile.expected_exposure[:13]) == 0
    assert result.capital.ead[0] == pytest.approx(
        1.4 * run(request(swap(), csa=csa, grid=grid, model=STRESSED)).eepe, rel=1e-6
    )


@pytest.mark.parametrize("csa", [None, ZERO_THRESHOLDS])
def test_forward_eepe_against_a_nested_simulation(csa):
    """docs/validation.md quotes these errors."""
    cube = value_cube(request(swap(), csa=csa, paths=8192))
    blocks = [observe(ExposureCube(cube, cube.terms).block(number)) for number in range(16)]
    regression = Regression(BasisFunctions(blocks[0]), cube.paths.model.timeline.dates, cube.last_day)
    for observation in blocks:
        regression.add(observation)
    fitted = ForwardEepe(regression, None)(blocks[0])
    timeline = cube.paths.model.timeline
    date_number = 6
    row = timeline.exposure_rows[date_number]
    steps = cube.paths.generator.simulator.steps
    normals = np.random.default_rng(1).standard_normal((len(timeline.days), 2, 2000))
    nested = []
    for path in range(48):
        state = np.repeat(blocks[0].block.paths.state[:, :, path : path + 1], 4000, axis=2)
        for k in range(row + 1, len(timeline.days)):
            noise = steps.noise[k] @ np.concatenate([normals[k], -normals[k]], axis=1)
            state[:, k] = steps.transition[k] @ state[:, k - 1] + steps.drift[k][:, None] + noise
        cube.paths.block = lambda _, state=state: PathBlock(cube.paths.model, Paths(1, 0, state))
        expected = ExposureCube(cube, cube.terms).block(0).positive.array().mean(axis=1)[date_number:]
        nested.append(effective_epe(timeline.dates[date_number:] - timeline.dates[date_number], expected, 365))
    errors = (fitted[date_number, :48] - nested) / np.mean(nested)
    assert abs(errors.mean()) < 0.015
    assert errors.std() < 0.04


def test_risk_premia_move_pfe_and_imm_but_no_price():
    forward = PRODUCTS["equity forward"] | {"underlying": "SX5E"}
    model = STILL | {"equities": {"SX5E": {"volatility": 0.2}}}
    imm = CAPITAL | {"ead_method": "imm"}
    neutral, physical = (
        run(
            request(
                forward,
                model=model | {"risk_premia": {"equities:SX5E": premium}},
                grid=["365D", "2Y"],
                paths=32768,
                capital=imm,
            )
        )
        for premium in (0, 0.5)
    )
    share = 5000 * math.exp(0.02 - 0.03 * 732 / 365 + 0.5 * 0.2 - 0.02 + 0.2 * norm.ppf(0.95))
    strike = -price(forward | {"quantity": 1}).npv + 5000 * math.exp(-0.03 * 732 / 365)
    assert physical.profile.pfe[1] == pytest.approx(1500 * (share - strike * math.exp(0.02)), rel=0.01)
    assert physical.capital.ead[0] > 1.5 * neutral.capital.ead[0]
    assert (physical.xva.cva, physical.profile.discounted_epe) == (neutral.xva.cva, neutral.profile.discounted_epe)


def test_saitos_collateral_study():
    """Section 6(2): full margin is cheapest at 15 bp for an A name; at 30 bp, or for an AA name, a threshold is."""
    result = run(example("collateral-study"), "collateral-study")
    cheapest = {(case.rating, case.funding_spread): case for case in result.cheapest}
    assert {case.csa for case in result.cheapest} == {"variation margin and SIMM"}
    assert [cheapest[key].initial_margin_threshold > 0 for key in (("A", 0.0015), ("A", 0.003), ("AA", 0.0015))] == [
        False,
        True,
        True,
    ]
    assert len(result.cases) == 2 * 2 * (2 + 6)


def test_each_case_of_a_study_is_the_job_on_the_same_rows():
    csas = [{"name": "one", "csa": WITH_SIMM}, {"name": "other", "csa": ZERO_THRESHOLDS | {"threshold_bank": "never"}}]
    sweeps = {
        "csas": csas,
        "initial_margin_thresholds": [5e4],
        "funding_spreads": [0.01],
        "ratings": [{"name": "x", "credit": "BANK", "risk_weight": 0.2}],
    }
    cases = run(request(swap(), capital=CAPITAL) | sweeps, "collateral-study").cases
    for case, csa in zip(
        cases, (ZERO_THRESHOLDS | {"initial_margin": {"threshold": 5e4}}, csas[1]["csa"]), strict=True
    ):
        body = request(
            swap(), csa=csa, capital=CAPITAL | {"risk_weight": 0.2}, bank={"credit": "BANK", "funding_spread": 0.01}
        )
        body["netting_set"]["counterparty"] = "BANK"
        assert case.xva == run(body).xva


def test_imm_warns_of_a_short_margin_period_and_needs_netting():
    capital = {"ead_method": "imm", "risk_weight": 1, "cost_of_capital": 0.1, "stressed_model": MODEL}
    csa = {"threshold_counterparty": 0, "threshold_bank": 0, "margin_period_of_risk": "2BD"}
    assert "floor of 10" in run(request(swap(), csa=csa, capital=capital, paths=64, grid=None)).warnings[0]
    with pytest.raises(InputError, match="IMM needs netting"):
        run(request(swap(), netting=False, capital=capital))
