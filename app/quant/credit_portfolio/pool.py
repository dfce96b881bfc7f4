"""A pool's names, and their default probabilities under the risk-neutral and the physical measure."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from app.quant.arrays import Floats, Ints
from app.quant.credit_portfolio.intensities import (
    HazardNoise,
    IntensityGroups,
    cumulative_hazard,
    default_probability,
    fit_hazard_mean,
)
from app.quant.credit_portfolio.name_curves import NameCurve
from app.quant.credit_portfolio.rates import ShortRate
from app.schemas.credit_portfolio import CreditQuality, PoolEntry, PoolRequest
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
    intensity_reversion: Floats  # per year
    intensity_volatility: Floats  # a decimal, 0 for an intensity that is not random
    intensity_correlation: float  # between any two names
    curves: Sequence[NameCurve]  # entries of one rating and recovery share theirs
    hazard_factor: float = 1.0  # by which the curves' hazard rates are multiplied in `risk_neutral_pd`

    @classmethod
    def of(cls, request: PoolRequest, *, entries: Sequence[PoolEntry], short_rate: ShortRate, times: Floats) -> "Pool":
        """Build the pool of a request, with its default probabilities at some rising times, in years."""
        curves = []
        shared: dict[tuple[str, float], NameCurve] = {}
        for number, entry in enumerate(entries):
            at = f"/pool/{number}/credit" if entry.rating is None else pointer("ratings", entry.rating)
            quality = credit_quality(request, entry, number)
            curve = NameCurve(quality=quality, recovery=entry.recovery, request=request, short_rate=short_rate, at=at)
            curves.append(shared.setdefault((at, entry.recovery), curve))

        intensities = [curve.quality.intensity for curve in curves]
        if request.intensity_correlation and not any(intensities):
            raise InputError("/intensity_correlation", "needs a rating with an intensity")
        return cls(
            entries=entries,
            times=times,
            count=np.array([entry.count for entry in entries]),
            notional=np.array([entry.notional for entry in entries]),
            recovery=np.array([entry.recovery for entry in entries]),
            risk_neutral_pd=_default_probabilities(curves, times),
            intensity_reversion=np.array([each.mean_reversion if each else 0.0 for each in intensities]),
            intensity_volatility=np.array([each.volatility if each else 0.0 for each in intensities]),
            intensity_correlation=request.intensity_correlation,
            curves=curves,
        )

    def with_hazard_factor(self, factor: float) -> "Pool":
        """Return the pool with every risk-neutral hazard rate at this multiple of its name's own."""
        pd = scaled_pd(self.risk_neutral_pd, factor / self.hazard_factor)
        return replace(self, risk_neutral_pd=pd, hazard_factor=factor)

    def with_spreads_shifted(self, shift: float) -> "Pool":
        """Return the pool with every name's own spreads raised by a decimal per year, and the same hazard factor."""
        pd = scaled_pd(_default_probabilities(self.curves, self.times, shift), self.hazard_factor)
        return replace(self, risk_neutral_pd=pd)

    @cached_property
    def physical_pd(self) -> Floats:
        """Shape (entries, times). For an entry without a physical default probability, the risk-neutral ones serve."""
        annual = [curve.quality.default_probability for curve in self.curves]
        pairs = zip(annual, self.risk_neutral_pd, strict=True)
        return np.array([own if each is None else 1 - (1 - each) ** self.times for each, own in pairs])

    @property
    def lacks_physical_pd(self) -> bool:
        """Whether any entry's risk-neutral curve stands in for its physical one."""
        return any(curve.quality.default_probability is None for curve in self.curves)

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


def credit_quality(request: PoolRequest, entry: PoolEntry, number: int) -> CreditQuality:
    """Return an entry's own credit, or else its rating's."""
    if entry.credit is not None:
        return entry.credit
    assert entry.rating is not None
    if entry.rating not in request.ratings:
        hint = suggest(entry.rating, request.ratings)
        raise InputError(f"/pool/{number}/rating", f"ratings has no '{entry.rating}'{hint}")
    return request.ratings[entry.rating]


def scaled_pd(pd: Floats, factor: float) -> Floats:
    """Return the default probabilities of hazard rates that are multiplied by a factor."""
    return pd if factor == 1 else default_probability(factor * cumulative_hazard(pd))


def _default_probabilities(curves: Sequence[NameCurve], times: Floats, shift: float = 0.0) -> Floats:
    by_curve = {curve: curve.default_probabilities(times, shift) for curve in dict.fromkeys(curves)}
    return np.array([by_curve[curve] for curve in curves])
