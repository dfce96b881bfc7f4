"""European and Bermudan swaptions, by backward induction in the state x."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from app.quant.arrays import DAYS_PER_YEAR, Bools, Floats
from app.quant.cashflows.flows import Flows
from app.quant.products.claims import SwapOption
from app.quant.simulation.block import PathBlock
from app.quant.simulation.model import SimulationModel
from app.quant.valuation import tables
from app.quant.valuation.formulas import term_values
from app.quant.valuation.linear import LinearPricer
from app.quant.valuation.series import SeriesTerms

_INDUCTION_NODES = 513


@dataclass(frozen=True, eq=False)
class Exercise:
    """One exercise date, on the induction's nodes, from the holder's side."""

    day: int
    x: Floats
    underlying: Floats
    continuation: Floats | None  # None on the last date
    boundaries: Floats  # the x at which the decision changes
    kinks: Floats  # the jump in the value's slope at each
    exercises_below: bool  # the decision below the first boundary

    def region(self, exercised: bool) -> Floats:
        """Return the intervals of x in which the holder exercises, or does not: shape (intervals, 2)."""
        edges = np.concatenate([[-np.inf], self.boundaries, [np.inf]])
        return np.ascontiguousarray(
            np.stack([edges[:-1], edges[1:]], axis=1)[int(exercised != self.exercises_below) :: 2]
        )

    def exercises(self, x: Floats) -> Bools:
        return np.searchsorted(self.boundaries, x) % 2 != self.exercises_below


class SwaptionPricer:
    """The option while it lives; afterwards the swap, on the paths that exercised physically."""

    def __init__(self, claim: SwapOption, model: SimulationModel) -> None:
        self.claim = claim
        self.model = model
        self.rates = rates = model.rates[claim.currency]
        flows = claim.flows
        floating = claim.flows.floating
        today = rates.curve(flows.pay)
        growing = flows.scale * model.market.forward_growth(flows) * today
        self.terms = SeriesTerms.join(
            SeriesTerms.bonds(flows.pay, flows.known * today),
            SeriesTerms(start=flows.start, end=flows.end, pay=flows.pay, until=flows.fixing, weight=growing).select(
                floating
            ),
        )
        self.term_starts = np.concatenate([flows.period_start, flows.period_start[floating]])
        self.exercises: list[Exercise] = []
        for day in claim.exercise_days[::-1].tolist():
            self.exercises.insert(0, self._decide(day, self.exercises[0] if self.exercises else None))
        # For each row, the next exercise date; len(exercises) once they have all passed.
        self.upcoming = np.searchsorted(claim.exercise_days, rates.days, "right")
        self.live_rows = int(np.searchsorted(rates.days, claim.exercise_days[-1]))

    def transition(self, day: int, x: Floats, later: Exercise) -> tuple[Floats, Floats, float]:
        """Return the discount factor to an exercise date, and the mean and deviation of x there in its own measure."""
        factor = self.rates.factor
        curve = self.rates.curve
        variance = float(factor.variance(day))
        loading = float(factor.loading(later.day - day))
        decay = math.exp(-factor.reversion * (later.day - day) / DAYS_PER_YEAR)
        discount = np.exp(curve.log(later.day) - curve.log(day) - loading * x - loading**2 * variance / 2)
        deviation = math.sqrt(max(float(factor.variance(later.day)) - decay**2 * variance, 0.0))
        return discount, decay * (x + loading * variance), deviation

    def roll_back(self, day: int, x: Floats, later: Exercise, exercised: Floats, kept: Floats | None) -> Floats:
        """Return the value on a day of one table where the holder exercises on `later`, and another elsewhere."""
        discount, means, deviation = self.transition(day, x, later)
        value = sum(
            tables.expectation_matrix(
                means, deviation=deviation, radius=later.x[-1], count=len(later.x), intervals=later.region(region)
            )
            @ table
            for region, table in ((True, exercised), (False, kept))
            if table is not None
        )
        return (discount * np.transpose(value)).T

    def underlying_terms(self, day: int, x: Floats) -> Floats:
        """Return the value, at each x, of each term that exercise on this day delivers, and 0 for the others."""
        out = np.zeros((len(x), len(self.term_starts)))
        delivered = self.term_starts >= day
        out[:, delivered] = term_values(self.terms.select(delivered), rates=self.rates, day=day, x=x)
        return out

    def delivered(self, exercise: Exercise) -> Flows:
        """Return the swap that the bank holds after an exercise. A rate due to fix earlier fixes on that day."""
        flows = self.claim.flows.select(self.claim.flows.period_start >= exercise.day)
        return replace(flows, fixing=np.maximum(flows.fixing, exercise.day)).times(self.claim.sign)

    def decisions(self, block: PathBlock) -> Iterator[tuple[int, int, Floats, Bools, Bools]]:
        """Yield, for each exercise date up to the last row: its number, its first row, x on it, the paths that
        exercise then, and those that never have."""
        alive = np.ones(block.shape[1], dtype=bool)
        for number, exercise in enumerate(self.exercises[: self.upcoming[-1]]):
            x = block.x_on(self.claim.currency, exercise.day)
            taken = alive & exercise.exercises(x)
            alive = alive & ~taken
            yield number, int(np.searchsorted(self.rates.days, exercise.day)), x, taken, alive

    def values(self, block: PathBlock) -> Floats:
        rates = self.rates
        claim = self.claim
        out = np.zeros((int(np.flatnonzero(rates.cutoffs < claim.last_day).max()) + 1, block.shape[1]))
        out[: self.live_rows] = claim.sign * self._option_tables(block.x(claim.currency))
        settled = np.zeros_like(out)
        for number, row, x, taken, alive in self.decisions(block):
            out[row : self.live_rows] *= alive
            exercise = self.exercises[number]
            if claim.physical:
                swap = self._swaps[number].local_values(block)
                settled[row : len(swap)] += swap[row:] * taken
            elif len(withheld := row + np.flatnonzero(rates.cutoffs[row:] < max(exercise.day, 1))):
                # Withheld in a margin period or, if the holder has yet to decide today, not paid so far.
                settled[withheld] += claim.sign * taken * tables.read(exercise.underlying, exercise.x[-1], x)
        return block.in_base(claim.currency, out + settled)

    @cached_property
    def _swaps(self) -> list[LinearPricer]:
        passed = self.exercises[: self.upcoming[-1]]
        return [LinearPricer.of(self.claim.currency, self.delivered(exercise), self.model) for exercise in passed]

    @cached_property
    def _option_tables(self) -> tables.Tables:
        """Nodes are as close as the row needs: the nearer the next exercise date, the sharper the kink."""
        rates = self.rates
        radius = self.rates.reach(self.rates.days)
        values = []
        for row, day in enumerate(rates.days[: self.live_rows].tolist()):
            later = self.exercises[self.upcoming[row]]
            _, _, deviation = self.transition(day, np.zeros(1), later)
            duration = float(rates.factor.loading(self.terms.pay.max() - day))
            x = tables.nodes(radius[row], min(deviation / 5, 0.1 / duration))
            values.append(self.roll_back(day, x=x, later=later, exercised=later.underlying, kept=later.continuation))
        return tables.Tables.of(radius, values)

    def _decide(self, day: int, later: Exercise | None) -> Exercise:
        rates = self.rates
        # Each flow's own measure pulls x down by up to B x variance.
        radius = float(rates.reach(day) + rates.factor.loading(self.terms.pay.max() - day) * rates.factor.variance(day))
        x = np.linspace(-radius, radius, _INDUCTION_NODES)
        underlying = self.underlying_terms(day, x).sum(axis=1)
        continuation = (
            None
            if later is None
            else self.roll_back(day, x=x, later=later, exercised=later.underlying, kept=later.continuation)
        )
        gain = underlying if continuation is None else underlying - continuation
        better = gain > 0
        changes = np.flatnonzero(better[1:] != better[:-1])
        slope = (gain[changes + 1] - gain[changes]) / (x[1] - x[0])
        boundaries = x[changes] - gain[changes] / slope
        for _ in range(2):
            boundaries = np.clip(boundaries - tables.read(gain, radius, boundaries) / slope, x[changes], x[changes + 1])
        kinks = np.abs(tables.read(np.gradient(gain, x), radius, boundaries))
        return Exercise(
            day=day,
            x=x,
            underlying=underlying,
            continuation=continuation,
            boundaries=boundaries,
            kinks=kinks,
            exercises_below=bool(better[0]),
        )
