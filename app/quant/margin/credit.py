"""SIMM's two credit risk classes, and base correlation (ISDA SIMM Methodology, sections B, E and F).

An issuer has a risk factor for each tenor and currency, and one concentration factor for them all.
A bucket may hold thousands of factors, so its double sum is taken in one pass, and never as a matrix.
"""

import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import NamedTuple

from app.quant.margin.aggregation import (
    CURVATURE_SCALING,
    Bucket,
    BucketSums,
    OptionMargins,
    across_numbered_buckets,
    concentration_factor,
    curvature_margin,
    numbered_and_residual,
    sum_of_sides,
)
from app.quant.margin.net_sensitivities import CreditFactor
from app.quant.margin.sides import CollectAndPost
from app.schemas.simm_parameters import RESIDUAL, SimmBaseCorrelation, SimmCredit


class _Weighted(NamedTuple):
    """One risk factor within its bucket."""

    amount: float  # WS, or the curvature risk CVR
    concentration: float  # CR, which is in the amount already
    group: str  # the factors of one group have the higher correlation


_FactorsByBucket = Mapping[str, list[_Weighted]]


class CreditRiskClass:
    """Delta, vega and curvature margin, for amounts of which `per_usd` make a dollar."""

    def __init__(self, parameters: SimmCredit, per_usd: float | None, *, is_qualifying: bool) -> None:
        self._parameters = parameters
        self._per_usd = per_usd
        self._is_qualifying = is_qualifying

    def delta_margin(self, deltas: Mapping[CreditFactor, float]) -> float:
        """Return the delta margin, with WS = risk weight x delta x CR."""
        buckets = self._parameters.buckets
        return self._margin(
            deltas,
            risk_weight=lambda bucket: buckets[bucket].risk_weight,
            threshold=lambda bucket: buckets[bucket].delta_threshold,
        )

    def option_margins(self, vegas: Mapping[CreditFactor, float]) -> OptionMargins:
        """Return the vega margin, with WS = vega risk weight x vega x CR, and the curvature margin."""
        vega = self._margin(
            vegas,
            risk_weight=lambda _: self._parameters.vega_risk_weight,
            threshold=lambda _: self._parameters.vega_threshold,
        )
        return OptionMargins(vega=vega, curvature=self._curvature_margin(vegas))

    def _margin(
        self,
        sensitivities: Mapping[CreditFactor, float],
        *,
        risk_weight: Callable[[str], float],
        threshold: Callable[[str], float | None],
    ) -> float:
        """Weigh and aggregate deltas or vegas, given the risk weight and the threshold of each bucket."""
        by_issuer: dict[tuple[str, str], list[CreditFactor]] = defaultdict(list)
        for factor in sensitivities:
            by_issuer[factor.bucket, factor.qualifier].append(factor)

        factors = defaultdict(list)
        for (bucket, _), of_issuer in by_issuer.items():
            net = math.fsum(sensitivities[factor] for factor in of_issuer)
            concentration = float(concentration_factor(net, threshold(bucket), self._per_usd))
            for factor in of_issuer:
                weighted = risk_weight(bucket) * sensitivities[factor] * concentration
                factors[bucket].append(_Weighted(weighted, concentration, self._group(factor)))
        return sum(self._aggregate(group) for group in numbered_and_residual(factors))

    def _curvature_margin(self, vegas: Mapping[CreditFactor, float]) -> CollectAndPost[float]:
        """CVR = SF x vega, for each expiry by itself. The residual bucket has a theta of its own."""
        factors = defaultdict(list)
        for factor, vega in vegas.items():
            factors[factor.bucket].append(_Weighted(CURVATURE_SCALING[factor.tenor] * vega, 1.0, self._group(factor)))

        margins = []
        for group in numbered_and_residual(factors):
            risks = [factor.amount for in_bucket in group.values() for factor in in_bucket]
            aggregated = self._aggregate(group, correlation_power=2)
            margins.append(curvature_margin(net=sum(risks), gross=sum(map(abs, risks)), aggregated=aggregated))
        return sum_of_sides(margins)

    def _group(self, factor: CreditFactor) -> str:
        return factor.qualifier if self._is_qualifying else factor.label

    def _aggregate(self, factors: _FactorsByBucket, *, correlation_power: int = 1) -> float:
        """Aggregate within each bucket, and then across them."""
        parameters = self._parameters
        buckets = {}
        for name, members in factors.items():
            same = parameters.residual_correlation if name == RESIDUAL else parameters.same_group_correlation
            other = parameters.residual_correlation if name == RESIDUAL else parameters.other_group_correlation
            buckets[name] = _within_bucket(members, same=same**correlation_power, other=other**correlation_power)
        return across_numbered_buckets(buckets, parameters.bucket_correlation, correlation_power)


def base_correlation_margin(parameters: SimmBaseCorrelation, sensitivities: Iterable[float]) -> float:
    """Return the margin of the index families' sensitivities: one bucket, one correlation, and no concentration."""
    sums = BucketSums(0.0, 0.0)
    for sensitivity in sensitivities:
        sums = sums.with_factor(parameters.risk_weight * sensitivity, parameters.correlation)
    return sums.bucket().margin


def _within_bucket(factors: Sequence[_Weighted], *, same: float, other: float) -> Bucket:
    """Return K and S, given the correlations within a group and between two.

    Every pair is first counted at the correlation between groups. Each group's own pairs then add the difference.
    """
    by_group = defaultdict(list)
    for factor in factors:
        by_group[factor.group].append(factor)
    square = sum(factor.amount**2 for factor in factors)
    square += other * _sum_over_pairs(factors)
    square += (same - other) * sum(_sum_over_pairs(group) for group in by_group.values())
    return BucketSums(square, sum(factor.amount for factor in factors)).bucket()


def _sum_over_pairs(factors: Iterable[_Weighted]) -> float:
    """Return the sum over k != l of WS_k WS_l min(CR_k, CR_l) / max(CR_k, CR_l).

    In rising order of CR, each factor's CR is the larger one in its pairs with all the factors before it.
    """
    total = 0.0
    before = 0.0  # sum WS x CR
    for factor in sorted(factors, key=lambda each: each.concentration):
        total += 2 * before * factor.amount / factor.concentration
        before += factor.amount * factor.concentration
    return total
