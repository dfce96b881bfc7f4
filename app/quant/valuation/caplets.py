"""Caps and floors: each period's growth is lognormal, so Black's formula is exact."""

from functools import cached_property

import numpy as np

from app.quant.arrays import Floats, Ints
from app.quant.products.claims import Caplets
from app.quant.simulation.block import PathBlock
from app.quant.simulation.model import SimulationModel
from app.quant.valuation import tables
from app.quant.valuation.formulas import density, exchange_shares, moneyness


class CapletPricer:
    """Caplets that have not fixed are tabulated in x; those that have, or are accruing, are valued on each path."""

    def __init__(self, claim: Caplets, model: SimulationModel) -> None:
        self.claim = claim
        self.flows = claim.flows
        self.rates = rates = model.rates[claim.currency]
        flows = claim.flows
        factor = rates.factor
        self.forward = model.market.forward_growth(flows)
        self.rows = int(np.flatnonzero(rates.cutoffs < claim.last_day).max()) + 1
        days = rates.days[: self.rows]

        # The variance of each period's log growth, given each row: shape (rows, caplets).
        ahead = np.maximum(flows.fixing - days[:, None], 0)
        state = (
            factor.variance(flows.fixing)
            - np.exp(-2 * factor.reversion * ahead / 365) * rates.variance[: self.rows, None]
        )
        tenor = factor.loading(flows.end - flows.fixing) - factor.loading(flows.start - flows.fixing)
        variance = tenor**2 * np.maximum(state, 0.0) * (ahead > 0)
        for i in np.flatnonzero(flows.overnight):
            accrual = {f"integral:{claim.currency}": 1.0}
            variance[:, i] += model.dynamics.remaining_variance(accrual, np.maximum(days, flows.start[i]), flows.end[i])
        self.deviation = np.sqrt(variance)

    def replicate(self, row: int, which: Ints, x: Floats, growth: Floats) -> tuple[Floats, Floats]:
        """Return the floating and the known part of some caplets' values to their holder, shape (x, caplets)."""
        flows = self.flows
        bond = self._bonds(row, which, x[:, None])
        floating = flows.scale[which] * growth
        known = flows.known[which]
        is_cap = flows.scale[which] > 0
        receive, give = exchange_shares(
            np.where(is_cap, floating, known), -np.where(is_cap, known, floating), self.deviation[row, which]
        )
        return bond * np.where(is_cap, receive, -give), bond * np.where(is_cap, -give, receive)

    def vegas(self, row: int, which: Ints, x: Floats, growth: Floats) -> Floats:
        """Return volatility times the derivative by it, of the same values."""
        floating = np.abs(self.flows.scale[which]) * growth
        deviation = self.deviation[row, which]
        d1 = moneyness(floating, np.abs(self.flows.known[which]), deviation)
        return self._bonds(row, which, x[:, None]) * floating * density(d1) * deviation

    def _bonds(self, row: int | Ints, which: Ints, x: Floats) -> Floats:
        rates = self.rates
        day = self.rates.days[row]
        due = np.maximum(self.flows.pay[which], day)
        loading = rates.factor.loading(due - day)
        exponent = -loading * (x + loading * rates.variance[row] / 2)
        return np.exp(rates.curve.log(due) - rates.curve.log(day) + exponent)

    def projected_growth(self, day: int, which: Ints, x: Floats) -> Floats:
        """Return the growth of some periods as projected on a day, shape (x, caplets)."""
        factor = self.rates.factor
        start = factor.loading(self.flows.start[which] - day)
        end = factor.loading(self.flows.end[which] - day)
        return self.forward[which] * np.exp((end - start) * x[:, None] + (end**2 - start**2) * factor.variance(day) / 2)

    def values(self, block: PathBlock) -> Floats:
        rates = self.rates
        flows = self.flows
        currency = self.claim.currency
        x = block.x(currency)
        out = self._unfixed_tables(x)
        for i in np.flatnonzero(flows.fixing <= rates.days[-1]):
            fixing = int(flows.fixing[i])
            end = int(flows.end[i])
            scale = flows.scale[i]
            if not (rows := np.flatnonzero((rates.days >= fixing) & (rates.cutoffs < flows.pay[i]))).size:
                continue
            if flows.overnight[i]:
                integral = f"integral:{currency}"
                days = np.minimum(rates.days[rows], end)
                accrued = np.array([block.variable_on(integral, day) for day in days.tolist()]) - block.variable_on(
                    integral, fixing
                )
                left = rates.factor.loading(end - days)[:, None]
                floating = (
                    scale * self.forward[i] * np.exp(accrued + left * (x[rows] + left * rates.variance[rows, None] / 2))
                )
                receive, give = (floating, -flows.known[i]) if scale > 0 else (flows.known[i], -floating)
                payoff = np.subtract(*exchange_shares(receive, give, self.deviation[rows, i, None]))
            else:
                payoff = np.maximum(
                    scale * self.projected_growth(fixing, np.array([i]), block.x_on(currency, fixing))[:, 0]
                    + flows.known[i],
                    0.0,
                )
            out[rows] += payoff * self._bonds(rows[:, None], np.array([i]), x[rows])
        return block.in_base(currency, self.claim.sign * out)

    @cached_property
    def _unfixed_tables(self) -> tables.Tables:
        rates = self.rates
        flows = self.flows
        radius = self.rates.reach(self.rates.days)
        values = []
        for row, day in enumerate(rates.days[: self.rows].tolist()):
            which = np.flatnonzero(flows.fixing > day)
            width = self.deviation[row, which] / rates.factor.loading(flows.end[which] - flows.start[which])
            duration = float(rates.factor.loading(max(self.claim.last_day - day, 1)))
            x = tables.nodes(radius[row], min(width.min(initial=np.inf) / 5, 0.1 / duration))
            values.append(
                np.add(*self.replicate(row, which=which, x=x, growth=self.projected_growth(day, which, x))).sum(axis=1)
            )
        return tables.Tables.of(radius, values)
