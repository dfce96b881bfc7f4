"""Today's initial margin."""

from typing import Annotated, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, StringConstraints, model_validator
from pydantic.json_schema import SkipJsonSchema

from app.schemas import base
from app.schemas.base import Currency, CurrencyPair, Date, Name, Number, Positive, Result, Schema
from app.schemas.jobs import Answered
from app.schemas.model import Model
from app.schemas.netting import MarginMethod, NettingSet
from app.schemas.references import MarketOrId, ModelOrId, NettingSetOrId, OnStoredInputs

_DEAREST_CURRENCY = 4  # dollars; the Kuwaiti dinar is worth about 3.3


def _label(value: object) -> object:
    return "" if value is None else base.digits_as_text(value)


Label = Annotated[str, Field(max_length=200), BeforeValidator(_label)]


_NameOrEmpty = Annotated[
    str, StringConstraints(max_length=200, pattern=r"^[^\x00-\x1f\x7f]+$|^$"), BeforeValidator(_label)
]


def _against_the_dollar(rates: dict[str, float]) -> dict[str, float]:
    for pair in rates:
        if [pair[:3], pair[3:]].count("USD") != 1:
            raise ValueError(f"{pair} is not a rate against USD")
        if pair[3:] + pair[:3] in rates:
            raise ValueError(f"{pair} is given both ways round")
        if (rates[pair] if pair.endswith("USD") else 1 / rates[pair]) > _DEAREST_CURRENCY:
            raise ValueError(f"{pair} looks inverted: it is the price of one {pair[:3]} in {pair[3:]}")
    return rates


DollarRates = Annotated[dict[CurrencyPair, Positive], Field(max_length=200), AfterValidator(_against_the_dollar)]


class CrifRow(Schema):
    """One row in ISDA's Common Risk Interchange Format (CRIF), under its column names.

    It is a sensitivity, an add-on, or the notional or value of a trade that is margined by the schedule.
    """

    ProductClass: _NameOrEmpty = ""
    """The SIMM product class: `RatesFX`, `Credit`, `Equity` or `Commodity`; empty for an add-on. Rows for the schedule
    may also have `Rates`, `FX` or `Other`."""
    RiskType: Name
    """The kind of row, such as `Risk_IRCurve`, `Param_AddOnFixedAmount`, `Notional` or `PV`."""
    Qualifier: _NameOrEmpty = ""
    """What the risk is to: a currency, a currency pair, an issuer, a share, a commodity or an index. For an add-on, the
    product or product class that it applies to."""
    Bucket: Label = ""
    """The SIMM bucket of a credit, equity or commodity risk: a number, or `Residual`."""
    Label1: Label = ""
    """The tenor of a delta, or the option expiry of a vega, such as `5y`."""
    Label2: Label = ""
    """The sub-curve of an interest rate delta, such as `OIS`; the payment currency of a qualifying credit risk; or the
    group of a non-qualifying one, such as `CMBX`."""
    AmountUSD: base.Amount | SkipJsonSchema[None] = None
    """The row's amount in US dollars. Left out, `Amount` is converted.

    A delta is per basis point for rates and credit, and per 1% for the rest. A vega is per volatility point, except
    that for rates and credit it is the derivative times the implied volatility.
    """
    Amount: Number | None = None
    """The row's amount in `AmountCurrency`. It is used only if there is no `AmountUSD`."""
    AmountCurrency: Label = ""
    """The currency of `Amount`. If there is no `AmountUSD`, it must be USD or a currency in the request's
    `fx_rates`."""
    TradeID: Label = ""
    """The trade's identifier, which joins the `Notional` and `PV` rows of a trade that is margined by the schedule."""
    PortfolioID: Label = ""
    """The portfolio that the row belongs to. Risk nets only within a portfolio, and each has its own margin."""
    IMModel: Label = ""
    """The margin method of the row's trade: `SIMM` or `Schedule`."""
    EndDate: Date | None = None
    """The maturity date of a rates or credit trade that is margined by the schedule, which sets its margin rate."""
    CollectRegulations: Label | None = None
    """The regulations under which the row counts in the margin to collect, such as `ESA,CFTC`; or `Excluded`. If no row
    of the portfolio has this field, they all count."""
    PostRegulations: Label | None = None
    """The regulations under which the row counts in the margin to post, such as `ESA,CFTC`; or `Excluded`. If no row of
    the portfolio has this field, they all count."""
    Counterparty: Label = ""
    """The counterparty of the margin agreement. Rows that differ in it are margined separately."""
    LegalEntityID: Label = ""
    """The bank's own legal entity. Rows that differ in it are margined separately."""
    AgreementType: Label = ""
    """The type of the margin agreement, a free label. Rows that differ in it are margined separately."""
    CallType: Label = ""
    """The margin agreement's call type, a free label. Rows that differ in it are margined separately."""
    InitialMarginType: Label = ""
    """The agreement's type of initial margin, a free label. Rows that differ in it are margined separately."""


class SimmRequest(MarginMethod, OnStoredInputs):
    """Today's initial margin, from CRIF rows or from a netting set whose sensitivities are to be computed."""

    calculation_currency: Currency | None = None
    """SIMM's calculation currency, which has no FX risk and selects the FX risk weights. For CRIF rows it defaults to
    USD; for a netting set it can only be the base currency."""
    crif: Annotated[tuple[CrifRow, ...], Field(max_length=1_000_000)] | None = None
    """The sensitivities, add-ons and schedule trades, as CRIF rows. Give either these or `netting_set`."""
    as_of: Date | None = None
    """The valuation date of the CRIF rows. It selects the version of SIMM if none is given, and the schedule measures
    maturities from it."""
    fx_rates: DollarRates = {}
    """FX rates against the US dollar, for converting CRIF rows that have no `AmountUSD`, such as
    `{"EURUSD": 1.1, "USDJPY": 150}`."""
    market: MarketOrId | None = None
    """The market on which `netting_set` is valued, given in full or as a stored one's `id` or `id@version`. Left out,
    it is the setup's."""
    model: ModelOrId = Model()
    """The model, given in full or as a stored one's `id` or `id@version`. It is needed only for a netting set with
    options, or with term rates that are fixed in arrears or paid in advance."""
    netting_set: NettingSetOrId | None = None
    """The netting set whose margin is computed, given in full or as a stored one's `id` or `id@version`. Its CSA's
    initial margin terms apply unless the request gives any. Give either this or `crif`."""

    @property
    def terms_of_csa(self) -> MarginMethod | None:
        """The netting set's own initial margin terms, which hold unless the request gives any."""
        if self.model_fields_set & MarginMethod.model_fields.keys() or not isinstance(self.netting_set, NettingSet):
            return None
        return None if self.netting_set.csa is None else self.netting_set.csa.initial_margin

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        self.exactly_one("crif", "netting_set")
        self.check_market_for(self.netting_set, market=self.market)
        if self.crif is not None and (self.method != "simm" or self.include_principal or self.model != Model()):
            raise ValueError("the schedule method, include_principal and model need a netting set, not CRIF rows")
        if self.crif is None and self.as_of is not None:
            raise ValueError("as_of is for CRIF rows; a netting set has its market's")
        if self.crif is None and self.fx_rates:
            raise ValueError("fx_rates is for CRIF rows; a netting set has its market's")
        return self


class SideMargin(Result):
    """The initial margin that one side is owed, before any threshold."""

    total: float
    """The initial margin, in the result's `currency`."""
    parts: dict[str, float]
    """The breakdown of the margin, in the result's `currency`. The parts without a slash add up to `total`.

    The keys are a product class such as `RatesFX`, then `class/risk class`, and `class/risk class/Delta` (or `Vega`,
    `Curvature` or `BaseCorr`). CRIF rows may add `AddOn`, `Schedule` and `class/Multiplier`, which its class includes.
    It is empty for a netting set that is margined by the schedule.
    """
    regulation: str | None = None
    """The regulation under which the margin is largest, and so is called. Null unless CRIF rows name regulations, and
    in the sum over several portfolios."""
    by_regulation: dict[str, float] = {}
    """The total margin under each regulation, in the result's `currency`; empty where `regulation` is null."""


class PortfolioMargin(Result):
    """The initial margin of one portfolio among the CRIF rows."""

    id: str
    """The `PortfolioID` of the portfolio's rows."""
    agreement: dict[str, str]
    """The counterparty, legal entity and type of agreement of the portfolio, as far as its rows give them."""
    collect: SideMargin
    """The initial margin that the bank collects from the counterparty for this portfolio."""
    post: SideMargin
    """The initial margin that the bank posts to the counterparty for this portfolio."""


class Sensitivity(Result):
    """One SIMM sensitivity of a netting set, netted over its trades and labelled as in CRIF."""

    product_class: str
    """The SIMM product class, such as `RatesFX` or `Equity`."""
    risk_type: str
    """The CRIF risk type, such as `Risk_IRCurve` or `Risk_FXVol`."""
    qualifier: str
    """The currency, currency pair or equity that the risk is to."""
    bucket: str
    """The SIMM bucket of an equity risk; empty for the other risk types."""
    label1: str
    """The tenor of an interest rate delta, or the option expiry of a vega, such as `5y`; otherwise empty."""
    label2: str
    """The sub-curve of an interest rate delta, such as `OIS` or `Libor6m`; otherwise empty."""
    amount: float
    """The sensitivity of the bank's value, in the result's `currency`. A delta is per basis point for rates, and per 1%
    for FX and equities. A vega is per volatility point, except that for rates it is the derivative times the implied
    volatility."""


class SimmResult(Answered):
    """The initial margin of both sides. They differ through curvature, or through the schedule's net-to-gross ratio."""

    currency: str
    """The currency of the amounts: USD for CRIF rows, and the market's base currency for a netting set."""
    method: Literal["simm", "schedule"]
    """How the margin was measured: by ISDA SIMM, or wholly by the regulators' standardised `schedule`."""
    version: str | None
    """The version of ISDA SIMM that was used; null if `method` is `schedule`."""
    collect: SideMargin
    """The initial margin that the bank collects from the counterparty, before any threshold."""
    post: SideMargin
    """The initial margin that the bank posts to the counterparty, before any threshold."""
    portfolios: list[PortfolioMargin] = []
    """The margin of each portfolio among CRIF rows, in the rows' order; empty for a netting set. The result's own
    `collect` and `post` are their sums."""
    sensitivities: list[Sensitivity] | None
    """The sensitivities from which a netting set's SIMM was computed; null for CRIF rows and for the schedule."""
    warnings: list[str]
    """Messages about what was accepted but deserves a look. Read them before using the result."""


class NettingSetCrif(Answered):
    """A netting set's sensitivities as CRIF rows, with the terms under which they give its margin."""

    version: str
    """The version of ISDA SIMM under which the rows give the netting set's margin."""
    calculation_currency: str
    """SIMM's calculation currency for the rows, which is the market's base currency."""
    crif: list[CrifRow]
    """The netting set's sensitivities, netted over its trades, with `Amount` in the base currency and `AmountUSD`."""
    warnings: list[str]
    """Messages about what was accepted but deserves a look. Read them before using the result."""
