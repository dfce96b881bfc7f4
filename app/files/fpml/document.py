"""The trades in an FpML document, and whose they are."""

from collections.abc import Callable
from functools import partial

from app.files.entries import Entry, TradeFile, xml_entry
from app.files.fpml import fx, rates
from app.files.fpml.context import Context
from app.files.fpml.messages import Message, messages_in
from app.files.leg_rules import Json, as_one_trade
from app.files.names import same_name
from app.files.statuses import is_dead_status
from app.files.xml_nodes import Node, UnsupportedError
from app.schemas.errors import InputError
from app.schemas.wording import some_of

_PRODUCTS: dict[str, Callable[[Node, Context], Json]] = {
    "swap": rates.swap,
    "fra": rates.fra,
    "capFloor": rates.cap_floor,
    "swaption": rates.swaption,
    "bulletPayment": rates.bullet_payment,
    "fxSingleLeg": fx.forward,
    "fxSwap": fx.swap,
    "fxOption": fx.option,
    "fxSimpleOption": fx.option,
}
_KINDS_NOT_SUPPORTED = {
    "credit": "credit trades",
    "commodity": "commodity trades",
    "fxBarrier": "barrier options",
    "fxDigital": "digital and barrier options",
    "fxAverageRate": "Asian options",
}
# Elements that change no payment: labels, procedures, sources of rates, and figures that repeat others.
_HARMLESS = frozenset(
    """
    productType productId primaryAssetClass secondaryAssetClass assetClass embeddedOptionType
    payerAccountReference receiverAccountReference buyerAccountReference sellerAccountReference
    calculationPeriodDatesReference resetDatesReference paymentDatesReference calculationAgent
    calculationAgentPartyReference exerciseProcedure exerciseNotice followUpConfirmation physicalSettlement
    earliestExerciseTime latestExerciseTime expirationTime expiryTime cutName hourMinuteTime businessCenter
    swaptionAdjustedDates cancelableProvisionAdjustedDates extendibleProvisionAdjustedDates adjustedDate
    paymentType settlementInformation discountFactor presentValueAmount quote premiumQuote quotedAs soldAs spotRate
    tenorName tenorPeriod dealtCurrency confirmationSenderPartyReference tradeIdentifierReference
    fxSpotRateSource settlementRateOption priceSourceDisruption disruption premiumProductReference
    strategyComponentIdentifier
    """.split()  # noqa: SIM905
)
_BESIDE_THE_PRODUCT = frozenset(
    """
    tradeHeader otherPartyPayment brokerPartyReference calculationAgent calculationAgentBusinessCenter
    determiningParty barrierDeterminationAgent hedgingParty collateral documentation governingLaw allocations
    approvals tradeSide
    """.split()  # noqa: SIM905
)
_ROLES = ("payer", "receiver", "buyer", "seller")


def read_fpml(root: Node, *, party: str | None, counterparty: str | None) -> TradeFile:
    """Read every trade. The bank is `party` or, if that is left out, whichever side is not `counterparty`."""
    by_id = {name: each for each in root.descendants() if (name := each.attribute("id"))}
    names = partial(_names_of, by_id=by_id)
    found = TradeFile()
    for number, message in enumerate(messages_in(root), start=1):
        trade = message.trade
        header = trade.need("tradeHeader")
        trade_id = next(
            (each.content for each in header.descendants() if each.name == "tradeId" and each.content), None
        )
        if trade_id is None:
            raise InputError("", f"trade {number} of the file has no tradeId in its tradeHeader")
        sides = _sides(trade)
        bank = _bank(sides, names, party=party, counterparty=counterparty)
        context = Context(by_id, bank.__contains__)
        entry = xml_entry(trade_id, partial(_read_trade, message, context=context))
        others = context.others or [side for side in sides if side not in bank]
        entry.counterparty = names(others[0]) if others else ()
        found.entries.append(entry)
        if entry.trade is not None:
            found.warnings += [f"trade '{trade_id}': {each}" for each in dict.fromkeys(context.warnings)]
    return found


def _sides(trade: Node) -> list[str]:
    """Return the references to those who pay, receive, buy or sell the product."""
    product = (each for part in trade.children if part.name not in _BESIDE_THE_PRODUCT for each in part.descendants())
    references = {f"{role}PartyReference" for role in _ROLES}
    return list(dict.fromkeys(each.attribute("href") or "" for each in product if each.name in references))


def _names_of(reference: str, by_id: dict[str, Node]) -> tuple[str, ...]:
    """Return all that a party is called, its `partyId` first. A side of FpML 4 has the names of its parties too."""
    node = by_id.get(reference)
    parties = [] if node is None else [node]
    if node is not None and node.name == "tradeSide":
        hrefs = [each.attribute("href") or "" for each in node.descendants() if each.name == "party"]
        parties = [by_id[href] for href in hrefs if href in by_id]
    own = [
        each.content
        for name in ("partyId", "partyName")
        for party in parties
        for each in party.children
        if each.name == name
    ]
    return tuple(dict.fromkeys(filter(None, (*own, *(party.attribute("id") for party in parties), reference))))


def _bank(
    sides: list[str], names: Callable[[str], tuple[str, ...]], *, party: str | None, counterparty: str | None
) -> set[str]:
    listed = some_of([f"'{side}' ({names(side)[0]})" for side in sides if side])
    if party is not None:
        bank = {side for side in sides if side == party} or {side for side in sides if party in names(side)}
        if sides and not bank:
            raise InputError("", f"the option party, '{party}', is none of a trade's parties: {listed}")
        return bank
    bank = {
        side for side in sides if counterparty is None or not any(same_name(counterparty, name) for name in names(side))
    }
    if sides and (len(bank) != 1 or len(sides) != 2):
        raise InputError("", f"FpML does not say which party is the bank: set the option party to one of {listed}")
    return bank


def _read_trade(message: Message, entry: Entry, *, context: Context) -> Json:
    trade = message.trade
    status = trade.need("tradeHeader").text("status")
    entry.dead_status = status if status is not None and is_dead_status(status) else message.cancellation()
    if entry.dead_status is not None:
        return {}
    message.check_no_event()
    products = [each.take() for each in trade.children if each.name not in _BESIDE_THE_PRODUCT]
    if len(products) != 1:
        raise UnsupportedError(f"it needs one product, and has {some_of([each.name for each in products]) or 'none'}")
    fields = _product(products[0], context, is_part=False)
    products[0].check_all_read(_HARMLESS)
    if message.amendment is not None:
        fields["payments"] = [*fields.get("payments", ()), *context.payments(message.amendment, "payment")]
    if len(set(context.others)) > 1:
        raise UnsupportedError(f"the bank faces several parties in it: {some_of(sorted(set(context.others)))}")
    if trade.find("otherPartyPayment") is not None:
        context.warn("its otherPartyPayment is owed to a third party, and so is in no netting set with it")
    if trade.find("collateral") is not None:
        context.warn("its independent amount is a term of the netting set's csa, and is not booked with it")
    return fields


def _product(node: Node, context: Context, *, is_part: bool) -> Json:
    if node.name == "strategy" and not is_part:
        return as_one_trade(
            [_product(each.take(), context, is_part=True) for each in node.children if each.name not in _HARMLESS]
        )
    if node.name not in _PRODUCTS:
        kind = next((kind for start, kind in _KINDS_NOT_SUPPORTED.items() if node.name.startswith(start)), None)
        raise UnsupportedError(f"the product {node.name} is not supported" + (f", nor are any {kind}" if kind else ""))
    return _PRODUCTS[node.name](node, context)
