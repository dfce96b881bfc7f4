"""The few days that a lattice of dates needs under a CSA for peak PFE and effective EPE, which are maxima.

Each function takes rising `dates` and an outline of exposure on every day from 0, and returns more dates.
"""

import numpy as np

from app.quant.arrays import DAYS_PER_YEAR, Floats, Ints

_DECIMALS = 7  # so that the order of a sum cannot decide a date
FIRST_YEAR = slice(int(DAYS_PER_YEAR) + 1)
_SAME_SPIKE = 7  # days on either side
_LONGEST_SPIKE = 31  # days
_STEEP = 0.35  # of the peak, in one day
_AS_GOOD = 0.995  # a date of the same spike with this share of a day's exposure stands for that day
_NEAR_RECORD = 0.95
_MOST_RECORDS = 20
_GOOD_GAIN = 0.5
_MOST_BALANCING_DATES = 24
_DECAY_RATES = (0.02, 0.06, 0.15)  # a year: discounting and default together, for a strong name to a weak one


def shares_of_peak(profile: Floats) -> Floats:
    peak = np.abs(profile).max()
    return np.round(profile / peak, _DECIMALS) if peak > 0 else profile


def with_highest(dates: Ints, profile: Floats, *, within: float, most: int) -> Ints:
    """Add the best day of each of the highest spikes: at most so many, and those within a share of the peak."""
    shares = shares_of_peak(profile)
    return _with_best_of_spikes(dates, shares, floor=shares.max() - within, most=most)


def with_spike(dates: Ints, shares: Floats, day: int) -> Ints:
    """Add a day, and bracket the steep edges of its spike, so that the day does not stand for lower ones.

    Args:
        shares: of the peak.
    """
    first = max(day - _LONGEST_SPIKE, 0)
    steps = np.diff(shares[first : day + _LONGEST_SPIKE + 1])
    step_ends = first + 1 + np.arange(len(steps))
    rise = step_ends[(steps > _STEEP) & (step_ends <= day)][-1:]
    fall = step_ends[(steps < -_STEEP) & (step_ends > day)][:1]
    return np.unique(np.concatenate([dates, [day], rise - 1, rise, fall - 1, fall]))


def with_near_records(dates: Ints, expected: Floats, most: int) -> Ints:
    """Add days of the first year that the outline puts just short of a record, in case it is wrong."""
    shares = shares_of_peak(expected[FIRST_YEAR])
    record = np.maximum.accumulate(shares)
    of_record = np.divide(shares, record, out=np.zeros_like(shares), where=record > 0)
    return _with_best_of_spikes(dates, of_record, floor=_NEAR_RECORD, most=most)


def _with_best_of_spikes(dates: Ints, scores: Floats, *, floor: float, most: int) -> Ints:
    is_date = np.isin(np.arange(len(scores)), dates)
    left = scores.copy()
    added: list[int] = []
    while len(added) < most and left.max() > floor:
        day = int(left.argmax())
        spike = slice(max(day - _SAME_SPIKE, 0), day + _SAME_SPIKE + 1)
        if not np.any(scores[spike][is_date[spike]] >= _AS_GOOD * scores[day]):
            added.append(day)
        left[spike] = -np.inf
    return np.union1d(dates, np.array(added, dtype=np.int64))


def with_records(dates: Ints, expected: Floats, tolerance: float) -> Ints:
    """Add records of expected exposure, until its running maximum over the first year is within a share of the daily.

    Effective EPE takes each step at its end. So a record needs the day before it too, or it would count too early.
    """
    shares = shares_of_peak(expected[FIRST_YEAR])
    days = np.arange(len(shares))
    daily = np.maximum.accumulate(shares)
    records = 1 + np.flatnonzero(np.diff(daily) > 0)
    is_date = np.isin(days, dates)
    is_date[-1] = True  # the year's last step ends with it
    offset = days - records[:, None]
    additions = np.concatenate([offset == 0, offset == -1, (offset == 0) | (offset == -1)])

    def error(chosen: np.ndarray) -> Floats:
        running = np.maximum.accumulate(np.where(chosen, shares, 0.0), axis=-1)
        at_step_end = np.minimum.accumulate(np.where(chosen, running, np.inf)[..., ::-1], axis=-1)[..., ::-1]
        return np.abs(at_step_end - daily).sum(axis=-1)

    for _ in range(_MOST_RECORDS):
        present = error(is_date)
        if present <= tolerance * daily.sum():
            break
        gain_per_date = (present - error(is_date | additions)) / np.maximum((additions & ~is_date).sum(axis=1), 1)
        is_date |= additions[np.round(gain_per_date, _DECIMALS).argmax()]
    return np.union1d(dates, days[is_date])


def balanced(dates: Ints, profiles: Floats, tolerance: float) -> Ints:
    """Add dates until the trapezoid rule on them integrates each profile as on every day, to within a share.

    A date chosen for its high exposure would bias the adjustments, since it stands for the days around it. With f
    a discounted profile, a new date d between the dates l and r changes the integral by

        ((r - l) f(d) - (r - d) f(l) - (d - l) f(r)) / 2

    Args:
        profiles: shape (profiles, days), up to the last of `dates`.
    """
    days = np.arange(profiles.shape[1])
    decay = np.exp(-np.outer(_DECAY_RATES, days / DAYS_PER_YEAR))
    weighted = (profiles[:, None] * decay).reshape(-1, len(days))
    integrals = _integrals(weighted, days)
    shares = weighted[integrals > 0] / integrals[integrals > 0, None]
    errors = _integrals(shares[:, dates], dates) - 1

    def changes_from(new_days: Ints) -> Floats:
        position = np.maximum(np.searchsorted(dates, new_days), 1)
        left = dates[position - 1]
        right = dates[position]
        lost = (right - new_days) * shares[:, left] + (new_days - left) * shares[:, right]
        return ((right - left) * shares[:, new_days] - lost) / 2

    changes = None
    for _ in range(_MOST_BALANCING_DATES):
        if np.all(np.round(np.abs(errors), _DECIMALS) <= tolerance):
            break
        changes = changes_from(days) if changes is None else changes
        remaining = np.round(np.linalg.norm(errors[:, None] + changes, axis=0), _DECIMALS)
        gains = remaining[0] - remaining  # day 0 is a date already, so it changes nothing
        if gains.max() <= 0:
            break
        day = int(np.argmax(gains >= _GOOD_GAIN * gains.max()))  # the first good day moves less often than the best
        errors += changes[:, day]
        position = int(np.searchsorted(dates, day))
        in_step = days[dates[position - 1] : dates[position]]
        dates = np.insert(dates, position, day)
        changes[:, in_step] = changes_from(in_step)
    return dates


def _integrals(profiles: Floats, days: Ints) -> Floats:
    return (profiles[:, 1:] + profiles[:, :-1]) @ np.diff(days) / 2
