"""A pool's names, and their default probabilities under the risk-neutral and the physical measure."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from app.quant.arrays import DAYS_PER_YEAR, Bools, Floats, Ints
from app.quant.credit_portfolio.intensities import HazardNoise, IntensityGroups, fit_hazard_mean
from app.quant.credit_portfolio.rates import ShortRate
from app.quant.curves.credit import survival_curve
from app.quant.dates.days import to_day
from app.schemas.credit_portfolio import BondRiskRequest, CreditQuality, PoolEntry, PoolRequest
from app.schemas.errors import InputError, pointer, suggest


@dataclass(frozen=True, eq=False)
class Pool:
    """The reference pool. An entry is `count` identical names; arrays have shape (entries,) unless noted.

    PD is the cumulative probability of default by each time, before the copula acts on it.
    """

    entries: Sequence[PoolEntry]
    times: Floats  # rising, in years, shape (times,)
    count: Ints
    notional: Floats  # of each name, in currency
    recovery: Floats  # a share of the notional
    risk_neutral_pd: Floats  # (entries, times)
    physical_pd: Floats  # (entries, times)
    intensity_reversion: Floats  # per year
    intensity_volatility: Floats  # a decimal, 0 for an intensity that is not random
    intensity_correlation: float  # between any two names
    lacks_physical_pd: bool  # whether any entry's risk-neutral curve stands in for its physical one
    has_cds_quotes: Bools

    @classmethod
    def of(cls, request: PoolRequest, *, entries: Sequence[PoolEntry], short_rate: ShortRate, times: Floats) -> "Pool":
        """Build the pool of a request, with its default probabilities at some rising times, in years."""
        qualities = []
        risk_neutral = []
        physical = []
        curves: dict[tuple[str, float], Floats] = {}  # entries of one rating and recovery share a curve
        for number, entry in enumerate(entries):
            quality = _credit_quality(request, entry, number)
            at = f"/pool/{number}/credit" if entry.rating is None else pointer("ratings", entry.rating)
            if (at, entry.recovery) not in curves:
                curves[at, entry.recovery] = _risk_neutral_pd(
                    quality, recovery=entry.recovery, request=request, short_rate=short_rate, times=times, at=at
                )
            curve = curves[at, entry.recovery]
            annual_pd = quality.default_probability
            qualities.append(quality)
            risk_neutral.append(curve)
            physical.append(curve if annual_pd is None else 1 - (1 - annual_pd) ** times)

        intensities = [quality.intensity for quality in qualities]
        if request.intensity_correlation and not any(intensities):
            raise InputError("/intensity_correlation", "needs a rating with an intensity")
        return cls(
            entries=entries,
            times=times,
            count=np.array([entry.count for entry in entries]),
            notional=np.array([entry.notional for entry in entries]),
            recovery=np.array([entry.recovery for entry in entries]),
            risk_neutral_pd=np.array(risk_neutral),
            physical_pd=np.array(physical),
            intensity_reversion=np.array([each.mean_reversion if each else 0.0 for each in intensities]),
            intensity_volatility=np.array([each.volatility if each else 0.0 for each in intensities]),
            intensity_correlation=request.intensity_correlation,
            lacks_physical_pd=any(quality.default_probability is None for quality in qualities),
            has_cds_quotes=np.array([quality.cds_spreads is not None for quality in qualities]),
        )

    @property
    def loss_given_default(self) -> Floats:
        """What one name of each entry loses in default, in currency: shape (entries,)."""
        return self.notional * (1 - self.recovery)

    @property
    def total_notional(self) -> float:
        """The sum over all names, in currency."""
        return float(self.count @ self.notional)

    @property
    def has_random_intensities(self) -> bool:
        """Whether any intensity has a volatility. If one does, every name is treated as having a random one."""
        return bool(self.intensity_volatility.any())

    @cached_property
    def entry_of_name(self) -> Ints:
        """The entry that each single name belongs to: shape (names,)."""
        return np.repeat(np.arange(len(self.count)), self.count)

    @cached_property
    def intensities(self) -> IntensityGroups:
        """The entries, grouped so that those whose default probabilities are always alike are computed once."""
        loadings = [np.inf if entry.loading is None else entry.loading for entry in self.entries]
        traits = np.column_stack(
            [self.intensity_reversion, self.intensity_volatility, loadings, self.risk_neutral_pd, self.physical_pd]
        )
        _, first_entry, group_of_entry = np.unique(traits, axis=0, return_index=True, return_inverse=True)
        group_of_entry = group_of_entry.ravel()
        return IntensityGroups(
            group_of_entry=group_of_entry,
            first_entry=first_entry,
            reversion=self.intensity_reversion[first_entry],
            volatility=self.intensity_volatility[first_entry],
            total_loss=np.bincount(group_of_entry, self.count * self.loss_given_default),
            correlation=self.intensity_correlation,
        )

    @cached_property
    def hazard_noise(self) -> HazardNoise:
        """The noise in the cumulative hazards from today to each time: shape (groups, times)."""
        return self.intensities.noise(self.times)

    @cached_property
    def risk_neutral_hazard_mean(self) -> Floats:
        """The cumulative hazards' mean that reprices the risk-neutral curves: shape (groups, times)."""
        return fit_hazard_mean(self.risk_neutral_pd[self.intensities.first_entry], self.hazard_noise.total)


def _credit_quality(request: PoolRequest, entry: PoolEntry, number: int) -> CreditQuality:
    """Return an entry's own credit, or else its rating's."""
    if entry.credit is not None:
        return entry.credit
    assert entry.rating is not None
    if entry.rating not in request.ratings:
        hint = suggest(entry.rating, request.ratings)
        raise InputError(f"/pool/{number}/rating", f"ratings has no '{entry.rating}'{hint}")
    return request.ratings[entry.rating]


def _risk_neutral_pd(
    quality: CreditQuality, *, recovery: float, request: PoolRequest, short_rate: ShortRate, times: Floats, at: str
) -> Floats:
    """Return the cumulative default probabilities that a name's quotes imply: shape (times,)."""
    if quality.bond_yield is not None:
        return _pd_from_bond_yield(quality.bond_yield, recovery=recovery, short_rate=short_rate, times=times, at=at)

    is_dated = any(isinstance(form, dict) for form in (quality.hazard_rates, quality.cds_spreads, quality.bond_spread))
    if is_dated and request.as_of is None:
        raise InputError("/as_of", f"is required with the dated curve at {at}")
    as_of = 0 if request.as_of is None else to_day(request.as_of)
    survival = survival_curve(quality, recovery=recovery, as_of=as_of, discount=short_rate.curve, at=at)
    hazard = -survival.log(times * DAYS_PER_YEAR)
    if quality.bond_spread is not None and isinstance(request, BondRiskRequest):
        # Hazard times loss is the spread only if a share of market value is recovered. These bonds recover face.
        return _pd_from_zero_spreads(hazard * (1 - recovery), recovery)
    return -np.expm1(-hazard)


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
