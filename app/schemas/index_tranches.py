"""What tranches on a traded index add to a request: its past defaults, its quote, and a curve of base correlations."""

from typing import Annotated, Literal, Self

from pydantic import Field, field_validator, model_validator

from app.schemas.base import Count, CreditSpread, Decimal, Fraction, Name, Number, Positive, Schema

Upfront = Annotated[float, Decimal(-1, 1)]
CopulaCorrelation = Annotated[float, Decimal(0, 0.999)]


class DefaultedName(Schema):
    """A name that has left the pool by default, and whose loss has been settled."""

    name: Name | None = None
    """A label for the defaulted name. It must not be in `pool` as well."""
    count: Annotated[Count, Field(ge=1, le=100_000)] = 1
    """The number of identical defaulted names that this entry stands for."""
    notional: Positive
    """The notional that each of these names had in the pool, in the same currency as the pool's notionals."""
    recovery: Fraction
    """The realised recovery rate: the final price of the credit event auction, as a decimal."""


class IndexQuote(Schema):
    """The market quote of the credit index, to the tranches' maturity.

    Every name's hazard rate is scaled by one factor so that the pool matches it. Give exactly one of `spread`,
    `upfront` and `adjustment`.
    """

    spread: CreditSpread | None = None
    """The index spread, a decimal per year. With a `coupon` it is the quoted spread, which stands for an upfront;
    without one it is the par spread."""
    upfront: Upfront | None = None
    """What the protection buyer pays before accrued premium, as a decimal share of the surviving notional: 1 - price /
    100. It needs `coupon`."""
    adjustment: Annotated[Number, Field(ge=1e-3, le=1e3)] | None = None
    """The factor on the hazard rates itself, in place of a quote, such as the `index_adjustment` of an earlier
    result."""
    coupon: Annotated[float, Decimal(0, 0.2)] | None = None
    """The index's fixed coupon, a decimal per year: 0.01 or 0.05 for most indices."""
    recovery: Annotated[float, Decimal(0, 0.99)] | None = None
    """The recovery rate with which a quoted spread is converted into an upfront, a decimal. Defaults to 0.4; CDX High
    Yield uses 0.3."""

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
    """The detachment point of the base tranche, a decimal share of the pool's original notional."""
    correlation: CopulaCorrelation
    """The base correlation at that detachment point, a decimal: 0.3 is 30%."""


class BaseCorrelationCopula(Schema):
    """A curve of base correlations, linear between its points and flat beyond them."""

    type: Literal["base_correlation"]
    """The pricing model: a Gaussian copula with its own base correlation at each attachment and detachment point."""
    curve: Annotated[tuple[BaseCorrelation, ...], Field(min_length=1, max_length=100)]
    """The base correlations by detachment point, in any order."""

    @field_validator("curve")
    @classmethod
    def _one_for_each_detachment(cls, curve: tuple[BaseCorrelation, ...]) -> tuple[BaseCorrelation, ...]:
        if len({point.detachment for point in curve}) < len(curve):
            raise ValueError("gives a detachment twice")
        return curve
