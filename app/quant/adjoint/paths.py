"""The simulation run backwards, for vegas: from derivatives by the state to those by each step's drift and noise.

A step is state = transition @ previous + drift + noise @ normals. So with L the whole derivative by a row's state,

    L(row) = the derivative by that row alone + transition(row + 1)' @ L(row + 1)

and the derivative by drift[i] is L[i], and that by noise[i, j] is L[i] * normals[j].
"""

import numpy as np

from app.quant.adjoint.block import BlockAdjoint
from app.quant.adjoint.sums import add_scaled
from app.quant.arrays import Floats, Ints, kernel
from app.quant.simulation.dynamics import Steps


def step_entries(steps: Steps) -> Ints:
    """Return the (i, j) of the noise that is not zero on every row, and then (i, variables) for each drift."""
    variables = steps.drift.shape[1]
    return np.argwhere(np.column_stack([steps.noise.any(axis=0), np.ones(variables, dtype=bool)])).copy()


class StepsAdjoint:
    """The derivatives by some steps, summed over blocks."""

    def __init__(self, steps: Steps, columns: int) -> None:
        self._steps = steps
        self._entries = step_entries(steps)
        self._base = self._entries_of(steps)
        self._sums = np.zeros((*self._base.shape, columns))

    def add(self, adjoint: BlockAdjoint) -> None:
        """Take in a block, once all else has been added to it."""
        _run_steps_backward(
            adjoint.block.paths.state,
            transition=self._steps.transition,
            drift=self._steps.drift,
            noise=self._steps.noise,
            by_state=adjoint.state,
            slopes=adjoint.slopes,
            weights=adjoint.weights,
            entries=self._entries,
            out=self._sums,
        )

    def change(self, moved: Steps) -> Floats:
        """Return the first-order change in each column if the steps had a nearby drift and noise."""
        return np.tensordot(self._entries_of(moved) - self._base, self._sums, 2)

    def _entries_of(self, steps: Steps) -> Floats:
        both = np.concatenate([steps.noise, steps.drift[:, :, None]], axis=2)
        return both[:, self._entries[:, 0], self._entries[:, 1]]


@kernel
def _run_steps_backward(
    state: Floats,
    transition: Floats,
    drift: Floats,
    noise: Floats,
    by_state: Floats,
    slopes: Floats,
    weights: Floats,
    entries: Ints,
    out: Floats,
) -> None:
    """Add to `out`, shape (rows, entries, columns). The normals are solved for from the state, row by row.

    A transition links a variable only to itself and to the one before it. `BlockAdjoint` describes the derivatives.
    """
    variables, rows, paths = state.shape
    sets = len(weights)
    replicates = out.shape[2] // sets
    each = paths // replicates
    whole = np.zeros((sets, variables, paths))  # L
    normals = np.ones((variables + 1, paths))  # the last stays 1, for the drifts
    for row in range(rows - 1, 0, -1):
        for i in range(variables):
            normal = normals[i]
            neighbour = max(i - 1, 0)
            decay = transition[row, i, i]
            loading = transition[row, i, neighbour] if i else 0.0
            shift = drift[row, i]
            for p in range(paths):
                normal[p] = state[i, row, p] - decay * state[i, row - 1, p] - loading * state[neighbour, row - 1, p]
            for j in range(i):
                if noise[row, i, j] != 0.0:
                    add_scaled(normal, -noise[row, i, j], normals[j])
            scale = 1 / noise[row, i, i] if noise[row, i, i] else 0.0
            for p in range(paths):
                normal[p] = (normal[p] - shift) * scale

        for number in range(sets):
            weight = weights[number, row]
            for i in range(variables):
                own = whole[number, i]
                for p in range(paths):
                    own[p] += by_state[i, number, row, p] + weight[p] * slopes[i, row, p]
            for entry in range(len(entries)):
                own = whole[number, entries[entry, 0]]
                normal = normals[entries[entry, 1]]
                for replicate in range(replicates):
                    first = np.uint64(replicate * each)
                    total = 0.0
                    for k in range(each):
                        total += own[first + np.uint64(k)] * normal[first + np.uint64(k)]
                    out[row, entry, number * replicates + replicate] += total
            for i in range(variables):
                own = whole[number, i]
                if transition[row, i, i] != 1.0:
                    own *= transition[row, i, i]
                if i + 1 < variables and transition[row, i + 1, i] != 0.0:
                    add_scaled(own, transition[row, i + 1, i], whole[number, i + 1])
