"""Compound and base correlations: the Gaussian copula's correlation that reprices a quote."""

import itertools
from collections.abc import Callable
from functools import cache, partial

import numpy as np
from scipy.optimize import brentq, minimize_scalar

from app.quant.credit_portfolio.copulas import CopulaScenarios
from app.quant.credit_portfolio.legs import Legs
from app.quant.credit_portfolio.tranches import Cdo, Premiums

_SEARCH_GRID = (0.0, 0.01, 0.03, 0.06, 0.1, 0.15, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 0.95, 0.99)
_PRICINGS_PER_TRANCHE = 20
_NODES_PER_PRICING = 100  # of the Gaussian factor, on average


def correlation_search_cost(cdo: Cdo) -> float:
    """Return the work of finding every tranche's correlations, in the units of an XVA job's cost."""
    typical = CopulaScenarios.gaussian(np.full(len(cdo.pool.count), 0.5), cdo.pool)
    nodes = _PRICINGS_PER_TRANCHE * len(cdo.tranches) * _NODES_PER_PRICING
    return nodes * cdo.base_tranches.pricing_cost(typical) / len(typical.values)


class ImpliedCorrelations:
    """Finds the correlations, one for all names, at which a CDO's tranches are worth nothing at quoted premiums."""

    def __init__(self, cdo: Cdo, premiums: Premiums) -> None:
        self._cdo = cdo
        self._premiums = premiums
        self._base_legs = cache(self._price_base_tranches)

    def compound(self, tranche: int) -> list[float]:
        """Return every correlation up to 0.99 that reprices a tranche, lowest first. A mezzanine may have two."""
        return _roots(lambda correlation: self._buyer_value(tranche, correlation, correlation))

    def base(self) -> list[float | None]:
        """Return each tranche's base correlation: that of the base tranche from 0 to its detachment.

        They are bootstrapped upwards from 0, with the correlation at each attachment known from the tranche below. It
        is None where that one is missing, where no correlation fits, and where the base tranche takes every loss of
        the pool, whose value does not depend on correlation.
        """
        cdo = self._cdo
        by_strike: dict[int, float] = dict.fromkeys(np.flatnonzero(cdo.strikes.amounts == 0).tolist(), 0.0)
        by_tranche: list[float | None] = [None] * len(cdo.tranches)
        lattice = cdo.base_tranches.loss.lattice
        for tranche in np.argsort(cdo.strikes.detachment_index, kind="stable").tolist():
            attachment = cdo.strikes.attachment_index[tranche]
            detachment = cdo.strikes.detachment_index[tranche]
            takes_every_loss = lattice.strikes[detachment] >= lattice.max_loss
            if attachment not in by_strike or takes_every_loss:
                continue
            roots = _roots(partial(self._buyer_value, tranche, by_strike[attachment]))
            if roots:
                by_strike[detachment] = roots[0]
                by_tranche[tranche] = roots[0]
        return by_tranche

    def _price_base_tranches(self, correlation: float) -> Legs:
        """Return the legs of the base tranche to each strike, in currency: shape (strikes,)."""
        cdo = self._cdo
        loadings = np.full(len(cdo.pool.count), correlation**0.5)
        scenarios = CopulaScenarios.gaussian(loadings, cdo.pool)
        return cdo.pricer.legs(cdo.base_tranches.expected(scenarios), cdo.strikes.amounts)

    def _buyer_value(self, tranche: int, attachment_correlation: float, detachment_correlation: float) -> float:
        """Return protection less premiums, per unit of notional, with a correlation for each of its base tranches."""
        strikes = self._cdo.strikes
        attachment = strikes.attachment_index[tranche]
        detachment = strikes.detachment_index[tranche]
        upper = self._base_legs(detachment_correlation)
        lower = self._base_legs(attachment_correlation)
        notional = strikes.amounts[detachment] - strikes.amounts[attachment]
        legs = Legs(
            protection=(upper.protection[detachment] - lower.protection[attachment]) / notional,
            annuity=(upper.annuity[detachment] - lower.annuity[attachment]) / notional,
        )
        premiums = self._premiums
        return float(self._cdo.pricer.buyer_value(legs, premiums.spreads[tranche], premiums.upfronts[tranche]))


def _roots(value: Callable[[float], float]) -> list[float]:
    """Return the correlations at which a value is zero, by Brent's method between grid points of opposite sign."""
    points = list(_SEARCH_GRID)
    values = np.array([value(point) for point in points])
    if np.ptp(values) < 1e-10:  # the correlation does not matter
        return []

    # A hump that is negative at every grid point may still cross zero twice between two of them.
    peak = int(values.argmax())
    if (values < 0).all() and 0 < peak < len(points) - 1:
        around_peak = (points[peak - 1], points[peak + 1])
        highest = minimize_scalar(lambda point: -value(point), bounds=around_peak, options={"xatol": 1e-4})
        points = sorted([*points, float(highest.x)])

    roots = []
    for low, high in itertools.pairwise(points):
        if (value(low) < 0) != (value(high) < 0):
            roots.append(float(brentq(value, low, high, xtol=1e-8)))
    return roots
