"""Resetting and broken swaps against a plain simulation: daily Euler steps, and each contract written out by hand."""

import math
from datetime import date
from itertools import pairwise

import numpy as np
import pytest

from app.schemas.errors import InputError
from tests.support.requests import AS_OF, NOTIONAL, market, price, request, run, swap

RATES = {"EUR": 0.02, "USD": 0.04}
REVERSION = 0.03
VOLATILITY = 0.009
FX_VOLATILITY = 0.11
SPOT = 1 / 1.1  # euros for a dollar
HAZARD_RATE = 0.02
FLAT = market(curves={"EUR-ESTR": {"flat_rate": 0.02}, "USD-SOFR": {"flat_rate": 0.04}})
MODEL = {
    "rates": {currency: {"mean_reversion": REVERSION, "volatility": VOLATILITY} for currency in RATES},
    "fx": {"USD": {"volatility": FX_VOLATILITY}},
}
PATHS = 12_000
# Every date below is a business day, and is two days after one.
ROLLS = ["2026-04-15", "2026-10-15", "2027-04-15", "2027-10-15"]
RESETTING = {
    "id": "X",
    "type": "cross_currency_swap",
    "start": ROLLS[0],
    "maturity": ROLLS[-1],
    "receive": {"currency": "EUR", "notional": NOTIONAL, "fixed_rate": 0.02, "frequency": "6M"},
    "pay": {"currency": "USD", "notional": 1.1e7, "fixed_rate": 0.042, "frequency": "6M"},
    "resetting_leg": "pay",
}


def days_to(text):
    return (date.fromisoformat(text) - date.fromisoformat(AS_OF)).days


def plain_cva(value_on, last_day):
    """Return the unilateral CVA of a trade, given its value on a day from the bonds and the history of the FX rate."""
    normals = np.random.default_rng(7).standard_normal
    step = 1 / 365
    x = dict.fromkeys(RATES, np.zeros(PATHS))
    fx = [np.full(PATHS, SPOT)]
    log_discount = np.zeros(PATHS)
    losses = np.zeros(PATHS)
    for today in range(last_day):
        variance = VOLATILITY**2 * -math.expm1(-2 * REVERSION * today * step) / (2 * REVERSION)

        def bond(currency, due, x=x, today=today, variance=variance):
            loading = -math.expm1(-REVERSION * (due - today) * step) / REVERSION
            return np.exp(-RATES[currency] * (due - today) * step - loading * x[currency] - loading**2 * variance / 2)

        default = math.exp(-HAZARD_RATE * today * step) * -math.expm1(-HAZARD_RATE * step)
        losses += 0.6 * default * np.exp(log_discount) * np.maximum(value_on(today, bond, fx), 0)
        euro, dollar = (RATES[currency] + x[currency] for currency in RATES)
        log_discount -= euro * step
        drift = (euro - dollar - FX_VOLATILITY**2 / 2) * step
        fx.append(fx[-1] * np.exp(drift + FX_VOLATILITY * math.sqrt(step) * normals(PATHS)))
        x = {
            name: own + (variance - REVERSION * own) * step + VOLATILITY * math.sqrt(step) * normals(PATHS)
            for name, own in x.items()
        }
    return losses.mean(), losses.std() / math.sqrt(PATHS)


def cva_by_default(trade):
    body = request(trade, market=FLAT, model=MODEL, bank={}, simulation={})
    return run(body).xva.cva.value


def resetting_value(today, bond, fx):
    total = 0.0
    for number, (start, end) in enumerate(pairwise(map(days_to, ROLLS))):
        if today >= end:
            continue
        years = (end - start) / 360

        def loan(currency, rate, start=start, end=end, years=years):
            return (1 + rate * years) * bond(currency, end) - (bond(currency, start) if today < start else 0)

        dollars = 1.1e7
        if number:
            dollars = (
                NOTIONAL / fx[start - 2]
                if today >= start - 2
                else NOTIONAL / fx[today] * bond("EUR", start) / bond("USD", start)
            )
        total += NOTIONAL * loan("EUR", 0.02) - dollars * fx[today] * loan("USD", 0.042)
    return total


def test_a_resetting_swap_has_the_cva_of_a_plain_simulation():
    expected, error = plain_cva(resetting_value, days_to(ROLLS[-1]))
    found = cva_by_default(RESETTING)
    assert found == pytest.approx(expected, abs=3 * error + 0.01 * expected)
    assert cva_by_default(RESETTING | {"resetting_leg": None}) > 1.4 * found


def test_a_broken_swap_has_the_cva_of_a_plain_simulation():
    """The swap starts after its break, so that its floating leg is two bonds."""
    years = [days_to(f"{year}-04-15") for year in range(2031, 2034)]
    trade = swap(
        index="EUR-ESTR",
        start="2031-04-15",
        maturity="2Y",
        payment_lag=0,
        fixed_rate=0.02,
        business_day_convention="unadjusted",
    )

    def value(today, bond, fx):
        fixed = sum(0.02 * (end - start) / 360 * bond("EUR", end) for start, end in pairwise(years))
        return NOTIONAL * (bond("EUR", years[0]) - bond("EUR", years[-1]) - fixed)

    expected, error = plain_cva(value, days_to("2027-10-20"))
    assert cva_by_default(trade | {"break_date": "2027-10-20"}) == pytest.approx(
        expected, abs=3 * error + 0.01 * expected
    )


def test_todays_value_needs_no_model_and_a_past_reset_needs_its_fixing():
    def bond(currency, due):
        return math.exp(-RATES[currency] * due / 365)

    assert price(RESETTING, market=FLAT, model={}).npv == pytest.approx(resetting_value(0, bond, [SPOT]))

    seasoned = RESETTING | {"start": "2025-04-15"}
    with pytest.raises(InputError, match="EURUSD fixing of 2025-10-10 is missing"):
        price(seasoned, market=FLAT)
    flows = (
        price(seasoned, market=FLAT | {"fixings": {"EURUSD": {"2025-10-10": 1.2}}}, cash_flows=True)
        .trades[0]
        .cash_flows
    )
    assert next(flow.notional for flow in flows if flow.leg == "pay") == pytest.approx(-1.2 * NOTIONAL)


def test_a_trade_whose_break_has_passed_has_ended():
    result = price(swap(start="2024-01-15", break_date=AS_OF))
    assert result.npv == 0
    assert any("break date has passed" in warning for warning in result.warnings)
