"""A trade's whole life, as its terms give it."""

from datetime import date
from typing import Literal

from app.schemas.base import Result


class ScheduledFlow(Result):
    """One period of a leg, or one single payment."""

    leg: str
    kind: Literal["fixed", "floating", "principal", "fee"]
    currency: str
    payment_date: date
    """The calculation periods of one payment share it."""
    accrual_start: date | None = None
    accrual_end: date | None = None
    fixing_date: date | None = None
    """Of a term rate, or of the FX rate that sets a principal."""
    notional: float | None = None
    """In `currency`, with no sign; null where an FX fixing sets it."""
    amount: float | None = None
    """In `currency`, positive if the bank receives it; null where it needs a fixing."""
    contingent: bool = False
    """Whether it is a caplet, or a coupon of the swap that an option is written on."""


class TradeSchedule(Result):
    """Every flow of a trade, paid or not, in order of date."""

    id: str
    flows: list[ScheduledFlow]
    warnings: list[str]
