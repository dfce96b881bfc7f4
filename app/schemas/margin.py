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
    """One sensitivity, add-on, or notional or value for the schedule, under ISDA's CRIF column names."""

    ProductClass: _NameOrEmpty = ""
    """RatesFX, Credit, Equity or Commodity. Empty for an add-on. The schedule also has Rates, FX and Other."""
    RiskType: Name
    """Such as Risk_IRCurve, Param_AddOnFixedAmount, Notional or PV."""
    Qualifier: _NameOrEmpty = ""
    """A currency, a pair of them, an issuer, a share, a commodity or an index; for an add-on, what it applies to."""
    Bucket: Label = ""
    """Of credit, equity and commodity: a number, or Residual."""
    Label1: Label = ""
    """The tenor or the expiry, such as 5y."""
    Label2: Label = ""
    """A rate's sub-curve, qualifying credit's payment currency, or non-qualifying credit's group."""
    AmountUSD: base.Amount | SkipJsonSchema[None] = None
    """In USD: per basis point for rates and credit, and per 1% for the rest. Left out, `Amount` is converted.

    Vega is per volatility point, but for rates and credit it is the derivative times the implied volatility.
    """
    Amount: Number | None = None
    """In `AmountCurrency`. Read only where there is no `AmountUSD`."""
    AmountCurrency: Label = ""
    """USD, or one that `fx_rates` has, where there is no `AmountUSD`."""
    TradeID: Label = ""
    """Joins the Notional and PV rows of a trade on the schedule."""
    PortfolioID: Label = ""
    """Margin nets within a portfolio, and each has its own answer."""
    IMModel: Label = ""
    """SIMM or Schedule."""
    EndDate: Date | None = None
    """Of a rates or credit trade on the schedule."""
    CollectRegulations: Label | None = None
    """Those under which the row counts in the margin to collect, such as `ESA,CFTC`; or `Excluded`."""
    PostRegulations: Label | None = None
    """Likewise for the margin to post."""
    Counterparty: Label = ""
    """Rows that differ in this, or in one of the next four, are margined apart."""
    LegalEntityID: Label = ""
    """The bank's own entity."""
    AgreementType: Label = ""
    """Of the margin agreement."""
    CallType: Label = ""
    """Of the margin agreement."""
    InitialMarginType: Label = ""
    """Of the margin agreement."""


class SimmRequest(MarginMethod, OnStoredInputs):
    """Sensitivities, or a netting set whose sensitivities are to be computed."""

    calculation_currency: Currency | None = None
    """Selects the FX treatment. USD for CRIF rows if left out; for a netting set it is the base currency."""
    crif: Annotated[tuple[CrifRow, ...], Field(max_length=1_000_000)] | None = None
    as_of: Date | None = None
    """The valuation date of CRIF rows, which chooses the version if none is given."""
    fx_rates: DollarRates = {}
    """For CRIF rows with no `AmountUSD`: rates against the dollar, such as `{"EURUSD": 1.1, "USDJPY": 150}`."""
    market: MarketOrId | None = None
    model: ModelOrId = Model()
    """Needed only for options, and for term rates that are fixed in arrears or paid in advance."""
    netting_set: NettingSetOrId | None = None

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
    """The margin that one side is owed, before any threshold."""

    total: float
    """In `currency`."""
    parts: dict[str, float]
    """In `currency`, by product class, `class/risk class` and `class/risk class/Delta` (or Vega, Curvature, BaseCorr).

    CRIF rows may add `class/Multiplier`, which the class includes, `AddOn` and `Schedule`. The parts without a slash
    add up to the total.
    """
    regulation: str | None = None
    """The one whose margin is the largest, and is called. Null if CRIF rows name none, or are of several portfolios."""
    by_regulation: dict[str, float] = {}
    """In `currency`: the total under each regulation."""


class PortfolioMargin(Result):
    """The margin of one portfolio among CRIF rows."""

    id: str
    """Its `PortfolioID`."""
    agreement: dict[str, str]
    """The counterparty, legal entity and kind of agreement, as far as its rows give them."""
    collect: SideMargin
    post: SideMargin


class Sensitivity(Result):
    """One netted sensitivity of a netting set, labelled as in CRIF."""

    product_class: str
    risk_type: str
    qualifier: str
    bucket: str
    label1: str
    label2: str
    amount: float
    """In `currency`, with CRIF's units."""


class SimmResult(Answered):
    """Initial margin for both sides. They differ through curvature, or the schedule's net-to-gross ratio."""

    currency: str
    method: Literal["simm", "schedule"]
    version: str | None
    collect: SideMargin
    post: SideMargin
    portfolios: list[PortfolioMargin] = []
    """Of CRIF rows, in their order. `collect` and `post` above are the sums of these."""
    sensitivities: list[Sensitivity] | None
    """Null unless they were computed from a netting set."""
    warnings: list[str]


class NettingSetCrif(Answered):
    """A netting set's sensitivities as CRIF rows, with the terms under which they give its margin."""

    version: str
    calculation_currency: str
    crif: list[CrifRow]
    warnings: list[str]
