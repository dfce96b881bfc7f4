"""The exposure dates: as given, by a step, or chosen to resolve the cash flows."""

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
_MOST_DATES_IN_MARGIN_STEPS = 1600
_MOST_CALLS = 400  # 30 years of monthly ones
_SHORTEST_CYCLE = 5  # days
_STEPS_TO_TRY = 6


def exposure_dates(
    grid: str | Sequence[str] | None, portfolios: Sequence[Portfolio], csas: Sequence[Csa], market: MarketView
) -> Ints:
    """Return rising days from `as_of`, the first 0, that serve these portfolios under each of these CSAs."""
    last = max(portfolio.last_day for portfolio in portfolios)
    if grid is None:
        return _chosen(portfolios, csas=csas, last=max(last, 1), market=market)
    if isinstance(grid, str):
        if split_period(grid)[0] == 0:
            raise InputError(_AT, "a step is at least one day")
        # The last flow leaves its collateral at risk until the next call has been met.
        after = np.arange(last, last + LONGEST_MARGIN_PERIOD)
        end = last + max((np.searchsorted(last_calls_met(after, csa, market), last) for csa in csas), default=0)
        dates = stepped_days(grid, int(end), market.as_of)
        read_day(f"{dates[-1]}D", market.as_of, _AT)
        return dates
    days = [read_day(text, market.as_of, f"{_AT}/{i}") - market.as_of for i, text in enumerate(grid)]
    if min(days) < 0:
        raise InputError(f"{_AT}/{days.index(min(days))}", "is before as_of")
    if max(days) == 0:
        raise InputError(_AT, "needs a date after as_of")
    return np.unique([0, *days])


def _chosen(portfolios: Sequence[Portfolio], csas: Sequence[Csa], last: int, market: MarketView) -> Ints:
    """Exposure grows like the root of time and jumps at each payment, so start finely and bracket the jumps.

    Under a CSA a payment also leaves a spike one margin period long. When there are too many to bracket, dates
    one margin period apart see each spike exactly once. With calls at intervals, exposure also grows from each call
    to the next, so each call is bracketed too, and the step is one that falls evenly over that cycle.
    """
    sizes = jump_sizes(portfolios, last, market)
    jumps = np.sort(np.argsort(-sizes, kind="stable")[: min(MOST_JUMPS, np.count_nonzero(sizes))])
    every_day = np.arange(last + LONGEST_MARGIN_PERIOD)
    lagged = [margin_period_before(every_day, csa, market.as_of) for csa in csas]
    periods = [-int(days[0]) for days in lagged if days[0] < 0]
    step = int(np.clip(last // 150, 1, 45))
    if periods and np.count_nonzero(sizes) > MOST_JUMPS and last // min(periods) <= _MOST_DATES_IN_MARGIN_STEPS:
        step = min(*periods, 45)
        jumps = jumps[:0]

    jumps = np.append(jumps, last)
    met = [last_calls_met(every_day, csa, market) for csa in csas]
    spike_ends = [np.searchsorted(days, np.append(jumps, 1)) for days in met]
    cycles = [days for days, csa in zip(met, csas, strict=True) if csa.call_frequency is not None]
    cycle_ends = [_cycle_ends(days, last) for days in cycles]
    edges = np.concatenate([jumps, *spike_ends, *cycle_ends])

    def dates_by(longest: int) -> Ints:
        regular = [0]
        while regular[-1] < edges.max():
            regular.append(regular[-1] + min(1 + regular[-1] // 5, longest))
        return np.unique(np.concatenate([regular[:-1], edges - 1, edges]))

    if not cycles:
        return dates_by(step)
    choices = [dates_by(longest) for longest in range(step, max(step - _STEPS_TO_TRY, step // 2), -1)]
    return min(choices, key=lambda dates: max(call_cycle_error(dates, days, last) for days in cycles))


def _cycle_ends(calls_met: Ints, last: int) -> Ints:
    """Return the days on which one more call counts as met, or none if they are too many or too close to bracket."""
    ends = 1 + np.flatnonzero((np.diff(calls_met[: last + 1]) > 0) & (calls_met[1 : last + 1] > 0))
    return ends if len(ends) <= min(_MOST_CALLS, last // _SHORTEST_CYCLE) else ends[:0]


def call_cycle_error(dates: Ints, calls_met: Ints, last: int) -> float:
    """Return how far these dates misjudge the age of the collateral, as a share of exposure over the whole life.

    Exposure under a CSA goes with the root of the days since the last call that was met. This compares its integral
    on the dates with that on every day, and takes the widest gap up to any date.

    Args:
        calls_met: for each day from 0, the day of that call.
    """
    seen = dates[dates <= last]
    exposure = np.sqrt(np.arange(last + 1) - calls_met[: last + 1])
    daily = cumulative_trapezoid(exposure, initial=0)
    on_dates = cumulative_trapezoid(exposure[seen], seen, initial=0)
    return float(np.abs(on_dates - daily[seen]).max() / daily[-1]) if daily[-1] else 0.0


def jump_sizes(portfolios: Sequence[Portfolio], last: int, market: MarketView) -> Floats:
    """Return a rough size of the jump in value on each day, relative to the largest; infinite where it is unknown."""
    sizes = np.zeros(last + 1)
    for portfolio in portfolios:
        for currency, flows in portfolio.flows.items():
            net = total_by(flows.pay, market.amounts(flows), last + 1)
            # A day on which the forward amounts cancel still pays the rate's surprise.
            surprise = RATE_SURPRISE * total_by(flows.pay, flows.scale, last + 1)
            sizes += market.fx_spot(currency) * np.hypot(net, surprise)
        for events in portfolio.event_dates:
            np.add.at(sizes, events.days, events.sizes(market))
    sizes[0] = 0.0  # an exercise today is decided before the first step
    # Rounding noise must not choose between equal payments, or the dates would depend on how trades are split.
    largest = sizes[np.isfinite(sizes)].max()
    return np.round(sizes / largest, 9) if largest else sizes
