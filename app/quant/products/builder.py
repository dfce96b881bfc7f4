"""What a product module writes its trade into."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from functools import lru_cache
from typing import Any, Literal, NamedTuple, TypeVar

from app.quant.cashflows.flows import Flows
from app.quant.cashflows.leg_terms import Leg, LegKind, Resets
from app.quant.curves.reference_data import ReferenceData
from app.quant.dates.calendars import joint_name
from app.quant.dates.days import read_day, step_of
from app.quant.products.claims import Claim
from app.quant.products.full_legs import holds_several, in_full, is_plain, swap_calendar
from app.quant.products.leg_dates import Life, read_life, read_notional_steps
from app.quant.products.listing import Listing
from app.quant.products.remarks import COMPOUNDED, FIXED_ONCE, Remark
from app.schemas.conventions import RateIndex
from app.schemas.errors import InputError
from app.schemas.market import Equity
from app.schemas.standard_indices import STANDARD_INDICES
from app.schemas.trades import CouponTerms, OnEquity, Scheduled, SingleCurrency

S = TypeVar("S", bound=Scheduled)
# An exchange of principal may be exempt from initial margin. A fee, or the settlement of what has been decided, is no
# position in SA-CCR.
PaymentKind = Literal["fixed", "principal", "fee", "settlement"]
_leg_kind = lru_cache(maxsize=1024)(LegKind)  # thousands of legs are of a few kinds


class Payment(NamedTuple):
    trade: int
    day: int  # from `as_of`
    amount: float  # positive if the bank receives it
    kind: PaymentKind


class WrittenLeg(NamedTuple):
    """A leg that an option is written on."""

    leg: Leg
    sign: float  # +1 if the bank is the holder


class Builder:
    """Collects legs, single payments and claims. `trade` and `at` are those of the trade being resolved.

    A payment or a leg is part of the trade as soon as it is made. A claim is appended to `claims`.
    `data` has the valuation date, the indices, calendars and fixings, and no curve.
    Work that is quicker for many trades at once may be left in `deferred`, which `resolution.py` describes.
    """

    def __init__(self, data: ReferenceData) -> None:
        self.data = data
        self.trade = 0  # its position in the portfolio
        self.at = ""  # its JSON pointer in the request, for errors
        self.places: list[str] = []  # every trade's pointer
        self.fixed_legs = 0  # how many this trade has
        self._legs: list[Leg] = []
        self._holder: float | None = None  # the sign of the option that legs are being made for
        self.underlying_legs: list[WrittenLeg] = []
        self.flows: dict[str, list[Flows]] = defaultdict(list)  # by currency, besides those of legs and payments
        self.listing: Listing | None = None
        self.payments: dict[str, list[Payment]] = defaultdict(list)
        self.claims: list[Claim] = []
        self.remarks: list[Remark] = []
        self.deferred: dict[Callable[[Any, Builder], None], dict[int, Any]] = defaultdict(dict)
        self.lives: dict[int, Life] = {}
        self.delivered_sides: dict[int, float] = {}  # by trade: see `ResolvedTrade`
        self.zero_coupon_years: dict[int, float] = {}  # by trade: see `TradeNotes`
        self.usual_legs: dict[tuple[object, ...], list[Leg]] = {}  # by their conventions, to be copied
        self._known_lives: dict[tuple[object, ...], Life] = {}

    def begin(self, at: str) -> None:
        """Start the next trade, which is at this JSON pointer in the request."""
        self.trade = len(self.places)
        self.at = at
        self.places.append(at)
        self.fixed_legs = 0

    @property
    def legs(self) -> Sequence[Leg]:
        """The legs that are paid, of all the trades so far."""
        return tuple(self._legs)

    @contextmanager
    def underlying(self, field: str = "", *, sign: float = 1.0) -> Iterator[None]:
        """Within this, legs are made for an option to be written on, and are not paid.

        Args:
            field: that holds their terms, if the trade nests them.
            sign: +1 if the bank is the holder.
        """
        self._holder = sign
        try:
            with self.within(field):
                yield
        finally:
            self._holder = None

    @contextmanager
    def within(self, field: str) -> Iterator[None]:
        """Within this, errors point at some nested terms of the trade."""
        at = self.at
        self.at = f"{at}/{field}" if field else at
        try:
            yield
        finally:
            self.at = at

    def warn(self, message: str, detail: str, *, even_if_ended: bool = False) -> None:
        """Warn of this trade. Trades with the same message share one warning, each with its own detail."""
        self.remarks.append(Remark(self.trade, message, detail, even_if_ended=even_if_ended))

    def day(self, text: str, field: str) -> int:
        """Return the day, counted from `as_of`, of one of the trade's dates."""
        return read_day(text, self.data.as_of, f"{self.at}/{field}") - self.data.as_of

    def settlement_day(self, text: str, field: str, *, currencies: Iterable[str]) -> int:
        """Return the first day from one of the trade's dates on which all these currencies settle."""
        name = joint_name(*map(self.data.settlement_calendar_name, currencies))
        due = self.data.as_of + self.day(text, field)
        return int(self.data.calendar(name, self.at).following(due)) - self.data.as_of

    def equity(self, trade: OnEquity) -> Equity:
        """Return the equity that a trade is on, which must be quoted in the trade's currency."""
        equity = self.data.equity(trade.underlying, f"{self.at}/underlying")
        if trade.currency not in (None, equity.currency):
            message = (
                f"{trade.underlying} is quoted in {equity.currency}, and a trade in another currency is not supported"
            )
            raise InputError(f"{self.at}/currency", message)
        return equity

    def currency_of(self, trade: OnEquity) -> str | None:
        """Return an equity trade's currency, as it or the market states it; otherwise None, with a warning."""
        equity = self.data.source.equities.get(trade.underlying)
        currency = trade.currency or (equity.currency if equity else None)
        if currency is None:
            self.warn("the equity's currency is not known, so amounts in it are not listed", trade.underlying)
        return currency

    def check_two_currencies(self, first: str, second: str, field: str) -> None:
        """Refuse an FX trade with one currency on both sides. `field` is the side that has the second."""
        if first == second:
            raise InputError(f"{self.at}/{field}/currency", f"both sides are in {first}")

    def on_joint_calendar(self, terms: S, *legs: tuple[str | None, str]) -> S:
        """Return terms whose legs, each an index (None if fixed) and a currency, all roll on the same days.

        Unless the trade names a calendar, those are the days that are open for every leg.
        """
        return terms if terms.calendar else terms.model_copy(update={"calendar": self.joint_calendar(*legs)})

    def joint_calendar(self, *legs: tuple[str | None, str]) -> str:
        """Return the calendar that is open for all these legs, each an index (None if fixed) and a currency."""
        calendars = []
        for index, currency in legs:
            conventions = self.data.leading_index(currency) if index is None else self.data.indices.get(index)
            calendars.append(swap_calendar(conventions) or self.data.settlement_calendar_name(currency))
        return joint_name(*calendars)

    def pay(self, currency: str, day: int, amount: float, *, principal: bool) -> None:
        """Add a known amount, positive if the bank receives it, on a day from `as_of`, unless it has been paid.

        Args:
            principal: whether it is an exchange of principal, which a product may exempt from initial margin.
        """
        self.pay_as("principal" if principal else "fixed", currency, day, amount=amount)

    def pay_as(self, kind: PaymentKind, currency: str, day: int, *, amount: float) -> None:
        """Add a known amount of any kind, likewise."""
        if day > 0:
            self.payments[currency].append(Payment(self.trade, day, amount, kind=kind))

    def leg(
        self,
        name: str,
        terms: Scheduled,
        *,
        currency: str,
        notional: float,
        rate: float,
        index: str | None,
        conventions: RateIndex | None,
        frequency: str,
        day_count: str,
        payment_lag: int,
        resets: Resets = "over_period",
    ) -> Leg:
        """Add a leg on the trade's schedule. The notional is negative if the bank pays the leg."""
        calendar = terms.calendar or swap_calendar(conventions)
        if calendar is None:
            raise InputError(f"{self.at}/calendar", f"is needed, as the market has no index of {currency} to give one")
        life = self._life(terms, calendar)
        self.lives[self.trade] = life
        start = self.data.as_of + life.start
        end = self.data.as_of + life.end
        steps: tuple[tuple[int, float], ...] = ()
        if isinstance(terms, SingleCurrency):
            payment_lag = payment_lag if terms.payment_lag is None else terms.payment_lag
            if terms.notionals:
                sign = 1 if notional > 0 else -1
                steps = read_notional_steps(terms.notionals, sign=sign, as_of=self.data.as_of, end=end, at=self.at)
        kind = _leg_kind(
            name=name,
            currency=currency,
            rate_index=index,
            day_count=day_count,
            calendar=calendar,
            convention=terms.business_day_convention,
            stub=terms.stub,
            end_of_month=terms.end_of_month,
            resets=resets,
        )
        leg = Leg(
            kind=kind,
            trade=self.trade,
            start=start,
            end=end,
            months=step_of(frequency).months,
            payment_lag=payment_lag,
            rate=rate,
            notional=notional,
            notional_steps=steps,
        )
        if not is_plain(leg, self.data):
            leg = in_full(leg, frequency, data=self.data, at=self.at)
        self.add_leg(leg)
        return leg

    def add_terms(self, leg: Leg, **terms: Any) -> Leg:
        """Give a leg of this trade some more of the terms of a `SwapLeg`, and return the leg that takes its place."""
        position = next(place for place in reversed(range(len(self._legs))) if self._legs[place] is leg)
        self._legs[position] = in_full(leg, None, data=self.data, at=self.at, **terms)
        return self._legs[position]

    def legs_like(self, models: list[Leg], terms: Scheduled, amounts: list[tuple[float, float]]) -> list[Leg]:
        """Add legs with an earlier trade's conventions and this one's dates, each with a constant (notional, rate)."""
        life = read_life(terms, models[0].kind.calendar, data=self.data, at=self.at)
        self.lives[self.trade] = life
        start = self.data.as_of + life.start
        end = self.data.as_of + life.end
        legs = []
        for model, (notional, rate) in zip(models, amounts, strict=True):
            leg = Leg(
                kind=model.kind,
                trade=self.trade,
                start=start,
                end=end,
                months=model.months,
                payment_lag=model.payment_lag,
                rate=rate,
                notional=notional,
            )
            self.add_leg(leg)
            legs.append(leg)
        return legs

    def floating_leg(
        self,
        name: str,
        terms: Scheduled,
        *,
        currency: str,
        notional: float,
        index: str,
        field: str,
        spread: float = 0.0,
        frequency: str | None = None,
        day_count: str | None = None,
        may_compound: bool = True,
    ) -> Leg:
        """Add a leg with the index's conventions wherever none are given. `field` names the index."""
        conventions = self.data.index(index, f"{self.at}/{field}", currency)
        frequency = frequency or conventions.float_frequency
        return self.leg(
            name,
            terms,
            currency=currency,
            notional=notional,
            rate=spread,
            index=index,
            conventions=conventions,
            frequency=frequency,
            day_count=day_count or conventions.day_count,
            payment_lag=conventions.payment_lag,
            resets=self._resets(index, frequency, may_compound=may_compound),
        )

    def coupon_leg(self, name: str, terms: Scheduled, coupons: CouponTerms, currency: str, notional: float) -> Leg:
        """Add a fixed or floating leg. A fixed one has its currency's conventions, and no payment lag."""
        if coupons.index is not None:
            return self.floating_leg(
                name,
                terms,
                currency=currency,
                notional=notional,
                index=coupons.index,
                field=f"{name}/index",
                spread=coupons.spread or 0.0,
                frequency=coupons.frequency,
                day_count=coupons.day_count,
            )
        conventions = self.data.leading_index(currency)
        frequency = coupons.frequency or (conventions.fixed_frequency if conventions else None)
        day_count = coupons.day_count or (conventions.fixed_day_count or conventions.day_count if conventions else None)
        if frequency is None or day_count is None:
            raise InputError(
                f"{self.at}/{name}", f"needs frequency and day_count: the market has no index of {currency}"
            )
        return self.leg(
            name,
            terms,
            currency=currency,
            notional=notional,
            rate=coupons.fixed_rate or 0.0,
            index=None,
            conventions=conventions,
            frequency=frequency,
            day_count=day_count,
            payment_lag=0,
        )

    def add_leg(self, leg: Leg) -> None:
        if self._holder is None:
            self._legs.append(leg)
            self.fixed_legs += leg.kind.rate_index is None
        else:
            self.underlying_legs.append(WrittenLeg(leg, self._holder))

    def _life(self, terms: Scheduled, calendar_name: str) -> Life:
        """Both legs of a swap, and many trades, have the same dates, so these are read once."""
        key = terms.start, terms.maturity, terms.end_of_month, terms.business_day_convention, calendar_name
        if key not in self._known_lives:
            self._known_lives[key] = read_life(terms, calendar_name, data=self.data, at=self.at)
        return self._known_lives[key]

    def _resets(self, index: str, frequency: str, *, may_compound: bool) -> Resets:
        tenor = self.data.index_tenor(index)
        if tenor is None or step_of(tenor) == step_of(frequency):
            return "over_period"
        detail = f"{index} paid every {frequency}" if frequency != "term" else f"{index} paid at maturity"
        if may_compound and holds_several(frequency, tenor):
            if not (index in STANDARD_INDICES and frequency == self.data.indices[index].float_frequency):
                self.warn(COMPOUNDED, detail)
            return "compounded"
        self.warn(FIXED_ONCE, detail)
        return "over_tenor"


def side(position: str) -> float:
    """Return +1 for a long position, and -1 for a short one."""
    return 1.0 if position == "long" else -1.0
