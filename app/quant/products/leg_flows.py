"""From coupons and exchanges of principal to the flows and claims of their trades."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import pairwise
from typing import cast

import numpy as np

from app.quant.arrays import Bools, Ints
from app.quant.cashflows.coupon_table import CouponOptions, Coupons
from app.quant.cashflows.coupons import by_kind
from app.quant.cashflows.flows import NO_INDEX, Flows
from app.quant.cashflows.full.exchanges import unpaid_exchanges
from app.quant.cashflows.full.fx_notionals import FxFixings, fx_fixing_days, fx_rates_on
from app.quant.cashflows.leg_terms import FullLeg, FxRule, Leg
from app.quant.products.builder import Builder
from app.quant.products.claims import Caplets, LinkedFlows, TimingConvexity
from app.quant.products.listing import SinglePayments
from app.quant.products.remarks import late_notional_steps


def write_coupons(coupons: Coupons, builder: Builder) -> None:
    """Add some coupons to their trades: as linear flows where they are that, and otherwise as claims."""
    if not len(coupons.flows.pay):
        return
    builder.remarks += late_notional_steps(coupons)
    if builder.listing is not None:
        builder.listing.coupons.append(coupons)
    kind = coupons.kind
    flows = coupons.all_flows
    if kind.rules is None:
        builder.flows[kind.currency].append(flows)
        return

    flows = _with_par_weights(flows, coupons, builder)
    index = None if kind.rate_index is None else builder.data.indices[kind.rate_index]
    is_paid_early = kind.rules.is_in_arrears or (kind.rules.is_paid_in_advance and kind.rules.discounting is None)
    if index is not None and index.kind == "term" and is_paid_early and coupons.fx is None:
        paid_early = replace(flows, known=np.zeros(len(flows.pay))).select(flows.floating)
        builder.claims += [
            TimingConvexity(trade, kind.currency, paid_early.select(own)) for trade, own in by_trade(paid_early)
        ]
    for options in coupons.options:
        builder.claims += _caplets(options, coupons, is_in_arrears=is_paid_early)

    if coupons.fx is not None:
        coupon = np.concatenate([np.arange(len(coupons.notional)), [] if coupons.more_of is None else coupons.more_of])
        has_the_rates = index is not None and index.currency != kind.currency
        flows = _link_to_fx(
            flows,
            coupons.fx.select(coupon.astype(np.int64)),
            builder,
            currency=kind.currency,
            has_the_rates=has_the_rates,
        )
    elif coupons.resets is not None:
        flows = _link_to_resets(flows, coupons, builder)
    if len(flows.pay):
        builder.flows[kind.currency].append(flows)


def write_exchanges(legs: Sequence[Leg], builder: Builder) -> None:
    """Add the payments of principal of the legs that are given in full."""
    data = builder.data
    for group in by_kind(leg for leg in legs if isinstance(leg, FullLeg) and leg.terms.has_exchanges):
        currency = group[0].kind.currency
        exchanges = unpaid_exchanges(group, data, builder.places)
        trade = np.array([leg.trade for leg in group])[exchanges.leg]
        flows = Flows.payments(trade, pay=exchanges.day - data.as_of, amount=exchanges.amount, principal=True)
        if (settlement := group[0].rules.settlement) is not None:
            flows = _settle_those_fixed(flows, settlement, builder, currency=currency)
        if exchanges.fx is not None:
            if builder.listing is not None:
                link = exchanges.fx.as_link(data.as_of)
                builder.listing.payments.append(SinglePayments("principal", currency, flows, fx=link))
            flows = _link_to_fx(flows, exchanges.fx, builder, currency=currency, has_the_rates=False)
        elif builder.listing is not None:
            builder.listing.payments.append(SinglePayments("principal", currency, flows))
        if len(flows.pay):
            builder.flows[currency].append(flows)


def by_trade(flows: Flows) -> Iterator[tuple[int, Ints | slice]]:
    """Yield each trade that has some of these flows, and their positions in order: a slice if they are adjacent."""
    order = np.argsort(flows.trade, kind="stable")
    trades = flows.trade[order]
    edges = [*np.flatnonzero(np.diff(trades, prepend=-1)).tolist(), len(order)]
    for first, after_last in pairwise(edges):
        span = slice(int(order[first]), int(order[after_last - 1]) + 1)
        yield int(trades[first]), span if span.stop - span.start == after_last - first else order[first:after_last]


def _with_par_weights(flows: Flows, coupons: Coupons, builder: Builder) -> Flows:
    """A par rate needs coupons in proportion to their rate, or a zero coupon, on a known notional."""
    rules = coupons.kind.rules
    assert rules is not None
    is_known = rules.fx is None or rules.fx.fixed_at == "payment"
    if is_known and rules.compounding == "none":
        return flows
    if not is_known or rules.compounding != "annual":
        return replace(flows, rate_weight=np.zeros(len(flows.pay)))
    is_only_coupon = np.array([len(leg.dates) == 2 for leg in cast(Sequence[FullLeg], coupons.legs)])[
        coupons.periods.leg
    ]
    builder.zero_coupon_years |= zip(
        flows.trade[is_only_coupon].tolist(), coupons.accrual[is_only_coupon].tolist(), strict=True
    )
    return replace(flows, rate_weight=flows.rate_weight * is_only_coupon)


def _link_to_fx(flows: Flows, fx: FxFixings, builder: Builder, *, currency: str, has_the_rates: bool) -> Flows:
    """Make claims of the flows whose FX rate is still to fix, or whose rate is another currency's. Return the rest."""
    is_linked: Bools = fx.is_open | (has_the_rates & flows.floating)
    linked = flows.select(is_linked).without_unused_indices()
    link = fx.as_link(builder.data.as_of)._replace(has_the_rates=has_the_rates).select(is_linked)
    for trade, own in by_trade(linked):
        builder.claims.append(LinkedFlows(trade, currency, linked.select(own), fx=link.select(own)))
    return flows.select(~is_linked).without_unused_indices()


def _link_to_resets(flows: Flows, coupons: Coupons, builder: Builder) -> Flows:
    """Make a claim of each growth that compounds a term rate for years. Return the flows without them."""
    resets = coupons.resets
    assert resets is not None
    long_flows = np.unique(resets.flow)
    for flow in long_flows.tolist():
        own = replace(flows.select(slice(flow, flow + 1)), known=np.zeros(1))
        own_resets = resets.select(resets.flow == flow)
        own_resets = own_resets._replace(flow=np.zeros_like(own_resets.flow))
        builder.claims.append(LinkedFlows(int(own.trade[0]), coupons.kind.currency, own, resets=own_resets))
    stays = np.ones(len(flows.pay), dtype=bool)
    stays[long_flows] = False
    index = np.where(stays, flows.index, NO_INDEX)
    return replace(
        flows, scale=flows.scale * stays, index=index, overnight=flows.overnight & stays
    ).without_unused_indices()


def _caplets(options: CouponOptions, coupons: Coupons, *, is_in_arrears: bool) -> Iterator[Caplets]:
    leg = coupons.periods.leg[options.coupon]
    has_accrual = options.flows.scale != 0
    for number in np.unique(leg[has_accrual]).tolist():
        own = np.flatnonzero((leg == number) & has_accrual)
        yield Caplets(
            trade=coupons.legs[number].trade,
            sign=float(np.sign(options.notional[own[0]])),
            currency=coupons.kind.currency if coupons.fx is None else coupons.fx.currency,
            flows=options.flows.select(own),
            notionals=np.abs(options.notional[own]),
            strikes=options.strike[own],
            years=options.years[own],
            is_in_arrears=is_in_arrears and not options.flows.overnight.any(),
        )


def _settle_those_fixed(flows: Flows, rule: FxRule, builder: Builder, *, currency: str) -> Flows:
    """Pay the non-deliverable principal whose FX rate has fixed in the settlement currency. Return the rest."""
    data = builder.data
    days = fx_fixing_days(rule, flows.pay + data.as_of, data)
    rates = fx_rates_on(currency, rule.currency, days, data=data, place=lambda flow: builder.places[flows.trade[flow]])
    for flow in np.flatnonzero(~np.isnan(rates)).tolist():
        builder.trade = int(flows.trade[flow])
        builder.pay(rule.currency, int(flows.pay[flow]), cast(float, flows.known[flow] * rates[flow]), principal=True)
    return flows.select(np.isnan(rates))
