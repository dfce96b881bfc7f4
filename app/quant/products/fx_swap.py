"""FX swaps: an exchange of two currencies, and a later one the other way."""

from collections.abc import Iterator

from app.quant.curves.market_view import MarketView
from app.quant.dates.days import is_tenor
from app.quant.products.booking import BookingFault, faults_under
from app.quant.products.builder import Builder
from app.quant.products.fx_exchanges import exchange_faults, exchange_positions, write_delivery, write_exchange
from app.quant.products.margin_terms import Exemption, MarginTerms
from app.quant.products.product import Product
from app.quant.products.supervisory import ResolvedTrade, SupervisoryPosition, with_one_in_gross
from app.schemas.errors import InputError
from app.schemas.trades import FxExchange, FxSwap

_OUT_OF_ORDER = "must be after that of near"


class FxSwapProduct(Product[FxSwap]):
    is_written_at_booking = True

    def resolve(self, builder: Builder) -> None:
        if builder.day(self.trade.far.maturity, "far/maturity") <= builder.day(
            self.trade.near.maturity, "near/maturity"
        ):
            raise InputError(f"{builder.at}/far/maturity", _OUT_OF_ORDER)
        for field, exchange in self._exchanges.items():
            with builder.within(field):
                write_exchange(exchange, builder)

    def write_schedule(self, builder: Builder) -> None:
        for field, exchange in self._exchanges.items():
            with builder.within(field):
                write_delivery(exchange, builder)

    def supervisory_terms(self, resolved: ResolvedTrade, market: MarketView) -> Iterator[SupervisoryPosition]:
        exchanges = (self.trade.far, self.trade.near)
        return with_one_in_gross(each for terms in exchanges for each in exchange_positions(terms, resolved, market))

    def booking_faults(self) -> Iterator[BookingFault]:
        for field, exchange in self._exchanges.items():
            yield from faults_under(field, exchange_faults(exchange))
        near = self.trade.near.maturity
        far = self.trade.far.maturity
        if not is_tenor(near) and not is_tenor(far) and far <= near:
            yield BookingFault("far/maturity", _OUT_OF_ORDER)

    @property
    def margin_terms(self) -> MarginTerms:
        is_delivered = not any(each.settlement_currency for each in self._exchanges.values())
        return MarginTerms(exemption=Exemption.WHOLE_TRADE if is_delivered else Exemption.NONE)

    @property
    def _exchanges(self) -> dict[str, FxExchange]:
        return {"near": self.trade.near, "far": self.trade.far}
