"""Equity swaps: each period's return on a fixed notional, against coupons."""

import math
from collections.abc import Iterator, Sequence
from typing import cast

import numpy as np

from app.quant.arrays import DAYS_PER_YEAR
from app.quant.cashflows.fixings import missing_fixings
from app.quant.curves.market_view import MarketView
from app.quant.dates.days import months_in
from app.quant.dates.schedules import payment_convention, periods
from app.quant.products.booking import BookingFault, schedule_faults
from app.quant.products.builder import Builder, side
from app.quant.products.claims import Asset, ShareDelivery
from app.quant.products.margin_terms import EQUITY, MarginTerms
from app.quant.products.product import Product
from app.quant.products.supervisory import (
    NotionalUnit,
    ResolvedTrade,
    ShareResets,
    SupervisoryPosition,
    equity_position,
)
from app.schemas.trades import (
    EquitySwap,
)


class EquitySwapProduct(Product[EquitySwap]):
    def resolve(self, builder: Builder) -> None:
        """Each period pays notional x (end price / start price - 1) at its end.

        That is a delivery of the shares that the notional bought at the start, against the notional.
        A total return swap reinvests the dividends.
        """
        trade = self.trade
        data = builder.data
        name = trade.underlying
        equity = builder.equity(trade)
        notional = side(trade.position) * trade.notional
        funding = builder.coupon_leg(
            "funding", trade, coupons=trade.funding, currency=equity.currency, notional=-notional
        )

        schedule = periods(
            start=np.array([funding.start]),
            end=np.array([funding.end]),
            months=np.array([months_in(trade.frequency)]),
            calendar=data.calendar(funding.kind.calendar, f"{builder.at}/calendar"),
            convention=payment_convention(trade.business_day_convention),
            stub=trade.stub,
            end_of_month=trade.end_of_month,
        )
        reinvested = equity.dividend_yield if trade.return_type == "total" else 0.0
        days = np.stack([schedule.start, schedule.end, schedule.unadjusted_start], axis=1) - data.as_of
        for start, end, unadjusted_start in days.tolist():
            if end <= 0:
                continue
            builder.pay(equity.currency, end, -notional, principal=False)
            units = notional * math.exp(reinvested * (end - start) / DAYS_PER_YEAR)
            if start > 0:
                shares = Asset(equity.currency, units, name)
                builder.claims.append(ShareDelivery(builder.trade, shares, end, reset_day=start))
                continue
            named = unadjusted_start if trade.business_day_convention == "unadjusted" else start
            fixing = _reset_fixing(name, [start, named], builder)
            price = equity.spot if fixing is None else fixing
            shares = Asset(equity.currency, units / price, name)
            builder.claims.append(
                ShareDelivery(builder.trade, shares, end, reset_price=price, is_reset_at_spot=fixing is None)
            )

    def write_schedule(self, builder: Builder) -> None:
        """Only the funding leg has amounts that are known without the equity's prices."""
        trade = self.trade
        if (currency := builder.currency_of(trade)) is not None:
            notional = -side(trade.position) * trade.notional
            builder.coupon_leg("funding", trade, coupons=trade.funding, currency=currency, notional=notional)

    def supervisory_terms(self, resolved: ResolvedTrade, market: MarketView) -> Iterator[SupervisoryPosition]:
        trade = self.trade
        swap = equity_position(
            trade.underlying, resolved, shares=trade.notional, direction=side(trade.position), market=market
        )
        deliveries = cast(Sequence[ShareDelivery], resolved.claims)
        if not deliveries:  # only a lagged funding coupon is left
            yield swap._replace(unit=NotionalUnit(swap.unit.currency), direction=0.0)
            return
        reset_days = tuple(each.reset_day for each in deliveries if each.reset_day)
        resets = ShareResets(deliveries[0].reset_price, reset_days)
        yield swap._replace(unit=swap.unit._replace(resets=resets))

    def booking_faults(self) -> Iterator[BookingFault]:
        return schedule_faults(self.trade)

    @property
    def margin_terms(self) -> MarginTerms:
        return MarginTerms(product_class=EQUITY)


def _reset_fixing(name: str, days: list[int], builder: Builder) -> float | None:
    """Return the first price that the market has on these days, which name one reset. None if it is today's spot."""
    data = builder.data
    for price in data.fixings(name, data.as_of + np.array(days)).tolist():
        if not math.isnan(price):
            return float(price)
    if days[0] == 0:
        return None
    raise missing_fixings(name, data, {data.as_of + days[0]: builder.at})
