"""ORE's FX and equity forwards and options, as the fields of trades."""

from datetime import date

from app.files.leg_rules import Json
from app.files.ore.options import IS_CASH, POSITIONS, exercise_dates, payment_date, premiums
from app.files.xml_nodes import Node, UnsupportedError, iso_date, number, one_of

_IS_CALL = one_of(Call=True, Put=False)


def _money(data: Node, side: str) -> Json:
    return {"currency": data.get(f"{side}Currency", str), "amount": data.get(f"{side}Amount", number)}


def fx_forward(data: Node) -> Json:
    """Settled in cash, it fixes on its value date, and is paid then or on a later one."""
    value_date = data.get("ValueDate", iso_date)
    trade = {"type": "fx_forward", "maturity": value_date, "buy": _money(data, "Bought"), "sell": _money(data, "Sold")}
    terms = data.find("SettlementData")
    paid = payment_date(terms, value_date)
    currency = None if terms is None else terms.text("Currency")
    has_fixing = terms is not None and terms.text("FXIndex") is not None
    if data.read("Settlement", IS_CASH):
        trade["settlement_currency"] = currency or data.get("SoldCurrency", str)
        trade["fixing_date"] = value_date if has_fixing or paid is None else None
    return trade | {"maturity": paid or value_date}


def fx_swap(data: Node) -> Json:
    near = {
        "maturity": data.get("NearDate", iso_date),
        "buy": _money(data, "NearBought"),
        "sell": _money(data, "NearSold"),
    }
    far = {
        "maturity": data.get("FarDate", iso_date),
        "buy": {"currency": data.get("NearSoldCurrency", str), "amount": data.get("FarBoughtAmount", number)},
        "sell": {"currency": data.get("NearBoughtCurrency", str), "amount": data.get("FarSoldAmount", number)},
    }
    if data.read("Settlement", IS_CASH):
        for exchange in (near, far):
            exchange |= {"settlement_currency": data.get("NearSoldCurrency", str), "fixing_date": exchange["maturity"]}
    return {"type": "fx_swap", "near": near, "far": far}


def fx_option(data: Node) -> Json:
    """A put is the right to sell the currency that ORE calls bought."""
    option = data.need("OptionData")
    amounts = [_money(data, "Bought"), _money(data, "Sold")]
    call, put = amounts if option.get("OptionType", _IS_CALL) else amounts[::-1]
    data.text("FXIndex")
    paid_in = amounts[1]["currency"] if option.read("Settlement", IS_CASH) else None
    return {"type": "fx_option", "call": call, "put": put, "settlement_currency": paid_in} | _european(option)


def equity_option(data: Node) -> Json:
    option = data.need("OptionData")
    option.read("Settlement", IS_CASH)  # either way it is worth the same until it is settled
    kind = "call" if option.get("OptionType", _IS_CALL) else "put"
    return {"type": "equity_option", "option_type": kind} | _shares(data) | _european(option)


def equity_forward(data: Node) -> Json:
    terms = {"position": data.get("LongShort", POSITIONS), "maturity": data.get("Maturity", iso_date)}
    return {"type": "equity_forward"} | terms | _shares(data)


def _european(option: Node) -> Json:
    dates: list[date] = exercise_dates(option)
    if len(dates) != 1:
        raise UnsupportedError("Bermudan FX and equity options are not supported")
    position = option.get("LongShort", POSITIONS)
    paid = payment_date(option.find("PaymentData"), dates[0])
    return {"position": position, "expiry": dates[0], "settlement_date": paid, "payments": premiums(option, position)}


def _shares(data: Node) -> Json:
    name = data.text("Name") or data.text("Underlying/Name") or data.get("Underlying", str)
    data.read("Underlying/Type", one_of(Equity=None))
    data.text("Underlying/IdentifierType")
    currency = data.get("Currency", str)
    price = data.find("StrikeData/StrikePrice") or data.find("StrikeData")
    strike = data.get("Strike", number) if price is None else price.get("Value", number)
    if {data.text("StrikeCurrency"), price and price.text("Currency")} - {None, currency}:
        raise UnsupportedError("a strike in another currency than the trade's is not supported")
    return {"underlying": name, "currency": currency, "strike": strike, "quantity": data.get("Quantity", number)}
