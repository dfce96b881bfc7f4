"""A list of trades, resolved."""

import re
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from app.quant.arrays import Ints
from app.quant.cashflows.coupons import Coupons, unpaid_coupons
from app.quant.cashflows.flows import Flows
from app.quant.cashflows.legs import Leg
from app.quant.curves.market_view import MarketView
from app.quant.products import caps, equity, fx, swap, swaptions
from app.quant.products.builder import Builder
from app.quant.products.claims import Caplets, Claim, SwapOption, assets_of
from app.quant.products.remarks import Remark, as_warnings, late_notional_steps
from app.schemas.errors import MOST_ERRORS, FieldError, InputError
from app.schemas.index_names import in_markets_spelling
from app.schemas.trades import Trade
from app.schemas.unlikely_rates import as_percentage, unlikely_rates

_RESOLVERS: dict[str, Callable[[Any, Builder], None]] = {
    "swap": swap.resolve_swap,
    "basis_swap": swap.resolve_basis_swap,
    "cross_currency_swap": fx.resolve_cross_currency_swap,
    "fx_forward": fx.resolve_fx_forward,
    "fx_option": fx.resolve_fx_option,
    "cap": caps.resolve_cap_floor,
    "floor": caps.resolve_cap_floor,
    "swaption": swaptions.resolve_swaption,
    "equity_option": equity.resolve_equity_option,
    "equity_forward": equity.resolve_equity_forward,
    "equity_swap": equity.resolve_equity_swap,
}
_MOST_PERIODS = 8_000_000  # about 1 GB of flows


@dataclass(frozen=True, eq=False)
class Portfolio:
    """Linear flows by currency, and claims. Both refer to trades by their position in `trades`."""

    trades: Sequence[Trade]
    flows: dict[str, Flows]
    claims: tuple[Claim, ...]
    lives: Mapping[int, tuple[int, int]]  # of each trade with legs: its unadjusted start and end, in days from `as_of`
    remarks: tuple[Remark, ...] = ()

    @cached_property
    def currencies(self) -> frozenset[str]:
        return frozenset(self.flows) | {asset.currency for claim in self.claims for asset in assets_of(claim)}

    @cached_property
    def equities(self) -> frozenset[str]:
        return frozenset(asset.equity for claim in self.claims for asset in assets_of(claim) if asset.equity)

    @cached_property
    def positions(self) -> dict[str, int]:
        return {trade.id: number for number, trade in enumerate(self.trades)}

    @cached_property
    def last_days(self) -> Ints:
        """Each trade's last payment, in days from `as_of`; 0 for one that has ended."""
        days = np.zeros(len(self.trades), dtype=np.int64)
        for flows in self.flows.values():
            np.maximum.at(days, flows.trade, flows.pay)
        for claim in self.claims:
            days[claim.trade] = max(days[claim.trade], claim.last_day)
        return days

    @property
    def last_day(self) -> int:
        return int(self.last_days.max(initial=0))

    def subset(self, keep: np.ndarray) -> "Portfolio":
        """Return the portfolio with nothing left of the trades whose flag is false."""
        flows = {currency: table.select(keep[table.trade]) for currency, table in self.flows.items()}
        claims = tuple(claim for claim in self.claims if keep[claim.trade])
        flows = {currency: table for currency, table in flows.items() if len(table.pay)}
        return Portfolio(trades=self.trades, flows=flows, claims=claims, lives=self.lives)

    def annuity(self) -> "Portfolio":
        """Return the change in the linear flows per unit of fixed rate."""
        return replace(self, flows={currency: table.annuity() for currency, table in self.flows.items()}, claims=())

    def one_by_one(self) -> Iterator[tuple[int, "Portfolio"]]:
        """Yield each live trade's position and a portfolio of that trade alone."""
        claims = defaultdict(list)
        ranges = {}
        for claim in self.claims:
            claims[claim.trade].append(claim)
        for currency, table in self.flows.items():
            order = np.argsort(table.trade, kind="stable")
            ranges[currency] = order, np.searchsorted(table.trade[order], np.arange(len(self.trades) + 1))
        for trade in np.flatnonzero(self.last_days).tolist():
            flows = {
                currency: self.flows[currency].select(order[edges[trade] : edges[trade + 1]])
                for currency, (order, edges) in ranges.items()
                if edges[trade] < edges[trade + 1]
            }
            yield trade, Portfolio(trades=self.trades, flows=flows, claims=tuple(claims[trade]), lives=self.lives)

    def warnings(self) -> list[str]:
        is_live = self.last_days > 0
        ended = [
            Remark(number, "no flow is left after as_of, so the value is zero, of")
            for number in np.flatnonzero(~is_live).tolist()
        ]
        return as_warnings([*ended, *(each for each in self.remarks if is_live[each.trade])], self.trades)


def resolve(trades: Sequence[Trade], market: MarketView, at: str, coupons: list[Coupons] | None = None) -> Portfolio:
    """Resolve the trades at pointer `at`, or report all that is wrong with them.

    The coupons, which say more than the flows made of them, are appended to `coupons` if that is given.
    """
    trades = in_markets_spelling(trades, market.source)
    try:
        return _resolve(trades, market=market, at=at, coupons=coupons)
    except InputError as error:
        raise InputError.of([_with_trade_id(each, trades, at) for each in error.errors]) from None


def _resolve(trades: Sequence[Trade], market: MarketView, at: str, coupons: list[Coupons] | None) -> Portfolio:
    builder = Builder(market)
    errors = repeated_ids(trades, at)
    for number, trade in enumerate(trades):
        builder.begin(f"{at}/{number}")
        for field, value in unlikely_rates(trade):
            builder.warn("a rate looks like a percentage", as_percentage(field, value))
        try:
            _RESOLVERS[trade.type](trade, builder)
        except InputError as error:
            errors += error.errors
    if errors:
        raise InputError.of(errors[:MOST_ERRORS])
    if sum(_flows_to_come(leg, market) for leg in builder.legs) > _MOST_PERIODS:
        raise InputError(at, f"the trades have more than {_MOST_PERIODS:,} coupons to come")

    parts = defaultdict(list)
    for resolved in unpaid_coupons(builder.legs, market, builder.places):
        if len(resolved.flows.pay):
            parts[resolved.kind.currency].append(resolved.all_flows)
            builder.remarks += late_notional_steps(resolved)
            if coupons is not None:
                coupons.append(resolved)
    for currency, payments in builder.payments.items():
        parts[currency].append(Flows.payments(*zip(*payments, strict=True)))
    flows = {currency: Flows.join(parts.pop(currency)) for currency in sorted(parts)}
    portfolio = Portfolio(
        trades=trades, flows=flows, claims=tuple(builder.claims), lives=builder.lives, remarks=tuple(builder.remarks)
    )
    _check_market_data(portfolio, market, builder.places)
    return portfolio


def _flows_to_come(leg: Leg, market: MarketView) -> float:
    months_left = (leg.end - max(leg.start, market.as_of)) / 30.4
    if leg.kind.rate_index is not None and leg.kind.resets == "compounded":
        return months_left / leg.months + 2 * months_left / (market.index_months(leg.kind.rate_index) or 1)
    return months_left / leg.months


def _with_trade_id(error: FieldError, trades: Sequence[Trade], at: str) -> FieldError:
    """Name the trade that an error is about. A stored trade's position is in no request that the caller wrote."""
    place = re.search(re.escape(at) + "/([0-9]+)", f"{error.pointer} {error.message}")
    if place is None:
        return error
    return FieldError(pointer=error.pointer, message=f"{error.message} (trade '{trades[int(place[1])].id}')")


def repeated_ids(trades: Sequence[Any], at: str) -> list[FieldError]:
    first: dict[str, int] = {}
    return [
        FieldError(pointer=f"{at}/{number}/id", message=f"'{trade.id}' is also the id of trade {first[trade.id]}")
        for number, trade in enumerate(trades)
        if first.setdefault(trade.id, number) != number
    ]


def _check_market_data(portfolio: Portfolio, market: MarketView, places: list[str]) -> None:
    """Refuse the first trade that needs a curve or an FX rate that the market lacks."""
    users = [(currency, int(flows.trade.min())) for currency, flows in portfolio.flows.items()]
    users += [(asset.currency, claim.trade) for claim in portfolio.claims for asset in assets_of(claim)]
    tables = [*portfolio.flows.values(), *(c.flows for c in portfolio.claims if isinstance(c, SwapOption | Caplets))]
    for flows in tables:
        for number, name in enumerate(flows.indices):
            if name not in market.source.curves:
                trade = int(flows.trade[flows.index == number].min())
                field = "/index" if hasattr(portfolio.trades[trade], "index") else ""
                market.curve(name, places[trade] + field)
    for currency, trade in users:
        market.discount(currency, places[trade])
        market.fx_spot(currency, places[trade])
