"""SIMM's equity risk class. The numbered buckets diversify; the residual bucket's margin is added to theirs.

The commodity class has the same formulas, and no residual bucket.
"""

from collections import defaultdict
from collections.abc import Mapping

from app.quant.margin.aggregation import (
    VOLATILITY_PER_RISK_WEIGHT,
    Amount,
    Bucket,
    OptionMargins,
    across_numbered_buckets,
    concentration_factor,
    curvature_of_factors,
    numbered_and_residual,
    single_factor,
    sum_of_sides,
    uniform,
    within_bucket,
)
from app.quant.margin.net_sensitivities import EquityFactor, Vega
from app.quant.margin.sides import CollectAndPost
from app.schemas.simm_parameters import SimmCommodity, SimmEquity

_FactorsByBucket = Mapping[str, list[Bucket]]  # each is a `single_factor`


class EquityRiskClass:
    """Delta, vega and curvature margin, for amounts of which `per_usd` make a dollar."""

    def __init__(self, parameters: SimmEquity | SimmCommodity, per_usd: float | None) -> None:
        self._parameters = parameters
        self._per_usd = per_usd

    def delta_margin(self, deltas: Mapping[EquityFactor, Amount]) -> Amount:
        """Return the delta margin, with WS = risk weight x delta x CR, given deltas for a rise of 1%."""
        factors = defaultdict(list)
        for equity, delta in deltas.items():
            bucket = self._parameters.buckets[equity.bucket]
            factors[equity.bucket].append(self._weighted(delta, bucket.risk_weight, bucket.delta_threshold))
        return sum(self._aggregate(group) for group in numbered_and_residual(factors))

    def option_margins(self, vegas: Mapping[EquityFactor, Vega]) -> OptionMargins:
        """Return the vega and curvature margin, given vegas for one volatility point."""
        return OptionMargins(vega=self._vega_margin(vegas), curvature=self._curvature_margin(vegas))

    def _vega_margin(self, vegas: Mapping[EquityFactor, Vega]) -> Amount:
        """VR = historical volatility ratio x sigma x vega, and WS = vega risk weight x VR x CR."""
        factors = defaultdict(list)
        for equity, vega in vegas.items():
            bucket = self._parameters.buckets[equity.bucket]
            sigma = bucket.risk_weight * VOLATILITY_PER_RISK_WEIGHT
            vega_risk = self._parameters.historical_volatility_ratio * sigma * vega.total
            factors[equity.bucket].append(self._weighted(vega_risk, bucket.vega_risk_weight, bucket.vega_threshold))
        return sum(self._aggregate(group) for group in numbered_and_residual(factors))

    def _curvature_margin(self, vegas: Mapping[EquityFactor, Vega]) -> CollectAndPost[Amount]:
        """CVR = sigma x sum over expiries of SF x vega. The residual bucket has a theta of its own."""
        factors = defaultdict(list)
        for equity, vega in vegas.items():
            bucket = self._parameters.buckets[equity.bucket]
            if bucket.has_curvature:
                sigma = bucket.risk_weight * VOLATILITY_PER_RISK_WEIGHT
                factors[equity.bucket].append(single_factor(sigma * vega.curvature))

        margins = []
        for group in numbered_and_residual(factors):
            members = [factor for in_bucket in group.values() for factor in in_bucket]
            margins.append(curvature_of_factors(members, self._aggregate(group, correlation_power=2)))
        return sum_of_sides(margins)

    def _weighted(self, sensitivity: Amount, risk_weight: float, threshold_millions: float | None) -> Bucket:
        concentration = concentration_factor(sensitivity, threshold_millions, self._per_usd)
        return single_factor(sensitivity * (risk_weight * concentration), concentration)

    def _aggregate(self, factors: _FactorsByBucket, *, correlation_power: int = 1) -> Amount:
        """Aggregate within each bucket, and then across them."""
        buckets = {}
        for name, members in factors.items():
            rho = self._parameters.buckets[name].correlation ** correlation_power
            buckets[name] = within_bucket(members, uniform(rho))
        return across_numbered_buckets(buckets, self._parameters.bucket_correlation, correlation_power)
