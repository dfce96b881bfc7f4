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
    """SIMM's parameters for the interest rate risk class.

    Its twelve tenors are 2w, 1m, 3m, 6m, 1y, 2y, 3y, 5y, 10y, 15y, 20y and 30y.
    """

    currency_groups: dict[Name, tuple[Currency, ...]]
    """The currencies of each volatility group, by the group's name. A currency that is not listed is in the group
    `high`."""
    risk_weights: dict[Name, Annotated[tuple[Positive, ...], _BY_TENOR]]
    """The delta risk weights, in basis points: for each volatility group, one for each of the twelve tenors."""
    tenor_correlation: tuple[tuple[Correlation, ...], ...]
    """The correlations between the twelve tenors of one currency, as a symmetric matrix."""
    sub_curve_correlation: Correlation
    """The correlation between two sub-curves of one currency, such as OIS and Libor3m."""
    currency_correlation: Correlation
    """The correlation between the interest rate risks of two currencies."""
    inflation_risk_weight: Positive
    """The delta risk weight of a currency's inflation rate, in basis points."""
    inflation_correlation: Correlation
    """The correlation between a currency's inflation rate and its interest rates."""
    basis_risk_weight: Positive | None = None
    """The delta risk weight of the cross-currency basis, in basis points. A version without that risk leaves it out."""
    basis_correlation: Correlation | None = None
    """The correlation between a currency's cross-currency basis and its interest and inflation rates. It is given if
    and only if `basis_risk_weight` is."""
    vega_risk_weight: Positive
    """The vega risk weight (VRW) of interest rates, a plain factor."""
    curvature_scale: Positive
    """The factor by which the interest rate curvature margin is multiplied."""
    delta_thresholds: dict[Name, Positive] | None = None
    """The delta concentration thresholds, in USD millions per basis point, by currency, with `other` for the rest. Left
    out, there is no concentration scaling of delta."""
    vega_thresholds: dict[Name, Positive] | None = None
    """The vega concentration thresholds, in USD millions, by currency, with `other` for the rest. Left out, there is no
    concentration scaling of vega."""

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
    """SIMM's parameters for the FX risk class."""

    high_volatility_currencies: tuple[Currency, ...]
    """The currencies in the high FX volatility group. All others are in the regular group."""
    risk_weights: Annotated[tuple[Positive, ...], _THREE]
    """The delta risk weights, in percent, for pairs with none, one and two high-volatility currencies."""
    correlations: Annotated[tuple[Correlation, ...], _THREE]
    """The delta correlations between two currencies of which none, one and two have high volatility, when the
    calculation currency is in the regular group."""
    correlations_in_high_volatility_currency: Annotated[tuple[Correlation, ...], _THREE]
    """The delta correlations between two currencies of which none, one and two have high volatility, when the
    calculation currency is in the high-volatility group."""
    vega_correlation: Correlation
    """The correlation between the vega risks of two currency pairs. Its square applies to curvature."""
    vega_risk_weight: Positive
    """The vega risk weight (VRW) of FX, a plain factor."""
    historical_volatility_ratio: Positive
    """The historical volatility ratio (HVR) of FX, the factor by which vega risk is scaled."""
    categories: Annotated[tuple[tuple[Currency, ...], ...], Field(max_length=2)] = ()
    """The currencies of concentration categories 1 and 2, as one list for each. All others are in category 3."""
    delta_thresholds: Annotated[tuple[Positive, ...], _THREE] | None = None
    """The delta concentration thresholds of the three categories, in USD millions per 1%. Left out, there is no
    concentration scaling of delta."""
    vega_thresholds: Annotated[tuple[Annotated[tuple[Positive, ...], _THREE], ...], _THREE] | None = None
    """The vega concentration thresholds, in USD millions, as a matrix by the categories of a pair's two currencies.
    Left out, there is no concentration scaling of vega."""


class SimmEquityBucket(Schema):
    """SIMM's parameters for one bucket of equities or of commodities."""

    risk_weight: Positive
    """The bucket's delta risk weight, in percent."""
    correlation: Correlation
    """The correlation between two risk factors within the bucket."""
    vega_risk_weight: Positive
    """The bucket's vega risk weight (VRW), a plain factor."""
    delta_threshold: Positive | None = None
    """The delta concentration threshold, in USD millions per 1%. Left out, there is no concentration scaling of
    delta."""
    vega_threshold: Positive | None = None
    """The vega concentration threshold, in USD millions. Left out, there is no concentration scaling of vega."""
    has_curvature: Flag = True
    """Whether the bucket's options attract curvature margin. In SIMM, those on volatility indices do not."""


class SimmEquity(Schema):
    """SIMM's parameters for the equity risk class."""

    buckets: dict[Name, SimmEquityBucket]
    """The parameters of each bucket, under the names `1`, `2` and so on, and `Residual`."""
    bucket_correlation: tuple[tuple[Correlation, ...], ...]
    """The correlations between the numbered buckets, as a symmetric matrix in their order."""
    historical_volatility_ratio: Positive
    """The historical volatility ratio (HVR) of equities, the factor by which vega risk is scaled."""

    @model_validator(mode="after")
    def _complete(self) -> Self:
        _check_buckets(self.buckets, self.bucket_correlation, has_residual=True)
        return self


class SimmCommodity(Schema):
    """SIMM's parameters for the commodity risk class."""

    buckets: dict[Name, SimmEquityBucket]
    """The parameters of each bucket, under the names `1`, `2` and so on."""
    bucket_correlation: tuple[tuple[Correlation, ...], ...]
    """The correlations between the buckets, as a symmetric matrix in their order."""
    historical_volatility_ratio: Positive
    """The historical volatility ratio (HVR) of commodities, the factor by which vega risk is scaled."""

    @model_validator(mode="after")
    def _complete(self) -> Self:
        _check_buckets(self.buckets, self.bucket_correlation, has_residual=False)
        return self


class SimmCreditBucket(Schema):
    """SIMM's parameters for one credit bucket, of issuers or of tranches."""

    risk_weight: Positive
    """The bucket's delta risk weight, in basis points."""
    delta_threshold: Positive | None = None
    """The delta concentration threshold, in USD millions per basis point. Left out, there is no concentration scaling
    of delta."""


class SimmCredit(Schema):
    """SIMM's parameters for the qualifying or the non-qualifying credit risk class."""

    buckets: dict[Name, SimmCreditBucket]
    """The parameters of each bucket, under the names `1`, `2` and so on, and `Residual`."""
    bucket_correlation: tuple[tuple[Correlation, ...], ...]
    """The correlations between the numbered buckets, as a symmetric matrix in their order."""
    same_group_correlation: Correlation
    """The correlation between two risk factors of the same group within a bucket. A group is an issuer for qualifying
    credit, and a `Label2` such as CMBX for non-qualifying credit."""
    other_group_correlation: Correlation
    """The correlation between two risk factors of different issuers or groups within a bucket."""
    residual_correlation: Correlation
    """The correlation between any two risk factors in the residual bucket."""
    vega_risk_weight: Positive
    """The vega risk weight (VRW) of the risk class, a plain factor."""
    vega_threshold: Positive | None = None
    """The vega concentration threshold, in USD millions. Left out, there is no concentration scaling of vega."""

    @model_validator(mode="after")
    def _complete(self) -> Self:
        _check_buckets(self.buckets, self.bucket_correlation, has_residual=True)
        return self


class SimmBaseCorrelation(Schema):
    """The base correlation risk of index tranches, which is part of the qualifying credit class."""

    risk_weight: Positive
    """The risk weight of base correlation, in percentage points of correlation."""
    correlation: Correlation
    """The correlation between the base correlation risks of two index families."""


class SimmParameters(Schema):
    """All the parameters of one version of ISDA SIMM, at the ten-day horizon."""

    version: Name
    """The name of the version, such as `2.6` or `2.8+2512`."""
    source: Name | None = None
    """A note of where the parameters come from. It does not affect the margin."""
    rates: SimmRates
    """The parameters of the interest rate risk class."""
    fx: SimmFx
    """The parameters of the FX risk class."""
    equity: SimmEquity
    """The parameters of the equity risk class."""
    rates_fx_correlation: Correlation
    """The correlation between the interest rate and FX risk classes, within a product class."""
    rates_equity_correlation: Correlation
    """The correlation between the interest rate and equity risk classes, within a product class."""
    fx_equity_correlation: Correlation
    """The correlation between the FX and equity risk classes, within a product class."""
    credit_qualifying: SimmCredit | None = None
    """The parameters of the qualifying credit risk class. Left out, CRIF rows of that class are refused."""
    credit_non_qualifying: SimmCredit | None = None
    """The parameters of the non-qualifying credit risk class, for securitisations that do not qualify. Left out, CRIF
    rows of that class are refused."""
    base_correlation: SimmBaseCorrelation | None = None
    """The parameters of the base correlation risk of index tranches. Left out, CRIF rows of that risk are refused."""
    commodity: SimmCommodity | None = None
    """The parameters of the commodity risk class, metals included. Left out, CRIF rows of that class are refused."""
    risk_class_correlation: tuple[tuple[Correlation, ...], ...] | None = None
    """The correlations between the risk classes, as a symmetric matrix in the order rates, qualifying credit,
    non-qualifying credit, equity, commodity, FX. It is required with any credit or commodity parameters, and must agree
    with the three correlations that have fields of their own."""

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
