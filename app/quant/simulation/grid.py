"""The exposure dates: as given, by a step, or chosen to resolve the cash flows."""

from collections.abc import Sequence

import numpy as np

from app.quant.arrays import Floats, Ints, total_by
from app.quant.curves.market_view import MarketView
from app.quant.dates.days import read_day, to_date
from app.quant.products.claims import Caplets, SwapOption
from app.quant.products.portfolio import Portfolio
from app.quant.simulation.timeline import margin_period_before, stepped_days
from app.schemas.base import split_period
from app.schemas.errors import InputError
from app.schemas.netting import Csa

_AT = "/simulation/grid"
_LONGEST_MARGIN_PERIOD = 400  # days; the schema allows a year
_MOST_JUMPS = 125  # a 30-year quarterly swap has them all resolved
_MOST_DATES_IN_MARGIN_STEPS = 1600
_MOST_MISCOUNT = 0.1  # of the time that payment spikes last


def exposure_dates(
    grid: str | Sequence[str] | None, portfolios: Sequence[Portfolio], csas: Sequence[Csa], market: MarketView
) -> Ints:
    """Return rising days from `as_of`, the first 0, that serve these portfolios under each of these CSAs."""
    last = max(portfolio.last_day for portfolio in portfolios)
    if grid is None:
        return _chosen(portfolios, csas, max(last, 1), market)
    if isinstance(grid, str):
        if split_period(grid)[0] == 0:
            raise InputError(_AT, "a step is at least one day")
        # The last flow leaves its collateral at risk for one more margin period.
        after = np.arange(last, last + _LONGEST_MARGIN_PERIOD)
        end = max(
            (after[np.searchsorted(margin_period_before(after, csa, market.as_of), last)] for csa in csas), default=last
        )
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
    one margin period apart see each spike exactly once.
    """
    sizes = _jump_sizes(portfolios, last, market)
    jumps = np.sort(np.argsort(-sizes, kind="stable")[: min(_MOST_JUMPS, np.count_nonzero(sizes))])
    every_day = np.arange(last + _LONGEST_MARGIN_PERIOD)
    lagged = [margin_period_before(every_day, csa, market.as_of) for csa in csas]
    periods = [-int(days[0]) for days in lagged if days[0] < 0]
    step = int(np.clip(last // 150, 1, 45))
    if periods and np.count_nonzero(sizes) > _MOST_JUMPS and last // min(periods) <= _MOST_DATES_IN_MARGIN_STEPS:
        step, jumps = min(*periods, 45), jumps[:0]

    jumps = np.append(jumps, last)
    edges = np.concatenate([jumps, *(np.searchsorted(days, np.append(jumps, 1)) for days in lagged)])
    regular = [0]
    while regular[-1] < edges.max():
        regular.append(regular[-1] + min(1 + regular[-1] // 5, step))
    return np.unique(np.concatenate([regular[:-1], edges - 1, edges]))


def _jump_sizes(portfolios: Sequence[Portfolio], last: int, market: MarketView) -> Floats:
    """Return a rough size of the jump in value on each day, relative to the largest; infinite where it is unknown."""
    sizes = np.zeros(last + 1)
    for portfolio in portfolios:
        for currency, flows in portfolio.flows.items():
            net = total_by(flows.pay, market.amounts(flows), last + 1)
            # A day on which the forward amounts cancel still pays the rate's surprise.
            surprise = 0.005 * total_by(flows.pay, flows.scale, last + 1)
            sizes += market.fx_spot(currency) * np.hypot(net, surprise)
        for claim in portfolio.claims:
            if isinstance(claim, Caplets) or (isinstance(claim, SwapOption) and claim.physical):
                amounts = np.abs(market.amounts(claim.flows)) + 0.005 * np.abs(claim.flows.scale)
                sizes += market.fx_spot(claim.currency) * total_by(claim.flows.pay, amounts, last + 1) / 2
            if isinstance(claim, SwapOption):
                sizes[claim.exercise_days] += market.fx_spot(claim.currency) * np.abs(claim.flows.known).max() / 50
            elif not isinstance(claim, Caplets):
                sizes[claim.last_day] = np.inf
    sizes[0] = 0.0  # an exercise today is decided before the first step
    # Rounding noise must not choose between equal payments, or the dates would depend on how trades are split.
    largest = sizes[np.isfinite(sizes)].max()
    return np.round(sizes / largest, 9) if largest else sizes


def grid_warnings(dates: Ints, portfolio: Portfolio, as_of: int) -> list[str]:
    """Say where a grid that the user chose does not see the trades."""
    last, remedy = portfolio.last_day, "use a finer simulation.grid, or leave it out"
    if dates[-1] < last:
        ends, flow = to_date(as_of + dates[-1]), to_date(as_of + last)
        return [f"the grid ends on {ends}, before the last flow on {flow}: later exposure is not counted"]
    if last == 0:
        return []
    if (unseen := np.flatnonzero((portfolio.last_days > 0) & (portfolio.last_days <= dates[1]))).size:
        names = ", ".join(portfolio.trades[number].id for number in unseen[:5]) + ", ..." * (unseen.size > 5)
        return [f"these trades end by the grid's first date, so their future exposure is not seen: {names}; {remedy}"]
    step = int(np.searchsorted(dates, last))
    if dates[step] - dates[step - 1] > last / 4:
        return [f"the last step is over a quarter of the trades' life, which distorts the adjustments: {remedy}"]
    return []


def spike_warnings(dates: Ints, portfolio: Portfolio, csa: Csa | None, market: MarketView) -> list[str]:
    """Say if a grid that the user chose miscounts the exposure that each payment leaves under a CSA.

    A flow paid in the margin period is exposed until collateral follows, one margin period later. Integration gives
    that spike the weight of the dates that fall in it: a whole step if there is one, and nothing if there is none.
    """
    if csa is None or csa.flows_in_margin_period == "withheld":
        return []
    if csa.threshold_counterparty == csa.threshold_bank == "never" or portfolio.last_day == 0:
        return []
    sizes = np.minimum(_jump_sizes([portfolio], portfolio.last_day, market), 1.0)
    paid = np.flatnonzero(sizes[: dates[-1] + 1])
    every_day = np.arange(portfolio.last_day + _LONGEST_MARGIN_PERIOD)
    covered = np.searchsorted(margin_period_before(every_day, csa, market.as_of), paid)

    edges = np.concatenate([[0], (dates[:-1] + dates[1:]) / 2, dates[-1:]])  # each date stands for the days around it
    counted = edges[np.searchsorted(dates, covered)] - edges[np.searchsorted(dates, paid)]
    lasting = np.minimum(covered, dates[-1] + 1) - paid
    total = sizes[paid] @ lasting
    if total == 0 or sizes[paid] @ np.abs(counted - lasting) <= _MOST_MISCOUNT * total:
        return []
    return [
        "under this CSA each payment leaves a spike of exposure for one margin period, which the grid misses or "
        "counts for a whole step, so CVA, DVA and PFE may be far out: leave simulation.grid out"
    ]
