"""What one name's default adds to the expected loss of base tranches, for every name in one pass.

Given the scenario, E[min(L, K)] is linear in a name's default probability. Its slope is

    effect = E[min(L' + w, K)] - E[min(L', K)],    with w the name's loss and L' that of all the others.

So the effects give the exact change for any change in one name's curve, and for its default. L' is the loss of the
names before it, with the distribution P, plus that of the names after it. For those the recursion runs backwards on
H(y) = E[(y - their loss)+], which is one function for all strikes:

    effect = sum_x P(x) D(K - x),    where D(y) = H(y) - H(y - w)

No name is removed from a distribution, which would be unstable where it is likely to default. Amounts are in lattice
units, and a loss between two points is split as in `loss_recursion`.
"""

import math

import numpy as np

from app.quant.arrays import Floats, Ints, inline, kernel


@kernel
def name_effects(
    steps: Floats,
    count: Ints,
    pd: Floats,
    shifted_pd: Floats,
    weights: Floats,
    points: int,
    strikes: Floats,
    max_loss: float,
    out: Floats,
) -> None:
    """Add the changes in E[min(L, K)] to `out`, shape (2, entries, strikes, times).

    The first is for one name of the entry having `shifted_pd`, and the second for its certain default.
    Each scenario and time is taken by itself, so that all its distributions stay in the cache.

    Args:
        pd, shifted_pd: shape (scenarios, entries, times).
        weights: the scenarios' probabilities.
        steps, count, points, strikes, max_loss: as for `outstanding_by_recursion`.
    """
    scenarios, entries, times = pd.shape
    before = np.zeros((entries + 1, points))  # P of each entry, and a spare row
    filled = np.ones(entries, np.int64)  # where each becomes zero
    # H and D run down from y = points, so that the sum over x reads both its arrays forwards. H is 0 from y = 0 on.
    remaining = np.zeros(2 * points + 2)
    difference = np.zeros(points + 1)
    before[0, 0] = 1.0
    for time in range(times):
        for scenario in range(scenarios):
            for entry in range(entries - 1):
                filled[entry + 1] = _add_entry(
                    before,
                    entry=entry,
                    filled=filled[entry],
                    names=count[entry],
                    step=steps[entry],
                    pd=pd[scenario, entry, time],
                )
            for place in range(points):
                remaining[place] = points - place

            for entry in range(entries - 1, -1, -1):
                own_pd = pd[scenario, entry, time]
                for _ in range(count[entry]):
                    _step_back(remaining, difference, step=steps[entry], pd=own_pd)
                for_shift = weights[scenario] * (shifted_pd[scenario, entry, time] - own_pd)
                for_default = weights[scenario] * (1 - own_pd)
                for k in range(len(strikes)):
                    effect = steps[entry]
                    if strikes[k] < max_loss:
                        effect = _effect(before, difference, entry=entry, filled=filled[entry], strike=strikes[k])
                    out[0, entry, k, time] += for_shift * effect
                    out[1, entry, k, time] += for_default * effect


@inline
def _add_entry(before: Floats, entry: int, filled: int, names: int, step: float, pd: float) -> int:
    """Write the next entry's P, and return where it becomes zero. The names alternate with the spare row."""
    points = before.shape[1]
    whole = int(step)
    near = pd * (1 - (step - whole))
    far = pd * (step - whole)
    source = np.uint64(entry)
    for still_to_add in range(names - 1, -1, -1):
        target = np.uint64(len(before) - 1 if still_to_add % 2 else entry + 1)
        reach = min(filled + math.ceil(step), points)
        for point in range(min(whole + 1, reach)):
            before[target, point] = (1 - pd) * before[source, point]
        if whole < points:
            before[target, whole] += near * before[source, 0]
        for point in range(reach - whole - 1):
            here = np.uint64(point + whole + 1)
            arriving = near * before[source, point + 1] + far * before[source, point]
            before[target, here] = (1 - pd) * before[source, here] + arriving
        if names > 1:  # the two rows have held longer distributions
            before[target, reach:] = 0.0
        source = target
        filled = reach
    return filled


@inline
def _step_back(remaining: Floats, difference: Floats, step: float, pd: float) -> None:
    """Write a name's D, and then take the name into H."""
    whole = int(step)
    fraction = step - whole
    shift = min(whole, len(difference) - 1)
    for place in range(len(difference)):
        near = np.uint64(place + shift)
        lower = (1 - fraction) * remaining[near] + fraction * remaining[near + np.uint64(1)]
        difference[place] = remaining[place] - lower
    for place in range(len(difference)):
        remaining[place] -= pd * difference[place]


@inline
def _effect(before: Floats, difference: Floats, entry: int, filled: int, strike: float) -> float:
    """Return sum_x P(x) D(strike - x). D is linear between two points, as H is."""
    points = before.shape[1]
    below = min(int(strike), points - 1)
    fraction = strike - below
    row = np.uint64(entry)
    total = 0.0
    for point in range(min(below + 1, filled)):
        above = np.uint64(points - below - 1 + point)
        total += before[row, point] * (fraction * difference[above] + (1 - fraction) * difference[above + np.uint64(1)])
    return total
