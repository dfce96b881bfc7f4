"""The value of all linear flows of a currency, at a cost that grows with trades plus paths, not their product.

A flow is a known amount and a floating part. Both are netted across trades. Known amounts, and floating parts until
they fix, are valued by `series.py`. From its fixing to its payment, a floating part is valued by `running.py`.
"""

from dataclasses import dataclass

import numpy as np

from app.quant.arrays import Bools, Floats, Ints, total_by
from app.quant.cashflows.flows import Flows
from app.quant.simulation.block import PathBlock
from app.quant.simulation.model import Rates, SimulationModel
from app.quant.simulation.timeline import rows_until_paid
from app.quant.valuation import series
from app.quant.valuation.cells import add_cells
from app.quant.valuation.running import RunningCoupons
from app.quant.valuation.series import SeriesTerms


@dataclass(frozen=True, eq=False)
class Floaters:
    """The distinct floating parts among some flows, in order of fixing. Days are as in `Flows`."""

    fixing: Ints
    start: Ints
    end: Ints
    pay: Ints
    overnight: Bools
    of_flow: Ints  # for each floating flow, the position of its floater

    @classmethod
    def among(cls, flows: Flows) -> "Floaters":
        """Return one floater for all the flows that fix, accrue and pay on the same days, whatever their index."""
        is_floating = flows.floating
        fixing = flows.fixing[is_floating]
        start = flows.start[is_floating]
        end = flows.end[is_floating]
        pay = flows.pay[is_floating]
        overnight = flows.overnight[is_floating]

        _, first, of_flow = np.unique(
            _sorting_keys(fixing, start=start, end=end, pay=pay, overnight=overnight),
            return_index=True,
            return_inverse=True,
        )
        return cls(
            fixing=fixing[first],
            start=start[first],
            end=end[first],
            pay=pay[first],
            overnight=overnight[first],
            of_flow=of_flow,
        )

    @classmethod
    def each_of(cls, flows: Flows) -> "Floaters":
        """Return one floater for each floating flow, in their order."""
        own = flows.select(flows.floating)
        days = {name: getattr(own, name) for name in ("fixing", "start", "end", "pay", "overnight")}
        return cls(**days, of_flow=np.arange(len(own.pay)))

    def net(self, flows: Flows, by_flow: Floats) -> Floats:
        """Return, for each floater, the sum of its flows' amounts. `by_flow` has one for every flow."""
        return total_by(self.of_flow, by_flow[flows.floating], len(self.pay))

    def terms(self, weight: Floats, until: Ints) -> SeriesTerms:
        """Return the floaters as terms that are worth `weight` today, and count before day `until`."""
        return SeriesTerms(start=self.start, end=self.end, pay=self.pay, until=until, weight=weight)


def _sorting_keys(fixing: Ints, *, start: Ints, end: Ints, pay: Ints, overnight: Bools) -> Ints:
    """Return one integer for each floater's five columns, which sorts as they would, and much faster."""
    key = fixing
    for span in (start - fixing, end - start, pay - end):
        span = span - span.min(initial=0)
        size = int(span.max(initial=0)) + 1
        if int(key.max(initial=0)) * size >= 2**60:
            key = np.unique(key, return_inverse=True)[1]
        key = key * size + span
    return 2 * key + overnight


class NettedFlows:
    """Flows netted by date, with the part of their valuation that no curve changes."""

    def __init__(self, flows: Flows, rates: Rates) -> None:
        self.flows = flows
        self.floaters = Floaters.among(flows)
        known_by_day = total_by(flows.pay, flows.known, 1)
        self.pay_days = np.flatnonzero(known_by_day)
        self.known = known_by_day[self.pay_days]  # the net known amount on each of those days
        self.last_day = int(flows.pay.max(initial=0))
        self.degree = series.degrees(rates, self.last_day)
        self.rows = rows_until_paid(rates.cutoffs, self.last_day)

    def known_until(self, days: Ints) -> Floats:
        """Return the sum of the known amounts that are due on or before each day."""
        cumulative = np.concatenate([[0.0], np.cumsum(self.known)])
        return cumulative[np.searchsorted(self.pay_days, days, "right")]

    def running(self, rates: Rates) -> RunningCoupons:
        """Return the floaters' cells. They are built anew each time, since they are too large to keep."""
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
    """Values one currency's flows: a power series for each row, plus the cells of the coupons that are running."""

    def __init__(self, currency: str, netted: NettedFlows, model: SimulationModel) -> None:
        self.currency = currency
        self.netted = netted
        rates = model.rates[currency]
        flows = netted.flows
        floaters = netted.floaters
        forward_amounts = floaters.net(flows, flows.scale * model.market.forward_growth(flows))
        floater_values = forward_amounts * rates.curve(floaters.pay)

        self._series = _unfixed_series(netted, floater_values, rates)
        self._degree = netted.degree
        if (rates.cutoffs < rates.days).any():
            # Known amounts that are withheld stay in the value without interest, so they join the constant term.
            self._series[:, 0] += netted.known_until(rates.days) - netted.known_until(rates.cutoffs)
            self._degree = np.maximum(netted.degree, series.UNROLLED)

        running = netted.running(rates)
        self._cells = running.cells
        self._tables = running.coefficients(floater_values)

    @classmethod
    def of(cls, currency: str, flows: Flows, model: SimulationModel) -> "LinearPricer":
        """Net some flows of one currency, and return their pricer."""
        return cls(currency, NettedFlows(flows, model.rates[currency]), model)

    def local_values(self, block: PathBlock) -> Floats:
        """Return the bank's value in the flows' own currency, shape (first rows, paths)."""
        x = block.x(self.currency)
        values = np.empty((self.netted.rows, x.shape[1]))
        series.evaluate(self._series, degree=self._degree, x=x, out=values)
        if len(self._cells):
            add_cells(
                self._cells,
                tables=self._tables,
                x=x,
                integral=block.integral(self.currency),
                growth=block.bank_account_growth(self.currency),
                out=values,
            )
        return values

    def values(self, block: PathBlock) -> Floats:
        """Return the bank's value in the base currency, shape (first rows, paths)."""
        return block.in_base(self.currency, self.local_values(block))


def _unfixed_series(netted: NettedFlows, floater_values: Floats, rates: Rates) -> Floats:
    """Return the series of the known amounts to come and the floaters that have not fixed: (rows, coefficients)."""
    floaters = netted.floaters
    known = netted.known * rates.curve(netted.pay_days)

    # A floater that is paid as its period ends moves like a bond due at its start, until it fixes. Unless a row lies
    # between those two days, it is netted with the known amounts.
    counts_alike = np.searchsorted(rates.days, floaters.fixing) == np.searchsorted(rates.days, floaters.start)
    is_bond = counts_alike & (floaters.pay == floaters.end)
    days = np.concatenate([netted.pay_days, floaters.start[is_bond]])
    by_day = total_by(days, np.concatenate([known, floater_values[is_bond]]), 1)
    bond_days = np.flatnonzero(by_day)
    others = floaters.terms(floater_values, until=floaters.fixing).select(~is_bond)
    terms = SeriesTerms.join(SeriesTerms.bonds(bond_days, by_day[bond_days]), others)

    # In this order, the terms that count on a row are one segment, which runs to the end.
    terms = terms.select(np.argsort(terms.until, kind="stable"))
    first_live = np.searchsorted(terms.until, rates.days, "right")
    after_last = np.full(len(rates.days), len(terms.pay))
    edges = np.stack([first_live, after_last], axis=1)
    return series.coefficients(terms, rates=rates, degree=netted.degree, edges=edges)[:, 0]
