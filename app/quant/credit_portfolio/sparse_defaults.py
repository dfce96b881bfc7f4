"""Independent defaults with known probabilities, sampled at a cost by default and not by name."""

import numpy as np

from app.quant.arrays import Floats, Ints, kernel


def sparse_defaults(
    hazards: Floats, entry_of_name: Ints, paths: int, generator: np.random.Generator
) -> tuple[Ints, Ints, Ints]:
    """Return the offsets of each path's defaults, and each default's entry and period.

    `hazards` is cumulative, shape (entries, periods). The names' hazards are laid end to end, and exponential jumps
    go from one default to the next.
    """
    ends = np.append(0.0, np.cumsum(hazards[entry_of_name, -1]))
    guide = np.searchsorted(ends, np.linspace(0, ends[-1], 8 * len(ends)), side="left").clip(1) - 1
    expected = paths * (1 - np.expm1(-np.diff(ends)).sum())
    jumps = np.empty(0)
    offsets = np.zeros(paths + 1, np.int64)
    while True:  # more are drawn in the rare case that they run out
        jumps = np.append(jumps, generator.standard_exponential(int(expected + 5 * np.sqrt(expected))))
        units, periods = np.empty((2, len(jumps)), np.int64)
        if _jump(
            hazards,
            entry_of_name=entry_of_name,
            ends=ends,
            guide=guide,
            jumps=jumps,
            offsets=offsets,
            units=units,
            periods=periods,
        ):
            return offsets, units[: offsets[-1]], periods[: offsets[-1]]


@kernel
def _jump(
    hazards: Floats,
    entry_of_name: Ints,
    ends: Floats,
    guide: Ints,
    jumps: Floats,
    offsets: Ints,
    units: Ints,
    periods: Ints,
) -> bool:
    """Return whether the jumps sufficed. `guide` holds the name at each of some evenly spaced positions."""
    path = 0
    found = 0
    start = 0.0
    scale = (len(guide) - 1) / max(ends[-1], 1e-300)
    for jump in jumps:
        position = start + jump
        if position >= ends[-1]:
            path = path + 1
            start = 0.0
            offsets[path] = found
            if path == len(offsets) - 1:
                return True
            continue
        name = guide[int(position * scale)]
        period = 0
        while ends[name + 1] <= position:
            name += 1
        for earlier in range(hazards.shape[1] - 1):
            period += hazards[entry_of_name[name], earlier] <= position - ends[name]
        units[found] = entry_of_name[name]
        periods[found] = period
        found = found + 1
        start = ends[name + 1]
    return False
