"""The trades in an ORE portfolio, and whose they are."""

import re
from collections.abc import Callable
from functools import partial

from app.files.entries import Entry, TradeFile, xml_entry
from app.files.leg_rules import Json, as_one_trade
from app.files.ore import assets, rates
from app.files.ore.schedules import schedule_of
from app.files.xml_nodes import Node, UnsupportedError
from app.schemas.errors import InputError

_PRODUCTS: dict[str, Callable[[Node], Json]] = {
    "Swap": rates.swap,
    "CrossCurrencySwap": rates.swap,
    "CallableSwap": rates.callable_swap,
    "ForwardRateAgreement": rates.fra,
    "CapFloor": rates.cap_floor,
    "Swaption": rates.swaption,
    "FxForward": assets.fx_forward,
    "FxSwap": assets.fx_swap,
    "FxOption": assets.fx_option,
    "EquityOption": assets.equity_option,
    "EquityForward": assets.equity_forward,
}
_KINDS_NOT_SUPPORTED = {
    "Inflation": "inflation trades",
    "Credit|CDO": "credit trades",
    "Commodity": "commodity trades",
    "Barrier|Touch": "barrier options",
    "Asian|Average": "Asian options",
}
_HARMLESS = ("Envelope",)


def read_portfolio(root: Node) -> TradeFile:
    found = TradeFile()
    for number, trade in enumerate([root] if root.name == "Trade" else root.all("Trade"), start=1):
        if not (trade_id := (trade.attribute("id") or "").strip()):
            raise InputError("", f"trade {number} of the file has no id")
        found.entries.append(xml_entry(trade_id, partial(_read_trade, trade, warnings=found.warnings)))
    return found


def _read_trade(trade: Node, entry: Entry, *, warnings: list[str]) -> Json:
    counterparty = trade.text("Envelope/CounterParty")
    entry.counterparty = (counterparty,) if counterparty else ()
    entry.netting_set = trade.text("Envelope/NettingSetId") or trade.text("Envelope/NettingSetDetails/NettingSetId")
    fields = _product(trade, is_part=False)
    for action in trade.all("TradeActions/TradeAction"):
        fields |= _break(action, fields, lambda text: warnings.append(f"trade '{entry.id}': {text}"))
    trade.check_all_read(_HARMLESS)
    return fields


def _product(trade: Node, *, is_part: bool) -> Json:
    kind = trade.get("TradeType", str)
    if kind == "CompositeTrade" and not is_part:
        data = trade.need("CompositeTradeData")
        for name in ("Currency", "NotionalCalculation", "NotionalOverride"):  # of ORE's reports
            data.text(name)
        return as_one_trade([_product(each, is_part=True) for each in data.all("Components/Trade")])
    if kind not in _PRODUCTS:
        family = next((name for pattern, name in _KINDS_NOT_SUPPORTED.items() if re.search(pattern, kind)), None)
        raise UnsupportedError(
            f"the TradeType {kind[:60]} is not supported" + (f", nor are any {family}" if family else "")
        )
    is_a_swap = _PRODUCTS[kind] is rates.swap and trade.find("SwapData") is not None
    return _PRODUCTS[kind](trade.need("SwapData" if is_a_swap else f"{kind}Data"))


def _break(action: Node, fields: Json, warn: Callable[[str], None]) -> Json:
    """Return what an action adds to a trade's fields. A break is optional unless its type says that it is mandatory."""
    kind = action.get("Type", str)
    if "break" not in kind.lower():
        raise UnsupportedError(f"the TradeAction {kind[:60]} is not supported")
    dates = schedule_of(action.need("Schedule")).dates
    owner = action.text("Owner")
    if "mandatory" in kind.lower():
        return {"break_date": min(dates[0], fields.get("break_date", dates[0]))}
    if owner == "Sold":
        warn("only its counterparty may break it early, which is not recorded")
        return {}
    return {"optional_breaks": sorted({*dates, *fields.get("optional_breaks", ())})}
