"""A pool's loss distribution on a lattice, built by adding one independent name at a time.

A name with default probability p, whose loss is w whole units and a fraction f of one, turns a distribution P into

    P'(n) = (1 - p) P(n) + p ((1 - f) P(n - w) + f P(n - w - 1)).

Amounts here are in lattice units. A distribution has shape (points, columns): the columns are separate problems, such
as dates, and are the innermost loop so that it vectorises. Probability that moves past the last point is dropped.
"""

import math

import numpy as np

from app.quant.arrays import Floats, Ints, kernel

_COLUMNS_AT_A_TIME = 64  # enough to vectorise, few enough for the cache
# Limits on how much rounding errors may grow by removing names from a distribution.
_LARGEST_AMPLIFICATION_BY_ONE_NAME = 4
_LARGEST_AMPLIFICATION = 1e5


@kernel
def outstanding_by_recursion(
    steps: Floats, count: Ints, pd: Floats, points: int, strikes: Floats, max_loss: float, out: Floats
) -> None:
    """Write E[(K - L)+] to `out`, shape (strikes, columns).

    Args:
        steps: each entry's loss given default, shape (entries,).
        count: the names in each entry, shape (entries,).
        pd: their default probabilities, shape (entries, columns).
        points: the lattice's size, which covers every strike below `max_loss`.
        strikes: K, rising.
        max_loss: the pool's loss if every name defaults.
    """
    for first in range(0, out.shape[1], _COLUMNS_AT_A_TIME):
        block_pd = pd[:, first : first + _COLUMNS_AT_A_TIME].copy()
        columns = block_pd.shape[1]
        distribution = np.zeros((points, columns))
        mean_loss = np.empty(columns)
        block_out = np.empty((len(strikes), columns))
        distribution[0] = 1.0
        _add_names(distribution, steps=steps, count=count, pd=block_pd, filled=1)
        _mean_loss(steps=steps, count=count, pd=block_pd, out=mean_loss)
        _read_outstanding(
            distribution, mean_loss=mean_loss, realised_loss=0.0, strikes=strikes, max_loss=max_loss, out=block_out
        )
        for k in range(len(strikes)):
            for j in range(columns):
                out[k, first + j] = block_out[k, j]


@kernel
def outstanding_after_defaults(
    steps: Floats,
    count: Ints,
    pd: Floats,
    offsets: Ints,
    defaulted: Ints,
    points: int,
    strikes: Floats,
    max_loss: float,
    out: Floats,
) -> None:
    """Write E[(K - L)+] to `out`, shape (states, strikes, times), for states in which some names have defaulted.

    State s has lost one name of each entry in defaulted[offsets[s]:offsets[s + 1]]. The other arguments are those of
    `outstanding_by_recursion`, with times for columns.

    The states start from one shared distribution, and remove their defaulted names from it. Names too likely to
    default cannot be removed stably: they stay out of it, and each state adds those of them that survive. A state
    with too many names to remove is built from nothing.
    """
    entries, times = pd.shape
    amplification = np.empty(entries)
    shared_count = count.copy()
    for entry in range(entries):
        amplification[entry] = 1 / max(1 - 2 * pd[entry].max(), 1e-300)
        if amplification[entry] >= _LARGEST_AMPLIFICATION_BY_ONE_NAME:
            shared_count[entry] = 0
    has_unshared = shared_count.sum() < count.sum()

    shared = np.zeros((points, times))
    shared[0] = 1.0
    _add_names(shared, steps=steps, count=shared_count, pd=pd, filled=1)
    pool_mean_loss = np.empty(times)
    _mean_loss(steps=steps, count=count, pd=pd, out=pool_mean_loss)

    distribution = np.empty((points, times))
    mean_loss = np.empty(times)
    scratch = np.empty(times)
    survivors = count.copy()
    unshared_survivors = count.copy()
    for state in range(len(out)):
        defaults = defaulted[offsets[state] : offsets[state + 1]]
        realised_loss = 0.0
        error_growth = 1.0
        for entry in defaults:
            survivors[entry] -= 1
            realised_loss += steps[entry]
            error_growth *= amplification[entry] if shared_count[entry] else 1.0

        if error_growth < _LARGEST_AMPLIFICATION:
            for point in range(points):
                for j in range(times):
                    distribution[point, j] = shared[point, j]
            for j in range(times):
                mean_loss[j] = pool_mean_loss[j]
            for entry in defaults:
                if shared_count[entry]:
                    _remove_name(distribution, step=steps[entry], pd=pd[entry], scratch=scratch)
                for j in range(times):
                    mean_loss[j] -= steps[entry] * pd[entry, j]
            if has_unshared:
                for entry in range(entries):
                    unshared_survivors[entry] = 0 if shared_count[entry] else survivors[entry]
                _add_names(distribution, steps=steps, count=unshared_survivors, pd=pd, filled=points)
        else:
            distribution[:] = 0.0
            distribution[0] = 1.0
            _add_names(distribution, steps=steps, count=survivors, pd=pd, filled=1)
            _mean_loss(steps=steps, count=survivors, pd=pd, out=mean_loss)

        _read_outstanding(
            distribution,
            mean_loss=mean_loss,
            realised_loss=realised_loss,
            strikes=strikes,
            max_loss=max_loss,
            out=out[state],
        )
        for entry in defaults:  # back to the whole pool, for the next state
            survivors[entry] += 1


@kernel
def _add_names(distribution: Floats, steps: Floats, count: Ints, pd: Floats, filled: int) -> None:
    """Add `count` names of each entry, in place, to a distribution that is zero from point `filled` on."""
    spare = np.zeros_like(distribution)
    is_in_spare = False
    for entry in range(len(steps)):
        for _ in range(count[entry]):
            if is_in_spare:
                filled = _add_name(before=spare, after=distribution, filled=filled, step=steps[entry], pd=pd[entry])
            else:
                filled = _add_name(before=distribution, after=spare, filled=filled, step=steps[entry], pd=pd[entry])
            is_in_spare = not is_in_spare
    if is_in_spare:
        for point in range(filled):
            for j in range(distribution.shape[1]):
                distribution[point, j] = spare[point, j]


@kernel
def _add_name(before: Floats, after: Floats, filled: int, step: float, pd: Floats) -> int:
    """Take one step of the recursion from a distribution that is zero from `filled` on. Return the new `filled`.

    The result goes to a second array: in place, the compiler cannot rule out an overlap and does not vectorise.
    """
    whole = int(step)
    fraction = step - whole
    columns = len(pd)
    filled = min(filled + math.ceil(step), len(before))
    # Up to the name's own loss, probability can arrive only from point 0.
    for point in range(min(whole + 1, filled)):
        share_arriving = 1 - fraction if point == whole else 0.0
        for j in range(columns):
            after[point, j] = before[point, j] + pd[j] * (share_arriving * before[0, j] - before[point, j])
    for source in range(filled - whole - 1):
        target = np.uint64(source + whole + 1)  # unsigned, which spares the test for a negative index
        for j in range(columns):
            arriving = (1 - fraction) * before[source + 1, j] + fraction * before[source, j]
            after[target, j] = before[target, j] + pd[j] * (arriving - before[target, j])
    return filled


@kernel
def _remove_name(distribution: Floats, step: float, pd: Floats, scratch: Floats) -> None:
    """Undo `_add_name` in place, by solving the recursion for P(n) from point 0 up.

    It multiplies rounding errors by up to 1 / (1 - 2 p). `scratch` has the shape of `pd`.
    """
    whole = int(step)
    fraction = step - whole
    share_leaving = 1.0 if whole else fraction  # a loss below one unit leaves part of a default on its point
    for j in range(len(pd)):
        scratch[j] = 1 / (1 - pd[j] * share_leaving)
    for point in range(len(distribution)):
        here = distribution[point]
        near = distribution[max(point - whole, 0)]
        far = distribution[max(point - whole - 1, 0)]
        near_share = 1 - fraction if 0 < whole <= point else 0.0
        far_share = fraction if whole < point else 0.0
        for j in range(len(pd)):
            here[j] = (here[j] - pd[j] * (near_share * near[j] + far_share * far[j])) * scratch[j]


@kernel
def _mean_loss(steps: Floats, count: Ints, pd: Floats, out: Floats) -> None:
    """Write the names' expected loss to `out`, shape (columns,)."""
    for j in range(len(out)):
        out[j] = 0.0
    for entry in range(len(steps)):
        for j in range(len(out)):
            out[j] += count[entry] * steps[entry] * pd[entry, j]


@kernel
def _read_outstanding(
    distribution: Floats, mean_loss: Floats, realised_loss: float, strikes: Floats, max_loss: float, out: Floats
) -> None:
    """Write E[(K - realised_loss - L)+] to `out`, shape (strikes, columns), where L has this distribution and mean.

    With R = K - realised_loss, that is R * P(L < R) - E[L; L < R]. Strikes rise, so both sums carry on to the next.
    """
    columns = len(mean_loss)
    mass = np.zeros(columns)
    moment = np.zeros(columns)
    point = 0
    for k in range(len(strikes)):
        remaining = strikes[k] - realised_loss
        while point < min(remaining, len(distribution)) and strikes[k] < max_loss:
            for j in range(columns):
                mass[j] += distribution[point, j]
                moment[j] += point * distribution[point, j]
            point += 1
        for j in range(columns):
            if strikes[k] >= max_loss:
                out[k, j] = remaining - mean_loss[j]
            else:
                out[k, j] = max(remaining * mass[j] - moment[j], 0.0)
