"""Ishibashi (2015)."""

import math

import numpy as np
import pytest
from scipy.integrate import dblquad, quad
from scipy.stats import kendalltau, norm

from app.analytics import loss_rate_study
from app.analytics.context import Context
from app.analytics.european import price_european
from app.quant.european.copula import BivariateCopulaSampler
from app.schemas.european import EuropeanRequest
from app.schemas.loss_rate_study import LossRateStudyRequest

THEM = {"bond_yield": 0.05, "derivative_loss_rate": 0.6, "bond_loss_rate": 0.5}
US = {"bond_yield": 0.03, "derivative_loss_rate": 0.5, "bond_loss_rate": 0.5}
PAYOFF = {"type": "call", "spot": 100, "strike": 90, "volatility": 0.4}


def price(**fields):
    return price_european(
        EuropeanRequest.model_validate({"maturity_years": 1, "rate": 0.02, "counterparty": THEM} | fields)
    )


def study(experiment, **fields):
    body = {
        "default_free_value": 17.79,
        "maturity_years": 1,
        "elapsed_years": 0.25,
        "rate": 0.02,
        "experiment": experiment,
    }
    return loss_rate_study.run(LossRateStudyRequest.model_validate(body | fields), Context()).rows


def test_table_1():
    table = [0.629, 0.567, 0.505, 0.443, 0.380, 0.317, 0.254, 0.191, 0.128, 0.064, 0]
    assert [round(price(default_free_value=17.79, elapsed_years=t / 10).cva, 3) for t in range(11)] == table


def test_propositions_1_2_and_4():
    bought, sold = (
        price(payoff=PAYOFF | {"position": side}, bank=US, collateral_spread=0.01) for side in ("long", "short")
    )
    value = bought.default_free_value
    assert value == pytest.approx(21.525, abs=5e-4)
    assert (bought.cva, bought.dva) == pytest.approx((value * (1 - math.exp(-0.036)), 0))
    assert (sold.cva, sold.dva) == pytest.approx((0, value * (1 - math.exp(-0.01))))
    assert (bought.cra, sold.cra) == pytest.approx((value * (1 - math.exp(-0.01)), -value * (1 - math.exp(-0.01))))
    assert sold.value == pytest.approx(-value + sold.dva - sold.cra)


def test_proposition_3_for_a_forward_between_equal_names():
    result = price(payoff=PAYOFF | {"type": "forward"}, bank=THEM)
    assert result.value == pytest.approx((100 - 90 * math.exp(-0.02)) * math.exp(-0.036), rel=1e-13)
    assert min(result.cva, result.dva) > 0.1


@pytest.mark.parametrize(
    ("payoff", "bank"),
    [({"type": "call"}, US), ({"type": "put", "position": "short"}, US), ({"type": "forward"}, THEM)],
)
def test_the_equation_converges_at_second_order(payoff, bank):
    exact = price(payoff=PAYOFF | payoff, bank=bank).value
    errors = [
        abs(price(payoff=PAYOFF | payoff, bank=bank, method="pde", grid_steps=n).value - exact)
        for n in (100, 200, 400, 800)
    ]
    assert np.log2(np.divide(errors[:-1], errors[1:])) == pytest.approx([2, 2, 2], abs=0.25)


def test_a_forward_between_unequal_names_equals_a_binomial_tree():
    steps = 4000
    up = math.exp(0.4 * math.sqrt(1 / 4000))
    chance = (math.exp(0.02 / steps) - 1 / up) / (up - 1 / up)
    values = 100 * up ** np.arange(-steps, steps + 1, 2.0) - 90
    for _ in range(steps):
        values = chance * values[1:] + (1 - chance) * values[:-1]
        values *= np.exp(-np.where(values > 0, 0.056, 0.03) / steps)
    result = price(payoff=PAYOFF | {"type": "forward"}, bank=US)
    assert result.value == pytest.approx(values[0], abs=1e-4)
    assert result.discretisation_error < 1e-4


@pytest.mark.parametrize("fields", [{"elapsed_years": 1}, {"payoff": PAYOFF | {"type": "forward", "volatility": 0}}])
def test_limits(fields):
    result = price(**{"payoff": PAYOFF | {"type": "forward"}} | fields)
    years = 1 - fields.get("elapsed_years", 0)
    assert result.value == pytest.approx((100 - 90 * math.exp(-0.02 * years)) * math.exp(-0.036 * years), rel=1e-7)


def test_random_loss_rates_against_integration():
    rows = study({"type": "loss_rates", "bond_yield": 0.05}, correlations=[0, 0.3, 0.5, 0.9, 1], draws=400_000)
    mean = dblquad(lambda gamma, eta: 17.79 * -math.expm1(-0.0225 * gamma / eta), 0, 1, 0, 1)[0]
    assert rows[0].unilateral.mean == pytest.approx(mean, abs=4 * rows[0].unilateral.standard_error)
    assert (round(rows[-1].unilateral.mean, 3), round(rows[-1].unilateral.var, 3)) == (0.396, 0.396)
    for name in ("mean", "variance", "var"):
        assert np.all(np.diff([getattr(row.unilateral, name) for row in rows]) < 0)
    assert sum(rows[0].unilateral.histogram.probabilities) == pytest.approx(1)


def test_random_hazard_rates_against_integration():
    lognormal = {"type": "lognormal", "median": 0.05, "log_deviation": 0.5}
    experiment = {"type": "hazard_rates", "counterparty_loss_rate": 0.2, "bank_loss_rate": 0.1}
    laws = {"counterparty_hazard_rate": lognormal, "bank_hazard_rate": {"type": "beta", "alpha": 1, "beta": 20}}
    low, high = study(experiment | laws, correlations=[0, 0.9], copula="t")
    theirs = quad(lambda z: math.exp(-0.15 * 0.05 * math.exp(0.5 * z)) * norm.pdf(z), -9, 9)[0]
    ours = quad(lambda h: math.exp(-0.075 * h) * 20 * (1 - h) ** 19, 0, 1)[0]
    assert high.bilateral.mean == pytest.approx(17.79 * (ours - theirs), abs=4 * high.bilateral.standard_error)
    assert low.unilateral.var == pytest.approx(-17.79 * math.expm1(-0.0075 * math.exp(0.5 * norm.ppf(0.95))), rel=0.01)
    assert high.bilateral.variance < low.bilateral.variance
    assert high.var_ratio > low.var_ratio > 1


@pytest.mark.parametrize("degrees", [None, 3])
def test_both_copulas_have_the_rank_correlation_of_theory(degrees):
    sampler = BivariateCopulaSampler(20_000, 1, degrees)
    assert kendalltau(sampler.first(), sampler.second(0.6)).statistic == pytest.approx(
        2 / math.pi * math.asin(0.6), abs=0.015
    )
