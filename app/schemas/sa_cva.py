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
    """The sector and credit quality of a counterparty, or of a hedge's reference name, under Basel MAR50."""

    sector: Annotated[SectorCode, BeforeValidator(_as_code)]
    """The name's sector: `1a` sovereign, `1b` local government, `2` financial, `3` basic materials, energy and
    industrials, `4` consumer, transport and administrative, `5` technology and telecoms, `6` health, utilities and
    professional, `7` other, or `8` qualified index."""
    quality: Literal["IG", "HY_NR"]
    """The name's credit quality: `IG` for investment grade, or `HY_NR` for high yield or not rated."""


CreditNames = Annotated[dict[Name, CreditName], Field(max_length=100_000)]
RelatedNames = Annotated[
    tuple[Annotated[tuple[Name, ...], Field(min_length=2, max_length=100)], ...],
    Field(
        max_length=2000,
        description="Groups of credit names that are legally related, or that are series of one index. "
        "The rules give the spreads of names in a group a higher correlation.",
    ),
]


class SpreadFactor(Schema):
    """One name's credit spread at one tenor."""

    name: Name
    """The counterparty or reference name, by its key in the request's `names`."""
    tenor: Number
    """The tenor of the spread, in years: 0.5, 1, 3, 5 or 10."""


class SaCvaRow(Schema):
    """The sensitivities of CVA and of its hedges to one risk factor.

    Each is the change in value divided by the bump, which is 0.0001 for a rate or a spread, and a relative 0.01 for a
    price or a volatility. So a change of 240 for one basis point is given as 2,400,000.
    """

    model_config = ConfigDict(validate_by_name=True, serialize_by_alias=True)

    class_: RiskClass = Field(alias="class")
    """The risk class of the factor, and whether the sensitivity is a delta or a vega."""
    bucket: Annotated[Name, BeforeValidator(digits_as_text)]
    """The factor's bucket: a currency for rates and FX, the sector's number for a credit spread, and 1 to 13 for
    equity."""
    factor: Annotated[
        Annotated[Name, Tag("text")] | Annotated[SpreadFactor, Tag("object")],
        by_shape("a factor such as 5y, or for a spread its name and tenor"),
    ]
    """The risk factor within the bucket. For rate deltas: `1y`, `2y`, `5y`, `10y`, `30y`, `parallel` or `inflation`.
    For rate vegas: `rate_volatility` or `inflation_volatility`. For FX and equity: `spot` or `volatility`. For a credit
    spread: an object with its name and tenor."""
    s_cva: Amount
    """The change in regulatory CVA divided by the bump, in the reporting currency. CVA counts as a positive cost, so
    this is positive if CVA rises with the factor."""
    s_hedge: Amount = 0.0
    """The change in the value of the CVA hedges divided by the bump, in the reporting currency. A hedge that offsets
    CVA has the same sign as `s_cva`."""


class SaCvaRequest(Schema):
    """A whole book's CVA sensitivities, from which SA-CVA capital is computed."""

    reporting_currency: Currency
    """The bank's reporting currency, in which the sensitivities and the capital are stated."""
    names: CreditNames = {}
    """The sector and credit quality of each name that the credit spread rows refer to."""
    related_names: RelatedNames = ()
    rows: Annotated[tuple[SaCvaRow, ...], Field(max_length=500_000)]
    """The sensitivities, by risk factor. Rows of the same risk factor are added up."""
    multiplier: Annotated[Number, Field(ge=1, le=10)] = 1.0
    """The supervisory multiplier m, by which the capital of each risk class is multiplied."""
    equity_buckets: dict[Name, EquityBucket] = {}
    """By equity: the bucket in which the equity rows have put it. Only a quote that is measured against this book needs
    them."""
    as_of: Date | None = None
    """The date of the sensitivities. It is only repeated in the result."""
    partial: Flag = False
    """Whether the sensitivities leave out a netting set that has failed. The result then has a warning."""


class SaCvaBucket(Result):
    """The SA-CVA charge of one bucket of a risk class."""

    bucket: str
    """The bucket: a currency for rates and FX, the sector's number for credit spreads, and 1 to 13 for equity."""
    capital: float
    """K_b, the bucket's capital before aggregation across buckets and before the multiplier, in the reporting
    currency."""
    weighted_sum: float
    """S_b, the sum of the bucket's weighted sensitivities net of hedges, kept between -K_b and K_b, in the reporting
    currency."""


class SaCvaClass(Result):
    """The SA-CVA charge for the delta or the vega of one risk class."""

    model_config = ConfigDict(validate_by_name=True, serialize_by_alias=True)

    class_: RiskClass = Field(alias="class")
    """The risk class, and whether the charge is for its delta or its vega."""
    capital: float
    """K, the capital aggregated over the buckets and multiplied by the supervisory multiplier, in the reporting
    currency."""
    buckets: list[SaCvaBucket]
    """The charge of each bucket in the risk class."""


class SaCvaResult(Dated):
    """SA-CVA capital, with its breakdown by risk class and bucket."""

    currency: str
    """The reporting currency, in which all the amounts are stated."""
    capital: float
    """The SA-CVA capital requirement, which is the sum over `classes`, in `currency`."""
    rwa: float
    """The equivalent risk-weighted assets, 12.5 times `capital`, in `currency`."""
    classes: list[SaCvaClass]
    """The delta and vega charges of each risk class."""
    warnings: list[str]
    """Messages about what was accepted but deserves a look. Read them before using the result."""
