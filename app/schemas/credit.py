"""Default curves: from hazard rates, bond spreads or CDS, or by proxy."""

from typing import Annotated, Self

from pydantic import Field, Tag, model_validator

from app.schemas.base import (
    QUOTES,
    CreditSpread,
    Currency,
    DateOrTenor,
    Decimal,
    Fraction,
    HazardRate,
    Name,
    Number,
    Schema,
    by_shape,
)

STANDARD_CDS = ("cds_upfronts", "cds_quoted_spreads", "cds_par_spreads")
_PLAIN_FORMS = ("hazard_rate", "hazard_rates", "cds_spreads", "bond_spread")
CREDIT_QUOTES = (*_PLAIN_FORMS, *STANDARD_CDS)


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
        self.exactly_one(*_PLAIN_FORMS, *other_forms)
        if self.liquidity_spread is not None and self.bond_spread is None and self.cds_spreads is None:
            raise ValueError("liquidity_spread needs bond_spread or cds_spreads")


class CdsCurve(DefaultCurve):
    """A default curve that may also be given by standard CDS."""

    cds_upfronts: Annotated[dict[DateOrTenor, Annotated[float, Decimal(-1, 1)]], QUOTES] | None = None
    """Of standard CDS that pay `cds_coupon`: the share of notional that the buyer pays, before accrued; decimals."""
    cds_quoted_spreads: Annotated[dict[DateOrTenor, CreditSpread], QUOTES] | None = None
    """Of the same CDS: conventional spreads (decimals), each turned into its upfront on a flat hazard rate."""
    cds_par_spreads: Annotated[dict[DateOrTenor, CreditSpread], QUOTES] | None = None
    """Of standard CDS with no upfront, decimals."""
    cds_coupon: Annotated[float, Decimal(0, 0.2)] | None = None
    """A decimal: 0.01 or 0.05 for most names."""

    @property
    def has_standard_cds(self) -> bool:
        return any(getattr(self, name) is not None for name in STANDARD_CDS)

    def check_form(self, *other_forms: str) -> None:
        super().check_form(*STANDARD_CDS, *other_forms)
        pays_coupon = self.cds_upfronts is not None or self.cds_quoted_spreads is not None
        if pays_coupon != (self.cds_coupon is not None):
            raise ValueError("cds_coupon goes with cds_upfronts or cds_quoted_spreads, and they need it")


class Credit(CdsCurve):
    """One name's default curve and recovery. A standard CDS's tenor ends on its 20 June or 20 December."""

    recovery: Fraction
    """The share of exposure recovered in default, a decimal."""
    cds_currency: Currency | None = None
    """Whose overnight curve discounts the standard CDS. Defaults to the base currency."""
    proxy: Name | None = None
    """Another entry of `credit`. This name's spreads are `proxy_multiple` times that one's, plus `proxy_spread`."""
    proxy_multiple: Annotated[Number, Field(ge=0, le=100)] | None = None
    """A factor; defaults to 1."""
    proxy_spread: Annotated[float, Decimal(-3, 3)] | None = None
    """A decimal; defaults to 0."""

    @model_validator(mode="after")
    def _one_form(self) -> Self:
        self.check_form("proxy")
        if self.cds_currency is not None and not self.has_standard_cds:
            raise ValueError(f"cds_currency applies only to {', '.join(STANDARD_CDS)}")
        if self.proxy is None and (self.proxy_multiple is not None or self.proxy_spread is not None):
            raise ValueError("proxy_multiple and proxy_spread need proxy")
        return self
