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
    """Today's risk-free curve and, for the simulations of risk, a Hull-White short rate."""

    flat_rate: Rate | None = None
    """One risk-free zero rate for all maturities: a decimal, continuously compounded. Give either this or `curve`."""
    curve: Curve | None = None
    """The risk-free curve, in the form of a market's curve that depends on no other. It needs `as_of`. Give either this
    or `flat_rate`."""
    mean_reversion: MeanReversion = 0.0
    """The Hull-White short rate's speed of mean reversion, per year."""
    volatility: NormalVolatility = 0.0
    """The short rate's normal volatility, a decimal: 0.008 is 80 bp a year. Rates are independent of defaults, so no
    price today depends on it."""
    physical_mean_level: Rate | None = None
    """The level to which the short rate reverts up to the horizon under the real-world measure, a decimal. Left out,
    the rate has its risk-neutral drift."""

    @model_validator(mode="after")
    def _one_curve(self) -> Self:
        self.exactly_one("flat_rate", "curve")
        return self


class Intensity(Schema):
    """The Hull-White process that a name's default intensity follows."""

    mean_reversion: MeanReversion
    """The default intensity's speed of mean reversion, per year."""
    volatility: NormalVolatility
    """The default intensity's normal (absolute) volatility, a decimal: 0.002 is 20 bp a year."""


class CreditQuality(CdsCurve):
    """The credit of a rating or of one name: a risk-neutral default curve, and a real-world default probability.

    Give the risk-neutral curve in exactly one form: hazard rates, CDS quotes, a bond spread or a bond yield.
    """

    bond_yield: Rate | None = None
    """The yield of the name's zero-coupon bonds, whose recovery is paid at maturity: a decimal, continuously
    compounded."""
    default_probability: Fraction | None = None
    """The real-world probability of default within a year, a decimal, which applies up to the risk horizon. Left out,
    the risk-neutral curve is used, with a warning."""
    intensity: Intensity | None = None
    """The process that makes the default intensity random. Left out, the intensity is deterministic."""

    @model_validator(mode="after")
    def _one_form(self) -> Self:
        self.check_form("bond_yield")
        return self


class PoolEntry(Schema):
    """One name in the pool, or several identical ones."""

    name: Name | None = None
    """A label for the entry, which the result's sensitivities repeat."""
    rating: Name | None = None
    """The key in the request's `ratings` that gives the entry's credit. Give either this or `credit`."""
    credit: CreditQuality | None = None
    """The entry's own default curve and default probability. Give either this or `rating`."""
    count: Annotated[Count, Field(ge=1, le=100_000)] = 1
    """The number of identical names that this entry stands for. Each can default separately."""
    notional: Positive
    """The notional of each name. All notionals are in one currency, which is that of the result's amounts."""
    recovery: Fraction
    """The recovery rate: the share of a name's notional that is recovered in default, a decimal."""
    loading: Annotated[float, Decimal(-0.9995, 0.9995)] | None = None
    """The names' loading on the Gaussian copula's common factor, between -1 and 1. Defaults to the square root of the
    copula's `correlation`."""

    @model_validator(mode="after")
    def _one_credit(self) -> Self:
        self.exactly_one("rating", "credit")
        return self


class BondEntry(PoolEntry):
    """One bond, or several identical ones that each have their own issuer. The notional is the face value."""

    coupon: Fraction = 0.0
    """The bond's coupon rate, a decimal per year; 0 for a zero-coupon bond."""
    coupons_per_year: Literal[1, 2, 4, 12] = 1
    """The number of coupons a year. Their dates run back from maturity."""
    maturity_years: Life | None = None
    """The time to the bond's maturity, in years. Defaults to the request's `maturity_years`."""


class ImpliedCopula(Schema):
    """The implied copula: a discrete distribution of a multiplier on every name's cumulative default probability.

    Given the multiplier, the names default independently.
    """

    type: Literal["implied"]
    """The copula: the implied copula, given by the distribution of a multiplier on default probabilities."""
    multipliers: Multipliers
    """The values that the multiplier can take. Their mean under `probabilities` should be 1, or the names' own curves
    are not repriced."""
    probabilities: Annotated[tuple[Fraction, ...], Field(min_length=1, max_length=1000)]
    """The probability of each of `multipliers`, in the same order, as decimals that sum to 1."""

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
    """The copula: the one-factor Gaussian copula."""
    correlation: CopulaCorrelation | None = None
    """The copula correlation between any two names, a decimal. It may be left out if every entry of the pool has a
    `loading`."""


Copula = Annotated[ImpliedCopula | GaussianCopula, Field(discriminator="type")]
PricingCopula = Annotated[ImpliedCopula | GaussianCopula | BaseCorrelationCopula, Field(discriminator="type")]


class Tranche(Schema):
    """A slice of the pool's loss. It is quoted by its spread or, with a running spread, by its upfront."""

    attachment: Fraction
    """The pool loss at which the tranche starts to lose, a decimal share of the pool's original notional."""
    detachment: Fraction
    """The pool loss at which the tranche is wiped out, a decimal share of the pool's original notional."""
    running_spread: CreditSpread | None = None
    """The tranche's fixed coupon, a decimal per year, with which it is quoted by an upfront. Left out, it is quoted by
    its fair spread."""

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if self.detachment - self.attachment < 1e-6:
            raise ValueError("attachment must be below detachment")
        return self


class TrancheQuote(Schema):
    """The market quote of one tranche: either a spread or an upfront."""

    fair_spread: Annotated[float, Decimal(0, 3)] | None = None
    """The running spread at which the tranche trades with no upfront, a decimal per year."""
    upfront: Upfront | None = None
    """What the protection buyer pays besides the tranche's `running_spread`, before accrued premium, as a decimal share
    of the tranche's outstanding notional."""

    @model_validator(mode="after")
    def _one_price(self) -> Self:
        self.exactly_one("fair_spread", "upfront")
        return self


class PoolQuotes(Schema):
    """The market quotes of the tranches and of the index."""

    index_spread: CreditSpread | None = None
    """The index's par spread, a decimal per year. It is only compared with the pool's: to fit the names to the index,
    give the request's `index`."""
    tranches: Annotated[tuple[TrancheQuote, ...], Field(min_length=1, max_length=50)]
    """One quote for each of the request's `tranches`, in the same order."""


class PoolRequest(Schema):
    """The fields that all requests about a pool of credit names share."""

    as_of: Date | None = None
    """The valuation date. It is needed for a dated contract, and for curves that are given by date or tenor."""
    rates: PoolRates
    """The risk-free curve, and the short rate model for simulations."""
    ratings: Annotated[dict[Name, CreditQuality], Field(max_length=5000)] = {}
    """The default curve and default probability of each rating, under the labels that the pool's entries refer to."""
    intensity_correlation: Fraction = 0.0
    """The correlation between any two names' random default intensities, from 0 to 1."""


class TranchePosition(Schema):
    """A holding of one tranche."""

    tranche: Annotated[Count, Field(ge=0, lt=50)]
    """The index of the tranche in the request's `tranches`, counted from 0."""
    side: Literal["long", "short"]
    """`long` is long credit risk, and so sells protection; `short` buys protection."""
    notional: Positive | None = None
    """The notional as traded, before any write-down by past defaults, in the currency of the pool's notionals. Defaults
    to the whole tranche."""


class TrancheRequest(PoolRequest):
    """A synthetic CDO, with either calendar dates or a life in years. Defaults settle in the middle of their period."""

    maturity: DateOrTenor | None = None
    """The maturity of a dated contract: a date such as 2031-12-20, or the tenor of the on-the-run index, which ends on
    20 June or 20 December. Give either this or `maturity_years`."""
    start: Date | None = None
    """The date from which a dated contract's first premium accrues, if that premium is a stub. Left out, the first
    coupon is a full one."""
    maturity_years: Life | SkipJsonSchema[None] = None
    """The time to maturity in years, in place of `maturity`. Periods are then equal and have no calendar, except that
    the first is short if need be."""
    pool: Annotated[tuple[PoolEntry, ...], Field(min_length=1, max_length=5000)]
    """The names of the reference pool that have not defaulted."""
    defaulted: Annotated[tuple[DefaultedName, ...], Field(max_length=5000)] = ()
    """The names that have already defaulted. Together with `pool` they make up the pool's original notional."""
    index: IndexQuote | None = None
    """The index quote to which the names' hazard rates are scaled. Left out, the names' curves are used as given."""
    payments_per_year: Annotated[Count, Field(ge=1, le=12)] = 4
    """The number of premium payments a year. For a dated contract it must divide 12."""
    day_count: PremiumDayCount | None = None
    """The day count of tranche and index premiums, quotes included. Defaults to `ACT/360`, the market's convention, for
    a dated contract or if any name has CDS quotes. Otherwise it defaults to `ACT/365F`, under which a year pays exactly
    the spread, as in the literature."""
    recoveries_amortise: Flag | None = None
    """Whether amounts recovered in defaults write the tranches down from the most senior one. Defaults to true for a
    dated contract, and to false with `maturity_years`."""
    tranches: Annotated[tuple[Tranche, ...], Field(min_length=1, max_length=50)]
    """The tranches of the pool's loss to price."""

    @model_validator(mode="after")
    def _one_life(self) -> Self:
        self.exactly_one("maturity", "maturity_years")
        if self.start is not None and self.maturity is None:
            raise ValueError("start needs maturity, and not maturity_years")
        return self


class CdoRequest(TrancheRequest):
    """Tranche prices under a copula, implied correlations from quotes, or both."""

    copula: PricingCopula | None = None
    """The model of default dependence under which the tranches are priced. Left out, only the correlations that
    `quotes` imply are computed."""
    quotes: PoolQuotes | None = None
    """The tranches' market quotes, from which compound and base correlations are implied. Left out, none are."""
    positions: Annotated[tuple[TranchePosition, ...], Field(max_length=1000)] = ()
    """Holdings of the tranches to value, which need a `copula`. Each has its tranche's `running_spread` as its
    coupon."""
    sensitivities: Annotated[
        Annotated[Flag, Tag("number")] | Annotated[tuple[SensitivityKind, ...], Field(max_length=3), Tag("list")],
        by_shape("true, false or a list"),
    ] = False
    """Which sensitivities to compute: true for all, or a list of any of `names` (spread deltas and jumps to default),
    `index` and `correlation`. They need a `copula`."""

    @model_validator(mode="after")
    def _asks_something(self) -> Self:
        if self.copula is None and self.quotes is None:
            raise ValueError("give copula, quotes or both")
        if self.copula is None and (self.positions or self.sensitivities):
            raise ValueError("positions and sensitivities need a copula")
        return self


class CalibrationRequest(TrancheRequest):
    """An implied copula fitted to tranche quotes.

    Of the multiplier's distributions with mean 1 that fit the quotes best, the smoothest is chosen.
    """

    quotes: PoolQuotes
    """The tranches' market quotes to fit."""
    multipliers: Multipliers | None = None
    """The values of the multiplier whose probabilities are fitted; they must lie on both sides of 1. Left out, they are
    0 and then geometric steps up to the value at which every name defaults."""


class RiskSimulation(Schema):
    """The Monte Carlo settings of a simulation of credit portfolio risk."""

    paths: Annotated[Count, Field(ge=100, le=10_000_000)] = 100_000
    """The number of scenarios to simulate to the horizon."""
    seed: Seed = 1
    """The seed of the random numbers. The same request with the same seed gives the same figures."""


class HorizonTerms(Schema):
    """The settings that the tranche risk and bond risk requests share."""

    confidence_levels: Annotated[
        tuple[Annotated[float, Decimal(0.5, 0.99999)], ...], Field(min_length=1, max_length=20)
    ] = (0.95, 0.99)
    """The confidence levels of value at risk and expected shortfall, as decimals: 0.99 is 99%."""
    simulation: RiskSimulation = RiskSimulation()
    """The number of scenarios, and the seed of their random numbers."""
    bins: Annotated[Count, Field(ge=1, le=1000)] = 100
    """The number of bins in each histogram."""


class CdoRiskRequest(HorizonTerms, TrancheRequest):
    """The distribution of each tranche's value at a horizon, to a protection seller who enters it today at a fair
    price.

    That value is the future cumulative value: the cash flows until the horizon, with interest, plus the value there of
    the rest of the contract.
    """

    horizon: DateOrTenor | None = None
    """The risk horizon: a date, or a tenor from `as_of`, no later than maturity. Give either this or
    `horizon_years`."""
    horizon_years: Life | SkipJsonSchema[None] = None
    """The time to the risk horizon, in years of 365 days. Give either this or `horizon`."""
    copula: Copula | None = None
    """The model of default dependence that is simulated. Give either this or `quotes`."""
    quotes: PoolQuotes | None = None
    """The tranches' market quotes, to which an implied copula is fitted first. Give either these or `copula`."""
    positions: Annotated[tuple[TranchePosition, ...], Field(max_length=1000)] = ()
    """Holdings of the tranches, whose combined risk the result gives in `portfolio`."""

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
    """The time to maturity, in years, of the bonds that do not give their own."""
    horizon_years: Life
    """The time to the risk horizon, in years."""
    pool: Annotated[tuple[BondEntry, ...], Field(min_length=1, max_length=20_000)]
    """The bonds in the portfolio."""
    copula: Copula
    """The model of dependence between the issuers' defaults."""
    conditional_correlation: Fraction = 0.0
    """The correlation of a further Gaussian copula that joins the defaults given the common factor of `copula`: from 0
    (independent) to 1 (comonotone)."""
