"""Today's risk-free values."""

from datetime import date
from typing import Literal

from app.schemas.base import Currency, Flag, Result
from app.schemas.jobs import Answered
from app.schemas.model import Calibration, Model
from app.schemas.references import MarketUnlessSetUp, ModelOrId, OnStoredInputs, left_out
from app.schemas.trades import Trades


class PriceRequest(OnStoredInputs):
    """Trades to value, without adjustments."""

    market: MarketUnlessSetUp = left_out()
    model: ModelOrId = Model()
    """For options, and term rates fixed in arrears or paid in advance, unless there are quotes to calibrate to."""
    trades: Trades
    collateral_currency: Currency | None = None
    """Discounts the trades as under a CSA in this currency."""
    cash_flows: Flag = False
    """Also list each trade's future cash flows."""


class CashFlow(Result):
    """One future payment, at today's forward rates. Positive if the bank receives it."""

    leg: str
    kind: Literal["fixed", "floating", "principal", "fee", "settlement"]
    currency: str
    payment_date: date
    amount: float
    """In `currency`."""
    discount_factor: float
    """Per unit of `currency`."""
    present_value: float
    """In the base currency."""
    accrual_start: date | None = None
    accrual_end: date | None = None
    fixing_date: date | None = None
    notional: float | None = None
    """In `currency`, signed like the amount."""
    year_fraction: float | None = None
    """Years in the leg's day count."""
    rate: float | None = None
    """The coupon rate with its spread, a decimal."""


class TradeValue(Result):
    """One trade's risk-free value."""

    id: str
    npv: float
    """In the base currency, the bank's view."""


class TradePrice(TradeValue):
    """One trade's value and, for a swap, the rate that makes it zero."""

    par_rate: float | None = None
    """The fixed rate at which the remaining flows are worth nothing, a decimal."""
    cash_flows: list[CashFlow] | None = None
    """The flows that are not contingent on an exercise or an equity price, without options or convexity on a coupon."""


class PriceResult(Answered):
    """The values of the trades."""

    currency: str
    npv: float
    """The sum over the trades, in the base currency."""
    trades: list[TradePrice]
    calibration: list[Calibration]
    warnings: list[str]
