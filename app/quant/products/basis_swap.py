"""Basis swaps: one index against another in the same currency."""

from collections.abc import Iterator
from typing import NamedTuple

from app.quant.curves.market_view import MarketView
from app.quant.dates.days import step_of
from app.quant.products.booking import BookingFault, schedule_faults
from app.quant.products.builder import Builder
from app.quant.products.product import Product
from app.quant.products.supervisory import HedgingKey, ResolvedTrade, SupervisoryPosition, rate_position
from app.schemas.trades import BasisSwap, FloatingLeg


class BasisSwapProduct(Product[BasisSwap]):
    def resolve(self, builder: Builder) -> None:
        trade = self.trade
        trade = builder.on_joint_calendar(
            trade, (trade.pay.index, trade.currency), (trade.receive.index, trade.currency)
        )
        for name, terms, sign in (("pay", trade.pay, -1), ("receive", trade.receive, 1)):
            builder.floating_leg(
                name,
                trade,
                currency=trade.currency,
                notional=sign * trade.notional,
                index=terms.index,
                field=f"{name}/index",
                spread=terms.spread,
                frequency=terms.frequency,
            )

    def supervisory_terms(self, resolved: ResolvedTrade, market: MarketView) -> Iterator[SupervisoryPosition]:
        """Each pair of rates is a hedging set, in which receiving the first is long (CRE52.46).

        Two legs on one index differ by their frequency. If that is the same too, the swap has no basis risk.
        """
        paid = _floating_rate(self.trade.pay, market)
        received = _floating_rate(self.trade.receive, market)
        pair = sorted((paid, received))
        if paid.index_name == received.index_name:
            name = "/".join(f"{rate.index_name} {rate.frequency}" for rate in pair)
        else:
            name = "/".join(rate.index_name for rate in pair)
        direction = float((received < paid) - (paid < received))
        swap = rate_position(self.trade, resolved, direction=direction, market=market)
        yield swap._replace(hedging_key=HedgingKey("interest_rate", name, is_basis=True))

    def booking_faults(self) -> Iterator[BookingFault]:
        return schedule_faults(self.trade)


class _FloatingRate(NamedTuple):
    index_name: str
    days: float  # between payments, roughly
    frequency: str


def _floating_rate(leg: FloatingLeg, market: MarketView) -> _FloatingRate:
    frequency = leg.frequency or market.indices[leg.index].float_frequency
    return _FloatingRate(leg.index, step_of(frequency).about_days, "12M" if frequency == "1Y" else frequency)
