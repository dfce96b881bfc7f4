"""The one protocol through which the engine asks a product about itself."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from typing import ClassVar, Generic, TypeVar

from app.quant.curves.market_view import MarketView
from app.quant.products.booking import BookingFault
from app.quant.products.builder import Builder
from app.quant.products.claims import Claim
from app.quant.products.events import EventDates, events_of
from app.quant.products.margin_terms import MarginTerms
from app.quant.products.supervisory import ResolvedTrade, SupervisoryPosition
from app.schemas.trades import Booked

T = TypeVar("T", bound=Booked)
_USUAL_MARGIN_TERMS = MarginTerms()


class Product(ABC, Generic[T]):
    """One trade, with the behaviour of its product. It holds nothing else, and is made whenever it is needed.

    The schema `FxForward` has the class `FxForwardProduct` in `fx_forward.py`, where `catalogue.py` finds it.
    """

    needs_backward_induction: ClassVar[bool] = False  # which makes it costly, as is known before it is resolved
    is_written_at_booking: ClassVar[bool] = False  # so that what `write_schedule` refuses is never stored

    def __init__(self, trade: T) -> None:
        self.trade = trade

    @abstractmethod
    def resolve(self, builder: Builder) -> None:
        """Write the trade's flows and options into the builder, as legs, single payments and claims.

        Amounts are from the bank's side. Raise `InputError`, with a pointer under `builder.at`, to refuse the trade.
        """

    @abstractmethod
    def supervisory_terms(self, resolved: ResolvedTrade, market: MarketView) -> Iterable[SupervisoryPosition]:
        """Return its positions for SA-CCR, CEM and the margin schedule. Only a live trade is asked.

        Each option needs a position of its own, with `OptionTerms`, and so does each dated exchange of an FX trade.
        """

    @abstractmethod
    def booking_faults(self) -> Iterable[BookingFault]:
        """Return what makes the trade unfit to be stored, as far as that can be known without a market."""

    def event_dates(self, claims: Sequence[Claim]) -> Iterable[EventDates]:
        """Return the days on which its value can jump, other than by paying a linear flow.

        Unless a product knows better, those follow from its claims.
        """
        return [events for claim in claims for events in events_of(claim)]

    def write_schedule(self, builder: Builder) -> None:
        """Write the legs and payments of the trade's whole life, for a list of them. The builder has no market.

        A product needs this only if `resolve` needs a market, or hides an amount that the confirmation states.
        """
        self.resolve(builder)

    @property
    def may_expire_too_late(self) -> bool:
        """Whether it has an option on a swap whose dates a booking should check against that swap's periods."""
        return False

    @property
    def margin_terms(self) -> MarginTerms:
        """Its SIMM product class, and what of it is exempt from initial margin. Usually rates and FX, and nothing."""
        return _USUAL_MARGIN_TERMS

    @property
    def fixed_rate(self) -> float | None:
        """The rate of its one fixed leg. It must be written as such a leg, and not as a spread on a floating one.

        A product that gives one has a par rate, and a break-even rate in a quote.
        """
        return None

    def par_rate(self, *, value: float, annuity: float) -> float | None:
        """Return the fixed rate at which the trade is worth nothing today, if there is one.

        Args:
            value: today's, in the base currency.
            annuity: the change in that value for each unit of fixed rate.
        """
        rate = self.fixed_rate
        if rate is None or annuity == 0:
            return None
        return rate - value / annuity
