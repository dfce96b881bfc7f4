"""Rates that are valid decimals, but more likely percentages."""

from collections.abc import Iterator
from functools import cache

from app.schemas.base import Schema
from app.schemas.index_names import inner_terms

# From these sizes on, a number is more likely a percentage than a decimal.
_HIGH_RATES = {
    **dict.fromkeys(("JPY", "CHF"), 0.05),
    **dict.fromkeys(("EUR", "USD", "GBP", "CAD", "AUD", "NZD", "SEK", "NOK", "DKK"), 0.10),
    **dict.fromkeys(("SGD", "HKD", "TWD", "KRW", "THB", "CNY", "CNH", "CZK", "ILS"), 0.10),
}
_HIGH_RATE_ELSEWHERE = 0.25
_HIGH_FUNDING_RATE = 0.10  # of an equity swap, whose currency only a market can tell
_LOW_RATE = -0.02
WIDE_SPREAD = 0.05
_RATE_FIELDS = (
    *("fixed_rate", "fixed_rates", "strike", "cap_strike", "floor_strike", "cap", "caps", "floor", "floors"),
    *("first_rate", "rate", "spread", "spreads"),
)


def is_unlikely_rate(rate: float, currency: str | None) -> bool:
    high = _HIGH_FUNDING_RATE if currency is None else _HIGH_RATES.get(currency, _HIGH_RATE_ELSEWHERE)
    return not _LOW_RATE < rate < high


def unlikely_rates(terms: Schema, currency: str | None = None) -> Iterator[tuple[str, float]]:
    """Yield the dotted name and value of each. A leg without a currency has that of its trade."""
    fields = vars(terms)
    currency = fields.get("currency", currency)
    for field in _rate_fields(type(terms)):
        value = fields[field]
        if not value:
            continue
        for rate in value.values() if isinstance(value, dict) else (value,):
            if _is_unlikely(field, rate, currency=currency, gearing=fields.get("gearing", 1.0)):
                yield field, rate
                break
    for path, inner in inner_terms(terms):
        for field, value in unlikely_rates(inner, currency):
            yield ".".join((*path, field)), value


def _is_unlikely(field: str, rate: float, *, currency: str | None, gearing: float) -> bool:
    """An inverse floater's spread is the fixed rate that its index is taken from."""
    if field.startswith("spread") and gearing > 0:
        return abs(rate) >= WIDE_SPREAD
    return is_unlikely_rate(rate, currency)


@cache
def _rate_fields(model: type[Schema]) -> tuple[str, ...]:
    """Terms without an index have no rate: a strike there is a price."""
    fields = model.model_fields
    return tuple(name for name in _RATE_FIELDS if name in fields and "index" in fields)


def as_percentage(field: str, value: float) -> str:
    return f"{field}: {value:g} means {value * 100:g}%; it is a decimal, so for {value:g}% give {value / 100:g}"


def wide_spread_warnings(spreads: dict[str, float | None]) -> list[str]:
    """Name the funding and collateral spreads, given by field, that look like percentages."""
    return [as_percentage(field, spread) for field, spread in spreads.items() if spread and abs(spread) >= WIDE_SPREAD]
