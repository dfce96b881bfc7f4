"""Resolved trades, and what their products say of them. The rest of the engine works with this, and not with trades."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, cast

import numpy as np

from app.quant.arrays import Bools, Ints
from app.quant.cashflows.flows import Flows
from app.quant.curves.market_view import MarketView
from app.quant.products.catalogue import product_of
from app.quant.products.claims import Claim
from app.quant.products.consistency import check_positions
from app.quant.products.events import EventDates
from app.quant.products.leg_dates import Life
from app.quant.products.margin_terms import Exemption, MarginTerms
from app.quant.products.remarks import Remark, as_warnings
from app.quant.products.supervisory import ResolvedTrade, SupervisoryPosition
from app.schemas.trades import Trade


@dataclass(frozen=True, eq=False)
class Portfolio:
    """Linear flows by currency, and claims. Both refer to trades by their position in `trades`."""

    trades: Sequence[Trade]
    flows: dict[str, Flows]
    claims: tuple[Claim, ...]
    lives: Mapping[int, Life]  # of each trade with legs
    remarks: tuple[Remark, ...] = ()

    @cached_property
    def currencies(self) -> frozenset[str]:
        return frozenset(self.flows) | {asset.currency for claim in self.claims for asset in claim.assets}

    @cached_property
    def equities(self) -> frozenset[str]:
        return frozenset(asset.equity for claim in self.claims for asset in claim.assets if asset.equity)

    @cached_property
    def numbers(self) -> dict[str, int]:
        """Each trade's position in `trades`, by its id."""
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

    @property
    def flow_tables(self) -> list[Flows]:
        """The linear flows, and the flows that claims are written on."""
        return [*self.flows.values(), *(flows for claim in self.claims for flows in claim.flow_tables)]

    @cached_property
    def event_dates(self) -> list[EventDates]:
        """The days on which live trades' values can jump, other than by paying a linear flow."""
        claims = self._claims_by_trade()
        return [
            events
            for number in self._live_trades()
            for events in product_of(self.trades[number]).event_dates(claims.get(number, ()))
        ]

    @cached_property
    def margin_terms(self) -> list[MarginTerms]:
        """How initial margin treats each trade."""
        return [product_of(trade).margin_terms for trade in self.trades]

    def exempt_from_margin(self, *, include_principal: bool) -> Bools:
        """Return whether each trade is live, and wholly exempt from initial margin."""
        if include_principal:
            return np.zeros(len(self.trades), dtype=bool)
        is_exempt = [terms.exemption is Exemption.WHOLE_TRADE for terms in self.margin_terms]
        return np.array(is_exempt, dtype=bool) & (self.last_days > 0)

    def supervisory_positions(self, market: MarketView) -> Iterator[SupervisoryPosition]:
        """Yield the live trades in supervisory terms, in their order."""
        claims = self._claims_by_trade()
        last_days = self.last_days.tolist()
        for number in self._live_trades():
            life = self.lives.get(number) or Life(0, last_days[number])
            resolved = ResolvedTrade(
                number=number,
                last_day=last_days[number],
                claims=claims.get(number, ()),
                start=life.start,
                end=life.end,
            )
            product = product_of(self.trades[number])
            exemption = product.margin_terms.exemption
            positions = list(product.supervisory_terms(resolved, market))
            check_positions(product, positions, resolved.claims)
            for position in positions:
                yield position if exemption is Exemption.NONE else position._replace(exemption=exemption)

    def subset(self, keep: Bools) -> "Portfolio":
        """Return the portfolio with nothing left of the trades whose flag is false."""
        flows = {currency: table.select(keep[table.trade]) for currency, table in self.flows.items()}
        claims = tuple(claim for claim in self.claims if keep[claim.trade])
        flows = {currency: table for currency, table in flows.items() if len(table.pay)}
        return Portfolio(trades=self.trades, flows=flows, claims=claims, lives=self.lives)

    def followed_by(self, later: "Portfolio") -> "Portfolio":
        """Return the portfolio of these trades and then some more."""
        offset = len(self.trades)
        tables = defaultdict(list, {currency: [table] for currency, table in self.flows.items()})
        for currency, table in later.flows.items():
            tables[currency].append(replace(table, trade=table.trade + offset))
        claims = [replace(cast(Any, claim), trade=claim.trade + offset) for claim in later.claims]
        return Portfolio(
            trades=(*self.trades, *later.trades),
            flows={currency: Flows.join(tables[currency]) for currency in sorted(tables)},
            claims=(*self.claims, *claims),
            lives={**self.lives, **{number + offset: life for number, life in later.lives.items()}},
            remarks=(*self.remarks, *(each._replace(trade=each.trade + offset) for each in later.remarks)),
        )

    def annuity(self) -> "Portfolio":
        """Return the change in the linear flows per unit of fixed rate."""
        return replace(self, flows={currency: table.annuity() for currency, table in self.flows.items()}, claims=())

    def one_by_one(self) -> Iterator[tuple[int, "Portfolio"]]:
        """Yield each live trade's position and a portfolio of that trade alone."""
        claims = self._claims_by_trade()
        ranges = {}
        for currency, table in self.flows.items():
            order = np.argsort(table.trade, kind="stable")
            edges = np.searchsorted(table.trade[order], np.arange(len(self.trades) + 1))
            ranges[currency] = order, edges
        for number in self._live_trades():
            flows = {
                currency: self.flows[currency].select(order[edges[number] : edges[number + 1]])
                for currency, (order, edges) in ranges.items()
                if edges[number] < edges[number + 1]
            }
            yield number, Portfolio(trades=self.trades, flows=flows, claims=claims.get(number, ()), lives=self.lives)

    def warnings(self) -> list[str]:
        is_live = self.last_days > 0
        ended = [
            Remark(number, "no flow is left after as_of, so the value is zero, of")
            for number in np.flatnonzero(~is_live).tolist()
        ]
        return as_warnings([*ended, *(each for each in self.remarks if is_live[each.trade])], self.trades)

    def _live_trades(self) -> list[int]:
        return np.flatnonzero(self.last_days).tolist()

    def _claims_by_trade(self) -> dict[int, tuple[Claim, ...]]:
        claims = defaultdict(list)
        for claim in self.claims:
            claims[claim.trade].append(claim)
        return {number: tuple(own) for number, own in claims.items()}
