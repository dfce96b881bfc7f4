"""The base classes of all schemas, and the scalar types with their units and bounds."""

import re
from dataclasses import dataclass
from datetime import date
from functools import lru_cache
from typing import Annotated

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Discriminator,
    Field,
    GetCoreSchemaHandler,
    Strict,
    StringConstraints,
    WithJsonSchema,
)
from pydantic_core import core_schema

FIRST_YEAR = 1980
LAST_YEAR = 2150
MAX_YEARS = 100
MAX_AMOUNT = 1e16
MAX_RATE = 0.999
_ONE_UNIT = "([0-9]{1,5})([DWMY])"
_TWO_UNITS = "[0-9]{1,3}Y[0-9]{1,2}M|[0-9]{1,3}W[0-9]D"
TENOR = re.compile(f"{_ONE_UNIT}|{_TWO_UNITS}")
ISO_DATE = re.compile(r"[0-9]{4}-[0-9]{2}-[0-9]{2}")
DATE_OR_TENOR = f"{ISO_DATE.pattern}|{TENOR.pattern}"
_BUSINESS_DAYS = re.compile(r"[0-9]{1,3}BD")
_LONGEST = {"D": 366 * MAX_YEARS, "W": 53 * MAX_YEARS, "M": 12 * MAX_YEARS, "Y": MAX_YEARS}


class Schema(BaseModel):
    """An input: immutable, finite, and with no unknown field."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, use_attribute_docstrings=True)

    def exactly_one(self, *names: str) -> None:
        """Refuse a model that gives none, or several, of these fields."""
        if sum(getattr(self, name) is not None for name in names) != 1:
            raise ValueError(f"give exactly one of {', '.join(names)}")


class Result(BaseModel):
    """An output. One that would hold NaN cannot be built; clients should expect new fields."""

    model_config = ConfigDict(frozen=True, allow_inf_nan=False, use_attribute_docstrings=True)


class Dated(Result):
    """A result that has a valuation date."""

    as_of: date | None = None
    """The valuation date. Null if the request has none, and in a result that an earlier release stored."""


def digits_as_text(value: object) -> object:
    """Let a label such as a bucket be sent as a whole number."""
    return str(value) if type(value) is int else value


@lru_cache(maxsize=65536)
def _iso_date(text: str) -> str:
    if not ISO_DATE.fullmatch(text):
        raise ValueError("a date is written YYYY-MM-DD")
    if not FIRST_YEAR <= date.fromisoformat(text).year <= LAST_YEAR:
        raise ValueError(f"dates run from {FIRST_YEAR} to {LAST_YEAR}")
    return text


def _date_text(value: object) -> object:
    return value if isinstance(value, date) else _iso_date(str(value))


@lru_cache(maxsize=4096)
def split_period(text: str) -> tuple[int, str]:
    """Return the count and the unit of a valid tenor, or of business days: 1Y6M is (18, "M") and 10BD (10, "BD")."""
    *larger, (count, unit) = re.findall("([0-9]+)([A-Z]+)", text)
    carried = int(larger[0][0]) * (12 if unit == "M" else 7) if larger else 0
    return carried + int(count), unit


def _tenor(text: str) -> str:
    if not TENOR.fullmatch(text):
        raise ValueError("a tenor is a count and a unit, such as 2W, 3M, 10Y or 1Y6M")
    count, unit = split_period(text)
    if count > _LONGEST[unit]:
        raise ValueError(f"a tenor is at most {MAX_YEARS} years")
    return text


@lru_cache(maxsize=65536)
def date_or_tenor(text: str) -> str:
    """Return a text, or refuse it if it is neither."""
    if TENOR.fullmatch(text):
        return _tenor(text)
    if ISO_DATE.fullmatch(text):
        return _iso_date(text)
    raise ValueError("give a date (YYYY-MM-DD) or a tenor (2W, 3M, 10Y)")


def _period(text: str) -> str:
    if _BUSINESS_DAYS.fullmatch(text):
        return text
    if not TENOR.fullmatch(text):
        raise ValueError("give a tenor such as 2W, or business days such as 10BD")
    return _tenor(text)


def text_like(pattern: str) -> WithJsonSchema:
    """Return the schema of a text that matches a pattern, for the OpenAPI document."""
    return WithJsonSchema({"type": "string", "pattern": f"^({pattern})$"})


@dataclass(frozen=True)
class Decimal:
    """Bounds on a rate-like number, with a message for those who gave a percentage."""

    low: float
    high: float

    def __get_pydantic_core_schema__(self, source: type, handler: GetCoreSchemaHandler) -> core_schema.CoreSchema:
        return core_schema.no_info_after_validator_function(
            self._check,
            core_schema.float_schema(strict=True, allow_inf_nan=False),
            metadata={"pydantic_js_updates": {"minimum": self.low, "maximum": self.high}},
        )

    def _check(self, value: float) -> float:
        if self.low <= value <= self.high:
            return value
        hint = f": it is a decimal, so {value:g}% is {value / 100:g}" if abs(value) > self.high else ""
        raise ValueError(f"{value:g} is outside {self.low:g} to {self.high:g}{hint}")


def _shape(value: object) -> str:
    if isinstance(value, str):
        return "text"
    if isinstance(value, list | tuple):
        return "list"
    return "object" if isinstance(value, dict | BaseModel) else "number"


def by_shape(expected: str) -> Discriminator:
    """Choose a union's member, tagged text, list, object or number, by the JSON type: one error, not one each."""
    return Discriminator(_shape, custom_error_type="shape", custom_error_message=f"give {expected}")


Date = Annotated[date, BeforeValidator(_date_text)]
Tenor = Annotated[str, AfterValidator(_tenor), text_like(TENOR.pattern)]
DateOrTenor = Annotated[str, AfterValidator(date_or_tenor), text_like(DATE_OR_TENOR)]
Period = Annotated[str, AfterValidator(_period), text_like(f"{_BUSINESS_DAYS.pattern}|{TENOR.pattern}")]
Name = Annotated[str, StringConstraints(min_length=1, max_length=200, pattern=r"^[^\x00-\x1f\x7f]+$")]
Currency = Annotated[str, StringConstraints(pattern=r"^[A-Z]{3}$")]
CurrencyPair = Annotated[str, StringConstraints(pattern=r"^[A-Z]{6}$")]
Flag = Annotated[bool, Strict()]
Count = Annotated[int, Strict()]
Seed = Annotated[int, Strict(), Field(ge=0, le=2**53)]
Number = Annotated[float, Strict()]
Amount = Annotated[float, Strict(), Field(ge=-MAX_AMOUNT, le=MAX_AMOUNT)]
Size = Annotated[float, Strict(), Field(ge=0, le=MAX_AMOUNT)]
Positive = Annotated[float, Strict(), Field(ge=1e-12, le=MAX_AMOUNT)]
Years = Annotated[float, Strict(), Field(ge=0, le=MAX_YEARS)]
Rate = Annotated[float, Decimal(-MAX_RATE, MAX_RATE)]
Spread = Annotated[float, Decimal(-0.25, 0.25)]
CreditSpread = Annotated[float, Decimal(0, 3)]
Fraction = Annotated[float, Decimal(0, 1)]
Correlation = Annotated[float, Decimal(-1, 1)]
HazardRate = Annotated[float, Decimal(0, 50)]
NormalVolatility = Annotated[float, Decimal(0, 0.1)]
Volatility = Annotated[float, Decimal(0, 3)]
MeanReversion = Annotated[Number, Field(ge=-0.1, le=3)]
PILLARS = Field(min_length=1, max_length=20_000)
QUOTES = Field(min_length=1, max_length=200)
