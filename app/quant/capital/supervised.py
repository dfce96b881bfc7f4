"""The service's products in supervisory terms. Days count from `as_of`."""

from collections import defaultdict
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from app.quant.arrays import Floats
from app.quant.capital.options import OnAssets, OnPeriod, OnSwap, Option
from app.quant.curves.market_view import MarketView
from app.quant.dates.daycounts import year_fraction
from app.quant.dates.days import read_day
from app.quant.products.builder import side
from app.quant.products.claims import Asset
from app.quant.simulation.scene import Block
from app.quant.valuation.book import Book
from app.schemas import trades
from app.schemas.sa_ccr import AssetClass


class Unit(NamedTuple):
    """What a notional counts: a currency, or shares. With a rival, whichever of the two amounts is worth more."""

    currency: str
    equity: str | None = None
    rival: tuple[str, float] | None = None

    def price(self, block: Block, rows: int) -> Any:
        """Return its price in the base currency on the first rows: an array, or 1."""
        fx = block.fx(self.currency)
        price = 1.0 if fx is None else fx[:rows]
        if self.equity is not None:
            price = price * block.forward_value(Asset(self.currency, 1.0, self.equity), 0, rows)
        return (
            price if self.rival is None else np.maximum(price, self.rival[1] * Unit(self.rival[0]).price(block, rows))
        )

    def price_today(self, market: MarketView) -> float:
        price = market.fx_spot(self.currency) * (
            1.0 if self.equity is None else market.source.equities[self.equity].spot
        )
        return price if self.rival is None else max(price, self.rival[1] * market.fx_spot(self.rival[0]))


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
    direction: float
    start: int
    end: int
    maturity: int
    option: Option | None = None
    steps: tuple[tuple[int, float], ...] = ()  # an amortising notional, from each day
    gross_from: int = 0  # a cap's notional counts once, with its first unpaid period
    gross_maturity: int | None = None
    exempt: bool = False  # from initial margin
    exempt_principal: bool = False  # which leaves a cross-currency swap with the schedule's rates for interest

    def mean_notional(self, days: np.ndarray) -> Floats:
        """Return the time-weighted mean of the notional that remains on each day."""
        edges = np.clip([self.start, *(day for day, _ in self.steps), self.end], self.start, self.end)
        left = np.diff(np.maximum(edges, np.minimum(days, self.end - 1)[:, None]))
        return left @ np.array([self.notional, *(amount for _, amount in self.steps)]) / left.sum(axis=1)


def supervise(book: Book) -> Iterator[Supervised]:
    market, pricers = book.scene.market, defaultdict(list)
    for pricer in book.claims:
        pricers[pricer.claim.trade].append(pricer)
    last_days = book.portfolio.last_days
    for number in np.flatnonzero(last_days).tolist():
        yield from _describe(book.portfolio.trades[number], number, int(last_days[number]), pricers[number], market)


def _life(terms: trades.Scheduled, as_of: int) -> tuple[int, int]:
    start = read_day(terms.start, as_of, "")
    return start - as_of, read_day(terms.maturity, start, "") - as_of


def _rates(terms: trades.SingleCurrency, number: int, direction: float, last: int, as_of: int) -> Supervised:
    steps = tuple(sorted((read_day(key, as_of, "") - as_of, amount) for key, amount in terms.notionals.items()))
    place, unit = Place("interest_rate", terms.currency), Unit(terms.currency)
    return Supervised(number, place, unit, terms.notional, direction, *_life(terms, as_of), last, steps=steps)


def _fx(number: int, receive: tuple[str, float], give: tuple[str, float], last: int, base: str) -> Supervised:
    """A pair is quoted with the base currency second, or else in alphabetical order."""
    first, second = sorted((receive, give), key=lambda leg: (leg[0] == base, leg[0]))
    unit = Unit(first[0], rival=None if second[0] == base else (second[0], second[1] / first[1]))
    return Supervised(
        number, Place("fx", first[0] + second[0]), unit, first[1], 1.0 if first == receive else -1.0, 0, last, last
    )


def _describe(
    trade: trades.Trade, number: int, last: int, pricers: list[Any], market: MarketView
) -> Iterator[Supervised]:
    as_of, base = market.as_of, market.base_currency
    if isinstance(trade, trades.Swap):
        yield _rates(trade, number, 1.0 if trade.direction == "pay_fixed" else -1.0, last, as_of)
    elif isinstance(trade, trades.BasisSwap):
        names = sorted((trade.pay.index, trade.receive.index))
        linear = _rates(trade, number, 1.0 if names[0] == trade.receive.index else -1.0, last, as_of)
        yield linear._replace(place=Place("interest_rate", "/".join(names), is_basis=True))
    elif isinstance(trade, trades.Swaption):
        option = OnSwap(pricers[0], trade.swap.direction == "pay_fixed", trade.swap.fixed_rate)
        yield _rates(trade.swap, number, side(trade.position), last, as_of)._replace(option=option)
    elif isinstance(trade, trades.CapFloor):
        yield from _caplets(trade, _rates(trade, number, side(trade.position), last, as_of), pricers, market)
    elif isinstance(trade, trades.CrossCurrencySwap):
        yield _fx(
            number,
            (trade.receive.currency, trade.receive.notional),
            (trade.pay.currency, trade.pay.notional),
            last,
            base,
        )._replace(exempt_principal=True)
    elif isinstance(trade, trades.FxForward):
        yield _fx(
            number, (trade.buy.currency, trade.buy.amount), (trade.sell.currency, trade.sell.amount), last, base
        )._replace(exempt=True)
    elif isinstance(trade, trades.FxOption):
        forward = _fx(
            number, (trade.call.currency, trade.call.amount), (trade.put.currency, trade.put.amount), last, base
        )
        yield forward._replace(direction=side(trade.position), option=OnAssets(pricers[0], forward.direction > 0))
    else:
        equity = market.source.equities[trade.underlying]
        place = Place("equity", trade.underlying, equity.kind or "single_name")
        if isinstance(trade, trades.EquitySwap):
            yield Supervised(number, place, Unit(equity.currency), trade.notional, side(trade.position), 0, last, last)
        else:
            shares = Supervised(
                number,
                place,
                Unit(equity.currency, trade.underlying),
                trade.quantity,
                side(trade.position),
                0,
                last,
                last,
            )
            is_option = isinstance(trade, trades.EquityOption)
            yield (
                shares._replace(option=OnAssets(pricers[0], getattr(trade, "option_type", "") == "call"))
                if is_option
                else shares
            )


def _caplets(trade: trades.CapFloor, whole: Supervised, pricers: list[Any], market: MarketView) -> Iterator[Supervised]:
    """CRE52 lets an option with many payments stand as so many single ones. A rate already fixed is no option."""
    for pricer in pricers:
        flows, day_count = pricer.flows, market.indices[trade.index].day_count
        years = np.maximum(
            year_fraction(day_count, flows.period_start + market.as_of, flows.end + market.as_of), 1 / 366
        )
        for i, (start, end, pay) in enumerate(
            zip(*(each.tolist() for each in (flows.period_start, flows.end, flows.pay)), strict=True)
        ):
            yield whole._replace(
                notional=[trade.notional, *(amount for day, amount in whole.steps if day <= start)][-1],
                start=start,
                end=end,
                maturity=pay,
                option=OnPeriod(pricer, i, trade.strike, float(years[i])),
                steps=(),
                gross_from=int(flows.pay[i - 1]) if i else 0,
                gross_maturity=whole.maturity,
            )
