"""Writing a trade one day later moves its value, EAD and peak PFE by a few days' interest, and no more."""

from datetime import timedelta

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.support.own_moves import own_moves
from tests.support.requests import NOTIONAL, run
from tests.support.sweeps import FIRST_DAY, MODEL, NAMES, TWO_YEARS, add_ons, market_on, peak_pfe, products

MARKET = market_on(FIRST_DAY)
STARTS = [day + timedelta(7) for day in TWO_YEARS]  # so that no rate has fixed
# Rolling round Easter moves a date by five days, and each trade earns 2% a year. A lost period is 30 times this.
A_FEW_DAYS = 6 / 360 * 0.02 * NOTIONAL


def written_on(name, starts):
    return [products(start)[name] | {"id": str(start)} for start in starts]


def largest_step(figures, starts):
    steps = np.abs(np.diff(figures))
    return steps.max(), f"from {starts[steps.argmax()]} to the next day"


@pytest.mark.parametrize("name", NAMES)
def test_value_and_add_on_on_every_day_of_two_years(name):
    trades = written_on(name, STARTS)
    values = [each.npv for each in run({"market": MARKET, "model": MODEL, "trades": trades}, "prices").trades]
    step, where = largest_step(values, STARTS)
    assert step < A_FEW_DAYS, where

    by_trade, result = add_ons(trades, MARKET)
    found = np.array(list(by_trade.values()))
    assert result.ead == pytest.approx(1.4 * (np.maximum(values, 0).sum() + result.pfe))
    step, where = largest_step(np.log(found), STARTS)
    assert step < own_moves(name).add_on_of_later_start, where


def assert_peak_pfe_is_steady(name, starts):
    peaks = [peak_pfe(trade, MARKET) for trade in written_on(name, starts)]
    step, where = largest_step(np.log(peaks), starts)
    assert step < 0.1, where  # each has its own dates, and so its own simulation error


MONTH_ENDS_AND_HOLIDAYS = [
    day for day in STARTS if day.day >= 28 or (day.month, day.day) in ((7, 3), (11, 10), (12, 24))
]


@pytest.mark.parametrize("name", NAMES)
@given(first=st.sampled_from(MONTH_ENDS_AND_HOLIDAYS))
@settings(max_examples=4)
def test_peak_pfe_around_month_ends_and_holidays(name, first):
    assert_peak_pfe_is_steady(name, [first + timedelta(days) for days in range(3)])


@pytest.mark.drill
@pytest.mark.parametrize("name", NAMES)
def test_peak_pfe_on_every_day_of_two_years(name):
    assert_peak_pfe_is_steady(name, STARTS)
