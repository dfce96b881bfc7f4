"""A trade as SA-CCR, CEM and the margin schedule see it (Basel CRE52). Days count from `as_of`."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from app.quant.arrays import Floats
from app.quant.curves.market_view import MarketView
from app.quant.dates.days import read_day
from app.quant.products.claims import Caplets, Claim, ExchangeOption, Option, SwapOption
from app.quant.products.margin_terms import Exemption
from app.schemas.sa_ccr import AssetClass
from app.schemas.trades import Money, SingleCurrency


class HedgingKey(NamedTuple):
    """Positions with the same key offset each other: a hedging set, or one name of the equity hedging set."""

    asset_class: AssetClass
    name: str  # the currency, the pair, the two indices or the equity
    subclass: str | None = None
    is_basis: bool = False


class ShareResets(NamedTuple):
    """An equity swap buys its notional's worth of shares anew on each of these days."""

    last_price: float | None  # None until the swap has started
    days: tuple[int, ...]


class OtherLeg(NamedTuple):
    """The second leg of an FX trade in which neither currency is the base currency."""

    currency: str
    amount: float  # for each unit of the first leg


class NotionalUnit(NamedTuple):
    """What a notional counts: a currency, or shares quoted in it.

    With another leg, it is whichever of the two is worth more.
    With resets, it is the shares that one unit of the currency bought at the last of them.
    """

    currency: str
    equity: str | None = None
    other_leg: OtherLeg | None = None
    resets: ShareResets | None = None


class OptionTerms(NamedTuple):
    """What a supervisory delta needs besides the claim's forward, which its pricer gives on each path."""

    claim: Option
    is_call: bool  # on the risk factor that a direction of +1 is long of
    strike: float = 0.0  # of an option on a rate
    caplet: int = 0  # its position in the claim
    caplet_years: float = 0.0  # of its period


class SupervisoryPosition(NamedTuple):
    """One exposure to one risk factor. A trade has one for each option in it, and for each dated exchange."""

    trade: int
    hedging_key: HedgingKey
    unit: NotionalUnit
    notional: float  # positive, in units
    direction: float  # +1 long, or an option bought; -1 the opposite; 0 for a notional with no risk in SA-CCR
    start: int  # SA-CCR's S
    end: int  # its E: as the contract has it, unadjusted
    maturity: int  # its M: the last payment
    option: OptionTerms | None = None
    steps: tuple[tuple[int, float], ...] = ()  # an amortising notional, from each day
    is_in_gross: bool = True  # whether CEM and the schedule count it: once for a trade, so a cap and not its caplets
    exemption: Exemption = Exemption.NONE  # the portfolio fills this in, from the product's margin terms

    def outstanding_notional(self, days: np.ndarray) -> Floats:
        """Return the notional on each day or, before the start, the first one."""
        steps_taken = np.searchsorted([day for day, _ in self.steps], np.maximum(days, self.start), "right")
        return self._notionals[steps_taken]

    def mean_notional(self, days: np.ndarray) -> Floats:
        """Return the time-weighted mean of the notional that remains on each day."""
        edges = np.clip([self.start, *(day for day, _ in self.steps), self.end], self.start, self.end)
        days_left = np.diff(np.maximum(edges, np.minimum(days, self.end - 1)[:, None]))  # (days, notionals)
        return days_left @ self._notionals / days_left.sum(axis=1)

    @property
    def _notionals(self) -> Floats:
        return np.array([self.notional, *(amount for _, amount in self.steps)])


class ResolvedTrade(NamedTuple):
    """What resolving a live trade has found, from which its product gives its supervisory terms."""

    number: int  # its position in the portfolio
    last_day: int  # of its last payment
    claims: tuple[Claim, ...]  # but for its `LinkedFlows`, which are as linear as its other flows
    start: int  # of its legs, unadjusted; 0 if it has none
    end: int  # of its legs, unadjusted; `last_day` if it has none
    delivered_side: float = 1.0  # -1 if exercise has left the bank with the opposite of the swap that the trade states


def rate_position(
    terms: SingleCurrency, resolved: ResolvedTrade, *, direction: float, market: MarketView
) -> SupervisoryPosition:
    """Return an interest rate position over a trade's life. Paying fixed is long."""
    steps = [(read_day(key, market.as_of, "") - market.as_of, amount) for key, amount in terms.notionals.items()]
    return SupervisoryPosition(
        trade=resolved.number,
        hedging_key=HedgingKey("interest_rate", terms.currency),
        unit=NotionalUnit(terms.currency),
        notional=terms.notional,
        direction=direction,
        start=resolved.start,
        end=resolved.end,
        maturity=resolved.last_day,
        steps=tuple(sorted(steps)),
    )


def fx_position(resolved: ResolvedTrade, *, receive: Money, give: Money, market: MarketView) -> SupervisoryPosition:
    """Return a position in a currency pair, which is long if the bank receives the first currency.

    A pair is quoted with the base currency second, or else in alphabetical order.
    """
    base = market.base_currency
    first, second = sorted((receive, give), key=lambda leg: (leg.currency == base, leg.currency))
    other_leg = None if second.currency == base else OtherLeg(second.currency, second.amount / first.amount)
    return SupervisoryPosition(
        trade=resolved.number,
        hedging_key=HedgingKey("fx", first.currency + second.currency),
        unit=NotionalUnit(first.currency, other_leg=other_leg),
        notional=first.amount,
        direction=1.0 if first is receive else -1.0,
        start=0,
        end=resolved.end,
        maturity=resolved.last_day,
    )


def equity_position(
    name: str, resolved: ResolvedTrade, *, shares: float, direction: float, market: MarketView
) -> SupervisoryPosition:
    """Return a position in shares. Its adjusted notional is their price times their number (CRE52.36)."""
    equity = market.source.equities[name]
    return SupervisoryPosition(
        trade=resolved.number,
        hedging_key=HedgingKey("equity", name, equity.kind or "single_name"),
        unit=NotionalUnit(equity.currency, name),
        notional=shares,
        direction=direction,
        start=0,
        end=resolved.end,
        maturity=resolved.last_day,
    )


def exchange_option_position(claim: Claim, resolved: ResolvedTrade, market: MarketView) -> SupervisoryPosition:
    """Return the position of an FX or an equity option, all of which follows from its claim.

    It is a call if exercise buys the shares, or the first currency of the pair, and otherwise a put.
    """
    assert isinstance(claim, ExchangeOption)
    receive = claim.receive
    give = claim.give
    if receive.equity is not None:
        underlying = equity_position(receive.equity, resolved, shares=receive.units, direction=1.0, market=market)
    elif give.equity is not None:
        underlying = equity_position(give.equity, resolved, shares=give.units, direction=-1.0, market=market)
    else:
        underlying = fx_position(
            resolved,
            receive=Money(currency=receive.currency, amount=receive.units),
            give=Money(currency=give.currency, amount=give.units),
            market=market,
        )
    return underlying._replace(
        direction=claim.sign,
        end=claim.expiry,
        maturity=claim.last_day,
        option=OptionTerms(claim, is_call=underlying.direction > 0),
    )


def caplet_positions(caplets: Claim, whole: SupervisoryPosition) -> Iterator[SupervisoryPosition]:
    """Yield a position for each caplet or floorlet: CRE52 lets an option with many payments stand as so many."""
    assert isinstance(caplets, Caplets)
    flows = caplets.flows
    for number, notional in enumerate(caplets.notionals.tolist()):
        option = OptionTerms(
            caplets,
            is_call=bool(flows.scale[number] > 0),
            strike=float(caplets.strikes[number]),
            caplet=number,
            caplet_years=float(caplets.years[number]),
        )
        yield SupervisoryPosition(
            trade=whole.trade,
            hedging_key=HedgingKey("interest_rate", caplets.currency),
            unit=NotionalUnit(caplets.currency),
            notional=notional,
            direction=caplets.sign,
            start=int(flows.start[number] if caplets.is_in_arrears else flows.period_start[number]),
            end=int(flows.end[number]),
            maturity=int(flows.pay[number]),
            option=option,
            is_in_gross=False,
        )


def swaption_position(claim: Claim, swap: SupervisoryPosition, *, strike: float) -> SupervisoryPosition:
    """Return the position of an option on a swap, which is a call if the holder would pay fixed.

    The period at risk starts no earlier than the first exercise date, whenever the swap is written from.
    """
    assert isinstance(claim, SwapOption)
    option = OptionTerms(claim, is_call=bool(claim.flows.rate_weight.sum() <= 0), strike=strike)
    start = min(max(swap.start, int(claim.exercise_days[0])), swap.end - 1)
    return swap._replace(direction=claim.sign, start=start, option=option)


def no_position(resolved: ResolvedTrade, market: MarketView) -> SupervisoryPosition:
    """Return the position of a trade that has only known payments left, which add nothing to future exposure."""
    return SupervisoryPosition(
        trade=resolved.number,
        hedging_key=HedgingKey("interest_rate", market.base_currency),
        unit=NotionalUnit(market.base_currency),
        notional=0.0,
        direction=0.0,
        start=0,
        end=resolved.last_day,
        maturity=resolved.last_day,
    )


def with_one_in_gross(positions: Iterator[SupervisoryPosition]) -> Iterator[SupervisoryPosition]:
    """Yield the positions of a trade in several parts, of which CEM and the schedule count the first."""
    for number, position in enumerate(positions):
        yield position._replace(is_in_gross=not number)
