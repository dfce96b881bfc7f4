"""Option quotes: swaption cubes, cap surfaces, FX smiles and equity surfaces."""

from typing import Annotated, Literal, Self

from pydantic import Field, ValidationInfo, field_validator, model_validator

from app.schemas.base import (
    DateOrTenor,
    Decimal,
    Flag,
    Name,
    Positive,
    Rate,
    Schema,
    Spread,
    Tenor,
    Volatility,
)

_HIGHEST_NORMAL = 0.1
SURFACE = Field(min_length=1, max_length=10_000)
VolatilitySpread = Annotated[float, Decimal(-0.5, 0.5)]


class RateVolatility(Schema):
    """The implied volatility of an interest rate: normal, or shifted lognormal."""

    volatility_type: Literal["normal", "lognormal"] = "normal"
    """The convention of `volatility`: `normal` (Bachelier), or `lognormal` (Black, with any `shift`)."""
    volatility: Annotated[float, Decimal(0, 5)]
    """The annual implied volatility, a decimal. A normal volatility of 0.008 is 80 bp; a lognormal one is that of the
    rate plus `shift`."""
    shift: Annotated[float, Decimal(0, 0.2)] | None = None
    """The shift added to the rate and the strike under a lognormal volatility, a decimal. Defaults to 0."""

    @property
    def is_lognormal(self) -> bool:
        return self.volatility_type == "lognormal"

    @field_validator("volatility")
    @classmethod
    def _within_its_kind(cls, volatility: float, info: ValidationInfo) -> float:
        if info.data.get("volatility_type") == "normal" and volatility > _HIGHEST_NORMAL:
            raise ValueError(
                f"{volatility:g} is outside 0 to {_HIGHEST_NORMAL:g}: it is a decimal, so {volatility:g}% is "
                f"{volatility / 100:g}; a Black volatility needs the volatility_type lognormal"
            )
        return volatility

    @model_validator(mode="after")
    def _only_a_lognormal_one_is_shifted(self) -> Self:
        if self.shift is not None and not self.is_lognormal:
            raise ValueError("shift applies only to the volatility_type lognormal")
        return self


class SwaptionQuote(RateVolatility):
    """The implied volatility of one European swaption."""

    expiry: DateOrTenor
    """The swaption's expiry: a date, or a tenor from the valuation date."""
    tenor: Tenor
    """The length of the underlying swap, such as `10Y`."""
    index: Name | None = None
    """The underlying swap's rate index. Defaults to that of the currency's discount curve, or else of its overnight
    curve."""
    strike_offset: Spread = 0.0
    """The strike less the forward swap rate, a decimal; 0 is at the money. `volatility` is the full volatility at that
    strike, and not a spread over the one at the money."""

    @property
    def label(self) -> str:
        offset = f" at {self.strike_offset * 1e4:+g} bp" if self.strike_offset else ""
        return f"{self.expiry} into {self.tenor}" + (f" {self.index}" if self.index else "") + offset


class CapQuote(RateVolatility):
    """The implied volatility of a spot-starting cap, which is flat across its caplets, or of a single caplet."""

    maturity: DateOrTenor | None = None
    """The maturity of a cap that starts at spot: a date, or a tenor from spot. On a term rate, its first period has no
    caplet. Give either this or `expiry`."""
    expiry: DateOrTenor | None = None
    """For a surface that is already stripped, the expiry of one caplet, as a date or a tenor: its fixing date or, on an
    overnight rate, the end of its period. Give either this or `maturity`."""
    strike: Rate | None = None
    """The strike rate, a decimal. Left out, a cap is at the money; a caplet must have one."""

    @property
    def label(self) -> str:
        term = f"cap {self.maturity}" if self.expiry is None else f"caplet {self.expiry}"
        return f"{term} at the money" if self.strike is None else f"{term} at {self.strike * 100:g}%"

    @model_validator(mode="after")
    def _one_term(self) -> Self:
        self.exactly_one("maturity", "expiry")
        if self.expiry is not None and self.strike is None:
            raise ValueError("a caplet needs its strike")
        return self


class FxSmileQuote(Schema):
    """The risk reversal and the butterfly of one expiry, at one delta."""

    expiry: DateOrTenor
    """The options' expiry: a date, or a tenor from the valuation date."""
    delta: Annotated[float, Decimal(0.01, 0.49)] = 0.25
    """The size of the delta of the call and of the put, a decimal: usually 0.25 or 0.1."""
    risk_reversal: VolatilitySpread
    """The volatility of the call on the pair's first currency, less that of the put, as a decimal."""
    butterfly: VolatilitySpread
    """The mean of the call's and the put's volatilities, less the at-the-money volatility, as a decimal. If the smile's
    `butterfly_type` is `broker`, the strangle's single volatility takes the place of that mean."""


class FxSmile(Schema):
    """Risk reversals and butterflies around a currency pair's at-the-money `fx_volatilities`.

    The quoting conventions default to those that are usual for the pair.
    """

    quotes: Annotated[tuple[FxSmileQuote, ...], Field(min_length=1, max_length=500)]
    """The risk reversals and butterflies, one entry for each expiry and delta."""
    at_the_money: Literal["delta_neutral", "forward"] = "delta_neutral"
    """The strike that the pair's `fx_volatilities` are quoted at: that of a delta-neutral straddle, or the forward
    rate."""
    delta_type: Literal["spot", "forward"] | None = None
    """Whether the quotes' deltas are spot or forward deltas. Defaults to spot delta up to one year between the ten
    major currencies, and otherwise to forward delta."""
    premium_adjusted: Flag | None = None
    """Whether the deltas are adjusted for a premium paid in the pair's first currency. Defaults to the pair's market
    convention: true for USDJPY, for example, and false for EURUSD."""
    butterfly_type: Literal["smile", "broker"] = "smile"
    """How the butterflies are quoted. `smile` is the mean of the two wings' volatilities, and `broker` the single
    volatility at which both legs of the market strangle are priced; each less the at-the-money volatility."""


class EquityOptionQuote(Schema):
    """The implied volatility of one European option on a share or an equity index."""

    expiry: DateOrTenor
    """The option's expiry: a date, or a tenor from the valuation date."""
    strike: Positive
    """The strike price, in the equity's currency."""
    volatility: Volatility
    """The annual Black implied volatility, a decimal: 0.2 is 20%."""

    @property
    def label(self) -> str:
        return f"{self.expiry} at {self.strike:.10g}"
