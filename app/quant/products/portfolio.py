"""Resolved trades, and what their products say of them. The rest of the engine works with this, and not with trades."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple, cast

import numpy as np

from app.quant.arrays import Bools, Ints
from app.quant.cashflows.flows import Flows
from app.quant.curves.market_view import MarketView
from app.quant.products.catalogue import product_of
from app.quant.products.claims import Claim, LinkedFlows
from app.quant.products.consistency import check_positions
from app.quant.products.events import EventDates, break_jump, until_break
from app.quant.products.leg_dates import Life
from app.quant.products.margin_terms import Exemption, MarginTerms
from app.quant.products.remarks import Remark, as_warnings
from app.quant.products.supervisory import ResolvedTrade, SupervisoryPosition, no_position
from app.schemas.trades import Trade


class TradeNotes(NamedTuple):
    """What resolving some trades has found besides their flows and claims. Each is by trade, where it applies."""

    lives: Mapping[int, Life]
    breaks: Mapping[int, int]  # the day, from `as_of`
    settling: Mapping[int, bool]  # with nothing left but known payments that are no position
    delivered_sides: Mapping[int, float]  # see `ResolvedTrade`
    zero_coupon_years: Mapping[int, float]  # of a fixed leg's one coupon, where its rate compounds yearly

    def followed_by(self, later: "TradeNotes", offset: int) -> "TradeNotes":
        joined: list[Any] = [
            {**own, **{number + offset: note for number, note in more.items()}}
            for own, more in zip(self, later, strict=True)
        ]
        return TradeNotes(*joined)


@dataclass(frozen=True, eq=False)
class Portfolio:
    """Linear flows by currency, and claims. Both refer to trades by their position in `trades`."""

    trades: Sequence[Trade]
    flows: dict[str, Flows]
    claims: tuple[Claim, ...]
    notes: TradeNotes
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
        """Each trade's last payment, or its break, in days from `as_of`; 0 for one that has ended."""
        days = np.zeros(len(self.trades), dtype=np.int64)
        for flows in self.flows.values():
            np.maximum.at(days, flows.trade, flows.pay)
        for claim in self.claims:
            days[claim.trade] = max(days[claim.trade], claim.last_day)
        for trade, day in self.notes.breaks.items():
            days[trade] = min(days[trade], day)
        return days

    @property
    def last_day(self) -> int:
        return int(self.last_days.max(initial=0))

    @property
    def flow_tables(self) -> list[Flows]:
        """The linear flows, and the flows that claims are written on."""
        return [*self.flows.values(), *(flows for claim in self.claims for flows in claim.flow_tables)]

    @cached_property
    def linked_flows(self) -> list[LinkedFlows]:
        """The claims that are worth their forwards today, as the linear flows are."""
        return [claim for claim in self.claims if type(claim) is LinkedFlows]

    @cached_property
    def has_options(self) -> bool:
        """Whether it has any claim but `LinkedFlows`, with or without their convexity."""
        return not all(isinstance(claim, LinkedFlows) for claim in self.claims)

    def break_of(self, claim: Claim) -> int | None:
        """Return the day of a break that ends a claim, unless the claim sees to that itself."""
        day = self.notes.breaks.get(claim.trade)
        return None if day is None or day >= claim.last_day or isinstance(claim, LinkedFlows) else day

    @cached_property
    def event_dates(self) -> list[EventDates]:
        """The days on which live trades' values can jump, other than by paying a linear flow."""
        claims = self._claims_by_trade()
        found: list[EventDates] = []
        for number in self._live_trades():
            own = claims.get(number, ())
            events = product_of(self.trades[number]).event_dates(own)
            day = int(self.last_days[number])
            if own and day == self.notes.breaks.get(number):
                events = [*(until_break(each, day) for each in events), break_jump(own, day)]
            found += events
        return found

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
            life = self.notes.lives.get(number) or Life(0, last_days[number])
            resolved = ResolvedTrade(
                number=number,
                last_day=last_days[number],
                claims=tuple(claim for claim in claims.get(number, ()) if not isinstance(claim, LinkedFlows)),
                delivered_side=self.notes.delivered_sides.get(number, 1.0),
                start=life.start,
                end=life.end,
            )
            product = product_of(self.trades[number])
            exemption = product.margin_terms.exemption
            is_settling = number in self.notes.settling
            positions = (
                [no_position(resolved, market)] if is_settling else list(product.supervisory_terms(resolved, market))
            )
            if number in self.notes.breaks:  # which ends the contract, and not the period that it refers to
                positions = [each._replace(maturity=min(each.maturity, resolved.last_day)) for each in positions]
            check_positions(product, positions, resolved.claims)
            for position in positions:
                yield position if exemption is Exemption.NONE else position._replace(exemption=exemption)

    def subset(self, keep: Bools) -> "Portfolio":
        """Return the portfolio with nothing left of the trades whose flag is false."""
        flows = {currency: table.select(keep[table.trade]) for currency, table in self.flows.items()}
        claims = tuple(claim for claim in self.claims if keep[claim.trade])
        flows = {currency: table for currency, table in flows.items() if len(table.pay)}
        return Portfolio(trades=self.trades, flows=flows, claims=claims, notes=self.notes)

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
            notes=self.notes.followed_by(later.notes, offset),
            remarks=(*self.remarks, *(each._replace(trade=each.trade + offset) for each in later.remarks)),
        )

    def annuity(self) -> "Portfolio":
        """Return the change in the flows per unit of fixed rate, those after a break too."""
        flows = {currency: table.annuity() for currency, table in self.flows.items()}
        after_breaks = [claim for claim in self.linked_flows if claim.fx is None and claim.flows.rate_weight.any()]
        return replace(
            self, flows=flows, claims=tuple(replace(each, flows=each.flows.annuity()) for each in after_breaks)
        )

    def compounded_rate(self, trade: int, linear_rate: float | None) -> float | None:
        """Return the fixed rate that pays what `linear_rate` would, if the flows changed by their annuity throughout.

        The two differ only for a zero coupon, which grows as (1 + rate) ^ years.
        """
        years = self.notes.zero_coupon_years.get(trade)
        if linear_rate is None or not years:
            return linear_rate
        given = product_of(self.trades[trade]).fixed_rate
        assert given is not None
        growth = 1 + years * (linear_rate - given) / (1 + given)
        return (1 + given) * float(growth ** (1 / years)) - 1 if growth > 0 else None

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
            yield number, Portfolio(trades=self.trades, flows=flows, claims=claims.get(number, ()), notes=self.notes)

    def warnings(self) -> list[str]:
        is_live = self.last_days > 0
        ended = [
            Remark(number, "no flow is left after as_of, so the value is zero, of")
            for number in np.flatnonzero(~is_live).tolist()
        ]
        return as_warnings(
            [*ended, *(each for each in self.remarks if is_live[each.trade] or each.even_if_ended)], self.trades
        )

    def _live_trades(self) -> list[int]:
        return np.flatnonzero(self.last_days).tolist()

    def _claims_by_trade(self) -> dict[int, tuple[Claim, ...]]:
        claims = defaultdict(list)
        for claim in self.claims:
            claims[claim.trade].append(claim)
        return {number: tuple(own) for number, own in claims.items()}
