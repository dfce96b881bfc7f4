"""Today's exposure at default by SA-CCR (Basel CRE52)."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from app.schemas.base import Amount, Count, Flag, Fraction, Name, Number, Result, Schema, Size
from app.schemas.jobs import Answered
from app.schemas.model import Model
from app.schemas.references import MarketOrId, ModelOrId, NettingSetOrId, OnStoredInputs
from app.schemas.trades import MAX_TRADES

AssetClass = Literal["interest_rate", "fx", "credit", "equity", "commodity"]
Years = Annotated[Number, Field(ge=0, le=200)]


class SupervisoryOption(Schema):
    """What an option's supervisory delta needs. A payer swaption is a call."""

    type: Literal["call", "put"]
    forward: Amount
    """P, in the underlying's units: a price, or a rate as a decimal."""
    strike: Amount
    """K, in the same units."""
    expiry_years: Years
    """T: years to the last exercise date."""
    shift: Size | None = None
    """Added to both, in their units. For rates it defaults to what lifts the lower to 0.001."""


class SupervisoryTranche(Schema):
    """A tranche of a credit portfolio."""

    attachment: Fraction
    """A decimal share of the pool."""
    detachment: Fraction
    """A decimal share of the pool."""

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if self.attachment >= self.detachment:
            raise ValueError("attachment must be below detachment")
        return self


class SupervisoryTrade(Schema):
    """A trade in the standard's own terms."""

    id: Name
    asset_class: AssetClass
    subclass: Name | None = None
    """Credit: AAA to CCC, index_IG or index_SG. Equity: single_name or index.
    Commodity: electricity, oil_gas, metals, agricultural or other."""
    hedging_set: Name | None = None
    """Rates: the currency. FX: the pair. Any basis trade: the two risk factors."""
    entity: Name | None = None
    """Credit and equity: the name. Commodity: the type."""
    transaction: Literal["plain", "basis", "volatility"] = "plain"
    notional: Size
    """In the reporting currency: the foreign leg for FX, price times units for equity and commodity."""
    value: Amount
    """In the reporting currency."""
    direction: Literal["long", "short"]
    """Long gains as the risk factor rises (pays fixed, buys protection); for an option, long is bought."""
    maturity_years: Years
    """M: years to the last day on which the contract can be alive."""
    start_years: Years = 0.0
    """S: years to the start of the underlying period, for rates and credit."""
    end_years: Years | None = None
    """E: years to its end. Defaults to `maturity_years`."""
    option: SupervisoryOption | None = None
    tranche: SupervisoryTranche | None = None


class SupervisoryMargin(Schema):
    """A margin agreement under which the counterparty posts."""

    threshold: Size = 0.0
    """The counterparty's, in the reporting currency."""
    minimum_transfer_amount: Size = 0.0
    """The counterparty's, in the reporting currency."""
    independent_collateral: Amount = 0.0
    """NICA, in the reporting currency."""
    margin_period_days: Annotated[Count, Field(ge=1, le=1000)] = 10
    """Business days."""


class SaCcrRequest(OnStoredInputs):
    """A netting set with its market, or trades in supervisory terms."""

    trades: Annotated[tuple[SupervisoryTrade, ...], Field(max_length=MAX_TRADES)] | None = None
    collateral: Amount | None = None
    """With `trades`: C, all net collateral held after haircuts, in the reporting currency."""
    margin: SupervisoryMargin | None = None
    """With `trades`: leave out for an unmargined set."""
    market: MarketOrId | None = None
    model: ModelOrId = Model()
    """Needed only for options, and for term rates that are fixed in arrears or paid in advance."""
    netting_set: NettingSetOrId | None = None

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        self.exactly_one("trades", "netting_set")
        self.check_market_for(self.netting_set, market=self.market)
        if self.netting_set is not None and (self.collateral is not None or self.margin is not None):
            raise ValueError("a netting set's collateral and margin come from its csa")
        if self.trades is not None and self.model != Model():
            raise ValueError("model needs a netting set")
        return self


class TradeAddOn(Result):
    """One trade's way to its effective notional."""

    id: str
    asset_class: AssetClass
    hedging_set: str
    supervisory_duration: float | None
    """Years, for rates and credit."""
    adjusted_notional: float
    """In the reporting currency."""
    delta: float
    """A pure number."""
    maturity_factor: float
    """A pure number."""
    effective_notional: float
    """In the reporting currency."""


class Component(Result):
    """A maturity bucket, a name or a commodity type."""

    name: str
    effective_notional: float
    """In the reporting currency, signed."""
    add_on: float
    """In the reporting currency, signed."""


class HedgingSet(Result):
    """Trades that may offset each other."""

    asset_class: AssetClass
    name: str
    effective_notional: float | None
    """In the reporting currency, for rates and FX."""
    add_on: float
    """In the reporting currency."""
    components: list[Component]


class SaCcrResult(Answered):
    """ead = 1.4 x (replacement_cost + multiplier x add_on), and no more than `unmargined_ead`."""

    ead: float
    """In the reporting currency."""
    value: float
    """V, in the reporting currency."""
    collateral: float
    """C, in the reporting currency."""
    replacement_cost: float
    """In the reporting currency."""
    add_on: float
    """In the reporting currency."""
    multiplier: float
    """A pure number. Without netting, the trades' own multipliers weighted by add-on."""
    pfe: float
    """In the reporting currency."""
    margined: Flag
    margin_period_days: int | None
    """Business days."""
    unmargined_ead: float
    """In the reporting currency."""
    asset_classes: dict[str, float]
    """The add-on of each, in the reporting currency."""
    hedging_sets: list[HedgingSet]
    trades: list[TradeAddOn]
    warnings: list[str]
