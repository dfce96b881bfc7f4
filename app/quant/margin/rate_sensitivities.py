"""The sensitivities that come from one currency's rates, and their tables in that currency's state x.

In a table, a coupon that is already running is taken to have fixed, or accrued, at the row's own x. The only error is
in the discounting risk of the difference from the path's true coupon.
"""

from collections.abc import Callable
from typing import NamedTuple

from app.quant.arrays import Floats
from app.quant.margin.par_rates import EVEN_NODES, TO_EVEN_NODES


class CrifLabel(NamedTuple):
    """What CRIF calls one of the arrays of `RateSensitivities`."""

    risk_type: str
    sub_curve: str = ""


VALUE_LABEL = CrifLabel("Risk_FX")
VEGA_LABEL = CrifLabel("Risk_IRVol")


class RateSensitivities(NamedTuple):
    """One currency's sensitivities, in either of two layouts.

    As tables, arrays have shape (first rows, nodes, columns) and are in that currency; later rows are zero.
    Read on paths, they have shape (columns, rows, paths) and are in the base currency.
    """

    delta: dict[str, Floats]  # by sub-curve, for a basis point on a par rate: a column a tenor
    value: Floats  # 1% of it is the FX delta: one column
    vega: Floats | None  # volatility times the derivative by it: a column an expiry. None without options
    labels: tuple[CrifLabel, ...]  # of those arrays, in the order they first arose, which is how a report lists them

    @classmethod
    def of(cls, delta: dict[str, Floats], value: Floats, vega: Floats | None = None) -> "RateSensitivities":
        """Return the sensitivities of one set of flows, or of one option."""
        labels = [CrifLabel("Risk_IRCurve", sub_curve) for sub_curve in delta]
        labels.append(VALUE_LABEL)
        if vega is not None:
            labels.append(VEGA_LABEL)
        return cls(delta=delta, value=value, vega=vega, labels=tuple(labels))

    @property
    def is_on_even_nodes(self) -> bool:
        """Tables of linear flows are smooth, and stay on the few Chebyshev nodes until they have to be read."""
        return self.value.shape[1] == len(EVEN_NODES)

    def on_even_nodes(self) -> "RateSensitivities":
        return self if self.is_on_even_nodes else accumulate(None, self, lambda _, table: TO_EVEN_NODES @ table)

    def head(self, rows: int) -> "RateSensitivities":
        """Return the first rows of tables."""
        return RateSensitivities(
            delta={sub_curve: table[:rows] for sub_curve, table in self.delta.items()},
            value=self.value[:rows],
            vega=None if self.vega is None else self.vega[:rows],
            labels=self.labels,
        )


RateTables = RateSensitivities  # where they are laid out as tables


def accumulate(
    total: RateSensitivities | None, more: RateSensitivities, add: Callable[[Floats | None, Floats], Floats]
) -> RateSensitivities:
    """Return the sum of a running total, which is None at first, and more sensitivities.

    Args:
        add: returns the sum of one of the total's arrays, or None if it has none such, and the same one of `more`.
    """
    if total is None:
        return RateSensitivities(
            delta={sub_curve: add(None, delta) for sub_curve, delta in more.delta.items()},
            value=add(None, more.value),
            vega=None if more.vega is None else add(None, more.vega),
            labels=more.labels,
        )
    summed = {sub_curve: add(total.delta.get(sub_curve), delta) for sub_curve, delta in more.delta.items()}
    new_labels = tuple(label for label in more.labels if label not in total.labels)
    return RateSensitivities(
        delta=total.delta | summed,
        value=add(total.value, more.value),
        vega=total.vega if more.vega is None else add(total.vega, more.vega),
        labels=total.labels + new_labels,
    )
