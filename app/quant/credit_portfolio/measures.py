"""VaR and expected shortfall from the mean, with asymptotic standard errors."""

import math
from collections.abc import Sequence

import numpy as np

from app.quant.arrays import Floats, Ints


def tail_size(paths: int, level: float) -> int:
    return max(math.ceil(paths * (1 - level) - 1e-7), 1)


def worst_paths(values: Floats, levels: Sequence[float]) -> Ints:
    """Return the paths of the widest tail and a few more, worst first."""
    widest = tail_size(len(values), min(levels))
    count = min(widest + math.ceil(math.sqrt(widest)) + 1, len(values))
    cut = np.partition(values, count - 1)[count - 1]  # far quicker than partitioning the positions
    below = np.flatnonzero(values < cut)
    return np.concatenate([below[np.argsort(values[below])], np.flatnonzero(values == cut)[: count - len(below)]])


def figures(
    values: Floats, losses: Floats, worst: Ints, levels: Sequence[float]
) -> tuple[dict[str, object], dict[str, object]]:
    """Return the fields of `RiskFigures` for the estimates, and for their standard errors."""
    paths = len(values)
    mean = values.mean()
    squares = np.square(values - mean)
    ordered = values[worst] - mean
    variance = squares.mean()
    found: dict[str, dict[str, tuple[float, float]]] = {"var": {}, "es": {}, "tail_default_loss": {}}
    for level in levels:
        size = tail_size(paths, level)
        share = size / paths
        tail = ordered[:size]
        lost = losses[worst[:size]]
        # The quantile moves by the tail's count over the density, read off the neighbouring order statistics.
        reach = math.ceil(math.sqrt(size * (1 - share)))
        low = max(size - 1 - reach, 0)
        high = min(size - 1 + reach, len(ordered) - 1)
        sparsity = paths * (ordered[high] - ordered[low]) / max(high - low, 1)
        excess = (tail[-1] - tail) / share
        found["var"][str(level)] = -tail[-1], variance + share * sparsity * ((1 - share) * sparsity + 2 * tail.mean())
        found["es"][str(level)] = (
            -tail.mean(),
            variance + share * np.mean(excess * (excess + 2 * tail)) - (share * excess.mean()) ** 2,
        )
        found["tail_default_loss"][str(level)] = lost.mean(), lost.var() / share

    def error(variance: float) -> float:
        return math.sqrt(max(variance, 0.0) / paths)

    estimates: dict[str, object] = {
        "mean": mean,
        "std": math.sqrt(variance * paths / (paths - 1)),
        "mean_default_loss": losses.mean(),
    }
    errors: dict[str, object] = {
        "mean": error(variance),
        "std": error((squares @ squares / paths - variance**2) / (4 * variance)) if variance > 1e-100 else 0.0,
        "mean_default_loss": error(losses.var()),
    }
    for name, by_level in found.items():
        estimates[name] = {level: each[0] + 0.0 for level, each in by_level.items()}
        errors[name] = {level: error(each[1]) for level, each in by_level.items()}
    return estimates, errors
