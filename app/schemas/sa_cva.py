"""The standardised approach to CVA capital (SA-CVA, Basel MAR50), from given sensitivities."""

from typing import Annotated, Literal, get_args

from pydantic import BeforeValidator, ConfigDict, Field, Tag

from app.schemas.base import Amount, Currency, Date, Dated, Flag, Name, Number, Result, Schema, by_shape, digits_as_text
from app.schemas.capital import Sector

RiskClass = Literal[
    "ir_delta", "ir_vega", "fx_delta", "fx_vega", "counterparty_spread_delta", "equity_delta", "equity_vega"
]
SectorCode = Literal["1a", "1b", "2", "3", "4", "5", "6", "7", "8"]
INDEX_SECTOR: SectorCode = "8"
SECTOR_OF_CODE: dict[str, str] = dict(zip(get_args(SectorCode), (*get_args(Sector), "qualified_index"), strict=True))
_CODE_OF_SECTOR = {sector: code for code, sector in SECTOR_OF_CODE.items()}


def _as_code(value: object) -> object:
    return _CODE_OF_SECTOR.get(value, value) if isinstance(value, str) else digits_as_text(value)


EquityBucket = Annotated[
    Literal["1", "2", "3", "4", "5", "6", "7", "8", "9", "10", "11", "12", "13"], BeforeValidator(digits_as_text)
]


class CreditName(Schema):
    """How the rules class a counterparty, or the name that a hedge is on."""

    sector: Annotated[SectorCode, BeforeValidator(_as_code)]
    """1a sovereign, 1b local government, 2 financial, 3 basic materials, energy and industrials, 4 consumer, transport
    and administrative, 5 technology and telecoms, 6 health, utilities and professional, 7 other, 8 qualified index."""
    quality: Literal["IG", "HY_NR"]
    """Investment grade; or high yield or not rated."""


CreditNames = Annotated[dict[Name, CreditName], Field(max_length=100_000)]
RelatedNames = Annotated[
    tuple[Annotated[tuple[Name, ...], Field(min_length=2, max_length=100)], ...],
    Field(max_length=2000, description="Groups of names that are legally related, or of one index's series."),
]


class SpreadFactor(Schema):
    """One name's credit spread at one tenor."""

    name: Name
    """An entry of `names`."""
    tenor: Number
    """Years: 0.5, 1, 3, 5 or 10."""


class SaCvaRow(Schema):
    """The sensitivities to one risk factor. Each is the change divided by the bump: 0.0001, or a relative 0.01."""

    model_config = ConfigDict(validate_by_name=True, serialize_by_alias=True)

    class_: RiskClass = Field(alias="class")
    bucket: Annotated[Name, BeforeValidator(digits_as_text)]
    """A currency for rates and FX, the sector's number for a spread, and 1 to 13 for equity."""
    factor: Annotated[
        Annotated[Name, Tag("text")] | Annotated[SpreadFactor, Tag("object")],
        by_shape("a factor such as 5y, or for a spread its name and tenor"),
    ]
    """Rates: `1y`, `2y`, `5y`, `10y`, `30y` or `parallel`, and `inflation`; `rate_volatility` and
    `inflation_volatility`. FX and equity: `spot` and `volatility`."""
    s_cva: Amount
    """Of regulatory CVA, which is a positive number; in the reporting currency."""
    s_hedge: Amount = 0.0
    """Of the hedges' value, in the reporting currency. A hedge that works has the sign of `s_cva`."""


class SaCvaRequest(Schema):
    """A whole book's sensitivities. Rows of one risk factor are added up."""

    reporting_currency: Currency
    names: CreditNames = {}
    """Of the spread rows."""
    related_names: RelatedNames = ()
    rows: Annotated[tuple[SaCvaRow, ...], Field(max_length=500_000)]
    multiplier: Annotated[Number, Field(ge=1, le=10)] = 1.0
    """The supervisor's m, a pure number."""
    equity_buckets: dict[Name, EquityBucket] = {}
    """Where the equity rows have put each share. Only a quote that is measured in this book needs them."""
    as_of: Date | None = None
    """The date of the sensitivities, which the answer repeats."""
    partial: Flag = False
    """True if they leave out a netting set that has failed. The answer then warns of it."""


class SaCvaBucket(Result):
    """One bucket of a risk class."""

    bucket: str
    capital: float
    """K_b, in `currency`."""
    weighted_sum: float
    """S_b: the sum of its weighted sensitivities net of hedges, held within K_b; in `currency`."""


class SaCvaClass(Result):
    """The delta or the vega of one risk class."""

    model_config = ConfigDict(validate_by_name=True, serialize_by_alias=True)

    class_: RiskClass = Field(alias="class")
    capital: float
    """K, with the multiplier, in `currency`."""
    buckets: list[SaCvaBucket]


class SaCvaResult(Dated):
    """The charge and its breakdown."""

    currency: str
    capital: float
    """The sum over the classes, in `currency`."""
    rwa: float
    """Risk-weighted assets: 12.5 times that, in `currency`."""
    classes: list[SaCvaClass]
    warnings: list[str]
