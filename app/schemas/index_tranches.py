"""What tranches on a traded index add to a request: its past defaults, its quote, and a curve of base correlations."""

from typing import Annotated, Literal, Self

from pydantic import Field, field_validator, model_validator

from app.schemas.base import Count, CreditSpread, Decimal, Fraction, Name, Number, Positive, Schema

Upfront = Annotated[float, Decimal(-1, 1)]
CopulaCorrelation = Annotated[float, Decimal(0, 0.999)]


class DefaultedName(Schema):
    """A name that has left the pool by default, and whose loss has been settled."""

    name: Name | None = None
    """It may not be in `pool` as well."""
    count: Annotated[Count, Field(ge=1, le=100_000)] = 1
    """A count of names."""
    notional: Positive
    """Of each name, in currency, as it stood in the pool."""
    recovery: Fraction
    """The auction's final price, a decimal."""


class IndexQuote(Schema):
    """The index's price, to the tranches' maturity. Every name's hazard rate is scaled by one factor to meet it."""

    spread: CreditSpread | None = None
    """A decimal per year. With a `coupon` it is the quoted spread, which stands for an upfront; else a par spread."""
    upfront: Upfront | None = None
    """What the protection buyer pays before accrued, as a decimal share of the surviving notional: 1 - price / 100."""
    adjustment: Annotated[Number, Field(ge=1e-3, le=1e3)] | None = None
    """In place of a quote: the factor itself, a pure number, as an earlier answer gave it."""
    coupon: Annotated[float, Decimal(0, 0.2)] | None = None
    """A decimal per year: 0.01 or 0.05 for most indices."""
    recovery: Annotated[float, Decimal(0, 0.99)] | None = None
    """With which a quoted spread becomes an upfront, a decimal. Defaults to 0.4; CDX High Yield uses 0.3."""

    @model_validator(mode="after")
    def _one_quote(self) -> Self:
        self.exactly_one("spread", "upfront", "adjustment")
        if self.upfront is not None and self.coupon is None:
            raise ValueError("upfront needs coupon")
        if self.recovery is not None and (self.spread is None or self.coupon is None):
            raise ValueError("recovery applies only to a quoted spread: a spread with a coupon")
        return self


class BaseCorrelation(Schema):
    """The Gaussian copula's correlation for the tranche from 0 to a detachment."""

    detachment: Fraction
    """A decimal share of the pool's original notional."""
    correlation: CopulaCorrelation
    """A decimal."""


class BaseCorrelationCopula(Schema):
    """A curve of base correlations, linear between its points and flat beyond them."""

    type: Literal["base_correlation"]
    curve: Annotated[tuple[BaseCorrelation, ...], Field(min_length=1, max_length=100)]
    """In any order."""

    @field_validator("curve")
    @classmethod
    def _one_for_each_detachment(cls, curve: tuple[BaseCorrelation, ...]) -> tuple[BaseCorrelation, ...]:
        if len({point.detachment for point in curve}) < len(curve):
            raise ValueError("gives a detachment twice")
        return curve
