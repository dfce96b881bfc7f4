"""What a swaption's holder gets on each exercise date."""

import numpy as np
import pytest

from app.quant.valuation.portfolio import PortfolioPricer
from tests.support.oracle import Oracle, fine_block
from tests.support.requests import (
    AS_OF,
    CAPITAL,
    MODEL,
    NOTIONAL,
    WITH_SIMM,
    market,
    price,
    request,
    run,
    swap,
    swaption,
)

CURVES = {"EUR-ESTR": {"flat_rate": 0.03}, "EUR-EURIBOR-6M": {"flat_rate": 0.03}}
STILL = {"rates": {"EUR": {"mean_reversion": 0.03, "volatility": 0}}}


@pytest.mark.parametrize(("exercise", "start"), [("1Y", "1Y"), ("2027-07-31", "2027-07-30")])
def test_a_start_that_rolls_back_takes_the_exercise_date_with_it(exercise, start):
    trade = swaption(dates=[exercise], start=start, maturity="2032-07-31", fixed_rate=0.03)
    model = {"rates": {"EUR": {"mean_reversion": 0.03, "volatility": 0.01}}}
    result = price(trade, market=market(as_of="2026-07-31", curves=CURVES), model=model)
    assert result.npv == pytest.approx(178244.63, abs=0.05)  # Jamshidian's formula on QuantLib's bond options
    assert result.warnings == []


def test_an_exercise_just_after_a_period_starts_is_a_warning():
    warnings = price(swaption(dates=["2028-03-22"])).warnings
    assert warnings[0].endswith("not delivered: O (2028-03-22, after 2028-03-20)")


HALF_YEARS = ["2027-03-16", "2027-09-16", "2028-03-16", "2028-09-14", "2029-03-15", "2029-09-14"]
QUARTERS = ["2027-03-16", "2027-06-16", "2027-09-16", "2027-12-16", "2029-12-14"]


@pytest.mark.parametrize(
    ("dates", "legs"),
    [
        (HALF_YEARS, {}),
        (QUARTERS, {"index": "EUR-EURIBOR-3M"}),
        (QUARTERS, {"fixed_frequency": "3M", "index": "EUR-ESTR"}),
        (QUARTERS, {"fixed_frequency": "3M", "index": "EUR-EURIBOR-3M", "float_frequency": "1Y"}),
    ],
)
def test_each_exercise_delivers_the_swap_written_from_that_day_with_no_free_coupon(dates, legs):
    terms = {"maturity": "2030-03-18", "fixed_rate": 0.01, "spread": 0.002} | legs
    trade = swaption(dates=dates, start="2027-03-18", **terms)
    setup, _ = fine_block(request(trade), paths=16)
    (claim,) = setup.portfolio.claims
    for text, day in zip(dates, claim.exercise_days, strict=True):
        flows = claim.flows.select(claim.flows.period_start >= day)
        delivered = setup.market.amounts(flows) @ setup.market.discount("EUR")(flows.pay)
        assert delivered == pytest.approx(price(swap(start=text[:8] + "18", **terms)).npv, abs=1e-6)
    assert "inside a period of one leg" in price(trade).warnings[-1]


def test_a_bermudan_with_short_first_coupons_agrees_with_the_slow_valuation_on_paths():
    setup, block = fine_block(request(swaption(dates=HALF_YEARS[:3], start="2027-03-18", maturity="2Y"), grid="6M"))
    values = PortfolioPricer(setup.portfolio, block.model).values(block)
    oracle = Oracle(block)
    for day in setup.timeline.dates.tolist():
        row = list(block.model.timeline.days).index(day)
        assert values[row] == pytest.approx(oracle.value(setup.portfolio, day), abs=2e-6 * NOTIONAL)


def bermudan(**changes):
    return swaption(dates=[AS_OF, "2027-03-16"], **{"start": "2026-03-18", "maturity": "3Y"} | changes)


@pytest.mark.parametrize("settlement", ["physical", "cash"])
def test_on_an_exercise_date_the_holder_takes_the_better_of_the_swap_and_waiting(settlement):
    for rate, exercises in ((0.0, True), (0.03, False)):
        trade = bermudan(fixed_rate=rate, settlement=settlement)
        now = price(swap(maturity="3Y", fixed_rate=rate)).npv
        later = price(trade | {"exercise_dates": ["2027-03-16"]}).npv
        result = price(trade)
        assert (now > later) == exercises
        assert result.npv == pytest.approx(max(now, later), rel=1e-6)
        assert "exercise date is today" in result.warnings[0]


@pytest.mark.parametrize(
    ("dates", "direction"), [(dates, side) for dates in ([AS_OF], [AS_OF, "2027-03-16"]) for side in (0, 1)]
)
def test_an_option_exercised_today_is_its_swap_in_exposure_margin_and_capital(dates, direction):
    terms = [{"fixed_rate": 0.0}, {"fixed_rate": 0.06, "direction": "receive_fixed"}][direction]
    trades = bermudan(**terms) | {"exercise_dates": dates}, swap(maturity="3Y", **terms)
    option, delivered = (run(request(each, csa=WITH_SIMM, capital=CAPITAL, paths=64)) for each in trades)
    for part, name in (("profile", "pfe"), ("profile", "expected_initial_margin"), ("capital", "ead")):
        found, expected = (np.array(getattr(getattr(each, part), name)) for each in (option, delivered))
        assert found == pytest.approx(expected, rel=1e-6, abs=1e-3)

    def today(trade):
        body = {"market": market(), "model": MODEL, "netting_set": {"counterparty": "ACME", "trades": [trade]}}
        return run(body, "sa-ccr").ead, run(body, "simm").collect.total

    assert today(trades[0]) == pytest.approx(today(trades[1]), rel=1e-6)


def test_an_option_that_lapses_today_has_no_exposure():
    trade = bermudan(fixed_rate=0.06) | {"exercise_dates": [AS_OF]}
    result = run(request(trade, capital=CAPITAL, paths=64, grid=None))
    assert (result.npv, result.peak_pfe, max(result.capital.ead)) == (0, 0, 0)


@pytest.mark.parametrize(("as_of", "is_warned"), [("2026-03-17", True), ("2026-04-15", True), ("2026-06-15", False)])
def test_a_date_that_has_just_passed_is_a_warning(as_of, is_warned):
    warnings = price(bermudan(fixed_rate=0.0), market=market(as_of=as_of), model=STILL).warnings
    assert [each.endswith("mark it so: O (2026-03-16)") for each in warnings] == [True] * is_warned
