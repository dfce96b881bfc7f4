"""Cash settlement of a swaption at the par yield (ISDA's "Par Yield Curve - Unadjusted").

The swap rate S is the floating leg's value over the fixed leg's annuity. The holder is paid, as of the swap's start,

    (K - S) * the sum over the fixed coupons i of  notional(i) * years(i) / the product over j <= i of (1 + S years(j))

where the notionals are negative if the holder pays the fixed rate K. That is no sum of flows, but in each state it has
the derivatives of one: its replicating flows. Margin and the adjoint pass read those.
"""

from typing import NamedTuple

import numpy as np

from app.quant.arrays import Floats
from app.quant.curves.market_view import MarketView
from app.quant.products.claims import SwapOption
from app.quant.simulation.model import Rates
from app.quant.valuation.formulas import term_values
from app.quant.valuation.series import SeriesTerms

_LEAST_GROWTH = 0.05  # of a period at the swap rate, however far out in x
_STEP = 1e-4  # in x, for a second derivative


class Replication(NamedTuple):
    payoff: Floats  # shape (x,)
    known: Floats  # the value of each replicating flow's known part, shape (x, flows)
    floating: Floats  # and of its floating part


class ParYieldPayoff:
    """As the holder has it on the exercise date, in the swap's currency."""

    def __init__(self, claim: SwapOption, rates: Rates, market: MarketView) -> None:
        assert claim.par_yield is not None
        self._terms = claim.par_yield
        self._flows = flows = claim.flows
        self._rates = rates
        self._day = int(claim.exercise_days[0])
        discount = rates.curve(flows.pay)
        self._bonds = SeriesTerms.bonds(flows.pay, discount)
        weight = flows.scale * market.forward_growth(flows) * discount
        self._floating = SeriesTerms(start=flows.start, end=flows.end, pay=flows.pay, until=flows.fixing, weight=weight)

    def replicate(self, x: Floats) -> Replication:
        flows = self._flows
        strike, fixed, years = self._terms
        bonds = term_values(self._bonds, rates=self._rates, day=self._day, x=x)
        floating = term_values(self._floating, rates=self._rates, day=self._day, x=x)
        known = bonds * np.where(flows.rate_weight == 0, flows.known, 0.0)
        annuities = bonds * flows.rate_weight
        annuity = annuities.sum(axis=1)
        swap_rate = -(known + floating).sum(axis=1) / annuity

        growth = np.maximum(1 + swap_rate[:, None] * years, _LEAST_GROWTH)
        at_yield = flows.rate_weight[fixed] / np.cumprod(growth, axis=1)
        cash_annuity = at_yield.sum(axis=1)
        its_slope = -(at_yield * np.cumsum(years / growth, axis=1)).sum(axis=1)
        to_start = bonds[:, -1]
        payoff = to_start * cash_annuity * (strike - swap_rate)
        by_floating_leg = (-to_start * (its_slope * (strike - swap_rate) - cash_annuity) / annuity)[:, None]

        known = by_floating_leg * (known + swap_rate[:, None] * annuities)
        known[:, -1] = payoff
        return Replication(payoff, known, by_floating_leg * floating)

    def extra_gamma(self, x: Floats) -> Floats:
        """Return the payoff's second derivative by x, less that of its replicating flows."""
        flows = self._flows
        payoff, known, floating = self.replicate(x)
        curvature = (self.replicate(x + _STEP).payoff - 2 * payoff + self.replicate(x - _STEP).payoff) / _STEP**2
        to_start, to_end, to_pay = self._rates.factor.loading(np.array([flows.start, flows.end, flows.pay]) - self._day)
        return curvature - known @ to_pay**2 - floating @ (to_end - to_start - to_pay) ** 2
