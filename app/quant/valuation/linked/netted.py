"""Running pairs, netted into polynomials so that a path needs no exponential for each.

A period's coupon, its spread and its principal are frozen by the same FX fixing, and so have one line. On a row, all
the pairs of a line are one cell, which is worth

    exp(line) * a polynomial in the row's x * the bank account's growth, if they accrue
"""

import math
from typing import NamedTuple

import numpy as np

from app.quant.arrays import Floats, Ints, kernel, total_by
from app.quant.simulation.block import PathBlock
from app.quant.valuation.linked.running import RunningTerms
from app.quant.vector_math import vector_exp

_POWERS = 8
_DEVIATIONS = 6.0  # how far out in x the first power that is left out must be negligible
_NEGLIGIBLE = 1e-9
_MOST_SOURCES = 7  # x, R and Z of two currencies, and the normals


class Tables(NamedTuple):
    """What the kernel reads. Entries and cells are in order of line."""

    entry_edges: Ints
    entry_variable: Ints
    entry_row: Ints
    entry_weight: Floats
    cell_edges: Ints
    cell_row: Ints
    cell_accrues: Ints
    coefficients: Floats  # shape (cells, powers)


def can_be_netted(running: RunningTerms) -> bool:
    """Whether each pair is on its own currency's x alone, and is paid soon enough for a short polynomial."""
    reach = running.own.x_bound(running.own.days, _DEVIATIONS)[running.pairs.row]
    largest = np.abs(running.pairs.own_weight[:, :2].sum(axis=1) * reach).max(initial=0.0)
    return not running.terms.has_foreign_rate.any() and largest**_POWERS / math.factorial(_POWERS) < _NEGLIGIBLE


class NettedPairs:
    def __init__(self, running: RunningTerms) -> None:
        self._observations = running.observations
        self._currency = running.terms.currency
        self._rows = running.rows
        pairs = running.pairs
        cells, cell = np.unique(
            2 * (running.line * self._rows + pairs.row) + (pairs.own_weight[:, 2] != 0), return_inverse=True
        )
        slope = pairs.own_weight[:, :2].sum(axis=1)
        coefficients = np.empty((len(cells), _POWERS))
        of_power = pairs.amount
        for power in range(_POWERS):
            coefficients[:, power] = total_by(cell, of_power, len(cells))
            of_power = of_power * slope / (power + 1)

        seen = running.observations
        variable, row = seen.places()
        self.tables = Tables(
            entry_edges=seen.edges,
            entry_variable=variable,
            entry_row=row,
            entry_weight=seen.weight,
            cell_edges=np.searchsorted(cells // (2 * self._rows), np.arange(len(seen.edges))),
            cell_row=cells // 2 % self._rows,
            cell_accrues=cells % 2,
            coefficients=coefficients,
        )

    def values(self, block: PathBlock) -> Floats:
        """Return the bank's value in the terms' own currency, shape (first rows, paths)."""
        values = np.zeros((self._rows, block.shape[1]))
        sources = [*map(block.variable, self._observations.variables), self._observations.normals(block)]
        sources += sources[-1:] * (_MOST_SOURCES - len(sources))
        _add_lines(
            self.tables,
            sources=tuple(map(_read_only, sources)),
            x=block.x(self._currency),
            growth=block.bank_account_growth(self._currency),
            out=values,
        )
        return values


def _read_only(rows: Floats) -> Floats:
    """A kernel can index a tuple only if its arrays are of one kind, and is compiled again for each length."""
    view = np.ascontiguousarray(rows).view()
    view.flags.writeable = False
    return view


@kernel
def _add_lines(tables: Tables, sources: tuple[Floats, ...], x: Floats, growth: Floats, out: Floats) -> None:
    """`sources` are the rows of each of the entries' variables, and then the normals."""
    paths = out.shape[1]
    frozen = np.empty(paths)
    ones = np.ones(paths)
    for line in range(len(tables.cell_edges) - 1):
        frozen[:] = 0.0
        for entry in range(tables.entry_edges[line], tables.entry_edges[line + 1]):
            weight = tables.entry_weight[entry]
            source = sources[tables.entry_variable[entry]][tables.entry_row[entry]]
            for p in range(paths):
                frozen[p] += weight * source[p]
        for p in range(paths):
            frozen[p] = vector_exp(frozen[p])
        for cell in range(tables.cell_edges[line], tables.cell_edges[line + 1]):
            row = tables.cell_row[cell]
            c0, c1, c2, c3, c4, c5, c6, c7 = tables.coefficients[cell]
            row_x = x[row]
            grown = growth[row] if tables.cell_accrues[cell] else ones
            total = out[row]
            for p in range(paths):
                z = row_x[p]
                low = c0 + z * (c1 + z * (c2 + z * c3))
                high = c4 + z * (c5 + z * (c6 + z * c7))
                total[p] += (low + (z * z) * (z * z) * high) * (frozen[p] * grown[p])
