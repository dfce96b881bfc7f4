"""When an FpML option may be exercised; and a swap's breaks, and its rights to be cancelled or extended."""

from datetime import date
from typing import NamedTuple

from app.files.fpml.context import Adjustment, Context, frequency_of, money, offset_of
from app.files.fpml.periods import stream_dates
from app.files.leg_rules import LATEST_FEE, Json
from app.files.xml_nodes import Node, UnsupportedError, iso_date, number, whole
from app.quant.dates.days import add_tenor, step_of, to_date, to_day
from app.quant.dates.rolls import ADJUSTMENT_DAYS


class Exercise(NamedTuple):
    dates: list[date]
    effective_dates: dict[date, date]
    fees: dict[date, float]  # that the holder pays


def exercise_of(option: Node, swap: Node, context: Context, *, currency: str) -> Exercise:
    """Return a European or a Bermudan exercise into a swap in this currency. It is taken to be in full, or none."""
    style, dates = _style_and_dates(option, swap, context)
    for name in ("partialExercise", "multipleExercise"):
        for each in style.all(name):
            each.skip()
    fees = _fees(option, style, dates, currency=currency, context=context)
    return Exercise(dates, _effective_dates(style, dates, swap, context=context), fees)


def _style_and_dates(option: Node, swap: Node, context: Context) -> tuple[Node, list[date]]:
    if option.find("americanExercise") is not None:
        raise UnsupportedError("American options are not supported")
    if (european := option.find("europeanExercise")) is not None:
        return european, [context.day(european.need("expirationDate"))]
    bermudan = option.need("bermudaExercise")
    return bermudan, dates_of(bermudan.need("bermudaExerciseDates"), swap, context)


def _effective_dates(style: Node, dates: list[date], swap: Node, *, context: Context) -> dict[date, date]:
    """Pair the exercise dates with the days on which they take effect: in order, or else each with the next."""
    relevant = style.find("relevantUnderlyingDate")
    if relevant is None:
        return {}
    relative = relevant.find("relativeDates")
    target = relative and context.target(relative.need("dateRelativeTo"))
    if relative and target and any(each.element is target.element for each in style.descendants()):
        effective = [context.offset_from(day, relative) for day in dates]
    else:
        effective = sorted(dates_of(relevant, swap, context))
    relevant.skip()
    if len(effective) == len(dates):
        pairs = zip(sorted(dates), sorted(effective), strict=True)
        return {day: later for day, later in pairs if not 0 <= (day - later).days <= ADJUSTMENT_DAYS}
    nexts = {day: next((each for each in effective if each >= day), None) for day in dates}
    return {day: later for day, later in nexts.items() if later is not None}


def _fees(option: Node, style: Node, dates: list[date], *, currency: str, context: Context) -> dict[date, float]:
    fee = style.find("exerciseFee") or style.find("exerciseFeeSchedule")
    if fee is None:
        return {}
    schedule = fee.find("feeAmountSchedule") or fee.find("feeRateSchedule")
    first = fee.read("feeAmount", number) or fee.read("feeRate", number) or 0.0
    steps = {}
    if schedule is not None:
        first = schedule.get("initialValue", number)
        steps = {step.get("stepDate", iso_date): step.get("stepValue", number) for step in schedule.all("step")}
    scale = 1.0
    if fee.find("feeRate") is not None or fee.find("feeRateSchedule") is not None:
        notional = context.target(fee.need("notionalReference"))
        notional = notional.find("notionalStepSchedule") or notional
        if notional.find("step") is not None:
            raise UnsupportedError("an exercise fee as a rate on a notional that steps is not supported")
        scale = notional.read("initialValue", number) or money(notional)["amount"]
    if schedule is not None and (own := schedule.text("currency")) not in (None, currency):
        raise UnsupportedError(f"an exercise fee in {own}, on a swap in {currency}, is not supported")
    delay = fee.find("feePaymentDate")
    if delay is not None and (context.offset_from(dates[0], delay) - dates[0]).days > LATEST_FEE:
        raise UnsupportedError("a feePaymentDate over a month after the exercise is not supported")
    has_payer = fee.find("payerPartyReference") is not None
    if has_payer and context.bank_is(fee, "payer", "receiver") != context.bank_is(option, "buyer", "seller"):
        scale = -scale
    fee.skip()
    return {day: scale * ([first] + [steps[each] for each in sorted(steps) if each <= day])[-1] for day in dates}


def dates_of(node: Node, swap: Node, context: Context) -> list[date]:
    """Return dates that are listed, or counted from those of a schedule."""
    if (listed := node.find("adjustableDates")) is not None:
        adjustment = context.adjustment(listed.find("dateAdjustments"))
        listed.all("adjustedDate")
        return [adjustment.of(each.value(iso_date)) for each in listed.all("unadjustedDate")]
    relative = node.need("relativeDates")
    scheduled = _dates_referred_to(context.target(relative.need("dateRelativeTo")), swap, context)
    if (bounds := relative.find("scheduleBounds")) is not None:
        first = bounds.get("unadjustedFirstDate", iso_date)
        last = bounds.get("unadjustedLastDate", iso_date)
        scheduled = [(unadjusted, day) for unadjusted, day in scheduled if first <= unadjusted <= last]
    every = max(relative.read("periodSkip", whole) or 1, 1)
    return [context.offset_from(day, relative) for _, day in scheduled[::every]]


def _dates_referred_to(target: Node, swap: Node, context: Context) -> list[tuple[date, date]]:
    """Return each date of a schedule that an offset counts from, unadjusted and adjusted."""
    for stream in swap.all("swapStream"):
        if any(each.element is target.element for each in stream.children):
            dates = stream_dates(stream, context)
            fields = dates.fields
            within = set(fields.get("calculation_dates", ())) if target.name == "paymentDates" else set()
            adjustment = Adjustment(fields["business_day_convention"], fields["calendar"])
            first = 1 if target.name == "paymentDates" else 0
            return [(day, adjustment.of(day)) for day in dates.calculation[first:-1] if day not in within]
    if target.find("adjustableDates") is not None or target.find("relativeDates") is not None:
        if target.find("relativeDates/dateRelativeTo") is not None:
            inner = context.target(target.need("relativeDates/dateRelativeTo"))
            if inner.find("relativeDates") is not None:
                raise UnsupportedError("dates that are counted from each other more than twice are not supported")
        return [(day, day) for day in dates_of(target, swap, context)]
    return [(context.adjustable(target)[0], context.day(target))]


def break_terms(swap: Node, legs: list[Json], context: Context) -> Json:
    """Return a swap's mandatory break, and the optional ones that are the bank's to use."""
    provision = swap.find("earlyTerminationProvision")
    if provision is None:
        return {}
    start = date.fromisoformat(min(leg["start"] for leg in legs))
    end = date.fromisoformat(max(leg["maturity"] for leg in legs))
    fields: Json = {}
    if (mandatory := provision.find("mandatoryEarlyTermination/mandatoryEarlyTerminationDate")) is not None:
        fields["break_date"] = context.day(mandatory)
    elif (tenor := provision.find("mandatoryEarlyTerminationDateTenor")) is not None:
        fields["break_date"] = offset_of(tenor).counted_from(start, None)

    optional = provision.find("optionalEarlyTermination")
    parameters = provision.find("optionalEarlyTerminationParameters")
    single = None if optional is None else optional.find("singlePartyOption")
    if single is not None and not context.bank_is(single, "buyer", "seller"):
        context.warn("only its counterparty may break it early, which is not recorded")
    elif optional is not None and (american := optional.find("americanExercise")) is not None:
        fields["optional_breaks"] = [context.day(american.need("commencementDate"))]
        context.warn("it may be broken on any day of a period, of which the first is recorded")
    elif optional is not None:
        fields["optional_breaks"] = _optional_breaks(optional, swap, context)
    elif parameters is not None:
        first = offset_of(parameters.need("earliestExerciseDateTenor")).counted_from(start, None)
        fields["optional_breaks"] = _every(parameters.find("exerciseFrequency"), first, end)
    provision.skip()  # the rest says how the market value is agreed
    return fields


def _optional_breaks(optional: Node, swap: Node, context: Context) -> list[date]:
    """A break takes effect when its cash is paid. Notice is often counted back from that day."""
    paid = optional.find("cashSettlement/cashSettlementPaymentDate")
    if paid is not None and paid.find("adjustableDates") is not None:
        return dates_of(paid, swap, context)
    return _style_and_dates(optional, swap, context)[1]


def _every(frequency: Node | None, first: date, end: date) -> list[date]:
    tenor = "term" if frequency is None else frequency_of(frequency)
    count = 1 if tenor == "term" else min(int((end - first).days / step_of(tenor).about_days) + 1, 1000)
    days = [first, *(to_date(add_tenor(to_day(first), tenor, times)) for times in range(1, count))]
    return [day for day in days if day < end]


def cancellation_terms(swap: Node, context: Context, *, currency: str) -> Json:
    """A right to extend a swap to its termination date is a right to cancel it, held by the same side."""
    provision = swap.find("cancelableProvision") or swap.find("extendibleProvision")
    if provision is None:
        return {}
    exercise = exercise_of(provision, swap, context, currency=currency)
    position = "long" if context.bank_is(provision, "buyer", "seller") else "short"
    return {
        "cancellation": {"position": position} | exercise._asdict(),
        "payments": context.payments(provision, "initialFee"),
    }
