"""Controls for a heavy tail: amounts with a known mean, which show how much of that tail the paths have missed.

Over a long life, a discounted bond is lognormal with a wide spread, and so is the exposure of whoever receives fixed.
Much of its mean then lies on paths that most runs do not draw. Such a run is low, and its replicates agree with each
other, so their spread hides that. But a discounted bond is a martingale: with T the last date, and in the symbols of
`simulation`,

    M(t) = exp(-R + Z - B x - B^2 Var(x) / 2)

has mean 1 on each date t. A currency's control is the mean of M - 1 over the dates, weighted by T - t as a swap's
exposure to that bond is. It depends on the model and the dates alone, and changes no value: only standard errors.
"""

import numpy as np

from app.quant.arrays import Floats
from app.quant.simulation.block import PathBlock
from app.quant.simulation.model import SimulationModel
from app.quant.xva.statistics import Integrand

_HEAVY_DEVIATION = 1.0  # of R on the last date; 30 years at a volatility of 0.01 stay below it


def heavy_tailed_currencies(model: SimulationModel) -> list[str]:
    """Return the currencies that need a control. Most runs have none."""
    dynamics = model.dynamics
    variances = dynamics.moments([0, model.timeline.dates[-1]]).covariance[0].diagonal()
    return [name for name in model.rates if variances[dynamics.variables[f"integral:{name}"]] > _HEAVY_DEVIATION**2]


def control_sums(block: PathBlock, currency: str) -> Floats:
    """Return the sum of a currency's control over each replicate's paths, shape (replicates,)."""
    model = block.model
    rates = model.rates[currency]
    dates = model.timeline.dates
    on_dates = model.timeline.on_dates
    days_left = dates[-1] - dates
    loading = rates.factor.loading(days_left)[:, None]

    log_bond = -loading * on_dates(block.x(currency)) - np.square(loading) * on_dates(rates.variance)[:, None] / 2
    for name, weight in model.dynamics.log_price(currency).items():
        log_bond += weight * on_dates(block.variable(name))
    weights = days_left * np.gradient(dates)
    return weights @ Integrand(np.expm1(log_bond)).sums() / weights.sum()
