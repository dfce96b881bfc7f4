"""Each of the less usual terms on paths: against the slow oracle, as a martingale, and in every kind of question."""

import numpy as np
import pytest

from app.quant.simulation.model import SimulationModel
from app.quant.simulation.timeline import Timeline
from app.quant.valuation.portfolio import PortfolioPricer
from app.schemas.netting import Csa
from tests.support.central_bumps import beside_bumps, worst_misses
from tests.support.oracle import Oracle, event_days, fine_block, first_block, prepared
from tests.support.requests import (
    CAPITAL,
    NOTIONAL,
    WITH_SIMM,
    ZERO_THRESHOLDS,
    market,
    price,
    request,
    run,
    swap,
    swaption,
)
from tests.support.terms import BREAK, BROKEN_OPTIONS, LINEAR, OPTIONS, TERMS, against_fixed, leg, legs

LINEAR_NAMES = [trade["id"] for trade in LINEAR]


def worst_error(setup, block):
    fast = PortfolioPricer(setup.portfolio, block.model).values(block)
    oracle = Oracle(block)
    timeline = block.model.timeline
    slow = [
        oracle.value(setup.portfolio, day, cutoff) for day, cutoff in zip(timeline.days, timeline.cutoffs, strict=True)
    ]
    return np.abs(fast - slow).max() / NOTIONAL


@pytest.mark.parametrize("name", list(TERMS))
def test_each_term_equals_the_oracle_when_the_grid_holds_every_fixing(name):
    setup, block = fine_block(request(TERMS[name], grid="5M"), paths=16)
    assert worst_error(setup, block) < (1e-9 if name in LINEAR_NAMES else 2e-6)  # options are read from tables


@pytest.mark.parametrize("name", ["broken", "resetting cross", "zero coupon"])
def test_a_break_or_a_reset_in_a_margin_period_whose_flows_are_withheld(name):
    csa = Csa(**ZERO_THRESHOLDS, flows_in_margin_period="withheld", margin_period_of_risk="3W")
    setup = prepared(request(TERMS[name]))
    payments = np.concatenate([flows.pay for flows in setup.portfolio.flow_tables])
    dates = np.unique([0, *event_days(setup.portfolio), *(payments + 9), setup.portfolio.last_day + 9])
    model = SimulationModel(setup.market, setup.calibrated.dynamics, Timeline.of(dates, csa, setup.market))
    assert worst_error(setup, first_block(model, 16)) < 1e-9


@pytest.mark.parametrize("name", ["in arrears", "cap in arrears", "zero coupon", "fra", "par yield"])
def test_discounted_values_and_payments_keep_todays_value_on_a_coarse_grid(name):
    """These are exact in the model. With a volatility of 2%, the convexity in arrears is ten times the tolerance."""
    trade = TERMS[name]
    if "legs" in trade:
        trade = trade | {"legs": [leg | {"start": "2036-04-15", "maturity": "18M"} for leg in trade["legs"][:1]]}
    body = request(
        trade, paths=16384, grid=["2026-12-01", "2027-03-01"] if "legs" not in trade else ["2031-01-01", "2036-10-01"]
    )
    body["model"]["rates"]["EUR"]["volatility"] = 0.02
    result = run(body)
    means = np.array(result.profile.discounted_epe) - result.profile.discounted_ene
    assert means == pytest.approx(result.npv, abs=2e-5 * NOTIONAL)


def test_the_adjoint_equals_bumps_on_every_term():
    body = request(*LINEAR, *OPTIONS[:3], paths=256, grid="5M") | {"risks": ["curves", "fx", "volatilities"]}
    for risk, misses in worst_misses(*beside_bumps(body, share=1e-6)).items():
        assert misses.max() < 2e-4, risk


@pytest.mark.parametrize("csa", [None, ZERO_THRESHOLDS | {"flows_in_margin_period": "withheld"}], ids=["no csa", "csa"])
def test_the_adjoint_equals_bumps_on_averages_whose_pieces_wait_for_many_dates(csa):
    averages = [against_fixed(index, index, averaged=True) for index in ("EUR-ESTR", "USD-SOFR")]
    body = request(*averages, csa=csa, paths=256, grid="5W") | {"risks": ["curves", "fx", "volatilities"]}
    for (risk, _), misses in worst_misses(*beside_bumps(body, share=1e-6)).items():
        assert misses.max() < (2e-3 if risk == "volatilities" else 2e-4), risk  # as docs/validation.md says


def test_the_adjoint_equals_bumps_on_a_delivered_swap_whose_compounded_rates_wait_for_their_payment():
    """No path is near the exercise boundary, whose jump so small a bump would miss."""
    option = swaption("compounded", fixed_rate=-0.019, index="EUR-EURIBOR-3M", float_frequency="1Y")
    body = request(option, paths=256, grid="5W") | {"risks": ["curves", "volatilities"]}
    for risk, misses in worst_misses(*beside_bumps(body, share=1e-6)).items():
        assert misses[1:].max() < 1e-4, risk  # the adjustments: today's value has next to no vega


@pytest.mark.parametrize("name", ["par yield", "settles later"])
def test_the_adjoint_equals_bumps_on_options_that_settle_in_cash(name):
    body = request(TERMS[name], paths=256, grid=["2027-03-16", "2028-03-10", "2028-09-20"])
    for risk, misses in worst_misses(*beside_bumps(body | {"risks": ["curves", "fx", "volatilities"]})).items():
        assert misses.max() < 1e-3, risk


def test_an_option_with_a_break_is_bumped():
    body = request(BROKEN_OPTIONS[0], paths=64) | {"risks": ["volatilities"]}
    assert {row.method for row in run(body, "xva-sensitivities").sensitivities} == {"bump"}


def simm_rows(trade, **changes):
    body = request(trade, csa=WITH_SIMM | {"initial_margin": WITH_SIMM["initial_margin"] | {"include_principal": True}})
    return run({name: (body | changes)[name] for name in ("market", "model", "netting_set")}, "simm").sensitivities


@pytest.mark.parametrize("name", list(TERMS))
def test_simm_has_the_deltas_that_bumps_give(name):
    """A parallel move of every zero rate of a currency moves each par rate by about as much, in its own day count."""
    trade = TERMS[name]
    rows = simm_rows(trade)
    spots = {"USD": ("EURUSD", 1.1), "GBP": ("EURGBP", 0.85)}
    for currency in ("EUR", "USD", "GBP"):

        def value(shift=0.0, fx=1.0, currency=currency):
            moved = market()
            for curve in (curve for name, curve in moved["curves"].items() if name.startswith(currency)):
                curve["zero_rates"] = {tenor: rate + shift for tenor, rate in curve["zero_rates"].items()}
            if currency in spots:
                moved["fx_rates"][spots[currency][0]] = spots[currency][1] / fx
            return price(trade, market=moved).npv

        def total(risk_type, currency=currency):
            return sum(row.amount for row in rows if (row.risk_type, row.qualifier) == (risk_type, currency))

        gross = sum(abs(row.amount) for row in rows if (row.risk_type, row.qualifier) == ("Risk_IRCurve", currency))
        assert total("Risk_IRCurve") == pytest.approx((value(1e-4) - value(-1e-4)) / 2, abs=0.05 * gross + 1), currency
        if currency != "EUR":
            assert total("Risk_FX") == pytest.approx((value(fx=1.0001) - value(fx=0.9999)) * 50, rel=1e-3, abs=1), (
                currency
            )


@pytest.mark.parametrize("csa", [None, WITH_SIMM], ids=["no csa", "simm"])
def test_a_quote_on_these_terms_is_the_difference_of_two_jobs(csa):
    new = [TERMS[name] for name in ("resetting", "broken", "in arrears")]
    booked = [trade for trade in (LINEAR if csa else TERMS.values()) if trade not in new]
    settings = {"csa": csa, "paths": 64, "grid": "6M", "capital": CAPITAL}
    quote = run(request(*booked, **settings) | {"new_trades": new}, "quote")
    before = run(request(*booked, **settings))
    after = run(request(*booked, *new, **settings) | {"allocate": csa is None})
    for name in ("cva", "fca", "kva", "total"):
        expected = getattr(after.xva, name).value - getattr(before.xva, name).value
        assert getattr(quote.incremental, name).value == pytest.approx(expected, rel=1e-6), name
    if csa is None:
        assert sum(trade.cva for trade in after.allocation.trades) == pytest.approx(after.xva.cva.value)


@pytest.mark.parametrize("trade", [TERMS["broken"], *BROKEN_OPTIONS], ids=lambda trade: trade["id"])
def test_a_break_keeps_todays_value_and_ends_exposure_margin_and_capital(trade):
    settings = {
        "csa": WITH_SIMM,
        "paths": 64,
        "grid": ["2027-06-01", "2027-10-19", "2028-12-01", "2030-01-01"],
        "capital": CAPITAL,
    }
    broken = run(request(trade, **settings))
    whole = run(request(trade | {"break_date": None}, **settings))
    assert broken.npv == pytest.approx(whole.npv, abs=1e-14 * NOTIONAL)
    for name in ("discounted_epe", "discounted_ene", "expected_initial_margin"):
        assert getattr(broken.profile, name)[:3] == pytest.approx(getattr(whole.profile, name)[:3], rel=1e-4, abs=1), (
            name
        )
        assert getattr(broken.profile, name)[3:] == [0, 0]
    assert broken.xva.kva.value < whole.xva.kva.value


@pytest.mark.parametrize("name", ["broken", "fra"])
def test_a_deal_at_its_break_even_rate_is_worth_its_charge(name):
    body = request(swap("booked"), paths=256)
    rate = run(body | {"new_trades": [TERMS[name]]}, "quote").break_even_rate
    at_that_rate = run(body | {"new_trades": [TERMS[name] | {"fixed_rate": rate}]}, "quote")
    assert at_that_rate.npv == pytest.approx(at_that_rate.upfront_charge, abs=1.0)


def test_an_optional_break_counts_only_if_asked_for():
    optional = swap(optional_breaks=["2026-01-05", BREAK, "2029-10-22"])
    asked = {"method": {"optional_breaks": "exercised"}}
    assert run(request(optional, paths=64)).xva == run(request(swap(), paths=64)).xva
    assert run(request(optional, paths=64) | asked).xva == run(request(swap(break_date=BREAK), paths=64)).xva


def test_a_zero_coupon_swap_at_its_break_even_rate_is_worth_its_charge():
    def zero_coupon_swap(rate):
        fixed = leg("pay", fixed_rate=rate, frequency="term", compounding="annual", maturity="10Y")
        return legs("Z", fixed, leg(index="EUR-ESTR", frequency="term", maturity="10Y"))

    body = request(swap("booked"), paths=256)
    quote = run(body | {"new_trades": [zero_coupon_swap(0.05)]}, "quote")
    at_that_rate = run(body | {"new_trades": [zero_coupon_swap(quote.break_even_rate)]}, "quote")
    assert at_that_rate.npv == pytest.approx(at_that_rate.upfront_charge, abs=1.0)
    assert price(zero_coupon_swap(quote.par_rate)).npv == pytest.approx(0, abs=1e-3)
