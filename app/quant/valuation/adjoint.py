"""Each trade's weighted sum of values over rows and paths, without valuing any linear trade on a path.

Allocation needs sum(weight * value) for each trade. A linear value is sum(coefficient * x^n), so that is

    sum over rows and n of  the trade's coefficient * the moment,    where moment = sum over paths of weight * x^n

The moments are the same for all trades, so the paths are gone through once. Cells have moments in the same way.
This is the valuation run backwards: its adjoint.
"""

import numpy as np

from app.quant.arrays import Floats, Ints, total_by
from app.quant.simulation.block import PathBlock
from app.quant.simulation.model import SimulationModel
from app.quant.valuation import series
from app.quant.valuation.cells import add_cell_moments
from app.quant.valuation.linear import LinearPricer
from app.quant.valuation.portfolio import PortfolioPricer
from app.quant.valuation.series import SeriesTerms


class TradeSums:
    """Accumulates each trade's sum(weight * value in the base currency), for several sets of weights at once."""

    def __init__(self, pricer: PortfolioPricer, sets: int) -> None:
        self._pricer = pricer
        self._claim_sums = np.zeros((sets, len(pricer.portfolio.trades)))
        self._moments = [_CurrencyMoments(linear, pricer.model, sets) for linear in pricer.linear]

    def add(self, block: PathBlock, weights: Floats) -> None:
        """Take in a block's weights, shape (sets, rows, paths). Claims are not linear, so each is valued."""
        for moments in self._moments:
            moments.add(block, weights)
        for claim_pricer in self._pricer.claims:
            values = self._pricer.until_break(claim_pricer).values(block)
            trade = claim_pricer.claim.trade
            self._claim_sums[:, trade] += np.einsum("srp,rp->s", weights[:, : len(values)], values)

    def result(self) -> Floats:
        """Return the sums over the blocks so far, shape (sets, trades)."""
        trades = self._claim_sums.shape[1]
        return self._claim_sums + sum(moments.by_trade(trades) for moments in self._moments)


class _CurrencyMoments:
    """The moments that one currency's flows need. A unit value is a weighted sum for one unit of an amount."""

    def __init__(self, pricer: LinearPricer, model: SimulationModel, sets: int) -> None:
        self._currency = pricer.currency
        self._netted = pricer.netted
        self._market = model.market
        self._rates = model.rates[pricer.currency]
        self._running = pricer.netted.running(self._rates)
        self._degree = np.maximum(pricer.netted.degree, 1)  # a withheld payment needs the moment of x^0
        self._series_moments = np.zeros((sets, len(self._degree), self._degree.max()))
        self._cell_moments = np.array([self._running.zeros() for _ in range(sets)])

    def add(self, block: PathBlock, weights: Floats) -> None:
        x = block.x(self._currency)
        integral = block.integral(self._currency)
        growth = block.bank_account_growth(self._currency)
        for number, weight in enumerate(weights):
            # The flows are valued in their own currency, so the FX rate goes into the weight.
            weight_with_fx = block.in_base(self._currency, weight)
            series.add_moments(weight_with_fx, x=x, degree=self._degree, out=self._series_moments[number])
            add_cell_moments(
                self._running.cells,
                weights=weight_with_fx,
                x=x,
                integral=integral,
                growth=growth,
                out=self._cell_moments[number],
            )

    def by_trade(self, trades: int) -> Floats:
        """Return the weighted sums of this currency's flows, shape (sets, trades)."""
        flows = self._netted.flows
        pay_days, day_of_flow = np.unique(flows.pay, return_inverse=True)
        floater_of_flow = self._netted.floaters.of_flow
        floating_trades = flows.trade[flows.floating]
        floating_today = flows.scale * self._market.forward_growth(flows) * self._rates.curve(flows.pay)
        floating_today = floating_today[flows.floating]

        sums = []
        for by_day, by_floater in zip(self._payment_unit_values(pay_days), self._floater_unit_values(), strict=True):
            known = total_by(flows.trade, flows.known * by_day[day_of_flow], trades)
            floating = total_by(floating_trades, floating_today * by_floater[floater_of_flow], trades)
            sums.append(known + floating)
        return np.array(sums)

    def _payment_unit_values(self, pay_days: Ints) -> Floats:
        """Return the weighted sum of one unit paid on each day, shape (sets, days)."""
        rates = self._rates
        bonds = SeriesTerms.bonds(pay_days, np.ones(len(pay_days)))
        unit_values = self._series_unit_values(bonds) * rates.curve(pay_days)
        for row in np.flatnonzero(rates.cutoffs < rates.days):
            # A payment that is withheld is still in the value, at its face amount.
            is_withheld = (pay_days > rates.cutoffs[row]) & (pay_days <= rates.days[row])
            unit_values[:, is_withheld] += self._series_moments[:, row, :1]
        return unit_values

    def _floater_unit_values(self) -> Floats:
        """Return the weighted sum of each floater if it is worth one unit today, shape (sets, floaters)."""
        floaters = self._netted.floaters
        unit_values = self._series_unit_values(floaters.terms(np.ones(len(floaters.pay)), until=floaters.fixing))
        unit_values += [self._running.unit_values(moments) for moments in self._cell_moments]
        return unit_values

    def _series_unit_values(self, terms: SeriesTerms) -> Floats:
        return series.unit_values(terms, rates=self._rates, degree=self._netted.degree, moments=self._series_moments)
