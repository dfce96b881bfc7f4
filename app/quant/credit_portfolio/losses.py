"""The expected outstanding notional of base tranches, when a pool's names default independently.

A base tranche runs from 0 to a strike K. With L the pool's loss, its expected outstanding notional is E[(K - L)+], and
any tranche's is the difference of two of these. The distribution of L is needed only below the highest strike that the
loss can pass: for a strike above that, the answer is K - E[L].

The same lattice serves for the pool's recoveries, which write tranches down from the top.
"""

import math
from dataclasses import dataclass, replace
from fractions import Fraction

import numpy as np

from app.quant.arrays import Bools, Floats, Ints
from app.quant.credit_portfolio.loss_bucketing import outstanding_by_bucketing
from app.quant.credit_portfolio.loss_recursion import outstanding_after_defaults, outstanding_by_recursion

_MOST_POINTS = 4000
_FEWEST_INEXACT_POINTS = 256
_ROUNDING = 1e-12  # relative, so that the lattice does not depend on the scale of the notionals


@dataclass(frozen=True, eq=False)
class LossLattice:
    """The grid on which the pool's loss distribution is built: the first `points` multiples of `unit`, from 0.

    It is exact if every name's loss is a whole number of units. Otherwise the recursion splits each default between
    the two nearest points, so as to keep its mean.
    """

    unit: float  # in currency
    points: int
    steps: Floats  # each entry's loss given default, in units: shape (entries,)
    is_exact: bool
    strikes: Floats  # rising, in units
    max_loss: float  # if every name defaults, in units

    @classmethod
    def of(cls, count: Ints, losses: Floats, strikes: Floats) -> "LossLattice":
        """Return the lattice for some rising strikes, in currency. It is exact unless that takes too many points.

        Args:
            count, losses: the names in each entry, and what one of them loses, in currency.
        """
        max_loss = float(count @ losses) * (1 - _ROUNDING)
        highest_strike = float(strikes[strikes < max_loss].max(initial=0.0))
        unit = _common_unit(losses)
        if unit is not None and highest_strike / unit <= _MOST_POINTS * (1 + _ROUNDING):
            is_exact = True
            steps: Floats = np.round(losses / unit)
        else:
            is_exact = False
            intervals = max(_FEWEST_INEXACT_POINTS, min(2 * count.sum(), _MOST_POINTS))
            unit = max(highest_strike, losses.max() / 10) / intervals
            steps = losses / unit
        return cls(
            unit=unit,
            points=int(highest_strike / unit * (1 + _ROUNDING)) + 1,
            steps=steps,
            is_exact=is_exact,
            strikes=strikes / unit,
            max_loss=max_loss / unit,
        )

    @property
    def needs_distribution(self) -> Bools:
        """Whether each strike does. One that is 0 or takes every loss needs only the mean."""
        return (self.strikes > 0) & (self.strikes < self.max_loss)

    @property
    def is_linear(self) -> bool:
        """Whether no strike needs the distribution."""
        return not self.needs_distribution.any()

    def recursion_cost(self, count: Ints) -> float:
        """Return the work of building one distribution by recursion, in the units of an XVA job's cost."""
        return float(count.sum()) * self.points / 25

    def for_entries(self, entries: Ints) -> "LossLattice":
        """Return the same lattice with a step for each of these entries, which may repeat."""
        return replace(self, steps=self.steps[entries])

    def base_outstanding(self, count: Ints, pd: Floats) -> Floats:
        """Return E[(K - L)+] in currency, shape (strikes, columns).

        It is by recursion on an exact lattice, and otherwise by Hull and White's (2004) bucketing.

        Args:
            count: the names in each entry, shape (entries,).
            pd: default probabilities, shape (entries, columns). Each column gives a distribution of its own.
        """
        if self.is_linear:
            mean_loss = (count * self.steps) @ pd
            return self.unit * (self.strikes[:, None] - np.outer(self.strikes >= self.max_loss, mean_loss))
        out = np.empty((len(self.strikes), pd.shape[1]))
        method = outstanding_by_recursion if self.is_exact else outstanding_by_bucketing
        method(
            steps=self.steps,
            count=count,
            pd=np.ascontiguousarray(pd),
            points=self.points,
            strikes=self.strikes,
            max_loss=self.max_loss,
            out=out,
        )
        return self.unit * out

    def base_outstanding_by_path(self, pd: Floats) -> Floats:
        """Return E[(K - L)+] in currency, shape (paths, strikes, columns), where each step is one name's.

        It is always by recursion, as bucketing would be too slow for every path.

        Args:
            pd: default probabilities, shape (paths, names, columns).
        """
        out = np.empty((len(pd), len(self.strikes), pd.shape[2]))
        count = np.ones(len(self.steps), np.int64)
        for path_pd, path_out in zip(pd, out, strict=True):
            outstanding_by_recursion(
                steps=self.steps,
                count=count,
                pd=path_pd,
                points=self.points,
                strikes=self.strikes,
                max_loss=self.max_loss,
                out=path_out,
            )
        return self.unit * out

    def base_outstanding_after_defaults(self, count: Ints, *, pd: Floats, offsets: Ints, defaulted: Ints) -> Floats:
        """Return E[(K - L)+] in currency, shape (states, strikes, times), where some names have defaulted already.

        L includes their loss. One distribution is built, and each state removes its defaulted names from it.

        Args:
            count: the names in each entry before any default, shape (entries,).
            pd: the survivors' default probabilities, shape (entries, times).
            offsets, defaulted: state s has lost one name of each entry in defaulted[offsets[s]:offsets[s + 1]].
        """
        out = np.empty((len(offsets) - 1, len(self.strikes), pd.shape[1]))
        outstanding_after_defaults(
            steps=self.steps,
            count=count,
            pd=np.ascontiguousarray(pd),
            offsets=offsets,
            defaulted=defaulted,
            points=self.points,
            strikes=self.strikes,
            max_loss=self.max_loss,
            out=out,
        )
        out *= self.unit
        return out


def _common_unit(losses: Floats) -> float | None:
    """Return the largest amount of which every loss is a multiple, or None if they are in no simple ratios."""
    sizes = np.unique(losses[losses > 0])
    if not sizes.size:
        return 1.0
    smallest = sizes[0]
    denominator = 1
    for size in sizes.tolist():
        ratio = Fraction(size / smallest).limit_denominator(1000)
        if abs(ratio * smallest / size - 1) > 1e-10:
            return None
        denominator = math.lcm(denominator, ratio.denominator)
    return float(smallest) / denominator if denominator < 10**6 else None
