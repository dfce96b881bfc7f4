"""Rate curves bootstrapped from deposits and par swaps."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from app.quant.cashflows.coupons import resolve_flows
from app.quant.cashflows.flows import Flows
from app.quant.curves.bootstrap import Instrument, InstrumentGradient, bootstrap
from app.quant.curves.curve import LogLinearCurve
from app.quant.curves.reference_data import ReferenceData
from app.quant.dates.calendars import Calendar
from app.quant.dates.daycounts import year_fraction
from app.quant.dates.days import read_day
from app.quant.products.swap_legs import quoted_swap_legs
from app.schemas.conventions import RateIndex
from app.schemas.errors import InputError
from app.schemas.market import Curve

_LOWEST_FORWARD = -0.5
_HIGHEST_FORWARD = 2.0


def bootstrap_rates(instruments: Sequence[Instrument]) -> LogLinearCurve:
    """Return the curve that reprices every deposit and swap, with a constant forward rate between them."""
    return bootstrap(instruments, lowest=_LOWEST_FORWARD, highest=_HIGHEST_FORWARD, what="forward rate")


def rate_instruments(
    terms: Curve, index_name: str, data: ReferenceData, discount: LogLinearCurve | None, at: str
) -> list[Instrument]:
    """Return a curve's deposits and swaps. Swaps are discounted on `discount` or, if that is None, on the curve."""
    index = data.index(index_name, f"{at}/index" if terms.index else at)
    calendar = data.calendar(index.calendar, at)
    instruments = []
    if terms.deposit_rates is not None:
        for tenor, rate in terms.deposit_rates.items():
            place = f"{at}/deposit_rates/{tenor}"
            deposit = _deposit(index, tenor=tenor, rate=rate, calendar=calendar, as_of=data.as_of, at=place)
            instruments.append(deposit)
    if terms.swap_rates is not None:
        traded = _trade_date(index_name, data, calendar)
        for tenor, rate in terms.swap_rates.items():
            place = f"{at}/swap_rates/{tenor}"
            legs = quoted_swap_legs(index_name, traded=traded, tenor=tenor, rate=rate, data=data, at=place)
            instruments.append(_swap(resolve_flows(legs, data, [place]), discount, tenor=tenor, at=place))
    return instruments


def _deposit(index: RateIndex, *, tenor: str, rate: float, calendar: Calendar, as_of: int, at: str) -> Instrument:
    """Return a deposit from spot, at simple interest. The curve must give P(start) = P(end) * (1 + rate * accrual)."""
    start = calendar.spot(as_of, index.fixing_lag)
    convention = "following" if tenor[-1] in "DW" else "modified_following"
    end = int(calendar.adjust(read_day(tenor, start, at), convention))
    if end <= start:
        raise InputError(at, "a deposit lasts at least a day")
    accrual = float(year_fraction(index.day_count, np.array([start]), np.array([end]), calendar=calendar)[0])
    growth = 1 + rate * accrual
    if index.day_count == "BUS/252":
        growth = (1 + rate) ** accrual
        accrual *= growth / (1 + rate)  # the growth's derivative by the rate
    return Instrument(
        at=at,
        label=f"deposit {tenor}",
        pillar=end - as_of,
        value=partial(_deposit_value, start=start - as_of, end=end - as_of, growth=growth),
        gradient=partial(_deposit_gradient, start=start - as_of, end=end - as_of, growth=growth, accrual=accrual),
    )


def _swap(flows: Flows, discount: LogLinearCurve | None, *, tenor: str, at: str) -> Instrument:
    """Return a par swap. A curve that also discounts it must reach its last payment, which may lag the last period."""
    pillar = flows.end.max()
    if discount is None:
        pillar = max(pillar, flows.pay.max())
    return Instrument(
        at=at,
        label=tenor,
        pillar=int(pillar),
        value=partial(_swap_value, flows=flows, discount=discount),
        gradient=partial(_swap_gradient, flows=flows, discount=discount),
    )


def _trade_date(name: str, data: ReferenceData, calendar: Calendar) -> int:
    """Return the day from which quoted swaps count to spot: `as_of`, even if it is closed.

    From a closed day, the term rate for spot has fixed already. If the market lacks it, the quotes count from the
    next business day, which needs no fixing.
    """
    index = data.indices[name]
    spot = calendar.spot(data.as_of, index.spot_lag)
    fixing_day = calendar.advance(np.array([spot]), -index.fixing_lag)
    lacks_fixing = fixing_day[0] < data.as_of and np.isnan(data.fixings(name, fixing_day)[0])
    return int(calendar.following(data.as_of)) if lacks_fixing else data.as_of


def _deposit_value(curve: LogLinearCurve, *, start: int, end: int, growth: float) -> float:
    return float(curve(end) * growth - curve(start))


def _deposit_gradient(
    curve: LogLinearCurve, *, start: int, end: int, growth: float, accrual: float
) -> InstrumentGradient:
    days = np.array([start, end])
    present_values = curve(days) * [-1.0, growth]
    return InstrumentGradient(float(curve(end)) * accrual, curve.log_gradient(days, present_values), None)


def _swap_value(curve: LogLinearCurve, *, flows: Flows, discount: LogLinearCurve | None) -> float:
    """Return the present value of a swap whose floating flows are projected on `curve`."""
    growth = np.exp(curve.log(flows.start) - curve.log(flows.end))
    amounts = flows.known + flows.scale * growth
    discount_curve = curve if discount is None else discount
    return float(amounts @ discount_curve(flows.pay))


def _swap_gradient(curve: LogLinearCurve, *, flows: Flows, discount: LogLinearCurve | None) -> InstrumentGradient:
    """Each part of the value is an exponential of the curves' logarithms, and so is its own derivative."""
    discount_curve = curve if discount is None else discount
    factors = discount_curve(flows.pay)
    floating = flows.scale * np.exp(curve.log(flows.start) - curve.log(flows.end)) * factors
    by_projection = curve.log_gradient(np.concatenate([flows.start, flows.end]), np.concatenate([floating, -floating]))
    by_discount = discount_curve.log_gradient(flows.pay, flows.known * factors + floating)
    annuity = float(flows.rate_weight @ factors)
    if discount is None:
        return InstrumentGradient(annuity, by_projection + by_discount, None)
    return InstrumentGradient(annuity, by_projection, by_discount)
