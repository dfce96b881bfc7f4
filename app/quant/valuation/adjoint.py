"""Each trade's weighted sum of values over rows and paths, without valuing any linear trade on a path."""

import numpy as np

from app.quant.arrays import Floats, total_by
from app.quant.simulation.block import PathBlock
from app.quant.valuation import series
from app.quant.valuation.cells import add_cell_moments
from app.quant.valuation.linear import LinearPricer
from app.quant.valuation.portfolio import PortfolioPricer
from app.quant.valuation.series import SeriesTerms


class TradeSums:
    """A value is linear in the coefficients of its series, so the paths need only give the weighted moments of x."""

    def __init__(self, book: PortfolioPricer, sets: int) -> None:
        self._book = book
        self._sums = np.zeros((sets, len(book.portfolio.trades)))
        self._linear = [_Moments(pricer, book, sets) for pricer in book.linear]

    def add(self, block: PathBlock, weights: Floats) -> None:
        """Take in a block's weights, shape (sets, rows, paths)."""
        for moments in self._linear:
            moments.add(block, weights)
        for pricer in self._book.claims:
            values = pricer.values(block)
            self._sums[:, pricer.claim.trade] += np.einsum("srp,rp->s", weights[:, : len(values)], values)

    def result(self) -> Floats:
        """Return shape (sets, trades)."""
        return self._sums + sum(moments.by_trade(self._sums.shape[1]) for moments in self._linear)


class _Moments:
    def __init__(self, pricer: LinearPricer, book: PortfolioPricer, sets: int) -> None:
        self._currency = pricer.currency
        self._netted = pricer.netted
        self._market = book.model.market
        self._rates = book.model.rates[pricer.currency]
        self._running = pricer.netted.running(self._rates)
        self._degree = np.maximum(pricer.netted.degree, 1)
        self._powers = np.zeros((sets, len(self._degree), self._degree.max()))
        self._cells = np.array([self._running.zeros() for _ in range(sets)])

    def add(self, block: PathBlock, weights: Floats) -> None:
        state = block.x(self._currency), block.integral(self._currency), block.growth(self._currency)
        for weight, powers, cells in zip(weights, self._powers, self._cells, strict=True):
            local = block.in_base(self._currency, weight)
            series.add_moments(local, x=state[0], degree=self._degree, out=powers)
            add_cell_moments(self._running.cells, local, *state, cells)

    def by_trade(self, trades: int) -> Floats:
        rates = self._rates
        flows = self._netted.flows
        floaters = self._netted.floaters
        degree = self._netted.degree
        days, of_flow = np.unique(flows.pay, return_inverse=True)
        payments = series.unit_values(
            SeriesTerms.bonds(days, np.ones(len(days))), rates=rates, degree=degree, moments=self._powers
        ) * rates.curve(days)
        for row in np.flatnonzero(rates.cutoffs < rates.days):  # withheld, and so still in the value
            payments[:, (days > rates.cutoffs[row]) & (days <= rates.days[row])] += self._powers[:, row, :1]
        floating = series.unit_values(
            floaters.terms(np.ones(len(floaters.pay)), floaters.fixing),
            rates=rates,
            degree=degree,
            moments=self._powers,
        )
        floating += [self._running.unit_values(cells) for cells in self._cells]
        weight = (flows.scale * self._market.forward_growth(flows) * rates.curve(flows.pay))[flows.floating]
        return np.array(
            [
                total_by(flows.trade, flows.known * known[of_flow], trades)
                + total_by(flows.trade[flows.floating], weight * growing[floaters.of_flow], trades)
                for known, growing in zip(payments, floating, strict=True)
            ]
        )
