"""A trade's whole life, as its terms give it."""

from datetime import date
from typing import Literal

from app.schemas.base import Result


class ScheduledFlow(Result):
    """One period of a leg, or one single payment."""

    leg: str
    """The name of the leg, such as `fixed`, `floating`, `pay` or `leg 0`. A payment outside any leg has its `kind`
    here."""
    kind: Literal["fixed", "floating", "principal", "fee"]
    """What the flow is: a `fixed` coupon or amount, a `floating` coupon, an exchange of `principal`, or a `fee` or
    premium."""
    currency: str
    """The currency of the flow's notional and amount."""
    payment_date: date
    """The date on which the flow is paid. The calculation periods that make up one payment share it."""
    accrual_start: date | None = None
    """The start of the coupon's accrual period; null for a single payment."""
    accrual_end: date | None = None
    """The end of the coupon's accrual period; null for a single payment."""
    fixing_date: date | None = None
    """The fixing date of a term rate, or of the FX rate that sets a principal amount; null for other flows."""
    notional: float | None = None
    """The coupon's notional, in `currency` and without a sign; null for a single payment, or where an FX fixing sets
    it."""
    amount: float | None = None
    """The amount, in `currency` and positive if the bank receives it; null where it depends on a fixing."""
    contingent: bool = False
    """Whether the flow depends on an option: it is a caplet or floorlet, or a coupon of an option's underlying swap."""


class TradeSchedule(Result):
    """Every flow of a trade, paid or not, in order of date."""

    id: str
    """The trade's id."""
    flows: list[ScheduledFlow]
    """The trade's past and future flows, in order of payment date."""
    warnings: list[str]
    """Messages about terms that deserve a look, such as an index or calendar whose dates had to be guessed."""
