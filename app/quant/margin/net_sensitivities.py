"""SIMM's input: sensitivities netted by risk factor. They come from CRIF rows, or from a portfolio on its paths."""

from dataclasses import dataclass, field
from typing import NamedTuple

from app.quant.margin.aggregation import Amount, Bucket
from app.quant.margin.currencies import simm_currency
from app.quant.margin.vega_sums import VegaSums


class CurrencyKey(NamedTuple):
    """A currency within a product class. Interest rate risk nets only under the same key."""

    product_class: str
    currency: str


class FxPairFactor(NamedTuple):
    """The risk factor of FX vega. Its currencies are in alphabetical order, so USDJPY and JPYUSD are one pair."""

    first: str
    second: str

    @classmethod
    def of(cls, one: str, other: str) -> "FxPairFactor":
        """Return the pair of two currency codes, given in either order."""
        return cls(*sorted([simm_currency(one), simm_currency(other)]))


class EquityFactor(NamedTuple):
    """The risk factor of equity delta and vega: a share or an index, in one of SIMM's buckets.

    A commodity is a risk factor of the same kind.
    """

    bucket: str
    name: str


class CreditFactor(NamedTuple):
    """The risk factor of credit delta and vega."""

    bucket: str
    qualifier: str  # an issuer, or a tranche
    tenor: int  # a position in `TENORS`: the spread's tenor, or an option's expiry
    label: str  # the payment currency if qualifying, and else a group such as CMBX


@dataclass(frozen=True, eq=False)
class CreditSensitivities:
    """Those of one credit risk class. Delta is for a basis point; vega is times the implied volatility."""

    delta: dict[CreditFactor, float] = field(default_factory=dict)
    vega: dict[CreditFactor, float] = field(default_factory=dict)


class Vega(NamedTuple):
    """One risk factor's vega, summed over its expiries."""

    total: Amount  # for the vega margin
    curvature: Amount  # each expiry's times its `CURVATURE_SCALING`, for the curvature margin


@dataclass(frozen=True, eq=False)
class NetSensitivities:
    """The sensitivities of one product class. A key that is a string is a currency.

    FX, equity and commodity delta are for a rise of 1%, and their vega for one volatility point. Interest rate and
    inflation vega are the derivative by the implied volatility, times that volatility.
    """

    # These two are aggregated within each currency already, since on paths that step is read from a table.
    rate_delta: dict[str, Bucket] = field(default_factory=dict)
    rate_vega: dict[str, VegaSums] = field(default_factory=dict)
    inflation_vega: dict[str, Vega] = field(default_factory=dict)
    fx_delta: dict[str, Amount] = field(default_factory=dict)
    fx_vega: dict[FxPairFactor, Vega] = field(default_factory=dict)
    equity_delta: dict[EquityFactor, Amount] = field(default_factory=dict)
    equity_vega: dict[EquityFactor, Vega] = field(default_factory=dict)
    # The rest come from CRIF rows alone.
    commodity_delta: dict[EquityFactor, Amount] = field(default_factory=dict)
    commodity_vega: dict[EquityFactor, Vega] = field(default_factory=dict)
    credit_qualifying: CreditSensitivities = field(default_factory=CreditSensitivities)
    credit_non_qualifying: CreditSensitivities = field(default_factory=CreditSensitivities)
    base_correlation: dict[str, float] = field(default_factory=dict)  # by index family, for one percentage point
