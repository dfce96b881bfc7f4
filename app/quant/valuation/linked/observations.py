"""Sums of the state on past days, as weighted sums of what a block holds: its rows, and normals for the FX bridges.

Between two rows, a rate's x and R are their conditional means, as for the running coupons of linear flows. An FX rate's
Z is drawn from its Brownian bridge, since a reset's exposure is the very move from that day on.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from app.quant.arrays import Floats, Ints, total_by
from app.quant.simulation.block import PathBlock
from app.quant.simulation.bridge import halvings, locate, remainder_weights, state_weights
from app.quant.simulation.model import SimulationModel


class Observed(NamedTuple):
    """Each of some lines gains a weight times a variable on a day. Arrays have shape (observations,)."""

    variable: str
    line: Ints
    day: Ints
    weight: Floats


class Noise(NamedTuple):
    """The normals of one FX rate's bridges."""

    factor: str
    days: Ints  # that name them
    first_source: int


class Observations:
    """Line k is the sum of weight[e] * sources[source[e]], for the entries e from edges[k] up to edges[k + 1].

    The sources are the rows of each of `variables` in turn, and then the normals.
    """

    def __init__(self, variables: list[str], observed: list[Observed], *, lines: int, model: SimulationModel) -> None:
        self.variables = variables
        self.rows = len(model.timeline.days)
        self.noises: list[Noise] = []
        self._model = model
        self._sources = len(variables) * self.rows
        parts = [part for each in observed if len(each.day) for part in self._entries(each)]
        empty = np.zeros(0, dtype=np.int64)
        line, source, weight, day = (
            np.concatenate(column) for column in zip((empty, empty, empty * 1.0, empty), *parts, strict=True)
        )
        keys, first, entry = np.unique(line * self._sources + source, return_index=True, return_inverse=True)
        weight = total_by(entry, weight, len(keys))
        kept = first[weight != 0]
        self.edges = np.searchsorted(line[kept], np.arange(lines + 1))
        self.source = source[kept]
        self.weight = weight[weight != 0]
        self.day = day[kept]  # of the observation, for an entry that points at a normal

    def source_of(self, variable: str, rows: Ints) -> Ints:
        return self.variables.index(variable) * self.rows + rows

    def places(self) -> tuple[Ints, Ints]:
        """Return each entry's position in `variables`, and its row. The normals count as one more variable."""
        variable = np.minimum(self.source // self.rows, len(self.variables))
        return variable, self.source - variable * self.rows

    def sources(self, block: PathBlock) -> Floats:
        """Return what the entries point into, shape (sources, paths)."""
        return np.concatenate([*(block.variable(name)[: self.rows] for name in self.variables), self.normals(block)])

    def normals(self, block: PathBlock) -> Floats:
        """Return the last of the sources, shape (normals, paths)."""
        normals = [block.paths.noises(noise.factor, noise.days) for noise in self.noises]
        return normals[0] if len(normals) == 1 else np.concatenate([np.empty((0, block.shape[1])), *normals])

    def _entries(self, observed: Observed) -> Iterator[tuple[Ints, Ints, Floats, Ints]]:
        place = locate(self._model.timeline.days, observed.day)
        row = place.row
        before = np.maximum(row - 1, 0)
        kind, key = observed.variable.split(":", 1)
        if kind == "fx":
            shares = [(observed.variable, before, 1 - place.share), (observed.variable, row, place.share)]
            yield from self._noise_entries(observed, before, row)
        else:
            # R on a day is R on the row that ends its step, less the integral over the rest of the step.
            sign = 1.0 if kind == "rates" else -1.0
            weights = state_weights(place) if kind == "rates" else remainder_weights(place)
            of_step = sign * weights.step_integral * (place.share < 1)
            shares = [
                (f"rates:{key}", before, sign * weights.x_at_start),
                (f"rates:{key}", row, sign * weights.x_at_end),
                (f"integral:{key}", before, -of_step),
                (f"integral:{key}", row, of_step + (kind == "integral")),
            ]
        for variable, rows, share in shares:
            yield observed.line, self.source_of(variable, rows), observed.weight * share, observed.day

    def _noise_entries(self, observed: Observed, before: Ints, row: Ints) -> Iterator[tuple[Ints, Ints, Floats, Ints]]:
        days = self._model.timeline.days
        _, years, share = locate(days, observed.day)
        volatility = self._model.dynamics.factor(observed.variable).volatility(observed.day)
        middles, weights = halvings(observed.day, days[before], days[row])
        weights *= (observed.weight * volatility * np.sqrt(years * share * (1 - share)))[:, None]
        own, halving = np.nonzero(weights)
        if len(own):
            names, place = np.unique(middles[own, halving], return_inverse=True)
            self.noises.append(Noise(observed.variable, names, self._sources))
            yield observed.line[own], self._sources + place, weights[own, halving], observed.day[own]
            self._sources += len(names)
