"""The Brownian bridge construction: from independent normals to the increments of a Brownian path.

The first Sobol dimensions are the most even, so they should decide the broad shape of a path. The bridge sets the end
point with the first normal, the middle with the second, and so on by halving. Between points W(left) and W(right),

    W(t) = (1 - share) W(left) + share W(right) + sqrt(share (right - t)) * normal

where share = (t - left) / (right - left). The increments are independent standard normals again.
"""

import copy
from collections import deque
from typing import NamedTuple

import numpy as np

from app.quant.arrays import Floats, Ints, kernel

_ROTATED = 16  # normals, the first in the bridge's order
_RUN_OFF = 1.02  # a trade's sensitivity is taken to fall in a line, to zero at this multiple of the last day


class _Plan(NamedTuple):
    """One line for each point but the first, in the order in which they are set. Both have shape (steps, 3)."""

    points: Ints  # the point, and its left and right neighbours among those already set
    weights: Floats  # of the left neighbour, the right neighbour and the normal


class BrownianBridge:
    """The construction on some distinct rising days, the first 0."""

    def __init__(self, days: Ints) -> None:
        self.steps = len(days) - 1
        self._plan = _plan(days.astype(np.float64))
        self._step_scales = np.diff(days) ** -0.5  # which give each increment unit variance
        self._rotation = self._principal_axes(days)

    def head(self, steps: int) -> tuple["BrownianBridge", Ints]:
        """Return a bridge whose first so many increments are this one's, and which of this one's normals it takes.

        It sets only those steps' points, and the later ones between which they lie. Its other increments are void.
        """
        points, weights = self._plan
        needed = np.flatnonzero((points[:, 1] < steps) | (np.arange(self.steps) < _ROTATED))
        renumbered = np.searchsorted(np.union1d([0], points[needed, 0]), points[needed])
        head = copy.copy(self)
        head.steps = len(needed)
        head._plan = _Plan(renumbered, weights[needed])
        return head, needed

    def make_increments(self, normals: Floats) -> None:
        """Turn normals of shape (variables, steps, paths), the most important first, into increments, in place."""
        normals[:, :_ROTATED] = self._rotation @ normals[:, :_ROTATED]
        self._bridge(normals)

    def _bridge(self, normals: Floats) -> None:
        _bridge(normals, points=self._plan.points, weights=self._plan.weights, step_scales=self._step_scales)

    def _principal_axes(self, days: Ints) -> Floats:
        """Return the rotation of the first bridge normals that puts most of an adjustment's variance on the first.

        An adjustment averages over time, and a trade's sensitivity runs off with its life. So these are the principal
        components of the path, with each step weighted by its length and by the square of that sensitivity. Against
        the plain bridge this takes about a third off the standard error.
        """
        step_days = np.diff(days)
        # Column k is the path that normal k makes alone.
        increments = np.eye(self.steps, min(_ROTATED, self.steps))[None].copy()
        self._bridge(increments)
        motion = np.cumsum(increments[0] * np.sqrt(step_days)[:, None], axis=0)

        sensitivity = _RUN_OFF - days[:-1] / max(days[-1], 1)
        importance = step_days * sensitivity**2
        _, eigenvectors = np.linalg.eigh(motion.T @ (motion * importance[:, None]))
        axes = eigenvectors[:, ::-1]  # the largest eigenvalue first
        # An eigenvector's sign depends on the LAPACK build, so choose the one that makes the first step rise.
        signs = np.where(motion[:1] @ axes < 0, -1.0, 1.0)
        return axes * signs.reshape(1, -1)


def _plan(times: Floats) -> _Plan:
    last = len(times) - 1
    lines = []
    if last > 0:
        lines.append((last, 0, 0))  # the end point has no neighbours but the start
    gaps = deque([(0, last)])
    while gaps:
        left, right = gaps.popleft()
        if right - left > 1:
            middle = (left + right) // 2
            lines.append((middle, left, right))
            gaps += [(left, middle), (middle, right)]
    points = np.array(lines, dtype=np.int64).reshape(-1, 3)

    weights = np.zeros((last, 3))
    weights[:1] = [0.0, 0.0, np.sqrt(times[-1])]
    time, left_time, right_time = times[points[1:].T]
    share = (time - left_time) / (right_time - left_time)
    weights[1:] = np.stack([1 - share, share, np.sqrt(share * (right_time - time))], axis=1)
    return _Plan(points, weights)


@kernel
def _bridge(normals: Floats, points: Ints, weights: Floats, step_scales: Floats) -> None:
    """For each variable, build the whole Brownian path, and then overwrite its normals with the scaled increments."""
    paths = normals.shape[2]
    motion = np.zeros((len(points) + 1, paths))
    for of_variable in normals:
        for i in range(len(points)):
            here = motion[points[i, 0]]
            left = motion[points[i, 1]]
            right = motion[points[i, 2]]
            normal = of_variable[i]
            left_weight = weights[i, 0]
            right_weight = weights[i, 1]
            deviation = weights[i, 2]
            for p in range(paths):
                here[p] = left_weight * left[p] + right_weight * right[p] + deviation * normal[p]
        for step in range(len(points)):
            increment = of_variable[step]
            before = motion[step]
            after = motion[step + 1]
            scale = step_scales[step]
            for p in range(paths):
                increment[p] = (after[p] - before[p]) * scale
