"""The dates that limits by tenor need: each bucket's first and last day and, under a CSA, its highest spike."""

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from app.quant.arrays import Floats, Ints
from app.quant.dates.days import add_tenor
from app.quant.simulation.outline_exposure import OutlineExposure
from app.quant.simulation.peak_dates import shares_of_peak, with_highest

_PEAK_BAND = 0.05  # the outline may rank two days wrongly if their PFEs are within this share of each other
_MOST_PEAKS = 3  # in a bucket


class LimitBucket(NamedTuple):
    tenor: str
    limit: float
    first_day: int  # from `as_of`, like the next
    last_day: int


def limit_buckets(limits: Mapping[str, float] | None, as_of: int) -> list[LimitBucket]:
    """Return the buckets in order. Of two tenors that end on one day, as 4W and 1M may, each has that day."""
    buckets: list[LimitBucket] = []
    for last_day, tenor in sorted((add_tenor(as_of, tenor) - as_of, tenor) for tenor in limits or ()):
        assert limits is not None
        first_day = min(buckets[-1].last_day + 1, last_day) if buckets else 0
        buckets.append(LimitBucket(tenor, limits[tenor], first_day=first_day, last_day=last_day))
    return buckets


def with_bucket_edges(dates: Ints, buckets: Sequence[LimitBucket]) -> Ints:
    """A profile that falls peaks on a bucket's first day, and one that rises on its last."""
    edges = [day for each in buckets for day in (each.first_day, each.last_day) if day < dates[-1]]
    return np.union1d(dates, edges) if edges else dates


def with_bucket_peaks(dates: Ints, buckets: Sequence[LimitBucket], daily: OutlineExposure, *, quantile: float) -> Ints:
    """Under a CSA, exposure spikes after each payment. `daily` outlines it on every day up to the last date."""
    for pfe in _in_each_bucket(buckets, daily, quantile) if buckets else ():
        if pfe.any():
            dates = with_highest(dates, shares_of_peak(pfe), within=_PEAK_BAND, most=_MOST_PEAKS)
    return dates


def _in_each_bucket(buckets: Sequence[LimitBucket], daily: OutlineExposure, quantile: float) -> Iterator[Floats]:
    """Yield PFE on every day, as zero outside one bucket, for each bucket and each guess at initial margin."""
    uncovered = daily.quantile(quantile)
    days = np.arange(len(uncovered))
    for bucket in buckets:
        is_inside = (bucket.first_day <= days) & (days <= bucket.last_day)
        yield from (is_inside * np.maximum(uncovered - margin, 0.0) for margin in daily.initial_margins)
