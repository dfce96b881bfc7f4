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
_MOST_REVERSION = 2.0  # and exp(2 a t) must not overflow
_OVERNIGHT_FIXING = 0.5  # the share of its period after which an overnight rate counts as fixed
FIXING_LOADINGS = ("until_year_before", "until_half_year_before", "until_quarter_before", "until_payment")
_PERIOD_LAGS = np.array([367, 184, 93, 0])  # days before a payment, at which those periods end


class Columns(NamedTuple):
    """Each is by day, and in the base currency at today's FX rates. Amounts are positive if the bank receives them."""

    value: Any = 0.0  # today's value of what is paid on the day
    delta: Any = 0.0  # a currency's: see `flow_ladder`. An equity's: the value whose price risk ends on the day
    gamma: Any = 0.0  # a currency's: see `flow_ladder`
    fixed_slope: Any = 0.0  # summed after a day: the slope in x of the flows that are fixed by then, but not paid
    fixing_slope: Any = 0.0  # the change in `value` per unit of x on the day, through the fixings before it
    until_year_before: Any = 0.0  # the change in `value` per deviation of the move in x, up to a year before the day
    until_half_year_before: Any = 0.0  # likewise, for the move from then on
    until_quarter_before: Any = 0.0
    until_payment: Any = 0.0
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

    def until(self, day: int | None) -> "Ladder":
        """Return the ladder with all that comes after a break on the day of it, if there is one."""
        return self if day is None else Ladder.of(np.minimum(self.days, day), self.columns)

    def after(self, days: Ints) -> Columns:
        """Return, for each of these days, the sums over all later days of the columns before `fixing_slope`."""
        return Columns(
            *self._later_sums[: Columns._fields.index("fixing_slope")].take(
                np.searchsorted(self.days, days, "right"), axis=1
            )
        )

    def between(self, after: Ints, until: Ints) -> Columns:
        """Return the sums after each day of `after`, up to and on that of `until`, of the columns before `amount`."""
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
    accrual: Ints  # the days in an overnight rate's period; 0 for any other flow
    amount: Floats  # projected, in the base currency at today's FX rate
    value: Floats  # the same, discounted to today
    slope: Floats  # the change in `value` per unit of x on the day of the fixing
    loading: Floats  # B, over the period of the fixing

    @classmethod
    def of(cls, flows: Flows, factor: Factor, market: MarketView) -> "FlowRisk":
        spot = market.fx_spot(factor.key)
        floating = spot * flows.scale * market.forward_growth(flows)
        amount = spot * flows.known + floating
        discount = market.discount(factor.key)(flows.pay)
        period = flows.end - flows.start
        overnight_fixing = flows.start + (_OVERNIGHT_FIXING * period).astype(np.int64)
        fixing = np.clip(np.where(flows.overnight, overnight_fixing, flows.fixing), 0, flows.pay)
        loading = factor.loading(period)
        value = amount * discount
        slope = floating * discount * loading
        return cls(
            pay=flows.pay,
            fixing=fixing,
            accrual=period * flows.overnight,
            amount=amount,
            value=value,
            slope=slope,
            loading=loading,
        )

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

    which is exp(a t) x (the sum of `delta` after t) - (the sum of `value` after t) / a. Likewise, the second
    derivative is exp(2 a t) x (that of `gamma`) - 2 exp(a t) x (that of `delta`) / a + (that of `value`) / a^2.
    """
    reversion = reversion_of(factor)
    decay_to_pay = np.exp(-reversion * risk.pay / DAYS_PER_YEAR)
    decay_to_fixing = np.exp(-reversion * risk.fixing / DAYS_PER_YEAR)

    fixing_slope, fixing_loadings = _fixing_risk(risk, factor)
    payments = others._replace(
        value=risk.value,
        delta=risk.value * decay_to_pay / reversion,
        gamma=risk.value * np.square(decay_to_pay / reversion),
        fixed_slope=fixing_slope,
        fixing_slope=fixing_slope,
        **dict(zip(FIXING_LOADINGS, fixing_loadings, strict=True)),
    )
    delta = risk.slope * decay_to_fixing
    fixings = Columns(
        delta=delta,
        gamma=delta * (2 * decay_to_pay / reversion + risk.loading * decay_to_fixing),
        fixed_slope=-fixing_slope,
    )
    return Ladder.join([Ladder.of(risk.pay, payments), Ladder.of(risk.fixing, fixings)])


def _fixing_risk(risk: FlowRisk, factor: Factor) -> tuple[Floats, Floats]:
    """Return each flow's slope in x on the day of payment, and its loadings on the moves of x before: (periods, flows).

    Flows that are paid together but fix at different times offset only in the moves that they share.
    """
    ends = np.maximum(risk.pay - _PERIOD_LAGS[:, None], 0)
    starts = np.concatenate([np.zeros_like(ends[:1]), ends[:-1]])
    lengths = np.maximum(ends - starts, 1)
    variances = factor.variance(ends)
    reversion = factor.reversion / DAYS_PER_YEAR  # a day
    moves = variances.copy()
    moves[1:] -= variances[:-1] * np.exp(-2 * reversion * (ends - starts)[1:])
    deviations = np.sqrt(np.maximum(moves, 0.0))

    # A term rate takes in the moves up to its fixing, and an overnight rate ever less of those in its period.
    before_fixing = (risk.fixing - starts) / lengths
    still_to_accrue = _OVERNIGHT_FIXING + (risk.fixing - (starts + ends) / 2) / np.maximum(risk.accrual, 1)
    shares = np.clip(np.where(risk.accrual > 0, still_to_accrue, before_fixing), 0.0, 1.0)
    loadings = risk.slope * shares * deviations * np.exp(-reversion * np.maximum(risk.fixing - ends, 0))
    covariance = (loadings * deviations * np.exp(-reversion * (risk.pay - ends))).sum(axis=0)
    return np.divide(covariance, variances[-1], out=np.zeros_like(covariance), where=variances[-1] > 0), loadings
