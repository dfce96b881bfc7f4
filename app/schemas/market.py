"""Today's market: curves, spots, credit, fixings and option quotes."""

from typing import Annotated, Literal

from pydantic import Field

from app.schemas.base import (
    QUOTES,
    Amount,
    Currency,
    CurrencyPair,
    Date,
    DateOrTenor,
    Decimal,
    Name,
    Positive,
    Schema,
    Volatility,
)
from app.schemas.conventions import CalendarDefinition, RateIndex
from app.schemas.credit import Credit, DefaultCurve
from app.schemas.curves import Curve
from app.schemas.volatilities import SURFACE, CapQuote, EquityOptionQuote, FxSmile, SwaptionQuote

__all__ = ["Credit", "Curve", "DefaultCurve", "Equity", "Market", "SwaptionQuote"]


class Equity(Schema):
    """The market data of a share or an equity index."""

    currency: Currency
    """The currency in which the equity is priced."""
    spot: Positive
    """Today's price of one share or index unit, in `currency`."""
    dividend_yield: Annotated[float, Decimal(-0.5, 0.5)] = 0.0
    """The continuously compounded dividend yield, a decimal per year: 0.02 is 2%."""
    kind: Literal["single_name", "index"] | None = None
    """Whether it is a single share or an index, which sets its SA-CCR parameters. Left out, SA-CCR takes it as a single
    name, with a warning."""
    simm_bucket: Name | None = None
    """The equity's ISDA SIMM bucket: `1` to `12`, or `Residual`. Left out, it is 11 for an index, and otherwise
    `Residual`, with a warning."""


class Market(Schema):
    """The market data of one valuation date: curves, FX rates, equities, credit, fixings and option quotes."""

    as_of: Date
    """The valuation date, on which the quotes were observed."""
    base_currency: Currency
    """The currency in which results are reported, and in which a CSA's amounts and limits are stated."""
    curves: Annotated[dict[Name, Curve], QUOTES]
    """The interest rate curves, by name. A curve that is named after an index, such as `EUR-ESTR`, projects that
    index."""
    discounting: dict[Currency, Name] = {}
    """By currency: the name of the curve that discounts trades whose CSA names no collateral currency. Defaults to the
    currency's curve under collateral in the base currency if the market has that basis, or else to its overnight curve,
    or its only curve."""
    fx_rates: Annotated[dict[CurrencyPair, Positive], Field(max_length=500)] = {}
    """FX rates by currency pair: `EURUSD` is the price of one EUR in USD. The pairs must link each currency that is
    used to the base currency."""
    fx_rates_for: Literal["today", "spot"] = "today"
    """The value date of `fx_rates`: today, or each pair's spot date, as the market quotes them."""
    equities: dict[Name, Equity] = {}
    """The shares and equity indices, by the names that trades give as their `underlying`."""
    credit: dict[Name, Credit] = {}
    """The default curves and recovery rates of counterparties, the bank and other credit names, by name."""
    fixings: dict[Name, dict[Date, Amount]] = {}
    """Past fixings, by name and then by date: an index's rates as decimals, or the prices of an equity or of a currency
    pair such as `USDKRW`. They take precedence over stored fixings."""
    indices: dict[Name, RateIndex] = {}
    """Definitions of rate indices, by name, which add to the built-in ones or replace them."""
    calendars: dict[Name, CalendarDefinition] = {}
    """Definitions of business day calendars besides the built-in ones, by name."""
    swaption_volatilities: dict[Currency, Annotated[tuple[SwaptionQuote, ...], SURFACE]] = {}
    """Swaption volatility quotes, by currency. A rates model that has no volatility is fitted to those at the money,
    and a cube with quotes at other strikes also prices swaptions directly."""
    cap_volatilities: dict[Name, Annotated[tuple[CapQuote, ...], SURFACE]] = {}
    """Cap or caplet volatility quotes, by rate index. Caps and floors on that index are priced from them."""
    fx_volatilities: dict[CurrencyPair, Annotated[dict[DateOrTenor, Volatility], QUOTES]] = {}
    """At-the-money Black volatilities (decimals), by currency pair and then by expiry. The FX model is fitted to the
    pairs that include the base currency."""
    fx_smiles: dict[CurrencyPair, FxSmile] = {}
    """FX volatility smiles, by currency pair, written in the same order as in `fx_volatilities`. Options on the pair
    are priced from them."""
    equity_volatilities: dict[Name, Annotated[dict[DateOrTenor, Volatility], QUOTES]] = {}
    """At-the-money-forward Black volatilities (decimals), by equity and then by expiry. An equity model that has no
    volatility is fitted to them."""
    equity_smiles: dict[Name, Annotated[tuple[EquityOptionQuote, ...], SURFACE]] = {}
    """Black volatilities by expiry and strike, for each equity. Options on it are priced from them, and the model is
    fitted to them if `equity_volatilities` has no quotes for it."""
