"""Independent defaults with known probabilities, sampled at a cost for each default and not for each name."""

from dataclasses import dataclass

import numpy as np

from app.quant.arrays import Floats, Ints, kernel

_GUIDE_POINTS_PER_NAME = 8


@dataclass(frozen=True, eq=False)
class DefaultEvents:
    """A list of defaults, each of one name, in order of path. Those of path p are at offsets[p]:offsets[p + 1]."""

    offsets: Ints  # (paths + 1,)
    entry: Ints  # the name's entry in the pool, (defaults,)
    period: Ints  # in which it defaults, from 0, (defaults,)

    @property
    def paths(self) -> int:
        """The number of paths, those without a default included."""
        return len(self.offsets) - 1

    @property
    def path(self) -> Ints:
        """The path of each default: shape (defaults,)."""
        return np.repeat(np.arange(self.paths), np.diff(self.offsets))


def sample_sparse_defaults(
    hazards: Floats, *, entry_of_name: Ints, paths: int, generator: np.random.Generator
) -> DefaultEvents:
    """Sample which names default by the last period's end, and in which period.

    A name defaults when its cumulative hazard passes a standard exponential draw. Lay the names' total hazards end to
    end on a line. The exponential has no memory, so one draw jumps over all the survivors to the next default. The
    next jump starts at the following name, and a jump past the end of the line ends the path.

    Args:
        hazards: cumulative, at the end of each period: shape (entries, periods).
        entry_of_name: shape (names,).
    """
    boundaries = np.append(0.0, np.cumsum(hazards[entry_of_name, -1]))  # name i spans boundaries i to i + 1
    guide_positions = np.linspace(0, boundaries[-1], _GUIDE_POINTS_PER_NAME * len(boundaries))
    guide = np.searchsorted(boundaries, guide_positions, side="left").clip(1) - 1

    defaults_per_path = -np.expm1(-np.diff(boundaries)).sum()
    expected_jumps = paths * (1 + defaults_per_path)
    jumps_to_draw = int(expected_jumps + 5 * np.sqrt(expected_jumps))
    jumps = generator.standard_exponential(jumps_to_draw)
    offsets = np.zeros(paths + 1, np.int64)
    while True:
        entries, periods = np.empty((2, len(jumps)), np.int64)
        is_complete = _follow_jumps(
            hazards=hazards,
            entry_of_name=entry_of_name,
            boundaries=boundaries,
            guide=guide,
            jumps=jumps,
            offsets=offsets,
            entries=entries,
            periods=periods,
        )
        if is_complete:
            defaults = offsets[-1]
            return DefaultEvents(offsets=offsets, entry=entries[:defaults], period=periods[:defaults])
        jumps = np.append(jumps, generator.standard_exponential(jumps_to_draw))  # they ran out, which is rare


@kernel
def _follow_jumps(
    hazards: Floats,
    entry_of_name: Ints,
    boundaries: Floats,
    guide: Ints,
    jumps: Floats,
    offsets: Ints,
    entries: Ints,
    periods: Ints,
) -> bool:
    """Fill `offsets`, `entries` and `periods`, and return whether the jumps sufficed for every path.

    `guide` holds the name at each of some evenly spaced positions on the line, which spares a binary search.
    """
    path = 0
    defaults = 0
    start = 0.0
    guide_points_per_hazard = (len(guide) - 1) / max(boundaries[-1], 1e-300)
    for jump in jumps:
        position = start + jump
        if position >= boundaries[-1]:
            path += 1
            start = 0.0
            offsets[path] = defaults
            if path == len(offsets) - 1:
                return True
            continue
        name = guide[int(position * guide_points_per_hazard)]
        while boundaries[name + 1] <= position:
            name += 1
        entry = entry_of_name[name]
        hazard_at_default = position - boundaries[name]
        periods_survived = 0
        for period in range(hazards.shape[1] - 1):
            periods_survived += 1 if hazards[entry, period] <= hazard_at_default else 0
        entries[defaults] = entry
        periods[defaults] = periods_survived
        defaults += 1
        start = boundaries[name + 1]
    return False
