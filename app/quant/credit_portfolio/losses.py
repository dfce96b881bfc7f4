"""The expected shortfall E[(K - L)+] of a pool's loss L below some cuts K, when names default independently.

A tranche's outstanding notional is the difference of two of these. Distributions are needed only below the highest
cut that the loss can pass: above it the shortfall is K - E[L].
"""

import math
from dataclasses import dataclass, replace
from fractions import Fraction

import numpy as np

from app.quant.arrays import Floats, Ints, kernel
from app.quant.credit_portfolio.pool import Pool

_MOST_EXACT_POINTS = 4000
_SPLIT_POINTS = 256
_BUCKETS = 400
_LANES = 64  # distributions built at a time: enough to vectorise, few enough for the cache
_ROUNDING = 1e-12  # relative, so that the lattice does not depend on the scale of the notionals
_LARGEST_AMPLIFICATION = 1e5  # of rounding errors, by removing names from a distribution


@dataclass(frozen=True, eq=False)
class Lattice:
    """Losses as steps on `points` multiples of `unit`. Where they share no unit, a default is split between the two
    nearest steps so as to keep its mean."""

    unit: float
    points: int
    steps: Floats  # by entry, whole if `is_exact`
    is_exact: bool
    cuts: Floats  # in units
    top: float  # the largest possible loss, in units

    @classmethod
    def of(cls, pool: Pool, cuts: Floats) -> "Lattice":
        most = float(pool.count @ pool.loss_given_default)
        top = most * (1 - _ROUNDING)
        highest = float(cuts[cuts < top].max(initial=0.0))
        unit = _common_unit(pool.loss_given_default)
        is_exact = unit is not None and highest / unit <= _MOST_EXACT_POINTS * (1 + _ROUNDING)
        if unit is None or not is_exact:
            unit = max(highest, pool.loss_given_default.max() / 10) / max(
                _SPLIT_POINTS, min(2 * pool.count.sum(), _MOST_EXACT_POINTS)
            )
        steps: Floats = np.round(pool.loss_given_default / unit) if is_exact else pool.loss_given_default / unit
        points = int(highest / unit * (1 + _ROUNDING)) + 1
        return cls(unit=unit, points=points, steps=steps, is_exact=is_exact, cuts=cuts / unit, top=top / unit)

    def recursion_cost(self, count: Ints) -> float:
        """Return the work of building one distribution by recursion, in the units of an XVA job's cost."""
        return float(count.sum()) * self.points / 25

    def for_entries(self, entries: Ints) -> "Lattice":
        return replace(self, steps=self.steps[entries])

    def shortfalls(self, count: Ints, probabilities: Floats) -> Floats:
        """Return shape (cuts, columns) in currency, given default probabilities of shape (entries, columns).

        The recursion is exact where losses share a unit; otherwise this is Hull and White's (2004) bucketing.
        """
        out = np.empty((len(self.cuts), probabilities.shape[1]))
        build = _by_recursion if self.is_exact else _by_bucketing
        build(self.steps, count, np.ascontiguousarray(probabilities), self.points, self.cuts, self.top, out)
        return self.unit * out

    def by_state(self, probabilities: Floats) -> Floats:
        """Return shape (states, cuts, columns) in currency, for single names with probabilities of shape (states,
        entries, columns). It is always by recursion, as bucketing would be too slow for every path."""
        out = np.empty((len(probabilities), len(self.cuts), probabilities.shape[2]))
        count = np.ones(len(self.steps), np.int64)
        for chances, found in zip(probabilities, out, strict=True):
            _by_recursion(
                self.steps,
                count=count,
                probabilities=chances,
                points=self.points,
                cuts=self.cuts,
                top=self.top,
                out=found,
            )
        return self.unit * out

    def after_defaults(self, count: Ints, probabilities: Floats, offsets: Ints, defaulted: Ints) -> Floats:
        """Return shape (states, cuts, times), for states in which defaulted[offsets[s]:offsets[s + 1]] are gone.

        Probabilities have shape (entries, times). One distribution is built, and each state removes its names from it.
        """
        out = np.empty((len(offsets) - 1, len(self.cuts), probabilities.shape[1]))
        _after_defaults(
            self.steps,
            count=count,
            probabilities=np.ascontiguousarray(probabilities),
            offsets=offsets,
            defaulted=defaulted,
            points=self.points,
            cuts=self.cuts,
            top=self.top,
            out=out,
        )
        out *= self.unit
        return out


def _common_unit(losses: Floats) -> float | None:
    if not (sizes := np.unique(losses[losses > 0])).size:
        return 1.0
    ratios = [Fraction(size / sizes[0]).limit_denominator(1000) for size in sizes.tolist()]
    if any(abs(ratio * sizes[0] / size - 1) > 1e-10 for ratio, size in zip(ratios, sizes.tolist(), strict=True)):
        return None
    denominator = math.lcm(*(ratio.denominator for ratio in ratios))
    return float(sizes[0]) / denominator if denominator < 10**6 else None


@kernel
def _add_name(before: Floats, after: Floats, filled: int, step: float, chance: Floats) -> int:
    """Add one name to distributions of shape (points, columns), zero from `filled` on. Return the new `filled`.

    The result goes to a second table: in place, the compiler cannot rule out an overlap and does not vectorise.
    """
    whole = int(step)
    split = step - whole
    columns = len(chance)
    filled = min(filled + whole + (split > 0), len(before))
    for point in range(min(whole + 1, filled)):
        arriving = (1 - split) * (point == whole)
        for j in range(columns):
            after[point, j] = before[point, j] + chance[j] * (arriving * before[0, j] - before[point, j])
    for far in range(filled - whole - 1):
        here = np.uint64(far + whole + 1)
        for j in range(columns):
            landed = (1 - split) * before[far + 1, j] + split * before[far, j]
            after[here, j] = before[here, j] + chance[j] * (landed - before[here, j])
    return filled


@kernel
def _remove_name(table: Floats, step: float, chance: Floats, work: Floats) -> None:
    """Undo `_add_name`. It multiplies rounding errors by up to 1 / (1 - 2 x chance)."""
    whole = int(step)
    split = step - int(step)
    for j in range(len(chance)):
        work[j] = 1 / (1 - chance[j] * (1.0 if whole else split))
    for point in range(len(table)):
        here = table[point]
        near = table[max(point - whole, 0)]
        far = table[max(point - whole - 1, 0)]
        a = (1 - split) * (point >= whole > 0)
        b = split * (point > whole)
        for j in range(len(chance)):
            here[j] = (here[j] - chance[j] * (a * near[j] + b * far[j])) * work[j]


@kernel
def _read_shortfalls(table: Floats, mean: Floats, lost: float, cuts: Floats, top: float, out: Floats) -> None:
    """Cuts rise. Sums below one cut carry on to the next."""
    mass = np.zeros(len(mean))
    moment = np.zeros(len(mean))
    point = 0
    for k in range(len(cuts)):
        room = cuts[k] - lost
        while point < min(room, len(table)) and cuts[k] < top:
            for j in range(len(mean)):
                mass[j] += table[point, j]
                moment[j] += point * table[point, j]
            point += 1
        for j in range(len(mean)):
            out[k, j] = room - mean[j] if cuts[k] >= top else max(room * mass[j] - moment[j], 0.0)


@kernel
def _build(steps: Floats, count: Ints, chances: Floats, table: Floats, filled: int) -> None:
    """Add the names to `table`, which is zero from `filled` on."""
    spare = np.zeros_like(table)
    is_in_spare = False
    for entry in range(len(steps)):
        for _ in range(count[entry]):
            if is_in_spare:
                filled = _add_name(spare, after=table, filled=filled, step=steps[entry], chance=chances[entry])
            else:
                filled = _add_name(table, after=spare, filled=filled, step=steps[entry], chance=chances[entry])
            is_in_spare = not is_in_spare
    if is_in_spare:
        for point in range(filled):
            for j in range(table.shape[1]):
                table[point, j] = spare[point, j]


@kernel
def _mean_loss(steps: Floats, count: Ints, chances: Floats, mean: Floats) -> None:
    for j in range(len(mean)):
        mean[j] = 0.0
    for entry in range(len(steps)):
        for j in range(len(mean)):
            mean[j] += count[entry] * steps[entry] * chances[entry, j]


@kernel
def _by_recursion(
    steps: Floats, count: Ints, probabilities: Floats, points: int, cuts: Floats, top: float, out: Floats
) -> None:
    for first in range(0, out.shape[1], _LANES):
        chances = probabilities[:, first : first + _LANES].copy()
        lanes = chances.shape[1]
        table = np.zeros((points, lanes))
        mean = np.empty(lanes)
        found = np.empty((len(cuts), lanes))
        table[0] = 1.0
        _build(steps, count=count, chances=chances, table=table, filled=1)
        _mean_loss(steps, count=count, chances=chances, mean=mean)
        _read_shortfalls(table, mean=mean, lost=0.0, cuts=cuts, top=top, out=found)
        for k in range(len(cuts)):
            for j in range(lanes):
                out[k, first + j] = found[k, j]


@kernel
def _by_bucketing(
    steps: Floats, count: Ints, probabilities: Floats, points: int, cuts: Floats, top: float, out: Floats
) -> None:
    """Each bucket keeps its probability and its mean loss; a default moves a share of it to where that mean lands."""
    buckets = max(_BUCKETS, points)
    mass = np.empty(buckets)
    moment = np.empty(buckets)
    per_unit = buckets / points
    for column in range(out.shape[1]):
        mass.fill(0.0)
        moment.fill(0.0)
        mean = 0.0
        mass[0] = 1.0
        for entry in range(len(steps)):
            chance = probabilities[entry, column]
            step = steps[entry]
            mean += count[entry] * step * chance
            for _ in range(count[entry]):
                for bucket in range(buckets - 1, -1, -1):
                    if mass[bucket] > 1e-20:
                        moved = chance * mass[bucket]
                        landing = moment[bucket] / mass[bucket] + step
                        mass[bucket] -= moved
                        moment[bucket] *= 1 - chance
                        target = int(landing * per_unit)
                        target = bucket if target < bucket else target
                        if target < buckets:
                            mass[target] += moved
                            moment[target] += moved * landing
        for k in range(len(cuts)):
            shortfall = 0.0
            for bucket in range(buckets):
                shortfall += max(cuts[k] * mass[bucket] - moment[bucket], 0.0)
            out[k, column] = cuts[k] - mean if cuts[k] >= top else shortfall


@kernel
def _after_defaults(
    steps: Floats,
    count: Ints,
    probabilities: Floats,
    offsets: Ints,
    defaulted: Ints,
    points: int,
    cuts: Floats,
    top: float,
    out: Floats,
) -> None:
    """Names too likely to default cannot be removed stably. They stay out of the shared distribution, and each state
    adds those of them that survive."""
    entries, times = probabilities.shape
    shared = np.zeros((points, times))
    table = np.empty((points, times))
    mean = np.empty(times)
    work = np.empty(times)
    amplification = np.empty(entries)
    in_shared = count.copy()
    alive = count.copy()
    to_add = count.copy()
    for entry in range(entries):
        amplification[entry] = 1 / max(1 - 2 * probabilities[entry].max(), 1e-300)
        in_shared[entry] *= amplification[entry] < 4
    shared[0] = 1.0
    _build(steps, count=in_shared, chances=probabilities, table=shared, filled=1)
    whole_mean = np.empty(times)
    has_unshared = in_shared.sum() < count.sum()
    _mean_loss(steps, count=count, chances=probabilities, mean=whole_mean)

    for state in range(len(out)):
        gone = defaulted[offsets[state] : offsets[state + 1]]
        lost = 0.0
        growth = 1.0
        for entry in gone:
            alive[entry] -= 1
            lost += steps[entry]
            growth *= amplification[entry] if in_shared[entry] else 1.0
        if growth < _LARGEST_AMPLIFICATION:
            for point in range(points):
                for j in range(times):
                    table[point, j] = shared[point, j]
            for j in range(times):
                mean[j] = whole_mean[j]
            for entry in gone:
                if in_shared[entry]:
                    _remove_name(table, step=steps[entry], chance=probabilities[entry], work=work)
                for j in range(times):
                    mean[j] -= steps[entry] * probabilities[entry, j]
            if has_unshared:
                for entry in range(entries):
                    to_add[entry] = 0 if in_shared[entry] else alive[entry]
                _build(steps, count=to_add, chances=probabilities, table=table, filled=points)
        else:
            table[:] = 0.0
            table[0] = 1.0
            _build(steps, count=alive, chances=probabilities, table=table, filled=1)
            _mean_loss(steps, count=alive, chances=probabilities, mean=mean)
        _read_shortfalls(table, mean=mean, lost=lost, cuts=cuts, top=top, out=out[state])
        for entry in gone:
            alive[entry] += 1
