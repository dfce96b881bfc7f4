"""A hazard rate that depends on the netting set's value and still fits the credit curve (Hull and White 2012)."""

import numpy as np

from app.quant.arrays import Floats

_WIDEST = 40.0  # the largest ratio between two paths' hazard rates is exp of this


def path_survival(values: Floats, log_survival: Floats, sensitivity: float) -> Floats:
    """Return the logarithm of survival on each date and path, written over `values`, which has that shape.

    In each period the hazard is exp(a + sensitivity x value), with the mean of the values at the period's ends. Each
    period's a makes the mean survival over the paths equal the market's.
    """
    previous, values[0] = values[0].copy(), 0.0
    for date in range(1, len(values)):
        exponent = sensitivity * (previous + values[date]) / 2
        shape = np.exp(np.maximum(exponent - exponent.max(), -_WIDEST))
        alive = np.exp(values[date - 1] - log_survival[date - 1])
        alive /= alive.sum()
        wanted, level = log_survival[date] - log_survival[date - 1], 0.0
        for _ in range(200):  # the logarithm of mean survival is convex in the level, so Newton climbs to the root
            lowest = level * shape.min()
            survivors = alive * np.exp(lowest - level * shape)
            total = max(survivors.sum(), 1e-300)
            if (excess := np.log(total) - lowest - wanted) < 1e-14 or not (slope := survivors @ shape / total):
                break
            level += excess / slope
        previous, values[date] = values[date].copy(), values[date - 1] - level * shape
    return values
