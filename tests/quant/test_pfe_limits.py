"""PFE against limits by tenor."""

import math
from datetime import date

import pytest
from scipy.stats import norm

from app.schemas.errors import InputError
from tests.support.requests import AS_OF, PRODUCTS, ZERO_THRESHOLDS, market, request, run, swap

SHARES = PRODUCTS["equity forward"] | {"underlying": "SX5E", "strike": 0, "quantity": 1000, "maturity": "2029-03-16"}


def with_limits(limits, *trades, **changes):
    body = request(*trades, grid=None, **changes)
    body["netting_set"]["pfe_limits"] = limits
    return body


def lognormal_pfe(day):
    years = (day - date.fromisoformat(AS_OF)).days / 365
    return 5e6 * math.exp((0.02 - 0.2**2 / 2) * years + 0.2 * math.sqrt(years) * norm.ppf(0.95))


def on_flat_market(body):
    body["market"] = market(
        curves={"EUR-ESTR": {"flat_rate": 0.02}}, equities={"SX5E": {"currency": "EUR", "spot": 5000}}
    )
    body["model"] = {
        "rates": {"EUR": {"mean_reversion": 0.03, "volatility": 0}},
        "equities": {"SX5E": {"volatility": 0.2}},
    }
    return body


def test_a_rising_profile_peaks_on_each_buckets_last_day_at_the_lognormal_quantile():
    result = run(on_flat_market(with_limits({"2Y": 7.5e6, "5M": 6.5e6, "10Y": 9e6}, SHARES, paths=16384)))
    assert [(each.tenor, each.breached) for each in result.pfe_limits] == [("5M", False), ("2Y", True), ("10Y", False)]
    for each in result.pfe_limits[:2]:
        assert each.peak_date == each.until
        assert each.peak_pfe == pytest.approx(lognormal_pfe(each.until), rel=3e-3)
    assert (result.pfe_limit, result.pfe_limit_breached) == (None, True)


def test_a_quote_shows_the_bucket_that_the_deal_breaches():
    body = on_flat_market(with_limits({"2Y": 7.5e6, "10Y": 9e6}, paths=16384, new_trades=[SHARES]))
    peak = run(body, "quote").peak_pfe
    assert ([each.breached for each in peak.by_tenor], peak.breached) == ([True, False], True)
    assert peak.by_tenor[0].peak_pfe == pytest.approx(lognormal_pfe(date(2028, 3, 16)), rel=3e-3)
    assert [each.peak_pfe for each in peak.by_tenor_before] == [0, 0]


def test_under_a_csa_the_default_dates_find_each_buckets_spike_as_daily_ones_do():
    trades = [
        swap(
            f"S{number}",
            start=f"2026-{4 + number % 8:02}-{1 + number:02}",
            maturity=f"{2 + number % 5}Y",
            notional=(7 - number % 5) * 1e6,
        )
        for number in range(24)
    ]
    limits = {"18M": 1e9, "3Y": 1e9, "4Y": 1e9, "5Y": 1e9, "7Y": 1e9}
    body = with_limits(limits, *trades, csa=ZERO_THRESHOLDS, paths=8192)
    daily = [each.peak_pfe for each in run(body | {"simulation": {"paths": 8192, "grid": "1D"}}).pfe_limits]
    assert [each.peak_pfe for each in run(body).pfe_limits] == pytest.approx(daily, rel=0.04)

    body["netting_set"]["trades"] = trades[1:]
    quoted = run(body | {"new_trades": trades[:1]}, "quote").peak_pfe.by_tenor
    assert [each.peak_pfe for each in quoted] == pytest.approx(daily, rel=0.04)


@pytest.mark.parametrize("limits", [{}, {"0D": 1}, {"12M": 1, "1Y": 2}, {"2027-01-04": 1}, {"1Y": -1}])
def test_limits_that_mean_nothing_or_two_things_are_refused(limits):
    with pytest.raises(InputError, match="/netting_set/pfe_limits"):
        run(with_limits(limits, swap()))
