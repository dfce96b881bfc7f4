"""Compound and base correlations: the Gaussian copula's correlation that meets a quote."""

import itertools
from collections.abc import Callable
from functools import cache

import numpy as np
from scipy.optimize import brentq, minimize_scalar

from app.quant.arrays import Floats
from app.quant.credit_portfolio.copulas import CopulaScenarios
from app.quant.credit_portfolio.tranches import Cdo

_GRID = (0.0, 0.01, 0.03, 0.06, 0.1, 0.15, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 0.95, 0.99)
_PRICINGS_A_TRANCHE = 20
_NODES_A_PRICING = 100  # of the Gaussian factor, on average


def search_cost(cdo: Cdo) -> float:
    """Return the work of finding every tranche's correlations, in the units of an XVA job's cost."""
    typical = CopulaScenarios.gaussian(np.full(len(cdo.pool.count), 0.5), cdo.pool)
    return _PRICINGS_A_TRANCHE * len(cdo.tranches) * _NODES_A_PRICING * cdo.pricing_cost(typical) / len(typical.values)


class ImpliedCorrelations:
    def __init__(self, cdo: Cdo, spreads: Floats, upfronts: Floats) -> None:
        self._cdo = cdo
        self._spreads = spreads
        self._upfronts = upfronts
        self._base_legs = cache(self._legs_from_zero)

    def compound(self, tranche: int) -> list[float]:
        """Return every correlation up to 0.99 that reprices the tranche."""
        return _roots(lambda correlation: self._value(tranche, correlation, correlation))

    def base(self) -> list[float | None]:
        """Return, going up adjoining tranches from 0, the correlation of each detachment's equity tranche."""
        found: dict[int, float] = {0: 0.0} if self._cdo.strikes[0] == 0 else {}
        result: list[float | None] = [None] * len(self._spreads)
        for tranche in np.argsort(self._cdo.detachment_index, kind="stable").tolist():
            lower = self._cdo.attachment_index[tranche]
            upper = self._cdo.detachment_index[tranche]
            if (
                lower in found and self._cdo.lattice.strikes[upper] < self._cdo.lattice.max_loss
            ):  # the whole pool has none
                roots = _roots(lambda correlation, t=tranche, below=found[lower]: self._value(t, below, correlation))  # type: ignore[misc]
                if roots:
                    result[tranche] = found[upper] = roots[0]
        return result

    def _legs_from_zero(self, correlation: float) -> Floats:
        cdo = self._cdo
        scenarios = CopulaScenarios.gaussian(np.full(len(cdo.pool.count), correlation**0.5), cdo.pool)
        return np.array(cdo.legs(np.tensordot(scenarios.weights, cdo.base_outstanding(scenarios), 1), cdo.strikes))

    def _value(self, tranche: int, below: float, above: float) -> float:
        cdo = self._cdo
        legs = (
            self._base_legs(above)[:, cdo.detachment_index[tranche]]
            - self._base_legs(below)[:, cdo.attachment_index[tranche]]
        )
        protection, annuity = legs / cdo.notionals[tranche]
        return float(protection - self._spreads[tranche] * annuity - self._upfronts[tranche])


def _roots(value: Callable[[float], float]) -> list[float]:
    points = list(_GRID)
    values = np.array([value(point) for point in points])
    if np.ptp(values) < 1e-10:  # the correlation does not matter
        return []
    if (values < 0).all() and 0 < (peak := int(values.argmax())) < len(points) - 1:  # two roots may hide at the peak
        best = minimize_scalar(
            lambda each: -value(each), bounds=(points[peak - 1], points[peak + 1]), options={"xatol": 1e-4}
        )
        points = sorted([*points, float(best.x)])
    pairs = itertools.pairwise(points)
    return [float(brentq(value, low, high, xtol=1e-8)) for low, high in pairs if (value(low) < 0) != (value(high) < 0)]
