"""The adjoint of `valuation/linked/running.py` and `netted.py`: linked terms of which something has fixed."""

from typing import NamedTuple

import numpy as np

from app.quant.adjoint.block import BlockAdjoint
from app.quant.adjoint.gradient import Gradient
from app.quant.adjoint.sums import add_lines, add_product, add_scaled, weigh
from app.quant.adjoint.unfixed import add_row_moments
from app.quant.arrays import Floats, Ints, kernel
from app.quant.valuation.linked.group import LinkedGroup
from app.quant.valuation.linked.netted import NettedPairs, Tables
from app.quant.valuation.linked.running import Pairs, add_pair, read_line
from app.quant.valuation.series import UNROLLED
from app.quant.vector_math import vector_exp


class _Lines(NamedTuple):
    """Where the derivatives by a line go."""

    sources: Floats  # as `Observations` has them, shape (sources, paths)
    positions: Ints  # in the state, of the variables whose rows are the first sources
    state: Floats  # the derivatives by it
    by_entry: Floats  # gets the weighted sum of what each entry with a normal adds to the value


class PairsAdjoint:
    """`add` takes in blocks. What they leave to do does not grow with the paths, and `finish` does it once for all."""

    def __init__(self, group: LinkedGroup) -> None:
        assert group.running is not None
        self._running = group.running
        self._currency = group.terms.currency
        self._netted = group.running_pricer if isinstance(group.running_pricer, NettedPairs) else None
        self._sums: Floats | None = None  # weighted, of each pair; or if they are netted, each cell's moments

    def add(self, adjoint: BlockAdjoint) -> None:
        block = adjoint.block
        seen = self._running.observations
        lines = _Lines(
            sources=seen.sources(block),
            positions=np.array([block.model.dynamics.variables[name] for name in seen.variables]),
            state=adjoint.state,
            by_entry=np.zeros((len(seen.source), adjoint.gradient.columns)),
        )
        values = np.zeros((self._running.rows, block.shape[1]))
        if self._netted is None:
            slopes = self._add_pairs(adjoint, lines, values)
        else:
            slopes = self._add_cells(adjoint, lines, values, tables=self._netted.tables)
        adjoint.add_conversion(self._currency, values)
        for name, own in slopes.items():
            adjoint.add_slope(name, block.in_base(self._currency, own))

        # What a bridge adds to the mean is proportional to the volatility on its day.
        for noise in seen.noises:
            factor = block.model.dynamics.factor(noise.factor)
            entries = np.flatnonzero(
                (seen.source >= noise.first_source) & (seen.source < noise.first_source + len(noise.days))
            )
            pieces = np.searchsorted(factor.volatility_days[:-1], seen.day[entries])
            per_volatility = 1 / np.array(factor.volatilities)[pieces]
            by_volatility = adjoint.gradient.volatilities[factor.name]
            add_lines(pieces, scale=per_volatility, lines=lines.by_entry[entries], out=by_volatility)

    def finish(self, gradient: Gradient) -> Floats:
        """Add the derivatives by discounting and by variances, and return each term's weighted sum."""
        running = self._running
        by_pair = self._by_pair()
        ones = np.ones(len(by_pair))
        gradient.add_log_discount(self._currency, running.due, by_pair)
        gradient.add_log_discount(self._currency, running.day, -by_pair)
        by_line = np.zeros((running.line[-1] + 1, gradient.columns))
        add_lines(running.line, scale=ones, lines=by_pair, out=by_line)
        for sums, variances in ((by_pair, running.pair_variances), (by_line, running.line_variances)):
            for rates, owner, day, coefficient in variances:
                days, place = np.unique(day, return_inverse=True)
                by_day = np.zeros((len(days), gradient.columns))
                add_lines(place, scale=coefficient, lines=sums[owner], out=by_day)
                if len(days):
                    gradient.add_variance(rates.factor.name, days, by_day)
        by_term = np.zeros((len(running.terms.pay), gradient.columns))
        add_lines(running.term, scale=ones, lines=by_pair, out=by_term)
        return by_term

    def _add_pairs(self, adjoint: BlockAdjoint, lines: _Lines, values: Floats) -> dict[str, Floats]:
        """Go pair by pair. Return the values' derivatives by the variables of their own rows."""
        running = self._running
        seen = running.observations
        if self._sums is None:
            self._sums = np.zeros((len(running.term), adjoint.gradient.columns))
        slopes = np.zeros((len(seen.variables), seen.rows, values.shape[1]))
        _run_pairs_backward(
            running.pairs,
            lines=lines,
            weights=np.ascontiguousarray(adjoint.local_weights(self._currency)),
            values=values,
            slopes=slopes.reshape(-1, values.shape[1]),
            by_pair=self._sums,
        )
        return dict(zip(seen.variables, slopes, strict=True))

    def _add_cells(self, adjoint: BlockAdjoint, lines: _Lines, values: Floats, *, tables: Tables) -> dict[str, Floats]:
        """Go cell by cell, likewise."""
        currency = self._currency
        if self._sums is None:
            self._sums = np.zeros((len(tables.cell_row), UNROLLED, adjoint.gradient.columns))
        slopes, integral_slopes = np.zeros((2, *values.shape))
        _run_cells_backward(
            self._running.pairs,
            tables=tables,
            lines=lines,
            x=adjoint.block.x(currency),
            growth=adjoint.block.bank_account_growth(currency),
            weights=adjoint.local_weights(currency),
            values=values,
            slopes=slopes,
            integral_slopes=integral_slopes,
            moments=self._sums,
        )
        return {f"rates:{currency}": slopes, f"integral:{currency}": integral_slopes}

    def _by_pair(self) -> Floats:
        """Return each pair's weighted sum. A cell's moments stop at x^3, which leaves out 2e-5 of a pair at most."""
        assert self._sums is not None
        if self._netted is None:
            return self._sums
        by_pair = np.zeros((len(self._netted.cell), self._sums.shape[2]))
        of_power = self._running.pairs.amount
        for power in range(UNROLLED):
            by_pair += of_power[:, None] * self._sums[self._netted.cell, power]
            of_power = of_power * self._netted.slope / (power + 1)
        return by_pair


@kernel
def _run_pairs_backward(
    pairs: Pairs, lines: _Lines, weights: Floats, values: Floats, slopes: Floats, by_pair: Floats
) -> None:
    """Add to the state's derivatives through each line, and to `slopes`, by source, through each pair's own row."""
    sets, _, paths = weights.shape
    frozen = np.empty(paths)
    value = np.empty(paths)
    sums = np.empty((sets, by_pair.shape[1] // sets))
    by_line = np.empty((sets, paths))
    for line in range(len(pairs.pair_edges) - 1):
        read_line(pairs, line, sources=lines.sources, out=frozen)
        by_line[:] = 0.0
        for pair in range(pairs.pair_edges[line], pairs.pair_edges[line + 1]):
            row = pairs.row[pair]
            value[:] = 0.0
            add_pair(pairs, pair, line=frozen, sources=lines.sources, out=value)
            add_scaled(values[row], 1.0, value)
            for own in range(3):
                if pairs.own_weight[pair, own] != 0.0:
                    add_scaled(slopes[pairs.own_source[pair, own]], pairs.own_weight[pair, own], value)
            for number in range(sets):
                weigh(weights[number, row], value, by_replicate=sums[number])
                add_product(by_line[number], weights[number, row], value)
            add_scaled(by_pair[pair], 1.0, sums.ravel())
        _leave_line(pairs, line, by_line=by_line, lines=lines)


@kernel
def _run_cells_backward(
    pairs: Pairs,
    tables: Tables,
    lines: _Lines,
    x: Floats,
    growth: Floats,
    weights: Floats,
    values: Floats,
    slopes: Floats,
    integral_slopes: Floats,
    moments: Floats,
) -> None:
    """Likewise for netted pairs, whose own row enters by x and R. `moments` has shape (cells, powers, columns)."""
    sets, _, paths = weights.shape
    frozen = np.empty(paths)
    grown = np.empty(paths)
    value = np.empty(paths)
    by_line = np.empty((sets, paths))
    for line in range(len(tables.cell_edges) - 1):
        read_line(pairs, line, sources=lines.sources, out=frozen)
        for p in range(paths):
            frozen[p] = vector_exp(frozen[p])
        by_line[:] = 0.0
        for cell in range(tables.cell_edges[line], tables.cell_edges[line + 1]):
            row = tables.cell_row[cell]
            scale = frozen
            if tables.cell_accrues[cell]:
                scale = grown
                for p in range(paths):
                    grown[p] = frozen[p] * growth[row, p]
            c0, c1, c2, c3, c4, c5, c6, c7 = tables.coefficients[cell]
            for p in range(paths):
                z = x[row, p]
                value[p] = scale[p] * (c0 + z * (c1 + z * (c2 + z * (c3 + z * (c4 + z * (c5 + z * (c6 + z * c7)))))))
                slopes[row, p] += scale[p] * (c1 + z * (2 * c2 + z * (3 * c3 + z * (4 * c4 + z * (5 * c5)))))
            add_scaled(values[row], 1.0, value)
            if tables.cell_accrues[cell]:
                add_scaled(integral_slopes[row], 1.0, value)
            for number in range(sets):
                add_product(by_line[number], weights[number, row], value)
            add_row_moments(weights, row=row, state=x[row], held=scale, out=moments[cell])
        _leave_line(pairs, line, by_line=by_line, lines=lines)


@kernel
def _leave_line(pairs: Pairs, line: int, by_line: Floats, lines: _Lines) -> None:
    """Take each set's derivative by a line, shape (sets, paths), back to its entries."""
    _, sets, rows, _ = lines.state.shape
    replicates = lines.by_entry.shape[1] // sets
    for entry in range(pairs.entry_edges[line], pairs.entry_edges[line + 1]):
        source = pairs.entry_source[entry]
        share = pairs.entry_weight[entry]
        for number in range(sets):
            if source < len(lines.positions) * rows:
                add_scaled(lines.state[lines.positions[source // rows], number, source % rows], share, by_line[number])
            else:
                columns = lines.by_entry[entry, number * replicates : (number + 1) * replicates]
                weigh(lines.sources[source], by_line[number], by_replicate=columns)
                columns *= share
