"""Where the exposure dates do not resolve the trades or their collateral. No standard error shows that.

`grid.py` defines jumps, spikes and call cycles. `dates` are the exposure dates, in days from `as_of`.
"""

import numpy as np
from scipy.integrate import trapezoid

from app.quant.arrays import DAYS_PER_YEAR, Ints, total_by
from app.quant.curves.market_view import MarketView
from app.quant.dates.days import to_date
from app.quant.products.portfolio import Portfolio
from app.quant.simulation.grid import LONGEST_MARGIN_PERIOD, MOST_JUMPS, call_cycle_error, jump_sizes
from app.quant.simulation.timeline import last_calls_met
from app.schemas.netting import Csa
from app.schemas.wording import some_of

_REMEDY = "use a finer simulation.grid, or leave it out"
_FEWEST_STEPS = 12  # in the trades' life; ten leave a five-year swap's CVA out by up to a fifth
_MOST_MISCOUNT = 0.1  # of the time that payment spikes last
_MOST_NET_SPIKE_ERROR = 0.03  # on random sets of swaps, a grid within this has CVA and DVA within 4%
_MOST_CYCLE_ERROR = 0.03  # of exposure over the whole life
_ROUNDING = 1e-9  # of gross payments


def grid_warnings(dates: Ints, portfolio: Portfolio, as_of: int) -> list[str]:
    """Say where a grid that the user chose does not see the trades."""
    last_day = portfolio.last_day
    if dates[-1] < last_day:
        grid_end = to_date(as_of + dates[-1])
        last_flow = to_date(as_of + last_day)
        return [f"the grid ends on {grid_end}, before the last flow on {last_flow}: later exposure is not counted"]
    if last_day == 0:
        return []
    unseen = np.flatnonzero((portfolio.last_days > 0) & (portfolio.last_days <= dates[1]))
    if len(unseen):
        names = some_of([portfolio.trades[number].id for number in unseen.tolist()])
        return [f"these trades end by the grid's first date, so their future exposure is not seen: {names}; {_REMEDY}"]
    steps_in_life = np.searchsorted(dates, last_day)
    longest_step = np.diff(dates)[:steps_in_life].max()
    if longest_step > max(last_day / _FEWEST_STEPS, 1):
        return [f"a step is over a twelfth of the trades' life, which distorts the adjustments and PFE: {_REMEDY}"]
    return []


def first_year_warnings(dates: Ints, last_day: int) -> list[str]:
    """Say if the first year has too few dates for IMM.

    Effective EPE takes each step of that year at its end, so a few long steps overstate it.
    """
    horizon = min(last_day, DAYS_PER_YEAR)
    if np.count_nonzero(dates[1:] <= horizon) >= min(_FEWEST_STEPS, horizon):
        return []
    return [f"IMM's effective EPE rests on fewer than {_FEWEST_STEPS} dates in the first year: {_REMEDY}"]


def collateral_grid_warnings(dates: Ints, portfolio: Portfolio, csa: Csa | None, market: MarketView) -> list[str]:
    """Say what a grid that the user chose miscounts of the exposure under a CSA."""
    if csa is None or portfolio.last_day == 0:
        return []
    if csa.threshold_counterparty == csa.threshold_bank == "never":
        return []
    every_day = np.arange(portfolio.last_day + LONGEST_MARGIN_PERIOD)
    calls_met = last_calls_met(every_day, csa, market)
    faults = []
    leaves_spikes = csa.flows_in_margin_period == "paid"
    if leaves_spikes and _misjudges_spikes(dates, portfolio=portfolio, calls_met=calls_met, market=market):
        faults.append("misses the spike of exposure that each payment leaves, or counts it for a whole step")
    if csa.call_frequency is not None and call_cycle_error(dates, calls_met, portfolio.last_day) > _MOST_CYCLE_ERROR:
        faults.append("does not fall evenly between the margin calls")
    first_call_met = np.searchsorted(calls_met, 1)
    if csa.collateral_balance is not None and dates[1] > 2 * first_call_met:
        faults.append("counts the gap to today's collateral_balance until half way to its first date")
    return [
        f"under this CSA the grid {fault}, so CVA, DVA and PFE may be far out: leave simulation.grid out"
        for fault in faults
    ]


def initial_margin_warnings(portfolio: Portfolio, csa: Csa | None, market: MarketView) -> list[str]:
    """Say if the default grid only samples the payment spikes, where little else exceeds initial margin."""
    if csa is None or csa.initial_margin is None or csa.flows_in_margin_period == "withheld":
        return []
    if portfolio.last_day == 0 or np.count_nonzero(jump_sizes([portfolio], portfolio.last_day, market)) <= MOST_JUMPS:
        return []
    return [
        f"with over {MOST_JUMPS} payment dates, the default grid only samples the rare spikes that exceed initial "
        "margin, so CVA, DVA and effective EPE may be out by a tenth or more: a finer simulation.grid shows by how much"
    ]


def _misjudges_spikes(dates: Ints, *, portfolio: Portfolio, calls_met: Ints, market: MarketView) -> bool:
    """`calls_met` has, for close-out on each day from 0, the day of the last call that is met."""
    if _spike_miscount(dates, portfolio=portfolio, calls_met=calls_met, market=market) > _MOST_MISCOUNT:
        return True
    return _net_spike_error(dates, portfolio=portfolio, calls_met=calls_met, market=market) > _MOST_NET_SPIKE_ERROR


def _spike_miscount(dates: Ints, *, portfolio: Portfolio, calls_met: Ints, market: MarketView) -> float:
    """Return the share of the spikes' time that is missed or added, weighted by the size of the payments.

    A flow paid in the margin period is exposed until a call after it has been met. Integration gives that spike the
    weight of the dates that fall in it: a whole step if there is one, and nothing if there is none.
    """
    sizes = np.minimum(jump_sizes([portfolio], portfolio.last_day, market), 1.0)
    after_grid = dates[-1] + 1
    spike_starts = np.flatnonzero(sizes[:after_grid])
    spike_ends = np.searchsorted(calls_met, spike_starts)
    true_days = np.minimum(spike_ends, after_grid) - spike_starts

    # Date k stands for the days from edges[k] to edges[k + 1], half way to its neighbours.
    midpoints = (dates[:-1] + dates[1:]) / 2
    edges = np.concatenate([[0], midpoints, dates[-1:]])
    counted_days = edges[np.searchsorted(dates, spike_ends)] - edges[np.searchsorted(dates, spike_starts)]

    weights = sizes[spike_starts]
    total = weights @ true_days
    return float(weights @ np.abs(counted_days - true_days) / total) if total else 0.0


def _net_spike_error(dates: Ints, *, portfolio: Portfolio, calls_met: Ints, market: MarketView) -> float:
    """Return how far these dates misjudge either side's spikes, as a share of both sides' on a daily grid.

    Opposite payments a few days apart are exposed only in the days between. A grid that sees each spike once can
    still miss those days, or count them for a whole step. So this nets the forward amounts in each margin period.
    """
    paid = np.zeros(len(calls_met))
    gross = 0.0
    for currency, flows in portfolio.flows.items():
        amounts = market.fx_spot(currency) * market.amounts(flows)
        paid += total_by(flows.pay, amounts, len(calls_met))
        gross += np.abs(amounts).sum()
    paid_so_far = np.cumsum(paid)
    uncovered = paid_so_far - paid_so_far[np.maximum(calls_met, 0)]

    seen = dates[dates < len(calls_met)]
    daily = uncovered[: seen[-1] + 1]
    total = trapezoid(np.abs(daily))
    if total <= _ROUNDING * gross:
        return 0.0
    by_side = np.maximum([daily, -daily], 0.0)
    error_by_side = trapezoid(by_side[:, seen], seen) - trapezoid(by_side)
    return float(np.abs(error_by_side).max() / total)
