"""What an exercise decision adds to a derivative, beyond the pathwise one.

On the boundary the holder is indifferent, so the option's value does not jump. But the exposure that follows does: one
path holds a swap, and its neighbour does not. With gain the underlying less the continuation value, a figure gains

    the density of x at the boundary * (the figure if exercised - the figure if not) * d gain / |gain's slope in x|

The density is estimated by Epanechnikov's kernel. Each path in its band is taken through the margin calls with the
other decision, since the change is finite: a lone swaption's exposure is nothing on one side.
"""

import numpy as np

from app.quant.adjoint.block import BlockAdjoint
from app.quant.arrays import Bools, Floats

BAND_DEVIATIONS = 0.25  # the band's half-width, in standard deviations of x
BAND_STEP_DEVIATIONS = 0.35  # at most, in those of its move since the exercise date before, which cut off some paths


def jump_densities(
    adjoint: BlockAdjoint,
    *,
    distance: Floats,
    half_width: float,
    is_alive: Bools,
    exercises: Bools,
    gained: Floats,
    first_row: int,
    currency: str,
) -> Floats:
    """Return the kernel's weight times (the figure if exercised - the figure if not), shape (sets, paths).

    Args:
        distance: of each path's x from the boundary.
        is_alive, exercises: whether the path has a decision to make, and which it makes.
        gained: the bank's value if exercised less that if not, in `currency`: (rows from `first_row`, paths).
    """
    figures = adjoint.figures
    assert figures is not None
    half_width *= figures.figures.band_scale
    out = np.zeros((len(adjoint.weights), len(distance)))
    band = np.flatnonzero(is_alive & (np.abs(distance) < half_width))
    if len(band) and len(gained):
        towards_exercise = np.where(exercises[band], -1.0, 1.0)
        added = gained.take(band, axis=1) * towards_exercise
        if (fx := adjoint.block.fx(currency)) is not None:
            added *= fx[first_row : first_row + len(added)].take(band, axis=1)
        kernel_weights = 0.75 * (1 - np.square(distance[band] / half_width)) / half_width
        out[:, band] = kernel_weights * towards_exercise * figures.change(band, first_row=first_row, added=added)
    return out
