"""The variance that is still to come, from many days to many expiries at once."""

from collections.abc import Mapping

import numpy as np

from app.quant.arrays import Floats, Ints
from app.quant.simulation.dynamics import Dynamics


def remaining_variances(weights: Mapping[str, float], *, days: Ints, expiries: Ints, dynamics: Dynamics) -> Floats:
    """Return `Dynamics.remaining_variance` for each expiry, of a weighted sum of R and Z: shape (days, expiries).

    Time is cut at all those days. What an interval adds to x by its end adds B(expiry - end) times as much to R by the
    expiry, so one covariance for each interval serves every expiry.
    """
    edges = np.unique(np.concatenate([days, expiries]))
    days_left = expiries - edges[1:, None]  # from each interval's end, shape (intervals, expiries)
    exposures = {name: weight * (days_left >= 0) for name, weight in weights.items()}
    for name in weights:
        kind, currency = name.split(":", 1)
        if kind == "integral":
            factor = dynamics.factor(f"rates:{currency}")
            exposures[factor.name] = exposures[name] * factor.loading(np.maximum(days_left, 0))

    variables = [dynamics.variables[name] for name in exposures]
    covariance = dynamics.moments(edges).covariance[:, variables][:, :, variables]
    exposure = np.stack(list(exposures.values()), axis=2)
    by_interval = np.zeros((len(edges), len(expiries)))  # nothing comes after the last edge
    by_interval[:-1] = ((exposure @ covariance) * exposure).sum(axis=2)
    still_to_come = np.cumsum(by_interval[::-1], axis=0)[::-1]
    return np.maximum(still_to_come[np.searchsorted(edges, days)], 0.0)
