"""The flows of some `LinkedFlows` on the same currencies, as terms: a flow's known part, or its floating part."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from app.quant.arrays import Bools, Floats, Ints, expand
from app.quant.cashflows.flows import Flows
from app.quant.cashflows.links import FIXED_ALREADY, FxLink, Resets
from app.quant.curves.market_view import MarketView
from app.quant.products.claims import LinkedFlows

NEVER = 1 << 30


def forward_fx(link: FxLink | None, currency: str, market: MarketView) -> Floats | float:
    """Return what each flow is multiplied by on today's curves: the foreign currency's forward, until that fixes."""
    if link is None:
        return 1.0
    spot = market.fx_spot(link.currency) / market.fx_spot(currency)
    carry = market.discount(link.currency)(link.value_day) / market.discount(currency)(link.value_day)
    return np.where(link.fixing == FIXED_ALREADY, 1.0, spot * carry)


def values_today(claims: Sequence[LinkedFlows], market: MarketView) -> tuple[Ints, Floats]:
    """Return the trade of each flow of some claims on the same currencies, and its base-currency value at forwards."""
    currency = claims[0].currency
    flows = Flows.join([claim.flows for claim in claims])
    amounts = market.amounts(flows) * forward_fx(_joined_link(claims), currency, market)
    return flows.trade, market.fx_spot(currency) * amounts * market.discount(currency)(flows.pay)


def _joined_link(claims: Sequence[LinkedFlows]) -> FxLink | None:
    links = [each.fx for each in claims if each.fx is not None]
    if not links:
        return None
    fixing = np.concatenate([link.fixing for link in links])
    return links[0]._replace(fixing=fixing, value_day=np.concatenate([link.value_day for link in links]))


@dataclass(frozen=True, eq=False)
class LinkedTerms:
    """Each array has shape (terms,), and days count from `as_of`. A known part starts and ends on its payment day."""

    currency: str
    foreign: str
    flows: Flows  # of all the claims
    flow: Ints  # the position of each term's flow
    claim: Ints  # and of its claim
    amount: Floats  # at today's forwards, undiscounted
    is_floating: Bools
    has_foreign_rate: Bools
    accrues: Bools
    fixing: Ints  # of its growth, or of its first reset; its payment day if it has none
    start: Ints
    end: Ints
    pay: Ints
    fx_fixing: Ints  # NEVER if it has none, and FIXED_ALREADY if that is in its amount
    value_day: Ints  # of that fixing or, with none, its own start
    break_day: Ints
    resets: Resets  # the term rates of the floating terms that do not accrue; `flow` is the term's position

    @classmethod
    def of(cls, claims: Sequence[LinkedFlows], market: MarketView) -> "LinkedTerms":
        first = claims[0]
        flows = Flows.join([claim.flows for claim in claims])
        counts = np.array([len(claim.flows.pay) for claim in claims])
        flow = np.concatenate([np.flatnonzero(flows.known), np.flatnonzero(flows.scale)])
        is_floating = np.arange(len(flow)) >= np.count_nonzero(flows.known)
        claim = expand(counts)[0][flow]
        own = flows.select(flow)
        start = np.where(is_floating, own.start, own.pay)
        amount = np.where(is_floating, own.scale * market.forward_growth(own), own.known)

        fx_fixing = np.full(len(flow), NEVER)
        value_day = start
        if (link := _joined_link(claims)) is not None:
            link = link.select(flow)
            fx_fixing = link.fixing
            value_day = link.value_day
            amount = amount * forward_fx(link, first.currency, market)

        has_resets = np.array([each.resets is not None for each in claims])[claim]
        term_of_flow = np.zeros(len(flows.pay), dtype=np.int64)
        term_of_flow[flow] = np.arange(len(flow))  # the floating part comes last, and so stays
        resets = _resets(claims, own, is_single=is_floating & ~own.overnight, term_of_flow=term_of_flow)
        fixing = np.where(is_floating, own.fixing, own.pay)
        np.minimum.at(fixing, resets.flow, resets.fixing)
        return cls(
            currency=first.currency,
            foreign=first.assets[-1].currency,
            flows=flows,
            flow=flow,
            claim=claim,
            amount=amount,
            is_floating=is_floating,
            has_foreign_rate=np.array([each.fx is not None and each.fx.has_the_rates for each in claims])[claim],
            accrues=is_floating & own.overnight & ~has_resets,
            fixing=fixing,
            start=start,
            end=np.where(is_floating, own.end, own.pay),
            pay=own.pay,
            fx_fixing=fx_fixing,
            value_day=value_day,
            break_day=np.array([each.break_day for each in claims])[claim],
            resets=resets,
        )

    @property
    def first_fixing(self) -> Ints:
        """The first day on which something of each term is known, or it is paid."""
        return np.maximum(np.minimum(self.fixing, self.fx_fixing), 0)

    @property
    def has_open_fx(self) -> Bools:
        return (self.fx_fixing != NEVER) & (self.fx_fixing != FIXED_ALREADY)

    def foreign_values(self, market: MarketView) -> Floats:
        """Return each term's value today, in the foreign currency."""
        spot = market.fx_spot(self.currency) / market.fx_spot(self.foreign)
        return spot * self.amount * market.discount(self.currency)(self.pay)


def _resets(claims: Sequence[LinkedFlows], by_term: Flows, *, is_single: Bools, term_of_flow: Ints) -> Resets:
    """Return one reset for each plain term rate, and all those of the claims that compound, by term and day."""
    single = np.flatnonzero(is_single)
    parts = [Resets(single, by_term.fixing[single], start=by_term.start[single], end=by_term.end[single])]
    first_flow = 0
    for claim in claims:
        if claim.resets is not None:
            parts.append(claim.resets._replace(flow=term_of_flow[first_flow + claim.resets.flow]))
        first_flow += len(claim.flows.pay)
    resets = Resets(*map(np.concatenate, zip(*parts, strict=True)))
    return resets.select(np.lexsort((resets.fixing, resets.flow)))
