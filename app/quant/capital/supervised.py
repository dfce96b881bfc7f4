"""The service's products in supervisory terms. Days count from `as_of`."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

import numpy as np

from app.quant.arrays import Bools, Floats
from app.quant.capital.options import OnAssets, OnPeriod, OnSwap, Option
from app.quant.capital.units import ShareResets, Unit
from app.quant.cashflows.fixings import index_years
from app.quant.curves.market_view import MarketView
from app.quant.dates.days import months_in, read_day
from app.quant.products.builder import side
from app.quant.products.portfolio import Portfolio
from app.quant.valuation.caplets import CapletPricer
from app.quant.valuation.portfolio import PortfolioPricer
from app.quant.valuation.swaptions import SwaptionPricer
from app.schemas import trades
from app.schemas.sa_ccr import AssetClass


class Place(NamedTuple):
    """Where a trade's effective notional is summed."""

    asset_class: AssetClass
    name: str  # the currency, the pair, the two indices or the equity
    subclass: str | None = None
    is_basis: bool = False


class Supervised(NamedTuple):
    """A trade, or one period of a cap."""

    trade: int
    place: Place
    unit: Unit
    notional: float
    direction: float  # 0 for what has a notional and a value, but no risk in SA-CCR
    start: int
    end: int  # as the contract has it, unadjusted
    maturity: int  # the last payment
    option: Option | None = None
    steps: tuple[tuple[int, float], ...] = ()  # an amortising notional, from each day
    is_in_gross: bool = True  # in CEM and the schedule, a cap counts once and its caplets do not
    exempt: bool = False  # from initial margin
    exempt_principal: bool = False  # which leaves a cross-currency swap with the schedule's rates for interest

    def outstanding_notional(self, days: np.ndarray) -> Floats:
        """Return the notional on each day or, before the start, the first one."""
        steps_taken = np.searchsorted([day for day, _ in self.steps], np.maximum(days, self.start), "right")
        return np.array([self.notional, *(amount for _, amount in self.steps)])[steps_taken]

    def mean_notional(self, days: np.ndarray) -> Floats:
        """Return the time-weighted mean of the notional that remains on each day."""
        edges = np.clip([self.start, *(day for day, _ in self.steps), self.end], self.start, self.end)
        left = np.diff(np.maximum(edges, np.minimum(days, self.end - 1)[:, None]))
        return left @ np.array([self.notional, *(amount for _, amount in self.steps)]) / left.sum(axis=1)


def supervise(book: PortfolioPricer) -> Iterator[Supervised]:
    market = book.model.market
    pricers = defaultdict(list)
    for pricer in book.claims:
        pricers[pricer.claim.trade].append(pricer)
    for number in np.flatnonzero(book.portfolio.last_days).tolist():
        yield from _describe(book.portfolio, number=number, pricers=pricers[number], market=market)


def exempt_trades(items: Iterable[Supervised], count: int, include_principal: bool) -> Bools:
    """Return whether each of so many trades is wholly exempt from initial margin."""
    is_exempt = np.zeros(count, dtype=bool)
    is_exempt[[item.trade for item in items if item.exempt and not include_principal]] = True
    return is_exempt


def _rates(terms: trades.SingleCurrency, number: int, direction: float, portfolio: Portfolio, as_of: int) -> Supervised:
    start, end = portfolio.lives[number]
    last = int(portfolio.last_days[number])
    steps = tuple(sorted((read_day(key, as_of, "") - as_of, amount) for key, amount in terms.notionals.items()))
    place = Place("interest_rate", terms.currency)
    unit = Unit(terms.currency)
    return Supervised(
        trade=number,
        place=place,
        unit=unit,
        notional=terms.notional,
        direction=direction,
        start=start,
        end=end,
        maturity=last,
        steps=steps,
    )


def _fx(number: int, receive: tuple[str, float], give: tuple[str, float], last: int, base: str) -> Supervised:
    """A pair is quoted with the base currency second, or else in alphabetical order."""
    first, second = sorted((receive, give), key=lambda leg: (leg[0] == base, leg[0]))
    return Supervised(
        trade=number,
        place=Place("fx", first[0] + second[0]),
        unit=Unit(first[0], rival=None if second[0] == base else (second[0], second[1] / first[1])),
        notional=first[1],
        direction=1.0 if first == receive else -1.0,
        start=0,
        end=last,
        maturity=last,
    )


def _describe(portfolio: Portfolio, number: int, pricers: list[Any], market: MarketView) -> Iterator[Supervised]:
    trade = portfolio.trades[number]
    last = int(portfolio.last_days[number])
    as_of = market.as_of
    base = market.base_currency
    if isinstance(trade, trades.Swap):
        yield _rates(
            trade,
            number=number,
            direction=1.0 if trade.direction == "pay_fixed" else -1.0,
            portfolio=portfolio,
            as_of=as_of,
        )
    elif isinstance(trade, trades.BasisSwap):
        name, direction = _basis(trade, market)
        swap = _rates(trade, number=number, direction=direction, portfolio=portfolio, as_of=as_of)
        yield swap._replace(place=Place("interest_rate", name, is_basis=True))
    elif isinstance(trade, trades.Swaption):
        yield _swaption(
            trade,
            _rates(trade.swap, number=number, direction=side(trade.position), portfolio=portfolio, as_of=as_of),
            pricers[0],
        )
    elif isinstance(trade, trades.CapFloor):
        whole = _rates(trade, number=number, direction=0.0, portfolio=portfolio, as_of=as_of)
        yield whole
        for pricer in pricers:
            yield from _caplets(trade, whole=whole, pricer=pricer, market=market)
    elif isinstance(trade, trades.CrossCurrencySwap):
        receive, pay = ((leg.currency, leg.notional) for leg in (trade.receive, trade.pay))
        _, end = portfolio.lives[number]
        yield _fx(number, receive=receive, give=pay, last=last, base=base)._replace(end=end, exempt_principal=True)
    elif isinstance(trade, trades.FxForward):
        buy, sell = ((money.currency, money.amount) for money in (trade.buy, trade.sell))
        end = read_day(trade.maturity, as_of, "") - as_of
        yield _fx(number, receive=buy, give=sell, last=last, base=base)._replace(end=end, exempt=True)
    elif isinstance(trade, trades.FxOption):
        call, put = ((money.currency, money.amount) for money in (trade.call, trade.put))
        forward = _fx(number, receive=call, give=put, last=last, base=base)
        yield forward._replace(direction=side(trade.position), option=OnAssets(pricers[0], forward.direction > 0))
    else:
        yield _equity(trade, number=number, portfolio=portfolio, pricers=pricers, market=market)


def _basis(trade: trades.BasisSwap, market: MarketView) -> tuple[str, float]:
    """Return the hedging set, and 1 if the bank receives the first of its two rates (CRE52.46).

    Two legs on one index differ by their frequency. If that is the same too, the swap has no basis risk.
    """
    pay, receive = (
        (leg.index, months_in(leg.frequency or market.indices[leg.index].float_frequency))
        for leg in (trade.pay, trade.receive)
    )
    rates = sorted((pay, receive))
    names = [f"{index} {months}M" if pay[0] == receive[0] else index for index, months in rates]
    return "/".join(names), float((receive < pay) - (pay < receive))


def _swaption(trade: trades.Swaption, swap: Supervised, pricer: SwaptionPricer) -> Supervised:
    """The period at risk starts no earlier than the first exercise date, whenever the swap is written from."""
    start = min(max(swap.start, int(pricer.claim.exercise_days[0])), swap.end - 1)
    is_call = trade.swap.direction == "pay_fixed"
    option = OnSwap(pricer, is_call=is_call, strike=trade.swap.fixed_rate, start=start, end=swap.end)
    return swap._replace(start=start, option=option)


def _caplets(
    trade: trades.CapFloor, whole: Supervised, pricer: CapletPricer, market: MarketView
) -> Iterator[Supervised]:
    """CRE52 lets an option with many payments stand as so many single ones. A rate already fixed is no option."""
    flows = pricer.flows
    years = index_years(trade.index, start=flows.period_start + market.as_of, end=flows.end + market.as_of, data=market)
    for i, notional in enumerate(pricer.claim.notionals.tolist()):
        yield whole._replace(
            notional=notional,
            direction=side(trade.position),
            start=int(flows.period_start[i]),
            end=int(flows.end[i]),
            maturity=int(flows.pay[i]),
            option=OnPeriod(pricer=pricer, number=i, strike=trade.strike, years=float(years[i])),
            steps=(),
            is_in_gross=False,
        )


def _equity(
    trade: trades.EquityOption | trades.EquityForward | trades.EquitySwap,
    number: int,
    portfolio: Portfolio,
    pricers: list[Any],
    market: MarketView,
) -> Supervised:
    """The adjusted notional is today's price times the number of shares (CRE52.36)."""
    equity = market.source.equities[trade.underlying]
    last = int(portfolio.last_days[number])
    shares = Supervised(
        trade=number,
        place=Place("equity", trade.underlying, equity.kind or "single_name"),
        unit=Unit(equity.currency, trade.underlying),
        notional=trade.notional if isinstance(trade, trades.EquitySwap) else trade.quantity,
        direction=side(trade.position),
        start=0,
        end=last,
        maturity=last,
    )
    if isinstance(trade, trades.EquityOption):
        return shares._replace(option=OnAssets(pricers[0], trade.option_type == "call"))
    if isinstance(trade, trades.EquityForward):
        return shares._replace(end=read_day(trade.maturity, market.as_of, "") - market.as_of)

    _, end = portfolio.lives[number]
    swap = shares._replace(end=end)
    if not pricers:  # only a lagged funding coupon is left
        return swap._replace(unit=Unit(equity.currency), direction=0.0)
    periods = [pricer.claim for pricer in pricers]
    resets = ShareResets(periods[0].reset_price, tuple(each.reset_day for each in periods if each.reset_day))
    return swap._replace(unit=swap.unit._replace(resets=resets))
