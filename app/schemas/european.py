"""Ishibashi's model of one European payoff."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from app.schemas.base import (
    Amount,
    Count,
    Decimal,
    Fraction,
    Positive,
    Rate,
    Result,
    Schema,
    Size,
    Spread,
    Volatility,
    Years,
)
from app.schemas.trades import Position


class Payoff(Schema):
    """A payoff on one share without dividends, in the Black-Scholes model."""

    type: Literal["call", "put", "forward"]
    position: Position = "long"
    spot: Positive
    """In currency."""
    strike: Size
    """In currency."""
    volatility: Volatility
    """A decimal."""


class Issuer(Schema):
    """A party whose hazard rate is (bond_yield - rate) / bond_loss_rate."""

    bond_yield: Rate
    """A decimal, continuously compounded."""
    derivative_loss_rate: Fraction
    """The share of the derivative's value lost in default, a decimal."""
    bond_loss_rate: Annotated[float, Decimal(0.001, 1)]
    """The share of the bond's value lost in default, a decimal."""


class EuropeanContract(Schema):
    """A payoff, or its value without default."""

    payoff: Payoff | None = None
    default_free_value: Amount | None = None
    """In currency, in place of `payoff`, for one whose sign never changes."""
    maturity_years: Years
    """Years from inception to maturity."""
    elapsed_years: Years = 0.0
    """Years since inception."""
    rate: Rate
    """The risk-free rate, a decimal, continuously compounded."""

    @model_validator(mode="after")
    def _one_value(self) -> Self:
        self.exactly_one("payoff", "default_free_value")
        return self


class EuropeanRequest(EuropeanContract):
    """CVA, DVA and the collateral rate adjustment of one European payoff."""

    counterparty: Issuer | None = None
    """Left out, the counterparty cannot default."""
    bank: Issuer | None = None
    """Left out, the bank cannot default."""
    collateral_spread: Spread = 0.0
    """The rate paid on collateral less `rate`, a decimal."""
    method: Literal["auto", "pde"] = "auto"
    """`auto` solves the equation only for a payoff that changes sign."""
    grid_steps: Annotated[Count, Field(ge=8, le=2000, multiple_of=4)] = 400
    """A count of steps in price, for the equation; there are half as many in time."""


class EuropeanResult(Result):
    """value = default_free_value - cva + dva - cra."""

    default_free_value: float
    """In currency."""
    cva: float
    """In currency."""
    dva: float
    """In currency."""
    cra: float
    """The collateral rate adjustment, in currency."""
    value: float
    """In currency."""
    method: Literal["closed_form", "pde"]
    discretisation_error: float | None
    """An estimate for `cva` and `dva`, in currency, from a grid of half the steps. Null for a closed form."""
