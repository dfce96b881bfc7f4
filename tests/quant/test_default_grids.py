"""Default dates for books with too many payments to bracket, against daily dates."""

import random
from datetime import date, timedelta
from functools import cache

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from app.engine.resolve import resolve
from app.quant.simulation.grid import margin_lattice
from app.quant.simulation.outline import Outline
from app.quant.simulation.outline_exposure import OutlineExposure
from app.quant.simulation.peak_dates import balanced, with_records
from app.quant.simulation.quote_grid import quote_dates
from app.quant.xva.profiles import effective_epe
from app.schemas.xva import XvaRequest
from tests.support.requests import AS_OF, PRODUCTS, ZERO_THRESHOLDS, money, request, run, swap

INDICES = ("EUR-EURIBOR-6M", "EUR-EURIBOR-3M", "EUR-ESTR", "USD-SOFR")


def day(days):
    return str(date.fromisoformat(AS_OF) + timedelta(days=int(days)))


def swaps(count, seed, years=(2, 3)):
    rng = random.Random(seed)
    return [
        swap(
            f"{seed}-{number}",
            rng.choice(INDICES),
            start=day(rng.randint(2, 360)),
            maturity=f"{rng.randint(*years)}Y",
            notional=rng.choice((2e6, 1e7, 5e7)),
            direction=rng.choice(("pay_fixed", "receive_fixed")),
        )
        for number in range(count)
    ]


def fx_forward(days):
    return {
        "id": "F",
        "type": "fx_forward",
        "maturity": day(days),
        "buy": money("USD", 2.2e7),
        "sell": money("EUR", 2e7),
    }


def resolved(trades, csa=None):
    return resolve(XvaRequest.model_validate(request(*trades, csa=csa, grid=None)))


def outline(trades):
    portfolio, plan, _ = resolved(trades)
    return Outline.of(portfolio, plan.market, plan.calibrated.dynamics)


@cache
def plan_under(has_csa):
    return resolved([swap(), fx_forward(30)], ZERO_THRESHOLDS if has_csa else None).plan


def dates_of_quote(booked, new, has_csa, needs_eepe=False):
    plan = plan_under(has_csa)
    context = {"csa": plan.terms.csa, "market": plan.market, "dynamics": plan.calibrated.dynamics}
    return quote_dates(booked=booked, new=new, needs_eepe=needs_eepe, **context)


def errors_against_daily(dates, daily):
    """The figures on some dates of a daily run, over those on all. The paths are the same, so this is grid error."""
    profile = daily.profile
    days = np.arange(len(profile.pfe))
    dates = dates[dates < len(days)]
    pfe = np.array(profile.pfe)
    expected = np.array(profile.expected_exposure)
    discounted = np.array(profile.discounted_epe)
    return {
        "peak": pfe[dates].max() / daily.peak_pfe - 1,
        "eepe": effective_epe(dates, expected[dates], len(days)) / daily.eepe - 1,
        "epe": np.trapezoid(discounted[dates], dates) / np.trapezoid(discounted) - 1,
    }


@pytest.mark.parametrize(
    ("seed", "terms"),
    [(1, {}), (2, {"threshold_counterparty": 5e5}), (3, {"call_frequency": "1W"})],
)
def test_under_a_csa_the_default_dates_see_the_maxima_of_daily_ones(seed, terms):
    trades = [*swaps(40, seed), fx_forward(200)]
    csa = ZERO_THRESHOLDS | terms
    daily = run(request(*trades, csa=csa, grid="1D", paths=4096))
    portfolio, plan, _ = resolved(trades, csa)
    lattice = margin_lattice(portfolio.last_day, [plan.terms.csa], plan.market)
    assert len(plan.timeline.dates) < len(lattice) + 60
    of_job = errors_against_daily(plan.timeline.dates, daily)
    assert abs(of_job["epe"]) < 0.005

    context = {"csa": plan.terms.csa, "market": plan.market, "dynamics": plan.calibrated.dynamics}
    dates = quote_dates(booked=outline(trades[:-1]), new=outline(trades[-1:]), needs_eepe=True, **context)
    for errors in (of_job, errors_against_daily(dates, daily)):
        assert abs(errors["peak"]) < 0.02
        assert abs(errors["eepe"]) < 0.02


def test_the_outline_of_exposure_follows_the_simulated_one():
    trades = [*swaps(6, seed=4), fx_forward(400)]
    days = np.arange(0, 900, 9)
    profile = run(request(*trades, csa=ZERO_THRESHOLDS, grid=[day(each) for each in days[1:]], paths=16384)).profile
    plan = plan_under(has_csa=True)
    context = {"csa": plan.terms.csa, "market": plan.market, "dynamics": plan.calibrated.dynamics}
    exposure = OutlineExposure([outline(trades)], days, **context)
    assert exposure.quantile(0.95).clip(0) == pytest.approx(profile.pfe, abs=0.05 * max(profile.pfe))
    assert exposure.expected() == pytest.approx(profile.expected_exposure, abs=0.05 * max(profile.expected_exposure))


@pytest.mark.parametrize("name", PRODUCTS)
def test_any_product_in_a_large_book_gets_dates(name):
    dates = resolved([*swaps(30, seed=5), PRODUCTS[name]], ZERO_THRESHOLDS).plan.timeline.dates
    assert dates[0] == 0
    assert np.diff(dates).min() >= 1
    assert np.diff(dates).max() <= 14


@pytest.mark.parametrize("has_csa", [False, True])
def test_a_small_book_is_quoted_on_the_dates_of_a_job(has_csa):
    booked = swaps(3, seed=6)
    job = resolved([*booked, fx_forward(100)], ZERO_THRESHOLDS if has_csa else None)
    assert (
        dates_of_quote(outline(booked), outline([fx_forward(100)]), has_csa).tolist()
        == job.plan.timeline.dates.tolist()
    )


@pytest.mark.parametrize("has_csa", [False, True])
def test_a_swap_seldom_changes_a_large_books_dates(has_csa):
    booked = outline(swaps(600, seed=7, years=(2, 29)))
    usual = outline([swap()])
    dates = dates_of_quote(booked, usual, has_csa)
    deals = [outline([deal]) for deal in swaps(20, seed=8, years=(2, 29))]
    assert sum(np.array_equal(dates_of_quote(booked, deal, has_csa), dates) for deal in deals) >= 18
    assert sum(np.array_equal(dates_of_quote(booked + deal, usual, has_csa), dates) for deal in deals) >= 18


@pytest.mark.parametrize("days", [20, 47, 95, 260, 700, 1300])
def test_a_quotes_dates_resolve_an_fx_forward(days):
    dates = dates_of_quote(outline(swaps(60, seed=9)), outline([fx_forward(days)]), has_csa=False)
    daily = run(request(fx_forward(days), grid=[day(each) for each in range(1, days + 40)]))
    assert abs(errors_against_daily(dates, daily)["epe"]) < 0.01


@settings(max_examples=8, deadline=None, derandomize=True)
@given(seed=st.integers(0, 1000), split=st.integers(1, 49), has_csa=st.booleans())
def test_dates_do_not_depend_on_how_a_book_was_added_up(seed, split, has_csa):
    trades = swaps(50, seed)
    new = outline([swap()])
    at_once = dates_of_quote(outline(trades), new, has_csa, needs_eepe=True)
    in_parts = dates_of_quote(outline(trades[split:]) + outline(trades[:split]), new, has_csa, needs_eepe=True)
    assert in_parts.tolist() == at_once.tolist()


def test_a_record_between_two_dates_is_bracketed():
    expected = np.ones(400)
    expected[100:103] = 3.0
    lattice = np.arange(0, 400, 14)
    assert set(with_records(lattice, expected, 0.001)) - set(lattice) - {365} == {99, 100}


def test_a_date_in_a_short_spike_does_not_stand_for_its_whole_step():
    profile = np.ones(701)
    profile[[300, 301]] = 20.0
    dates = balanced(np.union1d(np.arange(0, 701, 14), 300), profile[None], 0.002)
    assert np.trapezoid(profile[dates], dates) == pytest.approx(np.trapezoid(profile), rel=0.003)
