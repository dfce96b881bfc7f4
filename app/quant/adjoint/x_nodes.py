"""Weighted sums over paths of smooth functions of x, which are evaluated on a few nodes and not on every path.

Cubic interpolation makes a function's value on a path a weighted sum of its values on four nodes. So each path's
weight is shared among those four, once, and then a sum over paths is a sum over nodes for any number of functions.
"""

import numpy as np

from app.quant.arrays import Floats, total_by

_STENCIL = 4


class XNodes:
    """Even nodes over the range of one row's x. Where they would be as many as the paths, they are the paths."""

    def __init__(self, x: Floats, *, spacing: float) -> None:
        """`x` has shape (paths,), and `spacing` is the widest that the functions allow."""
        low = x.min()
        width = x.max() - low
        if width == 0 or width >= spacing * (len(x) - _STENCIL):
            self.x = x
            self._nodes = np.arange(len(x))[None]
            self._shares = np.ones((1, len(x)))
            return
        steps = max(int(np.ceil(width / spacing)), _STENCIL - 1)
        self.x = low + np.arange(steps + 1) * (width / steps)
        position = (x - low) * (steps / width)
        first = np.clip(position.astype(np.int64) - 1, 0, steps + 1 - _STENCIL)
        t = position - first  # the four nodes are at t = 0, 1, 2 and 3
        outer = t * (t - 3) / 2
        inner = (t - 1) * (t - 2) / 6
        self._nodes = first + np.arange(_STENCIL)[:, None]
        self._shares = np.array([-inner * (t - 3), outer * (t - 2), -outer * (t - 1), inner * t])

    def read(self, values: Floats) -> Floats:
        """Return a function on the paths, given it on the nodes: from shape (nodes,) to (paths,)."""
        return (values[self._nodes] * self._shares).sum(axis=0)

    def gather(self, weights: Floats, replicates: int) -> Floats:
        """The adjoint of `read`: from weights on paths, (sets, paths), to weights on nodes, (nodes, columns)."""
        sets, paths = weights.shape
        columns = sets * replicates
        column = (np.arange(sets * paths) // (paths // replicates)).reshape(sets, 1, paths)
        cells = self._nodes * columns + column
        totals = total_by(cells.ravel(), (weights[:, None] * self._shares).ravel(), len(self.x) * columns)
        return totals.reshape(-1, columns)
