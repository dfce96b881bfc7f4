"""Several FX options and forwards that are booked as one trade."""

from collections.abc import Callable, Iterator
from itertools import chain

from app.quant.curves.market_view import MarketView
from app.quant.products.booking import BookingFault, faults_under
from app.quant.products.builder import Builder
from app.quant.products.fx_exchanges import (
    delivery_positions,
    exchange_faults,
    exchange_positions,
    fx_option_faults,
    write_delivery,
    write_exchange,
    write_option,
)
from app.quant.products.margin_terms import Exemption, MarginTerms
from app.quant.products.product import Product
from app.quant.products.supervisory import (
    ResolvedTrade,
    SupervisoryPosition,
    exchange_option_position,
    with_one_in_gross,
)
from app.schemas.trades import FxExchange, FxStrategy


class FxStrategyProduct(Product[FxStrategy]):
    is_written_at_booking = True

    def resolve(self, builder: Builder) -> None:
        self._write(builder, write_exchange)

    def write_schedule(self, builder: Builder) -> None:
        self._write(builder, write_delivery)

    def supervisory_terms(self, resolved: ResolvedTrade, market: MarketView) -> Iterator[SupervisoryPosition]:
        options = (exchange_option_position(claim, resolved, market) for claim in resolved.claims)
        forwards = (each for terms in self.trade.forwards for each in exchange_positions(terms, resolved, market))
        exercised = (each for terms in self.trade.options for each in delivery_positions(terms, resolved, market))
        return with_one_in_gross(chain(options, forwards, exercised))

    def booking_faults(self) -> Iterator[BookingFault]:
        for number, option in enumerate(self.trade.options):
            yield from faults_under(f"options/{number}", fx_option_faults(option))
        for number, forward in enumerate(self.trade.forwards):
            yield from faults_under(f"forwards/{number}", exchange_faults(forward))

    @property
    def margin_terms(self) -> MarginTerms:
        """A trade with an option in it is no exempt forward, so all of it is margined."""
        is_exempt = not self.trade.options and not any(each.settlement_currency for each in self.trade.forwards)
        return MarginTerms(exemption=Exemption.WHOLE_TRADE if is_exempt else Exemption.NONE)

    def _write(self, builder: Builder, write_forward: Callable[[FxExchange, Builder], None]) -> None:
        for number, option in enumerate(self.trade.options):
            with builder.within(f"options/{number}"):
                write_option(option, builder)
        for number, forward in enumerate(self.trade.forwards):
            with builder.within(f"forwards/{number}"):
                write_forward(forward, builder)
