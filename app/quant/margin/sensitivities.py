"""A portfolio's SIMM sensitivities on every row and path, each from that path's own curves and prices."""

from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from scipy.special import ndtr

from app.quant.arrays import DAYS_PER_YEAR, Floats
from app.quant.cashflows.flows import Flows
from app.quant.margin.par_rates import ParRates, expiry_weights
from app.quant.margin.rate_tables import RateTables, caplet_tables, linear_tables, swaption_tables
from app.quant.products.claims import Asset
from app.quant.products.margin_terms import EQUITY, RATES_FX, Exemption
from app.quant.simulation.block import PathBlock
from app.quant.valuation.assets import ExchangeOptionPricer, SharePricer
from app.quant.valuation.caplets import CapletPricer
from app.quant.valuation.formulas import density, moneyness
from app.quant.valuation.portfolio import PortfolioPricer
from app.quant.valuation.swaptions import SwaptionPricer


class WeightedTables(NamedTuple):
    """Rate tables that count on each path with a weight, of shape (first rows, paths)."""

    product_class: str
    currency: str
    tables: RateTables
    weight: Floats


class Shares(NamedTuple):
    """The base-currency value of the shares that replicate a claim, shape (first rows, paths)."""

    asset: Asset
    value: Floats


class OptionVega(NamedTuple):
    """The change in value for one volatility point, shape (first rows, paths), and its split by expiry."""

    equity: str | None
    currencies: tuple[str, ...]
    amount: Floats
    expiries: Floats


OnPaths = Callable[[PathBlock], Iterator[WeightedTables | Shares | OptionVega]]


@dataclass(frozen=True, eq=False)
class Sensitivities:
    """Tables that hold on all paths, by product class and currency, and the claims that need the path itself."""

    par: ParRates
    tables: dict[tuple[str, str], RateTables] = field(default_factory=lambda: defaultdict(dict))
    on_paths: list[OnPaths] = field(default_factory=list)

    def add(self, product_class: str, currency: str, tables: RateTables, weight: float = 1.0) -> None:
        own = self.tables[product_class, currency]
        for key, table in tables.items():
            longer, shorter = sorted((weight * table, own.get(key, table[:0])), key=len, reverse=True)
            own[key] = np.concatenate([longer[: len(shorter)] + shorter, longer[len(shorter) :]])

    def plus(self, other: "Sensitivities", weight: float = 1.0) -> "Sensitivities":
        """Return the sum. Only linear flows may have a weight other than 1."""
        total = Sensitivities(self.par, on_paths=self.on_paths + other.on_paths)
        total.tables.update({key: dict(tables) for key, tables in self.tables.items()})
        for key, tables in other.tables.items():
            total.add(*key, tables, weight)
        return total


def sensitivities(pricer: PortfolioPricer, par: ParRates, *, include_principal: bool) -> Sensitivities:
    """Return a portfolio's sensitivities. All of a trade's risk is in the product class that its product names."""
    found = Sensitivities(par)
    terms = pricer.portfolio.margin_terms()
    product_classes = np.array([each.product_class for each in terms], dtype=object)
    exempts_principal = np.array([each.exemption is not Exemption.NONE for each in terms], dtype=bool)
    for currency, flows in pricer.portfolio.flows.items():
        is_margined = include_principal | ~(flows.principal & exempts_principal[flows.trade])
        for product_class in (RATES_FX, EQUITY):
            is_counted = is_margined & (product_classes == product_class)[flows.trade]
            if is_counted.any():
                counted = flows if is_counted.all() else flows.select(is_counted)
                found.add(product_class, currency, linear_tables(currency, counted, par))
    for claim_pricer in pricer.claims:
        add_risk = _ADD_RISK_OF[type(claim_pricer)]
        add_risk(found, claim_pricer, product_classes[claim_pricer.claim.trade])
    return found


def _add_caplets(found: Sensitivities, pricer: CapletPricer, product_class: str) -> None:
    found.add(product_class, pricer.claim.currency, caplet_tables(pricer, found.par))


def _add_swaption(found: Sensitivities, pricer: SwaptionPricer, product_class: str) -> None:
    """The option counts on the paths that have not exercised, and a delivered swap on those that have."""
    currency = pricer.claim.currency
    option = swaption_tables(pricer, found.par) if pricer.live_rows else {}  # none if its last date is today
    passed = pricer.exercises[: pricer.upcoming[-1]] if pricer.claim.physical else []
    swaps = [linear_tables(currency, pricer.delivered(exercise), found.par) for exercise in passed]
    is_european = len(pricer.exercises) == 1
    if is_european and option:
        found.add(product_class, currency, option)

    def on_paths(block: PathBlock) -> Iterator[WeightedTables]:
        unexercised = np.ones(block.shape)
        for number, row, _, taken, alive in pricer.decisions(block):
            unexercised[row:] = alive
            if swaps:
                is_delivered = (np.arange(block.shape[0]) >= row)[:, None] * 1.0 * taken
                yield WeightedTables(product_class, currency, tables=swaps[number], weight=is_delivered)
        if not is_european:
            yield WeightedTables(product_class, currency, tables=option, weight=unexercised)

    if swaps or not is_european:
        found.on_paths.append(on_paths)


def _add_exchange_option(found: Sensitivities, pricer: ExchangeOptionPricer, product_class: str) -> None:
    """Margrabe's option is replicated by N(d1) of the asset received, less N(d2) of the asset given."""
    claim = pricer.claim
    bonds = [None if asset.equity else _bond(asset, claim.last_day, found.par) for asset in claim.assets]

    def on_paths(block: PathBlock) -> Iterator[WeightedTables | Shares | OptionVega]:
        forwards = pricer.forwards(block)
        days_left = np.maximum(claim.last_day - block.model.timeline.days[: pricer.rows], 0)
        d1 = moneyness(*forwards, pricer.deviation)
        sign = claim.sign * (days_left > 0)[:, None]
        weights = sign * ndtr(d1), -sign * ndtr(d1 - pricer.deviation)
        for asset, bond, forward, weight in zip(claim.assets, bonds, forwards, weights, strict=True):
            if bond is None:
                yield Shares(asset, weight * forward)
            else:
                yield WeightedTables(product_class, asset.currency, tables=bond, weight=weight)
        yield OptionVega(
            equity=claim.receive.equity or claim.give.equity,
            currencies=tuple(sorted(asset.currency for asset in claim.assets)),
            amount=0.01 * sign * forwards[0] * density(d1) * np.sqrt(days_left / DAYS_PER_YEAR)[:, None],
            expiries=expiry_weights(days_left),
        )

    found.on_paths.append(on_paths)


def _add_share_delivery(found: Sensitivities, pricer: SharePricer, product_class: str) -> None:
    """Until its reset it is a bond, and from then on shares."""
    claim = pricer.claim
    if claim.reset_day is not None:
        found.add(product_class, claim.asset.currency, _bond(pricer.before_reset, claim.reset_day, found.par))

    def on_paths(block: PathBlock) -> Iterator[Shares]:
        rows = np.arange(pricer.rows)
        is_held = (rows >= pricer.reset_row) & (block.model.timeline.days[rows] < claim.last_day)
        yield Shares(claim.asset, pricer.values(block) * is_held[:, None])

    found.on_paths.append(on_paths)


def _bond(cash: Asset, day: int, par: ParRates) -> RateTables:
    return linear_tables(cash.currency, Flows.payments(0, pay=[day], amount=cash.units, principal=False), par)


_ADD_RISK_OF: dict[type, Callable[[Sensitivities, Any, str], None]] = {
    CapletPricer: _add_caplets,
    SwaptionPricer: _add_swaption,
    ExchangeOptionPricer: _add_exchange_option,
    SharePricer: _add_share_delivery,
}
