"""Today's market: curves, spots, credit, fixings and option quotes."""

from typing import Annotated, Literal, Self

from pydantic import Field, Tag, model_validator

from app.schemas.base import (
    Amount,
    CreditSpread,
    Currency,
    CurrencyPair,
    Date,
    DateOrTenor,
    Decimal,
    Fraction,
    HazardRate,
    Name,
    NormalVolatility,
    Number,
    Positive,
    Rate,
    Schema,
    Tenor,
    Volatility,
    by_shape,
)
from app.schemas.conventions import CalendarDefinition, RateIndex

PILLARS = Field(min_length=1, max_length=20_000)
QUOTES = Field(min_length=1, max_length=200)
DiscountFactor = Annotated[Number, Field(ge=1e-12, le=10)]


class Curve(Schema):
    """An interest rate curve. Give one form; deposits and swaps may go together."""

    flat_rate: Rate | None = None
    """A decimal, continuously compounded, ACT/365F."""
    zero_rates: Annotated[dict[DateOrTenor, Rate], PILLARS] | None = None
    """Decimals by date or tenor, continuously compounded, ACT/365F."""
    discount_factors: Annotated[dict[DateOrTenor, DiscountFactor], PILLARS] | None = None
    """By date or tenor, per unit paid then."""
    deposit_rates: Annotated[dict[Tenor, Rate], QUOTES] | None = None
    """Simple rates (decimals) in the index's day count, by tenor."""
    swap_rates: Annotated[dict[Tenor, Rate], QUOTES] | None = None
    """Par rates (decimals) of the index's standard spot-starting swap, by tenor."""
    index: Name | None = None
    """The index whose conventions the quotes follow. Defaults to the curve's name."""

    @property
    def quoted(self) -> bool:
        return self.deposit_rates is not None or self.swap_rates is not None

    @model_validator(mode="after")
    def _one_form(self) -> Self:
        forms = (self.flat_rate, self.zero_rates, self.discount_factors)
        if sum(form is not None for form in forms) + self.quoted != 1:
            raise ValueError("give exactly one of flat_rate, zero_rates, discount_factors, swap_rates/deposit_rates")
        if self.index is not None and not self.quoted:
            raise ValueError("index applies only to swap_rates and deposit_rates")
        return self


class DefaultCurve(Schema):
    """A risk-neutral default curve, in one of four forms."""

    hazard_rate: HazardRate | None = None
    """A constant default intensity, a decimal per year."""
    hazard_rates: Annotated[dict[DateOrTenor, HazardRate], QUOTES] | None = None
    """Intensities (decimals per year), flat up to each date; the last continues."""
    cds_spreads: Annotated[dict[DateOrTenor, CreditSpread], QUOTES] | None = None
    """Par CDS spreads (decimals) by maturity: quarterly, ACT/360."""
    bond_spread: (
        Annotated[
            Annotated[CreditSpread, Tag("number")] | Annotated[dict[DateOrTenor, CreditSpread], QUOTES, Tag("object")],
            by_shape("a number or a map of date to number"),
        ]
        | None
    ) = None
    """A bond's zero spread over the risk-free curve (a decimal), or a map of maturity to spread."""
    liquidity_spread: CreditSpread | None = None
    """The part of the bond or CDS spread that does not pay for default, a decimal."""

    def check_form(self, *other_forms: str) -> None:
        self.exactly_one("hazard_rate", "hazard_rates", "cds_spreads", "bond_spread", *other_forms)
        if self.liquidity_spread is not None and self.bond_spread is None and self.cds_spreads is None:
            raise ValueError("liquidity_spread needs bond_spread or cds_spreads")


class Credit(DefaultCurve):
    """One name's default curve and recovery."""

    recovery: Fraction
    """The share of exposure recovered in default, a decimal."""

    @model_validator(mode="after")
    def _one_form(self) -> Self:
        self.check_form()
        return self


class Equity(Schema):
    """A share or an index."""

    currency: Currency
    spot: Positive
    """The price in `currency`."""
    dividend_yield: Annotated[float, Decimal(-0.5, 0.5)] = 0.0
    """A decimal, continuously compounded."""
    kind: Literal["single_name", "index"] | None = None
    """For SA-CCR. Left out, it is a single name, with a warning."""
    simm_bucket: Name | None = None
    """1 to 12, or Residual. Left out, it is 11 for an index and otherwise Residual, with a warning."""


class SwaptionQuote(Schema):
    """An at-the-money European swaption."""

    expiry: DateOrTenor
    tenor: Tenor
    """The length of the swap."""
    volatility: NormalVolatility
    """Normal (Bachelier) volatility, a decimal: 0.008 is 80 bp a year."""
    index: Name | None = None
    """The swap's index. Defaults to that of the currency's discount curve, or else of its overnight curve."""


class Market(Schema):
    """Everything observed on the valuation date."""

    as_of: Date
    base_currency: Currency
    """The currency of all results."""
    curves: Annotated[dict[Name, Curve], QUOTES]
    """A curve named after an index projects that index."""
    discounting: dict[Currency, Name] = {}
    """Each currency's discount curve for trades. Defaults to its overnight curve, or its only curve."""
    fx_rates: Annotated[dict[CurrencyPair, Positive], Field(max_length=500)] = {}
    """For value today: `EURUSD` is the price of one EUR in USD."""
    equities: dict[Name, Equity] = {}
    credit: dict[Name, Credit] = {}
    fixings: dict[Name, dict[Date, Amount]] = {}
    """Past rates (decimals) by index and date; past prices by equity, or by a pair such as `USDKRW`."""
    indices: dict[Name, RateIndex] = {}
    """Indices besides, or in place of, the standard ones."""
    calendars: dict[Name, CalendarDefinition] = {}
    swaption_volatilities: dict[Currency, Annotated[tuple[SwaptionQuote, ...], QUOTES]] = {}
    """Quotes to which a rates model without a volatility is fitted."""
    fx_volatilities: dict[CurrencyPair, Annotated[dict[DateOrTenor, Volatility], QUOTES]] = {}
    """At-the-money-forward Black volatilities (decimals) by expiry, for pairs with the base currency."""
    equity_volatilities: dict[Name, Annotated[dict[DateOrTenor, Volatility], QUOTES]] = {}
    """At-the-money-forward Black volatilities (decimals) by expiry."""
