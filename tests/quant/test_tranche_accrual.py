"""Tranche and index premiums accrue as the CDS quotes that they are compared with."""

import math

import pytest

from tests.support.requests import AS_OF, run

QUOTES = {"1Y": 0.004, "3Y": 0.007, "5Y": 0.01, "10Y": 0.013}
BY_HAZARD = {"hazard_rate": 0.02}
BY_CDS = {"cds_spreads": QUOTES}


def cdo(*qualities, **changes):
    return {
        "as_of": AS_OF,
        "rates": {"flat_rate": 0.03},
        "pool": [{"credit": quality, "count": 20, "notional": 1e6, "recovery": 0.4} for quality in qualities],
        "copula": {"type": "implied", "multipliers": [0.5, 3.0], "probabilities": [0.8, 0.2]},
        "maturity_years": 5,
        "tranches": [
            {"attachment": 0, "detachment": 0.1, "running_spread": 0.05},
            {"attachment": 0.1, "detachment": 0.2},
        ],
    } | changes


@pytest.mark.parametrize("years", [1, 3, 5, 10])
@pytest.mark.parametrize("rate", [-0.01, 0.06])
@pytest.mark.parametrize("liquidity", [0.0, 0.002])
def test_like_names_have_their_cds_spread_as_the_index_spread(years, rate, liquidity):
    body = cdo(BY_CDS | {"liquidity_spread": liquidity}, maturity_years=years, rates={"flat_rate": rate})
    found = run(body, "cdo")
    assert found.index_spread == pytest.approx(QUOTES[f"{years}Y"] - liquidity, rel=5e-4)
    assert (found.day_count, found.warnings) == ("ACT/360", [])


@pytest.mark.parametrize("per_year", [1, 2, 12])
def test_without_interest_the_payment_frequency_does_not_move_the_index_spread(per_year):
    body = cdo(BY_CDS, payments_per_year=per_year, rates={"flat_rate": 0})
    assert run(body, "cdo").index_spread == pytest.approx(0.01, rel=5e-4)


@pytest.mark.parametrize(("day_count", "accrual"), [(None, 1 / 4), ("ACT/365F", 1 / 4), ("ACT/360", 365 / 4 / 360)])
def test_a_riskless_annuity_is_the_sum_of_its_discounted_accruals(day_count, accrual):
    found = run(cdo({"hazard_rate": 0.0}, day_count=day_count), "cdo")
    expected = accrual * sum(math.exp(-0.03 * quarter / 4) for quarter in range(1, 21))
    assert found.tranches[0].annuity == pytest.approx(expected, rel=1e-12)


def test_a_pool_quoted_in_two_ways_is_warned_of_until_it_names_its_day_count():
    found = run(cdo(BY_CDS, BY_HAZARD), "cdo")
    named = run(cdo(BY_CDS, BY_HAZARD, day_count="ACT/360"), "cdo")
    assert found.tranches == named.tranches
    assert "day_count" in found.warnings[0]
    assert not named.warnings


def test_simulated_premiums_accrue_as_the_priced_ones():
    """The equity's premium is worth a fifth of its notional, so 1.4% of it is many standard errors."""
    body = cdo(BY_CDS, horizon_years=0.25, copula={"type": "implied", "multipliers": [1], "probabilities": [1]})
    equity = run(body, "cdo-risk").tranches[0]
    premium = 0.05 * equity.annuity * 2e6
    assert abs(equity.mean) < 3.5 * equity.standard_error.mean < 0.005 * premium


def test_calibration_meets_an_index_quote_equal_to_the_names():
    equity, mezzanine = run(cdo(BY_CDS), "cdo").tranches
    quotes = {"index_spread": 0.01, "tranches": [{"upfront": equity.upfront}, {"fair_spread": mezzanine.fair_spread}]}
    body = cdo(BY_CDS, quotes=quotes)
    del body["copula"]
    fit = run(body | {"multipliers": [0.5, 1, 2, 3]}, "copula-calibration")
    assert fit.exact
    assert abs(fit.index_residual_bp) < 0.05
    assert not fit.warnings
