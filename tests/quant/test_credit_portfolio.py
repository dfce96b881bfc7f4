"""Muromachi's model, against published figures, closed forms and a slow plain oracle."""

import itertools
import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import integrate, stats

from app.quant.credit_portfolio.copulas import CopulaScenarios
from app.quant.credit_portfolio.risk_measures import estimate_risk, worst_paths
from app.quant.credit_portfolio.tranche_risk import TrancheSimulation
from app.quant.credit_portfolio.tranches import Cdo, Premiums
from app.schemas.credit_portfolio import CdoRiskRequest
from app.schemas.errors import InputError
from app.schemas.parsing import validate
from app.shipped import example
from tests.support.requests import run

PAPER = example("cdo-risk")
TERMS = ("rates", "ratings", "pool", "copula", "maturity_years", "tranches")
PRICES = {name: PAPER[name] for name in TERMS}
TWO_STATES = {"type": "implied", "multipliers": [0.5, 3.0], "probabilities": [0.8, 0.2]}
INDEPENDENT = {"type": "implied", "multipliers": [1], "probabilities": [1]}


def prices(body):
    return run(body, "cdo")


def cut(*edges):
    return [{"attachment": low, "detachment": high} for low, high in itertools.pairwise(edges)]


def small(notionals, hazards, **more):
    pool = [
        {"credit": {"hazard_rate": h}, "notional": n, "recovery": 0.4} for n, h in zip(notionals, hazards, strict=True)
    ]
    return {
        "rates": {"flat_rate": 0.03},
        "pool": pool,
        "copula": TWO_STATES,
        "maturity_years": 3,
        "payments_per_year": 2,
        "tranches": cut(0, 0.1, 0.3, 1),
    } | more


def enumerated_outstanding(losses, chances, lost, edges):
    """Each tranche's expected outstanding notional, over every subset of names that may default."""
    gone = np.array(list(itertools.product([0, 1], repeat=len(losses))), float).reshape(2 ** len(losses), -1)
    weights = np.where(gone, chances, 1 - chances).prod(axis=1)
    return weights @ np.clip(edges[1:] - lost - (gone @ losses)[:, None], 0, np.diff(edges))


def test_the_papers_prices():
    tranches = prices(PRICES).tranches
    assert round(100 * tranches[0].upfront, 1) == 40.7
    assert [round(1e4 * each.fair_spread, 1) for each in tranches[1:5]] == [169.0, 69.9, 21.6, 0.3]


def test_hulls_textbook_mezzanine():
    """Options, Futures, and Other Derivatives, the example on the 3-6% iTraxx tranche."""
    (tranche,) = prices(example("cdo")).tranches
    assert (tranche.fair_spread, tranche.protection_leg) == (
        pytest.approx(0.0348, abs=1e-4),
        pytest.approx(0.1496, abs=3e-4),
    )


@settings(max_examples=25, deadline=None, derandomize=True)
@given(
    st.lists(st.tuples(st.integers(1, 9), st.floats(0, 0.1)), min_size=1, max_size=8),
    st.sampled_from([0, math.pi / 100]),
)
def test_tranche_losses_equal_enumeration_and_sum_to_the_pools(names, irregular):
    notionals = np.array([n + irregular * math.sqrt(i) for i, (n, _) in enumerate(names)])
    hazards = np.array([h for _, h in names])
    result = prices(small(notionals.tolist(), hazards.tolist()))
    edges = notionals.sum() * np.array([0, 0.1, 0.3, 1])
    chances = -np.expm1(-3 * hazards)
    left = sum(w * enumerated_outstanding(0.6 * notionals, nu * chances, 0, edges) for nu, w in ((0.5, 0.8), (3, 0.2)))
    losses = np.array([each.expected_loss for each in result.tranches])
    assert losses == pytest.approx(1 - left / np.diff(edges), abs=1e-12 if result.loss_method == "recursion" else 2e-5)
    assert losses @ np.diff(edges) == pytest.approx(0.6 * notionals @ chances, abs=1e-9)


def test_losses_without_a_common_unit_are_bucketed():
    assert prices(small([1, math.pi, math.e], [0.01] * 3)).loss_method == "bucketing"
    assert prices(small([1, 2.5, 4], [0.01] * 3)).loss_method == "recursion"


def test_loadings_name_by_name_match_quadrature():
    notionals = np.array([1.0, 2, 3, 4])
    hazards = np.array([0.02, 0.05, 0.01, 0.03])
    loadings = np.array([0.9, 0.3, -0.4, 0.6])
    body = small(notionals.tolist(), hazards.tolist(), copula={"type": "gaussian"})
    for entry, loading in zip(body["pool"], loadings.tolist(), strict=True):
        entry["loading"] = loading
    edges = np.array([0, 1, 3, 10.0])
    barrier = stats.norm.ppf(-np.expm1(-3 * hazards))

    def given_factor(m):
        chances = stats.norm.cdf((barrier - loadings * m) / np.sqrt(1 - loadings**2))
        return stats.norm.pdf(m) * enumerated_outstanding(0.6 * notionals, chances, 0, edges)

    expected = 1 - integrate.quad_vec(given_factor, -8, 8)[0] / np.diff(edges)
    assert [each.expected_loss for each in prices(body).tranches] == pytest.approx(expected, abs=1e-8)


def test_full_curves_agree_with_flat_ones_and_cds_spreads_are_repriced():
    flat = example("cdo")
    dated = flat | {
        "as_of": "2026-12-18",
        "rates": {"curve": {"zero_rates": {"1Y": 0.035, "9Y": 0.035}}},
        "ratings": {"all": {"hazard_rates": {"2Y": 0.0083, "9Y": 0.0083}}},
    }
    assert prices(dated).tranches[0].fair_spread == pytest.approx(prices(flat).tranches[0].fair_spread, rel=1e-10)
    quoted = prices(dated | {"ratings": {"all": {"cds_spreads": {"1Y": 0.003, "5Y": 0.006}}}})
    assert quoted.index_spread == pytest.approx(0.006, rel=5e-4)


def quotes_at(body):
    return {
        "tranches": [
            {"fair_spread": each.fair_spread} if each.upfront is None else {"upfront": each.upfront}
            for each in prices(body).tranches
        ]
    }


def test_implied_correlations_recover_a_flat_one_and_say_when_there_are_two_or_none():
    body = example("cdo") | {
        "tranches": [{"attachment": 0, "detachment": 0.03, "running_spread": 0.05}, *cut(0.03, 0.06, 0.09)],
        "copula": {"type": "gaussian", "correlation": 0.2},
    }
    quotes = quotes_at(body)
    found = prices(body | {"quotes": quotes})
    assert found.base_correlation == pytest.approx([0.2] * 3, abs=1e-5)
    assert found.compound_correlation == pytest.approx([0.2] * 3, abs=1e-5)
    assert [len(roots) for roots in found.compound_correlation_roots[:2]] == [1, 2]
    other = body | {"copula": {"type": "gaussian", "correlation": found.compound_correlation_roots[1][1]}}
    assert quotes_at(other)["tranches"][1] == pytest.approx(quotes["tranches"][1], rel=1e-5)
    assert found.warnings
    quotes["tranches"][1] = {"fair_spread": 0.2}
    found = prices(body | {"quotes": quotes})
    assert found.compound_correlation[1] is None
    assert found.warnings


def test_calibration_recovers_prices_that_a_copula_made():
    body = {name: PRICES[name] for name in TERMS if name != "copula"} | {"quotes": quotes_at(PRICES)}
    fit = run(body, "copula-calibration")
    assert fit.exact
    assert np.dot(fit.copula.multipliers, fit.copula.probabilities) == pytest.approx(1, abs=1e-7)
    again = prices(PRICES | {"copula": fit.copula.model_dump()})
    assert again.tranches[1].fair_spread == pytest.approx(0.0169, abs=1e-5)


def test_calibration_reports_quotes_that_it_cannot_fit():
    quotes = quotes_at(PRICES)
    quotes["tranches"][0]["upfront"] += 0.05
    fit = run({name: PRICES[name] for name in TERMS if name != "copula"} | {"quotes": quotes}, "copula-calibration")
    assert not fit.exact
    assert fit.max_error_bp == max(abs(each.residual_bp) for each in fit.tranches) > 1
    assert fit.warnings


@pytest.mark.parametrize("hazards", [[0.05, 0.1, 0.02, 0.2, 0.07, 0.07], [0.9, 0.1, 0.02, 0.6, 0.3, 0.0]])
def test_horizon_values_equal_a_slow_oracle_path_by_path(hazards):
    notionals = np.array([1.0, 2, 3, 1, 2, 1])
    edges = np.array([0, 1, 3, 10.0])
    body = small(
        notionals.tolist(),
        hazards,
        horizon_years=1,
        rates={"flat_rate": 0.03, "volatility": 0.02, "mean_reversion": 0.1},
    )
    request = validate(CdoRiskRequest, body)
    cdo = Cdo(request)
    spreads = np.array([0.05, 0.03, 0.01])
    upfronts = np.array([0.2, 0, 0])
    scenarios = CopulaScenarios.of(request.copula, cdo.pool)
    engine = TrancheSimulation(cdo, scenarios, horizon_periods=2, premiums=Premiums(spreads, upfronts))
    for batch in engine.sampler.batches(150, 3):
        defaults = engine.sampler.sample(batch)
        events = defaults.events
        factors = engine.horizon_factors(batch)
        cumulative = np.minimum((0.5, 3)[batch.scenario] * -np.expm1(-np.outer(hazards, np.arange(1, 7) / 2)), 1)
        for path, value in enumerate(engine.value(defaults, factors).values.T):
            on_path = slice(events.offsets[path], events.offsets[path + 1])
            gone = events.entry[on_path]
            when = events.period[on_path]
            alive = np.setdiff1d(np.arange(6), gone)
            before = np.diff(edges)
            expected = upfronts * np.diff(edges) * math.exp(0.03)
            for period in range(6):
                chances = (cumulative[alive, max(period, 1)] - cumulative[alive, 1]) / (1 - cumulative[alive, 1])
                after = enumerated_outstanding(
                    0.6 * notionals[alive], chances, 0.6 * notionals[gone[when <= period]].sum(), edges
                )
                expected += (
                    spreads / 2 * after * factors[2 * period + 1, path]
                    + (spreads / 4 - 1) * (before - after) * factors[2 * period, path]
                )
                before = after
            assert value == pytest.approx(expected, abs=1e-9)


def equal_measures(**more):
    return {
        "rates": {"flat_rate": 0.03},
        "ratings": {"A": {"hazard_rate": 0.02} | more.pop("quality", {}), "B": {"hazard_rate": 0.05}},
        "pool": [
            {"rating": "A", "count": 20, "notional": 10, "recovery": 0.4},
            {"rating": "B", "count": 10, "notional": 10, "recovery": 0.4},
        ],
        "copula": TWO_STATES,
        "maturity_years": 4,
        "horizon_years": 1,
        "simulation": {"paths": 40_000, "seed": 2},
    } | more


RANDOM_INTENSITY = {
    "quality": {"intensity": {"mean_reversion": 0.3, "volatility": 0.006}},
    "intensity_correlation": 0.7,
}
UNEVEN = [
    {"rating": "A", "count": 20, "notional": 10, "recovery": 0.4},
    {"rating": "B", "count": 10, "notional": 3 * math.pi, "recovery": 0.3},
]
MODELS = [
    {},
    {"copula": {"type": "gaussian", "correlation": 0.3}},
    {"pool": UNEVEN},
    {"horizon_years": 4},
    RANDOM_INTENSITY,
]


@pytest.mark.parametrize("model", [*MODELS, {"maturity_years": 3.9, "horizon_years": 1.1}])
def test_a_fair_tranche_is_worth_nothing_on_average_at_the_horizon(model):
    tranches = [{"attachment": 0, "detachment": 0.05, "running_spread": 0.05}, *cut(0.05, 0.15, 1)]
    for tranche in run(equal_measures(**model, tranches=tranches), "cdo-risk").tranches:
        assert abs(tranche.mean) < 3.5 * tranche.standard_error.mean


@pytest.mark.parametrize("model", [*MODELS, {"conditional_correlation": 0.5}, {"horizon_years": 1.3}])
def test_the_discounted_mean_of_bonds_is_their_price(model):
    body = equal_measures(**model)
    body["pool"] = [
        body["pool"][0] | {"coupon": 0.05, "coupons_per_year": 2},
        body["pool"][1] | {"maturity_years": 2.5},
    ]
    found = run(body, "bond-risk")
    assert found.mean == pytest.approx(
        found.present_value * math.exp(0.03 * body["horizon_years"]), abs=3.5 * found.standard_error.mean
    )
    assert sum(each["0.99"] for each in found.es_contributions.values()) == pytest.approx(found.es["0.99"])


def one_rating(count, **more):
    body = equal_measures(
        copula=INDEPENDENT, pool=[{"rating": "A", "count": count, "notional": 1, "recovery": 0.0}], **more
    )
    return body | {"simulation": {"paths": 200_000 if count == 1 else 40_000}}


@pytest.mark.parametrize("correlation", [0, 0.4, 1])
def test_the_conditional_copula_gives_the_bivariate_normals_joint_defaults(correlation):
    found = run(
        one_rating(30, conditional_correlation=correlation, horizon_years=4, quality={"default_probability": 0.03}),
        "bond-risk",
    )
    p = 1 - 0.97**4
    both = stats.multivariate_normal([0, 0], [[1, correlation], [correlation, 1]], allow_singular=True).cdf(
        [stats.norm.ppf(p)] * 2
    )
    assert found.mean_default_loss == pytest.approx(30 * p, abs=3.5 * found.standard_error.mean_default_loss)
    assert found.std == pytest.approx(
        math.sqrt(30 * p + 30 * 29 * both - (30 * p) ** 2), abs=3.5 * found.standard_error.std
    )


def test_rate_risk_of_a_riskless_zero_is_lognormal():
    rates = {"flat_rate": 0.03, "mean_reversion": 0.1, "volatility": 0.01, "physical_mean_level": 0.05}
    found = run(one_rating(1, rates=rates, quality={"hazard_rate": 0.0}), "bond-risk")
    loading = (1 - math.exp(-0.3)) / 0.1
    deviation = 0.01 * math.sqrt((1 - math.exp(-0.2)) / 0.2)
    law = stats.lognorm(
        loading * deviation,
        scale=math.exp(-0.09 - loading * 0.02 * (1 - math.exp(-0.1)) - (loading * deviation) ** 2 / 2),
    )
    assert found.mean == pytest.approx(law.mean(), abs=3.5 * found.standard_error.mean)
    assert found.var["0.99"] == pytest.approx(law.mean() - law.ppf(0.01), abs=3.5 * found.standard_error.var["0.99"])


def test_correlated_intensities_give_the_closed_form_variance():
    """With no mean reversion, h is Brownian, so the log survival to maturity seen from the horizon is Gaussian."""
    quality = {"hazard_rate": 0.3, "default_probability": 0.2, "intensity": {"mean_reversion": 0, "volatility": 0.04}}
    found = run(one_rating(60, quality=quality, intensity_correlation=0.6), "bond-risk")
    alive = 0.8
    outlook = math.exp(-0.9)
    variance = 0.04**2 * (1 / 3 + 3 + 9)  # of the integral to 1, plus 3 x h(1)
    own = alive * outlook**2 * math.exp(0.04**2 * 9)
    pair = (alive * outlook) ** 2 * math.exp(0.6 * variance)
    assert found.mean == pytest.approx(math.exp(-0.09) * 60 * alive * outlook, abs=3.5 * found.standard_error.mean)
    expected = math.exp(-0.09) * math.sqrt(60 * own + 60 * 59 * pair - (60 * alive * outlook) ** 2)
    assert found.std == pytest.approx(expected, abs=3.5 * found.standard_error.std)


def test_standard_errors_match_the_scatter_over_seeds():
    runs = []
    for seed in range(300):
        values = -np.random.default_rng(seed).gamma(2, size=5000)
        estimates = estimate_risk(values, default_losses=values, worst=worst_paths(values, [0.95]), levels=[0.95])
        runs.append([[each.std, each.var["0.95"], each.es["0.95"]] for each in estimates])
    runs = np.array(runs)
    assert runs[:, 1].mean(axis=0) == pytest.approx(runs[:, 0].std(axis=0), rel=0.12)


def test_the_papers_findings_and_an_offset_position():
    body = PAPER | {
        "simulation": {"paths": 100_000},
        "positions": [{"tranche": 1, "side": "long"}, {"tranche": 1, "side": "short", "notional": 18.75}],
    }
    found = run(body, "cdo-risk")
    equity, mezzanine, senior = found.tranches[:3]
    assert equity.var["0.95"] > 2 * equity.std
    assert senior.var["0.95"] < senior.std
    assert min(mezzanine.var["0.99"], senior.var["0.99"]) > equity.var["0.99"]
    assert mezzanine.tail_repricing_loss["0.99"] > 0.95 * mezzanine.es["0.99"]
    assert found.portfolio.es["0.99"] == pytest.approx(mezzanine.es["0.99"] / 2)
    assert sum(mezzanine.histogram.probabilities) == pytest.approx(1)
    assert run(body, "cdo-risk").tranches == found.tranches
    assert any("cap" in warning for warning in found.warnings)


def test_a_multiplier_mean_away_from_one_is_a_warning():
    assert "mean is 1.1" in prices(example("cdo") | {"copula": INDEPENDENT | {"multipliers": [1.1]}}).warnings[0]


@pytest.mark.parametrize(
    ("change", "pointer", "cause"),
    [
        ({"copula": TWO_STATES | {"probabilities": [0.8, 0.3]}}, "/copula/probabilities", "sum to 1"),
        ({"tranches": cut(0.06, 0.03), "positions": []}, "/tranches/0", "below detachment"),
        ({"pool": [{"rating": "A3", "notional": 1, "recovery": 0.4}]}, "/pool/0/rating", "A3"),
        ({"rates": {"flat_rate": 0.0315}}, "/ratings/A1/bond_yield", "below the risk-free rate"),
        ({"horizon_years": 6}, "/horizon_years", "past maturity"),
        ({"positions": [{"tranche": 6, "side": "long"}]}, "/positions/0/tranche", "6 tranches"),
    ],
)
def test_bad_input_is_pointed_at(change, pointer, cause):
    with pytest.raises(InputError) as raised:
        run(PAPER | change, "cdo-risk")
    assert raised.value.errors[0].pointer == pointer
    assert cause in raised.value.errors[0].message


def one_zero(quality, recovery):
    pool = [{"credit": quality | {"default_probability": 0.01}, "notional": 1, "recovery": recovery}]
    return run(equal_measures(copula=INDEPENDENT, pool=pool, maturity_years=10, as_of="2026-03-16"), "bond-risk")


@pytest.mark.parametrize("recovery", [0, 0.4])
@pytest.mark.parametrize(
    "quality",
    [
        {"bond_yield": 0.08},
        {"bond_spread": 0.05},
        {"bond_spread": 0.06, "liquidity_spread": 0.01},
        {"bond_spread": {"2Y": 0.02, "3650D": 0.05}},
    ],
)
def test_a_zero_is_repriced_at_its_spread(quality, recovery):
    found = one_zero(quality, recovery)
    assert found.present_value == pytest.approx(math.exp(-0.08 * 10))
    assert found.warnings == []


@pytest.mark.parametrize("quality", [{"bond_yield": 0.15}, {"bond_spread": 0.12}])
def test_a_spread_that_prices_a_zero_below_its_recovery(quality):
    found = one_zero(quality, 0.4)
    assert found.present_value == pytest.approx(0.4 * math.exp(-0.03 * 10))
    assert any("worth their recovery and no less, in /pool/0" in each for each in found.warnings)
