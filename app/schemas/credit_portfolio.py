"""Requests about a pool of names: CDO prices, calibration, and tranche and bond risk (Muromachi 2020)."""

import math
from typing import Annotated, Literal, Self

from pydantic import Field, Tag, field_validator, model_validator
from pydantic.json_schema import SkipJsonSchema

from app.schemas.base import (
    Count,
    CreditSpread,
    Date,
    DateOrTenor,
    Decimal,
    Flag,
    Fraction,
    MeanReversion,
    Name,
    NormalVolatility,
    Number,
    Positive,
    Rate,
    Schema,
    Seed,
    by_shape,
)
from app.schemas.credit import CdsCurve
from app.schemas.index_tranches import BaseCorrelationCopula, CopulaCorrelation, DefaultedName, IndexQuote, Upfront
from app.schemas.market import Curve

Life = Annotated[Number, Field(ge=1e-3, le=50)]
PremiumDayCount = Literal["ACT/360", "ACT/365F"]
SensitivityKind = Literal["names", "index", "correlation"]
Multipliers = Annotated[tuple[Annotated[Number, Field(ge=0, le=1e6)], ...], Field(min_length=1, max_length=1000)]


class PoolRates(Schema):
    """Today's risk-free curve, and for risk a Hull-White short rate."""

    flat_rate: Rate | None = None
    """A decimal, continuously compounded."""
    curve: Curve | None = None
    """As in an XVA market; needs `as_of`."""
    mean_reversion: MeanReversion = 0.0
    """Per year."""
    volatility: NormalVolatility = 0.0
    """A decimal. Rates are independent of default, so no price today depends on it."""
    physical_mean_level: Rate | None = None
    """The level to which the rate reverts up to the horizon, a decimal. Left out, it has its risk-neutral drift."""

    @model_validator(mode="after")
    def _one_curve(self) -> Self:
        self.exactly_one("flat_rate", "curve")
        return self


class Intensity(Schema):
    """A Hull-White default intensity for each name."""

    mean_reversion: MeanReversion
    """Per year."""
    volatility: NormalVolatility
    """A decimal."""


class CreditQuality(CdsCurve):
    """A rating, or one name: a risk-neutral default curve in one of its forms, and a physical one."""

    bond_yield: Rate | None = None
    """Of its zero-coupon bonds, a decimal, continuously compounded, with recovery paid at maturity."""
    default_probability: Fraction | None = None
    """Physical, a decimal per year. Left out, the risk-neutral curve serves, with a warning."""
    intensity: Intensity | None = None
    """Left out, the intensity is not random."""

    @model_validator(mode="after")
    def _one_form(self) -> Self:
        self.check_form("bond_yield")
        return self


class PoolEntry(Schema):
    """One name, or several alike."""

    name: Name | None = None
    rating: Name | None = None
    """An entry of `ratings`."""
    credit: CreditQuality | None = None
    """The name's own, in place of a rating."""
    count: Annotated[Count, Field(ge=1, le=100_000)] = 1
    """A count of names."""
    notional: Positive
    """Of each name, in currency."""
    recovery: Fraction
    """A decimal."""
    loading: Annotated[float, Decimal(-0.9995, 0.9995)] | None = None
    """On the Gaussian copula's factor, from -1 to 1. Defaults to the root of its correlation."""

    @model_validator(mode="after")
    def _one_credit(self) -> Self:
        self.exactly_one("rating", "credit")
        return self


class BondEntry(PoolEntry):
    """Bonds, each of its own issuer. The notional is the face value."""

    coupon: Fraction = 0.0
    """A decimal per year."""
    coupons_per_year: Literal[1, 2, 4, 12] = 1
    """A count. Coupon dates run back from maturity."""
    maturity_years: Life | None = None
    """Years. Defaults to the request's."""


class ImpliedCopula(Schema):
    """The law of a multiplier on every default probability."""

    type: Literal["implied"]
    multipliers: Multipliers
    """Pure numbers, whose mean should be 1."""
    probabilities: Annotated[tuple[Fraction, ...], Field(min_length=1, max_length=1000)]
    """Decimals, one for each multiplier."""

    @model_validator(mode="after")
    def _same_length(self) -> Self:
        if len(self.multipliers) != len(self.probabilities):
            raise ValueError("give one of probabilities for each of multipliers")
        return self

    @field_validator("probabilities")
    @classmethod
    def _sum_to_one(cls, probabilities: tuple[float, ...]) -> tuple[float, ...]:
        if abs(math.fsum(probabilities) - 1) > 1e-6:
            raise ValueError(f"must sum to 1, not {math.fsum(probabilities):.8g}")
        return probabilities


class GaussianCopula(Schema):
    """The one-factor Gaussian copula."""

    type: Literal["gaussian"]
    correlation: CopulaCorrelation | None = None
    """Between any two names, a decimal. May be left out if each has a loading."""


Copula = Annotated[ImpliedCopula | GaussianCopula, Field(discriminator="type")]
PricingCopula = Annotated[ImpliedCopula | GaussianCopula | BaseCorrelationCopula, Field(discriminator="type")]


class Tranche(Schema):
    """A slice of the pool's loss. It is quoted by its spread or, with a running spread, by its upfront."""

    attachment: Fraction
    """A decimal share of the pool's original notional."""
    detachment: Fraction
    """A decimal share of the pool's original notional."""
    running_spread: CreditSpread | None = None
    """The fixed coupon, a decimal per year."""

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if self.detachment - self.attachment < 1e-6:
            raise ValueError("attachment must be below detachment")
        return self


class TrancheQuote(Schema):
    """The market's price of one tranche."""

    fair_spread: Annotated[float, Decimal(0, 3)] | None = None
    """A decimal per year."""
    upfront: Upfront | None = None
    """With its running spread, before accrued: a decimal share of the tranche's outstanding notional."""

    @model_validator(mode="after")
    def _one_price(self) -> Self:
        self.exactly_one("fair_spread", "upfront")
        return self


class PoolQuotes(Schema):
    """Market quotes, in the order of the tranches."""

    index_spread: CreditSpread | None = None
    """A decimal per year. The par spread, which is only checked: the request's `index` is what names are fitted to."""
    tranches: Annotated[tuple[TrancheQuote, ...], Field(min_length=1, max_length=50)]


class PoolRequest(Schema):
    """What all requests about a pool share."""

    as_of: Date | None = None
    """Needed with a dated contract, and with curves by date or tenor."""
    rates: PoolRates
    ratings: Annotated[dict[Name, CreditQuality], Field(max_length=5000)] = {}
    intensity_correlation: Fraction = 0.0
    """Between any two names' intensities, from 0 to 1."""


class TranchePosition(Schema):
    """A holding of one tranche."""

    tranche: Annotated[Count, Field(ge=0, lt=50)]
    """Its position in `tranches`, a count from 0."""
    side: Literal["long", "short"]
    """Long is long credit risk: it sells protection."""
    notional: Positive | None = None
    """As traded, before any write-down, in currency. Defaults to the whole tranche."""


class TrancheRequest(PoolRequest):
    """A synthetic CDO, dated or in years. Defaults settle in the middle of their period."""

    maturity: DateOrTenor | None = None
    """Of a dated contract, such as 2031-12-20. A tenor is that of the index on the run: to 20 June or 20 December."""
    start: Date | None = None
    """Of a dated contract whose first premium is a stub: the day it accrues from. Left out, the coupon is whole."""
    maturity_years: Life | SkipJsonSchema[None] = None
    """Years, in place of `maturity`. Periods are equal and have no calendar; the first is short if need be."""
    pool: Annotated[tuple[PoolEntry, ...], Field(min_length=1, max_length=5000)]
    """The names that survive."""
    defaulted: Annotated[tuple[DefaultedName, ...], Field(max_length=5000)] = ()
    """Past defaults. With `pool` they make up the original notional."""
    index: IndexQuote | None = None
    """Left out, the names' curves are taken as they are."""
    payments_per_year: Annotated[Count, Field(ge=1, le=12)] = 4
    """A count."""
    day_count: PremiumDayCount | None = None
    """Of tranche and index premiums, quotes included. Left out: ACT/360, as the market accrues, for a dated contract
    or if a name has CDS quotes, and otherwise ACT/365F, under which a year pays the spread, as in the literature."""
    recoveries_amortise: Flag | None = None
    """Whether what is recovered writes the tranches down from the top. Left out: yes if dated, and no if in years."""
    tranches: Annotated[tuple[Tranche, ...], Field(min_length=1, max_length=50)]

    @model_validator(mode="after")
    def _one_life(self) -> Self:
        self.exactly_one("maturity", "maturity_years")
        if self.start is not None and self.maturity is None:
            raise ValueError("start needs maturity, and not maturity_years")
        return self


class CdoRequest(TrancheRequest):
    """Tranche prices under a copula, implied correlations from quotes, or both."""

    copula: PricingCopula | None = None
    quotes: PoolQuotes | None = None
    positions: Annotated[tuple[TranchePosition, ...], Field(max_length=1000)] = ()
    """To be valued. Each pays its tranche's `running_spread`."""
    sensitivities: Annotated[
        Annotated[Flag, Tag("number")] | Annotated[tuple[SensitivityKind, ...], Field(max_length=3), Tag("list")],
        by_shape("true, false or a list"),
    ] = False
    """True for all, or some of `names` (spread deltas and jumps to default), `index` and `correlation`."""

    @model_validator(mode="after")
    def _asks_something(self) -> Self:
        if self.copula is None and self.quotes is None:
            raise ValueError("give copula, quotes or both")
        if self.copula is None and (self.positions or self.sensitivities):
            raise ValueError("positions and sensitivities need a copula")
        return self


class CalibrationRequest(TrancheRequest):
    """The multiplier's distribution, with mean 1, that fits tranche quotes best, and of those the smoothest."""

    quotes: PoolQuotes
    multipliers: Multipliers | None = None
    """The grid, pure numbers. Left out: 0, then geometric steps up to where every name defaults."""


class RiskSimulation(Schema):
    """The scenarios."""

    paths: Annotated[Count, Field(ge=100, le=10_000_000)] = 100_000
    """A count."""
    seed: Seed = 1
    """A whole number."""


class HorizonTerms(Schema):
    """What the two risk requests share."""

    confidence_levels: Annotated[
        tuple[Annotated[float, Decimal(0.5, 0.99999)], ...], Field(min_length=1, max_length=20)
    ] = (0.95, 0.99)
    """Decimals."""
    simulation: RiskSimulation = RiskSimulation()
    bins: Annotated[Count, Field(ge=1, le=1000)] = 100
    """A count, for each histogram."""


class CdoRiskRequest(HorizonTerms, TrancheRequest):
    """The distribution at a horizon of each tranche's future cumulative value, entered today at its fair price."""

    horizon: DateOrTenor | None = None
    """A date, or a tenor from `as_of`."""
    horizon_years: Life | SkipJsonSchema[None] = None
    """Years of 365 days, in place of `horizon`."""
    copula: Copula | None = None
    quotes: PoolQuotes | None = None
    """In place of `copula`: one is calibrated first."""
    positions: Annotated[tuple[TranchePosition, ...], Field(max_length=1000)] = ()

    @field_validator("copula", mode="before")
    @classmethod
    def _is_a_joint_law(cls, copula: object) -> object:
        if isinstance(copula, dict) and copula.get("type") == "base_correlation":
            raise ValueError(
                "base correlations are no joint law of defaults, so they cannot be simulated: "
                "give the tranches' quotes, to which an implied copula is fitted"
            )
        return copula

    @model_validator(mode="after")
    def _one_copula(self) -> Self:
        self.exactly_one("horizon", "horizon_years")
        self.exactly_one("copula", "quotes")
        return self


class BondRiskRequest(HorizonTerms, PoolRequest):
    """The distribution at a horizon of a bond portfolio's value, with what it has paid by then."""

    maturity_years: Life
    """Years."""
    horizon_years: Life
    """Years."""
    pool: Annotated[tuple[BondEntry, ...], Field(min_length=1, max_length=20_000)]
    copula: Copula
    conditional_correlation: Fraction = 0.0
    """Of a Gaussian copula that joins defaults given the multiplier, from 0 (independent) to 1 (comonotone)."""
