"""What the message around a trade says has become of it. Most say nothing, and the trade is as it is written."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from app.files.xml_nodes import Node, UnsupportedError

_XSI_TYPE = "{http://www.w3.org/2001/XMLSchema-instance}type"
_CANCELS_THE_TRADE = re.compile("(Trade|Contract)Cancelled|executionRetracted|executionAdviceRetracted")
_FIX_CANCELS = ("1", "4")  # a TransTyp of Cancel or Reverse
_LEAVES_IT_IN_DOUBT = re.compile(
    "cancel|retract|refus|reject|withdraw|terminat|novat|increase|declear|optionExercise|optionExpiry|tradeMaturity|quote",
    re.IGNORECASE,
)
_EVENTS = frozenset(
    (
        "termination",
        "novation",
        "increase",
        "optionExercise",
        "optionExpiry",
        "deClear",
        "withdrawal",
        "terminatingEvent",
    )
)


class Message(NamedTuple):
    trade: Node
    around: tuple[Node, ...]  # from the root to the element that holds the trade

    def cancellation(self) -> str | None:
        """Return the words by which it says that the trade has been cancelled."""
        if any(each.name == "TrdCaptRpt" and each.attribute("TransTyp") in _FIX_CANCELS for each in self.around):
            return "cancelled, by its TransTyp"
        return next((kind for kind in self._kinds() if _CANCELS_THE_TRADE.fullmatch(kind)), None)

    def check_no_event(self) -> None:
        """Refuse a trade whose terms may no longer be those that are written."""
        beside = [each.name for parent in self.around[-1:] for each in parent.children if each.name in _EVENTS]
        for event in (*filter(_LEAVES_IT_IN_DOUBT.search, self._kinds()), *beside):
            raise UnsupportedError(
                f"its message has the event {event[:60]}, which is not applied: send the trade as it now is"
            )

    @property
    def amendment(self) -> Node | None:
        """An amendment holds the trade as it now is, and any fee."""
        return next((each for each in self.around[-1:] if each.name == "amendment"), None)

    def _kinds(self) -> Iterator[str]:
        for each in self.around:
            yield from (each.name, (each.attribute(_XSI_TYPE) or "").rpartition(":")[2])


def messages_in(node: Node, around: tuple[Node, ...] = ()) -> Iterator[Message]:
    """Yield each trade of a document. One that an event holds as it was before is yielded too, to be refused."""
    if node.name not in ("trade", "originalTrade", "oldTrade") or node.find("tradeHeader") is None:
        for child in node.children:
            yield from messages_in(child, (*around, node))
    elif node.name == "trade" or _LEAVES_IT_IN_DOUBT.search(around[-1].name if around else ""):
        yield Message(node, around)
