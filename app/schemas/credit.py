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
    """A risk-neutral default curve, given by hazard rates, CDS spreads or a bond spread."""

    hazard_rate: HazardRate | None = None
    """A constant hazard rate (default intensity), a decimal per year."""
    hazard_rates: Annotated[dict[DateOrTenor, HazardRate], QUOTES] | None = None
    """Piecewise flat hazard rates (decimals per year), each by the date or tenor up to which it holds. The last
    continues beyond its date."""
    cds_spreads: Annotated[dict[DateOrTenor, CreditSpread], QUOTES] | None = None
    """Par spreads (decimals) by maturity, of CDS that run from today with quarterly, unadjusted, ACT/360 premiums."""
    bond_spread: (
        Annotated[
            Annotated[CreditSpread, Tag("number")] | Annotated[dict[DateOrTenor, CreditSpread], QUOTES, Tag("object")],
            by_shape("a number or a map of date to number"),
        ]
        | None
    ) = None
    """The zero spread of the name's bonds over the risk-free curve: one decimal, or a map of maturity to decimal."""
    liquidity_spread: CreditSpread | None = None
    """The part of `bond_spread` or `cds_spreads` that does not pay for default risk, a decimal. It is subtracted from
    them. Left out, it is zero."""

    def check_form(self, *other_forms: str) -> None:
        self.exactly_one(*_PLAIN_FORMS, *other_forms)
        if self.liquidity_spread is not None and self.bond_spread is None and self.cds_spreads is None:
            raise ValueError("liquidity_spread needs bond_spread or cds_spreads")


class CdsCurve(DefaultCurve):
    """A default curve that may also be given by quotes of standard (ISDA) CDS contracts."""

    cds_upfronts: Annotated[dict[DateOrTenor, Annotated[float, Decimal(-1, 1)]], QUOTES] | None = None
    """Upfront quotes by maturity, of standard CDS that pay `cds_coupon`: what the protection buyer pays before accrued
    premium, as a decimal share of notional. It is negative if the buyer receives it."""
    cds_quoted_spreads: Annotated[dict[DateOrTenor, CreditSpread], QUOTES] | None = None
    """Conventional (quoted) spreads by maturity, as decimals, of standard CDS that pay `cds_coupon`. Each is converted
    into its upfront on a flat hazard rate."""
    cds_par_spreads: Annotated[dict[DateOrTenor, CreditSpread], QUOTES] | None = None
    """Par spreads (decimals) of standard CDS by maturity: the coupons at which they would have no upfront."""
    cds_coupon: Annotated[float, Decimal(0, 0.2)] | None = None
    """The fixed coupon of the CDS in `cds_upfronts` or `cds_quoted_spreads`, a decimal per year: 0.01 or 0.05 for most
    names."""

    @property
    def has_standard_cds(self) -> bool:
        return any(getattr(self, name) is not None for name in STANDARD_CDS)

    def check_form(self, *other_forms: str) -> None:
        super().check_form(*STANDARD_CDS, *other_forms)
        pays_coupon = self.cds_upfronts is not None or self.cds_quoted_spreads is not None
        if pays_coupon != (self.cds_coupon is not None):
            raise ValueError("cds_coupon goes with cds_upfronts or cds_quoted_spreads, and they need it")


class Credit(CdsCurve):
    """One name's default curve and recovery rate. Give the curve in exactly one form, or name a `proxy`.

    A standard CDS that is given by a tenor matures on 20 June or 20 December.
    """

    recovery: Fraction
    """The recovery rate: the share of exposure that is recovered in default, a decimal."""
    cds_currency: Currency | None = None
    """The currency whose overnight curve discounts the name's standard CDS. Defaults to the base currency."""
    proxy: Name | None = None
    """Another name in `market.credit` from which this curve is derived: this name's par spreads are `proxy_multiple`
    times that name's, plus `proxy_spread`."""
    proxy_multiple: Annotated[Number, Field(ge=0, le=100)] | None = None
    """The factor applied to the spreads of `proxy`. Defaults to 1."""
    proxy_spread: Annotated[float, Decimal(-3, 3)] | None = None
    """The spread added to those of `proxy` after `proxy_multiple`, a decimal. Defaults to 0."""

    @model_validator(mode="after")
    def _one_form(self) -> Self:
        self.check_form("proxy")
        if self.cds_currency is not None and not self.has_standard_cds:
            raise ValueError(f"cds_currency applies only to {', '.join(STANDARD_CDS)}")
        if self.proxy is None and (self.proxy_multiple is not None or self.proxy_spread is not None):
            raise ValueError("proxy_multiple and proxy_spread need proxy")
        return self
