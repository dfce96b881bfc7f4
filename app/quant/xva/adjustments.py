"""The valuation adjustments of a netting set, as `integrate` gives them."""

import operator
from dataclasses import dataclass
from typing import Generic, TypeVar

import numpy as np

from app.quant.arrays import Floats
from app.quant.xva.records import fieldwise
from app.quant.xva.statistics import estimate
from app.quant.xva.terms import XvaTerms
from app.schemas.xva_result import Adjustments, Estimate, KvaBreakdown

T = TypeVar("T")


@dataclass(frozen=True, eq=False)
class ByAdjustment(Generic[T]):
    """One thing for each adjustment, such as its rate or its shares; None for one that has no inputs."""

    cva: T
    dva: T | None = None
    fca: T | None = None
    fba: T | None = None
    colva: T | None = None
    mva: T | None = None
    kva: T | None = None


def signed_total(amounts: ByAdjustment[Floats], terms: XvaTerms) -> Floats:
    """Return what the adjustments add to the bank's value: DVA - CVA - FCA - ColVA - MVA - KVA.

    With `method.funding_benefit`, FBA takes the place of DVA, since the two would count one benefit twice.
    """
    costs = amounts.cva, amounts.fca, amounts.colva, amounts.mva, amounts.kva
    benefit = amounts.fba if terms.method.funding_benefit else amounts.dva
    signed = [-cost for cost in costs if cost is not None]
    if benefit is not None:
        signed.append(benefit)
    return np.sum(signed, axis=0)


@dataclass(frozen=True, eq=False)
class KvaParts:
    """KVA is the larger of the first two together and the last: Saito (2016) eq. (30)."""

    ccr: Floats
    cva: Floats | None
    leverage: Floats | None

    @property
    def risk_weighted(self) -> Floats:
        return self.ccr if self.cva is None else self.ccr + self.cva

    @property
    def leverage_binds(self) -> bool:
        return self.leverage is not None and bool(self.leverage.sum() > self.risk_weighted.sum())

    @property
    def kva(self) -> Floats:
        return self.leverage if self.leverage is not None and self.leverage_binds else self.risk_weighted


@dataclass(frozen=True, eq=False)
class XvaSums:
    """Amounts in the base currency, each as sums over the replicates' paths: shape (replicates,)."""

    paths: int
    adjustments: ByAdjustment[Floats]  # each positive in the usual case
    total: Floats  # see `signed_total`
    kva_parts: KvaParts | None = None
    tail_controls: Floats | None = None  # shape (controls, replicates)

    def __sub__(self, other: "XvaSums") -> "XvaSums":
        """Return the change from another run on the same paths, whose noise largely cancels."""
        changes = fieldwise(operator.sub, self.adjustments, other.adjustments)
        return XvaSums(self.paths, changes, self.total - other.total, tail_controls=self.tail_controls)

    @property
    def values(self) -> ByAdjustment[float]:
        return fieldwise(self._mean, self.adjustments)

    @property
    def total_value(self) -> float:
        return self._mean(self.total)

    def report(self) -> Adjustments:
        estimates: ByAdjustment[Estimate] = fieldwise(self._estimate, self.adjustments)
        return Adjustments(**vars(estimates), total=self._estimate(self.total))

    def kva_breakdown(self) -> KvaBreakdown | None:
        parts = self.kva_parts
        if parts is None:
            return None
        return KvaBreakdown(
            ccr=self._estimate(parts.ccr),
            cva=None if parts.cva is None else self._estimate(parts.cva),
            leverage=None if parts.leverage is None else self._estimate(parts.leverage),
            binding="leverage" if parts.leverage_binds else "risk_weighted_assets",
        )

    def _mean(self, sums: Floats) -> float:
        return float(sums.sum() / self.paths)

    def _estimate(self, sums: Floats) -> Estimate:
        return estimate(sums, self.paths, self.tail_controls)
