"""A pool's names, and their default probabilities under both measures."""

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
    """Arrays by entry, each entry a number of like names. Probabilities are cumulative, shape (entries, times)."""

    entries: Sequence[PoolEntry]
    times: Floats
    count: Ints
    notional: Floats
    recovery: Floats
    neutral: Floats
    physical: Floats
    reversion: Floats
    volatility: Floats  # of the intensity
    intensity_correlation: float
    lacks_physical: bool
    has_cds_quotes: Bools

    @classmethod
    def of(cls, request: PoolRequest, entries: Sequence[PoolEntry], rate: ShortRate, times: Floats) -> "Pool":
        qualities = []
        neutral = []
        physical = []
        curves = dict[tuple[str, float], Floats]()
        for number, entry in enumerate(entries):
            at = f"/pool/{number}/credit" if entry.rating is None else pointer("ratings", entry.rating)
            if (quality := entry.credit or request.ratings.get(entry.rating or "")) is None:
                raise InputError(
                    f"/pool/{number}/rating",
                    f"ratings has no '{entry.rating}'{suggest(entry.rating or '', request.ratings)}",
                )
            if (at, entry.recovery) not in curves:
                curves[at, entry.recovery] = _neutral(
                    quality, recovery=entry.recovery, request=request, rate=rate, times=times, at=at
                )
            qualities.append(quality)
            neutral.append(curves[at, entry.recovery])
            physical.append(
                neutral[-1] if quality.default_probability is None else 1 - (1 - quality.default_probability) ** times
            )
        intensities = np.array(
            [(q.intensity.mean_reversion, q.intensity.volatility) if q.intensity else (0.0, 0.0) for q in qualities]
        )
        if request.intensity_correlation and not any(quality.intensity for quality in qualities):
            raise InputError("/intensity_correlation", "needs a rating with an intensity")
        return cls(
            entries=entries,
            times=times,
            count=np.array([entry.count for entry in entries]),
            notional=np.array([entry.notional for entry in entries]),
            recovery=np.array([entry.recovery for entry in entries]),
            neutral=np.array(neutral),
            physical=np.array(physical),
            reversion=intensities[:, 0],
            volatility=intensities[:, 1],
            intensity_correlation=request.intensity_correlation,
            lacks_physical=any(quality.default_probability is None for quality in qualities),
            has_cds_quotes=np.array([quality.cds_spreads is not None for quality in qualities]),
        )

    @property
    def loss(self) -> Floats:
        return self.notional * (1 - self.recovery)

    @property
    def total_notional(self) -> float:
        return float(self.count @ self.notional)

    @property
    def is_stochastic(self) -> bool:
        return bool(self.volatility.any())

    @cached_property
    def intensities(self) -> IntensityGroups:
        loadings = [np.inf if entry.loading is None else entry.loading for entry in self.entries]
        traits = np.column_stack([self.reversion, self.volatility, loadings, self.neutral, self.physical])
        _, first, group = np.unique(traits, axis=0, return_index=True, return_inverse=True)
        return IntensityGroups(
            group_of_entry=group.ravel(),
            first_entry=first,
            reversion=self.reversion[first],
            volatility=self.volatility[first],
            total_loss=np.bincount(group.ravel(), self.count * self.loss),
            correlation=self.intensity_correlation,
        )

    @cached_property
    def hazard_noise(self) -> HazardNoise:
        """The noise in the cumulative hazards from today to each time."""
        return self.intensities.noise(self.times)

    @cached_property
    def neutral_hazard_mean(self) -> Floats:
        """The cumulative hazards' mean that reprices the risk-neutral curves, shape (groups, times)."""
        return fit_hazard_mean(self.neutral[self.intensities.first_entry], self.hazard_noise.total)


def _neutral(
    quality: CreditQuality, recovery: float, request: PoolRequest, rate: ShortRate, times: Floats, at: str
) -> Floats:
    if quality.bond_yield is not None:
        spread = quality.bond_yield * times + np.log(rate.discount(times))
        if (np.diff(spread, prepend=0.0) < -1e-13).any():
            raise InputError(
                f"{at}/bond_yield", "is below the risk-free rate, which implies a negative default probability"
            )
        if recovery == 1:
            raise InputError(f"{at}/bond_yield", "implies no default probability for a name with full recovery")
        return _repricing_zeros(spread, recovery)

    by_date = quality.hazard_rates or quality.cds_spreads or isinstance(quality.bond_spread, dict)
    if by_date and request.as_of is None:
        raise InputError("/as_of", f"is required with the dated curve at {at}")
    survival = survival_curve(
        quality, recovery=recovery, as_of=to_day(request.as_of) if request.as_of else 0, discount=rate.curve, at=at
    )
    hazard = -survival.log(times * DAYS_PER_YEAR)
    if quality.bond_spread is not None and isinstance(request, BondRiskRequest):
        # Hazard times loss is the spread only if a share of market value is recovered. These bonds recover face.
        return _repricing_zeros(hazard * (1 - recovery), recovery)
    return -np.expm1(-hazard)


def _repricing_zeros(spread: Floats, recovery: float) -> Floats:
    """Return the default probabilities at which zeros that pay their recovery at maturity have these spreads.

    Args:
        spread: over the risk-free rate, times each zero's years to maturity.
    """
    return np.clip(-np.expm1(-spread) / (1 - recovery), 0.0, 1.0)
