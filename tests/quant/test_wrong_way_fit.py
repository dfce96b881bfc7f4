"""Hull and White's hazard rate when the values spread widely."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import brentq

from app.quant.xva.wrong_way import path_survival
from tests.support.requests import PRODUCTS, market, money, request, run


@given(st.floats(-6, 4), st.sampled_from([-1, 1]), st.sampled_from([0.0, 1e-6, 0.02, 3.0, 50.0]))
@settings(max_examples=60)
def test_mean_survival_is_the_markets_and_hazards_keep_their_ratios(log_sensitivity, sign, hazard_rate):
    values = np.exp(2 * np.random.default_rng(1).standard_normal((6, 500)).cumsum(axis=0))
    sensitivity = sign * 10**log_sensitivity
    log_survival = -hazard_rate * 0.25 * np.arange(6)
    found = path_survival(values.copy(), log_survival, sensitivity)
    assert np.log(np.exp(found).mean(axis=1)) == pytest.approx(log_survival, rel=1e-5, abs=1e-12)

    hazards = -found[1]
    counted = (hazards > 1e-290) & (hazards < 1e5)
    levels = np.log(hazards[counted]) - sensitivity * (values[0] + values[1])[counted] / 2
    assert np.ptp(levels) < 1e-5 if hazard_rate else not counted.any()


def plain_cva(sensitivity, years, paths=100_000):
    """A forward on a lognormal rate, with each period's a found by a plain root search."""
    steps = np.sqrt(np.diff(years))[:, None] * np.random.default_rng(2).standard_normal((len(years) - 1, paths))
    brownian = np.vstack([np.zeros(paths), steps.cumsum(axis=0)])
    values = 1e8 * np.expm1(0.2 * brownian - 0.02 * years[:, None])
    values[-1] = 0.0
    alive = np.ones(paths)
    cva = 0.0
    for date in range(1, len(years)):
        exponent = sensitivity * (values[date - 1] + values[date]) / 2

        def survivors(level, alive=alive, exponent=exponent):
            return alive * np.exp(-np.exp(np.minimum(level + exponent, 50)))

        market_survival = np.exp(-0.02 * years[date])
        level = brentq(lambda level, wanted=market_survival: survivors(level).mean() - wanted, -300, 50, xtol=1e-8)
        exposure = np.maximum(values[date - 1 : date + 1], 0).mean(axis=0)
        cva += 0.6 * np.mean((alive - survivors(level)) * exposure)
        alive = survivors(level)
    return cva


def test_cva_rises_with_the_sensitivity_as_a_plain_simulation_says():
    forward = PRODUCTS["fx forward"] | {"maturity": "2036-03-14", "buy": money("USD", 1.1e8), "sell": money("EUR", 1e8)}
    still = {"mean_reversion": 0.03, "volatility": 0}
    model = {"rates": {"EUR": still, "USD": still}, "fx": {"USD": {"volatility": 0.2}}}
    flat = market(curves={"EUR-ESTR": {"flat_rate": 0}, "USD-SOFR": {"flat_rate": 0}})
    found = []
    for sensitivity in (5e-8, 2e-7):
        body = request(forward, market=flat, model=model, bank={}, grid="1Y", paths=32768)
        body["netting_set"]["wrong_way"] = {"hazard_sensitivity": sensitivity}
        result = run(body)
        years = np.array([(day - result.profile.dates[0]).days for day in result.profile.dates]) / 365
        found.append(result.xva.cva.value)
        assert found[-1] == pytest.approx(plain_cva(sensitivity, years), rel=0.015)
    assert found[1] > found[0]
