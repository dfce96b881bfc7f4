"""A period's floating rate as a known part, plus multiples of some growths. Days count from 1970."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from app.quant.arrays import Bools, Floats, Ints, total_by
from app.quant.cashflows.fixings import Projection


class Growths(NamedTuple):
    """Growths of one index that have yet to fix. Each array has shape (growths,)."""

    name: str  # of the index
    accrues: bool  # day by day, where a term rate sets the whole growth on its fixing day
    period: Ints  # the position of the period that it belongs to
    weight: Floats
    fixing: Ints
    start: Ints
    end: Ints

    @classmethod
    def daily(cls, name: str, period: Ints, *, weight: Floats, start: Ints, end: Ints) -> "Growths":
        return cls(name=name, accrues=True, period=period, weight=weight, fixing=start, start=start, end=end)

    def select(self, which: Bools) -> "Growths":
        if which.all():
            return self
        return self._replace(**{name: getattr(self, name)[which] for name in self._fields[2:]})

    def times(self, by_period: Floats) -> "Growths":
        """Return them with each weight multiplied by its period's factor, and without those that become zero."""
        scaled = self._replace(weight=self.weight * by_period[self.period])
        return scaled if scaled.weight.all() else scaled.select(scaled.weight != 0)


@dataclass(eq=False)
class GrowthSums:
    """One rate or amount for each period: known + the sum of its growths times their weights."""

    known: Floats
    growths: list[Growths] = field(default_factory=list)

    def add(self, name: str, periods: Ints, projection: Projection, *, share: Floats | float = 1.0) -> None:
        """Add a share of an index's rate to some of the periods."""
        self.known[periods] += share * projection.known_rate
        growths = Growths(
            name=name,
            accrues=projection.accrues,
            period=periods,
            weight=share * projection.rate_per_growth,
            fixing=projection.fixing,
            start=projection.start,
            end=projection.end,
        )
        self.growths.append(growths.select(projection.is_open))

    def add_interest(self, growths: Growths) -> None:
        """Add weight * (growth - 1) for each. One over no days is nothing."""
        growths = growths.select((growths.start < growths.end) & (growths.weight != 0))
        self.known -= total_by(growths.period, growths.weight, len(self.known))
        self.growths.append(growths)

    def times(self, by_period: Floats) -> "GrowthSums":
        return GrowthSums(self.known * by_period, [each.times(by_period) for each in self.growths])

    def summed(self, owner: Ints, owners: int) -> "GrowthSums":
        """Return the sum over the periods of each owner."""
        growths = [each._replace(period=owner[each.period]) for each in self.growths]
        return GrowthSums(total_by(owner, self.known, owners), growths)

    @property
    def is_open(self) -> Bools:
        """Whether some of each period's rate has yet to fix."""
        is_open = np.zeros(len(self.known), dtype=bool)
        for each in self.growths:
            is_open[each.period] = True
        return is_open
