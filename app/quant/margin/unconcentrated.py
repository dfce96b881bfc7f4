"""SIMM for the common case, in which a quote must be quick: linear rates and FX trades, with no concentration.

`Simm.margins` gives the same figures in some forty passes over the paths. Here there are two, since for currencies b
and c, with K and S from each one's table, S kept between -K and K, and V the value held in it:

    delta^2 = sum_b (K_b^2 - gamma S_b^2) + gamma (sum_b S_b)^2
    rates   = delta + the vega and curvature margin of any timing adjustments
    fx^2    = sum_bc covariance_bc V_b V_c
    margin  = sqrt(rates^2 + fx^2 + 2 psi x rates x fx)
"""

from collections.abc import Mapping, Sequence

import numpy as np

from app.quant.arrays import Floats, Ints, kernel
from app.quant.margin.aggregation import OptionMargins
from app.quant.margin.bucket_table import BucketTable
from app.quant.margin.par_rates import ParRates
from app.quant.margin.path_sensitivities import ONE_PERCENT
from app.quant.margin.sides import CollectAndPost
from app.quant.margin.simm import Simm
from app.quant.simulation.block import PathBlock
from app.quant.valuation.tables import read_three_columns


def may_be_concentrated(buckets: Mapping[str, BucketTable], simm: Simm, block: PathBlock) -> bool:
    """Return whether some currency's largest delta, at the block's highest FX rate, is above its threshold."""
    for currency, bucket in buckets.items():
        highest_fx = block.highest_fx(currency)
        if simm.interest_rate.delta_concentration(currency, bucket.largest_net_delta * highest_fx) > 1:
            return True
        is_foreign = block.fx(currency) is not None
        fx_delta = ONE_PERCENT * (bucket.largest_value * highest_fx)
        if is_foreign and simm.fx.delta_concentration(currency, fx_delta) > 1:
            return True
    return False


def unconcentrated_margins(
    buckets: Mapping[str, BucketTable],
    *,
    par_rates: ParRates,
    simm: Simm,
    block: PathBlock,
    rows: Ints,
    options: OptionMargins | None = None,
) -> CollectAndPost[Floats]:
    """Return each side's margin in the base currency, given each currency's bucket: shape (len(rows), paths).

    Args:
        options: what rate vega adds on the same rows, if there is any.
    """
    squares, sums = np.zeros((2, len(rows), block.shape[1]))
    values = np.empty((len(buckets), *sums.shape))
    for value, (currency, bucket) in zip(values, buckets.items(), strict=True):
        fx = block.fx(currency)
        _add_bucket(
            par_rates.radius[currency],
            columns=bucket.delta_only_columns,
            x=block.x(currency),
            scale=block.ones if fx is None else fx,
            rows=rows,
            gamma=simm.parameters.rates.currency_correlation,
            squares=squares,
            sums=sums,
            values=value,
        )
    if options is None:
        sides = np.zeros((1, *sums.shape))  # they are the same
    else:
        sides = np.array(options.curvature)
        sides += options.vega
    _overwrite_with_margins(
        sides,
        squares=squares,
        sums=sums,
        values=values,
        fx_covariance=_fx_covariance(list(buckets), simm, block),
        gamma=simm.parameters.rates.currency_correlation,
        psi=simm.parameters.rates_fx_correlation,
    )
    margins = list(sides)
    return CollectAndPost(margins[0], margins[-1])


def _fx_covariance(currencies: Sequence[str], simm: Simm, block: PathBlock) -> Floats:
    """Return the matrix that turns values by currency into the FX margin squared. The base currency's row is zero."""
    weights = np.zeros(len(currencies))
    correlations = np.empty((len(currencies), len(currencies)))
    for number, currency in enumerate(currencies):
        if block.fx(currency) is not None:
            weights[number] = ONE_PERCENT * simm.fx.risk_weight(currency)
        correlations[number] = [simm.fx.delta_correlation(other, currency) for other in currencies]
    return np.outer(weights, weights) * correlations


@kernel
def _add_bucket(
    radius: Floats,
    columns: Floats,
    x: Floats,
    scale: Floats,
    rows: Ints,
    gamma: float,
    squares: Floats,
    sums: Floats,
    values: Floats,
) -> None:
    """Add one currency's K^2 - gamma S^2 to `squares` and its S to `sums`, and set its `values`: (listed rows, paths).

    Args:
        columns: K^2, S and V, shape (first rows, nodes, 3). On later rows they count as zero.
        x, scale: x and the FX rate, shape (rows, paths).
    """
    read = np.empty((3, x.shape[1]))
    for date, row in enumerate(rows):
        if row >= len(columns):
            values[date] = 0.0
            continue
        read_three_columns(radius[row], table=columns[row], x=x[row], out=read)
        fx = scale[row]
        for p in range(len(fx)):
            square = max(read[0, p], 0.0)
            margin = np.sqrt(square)
            total = min(max(read[1, p], -margin), margin)
            squares[date, p] += fx[p] * fx[p] * (square - gamma * total * total)
            sums[date, p] += fx[p] * total
        for p in range(len(fx)):
            values[date, p] = fx[p] * read[2, p]


@kernel
def _overwrite_with_margins(
    sides: Floats, squares: Floats, sums: Floats, values: Floats, fx_covariance: Floats, gamma: float, psi: float
) -> None:
    """Write the margins over `sides`.

    Args:
        sides: each one's vega and curvature margin, shape (sides, dates, paths).
        squares: sum_b (K_b^2 - gamma S_b^2), shape (dates, paths).
        sums: sum_b S_b, likewise.
        values: V, shape (currencies, dates, paths).
    """
    fx_variance = np.empty(sums.shape[1])
    for date in range(len(sums)):
        fx_variance[:] = 0.0
        for b in range(len(values)):
            for c in range(b + 1):
                weight = fx_covariance[b, c] if b == c else 2 * fx_covariance[b, c]
                if weight == 0:
                    continue
                first = values[b, date]
                second = values[c, date]
                for path in range(len(fx_variance)):
                    fx_variance[path] += weight * first[path] * second[path]
        square = squares[date]
        total = sums[date]
        for side in range(len(sides)):
            margin = sides[side, date]
            for path in range(len(fx_variance)):
                rates = margin[path] + np.sqrt(max(square[path] + gamma * total[path] * total[path], 0.0))
                fx = np.sqrt(max(fx_variance[path], 0.0))
                margin[path] = np.sqrt(rates * rates + fx * fx + 2 * psi * rates * fx)
