"""One version of ISDA SIMM's parameters.

Risk weights multiply sensitivities as they stand: per basis point for rates and credit, and per 1% for the rest.
"""

from collections.abc import Collection
from typing import Annotated, Self

from pydantic import Field, model_validator

from app.schemas.base import Correlation, Currency, Flag, Name, Positive, Schema

TENORS = ("2w", "1m", "3m", "6m", "1y", "2y", "3y", "5y", "10y", "15y", "20y", "30y")
CREDIT_TENORS = ("1y", "2y", "3y", "5y", "10y")
RISK_CLASSES = ("InterestRate", "CreditQualifying", "CreditNonQualifying", "Equity", "Commodity", "FX")
RESIDUAL = "Residual"
_BY_TENOR = Field(min_length=len(TENORS), max_length=len(TENORS))
_THREE = Field(min_length=3, max_length=3)


def _check_correlations(matrix: tuple[tuple[float, ...], ...], size: int, name: str) -> None:
    is_square = len(matrix) == size and all(len(row) == size for row in matrix)
    if not is_square or matrix != tuple(zip(*matrix, strict=True)) or any(matrix[i][i] != 1 for i in range(size)):
        raise ValueError(f"{name} must be symmetric, {size} by {size}, with ones on its diagonal")


def _check_buckets(names: Collection[str], correlation: tuple[tuple[float, ...], ...], *, has_residual: bool) -> None:
    numbered = len(names) - has_residual
    _check_correlations(correlation, numbered, "bucket_correlation")
    if set(names) != {*map(str, range(1, numbered + 1)), *[RESIDUAL] * has_residual}:
        raise ValueError("buckets are named 1, 2 and so on" + ", and Residual" * has_residual)


class SimmRates(Schema):
    """The interest rate risk class."""

    currency_groups: dict[Name, tuple[Currency, ...]]
    """A currency that is not listed is in the group `high`."""
    risk_weights: dict[Name, Annotated[tuple[Positive, ...], _BY_TENOR]]
    """In basis points, by group and tenor."""
    tenor_correlation: tuple[tuple[Correlation, ...], ...]
    """From -1 to 1, by pair of tenors."""
    sub_curve_correlation: Correlation
    """From -1 to 1."""
    currency_correlation: Correlation
    """From -1 to 1."""
    inflation_risk_weight: Positive
    """In basis points."""
    inflation_correlation: Correlation
    """From -1 to 1."""
    basis_risk_weight: Positive | None = None
    """In basis points; left out by a version without cross-currency basis risk."""
    basis_correlation: Correlation | None = None
    """From -1 to 1."""
    vega_risk_weight: Positive
    """A pure number."""
    curvature_scale: Positive
    """A pure number."""
    delta_thresholds: dict[Name, Positive] | None = None
    """In USD millions per basis point, by currency or `other`; left out for no concentration."""
    vega_thresholds: dict[Name, Positive] | None = None
    """In USD millions, likewise."""

    @model_validator(mode="after")
    def _complete(self) -> Self:
        _check_correlations(self.tenor_correlation, len(TENORS), "tenor_correlation")
        if self.risk_weights.keys() != {*self.currency_groups, "high"}:
            raise ValueError("risk_weights needs a row for each currency group, and for 'high'")
        if any(table is not None and "other" not in table for table in (self.delta_thresholds, self.vega_thresholds)):
            raise ValueError("thresholds need an entry 'other'")
        if (self.basis_risk_weight is None) != (self.basis_correlation is None):
            raise ValueError("basis_risk_weight and basis_correlation go together")
        return self


class SimmFx(Schema):
    """The FX risk class."""

    high_volatility_currencies: tuple[Currency, ...]
    risk_weights: Annotated[tuple[Positive, ...], _THREE]
    """In percent, for pairs with none, one and two high-volatility currencies."""
    correlations: Annotated[tuple[Correlation, ...], _THREE]
    """From -1 to 1, likewise, under a regular calculation currency."""
    correlations_in_high_volatility_currency: Annotated[tuple[Correlation, ...], _THREE]
    """From -1 to 1, likewise, under a high-volatility calculation currency."""
    vega_correlation: Correlation
    """From -1 to 1."""
    vega_risk_weight: Positive
    """A pure number."""
    historical_volatility_ratio: Positive
    """A pure number."""
    categories: Annotated[tuple[tuple[Currency, ...], ...], Field(max_length=2)] = ()
    """The currencies of concentration categories 1 and 2; all others are in 3."""
    delta_thresholds: Annotated[tuple[Positive, ...], _THREE] | None = None
    """In USD millions per 1%, by category."""
    vega_thresholds: Annotated[tuple[Annotated[tuple[Positive, ...], _THREE], ...], _THREE] | None = None
    """In USD millions, by the categories of a pair."""


class SimmEquityBucket(Schema):
    """One bucket of equities, or of commodities."""

    risk_weight: Positive
    """In percent."""
    correlation: Correlation
    """From -1 to 1, within the bucket."""
    vega_risk_weight: Positive
    """A pure number."""
    delta_threshold: Positive | None = None
    """In USD millions per 1%."""
    vega_threshold: Positive | None = None
    """In USD millions."""
    has_curvature: Flag = True


class SimmEquity(Schema):
    """The equity risk class."""

    buckets: dict[Name, SimmEquityBucket]
    """Named 1, 2 and so on, and `Residual`."""
    bucket_correlation: tuple[tuple[Correlation, ...], ...]
    """From -1 to 1, by pair of numbered buckets."""
    historical_volatility_ratio: Positive
    """A pure number."""

    @model_validator(mode="after")
    def _complete(self) -> Self:
        _check_buckets(self.buckets, self.bucket_correlation, has_residual=True)
        return self


class SimmCommodity(Schema):
    """The commodity risk class."""

    buckets: dict[Name, SimmEquityBucket]
    """Named 1, 2 and so on."""
    bucket_correlation: tuple[tuple[Correlation, ...], ...]
    """From -1 to 1, by pair of buckets."""
    historical_volatility_ratio: Positive
    """A pure number."""

    @model_validator(mode="after")
    def _complete(self) -> Self:
        _check_buckets(self.buckets, self.bucket_correlation, has_residual=False)
        return self


class SimmCreditBucket(Schema):
    """One bucket of issuers, or of tranches."""

    risk_weight: Positive
    """In basis points."""
    delta_threshold: Positive | None = None
    """In USD millions per basis point."""


class SimmCredit(Schema):
    """The qualifying or the non-qualifying credit risk class."""

    buckets: dict[Name, SimmCreditBucket]
    """Named 1, 2 and so on, and `Residual`."""
    bucket_correlation: tuple[tuple[Correlation, ...], ...]
    """From -1 to 1, by pair of numbered buckets."""
    same_group_correlation: Correlation
    """From -1 to 1, within a bucket. A group is an issuer if qualifying, and a `Label2` such as CMBX if not."""
    other_group_correlation: Correlation
    """From -1 to 1, within a bucket."""
    residual_correlation: Correlation
    """From -1 to 1, for every pair in the residual bucket."""
    vega_risk_weight: Positive
    """A pure number."""
    vega_threshold: Positive | None = None
    """In USD millions."""

    @model_validator(mode="after")
    def _complete(self) -> Self:
        _check_buckets(self.buckets, self.bucket_correlation, has_residual=True)
        return self


class SimmBaseCorrelation(Schema):
    """The base correlation risk of index tranches, which is part of the qualifying credit class."""

    risk_weight: Positive
    """In percentage points of correlation."""
    correlation: Correlation
    """From -1 to 1, between index families."""


class SimmParameters(Schema):
    """A version of SIMM at the ten-day horizon."""

    version: Name
    source: Name | None = None
    rates: SimmRates
    fx: SimmFx
    equity: SimmEquity
    rates_fx_correlation: Correlation
    """From -1 to 1."""
    rates_equity_correlation: Correlation
    """From -1 to 1."""
    fx_equity_correlation: Correlation
    """From -1 to 1."""
    credit_qualifying: SimmCredit | None = None
    """Left out, like any of the next three, its CRIF rows are refused."""
    credit_non_qualifying: SimmCredit | None = None
    """Securitisations that do not qualify."""
    base_correlation: SimmBaseCorrelation | None = None
    """Of index tranches."""
    commodity: SimmCommodity | None = None
    """Metals included."""
    risk_class_correlation: tuple[tuple[Correlation, ...], ...] | None = None
    """From -1 to 1, in the order rates, qualifying credit, non-qualifying credit, equity, commodity, FX.

    Needed with credit or commodity.
    """

    def psi(self, first: str, second: str) -> float:
        """Return the correlation of two different `RISK_CLASSES`."""
        if self.risk_class_correlation is None:
            return self._among_rates_fx_and_equity()[frozenset((first, second))]
        return self.risk_class_correlation[RISK_CLASSES.index(first)][RISK_CLASSES.index(second)]

    def _among_rates_fx_and_equity(self) -> dict[frozenset[str], float]:
        return {
            frozenset(("InterestRate", "FX")): self.rates_fx_correlation,
            frozenset(("InterestRate", "Equity")): self.rates_equity_correlation,
            frozenset(("FX", "Equity")): self.fx_equity_correlation,
        }

    @model_validator(mode="after")
    def _all_classes_are_correlated(self) -> Self:
        if self.risk_class_correlation is None:
            if self.credit_qualifying or self.credit_non_qualifying or self.base_correlation or self.commodity:
                raise ValueError("credit and commodity need risk_class_correlation")
            return self
        _check_correlations(self.risk_class_correlation, len(RISK_CLASSES), "risk_class_correlation")
        for pair, correlation in self._among_rates_fx_and_equity().items():
            if self.psi(*pair) != correlation:
                raise ValueError(f"risk_class_correlation differs from the field for {' and '.join(sorted(pair))}")
        return self
