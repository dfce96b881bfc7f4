"""A market as it has been built: its curves' rates, and how each quote reprices."""

from datetime import date
from typing import Annotated

from pydantic import Field

from app.schemas.base import Currency, Result, Schema


class CurveOptions(Schema):
    """What to show of a stored market's curves."""

    version: Annotated[int, Field(ge=1, le=10**9)] | None = None
    """The version number of the stored market. Left out, the latest."""
    dates: Annotated[str, Field(max_length=4000)] | None = None  # so that any such URL is under the server's limit
    """The dates at which to show the curves, or tenors from the valuation date, separated by commas. Left out, each
    curve is shown at its own pillars."""
    collateral_currency: Currency | None = None
    """Shows the discount curves that apply under a CSA with collateral in this currency. Left out, those that apply
    with no CSA."""


class CurvePoint(Result):
    """An interest rate curve's values on one date."""

    date: date
    """The date of the point: one of the curve's pillars, or a date that was asked for."""
    discount_factor: float
    """The value on the valuation date of one unit paid on `date`."""
    zero_rate: float
    """The zero rate from the valuation date to `date`: a decimal, continuously compounded, ACT/365F."""
    forward_rate: float
    """The forward rate from the previous point, or for the first from the valuation date: a decimal, continuously
    compounded, ACT/365F."""
    index_rate: float | None
    """The forward fixing of the curve's index, a decimal, for the period that starts on `date` or the next business
    day. Null if the curve projects no index."""


class RepricedQuote(Result):
    """One market quote, beside the value that the built curve implies for it."""

    quote: str
    """The quote's label, such as `5Y` or `deposit 6M`, as it appears in sensitivities and scenarios."""
    pillar: date
    """The date of the curve's node that this quote determines."""
    market: float
    """The quote as it was given, in its own unit: a decimal, a price or FX points."""
    model: float
    """The quote that the built curve implies, in the same unit as `market`."""
    residual: float
    """The repricing error: `model` less `market`, in the quote's own unit."""


class BuiltCurve(Result):
    """An interest rate curve as it was built."""

    name: str
    """The curve's name in the market's `curves` or, for a curve that is derived from those, its formula."""
    built_on: list[str]
    """The names of the other curves that this one depends on."""
    points: list[CurvePoint]
    """The curve's discount factors and rates, in order of date."""
    quotes: list[RepricedQuote]
    """How each of the curve's instruments reprices; empty for a curve that is not built from instruments."""


class SurvivalPoint(Result):
    """A credit curve's values on one date."""

    date: date
    """The date of the point: one of the curve's pillars, or a date that was asked for."""
    survival: float
    """The risk-neutral probability that the name has not defaulted by `date`."""
    hazard_rate: float
    """The average hazard rate from the previous point, or for the first from the valuation date: a decimal per year."""


class BuiltCreditCurve(Result):
    """One name's credit curve as it was built."""

    name: str
    """The name's key in the market's `credit`."""
    recovery: float
    """The name's recovery rate, a decimal."""
    points: list[SurvivalPoint]
    """The survival probabilities and hazard rates, in order of date."""
    quotes: list[RepricedQuote]
    """How each of the name's CDS quotes reprices; empty for a name that has no CDS quotes of its own."""


class BuiltMarket(Result):
    """A stored market's curves, as they are built from its quotes."""

    id: str
    """The stored market's id."""
    version: int
    """The version number of the market that was built."""
    as_of: date
    """The market's valuation date."""
    base_currency: str
    """The market's base currency, in which results on it are reported."""
    discounting: dict[str, str]
    """By currency: the name of the curve that discounts it."""
    fx_today: dict[str, float]
    """By currency: the price of one unit of it in the base currency, for value on the valuation date."""
    curves: list[BuiltCurve]
    """The market's interest rate curves, and any discount curves that are derived from them."""
    credit: list[BuiltCreditCurve]
    """The credit curve of each name in the market."""
    warnings: list[str]
    """Messages about quotes that were accepted but look mistaken, such as a jump in the forward rates."""
