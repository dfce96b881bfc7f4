"""European equity options, settled at expiry in the equity's currency."""

from collections.abc import Iterator

from app.quant.curves.market_view import MarketView
from app.quant.products.booking import BookingFault, tenor_faults
from app.quant.products.builder import Builder, side
from app.quant.products.claims import Asset, ExchangeOption
from app.quant.products.margin_terms import EQUITY, MarginTerms
from app.quant.products.product import Product
from app.quant.products.supervisory import (
    ResolvedTrade,
    SupervisoryPosition,
    exchange_option_position,
)
from app.schemas.trades import EquityOption


class EquityOptionProduct(Product[EquityOption]):
    def resolve(self, builder: Builder) -> None:
        trade = self.trade
        currency = builder.data.equity(trade.underlying, f"{builder.at}/underlying").currency
        expiry = builder.day(trade.expiry, "expiry")
        if expiry <= 0:
            return
        shares = Asset(currency, trade.quantity, trade.underlying)
        cash = Asset(currency, trade.quantity * trade.strike)
        is_call = trade.option_type == "call"
        option = ExchangeOption(
            trade=builder.trade,
            sign=side(trade.position),
            receive=shares if is_call else cash,
            give=cash if is_call else shares,
            last_day=expiry,
        )
        builder.claims.append(option)

    def supervisory_terms(self, resolved: ResolvedTrade, market: MarketView) -> Iterator[SupervisoryPosition]:
        for claim in resolved.claims:
            yield exchange_option_position(claim, resolved, market)

    def booking_faults(self) -> Iterator[BookingFault]:
        return tenor_faults({"expiry": self.trade.expiry})

    @property
    def margin_terms(self) -> MarginTerms:
        return MarginTerms(product_class=EQUITY)
