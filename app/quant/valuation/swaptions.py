"""European and Bermudan swaptions, by backward induction in the state x.

On an exercise date the holder takes the larger of the underlying swap and the continuation value. On any earlier day t,

    value(t, x) = P(t, T) * E[max(underlying, continuation) at x(T)]

with T the next exercise date, and the expectation in the T-forward measure, in which x(T) is normal.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from app.quant.arrays import DAYS_PER_YEAR, Bools, Floats
from app.quant.cashflows.flows import Flows
from app.quant.products.claims import SwapOption
from app.quant.simulation.block import PathBlock
from app.quant.simulation.model import SimulationModel
from app.quant.simulation.timeline import rows_until_paid
from app.quant.valuation import tables
from app.quant.valuation.formulas import term_values
from app.quant.valuation.linear import LinearPricer
from app.quant.valuation.series import SeriesTerms

_INDUCTION_NODES = 513
_BOUNDARY_REFINEMENTS = 2


@dataclass(frozen=True, eq=False)
class Exercise:
    """One exercise date, on the induction's nodes, from the holder's side."""

    day: int
    x: Floats  # the nodes, evenly spaced about zero
    underlying: Floats  # the value of exercising, at each node
    continuation: Floats | None  # the value of waiting; None on the last date
    boundaries: Floats  # the x at which the decision changes
    kinks: Floats  # the jump in the value's slope at each
    exercises_below: bool  # the decision below the first boundary

    @property
    def radius(self) -> float:
        """The largest node."""
        return self.x[-1]

    def region(self, exercised: bool) -> Floats:
        """Return the intervals of x in which the holder exercises, or does not: shape (intervals, 2)."""
        edges = np.concatenate([[-np.inf], self.boundaries, [np.inf]])
        intervals = np.stack([edges[:-1], edges[1:]], axis=1)
        first = 0 if exercised == self.exercises_below else 1  # and then the decision alternates
        return np.ascontiguousarray(intervals[first::2])

    def exercises(self, x: Floats) -> Bools:
        """Return whether the holder exercises at each x."""
        boundaries_below = np.searchsorted(self.boundaries, x)
        is_reversed = boundaries_below % 2 == 1
        return is_reversed != self.exercises_below


class Transition(NamedTuple):
    """From each x on some day to a later exercise date. There, x is normal in that date's forward measure."""

    discount: Floats  # P(t, T)
    means: Floats
    deviation: float


class Decision(NamedTuple):
    """What the holder does on one exercise date. Arrays have shape (paths,)."""

    number: int  # of the exercise date
    row: int  # the first on or after it
    x: Floats  # on that date
    exercised: Bools  # on that date
    alive: Bools  # not exercised, then or before


class SwaptionPricer:
    """The option while it lives; afterwards the swap, on the paths that exercised physically."""

    def __init__(self, claim: SwapOption, model: SimulationModel) -> None:
        self.claim = claim
        self.model = model
        self.rates = model.rates[claim.currency]
        flows = claim.flows

        # The swap, from the holder's side: a term for each flow's known part, and then one for each floating part.
        discount = self.rates.curve(flows.pay)
        floating_values = flows.scale * model.market.forward_growth(flows) * discount
        known = SeriesTerms.bonds(flows.pay, flows.known * discount)
        floating = SeriesTerms(
            start=flows.start, end=flows.end, pay=flows.pay, until=flows.fixing, weight=floating_values
        )
        self.terms = SeriesTerms.join(known, floating.select(flows.floating))
        # The start of each term's period. Exercise delivers the terms that start on or after its day.
        self.term_starts = np.concatenate([flows.period_start, flows.period_start[flows.floating]])

        self.exercises = self._induct_backward()
        # For each row, the number of the next exercise date; len(exercises) once they have all passed.
        self.upcoming = np.searchsorted(claim.exercise_days, self.rates.days, "right")
        self.live_rows = int(np.searchsorted(self.rates.days, claim.exercise_days[-1]))  # before the last of them

    def values(self, block: PathBlock) -> Floats:
        """Return the bank's value in the base currency, shape (first rows, paths)."""
        rates = self.rates
        claim = self.claim
        option = np.zeros((rows_until_paid(rates.cutoffs, claim.last_day), block.shape[1]))
        option[: self.live_rows] = claim.sign * self._option_tables(block.x(claim.currency))
        delivered = np.zeros_like(option)
        for decision in self.decisions(block):
            row = decision.row
            option[row : self.live_rows] *= decision.alive
            if claim.physical:
                swap = self._swaps[decision.number].local_values(block)
                delivered[row : len(swap)] += swap[row:] * decision.exercised
            else:
                self._add_unpaid_cash(decision, out=delivered)
        return block.in_base(claim.currency, option + delivered)

    def decisions(self, block: PathBlock) -> Iterator[Decision]:
        """Yield the holder's decision on each exercise date up to the last row, in order."""
        alive = np.ones(block.shape[1], dtype=bool)
        for number, exercise in enumerate(self._exercises_reached):
            x = block.x_on(self.claim.currency, exercise.day)
            exercised = alive & exercise.exercises(x)
            alive = alive & ~exercised
            row = int(np.searchsorted(self.rates.days, exercise.day))
            yield Decision(number=number, row=row, x=x, exercised=exercised, alive=alive)

    def delivered(self, exercise: Exercise) -> Flows:
        """Return the swap that the bank holds after an exercise. A rate due to fix earlier fixes on that day."""
        flows = self.claim.flows.select(self.claim.flows.period_start >= exercise.day)
        return replace(flows, fixing=np.maximum(flows.fixing, exercise.day)).times(self.claim.sign)

    def underlying_terms(self, day: int, x: Floats) -> Floats:
        """Return the value of each term that exercise on this day delivers, and 0 for the others: shape (x, terms)."""
        values = np.zeros((len(x), len(self.term_starts)))
        is_delivered = self.term_starts >= day
        values[:, is_delivered] = term_values(self.terms.select(is_delivered), rates=self.rates, day=day, x=x)
        return values

    def transition(self, day: int, x: Floats, later: Exercise) -> Transition:
        """Return the step from each x on day t to the exercise date T.

        With decay = exp(-a (T - t)), x(T) has the mean decay * (x + B * variance(t)), and the variance
        variance(T) - decay^2 * variance(t).
        """
        factor = self.rates.factor
        curve = self.rates.curve
        variance = float(factor.variance(day))
        loading = float(factor.loading(later.day - day))
        decay = math.exp(-factor.reversion * (later.day - day) / DAYS_PER_YEAR)
        log_forward = curve.log(later.day) - curve.log(day)
        added_variance = float(factor.variance(later.day)) - decay**2 * variance
        return Transition(
            discount=np.exp(log_forward - loading * x - loading**2 * variance / 2),
            means=decay * (x + loading * variance),
            deviation=math.sqrt(max(added_variance, 0.0)),
        )

    def roll_back(self, day: int, x: Floats, later: Exercise, exercised: Floats, kept: Floats | None) -> Floats:
        """Return the value on a day, at each x, of a payoff on a later exercise date.

        Args:
            exercised: the payoff where the holder exercises, on that date's nodes: shape (nodes,) or (nodes, columns).
                The result has x in place of the nodes.
            kept: the payoff elsewhere, likewise; None for nothing.
        """
        discount, means, deviation = self.transition(day, x, later)

        def expectation(payoff: Floats, intervals: Floats) -> Floats:
            matrix = tables.expectation_matrix(
                means, deviation=deviation, radius=later.radius, count=len(later.x), intervals=intervals
            )
            return matrix @ payoff

        expected = expectation(exercised, later.region(exercised=True))
        if kept is not None:
            expected += expectation(kept, later.region(exercised=False))
        return (discount * expected.T).T

    @property
    def _exercises_reached(self) -> list[Exercise]:
        """Those on or before the last row."""
        return self.exercises[: self.upcoming[-1]]

    def _add_unpaid_cash(self, decision: Decision, *, out: Floats) -> None:
        """Add a cash settlement on the rows that still count it.

        Those are the rows on which it is withheld in a margin period and, if the holder has yet to decide today, today.
        """
        exercise = self.exercises[decision.number]
        is_unpaid = self.rates.cutoffs[decision.row :] < max(exercise.day, 1)
        rows = decision.row + np.flatnonzero(is_unpaid)
        if len(rows):
            cash = tables.read(exercise.underlying, exercise.radius, decision.x)
            out[rows] += self.claim.sign * decision.exercised * cash

    @cached_property
    def _swaps(self) -> list[LinearPricer]:
        """The pricer of the swap that each exercise date delivers."""
        currency = self.claim.currency
        return [LinearPricer.of(currency, self.delivered(exercise), self.model) for exercise in self._exercises_reached]

    @cached_property
    def _option_tables(self) -> tables.Tables:
        """The holder's value of the unexercised option, as a function of x on each row.

        Nodes are as close as the row needs: the nearer the next exercise date, the sharper the kink.
        """
        rates = self.rates
        radius = rates.x_bound(rates.days)
        by_row = []
        for row, day in enumerate(rates.days[: self.live_rows].tolist()):
            later = self.exercises[self.upcoming[row]]
            kink_width = self.transition(day, np.zeros(1), later).deviation
            x = tables.option_nodes(radius[row], kink_width=kink_width, duration=self._duration(day))
            by_row.append(self._option_value(day, x, later))
        return tables.Tables.of(radius, by_row)

    def _option_value(self, day: int, x: Floats, later: Exercise) -> Floats:
        return self.roll_back(day, x=x, later=later, exercised=later.underlying, kept=later.continuation)

    def _duration(self, day: int) -> float:
        """Return B of the swap's last payment."""
        return float(self.rates.factor.loading(self.terms.pay.max() - day))

    def _induct_backward(self) -> list[Exercise]:
        """Solve the exercise dates from the last to the first, and return them in order of date."""
        latest_first = []
        later = None
        for day in reversed(self.claim.exercise_days.tolist()):
            later = self._solve_exercise(day, later)
            latest_first.append(later)
        return latest_first[::-1]

    def _solve_exercise(self, day: int, later: Exercise | None) -> Exercise:
        rates = self.rates
        # Each flow's own forward measure pulls x down by up to B * variance.
        radius = float(rates.x_bound(day) + self._duration(day) * rates.factor.variance(day))
        x = np.linspace(-radius, radius, _INDUCTION_NODES)
        underlying = self.underlying_terms(day, x).sum(axis=1)
        continuation = None if later is None else self._option_value(day, x, later)
        gain = underlying if continuation is None else underlying - continuation
        boundaries = _roots(gain, x)
        return Exercise(
            day=day,
            x=x,
            underlying=underlying,
            continuation=continuation,
            boundaries=boundaries,
            kinks=np.abs(tables.read(np.gradient(gain, x), radius, boundaries)),
            exercises_below=bool(gain[0] > 0),
        )


def _roots(table: Floats, x: Floats) -> Floats:
    """Return where a table on the nodes x changes sign: first along a chord, and then by steps on its cubic."""
    is_positive = table > 0
    before = np.flatnonzero(is_positive[1:] != is_positive[:-1])
    after = before + 1
    slope = (table[after] - table[before]) / (x[1] - x[0])
    roots = x[before] - table[before] / slope
    for _ in range(_BOUNDARY_REFINEMENTS):
        residual = tables.read(table, x[-1], roots)
        roots = np.clip(roots - residual / slope, x[before], x[after])
    return roots
