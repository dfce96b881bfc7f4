"""Linear cash flows of one currency, as columns."""

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np

from app.quant.arrays import Bools, Floats, Ints

NO_INDEX = -1


@dataclass(frozen=True, eq=False)
class Flows:
    """A table of linear cash flows. Each array has shape (flows,), and days count from `as_of`.

    Flow i pays known[i] + scale[i] * growth on day pay[i], in the table's currency; positive if the bank receives it.
    Growth is one plus the index's interest from start[i] to end[i]. A term rate sets it on day fixing[i];
    an overnight rate starts to accrue then. A FRA's start is after its end, which gives the inverse of a growth.
    A flow with nothing left to fix has NO_INDEX and a zero scale.
    Nothing here depends on a curve.
    """

    indices: tuple[str, ...]  # the names of the rate indices that have yet to fix
    trade: Ints  # position in the portfolio
    pay: Ints
    known: Floats
    scale: Floats
    index: Ints  # into `indices`
    overnight: Bools  # the growth accrues day by day
    fixing: Ints
    start: Ints
    end: Ints
    period_start: Ints  # of the accrual period, which decides what a swaption exercises into
    rate_weight: Floats  # the change in `known`, or in a FRA's `scale`, per unit of the trade's fixed rate
    principal: Bools  # an exchange of notional, which initial margin may exempt

    @classmethod
    def payments(cls, trade: Any, pay: Any, amount: Any, principal: Any) -> "Flows":
        """Return a flow of a known amount for each day in `pay`. The other arguments are scalars, or by flow."""
        days = np.asarray(pay, dtype=np.int64)
        count = len(days)
        return cls(
            indices=(),
            trade=np.full(count, trade, dtype=np.int64),
            pay=days,
            known=np.full(count, amount, dtype=np.float64),
            scale=np.zeros(count),
            index=np.full(count, NO_INDEX),
            overnight=np.zeros(count, dtype=bool),
            fixing=days,
            start=days,
            end=days,
            period_start=days,
            rate_weight=np.zeros(count),
            principal=np.full(count, principal, dtype=bool),
        )

    @classmethod
    def join(cls, parts: Sequence["Flows"]) -> "Flows":
        """Return several tables of one currency as one, in the same order."""
        if len(parts) == 1:
            return parts[0]
        names = tuple(sorted({name for part in parts for name in part.indices}))
        columns = {name: np.concatenate([getattr(part, name) for part in parts]) for name in _COLUMNS - {"index"}}
        columns["index"] = np.concatenate([part._index_among(names) for part in parts])
        return cls(indices=names, **columns)

    def select(self, which: Bools | Ints | slice) -> "Flows":
        """Return the flows that a mask, a slice or an array of positions picks."""
        if isinstance(which, np.ndarray) and which.dtype == bool:
            which = np.flatnonzero(which)  # once, and not for each column
        return Flows(indices=self.indices, **{name: getattr(self, name)[which] for name in _COLUMNS})

    def without_unused_indices(self) -> "Flows":
        """Return the same flows, with the names of only those indices on which one has a rate still to fix."""
        is_used = np.bincount(self.index + 1, minlength=len(self.indices) + 1)[1:] > 0
        if is_used.all():
            return self
        names = tuple(name for name, used in zip(self.indices, is_used, strict=True) if used)
        return replace(self, indices=names, index=np.append(np.cumsum(is_used) - 1, NO_INDEX)[self.index])

    def times(self, factor: float) -> "Flows":
        """Return the same flows with every amount multiplied; -1 gives the other side of the trade."""
        return replace(
            self, known=self.known * factor, scale=self.scale * factor, rate_weight=self.rate_weight * factor
        )

    def annuity(self) -> "Flows":
        """Return the change in these flows per unit of fixed rate."""
        fixed = self.select(self.rate_weight != 0)
        return replace(fixed, known=fixed.rate_weight * ~fixed.floating, scale=fixed.rate_weight * fixed.floating)

    @property
    def floating(self) -> Bools:
        """Whether each flow has a rate still to fix."""
        return self.index != NO_INDEX

    def _index_among(self, names: tuple[str, ...]) -> Ints:
        """Return the `index` column renumbered, so that it points into `names`."""
        if self.indices == names[: len(self.indices)]:
            return self.index
        new_numbers = [names.index(name) for name in self.indices]
        new_numbers.append(NO_INDEX)  # NO_INDEX is -1, so it reads this last entry
        return np.array(new_numbers)[self.index]


_COLUMNS = {column.name for column in fields(Flows)} - {"indices"}
