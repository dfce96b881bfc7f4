"""European equity options, settled in the equity's currency."""

from collections.abc import Iterator

from app.quant.curves.market_view import MarketView
from app.quant.products.booking import BookingFault, tenor_faults
from app.quant.products.builder import Builder, side
from app.quant.products.claims import Asset
from app.quant.products.exchange_options import option_days, write_exchange_option
from app.quant.products.margin_terms import EQUITY, MarginTerms
from app.quant.products.product import Product
from app.quant.products.supervisory import (
    ResolvedTrade,
    SupervisoryPosition,
    equity_position,
    exchange_option_position,
)
from app.schemas.trades import EquityOption


class EquityOptionProduct(Product[EquityOption]):
    def resolve(self, builder: Builder) -> None:
        trade = self.trade
        currency = builder.equity(trade).currency
        shares = Asset(currency, trade.quantity, trade.underlying)
        cash = Asset(currency, trade.quantity * trade.strike)
        is_call = trade.option_type == "call"
        write_exchange_option(
            builder,
            sign=side(trade.position),
            receive=shares if is_call else cash,
            give=cash if is_call else shares,
            days=option_days(builder, trade.expiry, trade.settlement_date),
        )

    def write_schedule(self, builder: Builder) -> None:
        """It has no amount that is known before expiry."""

    def supervisory_terms(self, resolved: ResolvedTrade, market: MarketView) -> Iterator[SupervisoryPosition]:
        trade = self.trade
        (claim,) = resolved.claims
        if claim.option_count:
            yield exchange_option_position(claim, resolved, market)
        else:  # it has been exercised, and the shares are due
            direction = side(trade.position) * (1 if trade.option_type == "call" else -1)
            yield equity_position(trade.underlying, resolved, shares=trade.quantity, direction=direction, market=market)

    def booking_faults(self) -> Iterator[BookingFault]:
        return tenor_faults({"expiry": self.trade.expiry, "settlement_date": self.trade.settlement_date})

    @property
    def margin_terms(self) -> MarginTerms:
        return MarginTerms(product_class=EQUITY)
