"""The rows on which a netting set is valued: its exposure dates, and the margin calls before them."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from app.quant.arrays import Ints
from app.quant.curves.reference_data import ReferenceData
from app.quant.dates.days import add_months, add_tenor, months_in
from app.schemas.netting import Csa


@dataclass(frozen=True, eq=False)
class Timeline:
    """Row r is the value on day days[r] of the flows due after day cutoffs[r]. Days count from `as_of`.

    The two differ only where flows in the margin period are withheld; then a day may have two rows.
    """

    days: Ints
    cutoffs: Ints
    exposure_rows: Ints
    call_rows: Ints  # rising; the first is today, and stands for the opening balance
    last_call: Ints  # for each exposure date, the position in call_rows of the last call that is met

    @classmethod
    def plain(cls, dates: Ints) -> "Timeline":
        rows = np.arange(len(dates))
        return cls(days=dates, cutoffs=dates, exposure_rows=rows, call_rows=rows, last_call=rows)

    @classmethod
    def of(cls, dates: Ints, csa: Csa | None, data: ReferenceData) -> "Timeline":
        """Return the timeline for rising exposure dates, the first 0."""
        return cls.sharing_rows(dates, [csa], data)[0]

    @classmethod
    def sharing_rows(cls, dates: Ints, csas: Sequence[Csa | None], data: ReferenceData) -> list["Timeline"]:
        """Return a timeline for each CSA, all with the same rows, so that they can share their paths."""
        span = int(dates[-1]) + 1
        plans = []
        for csa in csas:
            lagged = dates if csa is None else np.maximum(margin_period_before(dates, csa, data.as_of), 0)
            calls = dates if csa is None else _calls(dates, lagged=lagged, csa=csa, data=data)
            cutoffs = lagged if csa is not None and csa.flows_in_margin_period == "withheld" else dates
            plans.append((dates * span + cutoffs, calls * span + calls, np.searchsorted(calls, lagged, "right") - 1))
        rows = np.unique(np.concatenate([keys for plan in plans for keys in plan[:2]]))
        return [
            cls(
                days=rows // span,
                cutoffs=rows % span,
                exposure_rows=np.searchsorted(rows, exposures),
                call_rows=np.searchsorted(rows, calls),
                last_call=last_call,
            )
            for exposures, calls, last_call in plans
        ]

    @cached_property
    def dates(self) -> Ints:
        return self.days[self.exposure_rows]

    @property
    def last_call_rows(self) -> Ints:
        """For each exposure date, the row of the last call that is met."""
        return self.call_rows[self.last_call]

    def head(self, dates: int) -> "Timeline":
        """Return the timeline up to so many exposure dates."""
        rows = int(np.searchsorted(self.days, self.dates[dates - 1], "right"))
        calls = self.last_call[dates - 1] + 1
        return Timeline(
            days=self.days[:rows],
            cutoffs=self.cutoffs[:rows],
            exposure_rows=self.exposure_rows[:dates],
            call_rows=self.call_rows[:calls],
            last_call=self.last_call[:dates],
        )

    def on_dates(self, by_row: np.ndarray) -> np.ndarray:
        """Return the rows of an array that belong to the exposure dates."""
        return by_row if len(self.exposure_rows) == len(self.days) else by_row[self.exposure_rows]

    def fingerprint(self) -> bytes:
        return b"|".join(
            each.tobytes() for each in (self.days, self.cutoffs, self.exposure_rows, self.call_rows, self.last_call)
        )


def transfer_minimums(csa: Csa) -> tuple[float, float]:
    """Return the counterparty's minimum transfer amount and the bank's."""
    theirs = csa.minimum_transfer_amount_counterparty
    ours = csa.minimum_transfer_amount_bank
    shared = csa.minimum_transfer_amount
    return shared if theirs is None else theirs, shared if ours is None else ours


def has_memory(csa: Csa) -> bool:
    """Return whether a call depends on the ones before it."""
    return csa.minimum_transfer_method == "exact" and any(transfer_minimums(csa))


def margin_period_before(days: Ints, csa: Csa, as_of: int) -> Ints:
    """Return each day less the margin period. Variance accrues on every day, so five business days are a week."""
    period = csa.margin_period_of_risk
    if period.endswith("BD"):
        return days - round(int(period[:-2]) * 7 / 5)
    if period[-1] in "DW":
        return days - add_tenor(0, period)
    return add_months(days + as_of, np.full(len(days), -months_in(period))) - as_of


def last_calls_met(days: Ints, csa: Csa, data: ReferenceData) -> Ints:
    """Return, for close-out on each of some rising days, the day of the last call that is met; before 0, the lag."""
    lagged = margin_period_before(days, csa, data.as_of)
    if csa.call_frequency is None:
        return lagged
    calls = _call_days(csa.call_frequency, max(int(lagged[-1]), 0), data)
    return np.where(lagged < 0, lagged, calls[np.searchsorted(calls, lagged, "right") - 1])


def _calls(dates: Ints, lagged: Ints, csa: Csa, data: ReferenceData) -> Ints:
    """Return the calls that matter. Without memory, those are only the last before each margin period."""
    if csa.call_frequency is None:
        calls = np.union1d(dates[dates <= lagged[-1]], lagged)
    else:
        calls = _call_days(csa.call_frequency, int(lagged[-1]), data)
    return calls if has_memory(csa) else np.unique(calls[np.searchsorted(calls, lagged, "right") - 1])


def _call_days(frequency: str, last: int, data: ReferenceData) -> Ints:
    if frequency.endswith("BD"):
        step = int(frequency[:-2])
        later = data.home_calendar().between(data.as_of, data.as_of + last)[step - 1 :: step] - data.as_of
        return np.concatenate([[0], later])
    days = stepped_days(frequency, last, data.as_of)
    return days[days <= last]


def stepped_days(step: str, last: int, as_of: int) -> Ints:
    """Return 0 and multiples of a step, unadjusted, up to the first that is positive and on or after `last`."""
    if step[-1] in "DW":
        length = add_tenor(0, step)
        return np.arange(0, max(last, 1) + length, length)
    days = [0]
    while days[-1] < max(last, 1):
        days.append(add_tenor(as_of, step, len(days)) - as_of)
    return np.array(days)
