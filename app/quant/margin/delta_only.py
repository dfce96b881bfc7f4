"""SIMM in two passes over the paths for the common case, which a quote must be quick at: linear rates and FX trades,
below every concentration threshold. `Simm.margins` gives the same figures in some forty passes."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from app.quant.arrays import Floats, Ints, kernel
from app.quant.margin.par_rates import ParRates
from app.quant.margin.simm import Simm
from app.quant.simulation.block import PathBlock
from app.quant.valuation.tables import add_three_columns


class Summary(NamedTuple):
    """One currency's bucket, in that currency, by row and node."""

    table: Floats  # K, S, the net delta and the value
    columns: Floats  # K^2 - correlation x S^2, S and the value
    largest: Floats  # net delta and value

    @classmethod
    def of(cls, table: Floats, currency_correlation: float) -> "Summary":
        """Across currencies the margin's square is sum(K^2 - correlation x S^2) + correlation x sum(S)^2."""
        margin, total, net, value = np.moveaxis(table, -1, 0)
        columns = np.stack([margin**2 - currency_correlation * total**2, total, value], axis=-1)
        return cls(table, columns, np.array([np.abs(net).max(), np.abs(value).max()]))

    def head(self, rows: int) -> "Summary":
        return Summary(self.table[:rows], self.columns[:rows], self.largest)


def delta_margin(
    summaries: Mapping[str, Summary], par: ParRates, simm: Simm, block: PathBlock, rows: Ints
) -> Floats | None:
    """Return the margin on some rows, or None if a concentration threshold may be in reach."""
    for currency, summary in summaries.items():
        net, value = summary.largest * block.highest_fx(currency)
        is_foreign = block.fx(currency) is not None
        if simm.interest_rate.delta_concentration(currency, net) > 1 or (
            is_foreign and simm.fx.delta_concentration(currency, 0.01 * value) > 1
        ):
            return None

    squares, sums = np.zeros((2, len(rows), block.shape[1]))
    values = np.empty((len(summaries), *sums.shape))
    for value, (currency, summary) in zip(values, summaries.items(), strict=True):
        fx = block.fx(currency)
        add_three_columns(
            par.radius[currency],
            values=summary.columns,
            x=block.x(currency),
            scale=block.ones if fx is None else fx,
            rows=rows,
            squares=squares,
            sums=sums,
            third=value,
        )
    weights = np.array([0.01 * simm.fx.risk_weight(each) * (block.fx(each) is not None) for each in summaries])
    correlations = np.array([[simm.fx.delta_correlation(a, b) for a in summaries] for b in summaries]).reshape(
        len(weights), len(weights)
    )
    p = simm.parameters
    _combine(
        squares,
        sums=sums,
        values=values,
        fx_covariance=np.outer(weights, weights) * correlations,
        gamma=p.rates.currency_correlation,
        psi=p.rates_fx_correlation,
    )
    return squares


@kernel
def _combine(squares: Floats, sums: Floats, values: Floats, fx_covariance: Floats, gamma: float, psi: float) -> None:
    """Write the margin over `squares`."""
    fx = np.empty(sums.shape[1])
    for date in range(len(sums)):
        fx[:] = 0.0
        for a in range(len(values)):
            for b in range(a + 1):
                weight = fx_covariance[a, b] * (1 + (a != b))
                first = values[a, date]
                second = values[b, date]
                for p in range(len(fx) if weight else 0):
                    fx[p] += weight * first[p] * second[p]
        square = squares[date]
        total = sums[date]
        for p in range(len(fx)):
            rates = max(square[p] + gamma * total[p] * total[p], 0.0)
            currencies = max(fx[p], 0.0)
            square[p] = np.sqrt(rates + currencies + 2 * psi * np.sqrt(rates * currencies))
