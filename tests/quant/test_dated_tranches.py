"""Tranches as they trade, against FinancePy, QuantLib's ISDA engine, and a day-by-day count of every outcome."""

import itertools
import json
from datetime import date, timedelta
from pathlib import Path

import numpy as np
import pytest
import QuantLib as ql

from app.schemas.errors import InputError
from tests.support import quantlib
from tests.support.requests import run
from tests.support.tranches import GAUSSIAN, TWO_STATES, base_curve, dated, name, price, slices

FINANCEPY = json.loads((Path(__file__).parent / "financepy_tranches.json").read_text())
INDEX = [name(0.005, count=60), name(0.02, count=65)]
SKEW = [(0.03, 0.4), (0.06, 0.5), (0.12, 0.62)]


@pytest.mark.parametrize("case", FINANCEPY["cases"], ids=lambda case: case["as_of"])
def test_prices_from_base_correlations_are_financepys(case):
    """FinancePy accrues to today and not to tomorrow, so its annuity is a day's premium higher: 0.0028."""
    hazard_rates = np.geomspace(*case["hazard_rates"], FINANCEPY["names"]).tolist()
    body = dated(
        [name(each, recovery=case["recovery"]) for each in hazard_rates],
        slices(*case["strikes"], coupon=case["coupon"]),
        as_of=case["as_of"],
        maturity=case["maturity"],
        rates={"flat_rate": case["flat_rate"]},
        copula=base_curve(case["curve"]),
        recoveries_amortise=False,
    )
    for ours, theirs in zip(price(body).tranches, case["figures"], strict=True):
        assert ours.protection_leg == pytest.approx(theirs["protection_leg"], rel=1e-4)
        assert ours.fair_spread == pytest.approx(theirs["fair_spread"], rel=1.5e-3)
        assert ours.upfront == pytest.approx(theirs["upfront"], abs=2e-4)


def isda_swap(as_of, hazard_rate, recovery, coupon):
    today = quantlib.day(as_of)
    ql.Settings.instance().evaluationDate = today
    schedule = ql.MakeSchedule(
        today,
        ql.Date(20, 12, 2031),
        ql.Period("3M"),
        calendar=ql.WeekendsOnly(),
        convention=ql.Following,
        terminalDateConvention=ql.Unadjusted,
        rule=ql.DateGeneration.CDS2015,
    )
    terms = (schedule, ql.Following, ql.Actual360(), True, True, today, ql.WeekendsOnly().advance(today, 3, ql.Days))
    swap = ql.CreditDefaultSwap(ql.Protection.Seller, 1, 0.0, coupon, *terms, None, ql.Actual360(True), True, today)
    discount = ql.YieldTermStructureHandle(ql.FlatForward(today, 0.03, ql.Actual365Fixed()))
    survival = ql.FlatHazardRate(today, ql.makeQuoteHandle(hazard_rate), ql.Actual365Fixed())
    swap.setPricingEngine(ql.IsdaCdsEngine(ql.DefaultProbabilityTermStructureHandle(survival), recovery, discount))
    return swap, discount


@pytest.fixture(autouse=True)
def quantlibs_date_is_put_back():
    before = ql.Settings.instance().evaluationDate
    yield
    ql.Settings.instance().evaluationDate = before


@pytest.mark.parametrize("as_of", ["2026-10-14", "2026-12-18", "2026-12-21", "2027-03-19", "2031-08-29"])
@pytest.mark.parametrize("copula", [GAUSSIAN, TWO_STATES, base_curve(SKEW)], ids=lambda each: each["type"])
def test_all_the_tranches_together_are_the_surviving_names_standard_cds(as_of, copula):
    pool = [name(0.01, 3, 0.4, count=20), name(0.06, 2, 0.25, count=10)]
    tranches = slices(0, 0.06, 0.12, 0.8, 1)
    positions = [{"tranche": number, "side": "long"} for number in range(4)]
    defaulted = [{"notional": 3, "recovery": 0.3}]
    found = price(dated(pool, tranches, as_of=as_of, copula=copula, defaulted=defaulted, positions=positions))
    swaps = [isda_swap(as_of, each["credit"]["hazard_rate"], each["recovery"], 0.01)[0] for each in pool]
    notionals = np.array([each.outstanding_notional for each in found.positions])
    assert notionals.sum() == pytest.approx(80)
    upfront = notionals @ [each.upfront for each in found.tranches]
    assert upfront == pytest.approx(60 * swaps[0].fairUpfront() + 20 * swaps[1].fairUpfront(), abs=80 * 5e-6)
    value = [each.couponLegNPV() + each.defaultLegNPV() for each in swaps]
    assert found.value == pytest.approx(60 * value[0] + 20 * value[1], abs=80 * 5e-6)
    assert found.tranches[0].accrued == pytest.approx(abs(swaps[0].accrualRebate().amount()), abs=1e-15)
    assert [each.accrual / 100 for each in found.dates.periods] == pytest.approx(
        [abs(each.amount()) for each in swaps[0].coupons()]
    )


@pytest.mark.parametrize("per_year", [4, 12])
def test_each_tranches_legs_are_those_of_every_outcome_counted_day_by_day(per_year):
    """Six names and a past default, so that losses and recoveries both reach several tranches.

    We settle defaults in mid-period, whose error falls with the square of the period.
    """
    tolerance = 5e-4 * (4 / per_year) ** 2
    notionals = np.array([1, 2, 3, 1, 2, 1.0])
    recoveries = np.array([0.4, 0.7, 0.2, 0.4, 0.5, 0.9])
    hazard_rates = np.array([0.05, 0.1, 0.02, 0.06, 0.07, 0.03])
    strikes = np.array([0, 0.15, 0.3, 0.7, 0.85, 1])
    pool = [name(*terms) for terms in zip(hazard_rates.tolist(), notionals.tolist(), recoveries.tolist(), strict=True)]
    terms = {"copula": TWO_STATES, "defaulted": [{"notional": 2, "recovery": 0.35}], "payments_per_year": per_year}
    found = price(dated(pool, slices(*strikes.tolist()), **terms))

    is_gone = np.array(list(itertools.product([0, 1], repeat=6)))
    loss = 1.3 + is_gone @ (notionals * (1 - recoveries))
    recovered = 0.7 + is_gone @ (notionals * recoveries)
    low, high = 12 * strikes[:-1], 12 * strikes[1:]
    lost = np.clip(loss[:, None], low, high) - low
    left = np.maximum(np.minimum(high, 12 - recovered[:, None]) - np.maximum(low, loss[:, None]), 0)
    today = date(2026, 10, 14)
    days = np.arange((date(2031, 12, 20) - today).days + 1)
    chances = 0
    for multiplier, probability in zip(TWO_STATES["multipliers"], TWO_STATES["probabilities"], strict=True):
        pd = np.minimum(multiplier * -np.expm1(-np.outer(days / 365, hazard_rates)), 1)[:, None]
        chances += probability * np.where(is_gone, pd, 1 - pd).prod(axis=2)
    expected_left = chances @ left
    discount = np.exp(-0.03 * (days[1:] - 0.5) / 365)
    protection = discount @ np.diff(chances @ lost, axis=0)
    annuity = -left[0] * (date(2026, 10, 15) - date(2026, 9, 21)).days / 360 * np.exp(-0.03 * 5 / 365)
    for period in found.dates.periods:
        start, end, paid = ((each - today).days for each in (period.start, period.end, period.payment_date))
        annuity += expected_left[end] * (end + 1 - start) / 360 * np.exp(-0.03 * paid / 365)
        for day in range(max(start, 1), end + 1):
            annuity += (expected_left[day - 1] - expected_left[day]) * (day + 1 - start) / 360 * discount[day - 1]

    assert [each.outstanding for each in found.tranches] == pytest.approx(left[0] / (high - low))
    assert [each.protection_leg for each in found.tranches] == pytest.approx(
        protection / left[0], rel=tolerance, abs=1e-9
    )
    assert [each.annuity for each in found.tranches] == pytest.approx(annuity / left[0], rel=tolerance)


def test_a_positions_clean_value_does_not_jump_on_any_day_and_its_value_only_as_a_coupon_is_paid():
    body = dated([name(0.01, count=10)], slices(0.1, 0.3, coupon=0.05), copula=TWO_STATES)
    days = [date(2026, 12, 1) + timedelta(count) for count in range(370)]
    position = {"positions": [{"tranche": 0, "side": "short", "notional": 1}]}
    found = [price(body | position | {"as_of": str(day)}).positions[0] for day in days]
    assert np.abs(np.diff([each.clean_value for each in found])).max() < 0.05 / 360
    jumps = np.flatnonzero(np.abs(np.diff([each.value for each in found])) > 0.05 / 360) + 1
    assert [str(days[each]) for each in jumps] == ["2026-12-21", "2027-03-22", "2027-06-21", "2027-09-20"]


def test_a_front_stub_accrues_from_its_start_and_a_tenor_is_that_of_the_index_on_the_run():
    found = price(dated(INDEX, slices(0, 0.03), maturity="5Y", start="2026-10-15"))
    first = found.dates.periods[0]
    assert (str(found.dates.maturity), str(first.start), str(first.payment_date)) == (
        "2031-12-20",
        "2026-10-15",
        "2026-12-21",
    )
    assert (first.accrual, found.tranches[0].accrued) == (67 / 360, 0)
    assert found.tranches[0].upfront == pytest.approx(
        price(dated(INDEX, slices(0, 0.03))).tranches[0].upfront, abs=1e-5
    )


def test_years_that_are_no_whole_number_of_periods_have_a_short_first_one():
    body = dated([name(0.03, recovery=0)], slices(0, 1), maturity=None, maturity_years=1.1)
    times = np.array([0, 0.1, 0.35, 0.6, 0.85, 1.1])
    defaults = -np.diff(np.exp(-0.03 * times)) * np.exp(-0.03 * (times[1:] + times[:-1]) / 2)
    (found,) = price(body).tranches
    assert found.protection_leg == pytest.approx(defaults.sum())
    assert found.annuity == pytest.approx(np.diff(times) @ (np.exp(-0.06 * times[1:]) + defaults / 2))


@pytest.mark.parametrize("recovery", [None, 0.3])
def test_names_are_adjusted_to_the_upfront_of_the_indexs_quoted_spread(recovery):
    conventional = recovery or 0.4
    at_par, discount = isda_swap("2026-10-14", 0.01, conventional, 0.009)
    flat = at_par.impliedHazardRate(0, discount, ql.Actual365Fixed(), conventional, 1e-14, ql.CreditDefaultSwap.ISDA)
    upfront = isda_swap("2026-10-14", flat, conventional, 0.05)[0].fairUpfront()
    found = price(
        dated(INDEX, slices(0, 1, coupon=0.05), index={"spread": 0.009, "coupon": 0.05, "recovery": recovery})
    )
    assert found.tranches[0].upfront == pytest.approx(upfront, abs=2e-6)
    for index in ({"upfront": found.tranches[0].upfront, "coupon": 0.05}, {"spread": found.index_spread}):
        assert price(dated(INDEX, slices(0, 1), index=index)).index_adjustment == pytest.approx(found.index_adjustment)
    scaled = [name(found.index_adjustment * each["credit"]["hazard_rate"], count=each["count"]) for each in INDEX]
    assert price(dated(scaled, slices(0, 1))).index_spread == pytest.approx(found.index_spread, rel=1e-12)


def test_a_copula_whose_cap_takes_the_pool_off_its_index_says_by_how_much():
    found = price(dated([*INDEX, name(0.5)], slices(0, 1), copula=TWO_STATES, index={"spread": 0.009}))
    assert found.warnings[-1].endswith(f"miss it by {1e4 * found.index_spread - 90:+.2f} bp")


def test_like_names_with_standard_quotes_give_their_own_upfront():
    credit = {"cds_upfronts": {"3Y": 0.004, "5Y": 0.021}, "cds_coupon": 0.01}
    (found,) = price(dated([name(0, count=5) | {"credit": credit}], slices(0, 1))).tranches
    assert found.upfront == pytest.approx(0.021, abs=1e-5)


def test_the_base_correlations_of_prices_are_the_curve_that_gave_them():
    body = dated(INDEX, slices(0, 0.03, 0.06, 0.12, 1), defaulted=[{"notional": 1, "recovery": 0.1}])
    found = price(body | {"copula": base_curve(SKEW[::-1])})
    quotes = {"tranches": [{"upfront": each.upfront} for each in found.tranches]}
    implied = price(body | {"copula": None, "quotes": quotes}).base_correlation
    assert implied == [*(pytest.approx(correlation, abs=1e-6) for _, correlation in SKEW), None]
    assert found.warnings == []


def test_a_bespoke_strike_is_interpolated_and_one_beyond_the_curve_is_a_warning():
    found = price(dated(INDEX, slices(0.045, 0.2), copula=base_curve(SKEW)))
    assert [each.correlation for each in found.strike_correlations] == pytest.approx([0.45, 0.62])
    assert found.warnings == ["the base correlation curve does not reach 0.2, and is extended flat"]
    low, high = (
        price(dated(INDEX, slices(0, strike), copula=GAUSSIAN | {"correlation": correlation})).tranches[0]
        for strike, correlation in ((0.045, 0.45), (0.2, 0.62))
    )
    expected = (0.2 * high.protection_leg - 0.045 * low.protection_leg) / 0.155
    assert found.tranches[0].protection_leg == pytest.approx(expected)


@pytest.mark.parametrize(
    ("curve", "warned"),
    [
        ([(0.03, 0.1), (0.06, 0.9), (0.09, 0.9)], "tranche 1 has a negative expected loss, -0."),
        ([(0.03, 0.3), (0.06, 0.55), (0.09, 0.55)], "tranche 1 has a negative expected loss"),
        ([(0.03, 0.3), (0.06, 0.4), (0.09, 0.2)], "tranche 2 is expected to lose a larger share than tranche 1"),
    ],
)
def test_a_curve_that_implies_an_impossible_loss_is_a_warning(curve, warned):
    assert warned in price(dated(INDEX, slices(0, 0.03, 0.06, 0.09), copula=base_curve(curve))).warnings[0]


@pytest.mark.parametrize("horizon", [{"horizon": "1Y"}, {"horizon_years": 0.05}, {"horizon": "2031-12-20"}])
@pytest.mark.parametrize("intensity", [None, {"mean_reversion": 0.1, "volatility": 0.004}])
def test_the_risk_job_takes_the_same_contract_and_a_fair_one_is_worth_nothing_on_average(horizon, intensity):
    pool = [name(0.08, 1, 0.6, count=6), name(0.04, 2, 0.5, count=4)]
    pool[0]["credit"]["intensity"] = intensity
    body = dated(
        pool,
        slices(0, 0.15, 0.7, 0.9, 1, coupon=0.05),
        copula=TWO_STATES,
        defaulted=[{"notional": 1, "recovery": 0.5}],
        index={"spread": 0.025},
    )
    positions = [{"tranche": 3, "side": "short", "notional": 3}]
    found = run(body | horizon | {"simulation": {"paths": 30_000}, "positions": positions}, "cdo-risk")
    for simulated, priced in zip(found.tranches, price(body).tranches, strict=True):
        assert simulated.upfront == pytest.approx(priced.upfront, abs=1e-12)
        assert abs(simulated.mean) < 3.5 * simulated.standard_error.mean + 1e-12
    assert any("no VaR for so short" in each for each in found.warnings) == ("horizon_years" in horizon)
    assert found.portfolio.std == pytest.approx(2 * found.tranches[3].std)
    assert found.tranches[3].mean_default_loss == 0 < found.tranches[3].std


def test_an_implied_copula_is_fitted_to_dated_quotes():
    body = dated(INDEX, slices(0, 0.03, 0.06, 0.12, 1), defaulted=[{"notional": 1, "recovery": 0.1}])
    quotes = {"tranches": [{"upfront": each.upfront} for each in price(body | {"copula": TWO_STATES}).tranches]}
    del body["copula"]
    fit = run(body | {"quotes": quotes, "multipliers": [0, 0.5, 1, 2, 3, 5]}, "copula-calibration")
    assert (fit.exact, fit.dates.accrued_days) == (True, 24)


@pytest.mark.parametrize(
    ("change", "pointer", "cause"),
    [
        ({"as_of": None}, "/as_of", "required with maturity"),
        ({"maturity": "2026-10-14"}, "/maturity", "after as_of"),
        ({"maturity_years": 5}, "", "exactly one of maturity, maturity_years"),
        ({"start": "2026-11-02"}, "/start", "starts forward"),
        ({"payments_per_year": 5}, "/payments_per_year", "for a dated contract"),
        ({"defaulted": [{"notional": 9, "recovery": 0.4}]}, "/tranches/0", "written down in full"),
        ({"defaulted": [{"name": "A", "notional": 1, "recovery": 0.4}]}, "/defaulted/0/name", "in pool too"),
        ({"index": {"upfront": 0.9, "coupon": 0.01}}, "/index/upfront", "no multiple"),
        ({"index": {"spread": 58}}, "/index/spread", "it is a decimal"),
        ({"copula": base_curve([(0.03, 0.2), (0.03, 0.3)])}, "/copula/curve", "twice"),
        (
            {"tranches": slices(0, 0.03, coupon=None), "positions": [{"tranche": 0, "side": "long"}]},
            "/tranches/0/running_spread",
            "coupon",
        ),
    ],
)
def test_a_bad_contract_is_pointed_at(change, pointer, cause):
    with pytest.raises(InputError) as raised:
        price(dated([*INDEX, name(0.01, name="A")], slices(0, 0.03)) | change)
    assert (raised.value.errors[0].pointer, cause in raised.value.errors[0].message) == (pointer, True)


def test_base_correlations_are_not_simulated():
    with pytest.raises(InputError, match="no joint law"):
        run(dated(INDEX, slices(0, 0.03), copula=base_curve(SKEW), horizon="1Y"), "cdo-risk")
