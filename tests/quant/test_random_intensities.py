"""Random intensities: prices and simulations are one model, by plain Monte Carlo, closed forms and identities."""

import math

import numpy as np
import pytest
from scipy import integrate, stats

from app.analytics.kinds import KINDS
from app.quant.credit_portfolio import forward_defaults
from app.schemas.parsing import validate
from tests.support.requests import AS_OF, run

INDEPENDENT = {"type": "implied", "multipliers": [1], "probabilities": [1]}
THREE_STATES = {"type": "implied", "multipliers": [0.4, 1.2, 3.6], "probabilities": [0.55, 0.35, 0.1]}
GAUSSIAN = {"type": "gaussian", "correlation": 0.3}
EDGES = (0, 0.04, 0.1, 0.2, 1)
TRANCHES = [{"attachment": EDGES[k], "detachment": EDGES[k + 1]} for k in range(4)]
STANDARD_ERRORS = 3.5


def quality(hazard, volatility, reversion=0.1):
    return {"hazard_rate": hazard, "intensity": {"mean_reversion": reversion, "volatility": volatility}}


def names(count, credit, **changes):
    return {"credit": credit, "count": count, "notional": 1.0, "recovery": 0.4} | changes


def cdo(*pool, **changes):
    terms = {"rates": {"flat_rate": 0}, "maturity_years": 5, "payments_per_year": 1, "copula": INDEPENDENT}
    return terms | {"pool": list(pool), "tranches": TRANCHES} | changes


def risk(body, horizon, paths, kind="cdo-risk"):
    return run(body | {"horizon_years": horizon, "simulation": {"paths": paths, "seed": 3}}, kind)


def as_bonds(body):
    bonds = {name: value for name, value in body.items() if name not in ("tranches", "payments_per_year")}
    return bonds | {"pool": [entry | {"coupon": 0.04} for entry in body["pool"]]}


def expected_losses(body):
    return np.array([each.expected_loss for each in run(body, "cdo").tranches])


def covariance(first, second, years):
    """Of the integrals of two Ornstein-Uhlenbeck processes on one Brownian motion, by their mean reversions."""
    return integrate.quad(lambda t: np.expm1(-first * t) * np.expm1(-second * t) / (first * second), 0, years)[0]


def generated(seed):
    """Return a CDO with random terms. Seeds take turns over the copulas, the forms of curve and the correlations."""
    generator = np.random.default_rng(seed)
    pool = []
    for number in range(3):
        hazard = generator.uniform(0.02, 0.05)
        credit = quality(hazard, hazard * generator.uniform(0.2, 0.35), generator.choice([0.0, 0.1, 1.0]))
        if number == seed % 4:
            del credit["intensity"]
        if seed % 2:
            credit["cds_spreads"] = {"1Y": 0.6 * credit.pop("hazard_rate"), "5Y": 0.7 * hazard}
        notional = generator.uniform(1, 2) if seed % 5 == 4 else float(generator.integers(1, 3))
        pool.append(names(int(generator.integers(8, 16)), credit, notional=notional))
    copula = (INDEPENDENT, THREE_STATES, GAUSSIAN)[seed % 3]
    if copula is GAUSSIAN:
        pool[0]["loading"] = generator.uniform(-0.8, -0.2)
    return cdo(
        *pool,
        as_of=AS_OF,
        rates={"flat_rate": generator.uniform(-0.01, 0.06)},
        copula=copula,
        intensity_correlation=(0.9, 0.5, 1.0, 0.0)[seed % 4],
        payments_per_year=int(generator.integers(1, 3)),
        tranches=[TRANCHES[0] | {"running_spread": 0.05}, *TRANCHES[1:]],
    )


@pytest.mark.parametrize("copula", [GAUSSIAN, THREE_STATES])
@pytest.mark.parametrize("correlation", [0.0, 0.7])
def test_expected_losses_equal_a_plain_monte_carlo(copula, correlation):
    """The hazard is 3 deviations above 0, so that the floor does not matter, and the top multiplier meets its cap."""
    generator = np.random.default_rng(1)
    paths = 100_000
    deviation = 0.015 * math.sqrt(covariance(0.1, 0.1, 5))
    noise = math.sqrt(correlation) * generator.standard_normal((paths, 1))
    noise = noise + math.sqrt(1 - correlation) * generator.standard_normal((paths, 20))
    chances = np.maximum(1 - np.exp(-0.25 - deviation**2 / 2 - deviation * noise), 0)
    if copula is GAUSSIAN:
        assets = math.sqrt(0.3) * generator.standard_normal((paths, 1))
        draws = stats.norm.cdf(assets + math.sqrt(0.7) * generator.standard_normal((paths, 20)))
    else:
        multipliers = generator.choice(copula["multipliers"], (paths, 1), p=copula["probabilities"])
        draws = generator.random((paths, 20)) / multipliers
    pool_loss = 0.6 * (draws < chances).mean(axis=1, keepdims=True)
    losses = np.clip((pool_loss - EDGES[:-1]) / np.diff(EDGES), 0, 1)

    found = expected_losses(cdo(names(20, quality(0.05, 0.015)), copula=copula, intensity_correlation=correlation))
    assert (abs(found - losses.mean(axis=0)) < STANDARD_ERRORS * losses.std(axis=0) / math.sqrt(paths)).all()


def test_a_large_pool_equals_a_quadrature_of_binomials():
    deviation = 0.012 * math.sqrt(covariance(0.1, 0.1, 5)) * math.sqrt(0.8)
    defaults = np.arange(801)
    payoffs = np.clip((0.6 * defaults[:, None] / 800 - EDGES[:-1]) / np.diff(EDGES), 0, 1)
    factor = np.linspace(-6, 6, 601)
    chances = np.maximum(1 - np.exp(-0.3 - deviation**2 / 2 - deviation * factor), 0)
    expected = 0.02 * stats.norm.pdf(factor) @ stats.binom.pmf(defaults, 800, chances[:, None]) @ payoffs
    found = expected_losses(cdo(names(800, quality(0.06, 0.012)), intensity_correlation=0.8))
    assert found == pytest.approx(expected, abs=1e-5)


def test_names_with_different_mean_reversions_default_together_as_the_closed_form_says():
    """Both survive with probability S x S x exp(covariance), and the first-loss half is lost unless they do."""
    pool = names(1, quality(0.2, 0.04, 0.01), recovery=0), names(1, quality(0.2, 0.1, 0.5), recovery=0)
    body = cdo(*pool, intensity_correlation=0.9, tranches=[{"attachment": 0, "detachment": 0.5}])
    either = 1 - math.exp(-2 + 0.9 * 0.04 * 0.1 * covariance(0.01, 0.5, 5))
    (tranche,) = risk(body, 5, 400_000).tranches
    assert tranche.expected_loss == pytest.approx(either, abs=3e-4)  # independent names would be 1e-2 away
    assert tranche.mean_default_loss == pytest.approx(
        either, abs=STANDARD_ERRORS * tranche.standard_error.mean_default_loss
    )


@pytest.mark.parametrize("copula", [INDEPENDENT, THREE_STATES, GAUSSIAN])
@pytest.mark.parametrize("correlation", [0.0, 0.6])
def test_the_pools_loss_is_the_curves_even_where_intensities_are_often_negative(copula, correlation):
    body = cdo(names(40, quality(0.005, 0.006)), copula=copula, intensity_correlation=correlation)
    assert expected_losses(body) @ np.diff(EDGES) == pytest.approx(0.6 * -math.expm1(-0.025), rel=1e-4)
    assert "turn negative" in run(body, "cdo").warnings[0]


def test_equity_keeps_its_value_over_a_short_horizon_when_intensities_are_correlated():
    body = cdo(names(125, quality(0.02, 0.008)), intensity_correlation=0.8, payments_per_year=2)
    found = risk(body, 0.5, 3000)
    for tranche in found.tranches[:3]:
        assert abs(tranche.mean) < STANDARD_ERRORS * tranche.standard_error.mean
    assert found.tranches[0].standard_error.mean < 0.01 * 0.04 * 125


@pytest.mark.parametrize("seed", range(8))
def test_the_cumulative_value_is_a_martingale(seed):
    body = generated(seed)
    horizon = (1, 1, 2, 4)[seed // 2]
    for tranche in risk(body, horizon, 8000).tranches[:3]:
        assert abs(tranche.mean) < STANDARD_ERRORS * tranche.standard_error.mean
    bonds = risk(as_bonds(body), horizon + 0.3, 8000, "bond-risk")
    forward = bonds.present_value * math.exp(body["rates"]["flat_rate"] * (horizon + 0.3))
    assert bonds.mean == pytest.approx(forward, abs=STANDARD_ERRORS * bonds.standard_error.mean)


@pytest.mark.parametrize(
    "body",
    [
        *(generated(seed) for seed in (1, 2, 4, 11)),
        cdo(names(40, quality(0.02, 0.009)), copula=GAUSSIAN),
        cdo(names(40, quality(0.005, 0.006)), payments_per_year=2, intensity_correlation=0.3),
    ],
)
def test_the_priced_loss_is_the_simulated_loss(body):
    size = sum(entry["count"] * entry["notional"] for entry in body["pool"]) * np.diff(EDGES)
    for tranche, notional in zip(risk(body, 5, 30_000).tranches[:2], size, strict=False):
        error = STANDARD_ERRORS * tranche.standard_error.mean_default_loss
        assert tranche.mean_default_loss == pytest.approx(notional * tranche.expected_loss, abs=error)


def figures(body):
    """Return the tranches' spreads, and money figures of tranches and of bonds."""
    tranches = risk(body, 2, 300).tranches
    bonds = risk(as_bonds(body), 2, 300, "bond-risk")
    money = [(each.mean, each.std, each.es["0.95"], each.mean_default_loss) for each in (*tranches, bonds)]
    return np.array([each.fair_spread for each in tranches]), np.append(money, bonds.present_value)


def with_fixed_intensities(body):
    pool = [entry | {"credit": entry["credit"] | {"intensity": None}} for entry in body["pool"]]
    return body | {"pool": pool, "intensity_correlation": 0}


BOOKS = [generated(1), generated(4), with_fixed_intensities(generated(9))]


@pytest.mark.parametrize("body", BOOKS)
def test_splitting_an_entry_changes_nothing(body):
    first, *others = body["pool"]
    split = body | {"pool": [first | {"count": 3}, first | {"count": first["count"] - 3}, *others]}
    for found, expected in zip(figures(split), figures(body), strict=True):
        assert found == pytest.approx(expected, rel=1e-7, abs=1e-10)


@pytest.mark.parametrize("body", BOOKS)
def test_scaling_the_notionals_scales_the_money(body):
    spreads, money = figures(body)
    for scale in (1.3e-9, 7e10):
        pool = [entry | {"notional": scale * entry["notional"]} for entry in body["pool"]]
        scaled_spreads, scaled_money = figures(body | {"pool": pool})
        assert scaled_spreads == pytest.approx(spreads, rel=1e-7)
        assert scaled_money / scale == pytest.approx(money, rel=1e-7, abs=1e-10)


@pytest.mark.parametrize("seed", [1, 2])
def test_pools_too_large_for_tables_get_the_same_values(seed, monkeypatch):
    _, by_table = figures(generated(seed))
    monkeypatch.setattr(forward_defaults, "_MOST_TABLES", 0)
    assert figures(generated(seed))[1] == pytest.approx(by_table, rel=1e-4, abs=2e-4)


@pytest.mark.parametrize("horizon", [2, 5])
def test_values_are_martingales_even_where_intensities_are_often_negative(horizon):
    """The equity's high spread makes it feel when defaults fall, and not only how many there are."""
    body = cdo(names(25, quality(0.04, 0.04)), intensity_correlation=0.9)
    found = risk(body, horizon, 20_000)
    for tranche in found.tranches[:3]:
        assert abs(tranche.mean) < STANDARD_ERRORS * tranche.standard_error.mean
    bonds = risk(as_bonds(body), horizon, 20_000, "bond-risk")
    assert bonds.mean == pytest.approx(bonds.present_value, abs=STANDARD_ERRORS * bonds.standard_error.mean)
    assert bonds.mean_default_loss == pytest.approx(
        15 * -math.expm1(-0.04 * horizon), abs=STANDARD_ERRORS * bonds.standard_error.mean_default_loss
    )
    assert "turn negative" in found.warnings[0]


def test_a_curve_that_stops_rising_is_warned_of_at_a_volatility_that_is_otherwise_safe():
    steady = quality(0.05, 0.005)
    stopping = {"hazard_rates": {"2Y": 0.05, "5Y": 0.0}, "intensity": steady["intensity"]}
    assert not run(cdo(names(20, steady)), "cdo").warnings
    assert "turn negative" in run(cdo(names(20, stopping), as_of=AS_OF), "cdo").warnings[0]


def test_a_cap_that_binds_only_on_some_paths_is_warned_of():
    assert not run(cdo(names(20, quality(0.06, 0.0)), copula=THREE_STATES), "cdo").warnings
    assert "cap" in run(cdo(names(20, quality(0.06, 0.015)), copula=THREE_STATES), "cdo").warnings[0]


def test_a_name_that_cannot_default_or_loses_nothing_is_riskless_at_any_volatility():
    for entry in (names(10, quality(0.0, 0.1, -0.1)), names(10, quality(0.05, 0.1), recovery=1)):
        found = risk(cdo(entry, intensity_correlation=1, copula=GAUSSIAN), 2, 200).tranches[0]
        assert (found.expected_loss, found.mean, found.std) == pytest.approx((0, 0, 0), abs=1e-8)


def test_the_cost_counts_the_shared_factor():
    def cost(correlation):
        body = cdo(names(125, quality(0.02, 0.008)), intensity_correlation=correlation, horizon_years=1)
        return KINDS["cdo-risk"].check(validate(KINDS["cdo-risk"].request, body))

    assert cost(0.8) > 2 * cost(0)  # each path has at least six loss distributions for one
