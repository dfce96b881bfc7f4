"""A name's risk-neutral default probabilities, from its quotes as they are or with its spread shifted."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from app.quant.arrays import DAYS_PER_YEAR, Floats
from app.quant.credit_portfolio.rates import ShortRate
from app.quant.curves.cds_quotes import CdsQuote, fit_hazard_rates
from app.quant.curves.credit import par_spreads, standard_quotes, survival_curve
from app.quant.curves.curve import LogLinearCurve
from app.quant.dates.days import to_day
from app.schemas.credit_portfolio import BondRiskRequest, CreditQuality, PoolRequest
from app.schemas.errors import InputError


@dataclass(frozen=True, eq=False)
class NameCurve:
    """The default curve of the names that have one credit quality and one recovery."""

    quality: CreditQuality
    recovery: float
    request: PoolRequest
    short_rate: ShortRate
    at: str  # the JSON pointer of the quality

    def default_probabilities(self, times: Floats, shift: float = 0.0) -> Floats:
        """Return the cumulative probabilities at some times, in years.

        Args:
            shift: a rise in all the name's spreads, a decimal per year. A hazard rate rises by shift / (1 - recovery).
        """
        quality = self.quality
        if quality.bond_yield is not None:
            bond_yield = quality.bond_yield + shift
            return _pd_from_bond_yield(
                bond_yield, recovery=self.recovery, short_rate=self.short_rate, times=times, at=self.at
            )
        survival = self._survival
        if shift and self._cds_quotes:
            shifted = [
                replace(each, quoted=each.quoted + shift * each.per_shift(survival)) for each in self._cds_quotes
            ]
            survival = fit_hazard_rates(shifted)
        hazard = -survival.log(times * DAYS_PER_YEAR)
        if shift and not self._cds_quotes and self.recovery < 1:
            hazard = hazard + shift * times / (1 - self.recovery)
        if quality.bond_spread is not None and isinstance(self.request, BondRiskRequest):
            # Hazard times loss is the spread only if a share of market value is recovered. These bonds recover face.
            return _pd_from_zero_spreads(hazard * (1 - self.recovery), self.recovery)
        return -np.expm1(-hazard)

    @cached_property
    def _survival(self) -> LogLinearCurve:
        if self._cds_quotes:
            return fit_hazard_rates(self._cds_quotes)
        discount = self.short_rate.curve
        return survival_curve(self.quality, recovery=self.recovery, as_of=self._as_of, discount=discount, at=self.at)

    @cached_property
    def _cds_quotes(self) -> Sequence[CdsQuote]:
        if not has_cds_quotes(self.quality):
            return ()
        quotes_of = standard_quotes if self.quality.has_standard_cds else par_spreads
        discount = self.short_rate.curve
        return quotes_of(self.quality, recovery=self.recovery, as_of=self._as_of, discount=discount, at=self.at)

    @property
    def _as_of(self) -> int:
        quality = self.quality
        if self.request.as_of is not None:
            return to_day(self.request.as_of)
        if has_cds_quotes(quality) or quality.hazard_rates is not None or isinstance(quality.bond_spread, dict):
            raise InputError("/as_of", f"is required with the dated curve at {self.at}")
        return 0


def has_cds_quotes(quality: CreditQuality) -> bool:
    """Return whether a curve is given by CDS, plain or standard."""
    return quality.cds_spreads is not None or quality.has_standard_cds


def _pd_from_bond_yield(bond_yield: float, *, recovery: float, short_rate: ShortRate, times: Floats, at: str) -> Floats:
    """Return the default probabilities at which the name's zero-coupon bonds all have this yield."""
    field = f"{at}/bond_yield"
    cumulative_spread = bond_yield * times + np.log(short_rate.discount(times))
    if (np.diff(cumulative_spread, prepend=0.0) < -1e-13).any():
        raise InputError(field, "is below the risk-free rate, which implies a negative default probability")
    if recovery == 1:
        raise InputError(field, "implies no default probability for a name with full recovery")
    return _pd_from_zero_spreads(cumulative_spread, recovery)


def _pd_from_zero_spreads(cumulative_spread: Floats, recovery: float) -> Floats:
    """Return the default probabilities that reprice zero-coupon bonds which pay their recovery at maturity.

    By eq. (3.25), exp(-spread * t) = 1 - (1 - recovery) * PD(t). The PD is capped at 1.

    Args:
        cumulative_spread: each bond's spread over the risk-free rate, times its years to maturity.
    """
    return np.clip(-np.expm1(-cumulative_spread) / (1 - recovery), 0.0, 1.0)
