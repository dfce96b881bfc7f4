"""Caps and floors: each period's growth is lognormal, so Black's formula is exact.

A caplet or floorlet pays max(known + scale * growth, 0), as in `Flows`. In a caplet the scale is positive and the known
amount negative, so it is an option to give the known amount for the floating one. A floorlet is the reverse.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from app.quant.arrays import DAYS_PER_YEAR, Floats, Ints
from app.quant.products.claims import Caplets
from app.quant.simulation.block import PathBlock
from app.quant.simulation.model import SimulationModel
from app.quant.simulation.timeline import rows_until_paid
from app.quant.valuation import tables
from app.quant.valuation.formulas import black_d1, density, exchange_value, replicating_amounts


class CapletParts(NamedTuple):
    """The signed amounts of the floating and the known payment that replicate caplets. Their sum is the value."""

    floating: Floats
    known: Floats


class CapletPricer:
    """Caplets that have not fixed are tabulated in x; those that have, or are accruing, are valued on each path.

    In its methods, `which` holds the positions of some of the caplets.
    """

    def __init__(self, claim: Caplets, model: SimulationModel) -> None:
        self.claim = claim
        self.flows = claim.flows
        self.rates = model.rates[claim.currency]
        self.forward = model.market.forward_growth(claim.flows)  # each period's growth on today's curve
        self.rows = rows_until_paid(self.rates.cutoffs, claim.last_day)
        self.deviation = np.sqrt(self._log_growth_variance(model))  # (first rows, caplets)

    def values(self, block: PathBlock) -> Floats:
        """Return the bank's value in the base currency, shape (first rows, paths)."""
        rates = self.rates
        flows = self.flows
        x = block.x(self.claim.currency)
        values = self._unfixed_tables(x)
        for caplet in np.flatnonzero(flows.fixing <= rates.days[-1]).tolist():
            is_running = (rates.days >= flows.fixing[caplet]) & (rates.cutoffs < flows.pay[caplet])
            rows = np.flatnonzero(is_running)
            if not len(rows):
                continue
            if flows.overnight[caplet]:
                payoff = self._expected_overnight_payoff(block, caplet, rows)
            else:
                payoff = self._fixed_payoff(block, caplet)
            values[rows] += payoff * self._discount(rows[:, None], np.array([caplet]), x[rows])
        return block.in_base(self.claim.currency, self.claim.sign * values)

    def projected_growth(self, day: int, which: Ints, x: Floats) -> Floats:
        """Return the growth of some periods as projected on a day, shape (x, caplets).

        It is today's forward growth, moved as P(t, start) / P(t, end) moves.
        """
        factor = self.rates.factor
        to_start = factor.loading(self.flows.start[which] - day)
        to_end = factor.loading(self.flows.end[which] - day)
        convexity = (to_end**2 - to_start**2) * factor.variance(day) / 2
        return self.forward[which] * np.exp((to_end - to_start) * x[:, None] + convexity)

    def replicate(self, row: int, which: Ints, x: Floats, growth: Floats) -> CapletParts:
        """Return some caplets' values to their holder on a row, in their own currency: two parts of shape (x, caplets).

        Args:
            growth: from `projected_growth`, at the same x.
        """
        flows = self.flows
        discount = self._discount(row, which, x[:, None])
        floating = flows.scale[which] * growth
        known = flows.known[which]
        is_cap = flows.scale[which] > 0
        shares = replicating_amounts(
            receive=np.where(is_cap, floating, known),
            give=-np.where(is_cap, known, floating),
            deviation=self.deviation[row, which],
        )
        return CapletParts(
            floating=discount * np.where(is_cap, shares.receive, -shares.give),
            known=discount * np.where(is_cap, -shares.give, shares.receive),
        )

    def vegas(self, row: int, which: Ints, x: Floats, growth: Floats) -> Floats:
        """Return volatility times the derivative by it, of the values that `replicate` gives: shape (x, caplets).

        In Black's formula that is P(t, pay) * floating amount * normal density at d1 * deviation.
        """
        floating = np.abs(self.flows.scale[which]) * growth
        deviation = self.deviation[row, which]
        d1 = black_d1(floating, np.abs(self.flows.known[which]), deviation)
        return self._discount(row, which, x[:, None]) * floating * density(d1) * deviation

    def _log_growth_variance(self, model: SimulationModel) -> Floats:
        """Return the variance of each period's log growth, given each row: shape (first rows, caplets).

        Up to its fixing, log growth moves with x. An overnight rate then goes on moving with R until its period ends.
        """
        flows = self.flows
        factor = self.rates.factor
        days = self.rates.days[: self.rows]
        row_variance = self.rates.variance[: self.rows, None]
        days_to_fixing = np.maximum(flows.fixing - days[:, None], 0)
        decay = np.exp(-2 * factor.reversion * days_to_fixing / DAYS_PER_YEAR)
        x_variance = factor.variance(flows.fixing) - decay * row_variance
        period_loading = factor.loading(flows.end - flows.fixing) - factor.loading(flows.start - flows.fixing)
        variance = period_loading**2 * np.maximum(x_variance, 0.0) * (days_to_fixing > 0)

        integral = {f"integral:{self.claim.currency}": 1.0}
        for caplet in np.flatnonzero(flows.overnight):
            accrues_from = np.maximum(days, flows.start[caplet])
            variance[:, caplet] += model.dynamics.remaining_variance(integral, accrues_from, flows.end[caplet])
        return variance

    def _discount(self, row: int | Ints, which: Ints, x: Floats) -> Floats:
        """Return P(t, pay) at each x; 1 for a payment that is overdue."""
        rates = self.rates
        day = rates.days[row]
        due = np.maximum(self.flows.pay[which], day)
        loading = rates.factor.loading(due - day)
        log_forward = rates.curve.log(due) - rates.curve.log(day)
        exponent = -loading * (x + loading * rates.variance[row] / 2)
        return np.exp(log_forward + exponent)

    def _fixed_payoff(self, block: PathBlock, caplet: int) -> Floats:
        """Return what a caplet on a term rate pays, given x on its fixing day: shape (paths,)."""
        flows = self.flows
        fixing = int(flows.fixing[caplet])
        x_at_fixing = block.x_on(self.claim.currency, fixing)
        growth = self.projected_growth(fixing, np.array([caplet]), x_at_fixing)[:, 0]
        return np.maximum(flows.scale[caplet] * growth + flows.known[caplet], 0.0)

    def _expected_overnight_payoff(self, block: PathBlock, caplet: int, rows: Ints) -> Floats:
        """Return the undiscounted value of an overnight caplet that has begun to accrue: shape (rows, paths).

        Its expected growth is today's forward, times exp(R accrued so far + B x + B^2 variance / 2), with B to its end.
        """
        rates = self.rates
        flows = self.flows
        currency = self.claim.currency
        end = int(flows.end[caplet])
        accrued_until = np.minimum(rates.days[rows], end)
        integral = f"integral:{currency}"
        accrued = np.array([block.variable_on(integral, day) for day in accrued_until.tolist()])
        accrued -= block.variable_on(integral, int(flows.fixing[caplet]))

        to_end = rates.factor.loading(end - accrued_until)[:, None]
        convexity_shift = to_end * rates.variance[rows, None] / 2
        forward_amount = flows.scale[caplet] * self.forward[caplet]
        floating = forward_amount * np.exp(accrued + to_end * (block.x(currency)[rows] + convexity_shift))

        known = flows.known[caplet]
        deviation = self.deviation[rows, caplet, None]
        if flows.scale[caplet] > 0:
            return exchange_value(receive=floating, give=-known, deviation=deviation)
        return exchange_value(receive=known, give=-floating, deviation=deviation)

    @cached_property
    def _unfixed_tables(self) -> tables.Tables:
        """The holder's value of the caplets that have yet to fix, as a function of x on each row."""
        rates = self.rates
        flows = self.flows
        radius = rates.x_bound(rates.days)
        by_row = []
        for row, day in enumerate(rates.days[: self.rows].tolist()):
            unfixed = np.flatnonzero(flows.fixing > day)
            period_loading = rates.factor.loading(flows.end[unfixed] - flows.start[unfixed])
            kink_widths = self.deviation[row, unfixed] / period_loading
            duration = float(rates.factor.loading(max(self.claim.last_day - day, 1)))
            x = tables.option_nodes(radius[row], kink_width=kink_widths.min(initial=np.inf), duration=duration)
            by_row.append(self._total_value(row, unfixed, x))
        return tables.Tables.of(radius, by_row)

    def _total_value(self, row: int, which: Ints, x: Floats) -> Floats:
        growth = self.projected_growth(int(self.rates.days[row]), which, x)
        parts = self.replicate(row, which=which, x=x, growth=growth)
        return (parts.floating + parts.known).sum(axis=1)
