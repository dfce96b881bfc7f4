"""Credit default swaps of unit notional, to the buyer of protection. Days count from `as_of` unless they say 1970.

Each day's defaults settle in the middle of that day, with the premium accrued until then. Premiums are ACT/360.
"""

from typing import NamedTuple

import numpy as np

from app.quant.arrays import Floats, Ints
from app.quant.curves.curve import FactorCurve, PillarCurve
from app.quant.dates.calendars import joint_calendar
from app.quant.dates.days import MONTH_OF, MONTH_START, add_months, is_tenor, read_day
from app.schemas.base import split_period
from app.schemas.errors import InputError

_SHORTEST_QUARTER = 89  # days
SETTLEMENT_LAG = 3  # weekdays to the payment of an upfront
_MARCH = 2  # counted from January


class CdsSchedule(NamedTuple):
    maturity: int  # protection lasts until the end of this day
    pillar: int
    payment_days: Ints  # shape (premiums,), like the next two
    survival_days: Ints  # that the name must outlive for each to be paid
    accruals: Floats
    accrued: Floats  # of the premium, at a default on each day from the first on
    settlement_day: int = 0
    rebate: float = 0.0  # the accrual before tomorrow, which the seller pays back then


def plain_schedule(as_of: int, maturity: int) -> CdsSchedule:
    """Return a CDS from today, with quarterly premium days rolled back from its maturity, unadjusted."""
    quarters_back = np.arange(maturity // _SHORTEST_QUARTER, -1, -1)
    days = add_months(np.full(len(quarters_back), as_of + maturity), -3 * quarters_back) - as_of
    days = np.concatenate([[0], days[days > 0]])
    lengths = np.diff(days)
    return CdsSchedule(
        maturity=maturity,
        pillar=maturity,
        payment_days=days[1:],
        survival_days=days[1:],
        accruals=lengths / 360,
        accrued=(np.arange(maturity) + 0.5 - np.repeat(days[:-1], lengths)) / 360,
    )


def standard_maturity(key: str, as_of: int, at: str) -> int:
    """Return the day of a date, or of the contract that trades at a tenor.

    Those roll on 20 March and 20 September: the five-year CDS then ends on 20 June or 20 December, five years later.
    """
    if not is_tenor(key):
        maturity = read_day(key, as_of, at)
        if maturity != _twentieth(_last_quarter(maturity)):
            raise InputError(
                at, "a standard CDS ends on 20 March, June, September or December; cds_spreads take any day"
            )
    else:
        count, unit = split_period(key)
        months = count * (12 if unit == "Y" else 1)
        if unit not in "MY" or months % 3:
            raise InputError(at, "the tenor of a standard CDS is a whole number of quarters")
        read_day(key, as_of, at)
        quarter = _last_quarter(as_of)
        last_roll = quarter - (quarter - _MARCH) % 6
        maturity = _twentieth(last_roll + months + 3)
    if maturity <= as_of + 1:
        raise InputError(at, "must end after tomorrow")
    return maturity - as_of


def standard_schedule(as_of: int, maturity: int) -> CdsSchedule:
    """Return the contract of ISDA's standard model.

    It pays a whole first coupon, on quarterly twentieths that move past weekends. Its last period includes its last
    day. A day's protection begins at the end of the day before, and a default accrues half a day more.
    """
    weekdays = joint_calendar(("WEEKENDS",))
    months = np.arange(_last_quarter(as_of) - 3, MONTH_OF[as_of + maturity] + 1, 3)
    days = weekdays.following(MONTH_START[months] + 19) - as_of
    days = days[np.searchsorted(days, 1, "right") - 1 :]  # from the period that tomorrow is in
    starts = days[:-1]
    payments = days[1:]
    ends = np.append(payments[:-1], maturity + 1)
    middays = np.arange(payments[-1] - 1) + 0.5
    accrual_starts = starts[np.searchsorted(payments - 1, middays)] - 1
    return CdsSchedule(
        maturity=maturity,
        pillar=int(payments[-1]) + 1,
        payment_days=payments,
        survival_days=payments - 1,
        accruals=(ends - starts) / 360,
        accrued=(middays - accrual_starts + 0.5) / 360,
        settlement_day=int(weekdays.advance(as_of, SETTLEMENT_LAG)) - as_of,
        rebate=(1 - int(starts[0])) / 360,
    )


def _last_quarter(day: int) -> int:
    """Return the month, counted from 1970, of the last quarterly twentieth on or before a day since 1970."""
    month = int(MONTH_OF[day - 19])
    return month - (month - _MARCH) % 3


def _twentieth(month: int) -> int:
    return int(MONTH_START[month]) + 19


class CdsLegs(NamedTuple):
    protection: float  # per unit of loss
    annuity: float  # per unit of spread, less the rebate


class CdsGradient(NamedTuple):
    """The derivatives of loss * protection - spread * annuity."""

    by_curve: Floats  # by the `logs` of the survival curve
    by_log_discount: Floats  # on each of `Cds.discount_days`


class Cds:
    """A schedule on a discount curve. Its value is linear in the survival probabilities and in the discount factors."""

    def __init__(self, schedule: CdsSchedule, discount: FactorCurve) -> None:
        self.schedule = schedule
        last_day = max(schedule.maturity, len(schedule.accrued))
        self._every_day = np.arange(last_day + 1)
        middays = self._every_day[1:] - 0.5
        self.discount_days = np.concatenate([middays, schedule.payment_days, [schedule.settlement_day]])
        self.settlement_discount = float(discount(schedule.settlement_day))

        # What a default on each day gives, per unit of loss and of spread.
        midday_discount = discount(middays)
        self._protected = midday_discount * (middays < schedule.maturity)
        self._accrued = midday_discount * np.pad(schedule.accrued, (0, last_day - len(schedule.accrued)))
        self._premiums = schedule.accruals * discount(schedule.payment_days)

    def legs(self, survival: FactorCurve) -> CdsLegs:
        alive = survival(self._every_day)
        defaults = -np.diff(alive)
        annuity = self._premiums @ alive[self.schedule.survival_days] + defaults @ self._accrued
        return CdsLegs(float(defaults @ self._protected), float(annuity) - self._discounted_rebate)

    def value(self, survival: FactorCurve, *, loss: float, spread: float) -> float:
        protection, annuity = self.legs(survival)
        return loss * protection - spread * annuity

    def gradient(self, survival: PillarCurve, *, loss: float, spread: float) -> CdsGradient:
        alive = survival(self._every_day)
        per_default = loss * self._protected - spread * self._accrued
        premiums = spread * self._premiums * alive[self.schedule.survival_days]
        by_log_alive = np.diff(per_default, prepend=0.0, append=0.0) * alive
        by_log_alive[self.schedule.survival_days] -= premiums
        return CdsGradient(
            by_curve=survival.log_gradient(self._every_day, by_log_alive),
            by_log_discount=np.concatenate(
                [-np.diff(alive) * per_default, -premiums, [spread * self._discounted_rebate]]
            ),
        )

    @property
    def _discounted_rebate(self) -> float:
        return self.schedule.rebate * self.settlement_discount
