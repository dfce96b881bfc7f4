"""The adjoint of `valuation/linear.py`: all linear flows of a currency."""

import numpy as np

from app.quant.adjoint.block import BlockAdjoint
from app.quant.adjoint.gradient import Gradient
from app.quant.adjoint.running import RunningAdjoint, add_fixing_variances
from app.quant.adjoint.unfixed import SeriesAdjoint, degrees
from app.quant.simulation.model import SimulationModel
from app.quant.valuation.linear import NettedFlows
from app.quant.valuation.series import SeriesTerms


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
        self._unfixed = SeriesAdjoint(terms, rates, degrees(rates, netted.last_day, np.arange(netted.rows)))
        self._running = RunningAdjoint(netted, rates, self._floater_values)
        self._withheld = (netted.known_until(rates.days) - netted.known_until(rates.cutoffs))[: netted.rows, None]

    def add(self, adjoint: BlockAdjoint) -> None:
        currency = self._currency
        x = adjoint.block.x(currency)
        values = self._unfixed.values(x)
        values += self._withheld
        slopes = self._unfixed.slopes(x)
        self._unfixed.add(adjoint.local_weights(currency), x, adjoint.gradient.replicates)
        self._running.add(adjoint, values=values, slopes=slopes)
        adjoint.add_slope(f"rates:{currency}", adjoint.block.in_base(currency, slopes))
        adjoint.add_conversion(currency, values)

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
        add_fixing_variances(gradient, self._rates, floaters, sums=self._floater_values[:, None] * running.by_floater)
