"""What SIMM's vega and curvature margin need of one currency's vegas, in one pass over them."""

from typing import NamedTuple

import numpy as np

from app.quant.arrays import Floats, inline, kernel
from app.quant.margin.aggregation import CURVATURE_SCALING, Amount, BucketSums

_CHUNK = 512  # states at a time, so that all the tenors stay in the cache


class VegaSums(NamedTuple):
    """Before any risk weight. Curvature risk, CVR, is vega times `CURVATURE_SCALING`."""

    vega: BucketSums
    curvature: BucketSums  # with the correlations squared
    gross_curvature: Amount  # sum |CVR|


def vega_sums(vega: Floats, correlation: Floats) -> VegaSums:
    """Return the sums over the expiries of vegas of shape (expiries, ...). Each has shape (...)."""
    sums = _sums(
        np.ascontiguousarray(vega, dtype=np.float64).reshape(len(vega), -1),
        correlation=correlation,
        scaling=CURVATURE_SCALING,
    )
    square, total, curvature_square, curvature_total, gross = sums.reshape(-1, *vega.shape[1:])
    return VegaSums(BucketSums(square, total), BucketSums(curvature_square, curvature_total), gross)


@inline
def _weights(correlation: Floats, scaling: Floats, k: int, j: int) -> tuple[float, float]:
    """Return what multiplies the product of two expiries' vegas in each square. A pair counts where j <= k."""
    if j > k:
        return 0.0, 0.0
    weight = correlation[k, j] * (1 if j == k else 2)
    return weight, weight * correlation[k, j] * scaling[k] * scaling[j]


@kernel
def _sums(vega: Floats, correlation: Floats, scaling: Floats) -> Floats:
    """The long expiries have no vega on the later rows, and are skipped there. Each pass takes four of the others."""
    out = np.zeros((5, vega.shape[1]))
    for first in range(0, vega.shape[1], _CHUNK):
        own = slice(first, first + _CHUNK)
        square = out[0, own]
        total = out[1, own]
        curvature_square = out[2, own]
        curvature_total = out[3, own]
        gross = out[4, own]
        for k in range(len(vega)):
            one = vega[k, own]
            if not one.any():
                continue
            scale = scaling[k]
            for p in range(len(one)):
                total[p] += one[p]
                curvature_total[p] += scale * one[p]
                gross[p] += scale * abs(one[p])
            for j in range(0, k + 1, 4):
                a = vega[j, own]
                b = vega[min(j + 1, k), own]
                c = vega[min(j + 2, k), own]
                d = vega[min(j + 3, k), own]
                va, ca = _weights(correlation, scaling, k=k, j=j)
                vb, cb = _weights(correlation, scaling, k=k, j=j + 1)
                vc, cc = _weights(correlation, scaling, k=k, j=j + 2)
                vd, cd = _weights(correlation, scaling, k=k, j=j + 3)
                for p in range(len(one)):
                    square[p] += one[p] * (va * a[p] + vb * b[p] + vc * c[p] + vd * d[p])
                for p in range(len(one)):
                    curvature_square[p] += one[p] * (ca * a[p] + cb * b[p] + cc * c[p] + cd * d[p])
    return out
