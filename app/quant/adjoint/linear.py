"""The adjoint of `valuation/linear.py`: all linear flows of a currency, or the swap that an option delivers."""

import numpy as np

from app.quant.adjoint.block import BlockAdjoint
from app.quant.adjoint.gradient import Gradient
from app.quant.adjoint.running import RunningAdjoint
from app.quant.adjoint.unfixed import SeriesAdjoint
from app.quant.arrays import Floats
from app.quant.simulation.model import SimulationModel
from app.quant.valuation.linear import NettedFlows
from app.quant.valuation.series import UNROLLED, SeriesTerms


class LinearAdjoint:
    """`add` takes in blocks. What they leave to do does not grow with the paths, and `finish` does it once for all."""

    def __init__(self, currency: str, netted: NettedFlows, model: SimulationModel) -> None:
        self._currency = currency
        self._netted = netted
        self._rates = rates = model.rates[currency]
        flows = netted.flows
        floaters = netted.floaters
        forward_amounts = flows.scale * model.market.forward_growth(flows)
        discount = rates.curve(floaters.pay)
        self._values_by_index = {  # today's value of each floater, by the curve that projects it
            name: floaters.net(flows, forward_amounts * (flows.index == number)) * discount
            for number, name in enumerate(flows.indices)
        }
        self._floater_values = floaters.net(flows, forward_amounts) * discount
        self._known_values = netted.known * rates.curve(netted.pay_days)

        known = SeriesTerms.bonds(netted.pay_days, self._known_values)
        terms = SeriesTerms.join(known, floaters.terms(self._floater_values, until=floaters.fixing))
        self._unfixed = SeriesAdjoint(terms, rates, np.maximum(netted.degree[: netted.rows], UNROLLED))
        self._running = RunningAdjoint(netted, rates, self._floater_values)
        self._withheld = (netted.known_until(rates.days) - netted.known_until(rates.cutoffs))[: netted.rows, None]

    def add(self, adjoint: BlockAdjoint, *, held: Floats | None = None, first_row: int = 0) -> Floats:
        """Take in a block, and return the flows' values in their own currency, held or not: (first rows, paths).

        Args:
            held: 1 on the paths on which the bank has these flows, and 0 elsewhere. Left out, all.
            first_row: from which it has them. No rate fixes before that row's step.
        """
        currency = self._currency
        block = adjoint.block
        x = block.x(currency)
        held = np.ones(block.shape[1]) if held is None else held
        values = self._unfixed.values(x)
        values += self._withheld
        slopes = self._unfixed.slopes(x)
        weights = adjoint.local_weights(currency)
        self._unfixed.add(weights, x, held=held, first_row=first_row, replicates=adjoint.gradient.replicates)
        self._running.add(adjoint, held=held, values=values, slopes=slopes)

        slopes *= held
        adjoint.add_slope(f"rates:{currency}", block.in_base(currency, slopes)[first_row:], first_row=first_row)
        if currency != block.model.dynamics.base_currency:
            adjoint.add_conversion(currency, values[first_row:] * held, first_row=first_row)
        return values

    def finish(self, gradient: Gradient) -> None:
        """Add the derivatives at a fixed state, over the blocks since the last call.

        A flow's value is proportional to P(0, pay) / P(0, t), and a floating one's to its forward growth too.
        """
        currency = self._currency
        factor = self._rates.factor
        netted = self._netted
        floaters = netted.floaters
        unfixed = self._unfixed.take_sums()
        running = self._running.take_sums()
        days = self._rates.days[: netted.rows]
        gradient.add_log_discount(currency, days, -(unfixed.by_row + running.by_row))
        gradient.add_variance(factor.name, days, unfixed.by_variance + running.by_variance)

        by_payment, by_floater = np.split(unfixed.by_term, [len(netted.pay_days)])
        by_floater += running.by_floater
        gradient.add_log_discount(currency, netted.pay_days, self._known_values[:, None] * by_payment)
        discounted = self._floater_values[:, None] * (by_floater - running.overdue)
        gradient.add_log_discount(currency, floaters.pay, discounted)
        for name, values in self._values_by_index.items():
            own = np.flatnonzero(values)
            by_growth = values[own, None] * by_floater[own]
            gradient.add_log_curve(name, floaters.start[own], by_growth)
            gradient.add_log_curve(name, floaters.end[own], -by_growth)

        # A term rate fixes with the convexity of its fixing day.
        term_rates = np.flatnonzero(~floaters.overnight & (floaters.fixing <= self._rates.days[-1]))
        fixing = floaters.fixing[term_rates]
        to_start = factor.loading(floaters.start[term_rates] - fixing)
        to_end = factor.loading(floaters.end[term_rates] - fixing)
        convexities = self._floater_values[term_rates] * (to_end**2 - to_start**2) / 2
        gradient.add_variance(factor.name, fixing, convexities[:, None] * running.by_floater[term_rates])
