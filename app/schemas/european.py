"""Ishibashi's model of one European payoff, and his study of random loss and hazard rates."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from app.schemas.base import (
    Amount,
    Correlation,
    Count,
    Decimal,
    Fraction,
    HazardRate,
    Number,
    Positive,
    Rate,
    Result,
    Schema,
    Seed,
    Size,
    Spread,
    Volatility,
    Years,
)
from app.schemas.trades import Position
from app.schemas.xva_result import Provenance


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


class UniformLaw(Schema):
    """Any value in a range is as likely as another. Equal ends give a constant."""

    type: Literal["uniform"]
    low: HazardRate = 0.0
    """A decimal."""
    high: HazardRate = 1.0
    """A decimal."""

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if self.low > self.high:
            raise ValueError("low is above high")
        return self


class BetaLaw(Schema):
    """A beta distribution on 0 to 1."""

    type: Literal["beta"]
    alpha: Annotated[Number, Field(ge=0.05, le=1000)]
    """The first shape parameter, a pure number."""
    beta: Annotated[Number, Field(ge=0.05, le=1000)]
    """The second shape parameter, a pure number."""


class LognormalLaw(Schema):
    """A lognormal distribution."""

    type: Literal["lognormal"]
    median: HazardRate
    """A decimal per year."""
    log_deviation: Volatility
    """The standard deviation of the logarithm, a decimal."""


LossLaw = Annotated[UniformLaw | BetaLaw, Field(discriminator="type")]
HazardLaw = Annotated[UniformLaw | BetaLaw | LognormalLaw, Field(discriminator="type")]
_UNIFORM = UniformLaw(type="uniform")


class RandomLossRates(Schema):
    """Section 5.2: the counterparty's two loss rates are random."""

    type: Literal["loss_rates"]
    bond_yield: Rate
    """The counterparty's, a decimal."""
    derivative_loss_rate: LossLaw = _UNIFORM
    bond_loss_rate: LossLaw = _UNIFORM
    bank: Issuer | None = None
    """Not random. Left out, bilateral CVA equals unilateral."""


class RandomHazardRates(Schema):
    """Section 5.3: the two parties' hazard rates are random."""

    type: Literal["hazard_rates"]
    counterparty_loss_rate: Fraction
    """On the derivative, a decimal."""
    bank_loss_rate: Fraction
    """On the derivative, a decimal."""
    counterparty_hazard_rate: HazardLaw = _UNIFORM
    bank_hazard_rate: HazardLaw = _UNIFORM


class LossRateStudyRequest(EuropeanContract):
    """The distribution of unilateral and bilateral CVA when two credit inputs are random and correlated."""

    experiment: Annotated[RandomLossRates | RandomHazardRates, Field(discriminator="type")]
    copula: Literal["gaussian", "t"] = "gaussian"
    degrees_of_freedom: Annotated[Number, Field(ge=1, le=1000)] | None = None
    """Of the t copula, a pure number; 3 if left out."""
    correlations: Annotated[tuple[Correlation, ...], Field(min_length=1, max_length=101)] = tuple(
        i / 10 for i in range(11)
    )
    """Each from -1 to 1. All use the same draws."""
    draws: Annotated[Count, Field(ge=100, le=4_000_000)] = 100_000
    """A count."""
    seed: Seed = 1
    """A whole number."""
    confidence_level: Annotated[float, Decimal(0.5, 0.9999)] = 0.95
    """A decimal."""
    bins: Annotated[Count, Field(ge=1, le=1000)] = 50
    """A count, for each histogram."""

    @model_validator(mode="after")
    def _degrees_need_t(self) -> Self:
        if self.degrees_of_freedom is not None and self.copula != "t":
            raise ValueError("degrees_of_freedom applies only to the t copula")
        return self


class Histogram(Result):
    """A distribution for plotting."""

    edges: list[float]
    """In currency; one more than there are bins."""
    probabilities: list[float]
    """The share of draws in each bin, a decimal."""


class CvaDistribution(Result):
    """One kind of CVA over the draws."""

    mean: float
    """In currency."""
    standard_error: float
    """Of the mean, in currency."""
    variance: float
    """In currency squared."""
    share_of_value: float
    """The mean over the default-free value, a decimal."""
    var: float
    """The quantile of CVA at the confidence level, in currency."""
    histogram: Histogram


class CorrelationRow(Result):
    """The study at one correlation."""

    correlation: float
    """From -1 to 1."""
    unilateral: CvaDistribution
    bilateral: CvaDistribution
    var_ratio: float | None
    """Unilateral (Basel) over bilateral (IFRS) VaR, a pure number; null if the latter is zero."""


class LossRateStudyResult(Result):
    """One row for each correlation."""

    default_free_value: float
    """In currency."""
    rows: list[CorrelationRow]
    provenance: Provenance
    warnings: list[str]
