"""Overnight rates that are averaged, or observed early, or locked for the last days. Days count from 1970.

The days that have fixed are taken one by one, exactly. Those to come are written as a few growths G(start, end), which
the fast path can value. Against the daily sum, that is exact to second order on a smooth curve:

    lookback    G over as many days as are left to accrue, from the first day observed
    lockout     with [a, b] the last day observed, and p the locked days over its own: (1 + p) G(., b) - p G(., a)
    average     for each quarter or year, a mix of G - 1 over it and over its parts, with no interest on interest
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from app.quant.arrays import Bools, Floats, Ints, expand, nan_as
from app.quant.cashflows.fixings import index_years, missing_fixings, places_by_day
from app.quant.cashflows.full.growths import Growths, GrowthSums
from app.quant.cashflows.leg_terms import LegRules
from app.quant.curves.reference_data import ReferenceData

_LONGEST_QUARTER = 95  # days
_STEEP_DAYS = 730  # from today. So soon, a forward curve may rise too fast for a year to be averaged as one piece.
MEAN_DAYS_OF_A_FIXING = 13 / 7  # weighted by days: in a week, four last a day and one lasts three


class Observation(NamedTuple):
    """What is left to observe of each period. Each array has shape (periods,)."""

    accrued: Floats  # over the days that have fixed: the growth or, of an average, the sum of the interest
    years: Floats  # of the whole period
    start: Ints  # of the days still to be observed
    end: Ints  # likewise; `start` if there are none
    last_start: Ints  # of the last fixing observed
    locked: Floats  # the days that repeat that fixing, as a multiple of its own


class _Pieces(NamedTuple):
    """Spans of days that are averaged as one."""

    period: Ints
    start: Ints
    end: Ints


def observe(
    name: str, start: Ints, end: Ints, *, rules: LegRules, data: ReferenceData, place: Callable[[int], str]
) -> Observation:
    """Take in the fixings that each period has had. With an observation shift, the periods are shifted already."""
    calendar = data.calendar(data.indices[name].calendar, data.root)
    lookback = 0 if rules.has_observation_shift else rules.lookback
    # The last day observed ends at the cut-off. A period keeps at least one fixing of its own.
    cutoff = np.clip(calendar.advance(end, -rules.lockout), np.minimum(calendar.following(start + 1), end), end)
    accrued = np.full(len(start), 0.0 if rules.is_averaged else 1.0)
    resume = start.copy()
    observed = calendar.advance(calendar.preceding(start), -lookback) if lookback else start.copy()
    running = np.flatnonzero(calendar.preceding(observed) <= data.as_of)
    if len(running):
        # One line for each day on which interest starts to accrue, in each of those periods.
        starts = [np.append(start[each], calendar.between(start[each], end[each] - 1)) for each in running.tolist()]
        counts = np.array([len(each) for each in starts])
        first = np.cumsum(counts) - counts
        period = np.repeat(running, counts)
        days = np.concatenate(starts)
        ends = np.roll(days, -1)
        ends[first + counts - 1] = end[running]
        fixing_days = calendar.advance(calendar.preceding(np.minimum(days, cutoff[period] - 1)), -lookback)
        rates = np.where(fixing_days <= data.as_of, data.fixings(name, fixing_days), np.nan)
        if (is_missing := np.isnan(rates) & (fixing_days < data.as_of)).any():
            raise missing_fixings(name, data, places_by_day(fixing_days[is_missing], period[is_missing], place))
        interest = nan_as(0.0, rates) * data.index_years(name, days, ends)
        accrued[running] = (
            np.add.reduceat(interest, first) if rules.is_averaged else np.multiply.reduceat(1 + interest, first)
        )
        fixed = np.add.reduceat(1 * ~np.isnan(rates), first)
        next_line = first + np.minimum(fixed, counts - 1)
        resume[running] = np.minimum(np.where(fixed < counts, days[next_line], end[running]), cutoff[running])
        observed[running] = np.where(fixed > 0, fixing_days[next_line], observed[running])

    delay = resume - observed
    last_start = np.maximum(calendar.preceding(cutoff - 1), start)
    return Observation(
        accrued=accrued,
        years=index_years(name, start=start, end=end, data=data),
        start=observed,
        end=cutoff - delay,
        last_start=np.maximum(last_start - delay, observed),
        locked=(resume < cutoff) * (end - cutoff) / (cutoff - last_start),
    )


def overnight_rates(name: str, seen: Observation, *, is_averaged: bool, as_of: int) -> GrowthSums:
    """Return each period's compounded or averaged rate."""
    every = np.arange(len(seen.start))
    if is_averaged:
        interest = GrowthSums(seen.accrued.copy())
        for growths in _simple_interest(name, seen, as_of=as_of):
            interest.add_interest(growths)
        interest.add_interest(Growths.daily(name, every, weight=seen.locked, start=seen.last_start, end=seen.end))
        return interest.times(1 / seen.years)
    interest = GrowthSums(seen.accrued - 1)
    for weight, end in ((1 + seen.locked, seen.end), (-seen.locked, seen.last_start)):
        interest.add_interest(Growths.daily(name, every, weight=seen.accrued * weight, start=seen.start, end=end))
    return interest.times(1 / seen.years)


def _simple_interest(name: str, seen: Observation, *, as_of: int) -> list[Growths]:
    """Return the growths whose weighted interest is the sum of each day's.

    With L the log growth of a piece, interest over spans that are shares h of it sums to L + L^2 sum(h^2) / 2 + ...
    So that sum is extrapolated from the whole piece and its equal parts to the length of a day.
    """
    is_by_years = (seen.end - seen.start > 2 * _LONGEST_QUARTER) & (seen.start > as_of + _STEEP_DAYS)
    return [
        _by_quarters(name, _pieces(seen, ~is_by_years, longest=_LONGEST_QUARTER)),
        _by_years(name, _pieces(seen, is_by_years, longest=4 * _LONGEST_QUARTER)),
    ]


def _pieces(seen: Observation, is_taken: Bools, *, longest: int) -> _Pieces:
    """Cut what is left of some of the periods into equal pieces, of at most so many days."""
    days = seen.end - seen.start
    pieces = np.where(is_taken, -(-days // longest), 0)
    period, rank = expand(pieces)
    start, end = (seen.start[period] + days[period] * edge // pieces[period] for edge in (rank, rank + 1))
    return _Pieces(period, start, end)


def _by_quarters(name: str, pieces: _Pieces) -> Growths:
    """The whole and its halves are mixed so that the second term is that of the days."""
    period, start, end = pieces
    middle = (start + end) // 2
    length = end - start
    of_halves = ((middle - start) ** 2 + (end - middle) ** 2) / length**2
    of_days = np.minimum(MEAN_DAYS_OF_A_FIXING / length, 1.0)
    weight = np.divide(1 - of_days, 1 - of_halves, out=np.zeros(len(start)), where=length > 1)
    return Growths.daily(
        name,
        np.tile(period, 3),
        weight=np.concatenate([1 - weight, weight, weight]),
        start=np.concatenate([start, start, middle]),
        end=np.concatenate([end, middle, end]),
    )


def _by_years(name: str, pieces: _Pieces) -> Growths:
    """The whole, its halves and its quarters are mixed so that the third term is too: 7 growths a year, and not 12."""
    period, start, end = pieces
    day = MEAN_DAYS_OF_A_FIXING / (end - start)
    # Lagrange's weights, from the shares 1, 1/2 and 1/4 to that of a day.
    of_whole = (day - 1 / 2) * (day - 1 / 4) * 8 / 3
    of_halves = (day - 1) * (day - 1 / 4) * -8
    of_quarters = (day - 1) * (day - 1 / 2) * 16 / 3
    edges = start + (end - start) * np.arange(5)[:, None] // 4
    return Growths.daily(
        name,
        np.tile(period, 7),
        weight=np.concatenate([of_whole, *2 * [of_halves], *4 * [of_quarters]]),
        start=edges[[0, 0, 2, 0, 1, 2, 3]].ravel(),
        end=edges[[4, 2, 4, 1, 2, 3, 4]].ravel(),
    )
