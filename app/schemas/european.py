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
    """A European payoff on one share that pays no dividends, in the Black-Scholes model."""

    type: Literal["call", "put", "forward"]
    """The payoff at maturity: a `call` or a `put` on the share, or a `forward` purchase of it at the strike."""
    position: Position = "long"
    """`long` if the bank has bought the option or buys the share forward, and `short` if it has sold."""
    spot: Positive
    """The share's current price. Its currency is that of all the amounts in the result."""
    strike: Size
    """The strike price, in the same currency as `spot`."""
    volatility: Volatility
    """The share's annual Black-Scholes volatility, a decimal: 0.4 is 40%."""


class Issuer(Schema):
    """A party that can default. Its hazard rate is (`bond_yield` - the risk-free rate) / `bond_loss_rate`."""

    bond_yield: Rate
    """The yield of the party's bonds: a decimal, continuously compounded, and not below the risk-free rate."""
    derivative_loss_rate: Fraction
    """The share of the derivative's value that is lost if the party defaults, a decimal."""
    bond_loss_rate: Annotated[float, Decimal(0.001, 1)]
    """The share of a bond's value that is lost if the party defaults, a decimal."""


class EuropeanContract(Schema):
    """One European contract, given by its payoff or by its default-free value."""

    payoff: Payoff | None = None
    """The option or forward to value by Black-Scholes. Give either this or `default_free_value`."""
    default_free_value: Amount | None = None
    """The contract's current value without default risk, in any currency; positive if it is an asset of the bank. Give
    it in place of `payoff`, for a contract whose value never changes sign."""
    maturity_years: Years
    """The time from the contract's inception to its maturity, in years."""
    elapsed_years: Years = 0.0
    """The time since the contract's inception, in years. The time left is `maturity_years` less this."""
    rate: Rate
    """The risk-free rate, a decimal, continuously compounded."""

    @model_validator(mode="after")
    def _one_value(self) -> Self:
        self.exactly_one("payoff", "default_free_value")
        return self


class EuropeanRequest(EuropeanContract):
    """CVA, DVA and the collateral rate adjustment of one European payoff."""

    counterparty: Issuer | None = None
    """The counterparty's bond yield and loss rates, which give CVA. Left out, the counterparty cannot default."""
    bank: Issuer | None = None
    """The bank's own bond yield and loss rates, which give DVA. Left out, the bank cannot default."""
    collateral_spread: Spread = 0.0
    """The rate paid on collateral less the risk-free `rate`, a decimal per year. It gives the collateral rate
    adjustment."""
    method: Literal["auto", "pde"] = "auto"
    """How CVA and DVA are computed. `auto` uses closed forms, except for a forward, whose value changes sign and needs
    the partial differential equation (PDE); `pde` always solves that equation."""
    grid_steps: Annotated[Count, Field(ge=8, le=2000, multiple_of=4)] = 400
    """The number of steps in price on the PDE's grid. There are half as many steps in time."""


class EuropeanResult(Result):
    """The value of one European contract and its adjustments, in the currency of the request's amounts."""

    default_free_value: float
    """The contract's value without default risk, in the request's currency; positive if it is an asset of the bank."""
    cva: float
    """The credit valuation adjustment: the cost of the counterparty's default, in the request's currency. Never
    negative."""
    dva: float
    """The debit valuation adjustment: the benefit of the bank's own default, in the request's currency. Never
    negative."""
    cra: float
    """The collateral rate adjustment: the cost of `collateral_spread`, in the request's currency; negative for a
    benefit."""
    value: float
    """The adjusted value, in the request's currency: `default_free_value` - `cva` + `dva` - `cra`."""
    method: Literal["closed_form", "pde"]
    """How CVA and DVA were computed: by a closed form, or by solving the partial differential equation (`pde`)."""
    discretisation_error: float | None
    """An estimate of the grid's error in `cva` and `dva`, in the request's currency, from a second grid with half the
    steps. Null for a closed form."""
