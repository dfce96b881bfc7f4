"""What every part of an FpML trade needs: its references, the bank's side, and the forms of dates and payments."""

from collections.abc import Callable
from dataclasses import dataclass, field
from datetime import date
from typing import NamedTuple

import numpy as np

from app.files.codes import calendar_named, convention_named, joined
from app.files.leg_rules import Json, adjusted, advanced
from app.files.xml_nodes import Node, UnsupportedError, iso_date, number, one_of, whole
from app.quant.dates.days import Step, add_steps, to_date, to_day
from app.schemas.base import FIRST_YEAR, LAST_YEAR

_UNITS = one_of(D="D", W="W", M="M", Y="Y", T="T")


class Adjustment(NamedTuple):
    convention: str
    calendar: str | None  # None if it names no business centre

    def of(self, day: date) -> date:
        return adjusted(day, self.convention, self.calendar or "WEEKENDS")


class Offset(NamedTuple):
    size: int
    unit: str
    is_business: bool

    def counted_from(self, day: date, calendar: str | None) -> date:
        if self.is_business:
            return advanced(day, self.size, calendar or "WEEKENDS")
        months = {"M": 1, "Y": 12}.get(self.unit, 0)
        if abs(self.size) > (1200 // months if months else 40_000) or self.unit == "T":
            raise UnsupportedError(f"an offset of {self.size}{self.unit} is not supported")
        step = Step(months=months, days=0 if months else {"D": 1, "W": 7}[self.unit])
        moved = to_date(add_steps(np.array([to_day(day)]), step, self.size)[0])
        if not FIRST_YEAR <= moved.year <= LAST_YEAR:
            raise UnsupportedError(f"an offset of {self.size}{self.unit} leaves the years {FIRST_YEAR} to {LAST_YEAR}")
        return moved


def frequency_of(node: Node) -> str:
    """Return a period as a tenor, or `term`."""
    unit = node.get("period", _UNITS)
    count = node.get("periodMultiplier", whole)
    if count < 1:
        raise UnsupportedError(f"{node.name} has a periodMultiplier of {count}")
    return "term" if unit == "T" else f"{count}{unit}"


def offset_of(node: Node) -> Offset:
    is_business = node.text("dayType") not in (None, "Calendar")
    return Offset(node.get("periodMultiplier", whole), node.get("period", _UNITS), is_business)


@dataclass
class Context:
    """One trade's.

    Attributes:
        by_id: the document's elements that a reference can name.
        is_bank: whether a reference to a party names the bank.
        others: the references to the parties that the bank faces, as they are met.
    """

    by_id: dict[str, Node]
    is_bank: Callable[[str], bool]
    warnings: list[str] = field(default_factory=list)
    others: list[str] = field(default_factory=list)
    _depth: int = 0

    def warn(self, text: str) -> None:
        self.warnings.append(text)

    def target(self, reference: Node) -> Node:
        href = (reference.attribute("href") or "").lstrip("#")
        if href not in self.by_id:
            raise UnsupportedError(f"{reference.name} refers to '{href[:60]}', which is not in the file")
        return self.by_id[href]

    def bank_is(self, node: Node, role: str, other_role: str) -> bool:
        """Return whether the bank has the first of two roles, such as payer and receiver. It must have one."""
        first, second = (node.need(f"{each}PartyReference").attribute("href") or "" for each in (role, other_role))
        if self.is_bank(first) == self.is_bank(second):
            raise UnsupportedError(
                f"the bank is not exactly one of the {role} '{first}' and the {other_role} '{second}'"
            )
        self.others.append(second if self.is_bank(first) else first)
        return self.is_bank(first)

    def calendar(self, node: Node) -> str | None:
        """Return the business centres that an element has, or refers to."""
        reference = node.find("businessCentersReference")
        centres = node.find("businessCenters") if reference is None else self.target(reference)
        names = [] if centres is None else [each.value(calendar_named) for each in centres.all("businessCenter")]
        return joined(names) or None

    def adjustment(self, node: Node | None) -> Adjustment:
        if node is None:
            return Adjustment("unadjusted", None)
        return Adjustment(node.read("businessDayConvention", convention_named) or "unadjusted", self.calendar(node))

    def adjustable(self, node: Node) -> tuple[date, Adjustment]:
        """Return a date that is given outright, adjustably or by an offset, unadjusted, and how it is adjusted."""
        if node.content:
            return node.value(iso_date), self.adjustment(None)
        for name in ("adjustableDate", "relativeDate"):
            if (inner := node.find(name)) is not None:
                return self.adjustable(inner)
        if node.find("dateRelativeTo") is not None:
            day = self.offset_from(self.referred_date(node.need("dateRelativeTo")), node, adjusts=False)
            return day, self.adjustment(node.find("relativeDateAdjustments") or node)
        reference = node.find("dateAdjustmentsReference")
        adjustments = node.find("dateAdjustments") if reference is None else self.target(reference)
        unadjusted = node.read("unadjustedDate", iso_date)
        stated = node.read("adjustedDate", iso_date)
        if (given := unadjusted or stated) is None:
            raise UnsupportedError(f"{node.name} has no date")
        return given, self.adjustment(adjustments)

    def day(self, node: Node) -> date:
        unadjusted, adjustment = self.adjustable(node)
        return adjustment.of(unadjusted)

    def referred_date(self, reference: Node) -> date:
        if self._depth > 10:
            raise UnsupportedError("its dates refer to each other in a circle")
        self._depth += 1
        try:
            return self.day(self.target(reference))
        finally:
            self._depth -= 1

    def offset_from(self, day: date, node: Node, *, adjusts: bool = True) -> date:
        """Return the date that an element's offset gives from a day."""
        adjustment = self.adjustment(node)
        moved = offset_of(node).counted_from(day, adjustment.calendar)
        return adjustment.of(moved) if adjusts else moved

    def payments(self, node: Node, name: str) -> list[Json]:
        """Return the premiums or fees of this name, signed from the bank's side."""
        found = []
        for payment in node.all(name):
            amount = money(payment.find("paymentAmount") or payment.need("premiumAmount"))
            amount["amount"] *= -1 if self.bank_is(payment, "payer", "receiver") else 1
            dates = [payment.find(each) for each in ("paymentDate", "adjustedPaymentDate", "premiumSettlementDate")]
            stated = next((each for each in dates if each is not None), None)
            if stated is None and amount["amount"]:
                raise UnsupportedError(f"{name} has no paymentDate")
            found += [{"date": self.day(stated), **amount}] if stated is not None and amount["amount"] else []
        return found


def money(node: Node) -> Json:
    return {"currency": node.get("currency", str), "amount": node.get("amount", number)}
