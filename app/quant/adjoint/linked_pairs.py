"""The adjoint of `valuation/linked/running.py`: linked terms of which something has fixed.

A cell is the pairs of one line and one row that differ only in their amounts, such as a spread and the principal.
"""

from typing import NamedTuple

import numpy as np

from app.quant.adjoint.block import BlockAdjoint
from app.quant.adjoint.gradient import Gradient
from app.quant.adjoint.sums import add_lines, add_scaled, weigh
from app.quant.arrays import Floats, Ints, distinct_columns, kernel, total_by
from app.quant.valuation.linked.group import LinkedGroup
from app.quant.vector_math import vector_exp


class _Cells(NamedTuple):
    """What the kernel reads. Cells and entries are in order of line, and a variable is its position in the state."""

    edges: Ints  # by line, like `entry_edges`
    row: Ints
    amount: Floats
    own_variable: Ints  # shape (cells, 3), like the next
    own_weight: Floats
    entry_edges: Ints
    entry_variable: Ints  # or -1 for a normal
    entry_row: Ints  # or its position among the normals
    entry_weight: Floats


class PairsAdjoint:
    """`add` takes in blocks. What they leave to do does not grow with the paths, and `finish` does it once for all."""

    def __init__(self, group: LinkedGroup) -> None:
        assert group.running is not None
        self._running = running = group.running
        self._currency = group.terms.currency
        self._sums: Floats | None = None  # weighted, of each cell per unit of its amount

        pairs = running.pairs
        seen = running.observations
        positions = np.array([*(group.model.dynamics.variables[name] for name in seen.variables), -1])
        own_variable = positions[pairs.own_source // seen.rows]
        own_weight = pairs.own_weight.copy()
        is_one_x = own_variable[:, 0] == own_variable[:, 1]
        own_weight[is_one_x, 0] += own_weight[is_one_x, 1]
        own_weight[is_one_x, 1] = 0.0

        keys = np.array(
            [running.line, pairs.row, own_variable[:, 1] * (own_weight[:, 1:] != 0).any(axis=1), *own_weight.T]
        )
        first_pairs, self._cell = distinct_columns(keys)  # the second is by pair

        variable, row = seen.places()
        self._cells = _Cells(
            edges=np.searchsorted(running.line[first_pairs], np.arange(len(seen.edges))),
            row=pairs.row[first_pairs],
            amount=total_by(self._cell, pairs.amount, len(first_pairs)),
            own_variable=own_variable[first_pairs],
            own_weight=own_weight[first_pairs],
            entry_edges=seen.edges,
            entry_variable=positions[variable],
            entry_row=row,
            entry_weight=seen.weight,
        )

    def add(self, adjoint: BlockAdjoint) -> None:
        block = adjoint.block
        seen = self._running.observations
        if self._sums is None:
            self._sums = np.zeros((len(self._cells.row), adjoint.gradient.columns))
        by_entry = np.zeros((len(seen.source), adjoint.gradient.columns))
        fx = block.fx(self._currency)
        _run_cells_backward(
            self._cells,
            state=block.paths.state,
            normals=seen.normals(block),
            fx=np.empty((0, 0)) if fx is None else fx,
            weights=adjoint.local_weights(self._currency),
            converted=np.empty((0, 0)) if fx is None else adjoint.converted(self._currency),
            slopes=adjoint.slopes,
            by_state=adjoint.state,
            by_cell=self._sums,
            by_entry=by_entry,
        )

        # What a bridge adds to the mean is proportional to the volatility on its day.
        for noise in seen.noises:
            factor = block.model.dynamics.factor(noise.factor)
            entries = np.flatnonzero(
                (seen.source >= noise.first_source) & (seen.source < noise.first_source + len(noise.days))
            )
            pieces = np.searchsorted(factor.volatility_days[:-1], seen.day[entries])
            per_volatility = 1 / np.array(factor.volatilities)[pieces]
            by_volatility = adjoint.gradient.volatilities[factor.name]
            add_lines(pieces, scale=per_volatility, lines=by_entry[entries], out=by_volatility)

    def finish(self, gradient: Gradient) -> Floats:
        """Add the derivatives by discounting and by variances, and return each term's weighted sum."""
        running = self._running
        assert self._sums is not None
        by_pair = running.pairs.amount[:, None] * self._sums[self._cell]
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


@kernel
def _run_cells_backward(
    cells: _Cells,
    state: Floats,
    normals: Floats,
    fx: Floats,
    weights: Floats,
    converted: Floats,
    slopes: Floats,
    by_state: Floats,
    by_cell: Floats,
    by_entry: Floats,
) -> None:
    """Add to the derivatives by the state: to `slopes` through each cell's own row, and to `by_state` through its line.

    Args:
        fx, converted: the FX rate, and what gets the values that it converts. Both are empty for the base currency.
        weights: by a value in the cells' currency, shape (sets, rows, paths).
        by_cell: gets each one's weighted sum per unit of its amount, shape (cells, columns).
        by_entry: gets the weighted sum of what each entry with a normal adds to the value.
    """
    sets, _, paths = weights.shape
    frozen = np.empty(paths)
    unit = np.empty(paths)
    by_line = np.empty((sets, paths))
    for line in range(len(cells.edges) - 1):
        frozen[:] = 0.0
        for entry in range(cells.entry_edges[line], cells.entry_edges[line + 1]):
            variable = cells.entry_variable[entry]
            source = normals[cells.entry_row[entry]] if variable < 0 else state[variable, cells.entry_row[entry]]
            add_scaled(frozen, cells.entry_weight[entry], source)

        by_line[:] = 0.0
        for cell in range(cells.edges[line], cells.edges[line + 1]):
            row = cells.row[cell]
            amount = cells.amount[cell]
            for p in range(paths):
                unit[p] = frozen[p]
            for own in range(3):
                if cells.own_weight[cell, own] != 0.0:
                    add_scaled(unit, cells.own_weight[cell, own], state[cells.own_variable[cell, own], row])
            for p in range(paths):
                unit[p] = vector_exp(unit[p])
            _weigh_cell(weights, row, unit, amount=amount, by_line=by_line, by_column=by_cell[cell])
            if len(fx):
                add_scaled(converted[row], amount, unit)
                for p in range(paths):
                    unit[p] *= fx[row, p]
            for own in range(3):
                if cells.own_weight[cell, own] != 0.0:
                    add_scaled(slopes[cells.own_variable[cell, own], row], amount * cells.own_weight[cell, own], unit)
        _leave_line(cells, line, by_line, normals=normals, by_state=by_state, by_entry=by_entry)


@kernel
def _weigh_cell(weights: Floats, row: int, unit: Floats, amount: float, by_line: Floats, by_column: Floats) -> None:
    """Add weight * unit to its column's sum, and that times the amount to each set's derivative by the line."""
    sets, _, paths = weights.shape
    replicates = len(by_column) // sets
    each = paths // replicates
    for number in range(sets):
        for replicate in range(replicates):
            first = np.uint64(replicate * each)
            total = 0.0
            for i in range(each):
                p = first + np.uint64(i)
                weighted = weights[number, row, p] * unit[p]
                total += weighted
                by_line[number, p] += amount * weighted
            by_column[number * replicates + replicate] += total


@kernel
def _leave_line(cells: _Cells, line: int, by_line: Floats, normals: Floats, by_state: Floats, by_entry: Floats) -> None:
    """Take each set's derivative by a line, shape (sets, paths), back to its entries."""
    sets = len(by_line)
    replicates = by_entry.shape[1] // sets
    for entry in range(cells.entry_edges[line], cells.entry_edges[line + 1]):
        variable = cells.entry_variable[entry]
        row = cells.entry_row[entry]
        share = cells.entry_weight[entry]
        for number in range(sets):
            if variable >= 0:
                add_scaled(by_state[variable, number, row], share, by_line[number])
            else:
                columns = by_entry[entry, number * replicates : (number + 1) * replicates]
                weigh(normals[row], by_line[number], by_replicate=columns)
                columns *= share
