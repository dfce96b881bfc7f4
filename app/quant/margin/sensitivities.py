"""A book's SIMM sensitivities on every row and path, each from that path's own curves and prices."""

from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr

from app.quant.arrays import DAYS_PER_YEAR, Floats
from app.quant.cashflows.flows import Flows
from app.quant.margin.par_rates import ParRates, expiry_weights
from app.quant.margin.rate_tables import RateTables, caplet_tables, linear_tables, swaption_tables
from app.quant.products.claims import Asset
from app.quant.simulation.block import PathBlock
from app.quant.valuation.assets import ExchangeOptionPricer, SharePricer
from app.quant.valuation.caplets import CapletPricer
from app.quant.valuation.formulas import density, moneyness
from app.quant.valuation.portfolio import PortfolioPricer
from app.quant.valuation.swaptions import SwaptionPricer
from app.schemas.trades import OnEquity

RATES_FX = "RatesFX"
EQUITY = "Equity"


class Held(NamedTuple):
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


OnPaths = Callable[[PathBlock], Iterator[Held | Shares | OptionVega]]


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


def sensitivities(book: PortfolioPricer, par: ParRates, *, include_principal: bool) -> Sensitivities:
    """All the risk of an equity trade, its rate risk too, is in the Equity product class."""
    found = Sensitivities(par)
    on_equity = np.array([isinstance(trade, OnEquity) for trade in book.portfolio.trades], dtype=bool)
    for currency, flows in book.portfolio.flows.items():
        for product_class, mine in ((RATES_FX, ~on_equity[flows.trade]), (EQUITY, on_equity[flows.trade])):
            if (mine := mine & (include_principal | ~flows.principal)).any():
                found.add(
                    product_class, currency, linear_tables(currency, flows if mine.all() else flows.select(mine), par)
                )
    for pricer in book.claims:
        if isinstance(pricer, CapletPricer):
            found.add(RATES_FX, pricer.claim.currency, caplet_tables(pricer, par))
        elif isinstance(pricer, SwaptionPricer):
            _add_swaption(found, pricer)
        elif isinstance(pricer, ExchangeOptionPricer):
            claim = pricer.claim
            bonds = [None if each.equity else _bond(each, claim.last_day, par) for each in (claim.receive, claim.give)]
            found.on_paths.append(partial(_exchange_option, pricer, bonds))
        else:
            if pricer.claim.reset_day is not None:
                found.add(EQUITY, pricer.claim.asset.currency, _bond(pricer.before_reset, pricer.claim.reset_day, par))
            found.on_paths.append(partial(_share_delivery, pricer))
    return found


def _bond(cash: Asset, day: int, par: ParRates) -> RateTables:
    return linear_tables(cash.currency, Flows.payments(0, pay=[day], amount=cash.units, principal=False), par)


def _add_swaption(found: Sensitivities, pricer: SwaptionPricer) -> None:
    currency = pricer.claim.currency
    option = swaption_tables(pricer, found.par) if pricer.live_rows else {}  # none if its last date is today
    passed = pricer.exercises[: pricer.upcoming[-1]] if pricer.claim.physical else []
    swaps = [linear_tables(currency, pricer.delivered(exercise), found.par) for exercise in passed]
    is_european = len(pricer.exercises) == 1
    if is_european and option:
        found.add(RATES_FX, currency, option)

    def on_paths(block: PathBlock) -> Iterator[Held]:
        unexercised = np.ones(block.shape)
        for number, row, _, taken, alive in pricer.decisions(block):
            unexercised[row:] = alive
            if swaps:
                yield Held(
                    product_class=RATES_FX,
                    currency=currency,
                    tables=swaps[number],
                    weight=(np.arange(block.shape[0]) >= row)[:, None] * 1.0 * taken,
                )
        if not is_european:
            yield Held(product_class=RATES_FX, currency=currency, tables=option, weight=unexercised)

    if swaps or not is_european:
        found.on_paths.append(on_paths)


def _exchange_option(
    pricer: ExchangeOptionPricer, bonds: list[RateTables | None], block: PathBlock
) -> Iterator[Held | Shares | OptionVega]:
    claim = pricer.claim
    forwards = pricer.forwards(block)
    ahead = np.maximum(claim.last_day - block.model.timeline.days[: pricer.rows], 0)
    d1 = moneyness(*forwards, pricer.deviation)
    sign = claim.sign * (ahead > 0)[:, None]
    equity = claim.receive.equity or claim.give.equity
    weights = sign * ndtr(d1), -sign * ndtr(d1 - pricer.deviation)
    for asset, bond, forward, weight in zip((claim.receive, claim.give), bonds, forwards, weights, strict=True):
        yield (
            Shares(asset, weight * forward)
            if bond is None
            else Held(product_class=EQUITY if equity else RATES_FX, currency=asset.currency, tables=bond, weight=weight)
        )
    vega = 0.01 * sign * forwards[0] * density(d1) * np.sqrt(ahead / DAYS_PER_YEAR)[:, None]
    yield OptionVega(
        equity=equity,
        currencies=tuple(sorted((claim.receive.currency, claim.give.currency))),
        amount=vega,
        expiries=expiry_weights(ahead),
    )


def _share_delivery(pricer: SharePricer, block: PathBlock) -> Iterator[Shares]:
    rows = np.arange(pricer.rows)
    is_held = (rows >= pricer.reset_row) & (block.model.timeline.days[rows] < pricer.claim.last_day)
    yield Shares(pricer.claim.asset, pricer.values(block) * is_held[:, None])
