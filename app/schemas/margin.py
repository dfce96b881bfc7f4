"""Today's initial margin."""

from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from app.schemas import base
from app.schemas.base import Currency, Date, Name, Number, Result, Schema
from app.schemas.jobs import Answered
from app.schemas.model import Model
from app.schemas.netting import MarginMethod, NettingSet
from app.schemas.references import MarketOrId, ModelOrId, NettingSetOrId, OnStoredInputs


def _label(value: object) -> object:
    return "" if value is None else str(value) if type(value) is int else value


Label = Annotated[str, Field(max_length=200), BeforeValidator(_label)]


class CrifRow(Schema):
    """One sensitivity, under ISDA's CRIF column names."""

    ProductClass: Name
    RiskType: Name
    Qualifier: Name
    Bucket: Label = ""
    Label1: Label = ""
    Label2: Label = ""
    AmountUSD: base.Amount
    """In USD: per basis point for rates, per 1% for FX and equity, and per volatility point for the vega of those two.

    Rate vega is the derivative by the implied volatility, times that volatility.
    """
    Amount: Number | None = None
    """In `AmountCurrency`. SIMM reads only `AmountUSD`."""
    AmountCurrency: Label = ""
    TradeID: Label = ""
    PortfolioID: Label = ""
    """All rows must be of one portfolio."""
    IMModel: Label = ""
    """SIMM, if given."""


class SimmRequest(MarginMethod, OnStoredInputs):
    """Sensitivities, or a netting set whose sensitivities are to be computed."""

    calculation_currency: Currency | None = None
    """Selects the FX treatment. USD for CRIF rows if left out; for a netting set it is the base currency."""
    crif: Annotated[tuple[CrifRow, ...], Field(max_length=1_000_000)] | None = None
    as_of: Date | None = None
    """The valuation date of CRIF rows, which chooses the version if none is given."""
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
        return self


class SideMargin(Result):
    """The margin that one side is owed, before any threshold."""

    total: float
    """In `currency`."""
    parts: dict[str, float]
    """In `currency`, by product class, `class/risk class` and `class/risk class/Delta` (or Vega, Curvature)."""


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
    sensitivities: list[Sensitivity] | None
    """Null unless they were computed from a netting set."""
    warnings: list[str]
