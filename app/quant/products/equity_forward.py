"""Equity forwards: a purchase or sale of shares at a set price."""

from collections.abc import Iterator

from app.quant.curves.market_view import MarketView
from app.quant.dates.days import read_day
from app.quant.products.booking import BookingFault, tenor_faults
from app.quant.products.builder import Builder, side
from app.quant.products.claims import Asset, ShareDelivery
from app.quant.products.margin_terms import EQUITY, MarginTerms
from app.quant.products.product import Product
from app.quant.products.supervisory import ResolvedTrade, SupervisoryPosition, equity_position
from app.schemas.trades import EquityForward


class EquityForwardProduct(Product[EquityForward]):
    def resolve(self, builder: Builder) -> None:
        trade = self.trade
        currency = builder.equity(trade).currency
        day = builder.settlement_day(trade.maturity, "maturity", currencies=(currency,))
        if day <= 0:
            return
        quantity = side(trade.position) * trade.quantity
        builder.claims.append(ShareDelivery(builder.trade, Asset(currency, quantity, trade.underlying), day))
        builder.pay(currency, day, -quantity * trade.strike, principal=False)

    def write_schedule(self, builder: Builder) -> None:
        trade = self.trade
        if (currency := builder.currency_of(trade)) is not None:
            day = builder.settlement_day(trade.maturity, "maturity", currencies=(currency,))
            builder.pay(currency, day, -side(trade.position) * trade.quantity * trade.strike, principal=False)

    def supervisory_terms(self, resolved: ResolvedTrade, market: MarketView) -> Iterator[SupervisoryPosition]:
        trade = self.trade
        shares = equity_position(
            trade.underlying, resolved, shares=trade.quantity, direction=side(trade.position), market=market
        )
        yield shares._replace(end=read_day(trade.maturity, market.as_of, "") - market.as_of)

    def booking_faults(self) -> Iterator[BookingFault]:
        return tenor_faults({"maturity": self.trade.maturity})

    @property
    def margin_terms(self) -> MarginTerms:
        return MarginTerms(product_class=EQUITY)
