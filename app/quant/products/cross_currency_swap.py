"""Cross-currency swaps: coupons and notionals in one currency against those in another."""

from collections.abc import Iterator
from typing import Any

from app.quant.curves.market_view import MarketView
from app.quant.dates.schedules import payment_convention
from app.quant.products.booking import BookingFault, schedule_faults
from app.quant.products.builder import Builder
from app.quant.products.margin_terms import Exemption, MarginTerms
from app.quant.products.product import Product
from app.quant.products.supervisory import NotionalUnit, ResolvedTrade, SupervisoryPosition, fx_position
from app.schemas.errors import InputError
from app.schemas.legs import FxReset
from app.schemas.trades import CrossCurrencySwap, CurrencyLeg, Money

_RESETS_AND_IS_CONVERTED = "must be the currency of the resetting leg"


class CrossCurrencySwapProduct(Product[CrossCurrencySwap]):
    def resolve(self, builder: Builder) -> None:
        """Both principals change hands on one day, or the whole of one would be exposed until the other is paid."""
        trade = self.trade
        builder.check_two_currencies(trade.pay.currency, trade.receive.currency, "receive")
        if self._resets_and_is_converted():
            raise InputError(f"{builder.at}/settlement_currency", _RESETS_AND_IS_CONVERTED)
        trade = builder.on_joint_calendar(
            trade, (trade.pay.index, trade.pay.currency), (trade.receive.index, trade.receive.currency)
        )
        convention = payment_convention(trade.business_day_convention)
        for name, terms, sign in (("pay", trade.pay, -1), ("receive", trade.receive, 1)):
            leg = builder.coupon_leg(
                name, trade, coupons=terms, currency=terms.currency, notional=sign * terms.notional
            )
            if more := self._more_terms(name, terms.currency):
                builder.add_terms(leg, initial_exchange=True, intermediate_exchanges=True, final_exchange=True, **more)
                continue
            calendar = builder.data.calendar(leg.kind.calendar, f"{builder.at}/calendar")
            for day, amount in ((leg.start, -leg.notional), (leg.end, leg.notional)):
                adjusted = int(calendar.adjust(day, convention))
                builder.pay(terms.currency, adjusted - builder.data.as_of, amount, principal=True)

    def supervisory_terms(self, resolved: ResolvedTrade, market: MarketView) -> Iterator[SupervisoryPosition]:
        trade = self.trade
        position = fx_position(resolved, receive=_principal(trade.receive), give=_principal(trade.pay), market=market)
        if trade.resetting_leg is not None:
            constant = trade.receive if trade.resetting_leg == "pay" else trade.pay
            position = position._replace(unit=NotionalUnit(constant.currency), notional=constant.notional)
        yield position

    def booking_faults(self) -> Iterator[BookingFault]:
        yield from schedule_faults(self.trade)
        if self._resets_and_is_converted():
            yield BookingFault("settlement_currency", _RESETS_AND_IS_CONVERTED)

    @property
    def margin_terms(self) -> MarginTerms:
        is_delivered = self.trade.settlement_currency is None
        return MarginTerms(
            exemption=Exemption.PRINCIPAL if is_delivered else Exemption.NONE, has_cross_currency_basis=True
        )

    @property
    def fixed_rate(self) -> float | None:
        rates = [leg.fixed_rate for leg in (self.trade.pay, self.trade.receive) if leg.fixed_rate is not None]
        return rates[0] if len(rates) == 1 else None

    def _more_terms(self, name: str, currency: str) -> dict[str, Any]:
        """Return the terms of one leg that only a leg given in full can have."""
        trade = self.trade
        if name == trade.resetting_leg:
            other = trade.receive if name == "pay" else trade.pay
            return {"fx_reset": FxReset(currency=other.currency, notional=other.notional)}
        return (
            {} if trade.settlement_currency in (None, currency) else {"settlement_currency": trade.settlement_currency}
        )

    def _resets_and_is_converted(self) -> bool:
        trade = self.trade
        if trade.resetting_leg is None or trade.settlement_currency is None:
            return False
        return bool(getattr(trade, trade.resetting_leg).currency != trade.settlement_currency)


def _principal(leg: CurrencyLeg) -> Money:
    return Money(currency=leg.currency, amount=leg.notional)
