"""Netting sets and their collateral terms."""

from typing import Annotated, Literal, Self

from pydantic import Tag, field_validator, model_validator

from app.schemas.base import Amount, Decimal, Flag, Name, Period, Schema, Size, Spread, by_shape
from app.schemas.trades import Trades

Threshold = Annotated[
    Annotated[Size, Tag("number")] | Annotated[Literal["never"], Tag("text")], by_shape('an amount or "never"')
]


class Csa(Schema):
    """A credit support annex. Amounts are in the base currency."""

    threshold_counterparty: Threshold
    """How much the counterparty may owe before it posts, in the base currency; "never" if it does not post."""
    threshold_bank: Threshold
    """The same for the bank, in the base currency."""
    minimum_transfer_amount: Size = 0.0
    """For both sides, in the base currency. Only a larger call is met."""
    minimum_transfer_amount_counterparty: Size | None = None
    """For transfers by the counterparty, in the base currency, if it has its own."""
    minimum_transfer_amount_bank: Size | None = None
    """For transfers by the bank, in the base currency, if it has its own."""
    minimum_transfer_method: Literal["exact", "shortcut"] = "exact"
    """The call-by-call recursion (Saito eq. 3, 4), or the amount added to the threshold (eq. 5)."""
    independent_amount: Amount = 0.0
    """Held by the bank (negative: posted by it) on top of variation margin, in the base currency."""
    collateral_balance: Amount | None = None
    """Variation margin held today (negative: posted), in the base currency. Defaults to today's call."""
    call_frequency: Period | None = None
    """Calls fall on `as_of` plus multiples of this. Left out, there is one on every simulated date."""
    margin_period_of_risk: Period = "10BD"
    """From the last call that is met to close-out."""
    flows_in_margin_period: Literal["paid", "withheld"] = "paid"
    """Whether trade flows due within that period are paid by both sides or by neither."""
    collateral_spread: Spread = 0.0
    """The rate paid on collateral less the discount rate, a decimal."""
    haircut: Annotated[float, Decimal(0, 0.9)] = 0.0
    """A decimal. A call is met with assets worth call / (1 - haircut)."""

    @model_validator(mode="after")
    def _calls_have_a_step(self) -> Self:
        if self.call_frequency is not None and int(self.call_frequency.rstrip("BDWMY")) == 0:
            raise ValueError("call_frequency is at least one day")
        return self

    @field_validator("margin_period_of_risk")
    @classmethod
    def _at_most_a_year(cls, period: str) -> str:
        unit = period.lstrip("0123456789")
        if int(period.removesuffix(unit)) > {"BD": 260, "D": 366, "W": 52, "M": 12, "Y": 1}[unit]:
            raise ValueError("a margin period is at most a year")
        return period


class NettingSet(Schema):
    """The trades with one counterparty that close out together."""

    counterparty: Name
    """An entry of `market.credit`."""
    trades: Trades = ()
    netting: Flag = True
    """False adds exposures trade by trade."""
    csa: Csa | None = None
    """Leave out for no collateral."""

    @model_validator(mode="after")
    def _collateral_needs_netting(self) -> Self:
        if self.csa is not None and not self.netting:
            raise ValueError("a csa is called on the net value, so it cannot go with netting: false")
        return self
