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
    """The terms from which SA-CCR computes an option's supervisory delta."""

    type: Literal["call", "put"]
    """Whether the option is a call or a put on its primary risk factor. A payer swaption is a call."""
    forward: Amount
    """P, the forward value of the underlying: a price, or a rate as a decimal."""
    strike: Amount
    """K, the strike, in the same units as `forward`."""
    expiry_years: Years
    """T, the time to the option's last exercise date, in years."""
    shift: Size | None = None
    """The shift added to both `forward` and `strike`, in their units, to allow for negative rates. For interest rates
    it defaults to what lifts the lower of the two to 0.001, if it is below that; otherwise to 0."""


class SupervisoryTranche(Schema):
    """A tranche of a credit portfolio, whose attachment and detachment points set its supervisory delta."""

    attachment: Fraction
    """The attachment point, a decimal share of the pool's notional: 0.03 is 3%."""
    detachment: Fraction
    """The detachment point, a decimal share of the pool's notional, above `attachment`."""

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if self.attachment >= self.detachment:
            raise ValueError("attachment must be below detachment")
        return self


class SupervisoryTrade(Schema):
    """A trade, described by the quantities that SA-CCR itself uses."""

    id: Name
    """The trade's identifier, unique within the request."""
    asset_class: AssetClass
    """The SA-CCR asset class of the trade's primary risk factor."""
    subclass: Name | None = None
    """The subclass that selects the supervisory factor. For credit: a rating from `AAA` to `CCC`, `index_IG` or
    `index_SG`. For equity: `single_name` or `index`. For commodities: `electricity`, `oil_gas`, `metals`,
    `agricultural` or `other`. Leave it out for rates and FX."""
    hedging_set: Name | None = None
    """The trade's hedging set: the currency for rates, a pair such as `EURUSD` for FX, and a name for the pair of risk
    factors for any basis trade. Leave it out for other trades."""
    entity: Name | None = None
    """The reference entity of a credit or equity trade, or the commodity type. Leave it out for rates and FX."""
    transaction: Literal["plain", "basis", "volatility"] = "plain"
    """Whether it is an ordinary (`plain`), a `basis` or a `volatility` transaction. The last two form hedging sets of
    their own, whose supervisory factors are multiplied by 0.5 and by 5."""
    notional: Size
    """The notional, in the reporting currency, before any supervisory duration: the foreign leg for FX, and price times
    units for equities and commodities."""
    value: Amount
    """The trade's market value, in the reporting currency; positive if it is an asset of the bank."""
    direction: Literal["long", "short"]
    """`long` if the trade gains when its primary risk factor rises, as by paying fixed or buying protection. For an
    option, `long` means bought and `short` sold."""
    maturity_years: Years
    """M, the time to the last day on which the contract can still be active, in years."""
    start_years: Years = 0.0
    """S, the time to the start of the period that a rates or credit trade refers to, in years; 0 if it has started."""
    end_years: Years | None = None
    """E, the time to the end of the period that a rates or credit trade refers to, in years. Defaults to
    `maturity_years`."""
    option: SupervisoryOption | None = None
    """The terms that set the supervisory delta of an option. Leave it out for other trades."""
    tranche: SupervisoryTranche | None = None
    """The terms that set the supervisory delta of a CDO tranche. Leave it out for other trades."""


class SupervisoryMargin(Schema):
    """The terms of a margin agreement under which the counterparty posts variation margin, for SA-CCR."""

    threshold: Size = 0.0
    """TH, the exposure up to which the counterparty posts no variation margin, in the reporting currency."""
    minimum_transfer_amount: Size = 0.0
    """MTA, the minimum transfer amount that applies to the counterparty, in the reporting currency."""
    independent_collateral: Amount = 0.0
    """NICA, the net independent collateral amount, in the reporting currency: positive if the bank holds it. The
    request's `collateral` must include it too."""
    margin_period_days: Annotated[Count, Field(ge=1, le=1000)] = 10
    """The margin period of risk, in business days."""


class SaCcrRequest(OnStoredInputs):
    """Today's exposure at default by SA-CCR, of a netting set on a market or of trades in supervisory terms."""

    trades: Annotated[tuple[SupervisoryTrade, ...], Field(max_length=MAX_TRADES)] | None = None
    """The trades of one netting set, in SA-CCR's own terms. Their amounts are all in one reporting currency of your
    choice. Give either these or `netting_set`."""
    collateral: Amount | None = None
    """With `trades`: C, all net collateral after haircuts, in the reporting currency. It is positive if the bank holds
    it, and negative if the bank has posted it. Left out, it is zero."""
    margin: SupervisoryMargin | None = None
    """With `trades`: the terms of the margin agreement. Left out, the netting set is unmargined."""
    market: MarketOrId | None = None
    """The market on which `netting_set` is valued, given in full or as a stored one's `id` or `id@version`. Its base
    currency is the reporting currency. Left out, it is the setup's."""
    model: ModelOrId = Model()
    """The model, given in full or as a stored one's `id` or `id@version`. It is needed only for a netting set with
    options, or with term rates that are fixed in arrears or paid in advance."""
    netting_set: NettingSetOrId | None = None
    """The netting set to value, given in full or as a stored one's `id` or `id@version`. Its CSA gives the collateral
    and the margin terms. Give either this or `trades`."""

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
    """The steps from one trade's notional to its effective notional under SA-CCR."""

    id: str
    """The trade's id. Where a trade is split into several positions, such as a cap's caplets, `#` and a number follow
    it."""
    asset_class: AssetClass
    """The SA-CCR asset class of the trade."""
    hedging_set: str
    """The `name` of the hedging set that the trade is in."""
    supervisory_duration: float | None
    """The supervisory duration of a rates or credit trade, in years; null for the other asset classes."""
    adjusted_notional: float
    """The notional, times the supervisory duration if there is one, in the reporting currency."""
    delta: float
    """The supervisory delta: 1 or -1 for a linear trade that is long or short its primary risk factor, and the
    standard's formula for an option or a tranche."""
    maturity_factor: float
    """The maturity factor: from the trade's maturity if the netting set is unmargined, and otherwise from the margin
    period of risk."""
    effective_notional: float
    """`delta` x `adjusted_notional` x `maturity_factor`, in the reporting currency; it has the sign of `delta`."""


class Component(Result):
    """One part of a hedging set: a maturity bucket, a currency pair, a reference entity or a commodity type."""

    name: str
    """The maturity bucket (such as `1y to 5y`), currency pair, reference entity or commodity type."""
    effective_notional: float
    """The signed sum of the effective notionals of the component's trades, in the reporting currency."""
    add_on: float
    """The component's effective notional times its supervisory factor, in the reporting currency. It keeps its sign."""


class HedgingSet(Result):
    """An SA-CCR hedging set: trades whose add-ons may offset each other."""

    asset_class: AssetClass
    """The SA-CCR asset class of the hedging set."""
    name: str
    """The hedging set's name, such as a currency, a currency pair or `energy`. That of basis or volatility transactions
    ends in `(basis)` or `(volatility)`."""
    effective_notional: float | None
    """The aggregate effective notional of a rates or FX hedging set, in the reporting currency; signed for FX. Null for
    the other asset classes."""
    add_on: float
    """The hedging set's add-on, in the reporting currency; never negative."""
    components: list[Component]
    """The maturity buckets, currency pair, entities or commodity types from which the add-on is aggregated."""


class SaCcrResult(Answered):
    """Exposure at default by SA-CCR, with every intermediate figure.

    The reporting currency is the market's base currency for a netting set, and otherwise that of the request's amounts.
    """

    ead: float
    """The exposure at default, in the reporting currency: 1.4 x (`replacement_cost` + `pfe`), capped at
    `unmargined_ead`."""
    value: float
    """V, the net market value of the trades, in the reporting currency; positive if they are an asset of the bank."""
    collateral: float
    """C, the net collateral after haircuts, in the reporting currency; negative if the bank has posted it."""
    replacement_cost: float
    """RC, in the reporting currency: max(V - C, 0) and, for a margined netting set, at least TH + MTA - NICA."""
    add_on: float
    """The aggregate add-on, which is the sum over the hedging sets, in the reporting currency."""
    multiplier: float
    """The PFE multiplier, from 0.05 to 1, which recognises excess collateral and negative value. Without netting, it is
    the mean of the trades' own multipliers, weighted by their add-ons."""
    pfe: float
    """SA-CCR's potential future exposure, in the reporting currency: `multiplier` x `add_on`."""
    margined: Flag
    """Whether the netting set is treated as margined, which needs the counterparty to post variation margin."""
    margin_period_days: int | None
    """The margin period of risk that was used, in business days; null for an unmargined netting set."""
    unmargined_ead: float
    """The exposure at default of the same trades and collateral if they were unmargined, in the reporting currency."""
    asset_classes: dict[str, float]
    """The add-on of each asset class, in the reporting currency."""
    hedging_sets: list[HedgingSet]
    """The add-on of each hedging set, with its components."""
    trades: list[TradeAddOn]
    """The effective notional of each trade, with the steps that lead to it."""
    warnings: list[str]
    """Messages about what was accepted but deserves a look. Read them before using the result."""
