"""A currency's whole interest rate delta bucket as a table in x, so that a path reads a few numbers and no tenors."""

from typing import NamedTuple

import numpy as np

from app.quant.arrays import Floats
from app.quant.margin.currencies import simm_currency
from app.quant.margin.rate_sensitivities import RateTables
from app.quant.margin.simm import Simm
from app.schemas.simm_parameters import TENORS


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
        """Aggregate a currency's deltas on each row and node."""
        value = tables.value[..., 0]
        sub_curves = np.zeros((len(tables.delta), len(TENORS), *value.shape))
        for deltas, table in zip(sub_curves, tables.delta.values(), strict=True):
            deltas[:, : len(table)] = np.moveaxis(table, -1, 0)
        bucket = simm.interest_rate.delta_bucket(simm_currency(currency), list(sub_curves))
        net_delta = sub_curves.sum(axis=(0, 1))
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
