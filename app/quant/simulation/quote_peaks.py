"""The dates that a quote needs under a CSA for its peak PFE, before and after the deal, and for effective EPE.

They are fewer than a job's, since each is a way for a deal or a booking to change the dates.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from app.quant.arrays import Floats, Ints
from app.quant.curves.market_view import MarketView
from app.quant.simulation.dynamics import Dynamics
from app.quant.simulation.limit_dates import LimitBucket, with_bucket_peaks
from app.quant.simulation.outline import Outline
from app.quant.simulation.outline_exposure import OutlineExposure
from app.quant.simulation.peak_dates import FIRST_YEAR, balanced, shares_of_peak, with_records, with_spike
from app.schemas.netting import Csa

_PEAK_TOLERANCE = 0.015
_HIGH = 0.01  # a day whose PFE is within this share of the peak
_EEPE_TOLERANCE = 0.012
_CVA_TOLERANCE = 0.004
_DENSE_BOOK = 4000  # payment dates
_DENSE_CVA_TOLERANCE = 0.02  # its error is nearly the same before and after a deal, and a cold quote costs most
_HIGHEST_DAYS = 128  # of the book, among which the peak after a deal is looked for
_STRETCH = 28  # days; it is looked for on the book's highest day in each, too


class _BeforeDeal(NamedTuple):
    dates: Ints
    candidates: Ints  # rising days on which PFE may peak after a deal


@dataclass(frozen=True, eq=False)
class QuotePeaks:
    csa: Csa
    market: MarketView
    dynamics: Dynamics
    pfe_quantile: float
    needs_eepe: bool

    def added_to(self, dates: Ints, *, booked: Outline, new: Outline) -> Ints:
        """Return these dates, those that the book needs, and more only if they miss a maximum after the deal."""
        key = dates.tobytes(), self.csa.model_dump_json(), self.dynamics, self.pfe_quantile, self.needs_eepe
        dates, candidates = booked.remember(key, lambda: self._before_deal(dates, booked))
        if not self._misses_after_deal(dates, candidates, booked=booked, new=new):
            return dates
        return self._refined(dates, self._exposure([booked, new], np.arange(dates[-1] + 1)), booked)

    def in_buckets(self, dates: Ints, buckets: Sequence[LimitBucket], *, booked: Outline, new: Outline) -> Ints:
        """Add the days on which PFE peaks within each limit's bucket: before the deal, and then after it."""
        if not buckets:
            return dates
        days = np.arange(dates[-1] + 1)

        def with_peaks(known: Ints, outlines: Sequence[Outline]) -> Ints:
            return with_bucket_peaks(known, buckets, self._exposure(outlines, days), quantile=self.pfe_quantile)

        key = dates.tobytes(), self.csa.model_dump_json(), self.dynamics, self.pfe_quantile, tuple(buckets)
        return with_peaks(booked.remember(key, lambda: with_peaks(dates, [booked])), [booked, new])

    def _before_deal(self, dates: Ints, booked: Outline) -> _BeforeDeal:
        exposure = self._exposure([booked], np.arange(dates[-1] + 1))
        dates = self._refined(dates, exposure, booked)
        pfe = self._pfes(exposure)[0]
        by_stretch = pfe[: len(pfe) // _STRETCH * _STRETCH].reshape(-1, _STRETCH)
        local_peaks = by_stretch.argmax(axis=1) + _STRETCH * np.arange(len(by_stretch))
        highest = np.argsort(-pfe, kind="stable")[:_HIGHEST_DAYS]
        highest_dates = dates[np.argsort(-pfe[dates], kind="stable")[: _HIGHEST_DAYS // 4]]
        return _BeforeDeal(dates, np.unique(np.concatenate([local_peaks, highest, highest_dates])))

    def _misses_after_deal(self, dates: Ints, candidates: Ints, *, booked: Outline, new: Outline) -> bool:
        days = np.union1d(candidates, np.flatnonzero(new.jump_sizes))
        if self.needs_eepe:
            days = np.union1d(days, np.arange(dates[-1] + 1)[FIRST_YEAR])
        exposure = self._exposure([booked, new], days)
        is_date = dates[np.searchsorted(dates, days)] == days
        if any(pfe[is_date].max() < pfe.max() - _PEAK_TOLERANCE for pfe in self._pfes(exposure)):
            return True
        return len(self._with_records(dates, exposure)) > len(dates)

    def _refined(self, dates: Ints, daily: OutlineExposure, booked: Outline) -> Ints:
        is_dense = np.count_nonzero(booked.jump_sizes) > _DENSE_BOOK
        cva_tolerance = _DENSE_CVA_TOLERANCE if is_dense else _CVA_TOLERANCE
        for pfe in self._pfes(daily):
            if pfe[dates].max() < pfe.max() - _PEAK_TOLERANCE:
                first_high_day = int(np.argmax(pfe >= pfe.max() - _HIGH))  # which moves less often than the highest
                dates = with_spike(dates, pfe, first_high_day)
        # What initial margin leaves exposed is small, and rests on a few days that every booking would change.
        integrands = daily.integrands(after_margin=not is_dense)
        return balanced(self._with_records(dates, daily), np.array(integrands), cva_tolerance)

    def _with_records(self, dates: Ints, exposure: OutlineExposure) -> Ints:
        if self.needs_eepe:
            for margin in exposure.initial_margins:
                dates = with_records(dates, exposure.expected(margin=margin), _EEPE_TOLERANCE)
        return dates

    def _pfes(self, exposure: OutlineExposure) -> list[Floats]:
        """Return PFE as a share of its peak, for each guess at initial margin."""
        uncovered = exposure.quantile(self.pfe_quantile)
        return [shares_of_peak(np.maximum(uncovered - margin, 0.0)) for margin in exposure.initial_margins]

    def _exposure(self, outlines: Sequence[Outline], days: Ints) -> OutlineExposure:
        return OutlineExposure(outlines, days, csa=self.csa, market=self.market, dynamics=self.dynamics)
