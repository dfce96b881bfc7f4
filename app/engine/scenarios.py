"""A market and a model under a scenario."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple, TypeVar

from pydantic import BaseModel

from app.engine.quote_paths import QuotePath, quotes_of
from app.quant.arrays import DAYS_PER_YEAR
from app.quant.curves.fx_spots import quoted_pair
from app.quant.curves.market_view import MarketView
from app.quant.dates.days import read_day
from app.quant.volatility.lookup import Path
from app.schemas.errors import InputError, pointer, suggest
from app.schemas.market import Market
from app.schemas.model import Model
from app.schemas.parsing import validate
from app.schemas.studies import Scenario

M = TypeVar("M", bound=BaseModel)


class Documents(NamedTuple):
    market: Market
    model: Model


def shifted(market: MarketView, model: Model, *, scenario: Scenario, at: str) -> Documents:
    """Return the documents under a scenario, with whatever has moved validated again."""
    in_market: dict[Path, float] = {}
    in_model: dict[Path, float] = {}
    for risk in ("curves", "credit", "volatilities"):
        for name, shift in getattr(scenario, risk).items():
            place = at + pointer(risk, name)
            quotes = quotes_of(risk, name, market=market, model=model, at=place)
            shifts = shift if isinstance(shift, dict) else {label: shift for label in quotes if quotes[label].is_level}
            for label, amount in shifts.items():
                if label not in quotes:
                    hint = suggest(label or "", filter(None, quotes))
                    raise InputError(place + pointer(label), f"is not one of its quotes{hint}")
                path = quotes[label].path
                if quotes[label].is_in_model:
                    in_model[path] = _read(model, path) + amount
                else:
                    in_market[path] = _shifted_quote(market, path, amount=amount)
    in_market |= _shifted_spots(market.source, scenario, at)
    in_market |= _forwards_with_spots(market.source, scenario, in_market)
    return Documents(_with(market.source, in_market, "/market"), _with(model, in_model, "/model"))


def quote_value(quote: QuotePath, *, market: MarketView, model: Model) -> float:
    """Return the number that stands at a quote's place."""
    return float(_read(model if quote.is_in_model else market.source, quote.path))


def _shifted_quote(market: MarketView, path: Path, *, amount: float) -> float:
    """A shift is one of a rate or a spread. A quote that is a price moves by as much as that makes it."""
    quote = _read(market.source, path) or 0.0
    risk, name, form, *_ = map(str, path)
    if risk == "curves" and form == "discount_factors":
        years = (read_day(str(path[-1]), market.as_of, "") - market.as_of) / DAYS_PER_YEAR
        return quote + quote * math.expm1(-amount * years)
    if risk == "curves" and market.source.curves[name].quoted:
        amount *= next(each.per_shift for each in market.curves.instruments(name).quotes if each[:2] == path[2:])
    elif risk == "credit" and form == "cds_upfronts":
        credit = market.credit_curves.built(name)
        amount *= next(each.per_shift(credit.curve.survival) for each in credit.quotes if each.label == path[-1])
    return quote + amount


def _shifted_spots(market: Market, scenario: Scenario, at: str) -> dict[Path, float]:
    """These shifts are relative. One of a currency moves every FX rate that the currency is in."""
    spots: dict[Path, float] = {}
    for name, change in scenario.equities.items():
        if name not in market.equities:
            raise InputError(
                at + pointer("equities", name), f"market.equities has no such entry{suggest(name, market.equities)}"
            )
        spots["equities", name, "spot"] = market.equities[name].spot * (1 + change)
    for currency in scenario.fx:
        if not any(currency in (pair[:3], pair[3:]) for pair in market.fx_rates):
            raise InputError(f"{at}/fx/{currency}", "is in none of market.fx_rates")
    if scenario.fx:
        for pair, rate in market.fx_rates.items():
            spots["fx_rates", pair] = rate * (1 + scenario.fx.get(pair[:3], 0.0)) / (1 + scenario.fx.get(pair[3:], 0.0))
    return spots


def _forwards_with_spots(market: Market, scenario: Scenario, moved: Mapping[Path, float]) -> dict[Path, float]:
    """FX forwards and points move in proportion to their spot, so that the curves stay as they are."""
    quotes: dict[Path, float] = {}
    for name, curve in market.curves.items() if scenario.fx else ():
        if (pair := quoted_pair(curve.currency or "", curve.collateral_currency or "", market.fx_rates)) is None:
            continue
        for form in ("fx_forwards", "fx_points"):
            for key, quote in (getattr(curve, form) or {}).items():
                path = ("curves", name, form, key)
                quotes[path] = moved.get(path, quote) * moved["fx_rates", pair] / market.fx_rates[pair]
    return quotes


def _read(node: Any, path: Path) -> Any:
    for step in path:
        node = getattr(node, str(step)) if isinstance(node, BaseModel) else node[step]
    return node


def _with(document: M, values: Mapping[Path, float], at: str) -> M:
    if not values:
        return document
    fields = {str(path[0]) for path in values}
    required = {name for name, field in type(document).model_fields.items() if field.is_required()}
    data = document.model_dump(mode="json", exclude_none=True, include=fields | required)
    for path, value in values.items():
        _read(data, path[:-1])[path[-1]] = value
    checked = validate(type(document), data, at)
    return document.model_copy(update={name: getattr(checked, name) for name in fields})
