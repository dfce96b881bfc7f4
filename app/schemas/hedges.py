"""The trades that would flatten a book's CVA."""

from datetime import date
from typing import Literal

from app.schemas.base import Result


class CdsHedge(Result):
    """A credit default swap that would hedge CVA."""

    name: str
    """The reference entity, by its name in `market.credit`."""
    tenor: str
    """The contract's tenor or maturity, as the name's quote is labelled, such as `5Y`."""
    maturity: date
    """The contract's maturity date."""
    side: Literal["buy_protection", "sell_protection"]
    """Whether the bank should buy or sell protection."""
    currency: str
    """The currency of the contract."""
    notional: float
    """The notional to trade, a positive amount in `currency`."""
    coupon: float
    """The contract's running spread, a decimal per year: the standard coupon if the name is quoted with one, or else
    the par spread."""
    cs01: float
    """The hedge's gain if all the name's quotes rise by one basis point, in the base currency; negative for a loss."""


class SwapHedge(Result):
    """A standard par swap that would hedge CVA. It is discounted as a cleared swap is."""

    index: str
    """The swap's floating rate index."""
    tenor: str
    """The swap's label on the index's curve: a tenor such as `5Y`, an end date, or a start and an end."""
    start: date
    """The swap's effective date, before business day adjustment."""
    maturity: str
    """The swap's termination: a date, or a tenor from `start`."""
    direction: Literal["pay_fixed", "receive_fixed"]
    """Whether the bank should pay or receive the fixed rate."""
    currency: str
    """The currency of the swap."""
    notional: float
    """The notional to trade, a positive amount in `currency`."""
    fixed_rate: float
    """The swap's par rate, a decimal per year."""
    dv01: float
    """The hedge's gain if all the quotes of all curves rise by one basis point, in the base currency; negative for a
    loss."""


class HedgedRisk(Result):
    """CVA's sensitivity to one interest rate curve or credit name, before and after the hedges."""

    risk: Literal["curves", "credit"]
    """Whether `name` is an interest rate curve (`curves`) or a credit name (`credit`)."""
    name: str
    """The name of the curve in `market.curves`, or of the credit name in `market.credit`."""
    net: float
    """The rise in CVA if all the quotes of `name` rise by one basis point, before hedging, in the base currency."""
    gross: float
    """The sum of the absolute changes in CVA for one basis point on each quote, before hedging, in the base
    currency."""
    gross_after: float
    """The sum of the absolute changes in CVA net of the hedges' gains, for one basis point on each quote, in the base
    currency."""


class Hedges(Result):
    """The trades whose gains would offset the rise in the book's CVA when a rate or credit quote moves.

    FX rates, equities and volatilities are not hedged.
    """

    cds: list[CdsHedge]
    """The credit default swaps that hedge CVA's sensitivity to credit quotes."""
    swaps: list[SwapHedge]
    """The par swaps that hedge CVA's sensitivity to interest rate quotes."""
    risks: list[HedgedRisk]
    """CVA's sensitivity to each curve and credit name, before and after the hedges. What is left is in quotes that no
    such trade can hedge, such as the bank's own spread."""
