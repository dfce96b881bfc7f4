"""The value of all linear flows of a currency, at a cost that does not grow with paths x trades."""

from dataclasses import dataclass

import numpy as np

from app.quant.arrays import Bools, Floats, Ints, total_by
from app.quant.cashflows.flows import Flows
from app.quant.simulation.block import PathBlock
from app.quant.simulation.model import Rates, SimulationModel
from app.quant.valuation import series
from app.quant.valuation.cells import add_cells
from app.quant.valuation.running import RunningCoupons
from app.quant.valuation.series import SeriesTerms


@dataclass(frozen=True, eq=False)
class Floaters:
    """The distinct floating parts among some flows, in order of fixing. `of_flow` maps each floating flow to one."""

    fixing: Ints
    start: Ints
    end: Ints
    pay: Ints
    overnight: Bools
    of_flow: Ints

    @classmethod
    def among(cls, flows: Flows) -> "Floaters":
        mine = flows.floating
        fixing = flows.fixing[mine]
        start = flows.start[mine]
        end = flows.end[mine]
        pay = flows.pay[mine]
        overnight = flows.overnight[mine]
        key = (((fixing << 10 | start - fixing + 512) << 12 | end - start) << 12 | pay - end + 2048) << 1 | overnight
        _, first, of_flow = np.unique(key, return_index=True, return_inverse=True)
        return cls(
            fixing=fixing[first],
            start=start[first],
            end=end[first],
            pay=pay[first],
            overnight=overnight[first],
            of_flow=of_flow,
        )

    def net(self, flows: Flows, by_flow: Floats) -> Floats:
        return total_by(self.of_flow, by_flow[flows.floating], len(self.pay))

    def terms(self, weight: Floats, until: Ints) -> SeriesTerms:
        return SeriesTerms(start=self.start, end=self.end, pay=self.pay, until=until, weight=weight)


class NettedFlows:
    """Flows netted by date, with the part of their valuation that no curve changes."""

    def __init__(self, flows: Flows, rates: Rates) -> None:
        self.flows = flows
        self.floaters = Floaters.among(flows)
        known = total_by(flows.pay, flows.known, 1)
        self.pay_days = np.flatnonzero(known)
        self.known = known[self.pay_days]
        self.last_day = int(flows.pay.max(initial=0))
        self.degree = series.degrees(rates, self.last_day)
        self.rows = int(np.flatnonzero(rates.cutoffs < self.last_day).max(initial=-1)) + 1

    def running(self, rates: Rates) -> RunningCoupons:
        floaters = self.floaters
        return RunningCoupons(
            rates=rates,
            fixing=floaters.fixing,
            start=floaters.start,
            end=floaters.end,
            pay=floaters.pay,
            overnight=floaters.overnight,
        )


class LinearPricer:
    """Values one currency's flows."""

    def __init__(self, currency: str, netted: NettedFlows, model: SimulationModel) -> None:
        rates = model.rates[currency]
        flows = netted.flows
        floaters = netted.floaters
        self.currency = currency
        self.netted = netted
        forward = floaters.net(flows, flows.scale * model.market.forward_growth(flows))
        weight = forward * rates.curve(floaters.pay)

        bonds = SeriesTerms.bonds(netted.pay_days, netted.known * rates.curve(netted.pay_days))
        terms = SeriesTerms.join(bonds, floaters.terms(weight, floaters.fixing))
        terms = terms.select(np.argsort(terms.until, kind="stable"))
        edges = np.stack(
            [np.searchsorted(terms.until, rates.days, "right"), np.full(len(rates.days), len(terms.pay))], 1
        )
        self._series = series.coefficients(terms, rates=rates, degree=netted.degree, edges=edges)[:, 0]
        self._degree = netted.degree
        if (rates.cutoffs < rates.days).any():  # withheld flows stay in the value, without interest
            paid = np.concatenate([[0.0], np.cumsum(netted.known)])
            due, settled = (
                paid[np.searchsorted(netted.pay_days, days, "right")] for days in (rates.days, rates.cutoffs)
            )
            self._series[:, 0] += due - settled
            self._degree = np.maximum(netted.degree, 4)

        running = netted.running(rates)
        self._cells = running.cells
        self._tables = running.coefficients(weight)

    @classmethod
    def of(cls, currency: str, flows: Flows, model: SimulationModel) -> "LinearPricer":
        return cls(currency, NettedFlows(flows, model.rates[currency]), model)

    def local_values(self, block: PathBlock) -> Floats:
        """Return the value in the flows' own currency, on the rows up to the last payment."""
        x = block.x(self.currency)
        out = np.empty((self.netted.rows, x.shape[1]))
        series.evaluate(self._series, degree=self._degree, x=x, out=out)
        if len(self._cells):
            add_cells(
                self._cells,
                tables=self._tables,
                x=x,
                integral=block.integral(self.currency),
                growth=block.growth(self.currency),
                out=out,
            )
        return out

    def values(self, block: PathBlock) -> Floats:
        return block.in_base(self.currency, self.local_values(block))
