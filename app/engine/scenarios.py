"""A market and a model under a scenario, and the single bumps that they allow."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple, TypeVar

from pydantic import BaseModel

from app.quant.arrays import DAYS_PER_YEAR
from app.quant.dates.days import read_day, to_day
from app.schemas.errors import InputError, pointer, suggest
from app.schemas.market import Market
from app.schemas.model import Model
from app.schemas.parsing import validate
from app.schemas.studies import Scenario

M = TypeVar("M", bound=BaseModel)
Path = tuple[str | int, ...]  # of a number in a document, such as ("curves", "EUR-ESTR", "zero_rates", "5Y")
_FORMS = {
    "curves": ("flat_rate", "zero_rates", "discount_factors", "deposit_rates", "swap_rates"),
    "credit": ("hazard_rate", "hazard_rates", "cds_spreads", "bond_spread"),
}


class Quotes(NamedTuple):
    """Where the numbers that define one curve, credit name or volatility are."""

    is_in_model: bool  # and otherwise in the market
    paths: dict[str | None, Path]  # by label, which is None for a single number


class Documents(NamedTuple):
    market: Market
    model: Model


def quotes_of(risk: str, name: str, *, market: Market, model: Model, at: str) -> Quotes:
    """Return the quotes of an entry of `curves` or `credit`, or the volatilities of a factor such as `rates:EUR`."""
    if risk not in _FORMS:
        return _volatility_quotes(name, market=market, model=model, at=at)
    entries = getattr(market, risk)
    if name not in entries:
        raise InputError(at, f"market.{risk} has no '{name}'{suggest(name, entries)}")
    paths: dict[str | None, Path] = {}
    for form in _FORMS[risk]:
        for label, path in _paths_under(getattr(entries[name], form), (risk, name, form)).items():
            paths[f"deposit {label}" if form == "deposit_rates" else label] = path
    return Quotes(is_in_model=False, paths=paths)


def _volatility_quotes(factor: str, *, market: Market, model: Model, at: str) -> Quotes:
    """Return the model's own volatilities if it gives them, and otherwise the quotes that it is calibrated to."""
    kind, _, key = factor.partition(":")
    terms = getattr(model, kind).get(key) if kind in ("rates", "fx", "equities") else None
    if terms is not None and terms.volatility is not None:
        return Quotes(is_in_model=True, paths=_paths_under(terms.volatility, (kind, key, "volatility")))

    if kind == "rates" and key in market.swaption_volatilities:
        paths: dict[str | None, Path] = {}
        for number, swaption in enumerate(market.swaption_volatilities[key]):
            label = f"{swaption.expiry} into {swaption.tenor}" + (f" {swaption.index}" if swaption.index else "")
            paths[label] = ("swaption_volatilities", key, number, "volatility")
        return Quotes(is_in_model=False, paths=paths)
    if kind == "fx":
        for pair in (market.base_currency + key, key + market.base_currency):
            if pair in market.fx_volatilities:
                paths = _paths_under(market.fx_volatilities[pair], ("fx_volatilities", pair))
                return Quotes(is_in_model=False, paths=paths)
    if kind == "equities" and key in market.equity_volatilities:
        paths = _paths_under(market.equity_volatilities[key], ("equity_volatilities", key))
        return Quotes(is_in_model=False, paths=paths)
    raise InputError(
        at, f"neither the model nor the market has a volatility for '{factor}', a factor such as rates:EUR"
    )


def _paths_under(field: object, path: Path) -> dict[str | None, Path]:
    """Return the paths of the numbers in a field, which holds one, several by tenor, or none."""
    if isinstance(field, Mapping):
        return {key: (*path, key) for key in field}
    return {} if field is None else {None: path}


def shifted(market: Market, model: Model, *, scenario: Scenario, at: str) -> Documents:
    """Return the documents under a scenario, with whatever has moved validated again."""
    in_market: dict[Path, float] = {}
    in_model: dict[Path, float] = {}
    for risk in ("curves", "credit", "volatilities"):
        for name, shift in getattr(scenario, risk).items():
            place = at + pointer(risk, name)
            quotes = quotes_of(risk, name, market=market, model=model, at=place)
            shifts = shift if isinstance(shift, dict) else dict.fromkeys(quotes.paths, shift)
            for label, amount in shifts.items():
                if label not in quotes.paths:
                    hint = suggest(label, filter(None, quotes.paths))
                    raise InputError(place + pointer(label), f"is not one of its quotes{hint}")
                path = quotes.paths[label]
                if quotes.is_in_model:
                    in_model[path] = _read(model, path) + amount
                else:
                    in_market[path] = _shifted_quote(market, path, amount=amount, at=at)
    in_market |= _shifted_spots(market, scenario, at)
    return Documents(_with(market, in_market, "/market"), _with(model, in_model, "/model"))


def _shifted_quote(market: Market, path: Path, *, amount: float, at: str) -> float:
    """A shift is added to a quote, but for a discount factor, where it is added to the zero rate."""
    quote = _read(market, path)
    if "discount_factors" not in path[2:3]:
        return quote + amount
    today = to_day(market.as_of)
    years = (read_day(str(path[-1]), today, at) - today) / DAYS_PER_YEAR
    return quote + quote * math.expm1(-amount * years)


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


def _read(node: Any, path: Path) -> Any:
    for step in path:
        node = getattr(node, str(step)) if isinstance(node, BaseModel) else node[step]
    return node


def _with(document: M, values: Mapping[Path, float], at: str) -> M:
    if not values:
        return document
    fields = {str(path[0]) for path in values}
    data = document.model_dump(mode="json", exclude_none=True, exclude={"fixings"})  # many, and no scenario moves them
    for path, value in values.items():
        _read(data, path[:-1])[path[-1]] = value
    checked = validate(type(document), data, at)
    return document.model_copy(update={name: getattr(checked, name) for name in fields})
