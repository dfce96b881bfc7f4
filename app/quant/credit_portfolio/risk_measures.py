"""Value at risk (VaR) and expected shortfall (ES) of a sample, measured from its mean, with standard errors.

The errors are asymptotic: sqrt(V / paths), where V is the variance of the estimator's influence function. They allow
for the mean being estimated from the same paths.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from app.quant.arrays import Floats, Ints
from app.schemas.credit_portfolio_result import RiskFigures


class RiskEstimates(NamedTuple):
    """The figures of a sample, and the standard error of each, in the sample's currency."""

    figures: RiskFigures
    standard_errors: RiskFigures


class _Estimate(NamedTuple):
    value: float
    standard_error: float


def tail_size(paths: int, level: float) -> int:
    """Return how many paths lie beyond a confidence level such as 0.99, rounded up, and at least one."""
    return max(math.ceil(paths * (1 - level) - 1e-7), 1)


def worst_paths(values: Floats, levels: Sequence[float]) -> Ints:
    """Return the numbers of the paths with the lowest values, worst first.

    They are the tail of the lowest confidence level, and enough more to estimate the density at its edge.
    """
    widest_tail = tail_size(len(values), min(levels))
    count = min(widest_tail + math.ceil(math.sqrt(widest_tail)) + 1, len(values))
    threshold = np.partition(values, count - 1)[count - 1]  # far quicker than partitioning the positions
    below = np.flatnonzero(values < threshold)
    ties = np.flatnonzero(values == threshold)[: count - len(below)]
    return np.concatenate([below[np.argsort(values[below])], ties])


def estimate_risk(values: Floats, *, default_losses: Floats, worst: Ints, levels: Sequence[float]) -> RiskEstimates:
    """Return a sample's moments, and its VaR, ES and mean default loss in the tail at each confidence level.

    Args:
        values: each path's value at the horizon, in currency, shape (paths,).
        default_losses: what each path has lost to defaults by then, likewise.
        worst: the result of `worst_paths` for these values and levels.
    """
    paths = len(values)
    mean = values.mean()
    squares = np.square(values - mean)
    variance = squares.mean()
    lowest = values[worst] - mean

    var: dict[str, _Estimate] = {}
    es: dict[str, _Estimate] = {}
    tail_loss: dict[str, _Estimate] = {}
    for level in levels:
        size = tail_size(paths, level)
        var[str(level)] = _value_at_risk(lowest, size=size, paths=paths, variance=variance)
        es[str(level)] = _expected_shortfall(lowest[:size], paths=paths, variance=variance)
        tail_loss[str(level)] = _tail_mean(default_losses[worst[:size]], paths)

    deviation = _standard_deviation(squares, variance)
    figures = RiskFigures(
        mean=mean,
        std=deviation.value,
        var=_values(var),
        es=_values(es),
        mean_default_loss=default_losses.mean(),
        tail_default_loss=_values(tail_loss),
    )
    standard_errors = RiskFigures(
        mean=_standard_error(variance, paths),
        std=deviation.standard_error,
        var=_standard_errors(var),
        es=_standard_errors(es),
        mean_default_loss=_standard_error(default_losses.var(), paths),
        tail_default_loss=_standard_errors(tail_loss),
    )
    return RiskEstimates(figures, standard_errors)


def _value_at_risk(lowest: Floats, *, size: int, paths: int, variance: float) -> _Estimate:
    """Return the mean less the quantile, given the lowest values less the mean, rising, of which `size` are the tail.

    V = variance + p s ((1 - p) s + 2 m), where p is the tail's share of the paths and m its mean. The sparsity s is
    one over the density at the quantile, read off the neighbouring order statistics.
    """
    share = size / paths
    tail = lowest[:size]
    neighbours = math.ceil(math.sqrt(size * (1 - share)))
    low = max(size - 1 - neighbours, 0)
    high = min(size - 1 + neighbours, len(lowest) - 1)
    sparsity = paths * (lowest[high] - lowest[low]) / max(high - low, 1)
    asymptotic_variance = variance + share * sparsity * ((1 - share) * sparsity + 2 * tail.mean())
    return _Estimate(-tail[-1], _standard_error(asymptotic_variance, paths))


def _expected_shortfall(tail: Floats, *, paths: int, variance: float) -> _Estimate:
    """Return the mean less the tail's mean, given the tail's values less the mean, rising.

    V = Var[X + e], where X is a value less the mean, and e = (quantile - X)+ / p for the tail's share p of the paths.
    """
    share = len(tail) / paths
    excess = (tail[-1] - tail) / share
    added_second_moment = share * np.mean(excess * (excess + 2 * tail))
    mean_excess = share * excess.mean()
    asymptotic_variance = variance + added_second_moment - mean_excess**2
    return _Estimate(-tail.mean(), _standard_error(asymptotic_variance, paths))


def _tail_mean(tail: Floats, paths: int) -> _Estimate:
    """Return the mean of a quantity over the tail's paths. Its error takes the tail as given."""
    share = len(tail) / paths
    return _Estimate(tail.mean(), _standard_error(tail.var() / share, paths))


def _standard_deviation(squares: Floats, variance: float) -> _Estimate:
    """Return it from the squared deviations and their mean. V = (fourth moment - variance^2) / (4 variance)."""
    paths = len(squares)
    deviation = math.sqrt(variance * paths / (paths - 1))
    if variance <= 1e-100:
        return _Estimate(deviation, 0.0)
    fourth_moment = squares @ squares / paths
    asymptotic_variance = (fourth_moment - variance**2) / (4 * variance)
    return _Estimate(deviation, _standard_error(asymptotic_variance, paths))


def _standard_error(asymptotic_variance: float, paths: int) -> float:
    return math.sqrt(max(asymptotic_variance, 0.0) / paths)


def _values(by_level: dict[str, _Estimate]) -> dict[str, float]:
    return {level: estimate.value + 0.0 for level, estimate in by_level.items()}  # adding 0.0 turns -0.0 into 0.0


def _standard_errors(by_level: dict[str, _Estimate]) -> dict[str, float]:
    return {level: estimate.standard_error for level, estimate in by_level.items()}
