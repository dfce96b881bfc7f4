"""A market and a model under a scenario, and the single bumps that they allow."""

import math
from collections.abc import Mapping
from typing import Any, TypeVar

from pydantic import BaseModel

from app.quant.arrays import DAYS_PER_YEAR
from app.quant.dates.days import read_day, to_day
from app.schemas.errors import InputError, pointer, suggest
from app.schemas.market import Market
from app.schemas.model import Model
from app.schemas.parsing import validate
from app.schemas.studies import Scenario

M = TypeVar("M", bound=BaseModel)
Quotes = dict[str | None, tuple[str | int, ...]]  # each quote's label, and its path in the document
_FORMS = {
    "curves": ("flat_rate", "zero_rates", "discount_factors", "deposit_rates", "swap_rates"),
    "credit": ("hazard_rate", "hazard_rates", "cds_spreads", "bond_spread"),
}


def quotes_of(risk: str, name: str, market: Market, model: Model, at: str) -> tuple[str, Quotes]:
    """Return whether the quotes of a curve, credit name or factor are in the market or the model, and where."""
    if risk in _FORMS:
        entries = getattr(market, risk)
        if name not in entries:
            raise InputError(at, f"market.{risk} has no '{name}'{suggest(name, entries)}")
        found: Quotes = {}
        for form in _FORMS[risk]:
            for label, path in _under(getattr(entries[name], form), risk, name, form).items():
                found[f"deposit {label}" if form == "deposit_rates" else label] = path
        return "market", found

    kind, _, key = name.partition(":")
    terms = getattr(model, kind).get(key) if kind in ("rates", "fx", "equities") else None
    if terms is not None and terms.volatility is not None:
        return "model", _under(terms.volatility, kind, key, "volatility")
    if kind == "rates" and key in market.swaption_volatilities:
        rows = enumerate(market.swaption_volatilities[key])
        return "market", {
            f"{q.expiry} into {q.tenor}" + (f" {q.index}" if q.index else ""): (
                "swaption_volatilities",
                key,
                i,
                "volatility",
            )
            for i, q in rows
        }
    field, keys = (
        ("fx_volatilities", (market.base_currency + key, key + market.base_currency))
        if kind == "fx"
        else ("equity_volatilities", (key,) * (kind == "equities"))
    )
    for each in keys:
        if each in getattr(market, field):
            return "market", _under(getattr(market, field)[each], field, each)
    raise InputError(at, f"neither the model nor the market has a volatility for '{name}', a factor such as rates:EUR")


def _under(value: object, *path: str) -> Quotes:
    if isinstance(value, Mapping):
        return {key: (*path, key) for key in value}
    return {} if value is None else {None: path}


def shifted(market: Market, model: Model, scenario: Scenario, at: str) -> tuple[Market, Model]:
    """Return the documents under a scenario, with whatever has moved validated again."""
    moves: dict[str, dict[tuple[str | int, ...], float]] = {"market": {}, "model": {}}
    for risk in ("curves", "credit", "volatilities"):
        for name, shift in getattr(scenario, risk).items():
            place = at + pointer(risk, name)
            where, quotes = quotes_of(risk, name=name, market=market, model=model, at=place)
            for label, amount in (shift if isinstance(shift, dict) else dict.fromkeys(quotes, shift)).items():
                if label not in quotes:
                    raise InputError(
                        place + pointer(label), f"is not one of its quotes{suggest(label, filter(None, quotes))}"
                    )
                path = quotes[label]
                value = _read(market if where == "market" else model, path)
                if "discount_factors" in path[2:3]:
                    years = (read_day(str(path[-1]), to_day(market.as_of), at) - to_day(market.as_of)) / DAYS_PER_YEAR
                    amount = value * math.expm1(-amount * years)
                moves[where][path] = value + amount
    for name, change in scenario.equities.items():
        if name not in market.equities:
            raise InputError(
                at + pointer("equities", name), f"market.equities has no such entry{suggest(name, market.equities)}"
            )
        moves["market"]["equities", name, "spot"] = market.equities[name].spot * (1 + change)
    for currency in scenario.fx.keys() - {pair[i : i + 3] for pair in market.fx_rates for i in (0, 3)}:
        raise InputError(f"{at}/fx/{currency}", "is in none of market.fx_rates")
    for pair, rate in market.fx_rates.items() if scenario.fx else ():
        moves["market"]["fx_rates", pair] = (
            rate * (1 + scenario.fx.get(pair[:3], 0.0)) / (1 + scenario.fx.get(pair[3:], 0.0))
        )
    return _with(market, moves["market"], "/market"), _with(model, moves["model"], "/model")


def _read(node: Any, path: tuple[str | int, ...]) -> Any:
    for step in path:
        node = getattr(node, str(step)) if isinstance(node, BaseModel) else node[step]
    return node


def _with(document: M, values: Mapping[tuple[str | int, ...], float], at: str) -> M:
    if not values:
        return document
    fields = {str(path[0]) for path in values}
    data = document.model_dump(mode="json", exclude_none=True, exclude={"fixings"})  # many, and no scenario moves them
    for path, value in values.items():
        _read(data, path[:-1])[path[-1]] = value
    checked = validate(type(document), data, at)
    return document.model_copy(update={name: getattr(checked, name) for name in fields})
