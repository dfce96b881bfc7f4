"""Today's risk-free values."""

from datetime import date
from typing import Literal

from app.schemas.base import Currency, Flag, Result
from app.schemas.jobs import Answered
from app.schemas.model import Calibration, Model
from app.schemas.references import MarketUnlessSetUp, ModelOrId, OnStoredInputs, left_out
from app.schemas.trades import Trades


class PriceRequest(OnStoredInputs):
    """Trades to value today, without valuation adjustments."""

    market: MarketUnlessSetUp = left_out()
    model: ModelOrId = Model()
    """The model, given in full or as a stored one's `id` or `id@version`. It is needed only for options, and for term
    rates that are fixed in arrears or paid in advance, and then only if the market has no option quotes to calibrate
    to."""
    trades: Trades
    """The trades to value."""
    collateral_currency: Currency | None = None
    """Discounts the trades as under a CSA with collateral in this currency. Left out, `market.discounting` applies."""
    cash_flows: Flag = False
    """Whether to list each trade's future cash flows too."""


class CashFlow(Result):
    """One future payment, projected at today's forward rates."""

    leg: str
    """The name of the leg, such as `fixed`, `floating`, `pay` or `leg 0`. A payment outside any leg has its `kind`
    here."""
    kind: Literal["fixed", "floating", "principal", "fee", "settlement"]
    """What the flow is: a `fixed` coupon or amount, a `floating` coupon, an exchange of `principal`, a `fee` or
    premium, or the cash `settlement` of an option or a non-deliverable trade."""
    currency: str
    """The currency in which the flow is paid."""
    payment_date: date
    """The date on which the flow is paid."""
    amount: float
    """The projected amount, in `currency`: positive if the bank receives it, and negative if the bank pays it."""
    discount_factor: float
    """The value today of one unit of `currency` paid on `payment_date`."""
    present_value: float
    """The discounted amount, converted into the base currency at today's FX rate; positive if the bank receives it."""
    accrual_start: date | None = None
    """The start of the coupon's accrual period; null for a single payment."""
    accrual_end: date | None = None
    """The end of the coupon's accrual period; null for a single payment."""
    fixing_date: date | None = None
    """The fixing date of a coupon on a term rate; null for other flows."""
    notional: float | None = None
    """The coupon's notional, in `currency`: negative on a leg that the bank pays. Null for a single payment."""
    year_fraction: float | None = None
    """The length of the accrual period, in years of the leg's day count; null for a single payment."""
    rate: float | None = None
    """The coupon's all-in rate, spread included, as a decimal per year; null for a single payment or a zero
    notional."""


class TradeValue(Result):
    """One trade's risk-free value."""

    id: str
    """The trade's id."""
    npv: float
    """The trade's risk-free present value, in the base currency; positive if it is an asset of the bank."""


class TradePrice(TradeValue):
    """One trade's value and, for a swap, the rate that makes it zero."""

    par_rate: float | None = None
    """The fixed rate at which the trade's remaining flows are worth zero, a decimal; null if it has no such rate."""
    cash_flows: list[CashFlow] | None = None
    """The trade's future cash flows, in order of date; null unless the request asks for them. Flows that depend on an
    exercise or an equity price are left out, and so are a coupon's options and convexity adjustment."""


class PriceResult(Answered):
    """The risk-free values of the trades today."""

    currency: str
    """The market's base currency, in which the present values are stated."""
    npv: float
    """The sum of the trades' risk-free present values, in the base currency; positive if they are an asset of the
    bank."""
    trades: list[TradePrice]
    """The value of each trade, in the request's order."""
    calibration: list[Calibration]
    """The model parameters that were fitted to the market's option quotes, by factor; empty if none was fitted."""
    warnings: list[str]
    """Messages about what was accepted but deserves a look. Read them before using the result."""
