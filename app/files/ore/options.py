"""ORE's `OptionData`: the holder's side, exercise dates, premiums and settlement."""

from datetime import date

from app.files.codes import convention_named
from app.files.leg_rules import LATEST_FEE, Json, adjusted, advanced
from app.files.ore.schedules import calendar_of, days_of, schedule_of, tenor_of
from app.files.xml_nodes import Node, UnsupportedError, flag, iso_date, number, one_of
from app.quant.dates.days import add_tenor, to_date, to_day

POSITIONS = one_of(Long="long", L="long", Short="short", S="short")
IS_CASH = one_of(Cash=True, C=True, Physical=False, P=False)


def premiums(data: Node, position: str) -> list[Json]:
    """The buyer pays each. ORE has them as a list, or as three fields of one."""
    names = ("Amount", "Currency", "PayDate")
    listed = [(each, names) for each in data.all("Premiums/Premium")]
    found = []
    for node, (amount, currency, day) in [*listed, (data, tuple(f"Premium{name}" for name in names))]:
        size = node.read(amount, number)
        if size:
            sign = -1 if position == "long" else 1
            found.append({"date": node.get(day, iso_date), "currency": node.get(currency, str), "amount": sign * size})
        node.text(day)
        node.text(currency)
    return found


def exercise_dates(option: Node) -> list[date]:
    """Return the dates as they are stated, before any notice."""
    if option.text("Style") == "American":
        raise UnsupportedError("American options are not supported")
    for name in ("PayOffAtExpiry", "AutomaticExercise"):
        option.read(name, flag)
    if option.read("MidCouponExercise", flag):
        raise UnsupportedError("MidCouponExercise is not supported")
    dates = [each.value(iso_date) for each in option.all("ExerciseDates/ExerciseDate")]
    if not dates:
        dates = schedule_of(option.need("ExerciseSchedule")).dates
    return dates


def with_notice(option: Node, dates: list[date]) -> list[date]:
    """Return the days on which the holder must decide."""
    period = option.read("NoticePeriod", tenor_of) or "term"
    calendar = option.read("NoticeCalendar", calendar_of) or "NONE"
    convention = option.read("NoticeConvention", convention_named) or "unadjusted"
    if period.endswith("D"):
        return [advanced(day, -add_tenor(0, period), calendar) for day in dates]
    earlier = dates if period == "term" else [to_date(add_tenor(to_day(day), period, -1)) for day in dates]
    return [adjusted(day, convention, calendar) for day in earlier]


def exercise_fees(option: Node, dates: list[date], notional: float | None) -> list[float]:
    """Return each date's fee. `notional` is the swap's, if that is constant."""
    fees = []
    for fee in option.all("ExerciseFees/ExerciseFee"):
        is_share = fee.attribute("type") == "Percentage"
        if fee.attribute("startDate") or (is_share and notional is None and fee.value(number)):
            raise UnsupportedError(
                "an ExerciseFee by startDate, or as a share of a notional that steps, is not supported"
            )
        fees.append(fee.value(number) * ((notional or 0.0) if is_share else 1.0))
    delay = option.read("ExerciseFeeSettlementPeriod", tenor_of)
    if any(fees) and delay not in (None, "term") and add_tenor(0, delay) > LATEST_FEE:
        raise UnsupportedError(f"an ExerciseFeeSettlementPeriod of {delay} is not supported: a fee is paid on exercise")
    for name in ("Calendar", "Convention"):
        option.text(f"ExerciseFeeSettlement{name}")
    return (fees + (fees[-1:] or [0.0]) * len(dates))[: len(dates)]


def payment_date(data: Node | None, decided: date) -> date | None:
    """Read `PaymentData` or `SettlementData`: a date, or business days after another."""
    if data is None:
        return None
    stated = [each.value(iso_date) for each in (*data.all("Dates/Date"), *data.all("Date")) if each.content]
    rules = data.find("Rules")
    if stated or rules is None:
        return max(stated, default=None)
    rules.text("RelativeTo")
    lag = rules.read("Lag", days_of) or rules.read("PaymentLag", days_of) or 0
    calendar = rules.read("Calendar", calendar_of) or rules.read("PaymentCalendar", calendar_of) or "NONE"
    convention = rules.read("Convention", convention_named) or rules.read("PaymentConvention", convention_named)
    return adjusted(advanced(decided, lag, calendar), convention or "unadjusted", calendar)
