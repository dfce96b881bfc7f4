"""Swaps, caps and floors that are given leg by leg."""

from collections.abc import Iterator

from app.quant.cashflows.leg_terms import Leg
from app.quant.curves.market_view import MarketView
from app.quant.products.booking import BookingFault
from app.quant.products.builder import Builder
from app.quant.products.cancellation import cancellable, cancellation_faults, with_option_positions
from app.quant.products.leg_lists import check_option_legs, leg_faults, write_legs
from app.quant.products.leg_positions import linear_positions
from app.quant.products.margin_terms import Exemption, MarginTerms
from app.quant.products.product import Product
from app.quant.products.supervisory import ResolvedTrade, SupervisoryPosition
from app.schemas.trades import LegSwap


class LegSwapProduct(Product[LegSwap]):
    is_written_at_booking = True

    def resolve(self, builder: Builder) -> None:
        trade = self.trade
        if trade.cancellation is None:
            write_legs(trade.legs, builder)
            return

        def write_checked_legs() -> list[Leg]:
            legs = write_legs(trade.legs, builder)
            check_option_legs(legs, builder)
            return legs

        cancellable(trade.cancellation, builder, write_checked_legs)

    def supervisory_terms(self, resolved: ResolvedTrade, market: MarketView) -> Iterator[SupervisoryPosition]:
        legs = self.trade.legs
        strike = next((leg.fixed_rate for leg in legs if leg.fixed_rate is not None), 0.0)
        positions = linear_positions(legs, resolved, market)
        return with_option_positions(positions, self.trade.cancellation, resolved, strike=strike)

    def booking_faults(self) -> Iterator[BookingFault]:
        yield from leg_faults(self.trade.legs)
        if self.trade.cancellation is not None:
            yield from cancellation_faults(self.trade.cancellation)

    @property
    def margin_terms(self) -> MarginTerms:
        """Only principal that is delivered, in two currencies, is exempt."""
        legs = self.trade.legs
        if len({leg.currency for leg in legs}) == 1:
            return MarginTerms()
        is_exempt = any(leg.has_exchanges for leg in legs) and not any(leg.settlement_currency for leg in legs)
        return MarginTerms(
            exemption=Exemption.PRINCIPAL if is_exempt else Exemption.NONE, has_cross_currency_basis=True
        )

    @property
    def may_expire_too_late(self) -> bool:
        return self.trade.cancellation is not None

    @property
    def fixed_rate(self) -> float | None:
        """It has one only if all its fixed coupons are in proportion to one rate, and no option depends on that."""
        fixed = [leg for leg in self.trade.legs if leg.index is None]
        if len(fixed) != 1 or self.trade.cancellation is not None:
            return None
        (leg,) = fixed
        return None if leg.fixed_rates or leg.front_stub or leg.back_stub else leg.fixed_rate
