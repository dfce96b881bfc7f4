"""The floating rate of an FpML stream: its index, its fixings, and how an overnight rate is observed."""

import re
from datetime import date

from app.files.fpml.context import Context, frequency_of, offset_of
from app.files.fpml.periods import StreamDates
from app.files.leg_rules import Json
from app.files.other_rates import check_is_an_interest_rate
from app.files.xml_nodes import Node, UnsupportedError, number, one_of, whole
from app.quant.dates.days import step_of
from app.schemas.index_spellings import standard_index_name
from app.schemas.standard_indices import STANDARD_INDICES

_COMPOUNDS_ITSELF = re.compile(r"OIS|COMPOUND|^BRL-CDI|^CLP-(TNA|ICP)", re.IGNORECASE)
_PUBLISHED_INDEX = re.compile(r"[- ]+(?:(?:ICE|SIX) )?Compounded Index$", re.IGNORECASE)
_HAS_A_TENOR = re.compile("(?<![0-9])(?!1D)[0-9]+[DWM]$")
_IN_ARREARS = one_of(CalculationPeriodStartDate=False, CalculationPeriodEndDate=True)
_METHODS = one_of(Compounding="compounding", Averaging="averaging", CompoundedIndex="index")
_USUAL_OFFSET = 5  # business days of a lookback, a shift or a lockout that names none, in the 2021 ISDA Definitions
_LEAST_PRECISION = 5  # decimals of a rate, to which rounding moves a coupon by less than 0.05 bp


def index_of(name: str, tenor: Node | None) -> str:
    """Return the standard name of a floating rate option, or else its own with its tenor."""
    period = None if tenor is None else frequency_of(tenor)
    overnight = standard_index_name(_PUBLISHED_INDEX.sub("", name), None)
    if overnight is not None and STANDARD_INDICES[overnight].kind == "overnight":
        return overnight
    check_is_an_interest_rate(name)
    if period not in (None, "term") and step_of(period).about_days > 370:
        raise UnsupportedError(f"{name} is a swap rate or a bond yield: CMS trades are not supported")
    if period in (None, "1D", "term"):
        return overnight or name
    return standard_index_name(f"{name} {period}", None) or overnight or f"{name}-{period}"


def floating_terms(rate: Node, stream: Node, dates: StreamDates, *, context: Context) -> Json:
    """Return the fields of a `floatingRateCalculation`, but for its spread, gearing, cap and floor."""
    name = rate.get("floatingRateIndex", str)
    tenor = rate.find("indexTenor")
    index = index_of(name, tenor)
    standard = STANDARD_INDICES.get(index)
    is_overnight = standard.kind == "overnight" if standard else index == name and not _HAS_A_TENOR.search(name)
    if (rounding := rate.find("finalRateRounding")) is not None:
        if rounding.get("precision", whole) < _LEAST_PRECISION:
            raise UnsupportedError(f"finalRateRounding to fewer than {_LEAST_PRECISION} decimals is not supported")
        rounding.skip()
    if (fallback := rate.find("fallbackRate")) is not None:
        fallback.skip()
        context.warn(
            f"it has a fallback rate, so the curve and the fixings of {index} must be the fallback's once that applies"
        )

    fields: Json = {"index": index, "first_rate": rate.read("initialRate", number)}
    resets = stream.find("resetDates")
    if resets is not None and (adjustments := resets.find("resetDatesAdjustments")) is not None:
        adjustments.skip()  # a rate resets on a period's own adjusted date
    if is_overnight:
        return fields | _overnight_terms(rate, resets, name=name, context=context)
    if resets is None:
        raise UnsupportedError("a stream on a term rate has no resetDates")
    return fields | _term_rate_terms(rate, resets, dates, context=context)


def _term_rate_terms(rate: Node, resets: Node, dates: StreamDates, *, context: Context) -> Json:
    is_in_arrears = resets.read("resetRelativeTo", _IN_ARREARS) or False
    fixing = resets.need("fixingDates")
    fields: Json = {"fixing_lag": days_before(fixing), "fixing_calendar": context.adjustment(fixing).calendar}
    counted_from = fixing.find("dateRelativeTo")
    target = counted_from and context.by_id.get(counted_from.attribute("href") or "")
    if (
        target is not None
        and target.name == "paymentDates"
        and is_in_arrears == bool(dates.fields.get("paid_in_advance"))
    ):
        raise UnsupportedError("fixingDates that count from the paymentDates, and not the resets, are not supported")
    fields["fixing"] = "in_arrears" if is_in_arrears else None
    if (first := resets.find("initialFixingDate")) is not None:
        fields["first_fixing_date"] = _first_fixing(first, dates, context)

    frequency = resets.need("resetFrequency")
    period = frequency_of(frequency)
    frequency.text("weeklyRollConvention")
    averaging = rate.text("averagingMethod")
    is_more_often = period != "term" and step_of(period).about_days < (
        step_of(dates.calculation_frequency).about_days or 1e9
    )
    if is_more_often and (dates.calculation[-1] - dates.calculation[0]).days > step_of(period).about_days + 10:
        if averaging is None:
            return fields | {"reset_frequency": period}
        if averaging != "Weighted" or dates.has_sub_periods:
            raise UnsupportedError("several resets in a calculation period are supported only as a Weighted average")
        fields |= {"reset_frequency": period, "compounding": "none"}
    return fields


def days_before(offset: Node) -> int:
    """Return the business days by which a fixing comes before the date that it is counted from."""
    offset.find("dateRelativeTo")
    count, unit, is_business = offset_of(offset)
    if count > 0 or (count and (unit != "D" or (not is_business and offset.text("dayType")))):
        raise UnsupportedError(f"{offset.name} is supported only as business days before a date")
    return -count


def _first_fixing(node: Node, dates: StreamDates, context: Context) -> date:
    node.find("dateRelativeTo")
    stated = node.find("adjustedDate")
    counted = context.offset_from(dates.calculation[0], node)
    return counted if stated is None else context.day(stated)


def _overnight_terms(rate: Node, resets: Node | None, *, name: str, context: Context) -> Json:
    """ISDA's lockout of n days repeats the rate of the nth day before the end, and so replaces one rate fewer."""
    parameters = rate.find("calculationParameters")
    is_averaged = rate.text("averagingMethod") is not None
    lag = 0
    is_daily = False
    fields: Json = {}
    if resets is not None:
        fixing = resets.find("fixingDates")
        lag = 0 if fixing is None else days_before(fixing)
        if fixing is not None:
            fixing.skip()
        is_daily = frequency_of(resets.need("resetFrequency")) == "1D"
        resets.text("resetRelativeTo")
        if (cut_off := resets.find("rateCutOffDaysOffset")) is not None:
            fields["lockout"] = max(days_before(cut_off) - 1, 0)

    if parameters is not None:
        return fields | _calculation_parameters(parameters)
    if _PUBLISHED_INDEX.search(name):
        return fields | {"lookback": lag, "observation_shift": bool(lag)}
    if _COMPOUNDS_ITSELF.search(name):
        if lag:
            context.warn(
                f"{name} has no lookback in ISDA's formula, so its fixingDates of -{lag} days are not read as one"
            )
        return fields
    if not is_daily:
        raise UnsupportedError(f"{name} is an overnight rate that is neither compounded nor averaged")
    if rate.text("averagingMethod") == "Unweighted":
        raise UnsupportedError("an Unweighted average of an overnight rate is not supported")
    return fields | {"averaged": is_averaged, "lookback": lag}


def _calculation_parameters(parameters: Node) -> Json:
    if parameters.find("observationCapRate") is not None or parameters.find("observationFloorRate") is not None:
        raise UnsupportedError("a cap on each daily rate (observationCapRate, observationFloorRate) is not supported")
    fields: Json = {"averaged": parameters.get("calculationMethod", _METHODS) == "averaging"}
    for days in parameters.all("applicableBusinessDays"):  # those on which the index fixes
        days.skip()

    def offset_days(node: Node) -> int:
        days = node.read("offsetDays", whole)
        return _USUAL_OFFSET if days is None else days

    if (lookback := parameters.find("lookback")) is not None:
        fields["lookback"] = offset_days(lookback)
    if (lockout := parameters.find("lockout")) is not None:
        fields["lockout"] = max(offset_days(lockout) - 1, 0)
    if (shift := parameters.find("observationShift")) is not None:
        fields["lookback"] = offset_days(shift)
        fields["observation_shift"] = bool(fields["lookback"])
        fields["fixing"] = shift.read(
            "observationPeriodDates", one_of(Standard=None, FixingDate=None, SetInAdvance="in_advance")
        )
        for days in shift.all("additionalBusinessDays"):
            days.skip()
    return fields
