"""Exposure profiles: what `measure` finds on each exposure date, and all that `integrate` needs."""

from dataclasses import dataclass
from typing import Generic, TypeVar

import numpy as np

from app.quant.arrays import DAYS_PER_YEAR, Floats, Ints
from app.quant.xva.statistics import estimate
from app.schemas.xva_result import Estimate

T = TypeVar("T")


@dataclass(frozen=True, eq=False)
class Integrands(Generic[T]):
    """One thing for each amount that an adjustment integrates over time. `exposure.py` defines the first five."""

    positive: T
    at_default: T  # for CVA: `positive`, unless FX rates jump at default
    negative: T  # for DVA
    borrowed: T  # for FCA
    lent: T  # for FBA
    collateral: T | None = None  # for ColVA
    margin_posted: T | None = None  # for MVA
    margin_received: T | None = None  # for the counterparty's MVA
    ccr_capital: T | None = None  # for KVA, like the next two
    cva_capital: T | None = None
    leverage_exposure: T | None = None


@dataclass(frozen=True, eq=False)
class Undiscounted:
    """The amounts that are reported by date, under the pricing measure."""

    positive: Floats
    collateral: Floats | None = None
    margin_posted: Floats | None = None
    margin_received: Floats | None = None
    ead: Floats | None = None
    ccr_capital: Floats | None = None
    cva_capital: Floats | None = None
    leverage_exposure: Floats | None = None


@dataclass(frozen=True, eq=False)
class ExposureProfiles:
    """Amounts are in the base currency, and are sums over each replicate's paths: shape (dates, replicates).

    They are left as sums so that anything linear in them, a difference of two runs too, has a standard error.
    """

    dates: Ints  # days from `as_of`
    paths: int
    discounted: Integrands[Floats]  # along each path
    undiscounted: Undiscounted | None = None  # for a report or for capital
    pfe: Floats | None = None  # for a report: a quantile of positive exposure, shape (dates,)
    pfe_error: Floats | None = None  # its standard error, likewise
    stressed_positive: Floats | None = None  # undiscounted, under the stressed model
    # Under a hazard rate that depends on the value, each path has integration weights of its own.
    weighted: Integrands[Floats] | None = None  # discounted, and times those weights
    log_survival: Floats | None = None  # the counterparty's, shape (dates, paths)
    tail_controls: Floats | None = None  # see `tail_controls.py`: shape (controls, replicates)

    def mean(self, sums: Floats) -> Floats:
        """Return the mean over all paths of one of the amounts, shape (dates,)."""
        return sums.sum(axis=1) / self.paths

    @property
    def peak_pfe(self) -> Estimate:
        """The largest PFE over the dates, of profiles that are for a report."""
        assert self.pfe is not None and self.pfe_error is not None
        peak = self.pfe.argmax()
        return Estimate(value=float(self.pfe[peak]), standard_error=float(self.pfe_error[peak]))


def effective_epe(dates: Ints, expected_exposure: Floats, last_day: int) -> float:
    """Return Basel's effective EPE: the running maximum, averaged over a year or the life if that is shorter."""
    horizon = _eepe_horizon(dates, last_day)
    return float(np.maximum.accumulate(expected_exposure)[1:] @ np.diff(np.minimum(dates, horizon)) / horizon)


def effective_epe_estimate(dates: Ints, positive: Floats, *, paths: int, last_day: int) -> Estimate:
    """Return it with a standard error, in which the dates that set the running maximum are taken as known.

    Args:
        positive: undiscounted exposure, summed over each replicate's paths: shape (dates, replicates).
    """
    totals = positive.sum(axis=1)
    is_record = totals == np.maximum.accumulate(totals)
    last_record = np.maximum.accumulate(np.where(is_record, np.arange(len(dates)), 0))
    horizon = _eepe_horizon(dates, last_day)
    return estimate(np.diff(np.minimum(dates, horizon)) @ positive[last_record[1:]] / horizon, paths)


def _eepe_horizon(dates: Ints, last_day: int) -> float:
    return float(min(DAYS_PER_YEAR, max(last_day, 1), dates[-1]))
