"""Reads an XVA request and refuses whatever the ORE peer cannot reproduce."""

from __future__ import annotations

import bisect
import calendar
import math
import re
from collections.abc import Iterable
from dataclasses import dataclass, field
from datetime import date, timedelta
from typing import Any

Json = dict[str, Any]

METHOD = {"survival": "independent", "integration": "end_of_period"}
OVERNIGHT = {"EUR": "EUR-ESTR", "USD": "USD-SOFR", "GBP": "GBP-SONIA", "JPY": "JPY-TONA"}
TENOR = re.compile(r"(\d+)([DWMY])")


class UnsupportedError(ValueError):
    """The request is malformed, or asks for something the peer does not do."""

    def __init__(self, pointer: str, message: str) -> None:
        super().__init__(f"{pointer or '/'}: {message}")


def check_fields(node: object, pointer: str, required: str, optional: str = "") -> Json:
    """Return `node` if it is an object with the required fields and no others but the optional."""
    if not isinstance(node, dict):
        raise UnsupportedError(pointer, "is missing, or is not an object")
    allowed = required.split() + optional.split()
    for name in node:
        if name not in allowed:
            raise UnsupportedError(f"{pointer}/{name}", f"not supported; use {', '.join(allowed)}")
    for name in required.split():
        if name not in node:
            raise UnsupportedError(f"{pointer}/{name}", "is required")
    return node


def number(node: Json, name: str, pointer: str, default: float | None = None) -> float:
    value = node.get(name, default)
    if isinstance(value, bool) or not isinstance(value, int | float) or not math.isfinite(value):
        raise UnsupportedError(f"{pointer}/{name}", "only a single number is supported")
    return float(value)


def choice(value: object, options: Iterable[str], pointer: str) -> str:
    if not isinstance(value, str) or value not in options:
        raise UnsupportedError(pointer, f"{value!r} is not one of: {', '.join(options)}")
    return value


def add_tenor(start: date, count: int, unit: str) -> date:
    if unit in "DW":
        return start + timedelta(days=count * (7 if unit == "W" else 1))
    year, month = divmod(start.year * 12 + start.month - 1 + count * (12 if unit == "Y" else 1), 12)
    return date(year, month + 1, min(start.day, calendar.monthrange(year, month + 1)[1]))


def to_date(text: object, origin: date, pointer: str) -> date:
    """A date, or a tenor counted from `origin` without adjustment."""
    if tenor := TENOR.fullmatch(str(text)):
        return add_tenor(origin, int(tenor[1]), tenor[2])
    try:
        return date.fromisoformat(str(text))
    except ValueError:
        raise UnsupportedError(pointer, f"{text!r} is neither a date nor a tenor") from None


@dataclass(frozen=True)
class Curve:
    """Log-linear discount factors; the first pillar is the as-of date."""

    dates: list[date]
    log_discounts: list[float]

    def discount(self, day: date) -> float:
        i = min(max(bisect.bisect_left(self.dates, day), 1), len(self.dates) - 1)
        weight = (day - self.dates[i - 1]) / (self.dates[i] - self.dates[i - 1])
        return math.exp((1 - weight) * self.log_discounts[i - 1] + weight * self.log_discounts[i])


@dataclass(frozen=True)
class Credit:
    hazard_rate: float
    recovery: float


@dataclass(frozen=True)
class Equity:
    alias: str  # ORE's quote keys cannot hold every name
    currency: str
    spot: float
    dividend_yield: float


@dataclass(frozen=True)
class Csa:
    threshold_counterparty: float
    threshold_bank: float
    minimum_transfer_amount: float
    mpor_days: int


@dataclass
class Job:
    """A request, with the market objects and model factors that its trades use."""

    request: Json
    as_of: date
    base: str
    curves: dict[str, Curve] = field(default_factory=dict)
    discounting: dict[str, str] = field(default_factory=dict)  # base currency first
    indices: dict[str, str] = field(default_factory=dict)  # index: the curve that projects it
    fx_spots: dict[str, float] = field(default_factory=dict)  # in base currency
    equities: dict[str, Equity] = field(default_factory=dict)
    reversions: dict[str, float] = field(default_factory=dict)
    volatilities: dict[str, float] = field(default_factory=dict)  # by factor, such as "fx:USD"
    warnings: list[str] = field(default_factory=list)

    def years(self, day: date) -> float:
        return (day - self.as_of).days / 365

    def use_currency(self, currency: object, pointer: str) -> str:
        ccy = choice(currency, OVERNIGHT, pointer)
        if ccy in self.discounting:
            return ccy
        market = self.request["market"]
        own = [name for name in market["curves"] if name.startswith(ccy)]
        default = own[0] if len(own) == 1 else OVERNIGHT[ccy]
        self.discounting[ccy] = market.get("discounting", {}).get(ccy, default)
        self._use_curve(self.discounting[ccy])
        rates = self._use_factor("rates", ccy, "mean_reversion volatility")
        self.reversions[ccy] = number(rates, "mean_reversion", f"/model/rates/{ccy}")
        if ccy != self.base:
            self._use_factor("fx", ccy, "volatility")
            self.fx_spots[ccy] = self._fx_spot(ccy)
        return ccy

    def use_index(self, index: str) -> None:
        self._use_curve(index)
        self.indices[index] = index

    def use_equity(self, name: str) -> Equity:
        if name not in self.equities:
            at = f"/market/equities/{name}"
            node = self.request["market"].get("equities", {}).get(name)
            node = check_fields(node, at, "currency spot", "dividend_yield")
            ccy = self.use_currency(node["currency"], f"{at}/currency")
            spot, dividend = number(node, "spot", at), number(node, "dividend_yield", at, 0)
            self.equities[name] = Equity(f"STOCK{len(self.equities)}", ccy, spot, dividend)
            self._use_factor("equities", name, "volatility")
        return self.equities[name]

    def credit(self, name: str) -> Credit:
        at = f"/market/credit/{name}"
        node = check_fields(self.request["market"]["credit"].get(name), at, "hazard_rate recovery")
        return Credit(number(node, "hazard_rate", at), number(node, "recovery", at))

    def correlations(self) -> dict[tuple[str, str], float]:
        """The correlations between factors in use."""
        model = self.request["model"]
        known = [f"{k}:{name}" for k in ("rates", "fx", "equities") for name in model.get(k, {})]
        found = {}
        for i, item in enumerate(model.get("correlations", [])):
            at = f"/model/correlations/{i}"
            names = check_fields(item, at, "between value")["between"]
            a, b = sorted(choice(re.sub("^equity:", "equities:", n), known, at) for n in names)
            if a in self.volatilities and b in self.volatilities:
                found[a, b] = number(item, "value", at)
        return found

    def csa(self) -> Csa | None:
        node, at = self.request["netting_set"].get("csa"), "/netting_set/csa"
        if node is None:
            return None
        sides = ("threshold_counterparty", "threshold_bank")
        check_fields(node, at, "", " ".join(sides) + " minimum_transfer_amount margin_period_of_risk")
        theirs, ours = (1e30 if node.get(s, 0) is None else number(node, s, at, 0) for s in sides)
        text = str(node.get("margin_period_of_risk", "10BD"))
        match = re.fullmatch(r"([1-9]\d*)(BD|D|W)", text)
        if not match or (match[2] == "BD" and int(match[1]) % 5):
            raise UnsupportedError(f"{at}/margin_period_of_risk", "use days, weeks or 5BD, 10BD...")
        days = round(int(match[1]) * {"D": 1, "W": 7, "BD": 7 / 5}[match[2]])
        if match[2] == "BD":
            self.warnings.append(f"a margin period of {text} is taken as {days} calendar days")
        return Csa(theirs, ours, number(node, "minimum_transfer_amount", at, 0), days)

    def grid(self, last_flow: date) -> list[date]:
        """Exposure dates after the as-of date; a step runs to the first date past the last flow."""
        spec, at = self.request["simulation"]["grid"], "/simulation/grid"
        if isinstance(spec, list):
            days = sorted({to_date(item, self.as_of, at) for item in spec} - {self.as_of})
            if not days or days[0] < self.as_of:
                raise UnsupportedError(at, "dates after as_of are needed")
            return days
        step = TENOR.fullmatch(str(spec))
        if not step or int(step[1]) == 0:
            raise UnsupportedError(at, "a step or a list of dates is needed")
        days = [add_tenor(self.as_of, int(step[1]), step[2])]
        while days[-1] < last_flow:
            days.append(add_tenor(self.as_of, int(step[1]) * (len(days) + 1), step[2]))
        return days

    def _use_factor(self, kind: str, name: str, fields: str) -> Json:
        at = f"/model/{kind}/{name}"
        node = check_fields(self.request["model"].get(kind, {}).get(name), at, fields)
        self.volatilities[f"{kind}:{name}"] = number(node, "volatility", at)
        return node

    def _use_curve(self, name: str) -> None:
        if name in self.curves:
            return
        at = f"/market/curves/{name}"
        node = self.request["market"]["curves"].get(name)
        if len(check_fields(node, at, "", "zero_rates discount_factors flat_rate")) != 1:
            raise UnsupportedError(at, "give one of zero_rates, discount_factors, flat_rate")
        ((kind, quotes),) = node.items()
        if kind == "flat_rate":
            quotes = {"50Y": number(node, kind, at)}
        points = {self.as_of: 0.0}
        for key in quotes:
            day, value = to_date(key, self.as_of, at), number(quotes, key, f"{at}/{kind}")
            points[day] = math.log(value) if kind == "discount_factors" else -value * self.years(day)
        dates = sorted(points)
        if dates[0] < self.as_of or len(dates) < 2:
            raise UnsupportedError(at, "pillars after as_of are needed")
        self.curves[name] = Curve(dates, [points[day] for day in dates])

    def _fx_spot(self, currency: str) -> float:
        rates = self.request["market"].get("fx_rates", {})
        value = {self.base: 1.0}
        for _ in rates:
            for pair in rates:
                rate = number(rates, pair, "/market/fx_rates")
                if pair[3:] in value:
                    value.setdefault(pair[:3], value[pair[3:]] * rate)
                elif pair[:3] in value:
                    value[pair[3:]] = value[pair[:3]] / rate
        if currency not in value:
            raise UnsupportedError("/market/fx_rates", f"nothing links {currency} to {self.base}")
        return value[currency]


def read_job(request: object) -> Job:
    root = check_fields(request, "", "market model netting_set simulation", "bank method")
    if root.get("method") != METHOD:
        raise UnsupportedError("/method", "ORE needs survival independent, integration end_of_period")
    market = check_fields(
        root["market"],
        "/market",
        "as_of base_currency curves credit",
        "discounting fx_rates equities fixings",
    )
    check_fields(root["model"], "/model", "rates", "fx equities correlations")
    check_fields(root.get("bank", {}), "/bank", "", "credit funding_spread")
    check_fields(root["simulation"], "/simulation", "grid", "paths seed")
    netting_set = check_fields(root["netting_set"], "/netting_set", "counterparty trades", "csa netting")
    if netting_set.get("netting", True) is not True:
        raise UnsupportedError("/netting_set/netting", "only a netted set is supported")
    if not netting_set["trades"]:
        raise UnsupportedError("/netting_set/trades", "at least one trade is needed")
    job = Job(root, date.fromisoformat(market["as_of"]), market["base_currency"])
    job.use_currency(job.base, "/market/base_currency")
    return job
