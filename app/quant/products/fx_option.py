"""European FX options: the right to receive one amount against another."""

from collections.abc import Iterator

from app.quant.curves.market_view import MarketView
from app.quant.products.booking import BookingFault, tenor_faults
from app.quant.products.builder import Builder, side
from app.quant.products.claims import Asset, ExchangeOption
from app.quant.products.product import Product
from app.quant.products.supervisory import (
    ResolvedTrade,
    SupervisoryPosition,
    exchange_option_position,
)
from app.schemas.trades import FxOption


class FxOptionProduct(Product[FxOption]):
    def resolve(self, builder: Builder) -> None:
        trade = self.trade
        builder.check_two_currencies(trade.call.currency, trade.put.currency, "put")
        expiry = builder.day(trade.expiry, "expiry")
        if expiry <= 0:
            return
        option = ExchangeOption(
            trade=builder.trade,
            sign=side(trade.position),
            receive=Asset(trade.call.currency, trade.call.amount),
            give=Asset(trade.put.currency, trade.put.amount),
            last_day=expiry,
        )
        builder.claims.append(option)

    def supervisory_terms(self, resolved: ResolvedTrade, market: MarketView) -> Iterator[SupervisoryPosition]:
        for claim in resolved.claims:
            yield exchange_option_position(claim, resolved, market)

    def booking_faults(self) -> Iterator[BookingFault]:
        return tenor_faults({"expiry": self.trade.expiry})
