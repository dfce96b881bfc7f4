"""A ladder: what one currency or equity pays, and the risk that ends, summed by day."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from app.quant.arrays import DAYS_PER_YEAR, Floats, Ints, total_by
from app.quant.cashflows.flows import Flows
from app.quant.curves.market_view import MarketView
from app.quant.simulation.dynamics import Factor

_LEAST_REVERSION = 1e-4  # a year; durations divide by it
_MOST_REVERSION = 3.0  # and exp(a t) must not overflow
_OVERNIGHT_FIXING = 0.4  # the share of its period after which an overnight rate counts as fixed


class Columns(NamedTuple):
    """Each is by day, and in the base currency at today's FX rates. Amounts are positive if the bank receives them."""

    value: Any = 0.0  # today's value of what is paid on the day
    delta: Any = 0.0  # a currency's: see `flow_ladder`. An equity's: the value whose price risk ends on the day
    fixing_slope: Any = 0.0  # the change in `value` per unit of x on the day, through the fixings before it
    fixing_noise: Any = 0.0  # the signed deviation of `value` that this x leaves unexplained
    own_variance: Any = 0.0  # of `value`, from whether options are exercised
    amount: Any = 0.0  # the linear flows as projected, undiscounted
    scale: Any = 0.0  # their floating notional
    events: Any = 0.0  # the size of other jumps, as the products give it


@dataclass(frozen=True, eq=False)
class Ladder:
    days: Ints  # rising, from `as_of`
    table: Floats  # shape (columns, days)

    @classmethod
    def of(cls, days: Any, columns: Columns) -> "Ladder":
        """Return the sums by day of some entries. A column is a scalar, or has one number for each of `days`."""
        distinct, position = np.unique(np.asarray(days, dtype=np.int64), return_inverse=True)
        table = np.zeros((len(columns), len(distinct)))
        for row, column in zip(table, columns, strict=True):
            if np.ndim(column):
                row += total_by(position, column, len(distinct))
            elif column:
                row += column * np.bincount(position)
        return cls(distinct, table)

    @classmethod
    def join(cls, parts: Sequence["Ladder"]) -> "Ladder":
        if len(parts) == 1:
            return parts[0]
        days = np.concatenate([part.days for part in parts])
        return cls.of(days, Columns(*np.concatenate([part.table for part in parts], axis=1)))

    @property
    def columns(self) -> Columns:
        return Columns(*self.table)

    def after(self, days: Ints) -> Columns:
        """Return, for each of these days, the sums over all later days. The last three columns are left out."""
        return Columns(*self._sums_after(days))

    def between(self, after: Ints, until: Ints) -> Columns:
        """Return the same sums over the days after each of `after`, up to and on the matching day of `until`."""
        return Columns(*(self._sums_after(after) - self._sums_after(until)))

    def _sums_after(self, days: Ints) -> Floats:
        return self._later_sums.take(np.searchsorted(self.days, days, "right"), axis=1)

    @cached_property
    def _later_sums(self) -> Floats:
        summed = self.table[: Columns._fields.index("amount")]
        sums = np.zeros((len(summed), len(self.days) + 1))
        sums[:, :-1] = np.cumsum(summed[:, ::-1], axis=1)[:, ::-1]
        return sums


def reversion_of(factor: Factor) -> float:
    """Return the mean reversion that ladders use, a year."""
    if abs(factor.reversion) < _LEAST_REVERSION:
        return _LEAST_REVERSION
    return min(factor.reversion, _MOST_REVERSION)


class FlowRisk(NamedTuple):
    """Flows of one currency to first order in its x. Each array has shape (flows,)."""

    pay: Ints
    fixing: Ints  # the day after which the flow counts as known
    amount: Floats  # projected, in the base currency at today's FX rate
    value: Floats  # the same, discounted to today
    slope: Floats  # the change in `value` per unit of x on the day of the fixing

    @classmethod
    def of(cls, flows: Flows, factor: Factor, market: MarketView) -> "FlowRisk":
        spot = market.fx_spot(factor.key)
        floating = spot * flows.scale * market.forward_growth(flows)
        amount = spot * flows.known + floating
        discount = market.discount(factor.key)(flows.pay)
        period = flows.end - flows.start
        overnight_fixing = flows.start + (_OVERNIGHT_FIXING * period).astype(np.int64)
        fixing = np.clip(np.where(flows.overnight, overnight_fixing, flows.fixing), 0, flows.pay)
        slope = floating * discount * factor.loading(period)
        return cls(pay=flows.pay, fixing=fixing, amount=amount, value=amount * discount, slope=slope)

    def times(self, share: Any) -> "FlowRisk":
        return self._replace(amount=share * self.amount, value=share * self.value, slope=share * self.slope)

    def delta_on(self, factor: Factor, day: int) -> float:
        """Return the change in the flows' value per unit of x on a day before they fix."""
        decay = np.exp(-factor.reversion * np.maximum(self.fixing - day, 0) / DAYS_PER_YEAR)
        return float(self.slope @ decay - self.value @ factor.loading(self.pay - day))


def flow_ladder(risk: FlowRisk, factor: Factor, others: Columns) -> Ladder:
    """Return the ladder of some flows. `others` has, by flow, the columns that do not follow from `risk`.

    With a the mean reversion, the flows after day t change in value, per unit of x(t), by

        sum of slope exp(-a (fixing - t))  -  sum of value (1 - exp(-a (pay - t))) / a

    which is exp(a t) x (the sum of `delta` after t) - (the sum of `value` after t) / a.
    """
    reversion = reversion_of(factor)
    decay_to_pay = np.exp(-reversion * risk.pay / DAYS_PER_YEAR)
    decay_to_fixing = np.exp(-reversion * risk.fixing / DAYS_PER_YEAR)

    # Regress x at the fixing on x at the payment.
    fixing_variance = factor.variance(risk.fixing)
    pay_variance = factor.variance(risk.pay)
    covariance = fixing_variance * decay_to_pay / decay_to_fixing
    beta = np.divide(covariance, pay_variance, out=np.zeros(len(covariance)), where=pay_variance > 0)
    unexplained = np.sqrt(np.maximum(fixing_variance - beta * covariance, 0.0))

    payments = others._replace(
        value=risk.value,
        delta=risk.value * decay_to_pay / reversion,
        fixing_slope=risk.slope * beta,
        fixing_noise=risk.slope * unexplained,
    )
    fixings = Columns(delta=risk.slope * decay_to_fixing)
    return Ladder.join([Ladder.of(risk.pay, payments), Ladder.of(risk.fixing, fixings)])
