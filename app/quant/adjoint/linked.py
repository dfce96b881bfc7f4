"""The adjoint of `valuation/linked`. Each term is an exponential, and so is its own derivative by its exponent."""

import numpy as np

from app.quant.adjoint.block import BlockAdjoint
from app.quant.adjoint.gradient import Gradient
from app.quant.adjoint.sums import add_lines, add_product, add_scaled, weigh
from app.quant.arrays import Floats, Ints, kernel
from app.quant.valuation.linked.group import LinkedGroup
from app.quant.valuation.linked.running import Pairs, RunningTerms, add_pair, read_line
from app.quant.valuation.linked.unfixed import RowTerms, powers_needed

_TRUNCATION = 1e-7  # of a term, at the edge of the paths' range


class LinkedAdjoint:
    """`add` takes in blocks. What they leave to do does not grow with the paths, and `finish` does it once for all."""

    def __init__(self, group: LinkedGroup) -> None:
        self._group = group
        self._terms = group.terms
        unfixed = group.unfixed
        self._shapes = [self._shape(unfixed.on_row(row), row) for row in range(unfixed.rows)]
        self._moments: list[Floats | float] = [0.0] * unfixed.rows  # by row: (columns, powers of x, powers of y)
        self._by_pair: Floats | float = 0.0  # each running pair's weighted sum, (pairs, columns)

    def add(self, adjoint: BlockAdjoint) -> None:
        self._add_unfixed(adjoint)
        if (running := self._group.running) is not None and running.rows:
            self._add_running(adjoint, running)

    def finish(self, gradient: Gradient) -> None:
        """A term is proportional to P(0, pay), to its forward growth, and to its FX forward."""
        terms = self._terms
        by_term = self._finish_unfixed(gradient)
        gradient.add_log_discount(terms.currency, terms.pay, by_term)
        # The series is in the foreign currency, whose conversion has the spots' derivative.
        by_forward = by_term.copy()
        if (running := self._group.running) is not None and running.rows:
            of_running = self._finish_running(gradient, running)
            by_term += of_running
            of_running *= terms.has_open_fx[:, None]
            by_forward += of_running
            for currency, sign in ((terms.foreign, 1), (terms.currency, -1)):
                if terms.foreign != terms.currency and currency != gradient.model.dynamics.base_currency:
                    gradient.add_log_spot(f"fx:{currency}", sign * of_running.sum(axis=0))
        gradient.add_log_discount(terms.foreign, terms.value_day, by_forward)
        gradient.add_log_discount(terms.currency, terms.value_day, -by_forward)
        gradient.add_log_growth(terms.flows.select(terms.flow[terms.is_floating]), by_term[terms.is_floating])

    def _shape(self, terms: RowTerms, row: int) -> tuple[int, int]:
        unfixed = self._group.unfixed
        own = np.abs(terms.own_slope).max(initial=0.0) * unfixed.own_reach[row]
        foreign = np.abs(terms.foreign_slope).max(initial=0.0) * unfixed.foreign_reach[row]
        return powers_needed(own, _TRUNCATION), powers_needed(foreign, _TRUNCATION)

    def _add_unfixed(self, adjoint: BlockAdjoint) -> None:
        terms = self._terms
        block = adjoint.block
        series = self._group.series
        x = block.x(terms.currency)
        y = block.x(terms.foreign)
        adjoint.add_conversion(terms.foreign, series.values(x, y))
        adjoint.add_slope(f"rates:{terms.currency}", block.in_base(terms.foreign, series.by_x().values(x, y)))
        adjoint.add_slope(f"rates:{terms.foreign}", block.in_base(terms.foreign, series.by_y().values(x, y)))

        weights = adjoint.local_weights(terms.foreign)
        replicates = adjoint.gradient.replicates
        for row, (own_powers, foreign_powers) in enumerate(self._shapes):
            of_x = _powers(x[row], own_powers, over_factorials=False)
            of_y = _powers(y[row], foreign_powers, over_factorials=False).reshape(foreign_powers, replicates, -1)
            weighted = (weights[:, row, None] * of_x).reshape(len(weights) * own_powers, replicates, -1)
            moments = weighted.transpose(1, 0, 2) @ of_y.transpose(1, 2, 0)  # (replicates, sets x powers, powers)
            by_set = moments.reshape(replicates, len(weights), own_powers * foreign_powers).transpose(1, 0, 2)
            self._moments[row] += by_set.reshape(adjoint.gradient.columns, -1)

    def _finish_unfixed(self, gradient: Gradient) -> Floats:
        """Add the derivatives by what the terms of a row share, and return each term's weighted sum."""
        unfixed = self._group.unfixed
        by_term = np.zeros((len(self._terms.pay), gradient.columns))
        by_timing = np.zeros_like(by_term)
        by_row = np.zeros((3, unfixed.rows, gradient.columns))
        for row, ((own_powers, foreign_powers), moments) in enumerate(zip(self._shapes, self._moments, strict=True)):
            terms = unfixed.on_row(row)
            of_x = _powers(terms.own_slope, own_powers, over_factorials=True)
            of_y = _powers(terms.foreign_slope, foreign_powers, over_factorials=True)
            unit_sums = (of_x[:, None] * of_y).reshape(own_powers * foreign_powers, -1).T @ np.transpose(moments)
            by_row[:, row] = np.array([terms.value, terms.by_own_variance, terms.by_foreign_variance]) @ unit_sums
            _add_scaled_lines(terms.term, terms.value, lines=unit_sums, out=by_term)
            if self._group.is_convexity:
                _add_scaled_lines(terms.term, terms.by_timing, lines=unit_sums, out=by_timing)

        days = unfixed.own.days[: unfixed.rows]
        gradient.add_log_discount(self._terms.foreign, days, -by_row[0])
        gradient.add_variance(unfixed.own.factor.name, days, by_row[1])
        gradient.add_variance(unfixed.foreign.factor.name, days, by_row[2])
        if self._group.is_convexity:
            gradient.add_variance(
                unfixed.own.factor.name, self._terms.fixing, unfixed.timing_loading[:, None] * by_timing
            )
        return by_term

    def _add_running(self, adjoint: BlockAdjoint, running: RunningTerms) -> None:
        block = adjoint.block
        gradient = adjoint.gradient
        seen = running.observations
        currency = self._terms.currency
        positions = np.array([block.model.dynamics.variables[name] for name in seen.variables])
        values = np.zeros((running.rows, block.shape[1]))
        slopes = np.zeros((len(positions) * seen.rows, block.shape[1]))
        by_pair = np.empty((len(running.term), gradient.columns))
        by_entry = np.zeros((len(seen.source), gradient.columns))
        _run_pairs_backward(
            running.pairs,
            sources=seen.sources(block),
            weights=np.ascontiguousarray(adjoint.local_weights(currency)),
            positions=positions,
            state=adjoint.state,
            values=values,
            slopes=slopes,
            by_pair=by_pair,
            by_entry=by_entry,
        )
        self._by_pair += by_pair
        adjoint.add_conversion(currency, values)
        for name, own in zip(seen.variables, np.split(slopes, len(positions)), strict=True):
            adjoint.add_slope(name, block.in_base(currency, own))

        # What a bridge adds to the mean is proportional to the volatility on its day.
        for noise in seen.noises:
            factor = block.model.dynamics.factor(noise.factor)
            entries = np.flatnonzero(
                (seen.source >= noise.first_source) & (seen.source < noise.first_source + len(noise.days))
            )
            pieces = np.searchsorted(factor.volatility_days[:-1], seen.day[entries])
            per_volatility = 1 / np.array(factor.volatilities)[pieces]
            _add_scaled_lines(pieces, per_volatility, lines=by_entry[entries], out=gradient.volatilities[factor.name])

    def _finish_running(self, gradient: Gradient, running: RunningTerms) -> Floats:
        """Add the derivatives by discounting and by variances, and return each term's weighted sum."""
        by_pair = np.asarray(self._by_pair)
        ones = np.ones(len(by_pair))
        gradient.add_log_discount(self._terms.currency, running.due, by_pair)
        gradient.add_log_discount(self._terms.currency, running.day, -by_pair)
        by_line = np.zeros((running.line[-1] + 1, gradient.columns))
        _add_scaled_lines(running.line, ones, lines=by_pair, out=by_line)
        for sums, variances in ((by_pair, running.pair_variances), (by_line, running.line_variances)):
            for rates, owner, day, coefficient in variances:
                days, place = np.unique(day, return_inverse=True)
                by_day = np.zeros((len(days), gradient.columns))
                _add_scaled_lines(place, coefficient, lines=sums[owner], out=by_day)
                if len(days):
                    gradient.add_variance(rates.factor.name, days, by_day)
        by_term = np.zeros((len(self._terms.pay), gradient.columns))
        _add_scaled_lines(running.term, ones, lines=by_pair, out=by_term)
        return by_term


def _add_scaled_lines(owner: Ints, scale: Floats, *, lines: Floats, out: Floats) -> None:
    add_lines(owner, scale=np.ascontiguousarray(scale), lines=np.ascontiguousarray(lines), out=out)


@kernel
def _powers(x: Floats, count: int, over_factorials: bool) -> Floats:
    """Return x^n, or x^n / n!, for n below `count`: shape (count, len(x))."""
    out = np.ones((count, len(x)))
    for n in range(1, count):
        factor = 1 / n if over_factorials else 1.0
        for i in range(len(x)):
            out[n, i] = out[n - 1, i] * x[i] * factor
    return out


@kernel
def _run_pairs_backward(
    pairs: Pairs,
    sources: Floats,
    weights: Floats,
    positions: Ints,
    state: Floats,
    values: Floats,
    slopes: Floats,
    by_pair: Floats,
    by_entry: Floats,
) -> None:
    """Add to the state's derivatives through each line, and to `slopes` through each pair's own row.

    Args:
        positions: in the state, of the variables whose rows are the first sources. `slopes` is by those sources.
        by_entry: gets the weighted sum of what each entry with a normal adds to the value.
    """
    sets, rows, paths = weights.shape
    frozen = np.empty(paths)
    value = np.empty(paths)
    replicates = by_pair.shape[1] // sets
    by_line = np.empty((sets, paths))
    for line in range(len(pairs.pair_edges) - 1):
        read_line(pairs, line, sources=sources, out=frozen)
        by_line[:] = 0.0
        for pair in range(pairs.pair_edges[line], pairs.pair_edges[line + 1]):
            row = pairs.row[pair]
            value[:] = 0.0
            add_pair(pairs, pair, line=frozen, sources=sources, out=value)
            add_scaled(values[row], 1.0, value)
            for own in range(3):
                if pairs.own_weight[pair, own] != 0.0:
                    add_scaled(slopes[pairs.own_source[pair, own]], pairs.own_weight[pair, own], value)
            for number in range(sets):
                columns = by_pair[pair, number * replicates : (number + 1) * replicates]
                weigh(weights[number, row], value, by_replicate=columns)
                add_product(by_line[number], weights[number, row], value)

        for entry in range(pairs.entry_edges[line], pairs.entry_edges[line + 1]):
            source = pairs.entry_source[entry]
            share = pairs.entry_weight[entry]
            for number in range(sets):
                if source < len(slopes):
                    add_scaled(state[positions[source // rows], number, source % rows], share, by_line[number])
                else:
                    columns = by_entry[entry, number * replicates : (number + 1) * replicates]
                    weigh(sources[source], by_line[number], by_replicate=columns)
                    columns *= share
