"""The trades that would flatten a book's CVA."""

from datetime import date
from typing import Literal

from app.schemas.base import Result


class CdsHedge(Result):
    """A credit default swap to trade."""

    name: str
    tenor: str
    """As the name's quote has it."""
    maturity: date
    side: Literal["buy_protection", "sell_protection"]
    currency: str
    notional: float
    """In `currency`."""
    coupon: float
    """The contract's running spread, a decimal: the standard coupon if the name is quoted with one, or else par."""
    cs01: float
    """Its gain when all the name's quotes rise by a basis point, in the base currency."""


class SwapHedge(Result):
    """A standard swap to trade at par, discounted as a cleared one is."""

    index: str
    tenor: str
    start: date
    maturity: str
    """A date, or a tenor from `start`."""
    direction: Literal["pay_fixed", "receive_fixed"]
    currency: str
    notional: float
    """In `currency`."""
    fixed_rate: float
    """A decimal."""
    dv01: float
    """Its gain when all the quotes of all curves rise by a basis point, in the base currency."""


class HedgedRisk(Result):
    """CVA's risk to one curve or credit name. Each amount is for a basis point, in the base currency."""

    risk: Literal["curves", "credit"]
    name: str
    net: float
    """The rise in CVA when all its quotes rise."""
    gross: float
    """The sum of the sizes of CVA's changes, quote by quote."""
    gross_after: float
    """The same, with the hedges' gains set against those changes."""


class Hedges(Result):
    """Each hedge gains what CVA costs the bank when a quote moves. FX, equities and volatilities are not hedged."""

    cds: list[CdsHedge]
    swaps: list[SwapHedge]
    risks: list[HedgedRisk]
    """Before and after. What is left is in quotes that no such trade can hedge, such as the bank's own spread."""
