"""On the less usual terms, a value moves from day to day only by what is paid, and little with the trade's dates."""

from datetime import date, timedelta
from functools import cache
from itertools import pairwise

import pytest

from tests.support.requests import NOTIONAL
from tests.support.sweeps import FIRST_DAY, add_ons, prices
from tests.support.term_sweeps import market_with_fx_fixings, terms_from

START = date(2026, 4, 30)
TRADES = terms_from(START)
ONE_DAY = timedelta(1)
# Fixings on that market are rounded to a tenor's usual days, and an option loses time value.
UNEXPLAINED = 1e-4 * NOTIONAL
ENDS_AT_ITS_VALUE = {"broken": "2026-12-30", "par yield": "2026-11-03"}
DECIDED = ("cancellable", "expires unmarked", "par yield", "option on legs", "settles later", "capped", "collar")


def days_from(first, count):
    return [first + timedelta(days) for days in range(count)]


@cache
def figures_on(as_of):
    """Return each trade's value, what it pays tomorrow, and its add-on."""
    market = market_with_fx_fixings(as_of)
    by_trade, _ = add_ons(list(TRADES.values()), market)
    figures = {}
    for trade in prices(list(TRADES.values()), market).trades:
        paid = sum(flow.present_value for flow in trade.cash_flows if flow.payment_date == as_of + ONE_DAY)
        if ENDS_AT_ITS_VALUE.get(trade.id) == str(as_of + ONE_DAY):
            paid = trade.npv
        figures[trade.id] = trade.npv, paid, by_trade.get(trade.id, 0.0)
    return figures


def assert_values_are_steady(days):
    for today, tomorrow in pairwise(days):
        for name in TRADES:
            value, paid, add_on = figures_on(today)[name]
            later_value, _, later_add_on = figures_on(tomorrow)[name]
            assert later_value == pytest.approx(value - paid, abs=UNEXPLAINED + 6e-5 * abs(value)), (name, tomorrow)
            if not paid and name not in DECIDED:  # it falls with a root of the time left, and ends at an FX fixing
                assert later_add_on < 1.035 * add_on + 1, (name, tomorrow)


@pytest.mark.parametrize("first", ["2026-04-24", "2026-10-22", "2026-12-27", "2027-04-24"])
def test_values_around_fixings_and_payments(first):
    assert_values_are_steady(days_from(date.fromisoformat(first), 14))


@pytest.mark.drill
def test_values_on_every_day_of_two_years():
    assert_values_are_steady(days_from(FIRST_DAY, 731))


def assert_dates_matter_little(starts):
    """A day more or less in a period is worth a 365th of a year's gain. A roll over Easter moves it by five."""
    market = market_with_fx_fixings(FIRST_DAY)
    values = [prices(list(terms_from(start).values()), market).trades for start in starts]
    for start, (these, those) in zip(starts[1:], pairwise(values), strict=True):
        for before, after in zip(these, those, strict=True):
            assert after.npv == pytest.approx(before.npv, abs=7 / 365 * 0.04 * NOTIONAL), (after.id, start)


def test_trades_written_around_a_month_end():
    assert_dates_matter_little(days_from(date(2026, 8, 25), 10))


@pytest.mark.drill
def test_trades_written_on_every_day_of_a_year():
    assert_dates_matter_little(days_from(date(2026, 4, 1), 366))
