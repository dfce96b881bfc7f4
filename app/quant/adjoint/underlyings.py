"""The swaps that swaptions are written on, as valued on their exercise dates: from masses in x to curves."""

import numpy as np

from app.quant.adjoint.gradient import Gradient
from app.quant.arrays import Floats
from app.quant.valuation.induction import Induction
from app.quant.vector_math import exponential


class UnderlyingsAdjoint:
    """`add` takes in each date of an `Induction` once, and `finish` all of them. `series.py` has a term's formula."""

    def __init__(self, induction: Induction) -> None:
        self._induction = induction
        self._factor = factor = induction.rates.factor
        self._flows, date = induction.delivered_flows(np.arange(len(induction.days)))
        self._term_edges = 2 * np.searchsorted(date, np.arange(len(induction.days) + 1))
        terms = induction.terms_of(self._flows)  # two for each flow
        self._days = np.repeat(induction.days[date], 2)
        to_start, to_end, to_pay = factor.loading(np.array([terms.start, terms.end, terms.pay]) - self._days)
        convexity = (to_end**2 - to_start**2 - to_pay**2) * factor.variance(self._days) / 2
        self._values_at_zero = terms.weight * np.exp(convexity - induction.rates.curve.log(self._days))
        self._slopes = to_end - to_start - to_pay
        # A floating term that is not paid at its period's end has more convexity than a bond of the same slope.
        self._extra_convexities = (to_end - to_start) * (to_end - to_pay)
        self._sums: list[Floats] = []
        self._by_variance: dict[int, Floats] = {}  # of x on a date whose payoff is no sum of flows

    def add(self, date: int, masses: Floats) -> None:
        """Take in the masses on the next date's underlying, shape (nodes, columns)."""
        terms = slice(self._term_edges[date], self._term_edges[date + 1])
        x = self._induction.radius[date] * (np.arange(len(masses)) * (2 / (len(masses) - 1)) - 1)
        payoff = self._induction.par_yields.get(date)
        if payoff is None:
            self._sums.append(self._values_at_zero[terms, None] * (exponential(self._slopes[terms, None] * x) @ masses))
            return
        _, known, floating = payoff.replicate(x)
        self._sums.append(np.stack([known, floating], axis=2).reshape(len(x), -1).T @ masses)
        self._by_variance[date] = payoff.extra_gamma(x) @ masses / 2

    def finish(self, gradient: Gradient) -> None:
        """A term's part in a value is proportional to its own value today."""
        sums = np.concatenate(self._sums)
        self._sums = []
        for date, derivative in self._by_variance.items():
            gradient.add_variance(self._factor.name, self._induction.days[date], derivative)
        floating = sums[1::2]
        gradient.add_log_discount(self._factor.key, self._flows.pay, sums[::2] + floating)
        gradient.add_log_growth(self._flows, floating)
        gradient.add_variance(self._factor.name, self._days[1::2], self._extra_convexities[1::2, None] * floating)
