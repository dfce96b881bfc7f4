"""The payments of principal of some legs of one kind. Days count from 1970."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from app.quant.arrays import Floats, Ints
from app.quant.cashflows.full.fx_notionals import FxFixings, notionals_with_fx
from app.quant.cashflows.full.periods import calculation_periods, full_periods, is_first, is_last
from app.quant.cashflows.leg_terms import FullLeg, Places
from app.quant.curves.reference_data import ReferenceData


class Exchanges(NamedTuple):
    """Each array has shape (exchanges,)."""

    leg: Ints
    day: Ints
    amount: Floats  # positive if the bank receives it; in the other currency while its FX fixing is to come
    fx: FxFixings | None


def unpaid_exchanges(legs: Sequence[FullLeg], data: ReferenceData, places: Places) -> Exchanges:
    """Each period lends its notional from its start to its end. Where FX does not set it, only the change is paid."""
    rules = legs[0].rules
    periods = calculation_periods(legs, full_periods(legs, data, places), data).periods
    flags = [(leg.terms.initial_exchange, leg.terms.intermediate_exchanges, leg.terms.final_exchange) for leg in legs]
    initial, intermediate, final = np.array(flags)[periods.leg].T
    opens = is_first(legs, periods)
    lags = np.array([leg.terms.exchange_lag for leg in legs])[periods.leg]
    calendar = data.calendar(rules.payment_calendar, "")
    lent = calendar.adjust(calendar.advance(periods.start, lags * ~opens), rules.payment_convention)
    repaid = calendar.adjust(calendar.advance(periods.end, lags), rules.payment_convention)

    live = np.flatnonzero(repaid > data.as_of)
    notional, fx = notionals_with_fx(legs, periods.select(live), data=data, places=places)
    lending = -notional * np.where(opens, initial, intermediate)[live]
    repayment = notional * np.where(is_last(legs, periods), final, intermediate)[live]
    if fx is None:
        follows = np.flatnonzero(~opens[live][1:] & (np.diff(live) == 1)) + 1
        repayment[follows - 1] += lending[follows]
        lending[follows] = 0.0

    day = np.concatenate([lent[live], repaid[live]])
    amount = np.concatenate([lending, repayment])
    paid = np.flatnonzero((day > data.as_of) & (amount != 0))
    period = paid % max(len(live), 1)
    return Exchanges(
        leg=periods.leg[live][period], day=day[paid], amount=amount[paid], fx=None if fx is None else fx.select(period)
    )
