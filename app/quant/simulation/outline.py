"""The outline of a portfolio: its payments and first-order risk by day, from which default dates are chosen.

It only ever chooses dates. No reported figure comes from it.
"""

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, TypeVar

import numpy as np

from app.quant.arrays import Floats
from app.quant.curves.market_view import MarketView
from app.quant.products.events import RATE_SURPRISE
from app.quant.products.portfolio import Portfolio
from app.quant.simulation.claim_ladders import claim_ladders
from app.quant.simulation.dynamics import Dynamics
from app.quant.simulation.ladder import Columns, FlowRisk, Ladder, flow_ladder

T = TypeVar("T")
_MOST_MEMOS = 16


@dataclass(frozen=True, eq=False)
class Outline:
    """The outline of two portfolios together is the sum of their outlines."""

    ladders: Mapping[str, Ladder]  # by the name of a rate or an equity factor, in order
    last_day: int
    has_only_coupons: bool  # no option, share or exchange of principal
    _memos: dict[Hashable, Any] = field(default_factory=dict, repr=False)

    @classmethod
    def of(cls, portfolio: Portfolio, market: MarketView, dynamics: Dynamics) -> "Outline":
        """`dynamics` has at least the portfolio's factors. Its other factors make no difference."""
        parts = []
        for currency, flows in portfolio.flows.items():
            factor = dynamics.factor(f"rates:{currency}")
            risk = FlowRisk.of(flows, factor, market)
            others = Columns(amount=risk.amount, scale=market.fx_spot(currency) * flows.scale)
            parts.append((factor.name, flow_ladder(risk, factor, others)))
        for claim in portfolio.claims:
            day = portfolio.notes.breaks.get(claim.trade)
            parts += [(name, ladder.until(day)) for name, ladder in claim_ladders(claim, market, dynamics)]
        for events in portfolio.event_dates:
            parts.append((f"rates:{events.currency}", Ladder.of(events.days, Columns(events=events.sizes(market)))))
        has_principal = any(flows.principal.any() for flows in portfolio.flows.values())
        return cls(_joined(parts), portfolio.last_day, has_only_coupons=not (has_principal or portfolio.claims))

    def __add__(self, other: "Outline") -> "Outline":
        return Outline(
            _joined([*self.ladders.items(), *other.ladders.items()]),
            max(self.last_day, other.last_day),
            has_only_coupons=self.has_only_coupons and other.has_only_coupons,
        )

    @cached_property
    def jump_sizes(self) -> Floats:
        """A rough size of the jump in value on each day to the last, in the base currency; infinite if unknown."""
        sizes = np.zeros(self.last_day + 1)
        for ladder in self.ladders.values():
            columns = ladder.columns
            in_life = ladder.days <= self.last_day
            size = np.hypot(columns.amount, RATE_SURPRISE * columns.scale) + columns.events
            sizes[ladder.days[in_life]] += size[in_life]
        sizes[0] = 0.0
        return sizes

    def remember(self, key: Hashable, compute: Callable[[], T]) -> T:
        """Return what depends only on this outline and the key. A book's outline serves many quotes."""
        found = self._memos.get(key)
        if found is None:
            if len(self._memos) >= _MOST_MEMOS:
                self._memos.clear()
            found = compute()
            self._memos[key] = found
        return found


def _joined(parts: Iterable[tuple[str, Ladder]]) -> dict[str, Ladder]:
    by_name = defaultdict(list)
    for name, ladder in parts:
        by_name[name].append(ladder)
    return {name: Ladder.join(by_name[name]) for name in sorted(by_name)}
