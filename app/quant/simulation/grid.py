"""The exposure dates: as given, by a step, or chosen to resolve the cash flows.

Three things shape exposure in time, and the default grid follows each:

    jump     the change in value when a flow is paid or an option is exercised
    spike    under a CSA, the exposure that a payment leaves until a call after it has been met
    cycle    with calls at intervals, the rise of exposure from one call to the next

To bracket a day is to have exposure dates on it and on the day before, so that no step averages across it.
"""

from collections.abc import Sequence

import numpy as np
from scipy.integrate import cumulative_trapezoid

from app.quant.arrays import Floats, Ints, total_by
from app.quant.curves.market_view import MarketView
from app.quant.dates.days import read_day
from app.quant.products.events import RATE_SURPRISE
from app.quant.products.portfolio import Portfolio
from app.quant.simulation.timeline import last_calls_met, margin_period_before, stepped_days
from app.schemas.base import split_period
from app.schemas.errors import InputError
from app.schemas.netting import Csa

_AT = "/simulation/grid"
LONGEST_MARGIN_PERIOD = 400  # days; the schema allows a year
MOST_JUMPS = 125  # a 30-year quarterly swap has them all resolved
_USUAL_STEPS = 150  # in the trades' life
_LONGEST_STEP = 45  # days
_EARLY_STEP_DIVISOR = 5  # an early step is one day, plus the time so far over this
_MOST_DATES_IN_MARGIN_STEPS = 1700  # 31 years of weeks
_MOST_CALLS = 400  # to bracket: 30 years of monthly ones
_SHORTEST_CYCLE = 5  # days between calls, on average, for them to be bracketed
_STEPS_TO_TRY = 6
_SIZE_DECIMALS = 9


def given_dates(grid: str | Sequence[str], *, csas: Sequence[Csa], last_day: int, market: MarketView) -> Ints:
    """Return the days of a request's own dates or tenors, or of its step."""
    if isinstance(grid, str):
        return _stepped_dates(grid, csas=csas, last_day=last_day, market=market)
    return _listed_dates(grid, market.as_of)


def _listed_dates(grid: Sequence[str], as_of: int) -> Ints:
    days = [read_day(text, as_of, f"{_AT}/{number}") - as_of for number, text in enumerate(grid)]
    earliest = min(days)
    if earliest < 0:
        raise InputError(f"{_AT}/{days.index(earliest)}", "is before as_of")
    if max(days) == 0:
        raise InputError(_AT, "needs a date after as_of")
    return np.unique([0, *days])


def _stepped_dates(step: str, *, csas: Sequence[Csa], last_day: int, market: MarketView) -> Ints:
    """Step past the last flow and its spike: the collateral is at risk until the next call has been met."""
    step_count, _ = split_period(step)
    if step_count == 0:
        raise InputError(_AT, "a step is at least one day")
    days_after = np.arange(last_day, last_day + LONGEST_MARGIN_PERIOD)
    spike_lengths = [int(np.searchsorted(last_calls_met(days_after, csa, market), last_day)) for csa in csas]
    dates = stepped_days(step, last_day + max(spike_lengths, default=0), market.as_of)
    read_day(f"{dates[-1]}D", market.as_of, _AT)  # refuses a last date that is out of range
    return dates


def dates_around_jumps(sizes: Floats, csas: Sequence[Csa], market: MarketView) -> Ints:
    """Exposure grows like the root of time and jumps at each payment, so start finely and bracket the largest jumps.

    Args:
        sizes: of the jump on each day from 0 to the last.
    """
    last_day = len(sizes) - 1
    step = int(np.clip(last_day // _USUAL_STEPS, 1, _LONGEST_STEP))
    largest_first = np.argsort(-sizes, kind="stable")
    bracketed_count = min(MOST_JUMPS, np.count_nonzero(sizes))
    jump_days = np.append(np.sort(largest_first[:bracketed_count]), last_day)
    return _dates_in_steps(step, jump_days, csas=csas, market=market)


def margin_lattice(last_day: int, csas: Sequence[Csa], market: MarketView) -> Ints | None:
    """Return dates one margin period apart, which see each spike exactly once, or None if there would be too many."""
    margin_period = shortest_margin_period(csas, market.as_of)
    if margin_period == 0 or last_day // margin_period > _MOST_DATES_IN_MARGIN_STEPS:
        return None
    step = min(margin_period, _LONGEST_STEP)
    if any(csa.call_frequency for csa in csas):
        return _dates_in_steps(step, np.array([last_day]), csas=csas, market=market)
    # Exposure grows like the root of time for one margin period. After that, equal steps miscount no spike.
    first_period = _dates_in_steps(step, np.array([1]), csas=csas, market=market)
    every_day = np.arange(last_day + LONGEST_MARGIN_PERIOD)
    ends = np.array([last_day, *(np.searchsorted(last_calls_met(every_day, csa, market), last_day) for csa in csas)])
    return np.unique(np.concatenate([first_period, np.arange(0, ends.max(), step), ends - 1, ends]))


def _dates_in_steps(step: int, jump_days: Ints, *, csas: Sequence[Csa], market: MarketView) -> Ints:
    """Return dates up to `step` apart that bracket some jumps, the last of which ends the trades, and their spikes.

    With calls at intervals, exposure also grows from each call to the next, so each call is bracketed too, and the
    step is one that falls evenly over that cycle.
    """
    last_day = int(jump_days[-1])
    every_day = np.arange(last_day + LONGEST_MARGIN_PERIOD)
    spike_starts = np.append(jump_days, 1)  # the opening balance, too, stands until a call from day 1 on is met
    to_bracket = [jump_days]
    cycles = []  # for each CSA with calls at intervals, the last call met on every day
    for csa in csas:
        calls_met = last_calls_met(every_day, csa, market)
        spike_ends = np.searchsorted(calls_met, spike_starts)
        to_bracket.append(spike_ends)
        if csa.call_frequency is not None:
            cycles.append(calls_met)
            to_bracket.append(_cycle_ends(calls_met, last_day))
    bracketed = np.concatenate(to_bracket)
    if not cycles:
        return _dates_around(bracketed, step)

    def worst_cycle_error(dates: Ints) -> float:
        return max(call_cycle_error(dates, calls_met, last_day) for calls_met in cycles)

    too_short = max(step - _STEPS_TO_TRY, step // 2)
    candidates = [_dates_around(bracketed, trial_step) for trial_step in range(step, too_short, -1)]
    return min(candidates, key=worst_cycle_error)


def shortest_margin_period(csas: Sequence[Csa], as_of: int) -> int:
    """Return the days in the shortest margin period that has any; 0 if none has."""
    today = np.zeros(1, dtype=np.int64)
    periods = [-int(margin_period_before(today, csa, as_of)[0]) for csa in csas]
    return min((period for period in periods if period > 0), default=0)


def _dates_around(bracketed: Ints, step: int) -> Ints:
    """Return dates whose spacing grows from one day to `step`, and those that bracket the given days."""
    end = bracketed.max()
    regular = [0]
    while regular[-1] < end:
        early_step = 1 + regular[-1] // _EARLY_STEP_DIVISOR
        regular.append(regular[-1] + min(early_step, step))
    return np.unique(np.concatenate([regular[:-1], bracketed - 1, bracketed]))


def _cycle_ends(calls_met: Ints, last_day: int) -> Ints:
    """Return the days on which one more call counts as met, or none if they are too many or too close to bracket."""
    in_life = calls_met[: last_day + 1]
    is_new_call = (np.diff(in_life) > 0) & (in_life[1:] > 0)
    ends = 1 + np.flatnonzero(is_new_call)
    if len(ends) > min(_MOST_CALLS, last_day // _SHORTEST_CYCLE):
        return np.zeros(0, dtype=np.int64)
    return ends


def call_cycle_error(dates: Ints, calls_met: Ints, last: int) -> float:
    """Return how far these dates misjudge the age of the collateral, as a share of exposure over the whole life.

    Exposure under a CSA goes with the root of the days since the last call that was met. This compares its integral
    on the dates with that on every day, and takes the widest gap up to any date.

    Args:
        calls_met: for each day from 0, the day of that call.
        last: the day of the last flow.
    """
    seen = dates[dates <= last]
    collateral_age = np.arange(last + 1) - calls_met[: last + 1]
    exposure = np.sqrt(collateral_age)
    daily = cumulative_trapezoid(exposure, initial=0)
    on_dates = cumulative_trapezoid(exposure[seen], seen, initial=0)
    widest_gap = np.abs(on_dates - daily[seen]).max()
    whole_life = daily[-1]
    return float(widest_gap / whole_life) if whole_life else 0.0


def jump_sizes(portfolios: Sequence[Portfolio], last: int, market: MarketView) -> Floats:
    """Return a rough size of the jump in value on each day from 0 to `last`, as a share of the largest.

    It is infinite where it is unknown, as on an exercise date.
    """
    sizes = np.zeros(last + 1)
    for portfolio in portfolios:
        for currency, flows in portfolio.flows.items():
            net = total_by(flows.pay, market.amounts(flows), last + 1)
            # A day on which the forward amounts cancel still pays the gap between the fixings and their forwards.
            surprise = RATE_SURPRISE * total_by(flows.pay, flows.scale, last + 1)
            sizes += market.fx_spot(currency) * np.hypot(net, surprise)
        for events in portfolio.event_dates:
            np.add.at(sizes, events.days, events.sizes(market))
    sizes[0] = 0.0  # an exercise today is decided before the first step
    return relative_sizes(sizes)


def relative_sizes(sizes: Floats) -> Floats:
    """Return sizes as shares of the largest that is known."""
    # Rounding noise must not choose between equal payments, or the dates would depend on how trades are split.
    largest = sizes[np.isfinite(sizes)].max()
    return np.round(sizes / largest, _SIZE_DECIMALS) if largest else sizes
