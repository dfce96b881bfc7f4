"""FpML's swaps, FRAs, caps and swaptions, as the fields of trades."""

from datetime import date

from app.files.codes import day_count_named
from app.files.fpml.context import Context, money
from app.files.fpml.exercise import break_terms, cancellation_terms, dates_of, exercise_of
from app.files.fpml.floating import index_of
from app.files.fpml.streams import stream_legs
from app.files.leg_rules import Json, opposite
from app.files.xml_nodes import Node, UnsupportedError, flag, iso_date, number, one_of

_DISCOUNTING = one_of(ISDA="isda", ISDAYield="isda", AFMA="afma", NONE=None)
_PAR_YIELD = ("parYieldCurveUnadjustedMethod", "parYieldCurveAdjustedMethod")


def swap(node: Node, context: Context) -> Json:
    legs = [leg for stream in node.all("swapStream") for leg in stream_legs(stream, context)]
    if not legs:
        raise UnsupportedError("a swap has no swapStream")
    cancellation = cancellation_terms(node, context, currency=legs[0]["currency"])
    payments = context.payments(node, "additionalPayment") + cancellation.pop("payments", [])
    return {"type": "leg_swap", "legs": legs, "payments": payments} | cancellation | break_terms(node, legs, context)


def cap_floor(node: Node, context: Context) -> Json:
    legs = stream_legs(node.need("capFloorStream"), context, options_only=True)
    payments = context.payments(node, "premium") + context.payments(node, "additionalPayment")
    return {"type": "leg_swap", "legs": legs, "payments": payments} | break_terms(node, legs, context)


def fra(node: Node, context: Context) -> Json:
    name = node.get("floatingRateIndex", str)
    indices = [index_of(name, tenor) for tenor in node.all("indexTenor")] or [index_of(name, None)]
    notional = money(node.need("notional"))
    start = node.get("adjustedEffectiveDate", iso_date)
    fixing = node.need("fixingDateOffset")
    fixing.find("dateRelativeTo")
    node.text("calculationPeriodNumberOfDays")
    is_bought = context.bank_is(node, "buyer", "seller")
    fixed_rate = node.get("fixedRate", number)
    fixing_date = context.offset_from(start, fixing)
    payment_date = context.day(node.need("paymentDate"))
    terms = {
        "currency": notional["currency"],
        "notional": notional["amount"],
        "start": start,
        "maturity": node.get("adjustedTerminationDate", iso_date),
        "business_day_convention": "unadjusted",
        "day_count": node.get("dayCountFraction", day_count_named),
        "index": indices[0],
    }
    payments = context.payments(node, "additionalPayment")
    if len(indices) > 2:
        raise UnsupportedError("a fra has more than two tenors")
    second = indices[1] if indices[1:] else None
    if (discounting := node.get("fraDiscounting", _DISCOUNTING)) is not None:
        own = {
            "direction": "pay_fixed" if is_bought else "receive_fixed",
            "fixed_rate": fixed_rate,
            "discounting": discounting,
        }
        dates = {"fixing_date": fixing_date, "payment_date": payment_date}
        return {"type": "fra", **terms, **own, **dates, "interpolated_index": second, "payments": payments}
    coupon = {"direction": "receive" if is_bought else "pay", "frequency": "term", "spread": -fixed_rate}
    own_dates = {"first_fixing_date": fixing_date, "payment_dates": [payment_date]}
    stub = {"front_stub": second and {"index": indices[0], "interpolated_index": second}}
    return {"type": "leg_swap", "legs": [terms | coupon | own_dates | stub], "payments": payments}


def swaption(node: Node, context: Context) -> Json:
    underlying = node.need("swap")
    terms = swap(underlying, context)
    if terms.pop("cancellation", None) or terms.pop("payments"):
        raise UnsupportedError("an option on a swap with a fee or a right to cancel of its own is not supported")
    is_long = context.bank_is(node, "buyer", "seller")
    currency = terms["legs"][0]["currency"]
    dates, effective_dates, fees = exercise_of(node, underlying, context, currency=currency)
    node.text("optionType")  # which the streams' sides say too
    option = {
        "type": "leg_swaption",
        "legs": terms["legs"] if is_long else [opposite(leg) for leg in terms["legs"]],
        "position": "long" if is_long else "short",
        "exercise_dates": dates,
        "effective_dates": effective_dates,
        "exercise_fees": fees,
        "straddle": node.read("swaptionStraddle", flag) or None,
        "payments": context.payments(node, "premium"),
    }
    return terms | option | _cash_settlement(node, underlying, dates, currency=currency, context=context)


def _cash_settlement(node: Node, underlying: Node, dates: list[date], *, currency: str, context: Context) -> Json:
    """Any method but the par yield pays the swap's value."""
    cash = node.find("cashSettlement")
    if cash is None:
        return {}
    is_par_yield = any(cash.find(name) is not None for name in _PAR_YIELD)
    paid = cash.find("cashSettlementPaymentDate")
    settlement_date = None
    if paid is not None and (relative := paid.find("relativeDate")) is not None:
        settlement_date = context.offset_from(max(dates), relative)
    elif paid is not None and paid.find("adjustableDates") is not None:
        settlement_date = max(dates_of(paid, underlying, context))
    paid_in = {each.content for each in cash.descendants() if each.name == "cashSettlementCurrency"}
    if others := paid_in - {currency}:
        context.warn(f"its cash is paid in {min(others)}, and is booked as the same worth in {currency}")
    cash.skip()  # the rest says how the value is agreed
    return {"settlement": "par_yield" if is_par_yield else "cash", "settlement_date": settlement_date}


def bullet_payment(node: Node, context: Context) -> Json:
    return {"type": "cash_payments", "payments": context.payments(node, "payment")}
