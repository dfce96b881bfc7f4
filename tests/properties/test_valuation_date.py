"""From one day to the next, value, EAD and peak PFE move only by what is paid or fixed."""

import itertools
import math
from datetime import date, timedelta
from functools import cache
from typing import NamedTuple

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.support.own_moves import RESETS, START, own_moves
from tests.support.requests import NOTIONAL
from tests.support.sweeps import (
    NAMES,
    RATES,
    TWO_YEARS,
    add_ons,
    market_on,
    peak_pfe,
    prices,
    products,
)

TRADES = products(START)
EXERCISED = date(2027, 4, 30)
ONE_DAY = timedelta(1)


def as_booked(name, as_of):
    """A physically settled swaption, all of which are deep in the money, is rebooked the day after its exercise."""
    trade = TRADES[name]
    if trade["type"] == "swaption" and "settlement" not in trade and as_of > EXERCISED:
        return trade["swap"] | {"id": name, "type": "swap"}
    return trade


class Day(NamedTuple):
    value: float
    add_on: float
    paid_tomorrow: float


@cache
def figures_on(as_of):
    market = market_on(as_of)
    trades = [as_booked(name, as_of) for name in NAMES]
    priced = prices(trades, market)
    by_trade, sa_ccr = add_ons(trades, market)
    values = {each.id: each.npv for each in priced.trades}
    assert sa_ccr.ead == pytest.approx(1.4 * (sum(max(value, 0) for value in values.values()) + sa_ccr.pfe)), as_of

    figures = {}
    for each in priced.trades:
        paid = sum(flow.present_value for flow in each.cash_flows if flow.payment_date == as_of + ONE_DAY)
        paid += own_moves(each.id).payoffs.get(as_of + ONE_DAY, 0.0) * math.exp(-RATES["EUR-ESTR"] / 365)
        if each.id == "cash european" and as_of + ONE_DAY == EXERCISED:
            paid += values["european"]
        figures[each.id] = Day(each.npv, by_trade.get(each.id, 0.0), paid)
    return figures


@pytest.mark.parametrize("name", NAMES)
def test_value_and_add_on_on_every_day_of_two_years(name):
    unexplained = own_moves(name).time_value * NOTIONAL
    for today, tomorrow in itertools.pairwise(TWO_YEARS):
        before = figures_on(today)[name]
        after = figures_on(tomorrow)[name]
        assert after.value == pytest.approx(
            before.value - before.paid_tomorrow, abs=unexplained + 6e-5 * abs(before.value)
        ), tomorrow

        has_ended = after.value == 0 and before.paid_tomorrow
        if not has_ended and str(tomorrow) not in own_moves(name).add_on_steps:
            # The maturity factor, a square root, falls by up to 3.5% in a day.
            assert after.add_on == pytest.approx(before.add_on, rel=0.035, abs=1e-5 * NOTIONAL), tomorrow


def assert_peak_pfe_is_steady(name, days):
    # One day less to go takes up to a day's 95% move off the peak. Each day also has its own simulation error.
    one_days_move = 1.65 * own_moves(name).volatility * math.sqrt(1 / 365) * NOTIONAL
    peaks = [peak_pfe(as_booked(name, day), market_on(day)) for day in days]
    for today, (before, after) in zip(days, itertools.pairwise(peaks), strict=False):
        paid = abs(figures_on(today)[name].paid_tomorrow)
        assert abs(after - before) < 0.1 * before + one_days_move + paid, today + ONE_DAY


@pytest.mark.parametrize("name", NAMES)
@given(event=st.sampled_from([*RESETS, date(2027, 11, 1)]), shift=st.integers(-3, 1))
@settings(max_examples=4)
def test_peak_pfe_around_fixings_and_payments(name, event, shift):
    assert_peak_pfe_is_steady(name, [event + timedelta(shift + days) for days in range(3)])


@pytest.mark.drill
@pytest.mark.parametrize("name", NAMES)
def test_peak_pfe_on_every_day_of_two_years(name):
    assert_peak_pfe_is_steady(name, TWO_YEARS)
