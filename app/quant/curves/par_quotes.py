"""Rate curves bootstrapped from deposits and par swaps."""

from functools import partial

import numpy as np

from app.quant.cashflows.coupons import resolve_flows
from app.quant.cashflows.flows import Flows
from app.quant.curves.bootstrap import Instrument, bootstrap
from app.quant.curves.curve import LogLinearCurve
from app.quant.curves.reference_data import ReferenceData
from app.quant.dates.calendars import Calendar
from app.quant.dates.daycounts import year_fraction
from app.quant.dates.days import read_day
from app.quant.products.swap_legs import quoted_swap_legs
from app.schemas.errors import InputError
from app.schemas.market import Curve

_LOWEST_FORWARD = -0.5
_HIGHEST_FORWARD = 2.0


def bootstrap_rates(
    terms: Curve, index_name: str, data: ReferenceData, discount: LogLinearCurve | None, at: str
) -> LogLinearCurve:
    """Return the curve that reprices every quote, under `discount` or, if that is None, under itself."""
    index = data.index(index_name, f"{at}/index" if terms.index else at)
    calendar = data.calendar(index.calendar, at)
    instruments = []

    start = np.array([calendar.spot(data.as_of, index.fixing_lag)])
    for tenor, rate in (terms.deposit_rates or {}).items():
        place = f"{at}/deposit_rates/{tenor}"
        convention = "following" if tenor[-1] in "DW" else "modified_following"
        end = calendar.adjust(np.array([read_day(tenor, int(start[0]), place)]), convention)
        if end[0] <= start[0]:
            raise InputError(place, "a deposit lasts at least a day")
        growth = 1 + rate * float(year_fraction(index.day_count, start, end)[0])
        first = int(start[0]) - data.as_of
        last = int(end[0]) - data.as_of
        instruments.append(Instrument(place, last, partial(_deposit_value, first, last, growth)))

    traded = _trade_date(index_name, data, calendar)
    for tenor, rate in (terms.swap_rates or {}).items():
        place = f"{at}/swap_rates/{tenor}"
        flows = resolve_flows(
            quoted_swap_legs(index_name, traded=traded, tenor=tenor, rate=rate, data=data, at=place), data, [place]
        )
        pillar = int(flows.end.max() if discount else max(flows.end.max(), flows.pay.max()))
        instruments.append(Instrument(place, pillar, partial(_swap_value, flows, discount)))
    return bootstrap(instruments, lowest=_LOWEST_FORWARD, highest=_HIGHEST_FORWARD, what="forward rate")


def _trade_date(name: str, data: ReferenceData, calendar: Calendar) -> int:
    """Return the day from which quoted swaps count to spot: `as_of`, even if it is closed.

    From a closed day, the term rate for spot has fixed already. If the market lacks it, the quotes count from the
    next business day, which needs no fixing.
    """
    index = data.indices[name]
    fixing = calendar.advance(np.array([calendar.spot(data.as_of, index.spot_lag)]), -index.fixing_lag)
    lacks_fixing = fixing[0] < data.as_of and np.isnan(data.fixings(name, fixing)[0])
    return int(calendar.following(data.as_of)) if lacks_fixing else data.as_of


def _deposit_value(start: int, end: int, growth: float, curve: LogLinearCurve) -> float:
    return float(curve(end) * growth - curve(start))


def _swap_value(flows: Flows, discount: LogLinearCurve | None, curve: LogLinearCurve) -> float:
    amounts = flows.known + flows.scale * np.exp(curve.log(flows.start) - curve.log(flows.end))
    return float(amounts @ (discount or curve)(flows.pay))
