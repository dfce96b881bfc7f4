"""Sums by replicate, from which come both a mean and its standard error.

The paths are 16 independent scrambles of the same Sobol points, called replicates. Paths within one are not
independent, so an error can only be read from the spread of the replicates' means.
"""

import math
from dataclasses import dataclass

import numpy as np

from app.quant.arrays import Floats, kernel
from app.quant.simulation.normals import REPLICATES
from app.schemas.xva_result import Estimate


@dataclass(frozen=True, eq=False)
class Integrand:
    """The quantity max(sign x values, floor) on each date and path, formed only as it is summed."""

    values: Floats  # shape (dates, paths)
    sign: float = 1.0
    floor: float = -np.inf

    @classmethod
    def positive_part(cls, values: Floats) -> "Integrand":
        return cls(values, sign=1.0, floor=0.0)

    @classmethod
    def negative_part(cls, values: Floats) -> "Integrand":
        """Return max(-values, 0), which is not negative."""
        return cls(values, sign=-1.0, floor=0.0)

    def array(self) -> Floats:
        return np.maximum(self.values if self.sign == 1 else self.sign * self.values, self.floor)

    def sums(self, weights: Floats | None = None) -> Floats:
        """Return the weighted sum over each replicate's paths, shape (dates, replicates)."""
        out = np.empty((len(self.values), REPLICATES))
        _sums(
            self.values,
            sign=self.sign,
            floor=self.floor,
            weights=self.values if weights is None else weights,
            weighted=weights is not None,
            out=out,
        )
        return out


@kernel
def _sums(values: Floats, sign: float, floor: float, weights: Floats, weighted: bool, out: Floats) -> None:
    paths = values.shape[1]
    width = -(-paths // REPLICATES) * REPLICATES
    terms = np.zeros(width)
    for date in range(len(out)):
        value = values[date]
        weight = weights[date]
        for p in range(paths):
            term = sign * value[p]
            terms[p] = (floor if term < floor else term) * (weight[p] if weighted else 1.0)  # keeps a NaN
        groups = width // REPLICATES
        while groups > 1:  # fold the upper half onto the lower, which keeps each path in its replicate
            kept = (groups + 1) // 2
            lower = terms[: (groups - kept) * REPLICATES]
            upper = terms[kept * REPLICATES : groups * REPLICATES]
            for p in range(len(lower)):
                lower[p] += upper[p]
            groups = kept
        for replicate in range(REPLICATES):
            out[date, replicate] = terms[replicate]
        terms[paths:] = 0.0


def estimate(sums: Floats, paths: int, tail_controls: Floats | None = None) -> Estimate:
    """Return the mean over all paths, and the standard error that the replicates' means give it.

    Args:
        sums: over each replicate's paths, shape (replicates,).
        tail_controls: likewise, of amounts with a heavy upper tail and a true mean of 0: shape (controls, replicates).
    """
    counts = (paths - np.arange(REPLICATES) + REPLICATES - 1) // REPLICATES
    error = np.std(sums / counts, ddof=1) / math.sqrt(REPLICATES)
    if tail_controls is not None:
        error = math.hypot(error, max(_missed_tail(sums / counts, control / counts) for control in tail_controls))
    return Estimate(value=float(sums.sum() / paths) + 0.0, standard_error=float(error))


def _missed_tail(means: Floats, control_means: Floats) -> float:
    """Return the part of a mean that lies in a tail which the paths missed, and which their spread cannot show.

    It is the control's shortfall, times the slope of the replicates' means on the control's. A run that drew too much
    of the tail has no shortfall, and shows that in its spread.
    """
    shortfall = max(-control_means.mean(), 0.0)
    centred = control_means - control_means.mean()
    spread = centred @ centred
    return float(shortfall * abs((means - means.mean()) @ centred) / spread) if spread else 0.0
