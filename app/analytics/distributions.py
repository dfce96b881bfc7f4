"""Samples summarised for a result."""

import numpy as np

from app.quant.arrays import Floats
from app.schemas.european import Histogram


def histogram(sample: Floats, bins: int) -> Histogram:
    low, high = float(sample.min()), float(sample.max())
    margin = 1e-9 * max(abs(low), abs(high), 1e-9)  # gives the bins of a constant some width
    counts, edges = np.histogram(sample, bins, (low - margin, high + margin))
    return Histogram(edges=edges.tolist(), probabilities=(counts / len(sample)).tolist())
