"""Forward rate agreements: one period of a term rate against a fixed one, discounted to the period's start."""

from collections.abc import Iterator

from app.quant.curves.market_view import MarketView
from app.quant.dates.days import step_of
from app.quant.dates.rolls import SAME_ROLL_DAYS
from app.quant.products.booking import BookingFault, schedule_faults
from app.quant.products.builder import Builder
from app.quant.products.full_legs import full_leg, unchecked_leg
from app.quant.products.leg_dates import Life
from app.quant.products.leg_lists import warn_of_missing_curves
from app.quant.products.product import Product
from app.quant.products.supervisory import HedgingKey, NotionalUnit, ResolvedTrade, SupervisoryPosition
from app.schemas.errors import InputError
from app.schemas.legs import StubRate, SwapLeg
from app.schemas.trades import Fra


class FraProduct(Product[Fra]):
    is_written_at_booking = True

    def resolve(self, builder: Builder) -> None:
        """It is one floating coupon, projected over its period, with minus the fixed rate as its spread."""
        trade = self.trade
        data = builder.data
        for field, name in (("index", trade.index), ("interpolated_index", trade.interpolated_index)):
            if name is not None and data.index(name, f"{builder.at}/{field}", trade.currency).kind != "term":
                raise InputError(
                    f"{builder.at}/{field}", "a FRA is on a term rate; book one on an overnight rate as a swap"
                )
        calendar = builder.joint_calendar((trade.index, trade.currency))
        leg = full_leg(
            self._coupon(), trade=builder.trade, name="fra", field="", at=builder.at, calendar=calendar, data=data
        )
        discounting = trade.discounting or ("afma" if trade.currency in ("AUD", "NZD") else "isda")
        leg.kind = leg.kind._replace(resets="over_period", rules=leg.rules._replace(discounting=discounting))
        builder.add_leg(leg)
        builder.fixed_legs += 1  # the coupon has the weight of the fixed rate
        builder.lives[builder.trade] = Life(leg.start - data.as_of, leg.end - data.as_of)

        tenor = data.index_tenor(trade.index)
        if trade.interpolated_index is not None:
            warn_of_missing_curves([trade.interpolated_index], trade.index, builder)
        elif tenor is not None and abs(leg.end - leg.start - step_of(tenor).about_days) > SAME_ROLL_DAYS:
            builder.warn("a FRA's period is not its index's tenor, and the rate is projected over the period", tenor)

    def supervisory_terms(self, resolved: ResolvedTrade, market: MarketView) -> Iterator[SupervisoryPosition]:
        trade = self.trade
        yield SupervisoryPosition(
            trade=resolved.number,
            hedging_key=HedgingKey("interest_rate", trade.currency),
            unit=NotionalUnit(trade.currency),
            notional=trade.notional,
            direction=1.0 if trade.direction == "pay_fixed" else -1.0,
            start=resolved.start,
            end=resolved.end,
            maturity=resolved.last_day,
        )

    def booking_faults(self) -> Iterator[BookingFault]:
        return schedule_faults(self.trade)

    @property
    def fixed_rate(self) -> float:
        return self.trade.fixed_rate

    def _coupon(self) -> SwapLeg:
        trade = self.trade
        between_tenors = None
        if trade.interpolated_index is not None:
            between_tenors = StubRate(index=trade.index, interpolated_index=trade.interpolated_index)
        return unchecked_leg(
            direction="receive" if trade.direction == "pay_fixed" else "pay",
            currency=trade.currency,
            notional=trade.notional,
            start=trade.start,
            maturity=trade.maturity,
            frequency="term",
            calendar=trade.calendar,
            business_day_convention=trade.business_day_convention,
            day_count=trade.day_count,
            index=trade.index,
            spread=-trade.fixed_rate,
            front_stub=between_tenors,
            first_fixing_date=trade.fixing_date,
            paid_in_advance=True,
            payment_lag=0,
            payment_dates=() if trade.payment_date is None else (trade.payment_date,),
        )
