"""What all swaptions share: the right to enter a swap, and what is left once that has been used or has passed."""

from abc import abstractmethod
from collections.abc import Iterator
from typing import ClassVar, TypeVar

from app.quant.cashflows.leg_terms import Leg
from app.quant.curves.market_view import MarketView
from app.quant.dates.days import to_day
from app.quant.products.booking import BookingFault, tenor_faults
from app.quant.products.builder import Builder, side
from app.quant.products.decided_options import write_exercised
from app.quant.products.exercise_dates import OptionOnLegs, by_exercise_day, read_effective_days, stated_days
from app.quant.products.product import Product
from app.quant.products.supervisory import (
    ResolvedTrade,
    SupervisoryPosition,
    swaption_position,
    with_one_in_gross,
)
from app.quant.products.swap_options import defer_option
from app.schemas.errors import InputError
from app.schemas.trades import SwaptionTerms

_LONGEST_LAG = 31  # days from exercise to the payment of cash, which earns no interest on the paths


T = TypeVar("T", bound=SwaptionTerms)


class SwaptionRights(Product[T]):
    needs_backward_induction = True
    legs_field: ClassVar[str] = ""  # that holds the terms of legs with no pointer of their own

    def resolve(self, builder: Builder) -> None:
        """Exercise delivers the swap from the first day, on or after the exercise date, on which a period starts."""
        trade = self.trade
        option = self._option(builder)
        if trade.outcome is None:
            defer_option(option, builder)
            return
        day = option.stated_days[-1] if trade.exercised_on is None else to_day(trade.exercised_on)
        if day not in option.stated_days:
            raise InputError(f"{builder.at}/exercised_on", "is not one of exercise_dates")
        if day > builder.data.as_of:
            builder.warn("a swaption is valued by its outcome, though its exercise date is after as_of", trade.outcome)
        if trade.outcome != "lapsed":
            write_exercised(option, day, builder, side=1.0 if trade.outcome == "exercised" else -1.0)

    def write_schedule(self, builder: Builder) -> None:
        option = self._option(builder)
        if self.trade.outcome is None:
            defer_option(option, builder)

    def supervisory_terms(self, resolved: ResolvedTrade, market: MarketView) -> Iterator[SupervisoryPosition]:
        swaps = self._swap_positions(resolved, market)
        if not resolved.claims:  # it has been exercised
            return (each._replace(direction=each.direction * resolved.delivered_side) for each in swaps)
        return with_one_in_gross(swaption_position(claim, swaps[0], strike=self._strike) for claim in resolved.claims)

    def booking_faults(self) -> Iterator[BookingFault]:
        trade = self.trade
        yield from self._swap_faults()
        dates = {f"exercise_dates/{number}": text for number, text in enumerate(trade.exercise_dates)}
        yield from tenor_faults({**dates, "settlement_date": trade.settlement_date})
        if trade.exercised_on is not None and str(trade.exercised_on) not in trade.exercise_dates:
            yield BookingFault("exercised_on", "is not one of exercise_dates")

    @property
    def may_expire_too_late(self) -> bool:
        return self.trade.outcome is None

    def _option(self, builder: Builder) -> OptionOnLegs:
        trade = self.trade
        days = stated_days(trade.exercise_dates, "exercise_dates", builder)
        lag = 0
        if trade.settlement_date is not None:
            lag = builder.data.as_of + builder.day(trade.settlement_date, "settlement_date") - max(days)
            if not 0 <= lag <= _LONGEST_LAG:
                message = f"must be within {_LONGEST_LAG} days after the last exercise date"
                raise InputError(f"{builder.at}/settlement_date", message)
        with builder.underlying(self.legs_field, sign=side(trade.position)):
            legs = self._write_legs(builder)
        return OptionOnLegs(
            legs=legs,
            sign=side(trade.position),
            stated_days=days,
            field="exercise_dates",
            legs_field=self.legs_field and f"/{self.legs_field}",
            fees=by_exercise_day(trade.exercise_fees, days, f"{builder.at}/exercise_fees"),
            effective=read_effective_days(trade.effective_dates, days, f"{builder.at}/effective_dates"),
            sides=(1.0, -1.0) if trade.straddle else (1.0,),
            settlement=trade.settlement,
            settlement_lag=lag,
        )

    @abstractmethod
    def _write_legs(self, builder: Builder) -> list[Leg]:
        """Make the swap's legs, as the holder would have them."""

    @abstractmethod
    def _swap_positions(self, resolved: ResolvedTrade, market: MarketView) -> list[SupervisoryPosition]:
        """Return the holder's positions in the swap."""

    @abstractmethod
    def _swap_faults(self) -> Iterator[BookingFault]: ...

    @property
    @abstractmethod
    def _strike(self) -> float: ...
