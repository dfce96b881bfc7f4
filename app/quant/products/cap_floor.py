"""Caps and floors: a strip of options on a term rate, or on a compounded overnight rate."""

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple, cast

import numpy as np

from app.quant.cashflows.by_leg import coupons_by_leg
from app.quant.cashflows.coupons import unpaid_coupons
from app.quant.cashflows.fixings import index_years
from app.quant.cashflows.legs import Leg
from app.quant.curves.market_view import MarketView
from app.quant.products.booking import BookingFault, schedule_faults
from app.quant.products.builder import Builder, side
from app.quant.products.claims import Caplets, Claim
from app.quant.products.events import ContingentPayments, EventDates
from app.quant.products.product import Product
from app.quant.products.remarks import late_notional_steps
from app.quant.products.supervisory import OptionTerms, ResolvedTrade, SupervisoryPosition, rate_position
from app.schemas.trades import CapFloor


class _Strip(NamedTuple):
    leg: Leg  # whose coupons' positive parts are the caplets
    sign: float  # +1 if the bank is the holder


class CapFloorProduct(Product[CapFloor]):
    def resolve(self, builder: Builder) -> None:
        """Every period has a caplet, the first too. One that has fixed is a known payment."""
        trade = self.trade
        # A caplet is the positive part of a coupon of index - strike, and a floorlet that of its opposite.
        with builder.underlying():
            leg = builder.floating_leg(
                trade.type,
                trade,
                currency=trade.currency,
                notional=trade.notional if trade.type == "cap" else -trade.notional,
                index=trade.index,
                field="index",
                spread=-trade.strike,
                frequency=trade.frequency,
                may_compound=False,
            )
        builder.deferred[_write_caplets][builder.trade] = _Strip(leg, side(trade.position))

    def supervisory_terms(self, resolved: ResolvedTrade, market: MarketView) -> Iterator[SupervisoryPosition]:
        """CRE52 lets an option with many payments stand as so many single ones. A rate already fixed is no option.

        The whole cap comes first, with no direction: CEM and the schedule count that, and SA-CCR the caplets.
        """
        trade = self.trade
        whole = rate_position(trade, resolved, direction=0.0, market=market)
        yield whole
        for caplets in cast(Sequence[Caplets], resolved.claims):
            flows = caplets.flows
            years = index_years(
                trade.index, start=flows.period_start + market.as_of, end=flows.end + market.as_of, data=market
            )
            for number, notional in enumerate(caplets.notionals.tolist()):
                option = OptionTerms(
                    caplets,
                    is_call=trade.type == "cap",
                    strike=trade.strike,
                    caplet=number,
                    caplet_years=float(years[number]),
                )
                yield whole._replace(
                    notional=notional,
                    direction=side(trade.position),
                    start=int(flows.period_start[number]),
                    end=int(flows.end[number]),
                    maturity=int(flows.pay[number]),
                    option=option,
                    steps=(),
                    is_in_gross=False,
                )

    def booking_faults(self) -> Iterator[BookingFault]:
        return schedule_faults(self.trade)

    def event_dates(self, claims: Sequence[Claim]) -> Iterator[EventDates]:
        for caplets in cast(Sequence[Caplets], claims):
            yield ContingentPayments(caplets.currency, caplets.flows)


def _write_caplets(strips: Mapping[int, _Strip], builder: Builder) -> None:
    """Write the payments and the claims of some caps and floors, given by trade."""
    for coupons in unpaid_coupons([strip.leg for strip in strips.values()], builder.data, builder.places):
        builder.remarks += late_notional_steps(coupons)
        for leg, own in coupons_by_leg(coupons):
            builder.trade = leg.trade
            currency = leg.kind.currency
            sign = strips[leg.trade].sign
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
                )
                builder.claims.append(caplets)
