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
