"""The rows on which a netting set is valued: its exposure dates, and the margin calls before them."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from app.quant.arrays import Ints
from app.quant.curves.reference_data import ReferenceData
from app.quant.dates.days import add_months, add_tenor, months_in
from app.schemas.netting import Csa

_DAYS_PER_WEEK = 7
_BUSINESS_DAYS_PER_WEEK = 5


@dataclass(frozen=True, eq=False)
class Timeline:
    """Row r is the value on day days[r] of the flows due after day cutoffs[r]. Days count from `as_of`.

    The two differ only where flows in the margin period are withheld; then a day may have two rows.

    For example, with a margin period of 14 days, the exposure dates 0, 30 and 60 need calls on days 0, 16 and 46:

        days            0  16  30  46  60
        exposure_rows   0       2       4
        call_rows       0   1       3
        last_call       0       1       2
    """

    days: Ints
    cutoffs: Ints
    exposure_rows: Ints  # the row of each exposure date
    call_rows: Ints  # rising; the first is today, and stands for the opening balance
    last_call: Ints  # for each exposure date, the position in call_rows of the last call that is met

    @classmethod
    def plain(cls, dates: Ints) -> "Timeline":
        """Return the timeline without margin calls: one row for each date."""
        rows = np.arange(len(dates))
        return cls(days=dates, cutoffs=dates, exposure_rows=rows, call_rows=rows, last_call=rows)

    @classmethod
    def of(cls, dates: Ints, csa: Csa | None, data: ReferenceData) -> "Timeline":
        """Return the timeline for rising exposure dates, the first 0."""
        return cls.sharing_rows(dates, [csa], data)[0]

    @classmethod
    def sharing_rows(cls, dates: Ints, csas: Sequence[Csa | None], data: ReferenceData) -> list["Timeline"]:
        """Return a timeline for each CSA, all with the same rows, so that they can share their paths."""
        key_base = int(dates[-1]) + 1
        needs = [_rows_needed(dates, csa=csa, data=data, key_base=key_base) for csa in csas]
        exposure_keys = [need.exposure_keys for need in needs]
        call_keys = [need.call_keys for need in needs]
        keys = np.unique(np.concatenate(exposure_keys + call_keys))
        return [
            cls(
                days=keys // key_base,
                cutoffs=keys % key_base,
                exposure_rows=np.searchsorted(keys, need.exposure_keys),
                call_rows=np.searchsorted(keys, need.call_keys),
                last_call=need.last_call,
            )
            for need in needs
        ]

    @cached_property
    def dates(self) -> Ints:
        """The exposure dates, in days from `as_of`."""
        return self.days[self.exposure_rows]

    @property
    def last_call_rows(self) -> Ints:
        """For each exposure date, the row of the last call that is met."""
        return self.call_rows[self.last_call]

    def head(self, dates: int) -> "Timeline":
        """Return the timeline up to so many exposure dates."""
        last_day = self.dates[dates - 1]
        rows = int(np.searchsorted(self.days, last_day, "right"))
        calls = self.last_call[dates - 1] + 1
        return Timeline(
            days=self.days[:rows],
            cutoffs=self.cutoffs[:rows],
            exposure_rows=self.exposure_rows[:dates],
            call_rows=self.call_rows[:calls],
            last_call=self.last_call[:dates],
        )

    def on_dates(self, by_row: np.ndarray) -> np.ndarray:
        """Return the rows of an array that belong to the exposure dates: from (rows, ...) to (dates, ...)."""
        return by_row if len(self.exposure_rows) == len(self.days) else by_row[self.exposure_rows]

    def fingerprint(self) -> bytes:
        """Return bytes that are the same only for equal timelines."""
        columns = (self.days, self.cutoffs, self.exposure_rows, self.call_rows, self.last_call)
        return b"|".join(column.tobytes() for column in columns)


def rows_until_paid(cutoffs: Ints, day: int) -> int:
    """Return how many rows there are, up to the last whose cutoff still counts a flow due on this day."""
    counting = np.flatnonzero(cutoffs < day)
    return int(counting.max(initial=-1)) + 1


class _RowsNeeded(NamedTuple):
    """The rows that one CSA needs. A row's key is day * key_base + cutoff, which sorts by day and then by cutoff."""

    exposure_keys: Ints
    call_keys: Ints
    last_call: Ints  # as in `Timeline`


def _rows_needed(dates: Ints, *, csa: Csa | None, data: ReferenceData, key_base: int) -> _RowsNeeded:
    if csa is None:
        period_starts = dates
        call_days = dates
        cutoffs = dates
    else:
        period_starts = np.maximum(margin_period_before(dates, csa, data.as_of), 0)
        call_days = _calls_to_simulate(dates, period_starts=period_starts, csa=csa, data=data)
        cutoffs = period_starts if csa.flows_in_margin_period == "withheld" else dates
    return _RowsNeeded(
        exposure_keys=dates * key_base + cutoffs,
        call_keys=call_days * key_base + call_days,
        last_call=_last_on_or_before(call_days, period_starts),
    )


class BySide(NamedTuple):
    """A term of a CSA for each party, in the base currency."""

    counterparty: float
    bank: float


def transfer_minimums(csa: Csa) -> BySide:
    """Return each side's minimum transfer amount: its own if it has one, or else the shared one."""
    counterparty = csa.minimum_transfer_amount_counterparty
    bank = csa.minimum_transfer_amount_bank
    shared = csa.minimum_transfer_amount
    return BySide(counterparty=shared if counterparty is None else counterparty, bank=shared if bank is None else bank)


def has_memory(csa: Csa) -> bool:
    """Return whether the balance after a call depends on earlier calls, as it does when small ones are not met."""
    return csa.minimum_transfer_method == "exact" and any(transfer_minimums(csa))


def margin_period_before(days: Ints, csa: Csa, as_of: int) -> Ints:
    """Return each day less the margin period. Variance accrues on every day, so five business days are a week."""
    period = csa.margin_period_of_risk
    if period.endswith("BD"):
        business_days = int(period.removesuffix("BD"))
        return days - round(business_days * _DAYS_PER_WEEK / _BUSINESS_DAYS_PER_WEEK)
    if period.endswith(("D", "W")):
        return days - add_tenor(0, period)
    months_back = np.full(len(days), -months_in(period))
    return add_months(days + as_of, months_back) - as_of


def last_calls_met(days: Ints, csa: Csa, data: ReferenceData) -> Ints:
    """Return, for close-out on each of some rising days, the day of the last call that is met.

    Where the margin period starts before today, the result is its start, a negative day.
    """
    period_starts = margin_period_before(days, csa, data.as_of)
    if csa.call_frequency is None:
        return period_starts
    call_days = _call_days(csa.call_frequency, max(int(period_starts[-1]), 0), data)
    last_call = _last_on_or_before(call_days, period_starts)
    return np.where(period_starts < 0, period_starts, call_days[last_call])


def _last_on_or_before(call_days: Ints, days: Ints) -> Ints:
    """Return the position of the last call on or before each day."""
    return np.searchsorted(call_days, days, "right") - 1


def _calls_to_simulate(dates: Ints, *, period_starts: Ints, csa: Csa, data: ReferenceData) -> Ints:
    """Return the days of the calls that matter. Without memory, those are only the last before each margin period."""
    latest = int(period_starts[-1])
    if csa.call_frequency is None:
        call_days = np.union1d(dates[dates <= latest], period_starts)
    else:
        call_days = _call_days(csa.call_frequency, latest, data)
    if has_memory(csa):
        return call_days
    return np.unique(call_days[_last_on_or_before(call_days, period_starts)])


def _call_days(frequency: str, last: int, data: ReferenceData) -> Ints:
    """Return today and the days of the regular calls, up to day `last`."""
    if frequency.endswith("BD"):
        step = int(frequency.removesuffix("BD"))
        business_days = data.home_calendar().between(data.as_of, data.as_of + last)
        later = business_days[step - 1 :: step] - data.as_of
        return np.concatenate([[0], later])
    days = stepped_days(frequency, last, data.as_of)
    return days[days <= last]


def stepped_days(step: str, last: int, as_of: int) -> Ints:
    """Return 0 and multiples of a step, unadjusted, up to the first that is positive and on or after `last`."""
    if step.endswith(("D", "W")):
        length = add_tenor(0, step)
        return np.arange(0, max(last, 1) + length, length)
    days = [0]
    while days[-1] < max(last, 1):
        days.append(add_tenor(as_of, step, len(days)) - as_of)
    return np.array(days)
