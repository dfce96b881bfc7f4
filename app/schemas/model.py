"""The simulation model's parameters, and what calibration made of them."""

from datetime import date
from typing import Annotated

from pydantic import Field, Tag

from app.schemas.base import (
    QUOTES,
    Correlation,
    Currency,
    DateOrTenor,
    MeanReversion,
    Name,
    NormalVolatility,
    Number,
    Result,
    Schema,
    Volatility,
    by_shape,
)

_NUMBER_OR_MAP = by_shape("a number or a map of date to number")


class RatesModel(Schema):
    """The one-factor Hull-White model of a currency's short rate."""

    mean_reversion: MeanReversion | None = None
    """The speed of mean reversion, per year, such as 0.03. It is required if `volatility` is given. If both are left
    out, it is fitted too if some expiry has swaptions of several tenors, and is otherwise 0.03, with a warning."""
    volatility: (
        Annotated[
            Annotated[NormalVolatility, Tag("number")]
            | Annotated[dict[DateOrTenor, NormalVolatility], QUOTES, Tag("object")],
            _NUMBER_OR_MAP,
        ]
        | None
    ) = None
    """The normal volatility of the short rate: one decimal (0.008 is 80 bp a year), or piecewise flat values, each by
    the date or tenor up to which it holds. Left out, it is calibrated to the market's swaptions."""


class LognormalModel(Schema):
    """The lognormal model of an FX rate or an equity price."""

    volatility: (
        Annotated[
            Annotated[Volatility, Tag("number")] | Annotated[dict[DateOrTenor, Volatility], QUOTES, Tag("object")],
            _NUMBER_OR_MAP,
        ]
        | None
    ) = None
    """The volatility of the spot price: one decimal (0.1 is 10% a year), or piecewise flat values, each by the date or
    tenor up to which it holds. Left out, it is calibrated to the market's at-the-money volatilities."""


class FactorCorrelation(Schema):
    """The correlation between the Brownian motions of two of the model's factors."""

    between: Annotated[tuple[Name, ...], Field(min_length=2, max_length=2)]
    """The names of the two factors, such as `rates:EUR`, `fx:USD` or `equities:SX5E`."""
    value: Correlation
    """The instantaneous correlation of the two factors, from -1 to 1."""


class Model(Schema):
    """The simulation model: correlated Hull-White interest rates, with lognormal FX rates and equity prices."""

    rates: dict[Currency, RatesModel] = {}
    """The Hull-White parameters, by currency. A currency that is left out is calibrated to the market's swaptions."""
    fx: dict[Currency, LognormalModel] = {}
    """By foreign currency: the model of the price of one unit of it in the base currency. A currency that is left out
    is calibrated to the market's FX volatilities."""
    equities: dict[Name, LognormalModel] = {}
    """The model of each equity's price, by its name in `market.equities`. One that is left out is calibrated to the
    market's equity volatilities."""
    correlations: Annotated[tuple[FactorCorrelation, ...], Field(max_length=20_000)] = ()
    """The correlations between pairs of factors. Pairs that are not listed are uncorrelated."""
    risk_premia: dict[Name, Annotated[Number, Field(ge=-3, le=3)]] = {}
    """The market price of risk by factor name, per square root of a year: the real-world drift exceeds the risk-neutral
    one by this times the volatility. It affects only PFE and IMM exposure."""


class QuoteFit(Result):
    """How closely the calibrated model matches one option quote."""

    quote: str
    """The quote's label: its expiry and, for a swaption, the tenor of its swap."""
    market: float
    """The market's implied volatility, a decimal: normal for a swaption, even if it was quoted as lognormal, and Black
    for an FX or equity option."""
    model: float
    """The volatility implied by the model's price, a decimal of the same kind as `market`."""
    residual: float
    """The model's implied volatility less the market's, a decimal."""


class Calibration(Result):
    """The parameters that were fitted for one factor of the model."""

    factor: str
    """The factor's name, such as `rates:EUR`, `fx:USD` or `equities:SX5E`."""
    mean_reversion: float | None
    """The Hull-White mean reversion, given or fitted, per year; null for FX and equity factors."""
    volatility: dict[date, float]
    """The fitted piecewise flat volatilities (decimals), each by the date up to which it holds. They can be sent back
    as the factor's `volatility` in a `model`."""
    quotes: list[QuoteFit]
    """The option quotes that the factor was fitted to, each with its residual."""
