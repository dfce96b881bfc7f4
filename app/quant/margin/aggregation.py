"""The formulas that all of SIMM's risk classes share (ISDA SIMM Methodology, section B).

With WS a weighted sensitivity, k and l risk factors, and b and c buckets:

    concentration     CR = max(1, sqrt(|net sensitivity| / threshold))
    within a bucket   K = sqrt(sum_k WS_k^2 + sum_(k != l) rho_kl WS_k WS_l)
                      S = sum_k WS_k, kept between -K and K
    across buckets    margin = sqrt(sum_b K_b^2 + sum_(b != c) gamma_bc S_b S_c)
"""

import itertools
import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple, TypeVar

import numpy as np
from scipy.special import ndtri

from app.quant.arrays import Floats
from app.quant.margin.parameters import TENOR_DAYS
from app.quant.margin.sides import CollectAndPost
from app.schemas.simm_parameters import RESIDUAL

T = TypeVar("T")
Amount = Any  # money: one number, or an array such as (rows, paths). The formulas are the same for both
Correlation = Callable[[int, int], Any]  # of two members of a sequence, given their positions

CURVATURE_SCALING = 0.5 * np.minimum(1, 14 / TENOR_DAYS)  # SF, which turns vega into curvature risk, by expiry
# A delta risk weight is a 99% move over 14 calendar days. Times this, it is SIMM's annual volatility, sigma.
VOLATILITY_PER_RISK_WEIGHT = math.sqrt(365 / 14) / ndtri(0.99)
_CURVATURE_QUANTILE = ndtri(0.995) ** 2 - 1


class Bucket(NamedTuple):
    """A bucket's risk factors, aggregated."""

    margin: Amount  # K
    total: Amount  # S
    concentration: Any = 1.0  # CR, which is in the other two already


class BucketSums(NamedTuple):
    """A bucket to which risk factors may still be added."""

    square: Amount  # K^2
    total: Amount  # sum WS, not yet limited to K

    def with_factor(self, weighted: Amount, correlation: float) -> "BucketSums":
        """Add a weighted sensitivity that has one correlation with all those before it."""
        if np.ndim(weighted) == 0 and not weighted:
            return self
        square = self.square + weighted * (weighted + 2 * correlation * self.total)
        return BucketSums(square, self.total + weighted)

    def times(self, scale: Any) -> "BucketSums":
        """Multiply every weighted sensitivity by the same amount."""
        return BucketSums(self.square * scale**2, self.total * scale)

    def bucket(self, concentration: Any = 1.0) -> Bucket:
        """Return K and S. The concentration factor is recorded beside them, and not applied."""
        margin = _root(self.square)
        return Bucket(margin, np.clip(self.total, -margin, margin), concentration)


class OptionMargins(NamedTuple):
    """What a risk class's vegas add to its margin. Only curvature differs between the sides."""

    vega: Amount
    curvature: CollectAndPost[Amount]


def concentration_factor(net: Amount, threshold_millions: float | None, per_usd: float | None) -> Any:
    """Return CR for a net sensitivity: the number 1 if it is nowhere above the threshold, and else of its shape.

    Args:
        threshold_millions: in millions of US dollars; None for no threshold.
        per_usd: how many units of `net` make a dollar; None also means no threshold.
    """
    if threshold_millions is None or per_usd is None:
        return 1.0
    threshold = threshold_millions * 1e6 * per_usd
    if max(np.max(net), -np.min(net)) <= threshold:  # the usual case; a plain 1 keeps later steps cheap
        return 1.0
    return np.sqrt(np.maximum(np.abs(net) / threshold, 1.0))


def concentration_ratio(first: Bucket, second: Bucket) -> Any:
    """Return the smaller concentration factor over the larger, which multiplies the correlation of the two."""
    return np.minimum(first.concentration, second.concentration) / np.maximum(first.concentration, second.concentration)


def single_factor(weighted: Amount, concentration: Any = 1.0) -> Bucket:
    """Return one weighted sensitivity as a bucket of its own, so that one formula serves factors and buckets."""
    return Bucket(weighted, weighted, concentration)


def uniform(correlation: float) -> Correlation:
    """Return a correlation that is the same for every pair."""
    return lambda first, second: correlation


def quadratic_form(matrix: Floats, vectors: Floats) -> Amount:
    """Return v' M v for vectors of shape (tenors, ...). The result has shape (...)."""
    return np.einsum("i...,i...->...", np.tensordot(matrix, vectors, 1), vectors)


def across_buckets(buckets: Sequence[Bucket], correlation: Correlation) -> Amount:
    """Return sqrt(sum_b K_b^2 + sum_(b != c) gamma_bc S_b S_c), with `correlation` as gamma."""
    if not buckets:
        return 0.0
    if len(buckets) == 1:
        return np.abs(buckets[0].margin)
    square = np.square(buckets[0].margin)
    for bucket in buckets[1:]:
        square = square + np.square(bucket.margin)
    for b, c in itertools.combinations(range(len(buckets)), 2):
        square = square + (2 * correlation(b, c)) * buckets[b].total * buckets[c].total
    return _root(square)


def across_numbered_buckets(buckets: Mapping[str, Bucket], gammas: Sequence[Sequence[float]], power: int) -> Amount:
    """Return `across_buckets` for buckets named 1, 2 and so on, with each gamma raised to a power."""
    names = list(buckets)

    def gamma(first: int, second: int) -> float:
        return gammas[int(names[first]) - 1][int(names[second]) - 1] ** power

    return across_buckets(list(buckets.values()), gamma)


def numbered_and_residual(by_bucket: Mapping[str, T]) -> list[dict[str, T]]:
    """Return the two groups of buckets that are aggregated apart, without one that is empty."""
    numbered = {name: members for name, members in by_bucket.items() if name != RESIDUAL}
    residual = {name: members for name, members in by_bucket.items() if name == RESIDUAL}
    return [group for group in (numbered, residual) if group]


def sum_of_sides(margins: Sequence[CollectAndPost[Amount]]) -> CollectAndPost[Amount]:
    """Add up margins, each side by itself."""
    return CollectAndPost(
        collect=sum((margin.collect for margin in margins), 0.0),
        post=sum((margin.post for margin in margins), 0.0),
    )


def within_bucket(factors: Sequence[Bucket], correlation: Correlation) -> Bucket:
    """Return K and S of some `single_factor`s. Rho is `correlation` times each pair's `concentration_ratio`."""

    def rho(first: int, second: int) -> Any:
        return correlation(first, second) * concentration_ratio(factors[first], factors[second])

    margin = across_buckets(factors, rho)
    total = sum(factor.total for factor in factors)
    return Bucket(margin, np.clip(total, -margin, margin))


def curvature_margin(*, net: Amount, gross: Amount, aggregated: Amount) -> CollectAndPost[Amount]:
    """Return max(sum CVR + lambda x aggregated, 0) for each side, where CVR is a factor's curvature risk.

        theta = min(sum CVR / sum |CVR|, 0)
        lambda = (z^2 - 1) (1 + theta) - theta, with z the normal 99.5% quantile

    Args:
        net: sum CVR, for the side that collects.
        gross: sum |CVR|.
        aggregated: the CVRs aggregated within and across buckets, with every correlation squared.
    """

    def one_side(own_net: Amount) -> Amount:
        theta = np.minimum(own_net / np.maximum(gross, 1e-300), 0.0)
        return np.maximum(own_net + (_CURVATURE_QUANTILE * (1 + theta) - theta) * aggregated, 0.0)

    return CollectAndPost(collect=one_side(net), post=one_side(-net))


def curvature_of_factors(factors: Sequence[Bucket], aggregated: Amount) -> CollectAndPost[Amount]:
    """Return `curvature_margin`, given each CVR as a `single_factor`."""
    net = sum(factor.total for factor in factors)
    gross = sum(np.abs(factor.total) for factor in factors)
    return curvature_margin(net=net, gross=gross, aggregated=aggregated)


def _root(square: Amount) -> Amount:
    return np.sqrt(np.maximum(square, 0.0))
