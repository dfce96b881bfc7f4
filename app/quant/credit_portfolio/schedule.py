"""When a tranche's premiums accrue and are paid: by the calendar of a standard CDS, or in equal periods."""

import math
from dataclasses import dataclass, replace

import numpy as np

from app.quant.arrays import DAYS_PER_YEAR, Floats, Ints
from app.quant.curves.cds import SETTLEMENT_LAG, standard_maturity
from app.quant.dates.calendars import joint_calendar
from app.quant.dates.days import add_months, is_tenor, read_day, to_date, to_day
from app.schemas.credit_portfolio import PremiumDayCount, TrancheRequest
from app.schemas.credit_portfolio_result import ContractDates, PremiumPeriod
from app.schemas.errors import InputError

SAME_TIME = 1e-6  # years
_DAYS_IN_A_YEAR = {"ACT/360": 360, "ACT/365F": 365}
_LONGEST_YEARS = 50
_SHORTEST_MONTH = 28  # days


@dataclass(frozen=True, eq=False)
class PremiumSchedule:
    """Times are in years of 365 days from the end of today. An accrual is a premium per unit of spread and notional.

    Arrays have shape (periods,).
    """

    times: Floats  # at which each period's outstanding notional is counted; the last is the maturity
    payment_times: Floats
    accruals: Floats  # paid then, on that notional
    default_times: Floats  # at which a period's defaults are taken to settle: its middle
    default_accruals: Floats  # paid then, on the notional that they write down
    accrued: float = 0.0  # of the running period, which the seller pays back at settlement
    due_tomorrow: float = 0.0  # a premium that the holder of a position is still to be paid, and a buyer today is not
    settlement_time: float = 0.0  # of the upfront
    dates: ContractDates | None = None

    def with_time(self, time: float) -> "PremiumSchedule":
        """Return the schedule with a period split at a time. No price changes, since both parts settle alike."""
        if np.abs(self.times - time).min() <= SAME_TIME:
            return self
        period = int(np.searchsorted(self.times, time))

        def repeated(values: Floats) -> Floats:
            return np.insert(values, period, values[period])

        return replace(
            self,
            times=np.insert(self.times, period, time),
            payment_times=repeated(self.payment_times),
            accruals=np.insert(self.accruals, period, 0.0),
            default_times=repeated(self.default_times),
            default_accruals=repeated(self.default_accruals),
        )


def premium_schedule(request: TrancheRequest, day_count: PremiumDayCount) -> PremiumSchedule:
    """Return the schedule of a request's tranches, and of its index."""
    if request.maturity_years is not None:
        return _in_years(request.maturity_years, request.payments_per_year, _DAYS_IN_A_YEAR[day_count])
    return _dated(request, _DAYS_IN_A_YEAR[day_count])


def schedule_warnings(schedule: PremiumSchedule) -> list[str]:
    """Warn of a maturity that no index has."""
    maturity = None if schedule.dates is None else schedule.dates.maturity
    if maturity is None or (maturity.day == 20 and maturity.month % 3 == 0):
        return []
    return [f"{maturity} is not 20 March, June, September or December, so the premium dates run back from it"]


def _in_years(maturity: float, per_year: int, days_in_a_year: int) -> PremiumSchedule:
    """Periods run back from maturity. What is left over is a short first one, which accrues from today."""
    periods = max(math.ceil(maturity * per_year - SAME_TIME), 1)
    times = np.arange(1, periods + 1) / per_year
    if periods - maturity * per_year > SAME_TIME:
        times -= times[-1] - maturity
    lengths = np.diff(times, prepend=0.0)
    accruals = lengths * DAYS_PER_YEAR / days_in_a_year
    return PremiumSchedule(
        times=times,
        payment_times=times,
        accruals=accruals,
        default_times=times - lengths / 2,
        default_accruals=accruals / 2,
    )


def _dated(request: TrancheRequest, days_in_a_year: int) -> PremiumSchedule:
    """Return the schedule of ISDA's standard model, in which a buyer steps in tomorrow.

    Premium dates run back from maturity, and move past weekends. A period ends the day before its payment, but the
    last includes the maturity. A default accrues to the end of its day.
    """
    if request.as_of is None:
        raise InputError("/as_of", "is required with maturity")
    today = to_day(request.as_of)
    maturity = _maturity(request, today)
    premium_days = _premium_days(request, today, maturity)
    running = int(np.searchsorted(premium_days[:-1], today + 1, "right")) - 1  # the period that tomorrow is in
    first_day = premium_days[0] if request.start is None else to_day(request.start)
    if first_day > today + 1:
        raise InputError("/start", "is after tomorrow: a tranche that starts forward is not supported")

    all_starts = np.maximum(premium_days[:-1], first_day)
    starts = all_starts[running:]
    payments = premium_days[running + 1 :]
    ends = np.append(payments[:-1] - 1, maturity)
    accruals = (ends + 1 - starts) / days_in_a_year
    middles = (np.append(today, ends[:-1]) + ends) / 2
    is_due_tomorrow = premium_days[running] == today + 1
    days_due = starts[0] - all_starts[running - 1] if is_due_tomorrow else 0
    accrued_days = int(today + 1 - starts[0])
    settlement = int(joint_calendar(("WEEKENDS",)).advance(today, SETTLEMENT_LAG))

    periods = [
        PremiumPeriod(start=to_date(start), end=to_date(end), payment_date=to_date(payment), accrual=accrual)
        for start, end, payment, accrual in zip(starts, ends, payments, accruals, strict=True)
    ]
    return PremiumSchedule(
        times=(ends - today) / DAYS_PER_YEAR,
        payment_times=(payments - today) / DAYS_PER_YEAR,
        accruals=accruals,
        default_times=(middles - today) / DAYS_PER_YEAR,
        default_accruals=(middles + 1.5 - starts) / days_in_a_year,
        accrued=accrued_days / days_in_a_year,
        due_tomorrow=float(days_due / days_in_a_year),
        settlement_time=(settlement - today) / DAYS_PER_YEAR,
        dates=ContractDates(
            maturity=to_date(maturity), settlement_date=to_date(settlement), accrued_days=accrued_days, periods=periods
        ),
    )


def _maturity(request: TrancheRequest, today: int) -> int:
    assert request.maturity is not None
    if is_tenor(request.maturity):
        maturity = today + standard_maturity(request.maturity, today, "/maturity")
    else:
        maturity = read_day(request.maturity, today, "/maturity")
    if maturity <= today:
        raise InputError("/maturity", "must be after as_of")
    if maturity - today > _LONGEST_YEARS * 366:
        raise InputError("/maturity", f"is more than {_LONGEST_YEARS} years away")
    return maturity


def _premium_days(request: TrancheRequest, today: int, maturity: int) -> Ints:
    """Return the rising days of payment up to maturity's, from at least two that are past."""
    if 12 % request.payments_per_year:
        raise InputError("/payments_per_year", "must be 1, 2, 3, 4, 6 or 12 for a dated contract")
    months = 12 // request.payments_per_year
    periods_back = np.arange((maturity - today) // (months * _SHORTEST_MONTH) + 3, -1, -1)
    unadjusted = add_months(np.full(len(periods_back), maturity), -months * periods_back)
    return joint_calendar(("WEEKENDS",)).following(unadjusted)
