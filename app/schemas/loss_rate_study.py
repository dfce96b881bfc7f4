"""Ishibashi's study of random loss and hazard rates."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from app.schemas.base import (
    Correlation,
    Count,
    Decimal,
    Fraction,
    HazardRate,
    Number,
    Rate,
    Result,
    Schema,
    Seed,
    Volatility,
)
from app.schemas.european import EuropeanContract, Issuer
from app.schemas.histogram import Histogram
from app.schemas.xva_result import Provenance


class UniformLaw(Schema):
    """A uniform distribution between two bounds. Equal bounds give a constant."""

    type: Literal["uniform"]
    """The distribution: uniform between `low` and `high`."""
    low: HazardRate = 0.0
    """The lower bound, a decimal: a loss rate, or a hazard rate per year."""
    high: HazardRate = 1.0
    """The upper bound, a decimal: a loss rate of at most 1, or a hazard rate per year."""

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if self.low > self.high:
            raise ValueError("low is above high")
        return self


class BetaLaw(Schema):
    """A beta distribution on 0 to 1."""

    type: Literal["beta"]
    """The distribution: beta, on 0 to 1."""
    alpha: Annotated[Number, Field(ge=0.05, le=1000)]
    """The first shape parameter. The distribution's mean is alpha / (alpha + beta)."""
    beta: Annotated[Number, Field(ge=0.05, le=1000)]
    """The second shape parameter. The distribution's mean is alpha / (alpha + beta)."""


class LognormalLaw(Schema):
    """A lognormal distribution of a hazard rate."""

    type: Literal["lognormal"]
    """The distribution: lognormal."""
    median: HazardRate
    """The median hazard rate, a decimal per year."""
    log_deviation: Volatility
    """The standard deviation of the hazard rate's natural logarithm."""


LossLaw = Annotated[UniformLaw | BetaLaw, Field(discriminator="type")]
HazardLaw = Annotated[UniformLaw | BetaLaw | LognormalLaw, Field(discriminator="type")]
_UNIFORM = UniformLaw(type="uniform")


class RandomLossRates(Schema):
    """The experiment in section 5.2 of Ishibashi (2015): the counterparty's two loss rates are random."""

    type: Literal["loss_rates"]
    """The experiment: the counterparty's loss rates on the derivative and on its bonds are random and correlated."""
    bond_yield: Rate
    """The yield of the counterparty's bonds: a decimal, continuously compounded, and not below the risk-free rate."""
    derivative_loss_rate: LossLaw = _UNIFORM
    """The distribution of the share of the derivative's value that is lost if the counterparty defaults."""
    bond_loss_rate: LossLaw = _UNIFORM
    """The distribution of the share of a bond's value that is lost if the counterparty defaults."""
    bank: Issuer | None = None
    """The bank's own bond yield and loss rates, which are not random. Left out, bilateral CVA equals unilateral CVA."""


class RandomHazardRates(Schema):
    """The experiment in section 5.3 of Ishibashi (2015): the two parties' hazard rates are random."""

    type: Literal["hazard_rates"]
    """The experiment: the hazard rates of the counterparty and of the bank are random and correlated."""
    counterparty_loss_rate: Fraction
    """The share of the derivative's value that is lost if the counterparty defaults, a decimal."""
    bank_loss_rate: Fraction
    """The share of the derivative's value that is lost if the bank defaults, a decimal."""
    counterparty_hazard_rate: HazardLaw = _UNIFORM
    """The distribution of the counterparty's hazard rate, a decimal per year."""
    bank_hazard_rate: HazardLaw = _UNIFORM
    """The distribution of the bank's hazard rate, a decimal per year."""


class LossRateStudyRequest(EuropeanContract):
    """The distribution of unilateral and bilateral CVA when two credit inputs are random and correlated."""

    experiment: Annotated[RandomLossRates | RandomHazardRates, Field(discriminator="type")]
    """Which two inputs are random, with their distributions: the counterparty's loss rates, or both hazard rates."""
    copula: Literal["gaussian", "t"] = "gaussian"
    """The copula that joins the two random inputs: Gaussian, or Student's t."""
    degrees_of_freedom: Annotated[Number, Field(ge=1, le=1000)] | None = None
    """The degrees of freedom of the t copula. Defaults to 3."""
    correlations: Annotated[tuple[Correlation, ...], Field(min_length=1, max_length=101)] = tuple(
        i / 10 for i in range(11)
    )
    """The copula correlations at which to run the study, each from -1 to 1. All use the same random numbers."""
    draws: Annotated[Count, Field(ge=100, le=4_000_000)] = 100_000
    """The number of Monte Carlo draws at each correlation."""
    seed: Seed = 1
    """The seed of the random numbers. The same request with the same seed gives the same figures."""
    confidence_level: Annotated[float, Decimal(0.5, 0.9999)] = 0.95
    """The confidence level of the value at risk of CVA, a decimal: 0.95 is the 95th percentile."""
    bins: Annotated[Count, Field(ge=1, le=1000)] = 50
    """The number of bins in each histogram."""

    @model_validator(mode="after")
    def _degrees_need_t(self) -> Self:
        if self.degrees_of_freedom is not None and self.copula != "t":
            raise ValueError("degrees_of_freedom applies only to the t copula")
        return self


class CvaDistribution(Result):
    """The distribution of unilateral or bilateral CVA over the draws. A cost is positive."""

    mean: float
    """The mean of CVA over the draws, in the currency of the request's amounts."""
    standard_error: float
    """The Monte Carlo standard error of `mean`, in the currency of the request's amounts."""
    variance: float
    """The variance of CVA over the draws, in the request's currency squared."""
    share_of_value: float
    """Mean CVA as a decimal share of the contract's default-free value."""
    var: float
    """The value at risk: the quantile of CVA at `confidence_level`, measured from zero, in the request's currency."""
    histogram: Histogram
    """The histogram of CVA over the draws."""


class CorrelationRow(Result):
    """The distributions of CVA at one correlation."""

    correlation: float
    """The copula correlation between the two random inputs, from -1 to 1."""
    unilateral: CvaDistribution
    """The distribution of unilateral CVA, which allows only for the counterparty's default."""
    bilateral: CvaDistribution
    """The distribution of bilateral CVA: unilateral CVA less the same charge for the bank's own default."""
    var_ratio: float | None
    """The value at risk of unilateral (Basel) CVA over that of bilateral (IFRS) CVA; null if the latter is zero."""


class LossRateStudyResult(Result):
    """The distributions of unilateral and bilateral CVA at each correlation."""

    default_free_value: float
    """The contract's value without default risk, in the currency of the request's amounts."""
    rows: list[CorrelationRow]
    """The results at each of the request's `correlations`, in the same order."""
    provenance: Provenance
    """The engine version, request hash, number of paths and seed with which these figures can be reproduced."""
    warnings: list[str]
    """Messages about what was accepted but deserves a look. Read them before using the result."""
