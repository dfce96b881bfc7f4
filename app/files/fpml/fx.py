"""FpML's FX forwards, swaps and options, as the fields of trades."""

from app.files.fpml.context import Context, money
from app.files.leg_rules import Json
from app.files.xml_nodes import Node, UnsupportedError, iso_date, number

_EXOTIC_FEATURES = {"asian": "Asian", "barrier": "barrier"}
_STRIKE_TOLERANCE = 1e-4  # between a stated rate and that of the two amounts, which are rounded


def forward(node: Node, context: Context) -> Json:
    return {"type": "fx_forward"} | _exchange(node, context)


def swap(node: Node, context: Context) -> Json:
    """FpML 4 has two `fxSingleLeg` in place of a near and a far one."""
    legs = node.all("fxSingleLeg") or [node.need("nearLeg"), node.need("farLeg")]
    exchanges = sorted((_exchange(leg, context) for leg in legs), key=lambda each: each["maturity"])
    if len(exchanges) == 2 and exchanges[0]["buy"]["currency"] == exchanges[1]["sell"]["currency"]:
        return {"type": "fx_swap", "near": exchanges[0], "far": exchanges[1]}
    return {"type": "fx_strategy", "forwards": exchanges}


def _exchange(node: Node, context: Context) -> Json:
    sides = {}
    for name in ("exchangedCurrency1", "exchangedCurrency2"):
        payment = node.need(name)
        sides["sell" if context.bank_is(payment, "payer", "receiver") else "buy"] = money(payment.need("paymentAmount"))
        for each in payment.all("paymentDate"):  # which repeats the value date
            each.skip()
    if len(sides) < 2:
        raise UnsupportedError("one party pays both currencies")
    if node.find("currency1ValueDate") is not None:
        days = {node.get(f"currency{number}ValueDate", iso_date) for number in (1, 2)}
        if len(days) > 1:
            raise UnsupportedError("a value date for each currency (currency1ValueDate) is not supported")
        maturity = days.pop()
    else:
        maturity = node.get("valueDate", iso_date)
    for rate in node.all("exchangeRate"):  # which the two amounts give
        _check_rate(rate.read("rate", number), (sides["buy"], sides["sell"]), name="rate", context=context)
        rate.skip()
    settlement = node.find("nonDeliverableSettlement") or node.find("nonDeliverableForward")
    return {"maturity": maturity, **sides} | _non_deliverable(settlement, context)


def _non_deliverable(settlement: Node | None, context: Context) -> Json:
    if settlement is None:
        return {}
    fixings = [*settlement.all("fixing"), *settlement.all("rateSourceFixing")]
    days = {context.day(each) for fixing in fixings for each in fixing.all("fixingDate")}
    if len(days) > 1:
        raise UnsupportedError("FX fixings on different dates are not supported")
    currency = settlement.get("settlementCurrency", str)
    settlement.skip()  # the rest names the source of the fixing
    return {"settlement_currency": currency, "fixing_date": days.pop() if days else None}


def option(node: Node, context: Context) -> Json:
    """FpML 4 calls it `fxSimpleOption`, and has its dates outside any exercise."""
    for features in node.all("features"):
        names = [_EXOTIC_FEATURES.get(each.name, each.name) for each in features.children]
        raise UnsupportedError(f"{' and '.join(dict.fromkeys(names))} options are not supported")
    if node.find("americanExercise") is not None or node.text("exerciseStyle") not in (None, "European"):
        raise UnsupportedError("American options are not supported")
    for each in node.all("effectiveDate"):  # its amounts are set, so nothing happens on that day
        each.skip()
    exercise = node.find("europeanExercise") or node
    expiry = exercise.read("expiryDate", iso_date) or node.get("expiryDateTime/expiryDate", iso_date)
    terms: Json = {
        "type": "fx_option",
        "position": "long" if context.bank_is(node, "buyer", "seller") else "short",
        "expiry": expiry,
        "call": money(node.need("callCurrencyAmount")),
        "put": money(node.need("putCurrencyAmount")),
        "settlement_date": exercise.read("valueDate", iso_date),
        "payments": context.payments(node, "premium") + context.payments(node, "fxOptionPremium"),
    }
    if (strike := node.find("strike") or node.find("fxStrikePrice")) is not None:
        _check_rate(strike.get("rate", number), (terms["call"], terms["put"]), name="strike", context=context)
        strike.skip()
    return terms | _non_deliverable(node.find("cashSettlement") or node.find("cashSettlementTerms"), context)


def _check_rate(rate: float | None, sides: tuple[Json, Json], *, name: str, context: Context) -> None:
    amounts = [each["amount"] for each in sides]
    if rate is None or min(amounts) <= 0:
        return
    if all(abs(rate * first / second - 1) > _STRIKE_TOLERANCE for first, second in (amounts, amounts[::-1])):
        context.warn(f"its {name} of {rate:g} is not the ratio of its two amounts, which are what is booked")
