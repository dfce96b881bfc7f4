"""The adjoint of `valuation/swaption_group.py`: the options while they live, and what their exercise delivers.

The weights on the rows before an exercise date become masses on that date's nodes (`masses.py`). Those where the holder
waits go on to the next date, and the others fall on the underlying's terms. The boundary is optimal, so its own move
changes no option's value. Only the kink there does: the derivative by the variance of x on an exercise date is

    the discounted density at the boundary * the jump in the value's slope / 2

A delivered swap is a set of linear flows on some paths. `exercise.py` adds the jump in exposure at the boundary.
"""

from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from app.quant.adjoint.block import BlockAdjoint
from app.quant.adjoint.exercise import BAND_DEVIATIONS, BAND_STEP_DEVIATIONS, jump_densities
from app.quant.adjoint.linear import LinearAdjoint
from app.quant.adjoint.masses import ExerciseMasses, read_with_derivatives, roll_forward, run_tables_backward, scatter
from app.quant.arrays import Bools, Floats, expand
from app.quant.simulation.model import SimulationModel
from app.quant.simulation.timeline import rows_until_paid
from app.quant.valuation import tables
from app.quant.valuation.formulas import term_values
from app.quant.valuation.induction import Transitions
from app.quant.valuation.linear import NettedFlows
from app.quant.valuation.swaption_group import SwaptionGroup


@dataclass(frozen=True, eq=False)
class _Sums:
    """What the swaptions add up on one block, in their own currency."""

    adjoint: BlockAdjoint
    exercise_x: dict[int, Floats]  # by date, up to the last row: shape (paths,)
    values: Floats  # of the live options and unpaid cash, for the FX rate's sake: shape (rows, paths)
    slopes: Floats  # their derivative by each row's x, likewise
    by_row: Floats  # the live options' weighted sum, shape (rows, columns)
    by_row_variance: Floats  # that of their derivative by the variance on each row, likewise
    by_date: Floats  # the weighted sum of what is read on an exercise date itself, shape (dates, columns)
    by_date_variance: Floats  # the derivative by the variance on that date, likewise
    by_term: Floats  # the weighted sum of each date's terms, shape (terms, columns)


@dataclass(frozen=True, eq=False)
class _Decision:
    """One exercise date on a block. Arrays have shape (paths,)."""

    date: int
    masses: ExerciseMasses
    is_alive: Bools  # not exercised before
    exercises: Bools  # if it is alive; never after the last row


class SwaptionsAdjoint:
    """A date is a position among all the exercise dates of the group's `Induction`."""

    def __init__(self, group: SwaptionGroup, model: SimulationModel) -> None:
        self._group = group
        self._model = model
        self._currency = group.currency
        self._rates = rates = group.rates
        self._induction = induction = group.induction
        days = induction.days
        is_first = np.roll(induction.is_last, 1)
        self._steps = Transitions.between(rates, np.where(is_first, 0, np.roll(days, 1)), days)  # from the date before
        self._half_widths = np.minimum(
            BAND_DEVIATIONS * np.sqrt(rates.factor.variance(days)), BAND_STEP_DEVIATIONS * self._steps.deviation
        )
        # Masses need only nodes that follow the underlying's terms and the continuation value, which are smooth.
        self._node_counts = tables.option_node_counts(
            induction.radius,
            kink_width=np.where(induction.is_last, np.inf, np.roll(self._steps.deviation, -1)),
            duration=rates.factor.loading(induction.last_payments[induction.swaption] - days),
        )

        # Each row before a swaption's last date has a table, which belongs to the next date.
        self._first_rows = np.searchsorted(rates.days, days)
        from_rows = np.where(is_first, 0, np.roll(self._first_rows, 1))
        table_dates, rank = expand(self._first_rows - from_rows)
        self._table_rows = from_rows[table_dates] + rank
        self._table_edges = np.searchsorted(table_dates, np.arange(len(days) + 1))
        table_days = rates.days[self._table_rows]
        self._tables = induction.option_tables(table_days, table_dates, rates.x_bound(table_days))
        self._table_steps = Transitions.between(rates, table_days, days[table_dates])

        self._flows, self._date_of_flow = induction.delivered_flows(np.arange(len(days)))
        self._flow_edges = np.searchsorted(self._date_of_flow, np.arange(len(days) + 1))
        self._terms = induction.terms_of(self._flows)  # two for each flow
        self._swap = cache(self._new_swap)

    def add(self, adjoint: BlockAdjoint) -> None:
        block = adjoint.block
        induction = self._induction
        rows = block.shape[0]
        columns = adjoint.gradient.columns
        reached = np.flatnonzero(induction.days <= self._rates.days[-1]).tolist()
        sums = _Sums(
            adjoint=adjoint,
            exercise_x=dict(zip(reached, self._group.exercise_states(block), strict=True)),
            values=np.zeros(block.shape),
            slopes=np.zeros(block.shape),
            by_row=np.zeros((rows, columns)),
            by_row_variance=np.zeros((rows, columns)),
            by_date=np.zeros((len(induction.days), columns)),
            by_date_variance=np.zeros((len(induction.days), columns)),
            by_term=np.zeros((len(self._terms.pay), columns)),
        )
        for swaption in range(len(induction.claims)):
            self._add_swaption(swaption, sums)
        adjoint.add_slope(self._rates.factor.name, block.in_base(self._currency, sums.slopes))
        adjoint.add_conversion(self._currency, sums.values)
        self._add_at_fixed_state(sums)

    def _add_swaption(self, swaption: int, sums: _Sums) -> None:
        """Go back from the last date, with the value if alive; then forward from the first, with the masses."""
        claim = self._induction.claims[swaption]
        decisions = self._decisions(swaption, sums)
        rows = max(rows_until_paid(self._rates.cutoffs, claim.last_day), self._first_rows[decisions[-1].date])
        if_alive = np.zeros((rows, sums.values.shape[1]))  # the bank's value, on the rows done so far
        for decision in reversed(decisions):
            if decision.date in sums.exercise_x:
                row = self._first_rows[decision.date]
                settle = self._add_swap if claim.physical else self._add_cash
                gained = -if_alive[row:]
                if_exercised = settle(decision, claim.sign, sums)[row:]
                gained[: len(if_exercised)] += if_exercised
                self._add_boundaries(decision, gained, sums)
                if decision is not decisions[0]:
                    if_alive[row:] += gained * decision.exercises
            self._add_option(decision, sign=claim.sign, if_alive=if_alive, sums=sums)

        for decision, later in zip(decisions, [*decisions[1:], None], strict=True):
            self._add_terms(decision, sums)
            if later is not None:
                masses = decision.masses
                roll_forward(masses.kept, radius=masses.radius, steps=self._steps, step=later.date, later=later.masses)

    def _decisions(self, swaption: int, sums: _Sums) -> list[_Decision]:
        induction = self._induction
        columns = sums.by_row.shape[1]
        is_alive = np.ones(sums.values.shape[1], dtype=bool)
        decisions = []
        for date in range(induction.first_date[swaption], induction.first_date[swaption + 1]):
            boundaries = induction.boundaries[date]
            boundaries = boundaries[boundaries < np.inf]
            nodes = self._node_counts[date]
            masses = ExerciseMasses(
                radius=float(induction.radius[date]),
                boundaries=boundaries,
                exercises_below=bool(induction.exercises_below[date]),
                exercised=np.zeros((nodes, columns)),
                kept=np.zeros((0 if induction.is_last[date] else nodes, columns)),
                densities=np.zeros((len(boundaries), columns)),
            )
            exercises = np.zeros_like(is_alive)
            if date in sums.exercise_x:
                exercises = (np.searchsorted(boundaries, sums.exercise_x[date]) % 2 == 0) == masses.exercises_below
            decisions.append(_Decision(date=date, masses=masses, is_alive=is_alive, exercises=exercises))
            is_alive = is_alive & ~exercises
        return decisions

    def _add_option(self, decision: _Decision, *, sign: float, if_alive: Floats, sums: _Sums) -> None:
        """Take in the unexercised option on the rows from the date before, and write its value into `if_alive`."""
        first, last = self._table_edges[decision.date : decision.date + 2]
        run_tables_backward(
            (first, last),
            rows=self._table_rows,
            radius=self._tables.radius,
            offsets=self._tables.offsets,
            table_values=self._tables.values,
            steps=self._table_steps,
            x=sums.adjoint.block.x(self._currency),
            scale=float(sign) * decision.is_alive,
            weights=sums.adjoint.local_weights(self._currency),
            later=decision.masses,
            values=if_alive,
            slopes=sums.slopes,
            by_row=sums.by_row,
            by_variance=sums.by_row_variance,
        )
        rows = slice(self._first_rows[decision.date] - (last - first), self._first_rows[decision.date])
        if_alive[rows] *= sign
        if self._currency != self._model.dynamics.base_currency:
            sums.values[rows] += if_alive[rows] * decision.is_alive

    def _add_swap(self, decision: _Decision, sign: float, sums: _Sums) -> Floats:
        """Take in the swap on the paths that exercise into it, and return its value on all: (first rows, paths)."""
        swap = self._swap(decision.date, sign)
        held = 1.0 * (decision.is_alive & decision.exercises)
        values = swap.add(sums.adjoint, held=held, first_row=self._first_rows[decision.date])
        swap.finish(sums.adjoint.gradient)
        return values

    def _new_swap(self, date: int, sign: float) -> LinearAdjoint:
        """A rate due to fix before the exercise date fixes on that day."""
        flows = self._flows.select(np.arange(self._flow_edges[date], self._flow_edges[date + 1]))
        flows = replace(flows, fixing=np.maximum(flows.fixing, self._induction.days[date])).times(sign)
        return LinearAdjoint(self._currency, NettedFlows(flows, self._rates), self._model)

    def _add_cash(self, decision: _Decision, sign: float, sums: _Sums) -> Floats:
        """Likewise for a cash settlement, which counts while it is withheld, or if the holder decides today."""
        adjoint = sums.adjoint
        date = decision.date
        day = int(self._induction.days[date])
        x = sums.exercise_x[date]
        rows = np.flatnonzero((self._rates.days >= day) & (self._rates.cutoffs < max(day, 1)))
        values = np.zeros((rows.max(initial=-1) + 1, len(x)))
        if len(rows):
            radius = decision.masses.radius
            cash, slope, curvature = read_with_derivatives(self._induction.underlying[date], radius, x)
            values[rows] = sign * cash
            scale = float(sign) * (decision.is_alive & decision.exercises)
            sums.values[rows] += scale * cash
            weights = adjoint.local_weights(self._currency)[:, rows].sum(axis=1)
            scatter(x, scale=scale, weights=weights, radius=radius, masses=decision.masses.exercised)
            adjoint.add_x_on(self._currency, day, weights * scale * slope)
            sums.by_date[date] += adjoint.by_column(weights * scale * cash)
            sums.by_date_variance[date] -= adjoint.by_column(weights * scale * curvature) / 2
        return values

    def _add_boundaries(self, decision: _Decision, gained: Floats, sums: _Sums) -> None:
        """Add the term of `exercise.py`. Its d gain is through x on the date, and through masses on the boundary."""
        adjoint = sums.adjoint
        date = decision.date
        masses = decision.masses
        if adjoint.figures is None or not self._half_widths[date]:
            return
        for boundary, (_, slope, curvature) in zip(
            masses.boundaries, self._gain_at_boundaries(decision).T, strict=True
        ):
            densities = jump_densities(
                adjoint,
                distance=sums.exercise_x[date] - boundary,
                half_width=self._half_widths[date],
                is_alive=decision.is_alive,
                exercises=decision.exercises,
                gained=gained,
                first_row=self._first_rows[date],
                currency=self._currency,
            )
            if not slope or not densities.any():
                continue
            adjoint.add_x_on(self._currency, int(self._induction.days[date]), np.sign(slope) * densities)
            by_gain = adjoint.by_column(densities) / abs(slope)
            sums.by_date_variance[date] -= by_gain * curvature / 2
            shares = np.zeros((len(masses.exercised), 1))
            scatter(
                np.array([boundary]), scale=np.ones(1), weights=np.ones((1, 1)), radius=masses.radius, masses=shares
            )
            masses.exercised[:] += shares * by_gain
            masses.kept[:] -= shares[: len(masses.kept)] * by_gain

    def _gain_at_boundaries(self, decision: _Decision) -> Floats:
        """Return the underlying less the continuation value, and its two derivatives by x: shape (3, boundaries)."""
        gain = self._induction.underlying[decision.date] - self._induction.continuation[decision.date]
        return read_with_derivatives(gain, decision.masses.radius, decision.masses.boundaries)

    def _add_terms(self, decision: _Decision, sums: _Sums) -> None:
        """Take a date's masses, once all have arrived, to its terms and to its kinks."""
        date = decision.date
        masses = decision.masses
        own = np.arange(2 * self._flow_edges[date], 2 * self._flow_edges[date + 1])
        x = np.linspace(-masses.radius, masses.radius, len(masses.exercised))
        values = term_values(self._terms.select(own), rates=self._rates, day=self._induction.days[date], x=x)
        sums.by_term[own] = values.T @ masses.exercised
        sums.by_date_variance[date] += np.abs(self._gain_at_boundaries(decision)[1]) @ masses.densities / 2

    def _add_at_fixed_state(self, sums: _Sums) -> None:
        """A value on day t is proportional to 1 / P(0, t), and a term's part in it to that term's value today."""
        gradient = sums.adjoint.gradient
        factor = self._rates.factor
        flows = self._flows
        days = self._induction.days
        floating = sums.by_term[1::2]
        gradient.add_log_discount(self._currency, flows.pay, sums.by_term[::2] + floating)
        gradient.add_log_growth(flows, floating)
        gradient.add_log_discount(self._currency, self._rates.days, -sums.by_row)
        gradient.add_log_discount(self._currency, days, -sums.by_date)
        gradient.add_variance(factor.name, self._rates.days, sums.by_row_variance)
        gradient.add_variance(factor.name, days, sums.by_date_variance)

        # A floating term that is not paid at its period's end has more convexity than a bond of the same slope.
        day = days[self._date_of_flow]
        to_start, to_end, to_pay = factor.loading(np.array([flows.start, flows.end, flows.pay]) - day)
        gradient.add_variance(factor.name, day, ((to_end - to_start) * (to_end - to_pay))[:, None] * floating)
