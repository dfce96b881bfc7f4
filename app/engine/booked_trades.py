"""A netting set's trades, resolved once. After a booking only the new ones are resolved."""

from collections.abc import Sequence
from contextlib import suppress
from typing import NamedTuple

from app.engine.hashing import digest
from app.engine.state_cache import StateCache
from app.quant.curves.market_view import MarketView
from app.quant.products.portfolio import Portfolio
from app.quant.products.resolution import resolve_trades
from app.schemas.errors import InputError
from app.schemas.netting import NettingSet
from app.schemas.trades import Trade
from app.schemas.xva import Method

_AT = "/netting_set/trades"


class BookedTrades(NamedTuple):
    digest: str  # of the netting set
    trades: Sequence[Trade]  # as they were given
    portfolio: Portfolio
    earlier_digest: str | None = None  # of a netting set that lacks only the last trades of this one
    added: Portfolio | None = None  # those trades


def booked_trades(
    netting_set: NettingSet,
    *,
    set_digest: str,
    market: MarketView,
    market_digest: str,
    method: Method,
    cache: StateCache,
) -> BookedTrades:
    """Return the trades from the cache, or else from an earlier version of the set there, or else resolve them all."""
    key = digest("trades", market_digest, set_digest)
    trades = netting_set.trades

    # A booking leaves the first trade as it was, so that finds the version last quoted. Its trades are then compared.
    first_trade = [each.model_dump_json() for each in trades[:1]]
    terms = netting_set.model_dump_json(exclude={"trades"})
    latest = digest("latest", market_digest, terms, method.optional_breaks, *first_trade)

    def build() -> BookedTrades:
        earlier_key = cache.find(latest)
        earlier = None if earlier_key is None else cache.find(earlier_key)
        if earlier is not None and _has_only_gained(trades, earlier):
            with suppress(InputError):  # resolving them all reports it, with the trade's place in the set
                added = resolve_trades(trades[len(earlier.trades) :], market, _AT, method=method)
                return BookedTrades(
                    digest=set_digest,
                    trades=trades,
                    portfolio=earlier.portfolio.followed_by(added),
                    earlier_digest=earlier.digest,
                    added=added,
                )
        return BookedTrades(set_digest, trades, resolve_trades(trades, market, _AT, method=method))

    booked, _ = cache.remember(key, build)
    cache.keep(latest, key)
    return booked


def _has_only_gained(trades: Sequence[Trade], earlier: BookedTrades) -> bool:
    """Return whether these are the earlier trades, followed by no more again with ids of their own."""
    count = len(earlier.trades)
    if not count < len(trades) <= 2 * count or trades[:count] != earlier.trades:
        return False
    return not any(trade.id in earlier.portfolio.numbers for trade in trades[count:])
