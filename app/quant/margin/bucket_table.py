"""A currency's whole interest rate delta bucket as a table in x, so that a path reads a few numbers and no tenors."""

import math
from collections.abc import Collection
from typing import NamedTuple

import numpy as np
from numpy.polynomial import chebyshev

from app.quant.arrays import Floats
from app.quant.margin.currencies import simm_currency
from app.quant.margin.par_rates import CHEBYSHEV_NODES, EVEN_NODES, TO_EVEN_NODES, interpolation
from app.quant.margin.rate_sensitivities import RateTables
from app.quant.margin.simm import Simm
from app.schemas.simm_parameters import TENORS

# A delta on the Chebyshev nodes is a polynomial in x. K^2 has twice its degree, and so is exact on these nodes.
_MORE_NODES = chebyshev.chebpts1(2 * len(CHEBYSHEV_NODES) - 1)
_TO_MORE_NODES = interpolation(CHEBYSHEV_NODES, to=_MORE_NODES)
_FROM_MORE_NODES = interpolation(_MORE_NODES, to=EVEN_NODES)


class BucketTable(NamedTuple):
    """Amounts are in the bucket's own currency, before concentration. Tables have shape (first rows, nodes, columns).

    The columns share an array so that one pass over the paths reads them all. S is not yet limited to K: that
    would put a kink between two nodes, so it is left to each path.
    """

    columns: Floats  # K, S, the net delta and the value
    delta_only_columns: Floats  # K^2, S and the value
    largest_net_delta: float  # in absolute value, anywhere in the table
    largest_value: float  # likewise
    vega_columns: Floats | None  # see `_vega_columns`

    @classmethod
    def of(cls, tables: RateTables, currency: str, simm: Simm) -> "BucketTable":
        """Aggregate a currency's deltas on each row and node, as `delta_bucket` does on each path."""
        if tables.is_on_even_nodes:
            square, total, net_delta = _sums(
                tables.delta.values(), nodes=tables.value.shape[:2], currency=currency, simm=simm
            )
            value = tables.value[..., 0]
        else:
            deltas = [_TO_MORE_NODES @ table for table in tables.delta.values()]
            sums = _sums(deltas, nodes=(len(tables.value), len(_MORE_NODES)), currency=currency, simm=simm)
            square, total, net_delta = sums @ _FROM_MORE_NODES.T
            value = tables.value[..., 0] @ TO_EVEN_NODES.T
        return cls(
            columns=np.stack([np.sqrt(np.maximum(square, 0.0)), total, net_delta, value], axis=-1),
            delta_only_columns=np.stack([square, total, value], axis=-1),
            largest_net_delta=np.abs(net_delta).max(),
            largest_value=np.abs(value).max(),
            vega_columns=_vega_columns(tables, simm),
        )

    def head(self, rows: int) -> "BucketTable":
        """Return the first rows. The largest amounts stay those of the whole table, which still bound them."""
        return self._replace(
            columns=self.columns[:rows],
            delta_only_columns=self.delta_only_columns[:rows],
            vega_columns=None if self.vega_columns is None else self.vega_columns[:rows],
        )


def _vega_columns(tables: RateTables, simm: Simm) -> Floats | None:
    """Return the roots of the two squares of `VegaSums`, and its three sums, if vega is smooth in x.

    A timing adjustment's is. An option's is too narrow near its expiry, and is aggregated on each path.
    """
    if tables.vega is None or tables.is_on_even_nodes:
        return None
    vega, curvature, gross = simm.interest_rate.vega_sums(np.moveaxis(TO_EVEN_NODES @ tables.vega, -1, 0))
    roots = np.sqrt(np.maximum([vega.square, curvature.square], 0.0))
    return np.stack([*roots, vega.total, curvature.total, gross], axis=-1)


def _sums(sub_curves: Collection[Floats], *, nodes: tuple[int, ...], currency: str, simm: Simm) -> Floats:
    """Return K^2, S and the net delta, shape (3, rows, nodes), where `nodes` is the last two of those."""
    risk_weights, covariance = simm.interest_rate.tenor_weights(simm_currency(currency))
    phi = simm.parameters.rates.sub_curve_correlation if len(sub_curves) > 1 else 1.0

    def quadratic_form(deltas: Floats) -> Floats:
        return np.einsum("ij,ij->i", deltas @ covariance, deltas)

    by_tenor = np.zeros((math.prod(nodes), len(TENORS)))
    square = np.zeros(len(by_tenor))
    for table in sub_curves:
        deltas = table.reshape(-1, len(TENORS))
        by_tenor[: len(deltas)] += deltas
        if phi < 1:
            square[: len(deltas)] += (1 - phi) * quadratic_form(deltas)
    square += phi * quadratic_form(by_tenor)
    return np.stack([square, by_tenor @ risk_weights, by_tenor @ np.ones(len(TENORS))]).reshape(3, *nodes)
