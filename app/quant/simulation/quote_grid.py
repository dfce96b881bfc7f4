"""The default dates of a quote. They seldom change with the deal or with a booking, so that quotes stay warm.

A small book has the dates of a job, which bracket every payment. A larger one has a lattice that depends only on
today's date, the CSA and a rounded horizon, and a few more dates where it would misjudge the book or the deal.
"""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from app.quant.arrays import DAYS_PER_YEAR, Floats, Ints
from app.quant.curves.market_view import MarketView
from app.quant.dates.days import add_months
from app.quant.simulation.dynamics import Dynamics
from app.quant.simulation.grid import (
    MOST_JUMPS,
    dates_around_jumps,
    margin_lattice,
    relative_sizes,
    shortest_margin_period,
)
from app.quant.simulation.limit_dates import LimitBucket, with_bucket_edges
from app.quant.simulation.outline import Outline
from app.quant.simulation.outline_risk import FactorLevels
from app.quant.simulation.quote_peaks import QuotePeaks
from app.quant.simulation.timeline import last_calls_met
from app.schemas.netting import Csa

_HORIZON_YEARS = (1, 2, 3, 6, 11, 16, 21, 31)  # and every ten from there; a year past the usual tenors
_STEPS_IN_MONTHS = ((2, 1 / 8), (13, 1 / 4), (37, 1 / 2), (123, 1))  # up to which month, and how long
_LAST_STEP_IN_MONTHS = 1.5
_DAYS_PER_MONTH = 30.4375
_SPOT_LAG = 2  # weekdays
_BOOK_TOLERANCE = 0.003  # of exposure over the whole life, for each jump
_DEAL_TOLERANCE = 0.005
_LONG_SWAP_TOLERANCE = 0.05  # its coupons' errors largely cancel
_LONG_SWAP = 720  # days
_MOST_CANDIDATES = 400  # the largest jumps
_MOST_BRACKETS = 12  # for the book, and again for the deal
_DECIMALS = 7  # so that the order of a sum cannot decide a date


def quote_dates(
    *,
    booked: Outline,
    new: Outline,
    csa: Csa | None,
    market: MarketView,
    dynamics: Dynamics,
    needs_eepe: bool,
    pfe_quantile: float = 0.95,
    buckets: Sequence[LimitBucket] = (),
) -> Ints:
    """Return rising days from `as_of`, the first 0, that serve a netting set before and after a deal.

    Args:
        dynamics: has the factors of both outlines, under the measure of PFE.
        needs_eepe: whether the quote uses effective EPE, as under IMM.
        buckets: of any limits on PFE by tenor.
    """
    csas = [csa] if csa else []
    last_day = max(booked.last_day, new.last_day)

    jump_count = booked.remember("jumps", lambda: np.count_nonzero(relative_sizes(booked.jump_sizes)))
    terms = csa.model_dump_json() if csa else None
    if jump_count <= MOST_JUMPS:
        sizes = _sizes_of_both(booked, new)
        if csa is None or np.count_nonzero(sizes) <= MOST_JUMPS:
            return with_bucket_edges(dates_around_jumps(sizes, csas, market), buckets)

    horizon = _horizon(last_day)
    lattice = booked.remember((terms, horizon), lambda: _lattice(horizon, csa, market))

    def brackets(outline: Outline, tolerance: float) -> Ints:
        assert lattice is not None
        return _brackets(outline, lattice, tolerance=tolerance, csa=csa, market=market, dynamics=dynamics)

    if lattice is None:
        dates = dates_around_jumps(_sizes_of_both(booked, new), csas, market)
    else:
        dates = booked.remember(
            (terms, horizon, dynamics), lambda: np.union1d(lattice, brackets(booked, _BOOK_TOLERANCE))
        )
        if not new.has_only_coupons or new.last_day < _LONG_SWAP:
            dates = np.union1d(dates, brackets(new, _DEAL_TOLERANCE))
        elif csa is None:
            dates = np.union1d(dates, brackets(new, _LONG_SWAP_TOLERANCE))
    dates = with_bucket_edges(dates, buckets)
    if csa is None:
        return dates
    peaks = QuotePeaks(csa=csa, market=market, dynamics=dynamics, pfe_quantile=pfe_quantile, needs_eepe=needs_eepe)
    return peaks.in_buckets(peaks.added_to(dates, booked=booked, new=new), buckets, booked=booked, new=new)


def _sizes_of_both(booked: Outline, new: Outline) -> Floats:
    sizes = np.zeros(max(booked.last_day, new.last_day, 1) + 1)
    for outline in (booked, new):
        sizes[: outline.last_day + 1] += outline.jump_sizes
    return relative_sizes(sizes)


def _horizon(last_day: int) -> int:
    years = last_day / DAYS_PER_YEAR
    later_decades = max(np.ceil((years - _HORIZON_YEARS[-1]) / 10), 0)
    rounded = next((each for each in _HORIZON_YEARS if each >= years), _HORIZON_YEARS[-1] + 10 * later_decades)
    return int(rounded * DAYS_PER_YEAR)


def _lattice(horizon: int, csa: Csa | None, market: MarketView) -> Ints | None:
    """Return dates up to the horizon, or None if the margin period is too short for a lattice to see its spikes."""
    if csa is None or not (csa.call_frequency or shortest_margin_period([csa], market.as_of)):
        return _monthly_lattice(horizon, market.as_of)
    return margin_lattice(horizon, [csa], market)


@lru_cache(maxsize=32)
def _monthly_lattice(horizon: int, as_of: int) -> Ints:
    """Return dates from a day to 45 days apart, with whole months from the spot date in the middle of a step.

    A swap that starts at spot pays on those days, and the trapezoid rule is right about a jump in mid-step.
    """
    months = []
    start = 0.0
    for end, step in (*_STEPS_IN_MONTHS, (horizon / _DAYS_PER_MONTH + 3, _LAST_STEP_IN_MONTHS)):
        months.append(np.arange(start + step / 2, end, step))
        start = end
    spot = int(np.busday_offset(np.datetime64(as_of, "D"), _SPOT_LAG, roll="backward").astype(np.int64))
    whole_months = np.arange(_STEPS_IN_MONTHS[-1][0] + 1)
    anniversaries = add_months(np.full(len(whole_months), spot), whole_months) - as_of
    since_spot = np.concatenate(months)
    beyond = _DAYS_PER_MONTH * np.maximum(since_spot - whole_months[-1], 0.0)
    days = np.round(np.interp(since_spot, whole_months, anniversaries) + beyond).astype(np.int64)
    return np.unique([0, 1, 2, *days[days < horizon], horizon])


def _brackets(
    outline: Outline, lattice: Ints, *, tolerance: float, csa: Csa | None, market: MarketView, dynamics: Dynamics
) -> Ints:
    """Return the dates that bracket the jumps which the lattice misjudges by more than a share of all exposure.

    Exposure is taken to go with the root mean square of the value. The trapezoid rule moves a jump to mid-step, so
    it errs by the jump's size times that distance.
    """
    days = np.flatnonzero(outline.jump_sizes)
    if len(days) == 0:
        return days
    if len(days) > _MOST_CANDIDATES:
        sizes = relative_sizes(outline.jump_sizes[days])
        days = np.union1d(days[np.argsort(-sizes, kind="stable")[:_MOST_CANDIDATES]], days[-1:])
    step_ends = np.searchsorted(lattice, days)
    distances = np.abs((lattice[step_ends - 1] + lattice[step_ends]) / 2 - (days - 0.5))
    in_life = lattice[: step_ends[-1] + 1]
    levels = FactorLevels(np.concatenate([in_life, days, days]), market, dynamics)
    value = levels.value([outline], np.concatenate([in_life, days - 1, days]))
    exposure = np.sqrt(levels.mean_square(value))
    if csa is not None:  # only the market's move is exposed, and the lattice counts each spike once
        exposure = np.sqrt(levels.variance(value.slopes * levels.volatilities))
    on_lattice, before, after = np.split(exposure, [len(in_life), len(in_life) + len(days)])
    whole_life = (on_lattice[1:] + on_lattice[:-1]) @ np.diff(in_life) / 2
    errors = np.abs(after - before) * distances
    shares = np.round(errors / max(whole_life, errors.max(), 1e-300), _DECIMALS)

    worst = np.argsort(-shares, kind="stable")[:_MOST_BRACKETS]
    jumps = days[worst[shares[worst] > tolerance]]
    if csa is not None and len(jumps):
        calls_met = last_calls_met(np.arange(lattice[-1] + 1), csa, market)
        jumps = np.concatenate([jumps, np.searchsorted(calls_met, jumps)])
    return np.concatenate([jumps - 1, jumps])
