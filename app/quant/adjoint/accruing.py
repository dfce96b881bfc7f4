"""Overnight coupons while they accrue, run backwards at a cost that grows with rows plus steps, and not their product.

Take a coupon that begins in the step that ends on row j, with y the x there. On a row before its end it is worth

    weight * (exp(slope * y) + bridge terms) / growth[j] * G * exp(-lag term),    G = growth / P(0, t)

The lag term discounts from the period's end to its payment. With a the mean reversion and H the loading from today,

    lag term = k * A + k * mean of H(end) and H(pay) * V,    k = H(pay) - H(end)
    A = exp(a t) x - V * H(t),    V = exp(2 a t) * the variance of x

It is about 1e-4, so it is taken to first order, and its product with the step's state to first order in y. That leaves
out about 1e-7 of a notional. Then a row enters only through G, G * A and G * V, its three bases, whatever the coupon.
So a weighted sum over a coupon's rows is the difference of two running totals.

A span is the coupons that begin on one row and end before another. `accruing_loops.py` takes the spans over the paths.
"""

import numpy as np

from app.quant.adjoint.accruing_loops import MOMENTS, TERMS, run_spans_backward
from app.quant.adjoint.block import BlockAdjoint
from app.quant.adjoint.sums import add_lines
from app.quant.arrays import DAYS_PER_YEAR, Bools, Floats
from app.quant.simulation.model import Rates
from app.quant.valuation.linear import Floaters
from app.quant.valuation.running import RunningCoupons

# A coupon beyond any of these is left to the cells. The first two hold at so many deviations of x.
_DEVIATIONS = 6.0
_MOST_STEP_EXPONENT = 0.25
_MOST_LAG_TERM = 0.005
_MOST_REVERSION_TIME = 8.0  # a t: the two parts of the lag term are exp(a t) times their sum


class AccruingAdjoint:
    """The overnight coupons among some floaters, given today's value of each, on the rows before their ends."""

    def __init__(self, floaters: Floaters, running: RunningCoupons, rates: Rates, *, floater_values: Floats) -> None:
        factor = rates.factor
        self._currency = factor.key
        first_rows = np.searchsorted(rates.days, floaters.fixing)
        self.end_rows = np.searchsorted(rates.days, floaters.end)  # by floater: the row after its last here
        self.takes = (first_rows < self.end_rows) & _is_ordinary(floaters, running, rates)  # by floater

        self._floaters = np.flatnonzero(self.takes)
        keys = (self.end_rows * len(rates.days) + first_rows)[self._floaters]
        span_keys, self._span = np.unique(keys, return_inverse=True)
        self._spans = np.column_stack(np.divmod(span_keys, len(rates.days)))
        self._unit_terms = _unit_terms(floaters, running, rates)[self._floaters]
        self._terms = np.zeros((len(self._spans), TERMS))
        add_lines(self._span, scale=floater_values[self._floaters], lines=self._unit_terms, out=self._terms)

        self.rows = rows = int(self._spans[:, 0].max(initial=0))
        days = rates.days[:rows]
        reverted = np.exp(factor.reversion * days / DAYS_PER_YEAR)
        self._by_row = np.column_stack([rates.discount[:rows], reverted, rates.variance[:rows], factor.loading(days)])
        self._moments: Floats | None = None

    def add(self, adjoint: BlockAdjoint, *, values: Floats, by_variance: Floats, slopes: Floats) -> None:
        """Take in a block. The arrays have shape (first rows, paths).

        Args:
            values, by_variance: are set, on `rows` rows, to the coupons' value and its derivative by the variance.
            slopes: gets its derivative by the row's own x.
        """
        currency = self._currency
        block = adjoint.block
        columns = adjoint.gradient.columns
        if self._moments is None:
            self._moments = np.zeros((len(self._spans), MOMENTS, columns))
        run_spans_backward(
            self._spans,
            by_first_row=np.argsort(self._spans[:, 1], kind="stable"),
            terms=self._terms,
            by_row=self._by_row,
            x=block.x(currency),
            integral=block.integral(currency),
            growth=block.bank_account_growth(currency),
            weights=adjoint.local_weights(currency),
            values=values,
            slopes=slopes,
            by_variance=by_variance,
            by_x=adjoint.state_of(f"rates:{currency}"),
            by_integral=adjoint.state_of(f"integral:{currency}"),
            moments=self._moments,
        )

    def add_by_floater(self, by_floater: Floats) -> None:
        """Add each floater's weighted sum per unit of its value today, over the blocks since the last call."""
        moments = self._moments
        assert moments is not None
        self._moments = None
        for moment in range(MOMENTS):
            by_floater[self._floaters] += self._unit_terms[:, moment, None] * moments[self._span, moment]


def _is_ordinary(floaters: Floaters, running: RunningCoupons, rates: Rates) -> Bools:
    """Return whether each floater is overnight, and the approximations hold for it."""
    factor = rates.factor
    last_days = np.clip(floaters.end, 0, rates.days[-1])
    reach = rates.x_bound(last_days, _DEVIATIONS)
    lag = floaters.pay - floaters.end
    return (
        floaters.overnight
        & (lag >= 0)
        & (running.slope * reach <= _MOST_STEP_EXPONENT)
        & (factor.loading(lag) * reach <= _MOST_LAG_TERM)
        & (abs(factor.reversion) * floaters.end / DAYS_PER_YEAR <= _MOST_REVERSION_TIME)
    )


def _unit_terms(floaters: Floaters, running: RunningCoupons, rates: Rates) -> Floats:
    """Return each floater's coefficients per unit of weight, in the order of `accruing_loops.py`."""
    factor = rates.factor
    slope = running.slope
    bridge = running.bridge
    k = factor.loading(floaters.pay - floaters.end) * np.exp(-factor.reversion * floaters.end / DAYS_PER_YEAR)
    k_by_loading = k * (factor.loading(floaters.end) + k / 2)
    of_growth = [np.ones(len(slope)), slope + bridge.x_at_end, slope**2 / 2, bridge.x_at_start, bridge.step_integral]
    of_lag = [-k, -k * slope, -k_by_loading, -k_by_loading * slope]
    return np.column_stack([*of_growth, *of_lag, slope**3 / 6])
