"""The strips of caplets or floorlets that caps, floors and collars are made of."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np

from app.quant.cashflows.by_leg import coupons_by_leg
from app.quant.cashflows.coupons import unpaid_coupons
from app.quant.cashflows.fixings import index_years
from app.quant.cashflows.leg_terms import Leg
from app.quant.curves.market_view import MarketView
from app.quant.products.builder import Builder
from app.quant.products.claims import Caplets
from app.quant.products.remarks import late_notional_steps
from app.quant.products.supervisory import ResolvedTrade, SupervisoryPosition, caplet_positions, rate_position
from app.schemas.trades import CapFloor, Collar


class _Strip(NamedTuple):
    leg: Leg  # whose coupons' positive parts are the caplets
    sign: float  # +1 if the bank is the holder


def write_strip(trade: CapFloor | Collar, builder: Builder, *, name: str, strike: float, sign: float) -> None:
    """Write a `cap` or a `floor`. Every period has a caplet, the first too. One that has fixed is a known payment."""
    # A caplet is the positive part of a coupon of index - strike, and a floorlet that of its opposite.
    side = 1.0 if name == "cap" else -1.0
    with builder.underlying(sign=sign * side):
        leg = builder.floating_leg(
            name,
            trade,
            currency=trade.currency,
            notional=side * trade.notional,
            index=trade.index,
            field="index",
            spread=-strike,
            frequency=trade.frequency,
            day_count=trade.day_count,
            may_compound=False,
        )
    builder.deferred[_write_caplets].setdefault(builder.trade, []).append(_Strip(leg, sign))


def strip_positions(
    trade: CapFloor | Collar, resolved: ResolvedTrade, market: MarketView
) -> Iterator[SupervisoryPosition]:
    """The whole trade comes first, with no direction: CEM and the schedule count that, and SA-CCR the caplets.

    A rate that has fixed is no option.
    """
    whole = rate_position(trade, resolved, direction=0.0, market=market)
    yield whole
    for caplets in resolved.claims:
        yield from caplet_positions(caplets, whole)


def _write_caplets(by_trade: Mapping[int, list[_Strip]], builder: Builder) -> None:
    """Write the payments and the claims of some strips."""
    data = builder.data
    signs = {id(strip.leg): strip.sign for strips in by_trade.values() for strip in strips}
    legs = [strip.leg for strips in by_trade.values() for strip in strips]
    for coupons in unpaid_coupons(legs, data, builder.places):
        builder.remarks += late_notional_steps(coupons)
        index = coupons.kind.rate_index
        assert index is not None
        years = index_years(index, start=coupons.periods.start, end=coupons.flows.end + data.as_of, data=data)
        for leg, own in coupons_by_leg(coupons):
            builder.trade = leg.trade
            currency = leg.kind.currency
            sign = signs[id(leg)]
            flows = coupons.flows.select(own)

            is_fixed = ~flows.floating
            for day, amount in zip(flows.pay[is_fixed].tolist(), flows.known[is_fixed].tolist(), strict=True):
                builder.pay(currency, day, sign * max(amount, 0.0), principal=False)

            is_open = flows.scale != 0
            if is_open.any():
                caplets = Caplets(
                    trade=leg.trade,
                    sign=sign,
                    currency=currency,
                    flows=flows.select(is_open),
                    notionals=np.abs(coupons.notional[own][is_open]),
                    strikes=np.full(np.count_nonzero(is_open), -leg.rate),
                    years=years[own][is_open],
                )
                builder.claims.append(caplets)
