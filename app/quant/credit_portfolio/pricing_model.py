"""The copula under which each base tranche is priced: one for all, or a Gaussian one for each base correlation."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from app.quant.arrays import Floats, Ints
from app.quant.credit_portfolio.copulas import CopulaScenarios
from app.quant.credit_portfolio.legs import WriteDowns
from app.quant.credit_portfolio.pool import Pool
from app.quant.credit_portfolio.tranches import Cdo


class StrikeGroup(NamedTuple):
    """The base tranches that are priced under one copula."""

    strikes: Ints  # their rising places among the CDO's
    scenarios: CopulaScenarios


PricingModel = Sequence[StrikeGroup]  # which holds every strike once


def one_copula(cdo: Cdo, scenarios: CopulaScenarios) -> PricingModel:
    """Return the model in which all base tranches have the same copula."""
    return [StrikeGroup(np.arange(len(cdo.strikes.amounts)), scenarios)]


def by_strike(cdo: Cdo, correlations: Floats) -> PricingModel:
    """Return the model with a Gaussian copula's correlation for each strike: shape (strikes,)."""
    groups = []
    for correlation in np.unique(correlations):
        loadings = np.full(len(cdo.pool.count), np.sqrt(correlation))
        scenarios = CopulaScenarios.gaussian(loadings, cdo.pool)
        groups.append(StrikeGroup(np.flatnonzero(correlations == correlation), scenarios))
    return groups


def base_write_downs(cdo: Cdo, model: PricingModel, pool: Pool) -> WriteDowns:
    """Return the base tranches' expected write-downs, on the CDO's pool or a shifted one: shape (strikes, times)."""
    out = WriteDowns(*np.empty((2, len(cdo.strikes.amounts), len(pool.times))))
    for group in model:
        expected = cdo.base_tranches_on(pool, group.strikes).expected(group.scenarios)
        out.loss[group.strikes] = expected.loss
        out.amortisation[group.strikes] = expected.amortisation
    return out


def model_cost(cdo: Cdo, model: PricingModel) -> float:
    """Return the work of one pricing, in the units of an XVA job's cost."""
    return sum(cdo.base_tranches_on(cdo.pool, group.strikes).pricing_cost(group.scenarios) for group in model)
