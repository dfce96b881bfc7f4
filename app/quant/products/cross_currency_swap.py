"""Cross-currency swaps: coupons and notionals in one currency against those in another."""

from collections.abc import Iterator

from app.quant.curves.market_view import MarketView
from app.quant.dates.schedules import payment_convention
from app.quant.products.booking import BookingFault, schedule_faults
from app.quant.products.builder import Builder
from app.quant.products.margin_terms import Exemption, MarginTerms
from app.quant.products.product import Product
from app.quant.products.supervisory import ResolvedTrade, SupervisoryPosition, fx_position
from app.schemas.trades import CrossCurrencySwap, CurrencyLeg, Money


class CrossCurrencySwapProduct(Product[CrossCurrencySwap]):
    def resolve(self, builder: Builder) -> None:
        """Both principals change hands on one day, or the whole of one would be exposed until the other is paid."""
        trade = self.trade
        builder.check_two_currencies(trade.pay.currency, trade.receive.currency, "receive")
        trade = builder.on_joint_calendar(
            trade, (trade.pay.index, trade.pay.currency), (trade.receive.index, trade.receive.currency)
        )
        convention = payment_convention(trade.business_day_convention)
        for name, terms, sign in (("pay", trade.pay, -1), ("receive", trade.receive, 1)):
            leg = builder.coupon_leg(
                name, trade, coupons=terms, currency=terms.currency, notional=sign * terms.notional
            )
            calendar = builder.data.calendar(leg.kind.calendar, f"{builder.at}/calendar")
            for day, amount in ((leg.start, -leg.notional), (leg.end, leg.notional)):
                adjusted = int(calendar.adjust(day, convention))
                builder.pay(terms.currency, adjusted - builder.data.as_of, amount, principal=True)

    def supervisory_terms(self, resolved: ResolvedTrade, market: MarketView) -> Iterator[SupervisoryPosition]:
        yield fx_position(
            resolved, receive=_principal(self.trade.receive), give=_principal(self.trade.pay), market=market
        )

    def booking_faults(self) -> Iterator[BookingFault]:
        return schedule_faults(self.trade)

    @property
    def margin_terms(self) -> MarginTerms:
        return MarginTerms(exemption=Exemption.PRINCIPAL, has_cross_currency_basis=True)

    @property
    def fixed_rate(self) -> float | None:
        rates = [leg.fixed_rate for leg in (self.trade.pay, self.trade.receive) if leg.fixed_rate is not None]
        return rates[0] if len(rates) == 1 else None


def _principal(leg: CurrencyLeg) -> Money:
    return Money(currency=leg.currency, amount=leg.notional)
