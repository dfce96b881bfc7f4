"""Exposure dates for two valuation dates, on which their paths have the same random numbers.

A normal is drawn for each row of a timeline, by its position. So both days keep the same calendar dates, and the
later one gains as many early dates as it has lost.
"""

from collections.abc import Sequence

import numpy as np

from app.engine.resolve import ResolvedNettingSet
from app.quant.arrays import Ints
from app.quant.curves.market_view import MarketView
from app.quant.products.drafts import tenor_fields
from app.quant.simulation.grid import given_dates
from app.quant.simulation.timeline import Timeline
from app.schemas.netting import Csa
from app.schemas.xva import Simulation

_SPARE_TRIES = 30  # under a CSA most dates add two rows, and it takes a few tries to find one that adds one


def common_dates(
    ends: Sequence[ResolvedNettingSet],
    *,
    first: MarketView,
    last: MarketView,
    csas: Sequence[Csa | None],
    simulation: Simulation,
) -> dict[int, Ints]:
    """Return rising days from each of the two valuation dates, the first 0, by that date.

    Args:
        ends: the netting set on the earlier day and on the later, as its own job has it; or on one, if that is all.
    """
    if simulation.grid is not None:
        last_day = max(end.plan.market.as_of + end.portfolio.last_day for end in ends)
        agreed = [csa for csa in csas if csa is not None]
        return {
            each.as_of: given_dates(simulation.grid, csas=agreed, last_day=max(last_day - each.as_of, 0), market=each)
            for each in (first, last)
        }

    # Without collateral, exposure jumps only on the trades' own dates, which the earlier day's grid has already.
    trades = ends[0].portfolio.trades
    is_served_by_first = csas == [None] and trades == ends[-1].portfolio.trades and not any(map(tenor_fields, trades))
    chosen = [end.plan.market.as_of + end.plan.timeline.dates for end in (ends[:1] if is_served_by_first else ends)]
    calendar_days = np.union1d(np.concatenate(chosen), [first.as_of, last.as_of + 1])
    earlier = calendar_days - first.as_of
    later = np.union1d([0], calendar_days[calendar_days > last.as_of] - last.as_of)
    return {first.as_of: earlier, last.as_of: _padded(later, _rows(earlier, csas, first), csas=csas, market=last)}


def _padded(dates: Ints, rows: int, *, csas: Sequence[Csa | None], market: MarketView) -> Ints:
    """Add the earliest free days, each unless it would give more than so many rows."""
    count = _rows(dates, csas, market)
    free_days = np.setdiff1d(np.arange(1, dates[-1]), dates)
    for day in free_days[: max(rows - count, 0) + _SPARE_TRIES]:
        if count >= rows:
            break
        more = np.union1d(dates, [day])
        if (new_count := _rows(more, csas, market)) <= rows:
            dates = more
            count = new_count
    return dates


def _rows(dates: Ints, csas: Sequence[Csa | None], market: MarketView) -> int:
    return len(np.unique(Timeline.sharing_rows(dates, csas, market)[0].days))
