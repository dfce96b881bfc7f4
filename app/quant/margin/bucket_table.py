"""A currency's whole interest rate delta bucket as a table in x, so that a path reads a few numbers and no tenors."""

from typing import NamedTuple

import numpy as np

from app.quant.arrays import Floats
from app.quant.margin.aggregation import Bucket
from app.quant.margin.currencies import simm_currency
from app.quant.margin.rate_sensitivities import RateTables
from app.quant.margin.simm import Simm
from app.schemas.simm_parameters import TENORS

_LINES_AT_A_TIME = 2048


class BucketTable(NamedTuple):
    """Amounts are in the bucket's own currency, before concentration. Tables have shape (first rows, nodes, columns).

    The columns share an array so that one pass over the paths reads them all.
    """

    columns: Floats  # K, S, the net delta and the value
    delta_only_columns: Floats  # K^2 - gamma S^2, S and the value, where gamma is the correlation of currencies
    largest_net_delta: float  # in absolute value, anywhere in the table
    largest_value: float  # likewise

    @classmethod
    def of(cls, tables: RateTables, currency: str, simm: Simm) -> "BucketTable":
        """Aggregate a currency's deltas on each row and node, as `delta_bucket` does on each path."""
        value = tables.value[..., 0]
        risk_weights, covariance = simm.interest_rate.tenor_weights(simm_currency(currency))
        phi = simm.parameters.rates.sub_curve_correlation
        by_tenor = np.zeros((value.size, len(TENORS)))
        square = np.zeros(value.size)
        for table in tables.delta.values():
            deltas = table.reshape(-1, len(TENORS))
            by_tenor[: len(deltas)] += deltas
            if len(tables.delta) > 1:
                _add_quadratic_form(deltas, covariance=(1 - phi) * covariance, out=square)
        _add_quadratic_form(by_tenor, covariance=(phi if len(tables.delta) > 1 else 1.0) * covariance, out=square)
        bucket = Bucket(
            np.sqrt(np.maximum(square, 0.0)).reshape(value.shape), (by_tenor @ risk_weights).reshape(value.shape)
        )
        net_delta = (by_tenor @ np.ones(len(TENORS))).reshape(value.shape)
        gamma = simm.parameters.rates.currency_correlation
        return cls(
            columns=np.stack([bucket.margin, bucket.total, net_delta, value], axis=-1),
            delta_only_columns=np.stack([bucket.margin**2 - gamma * bucket.total**2, bucket.total, value], axis=-1),
            largest_net_delta=np.abs(net_delta).max(),
            largest_value=np.abs(value).max(),
        )

    def head(self, rows: int) -> "BucketTable":
        """Return the first rows. The largest amounts stay those of the whole table, which still bound them."""
        return self._replace(columns=self.columns[:rows], delta_only_columns=self.delta_only_columns[:rows])


def _add_quadratic_form(deltas: Floats, *, covariance: Floats, out: Floats) -> None:
    """Add d' C d to `out` for each line d of `deltas`, a piece at a time, so that it stays in the processor's cache."""
    for first in range(0, len(deltas), _LINES_AT_A_TIME):
        lines = deltas[first : first + _LINES_AT_A_TIME]
        out[first : first + len(lines)] += np.einsum("ij,ij->i", lines @ covariance, lines)
