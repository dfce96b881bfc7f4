"""Built markets. A process keeps the last few, so that one is built once and not for each job or price.

A market is found by its whole content, and what is kept of it depends on nothing else. So no figure depends on this.
"""

import threading
from collections import OrderedDict
from typing import NamedTuple

from app.engine.hashing import digest
from app.quant.curves.market_view import MarketView
from app.quant.volatility.surfaces import surface_warnings
from app.schemas.margin import SimmRequest
from app.schemas.market import Market
from app.schemas.netting import Csa
from app.schemas.prices import PriceRequest
from app.schemas.references import inline
from app.schemas.sa_ccr import SaCcrRequest
from app.schemas.xva import XvaSettings

_MOST_MARKETS = 8
_MOST_JSON_BYTES = 4_000_000  # of them all, unless there is only one; built, they take some twenty times as much


class _Kept(NamedTuple):
    view: MarketView
    json_bytes: int


_kept: OrderedDict[str, _Kept] = OrderedDict()
_lock = threading.Lock()


def market_of(request: XvaSettings | PriceRequest | SimmRequest | SaCcrRequest) -> MarketView:
    """Return a request's market, built. A service has put in all that the request names, so what is left is refused."""
    if request.setup is not None:
        inline(request.setup, "/setup")
    if request.stored_fixings:
        inline(request.stored_fixings[0], "/stored_fixings/0")
    return build_market(inline(request.market, "/market"))


def build_market(source: Market) -> MarketView:
    """Return a market with every rate curve and every surface by strike built and checked."""
    content = source.model_dump_json(exclude_none=True)
    key = digest(content)
    with _lock:
        kept = _kept.get(key)
        if kept is not None:
            _kept.move_to_end(key)
    # A caller in Python may since have changed a map in the document that the kept one was built from.
    if kept is not None and (kept.view.source is source or kept.view.source == source):
        return kept.view
    view = checked_view(source, root="/market")
    with _lock:
        _kept[key] = _Kept(view, len(content))
        while len(_kept) > 1 and (
            len(_kept) > _MOST_MARKETS or sum(each.json_bytes for each in _kept.values()) > _MOST_JSON_BYTES
        ):
            _kept.popitem(last=False)
    return view


def checked_view(market: Market, *, root: str) -> MarketView:
    """Build a market afresh. `root` is its JSON pointer, for errors."""
    view = MarketView(market, root)
    view.check()
    surface_warnings(view)
    return view


def under_csa(market: MarketView, csa: Csa | None, at: str = "/netting_set/csa") -> MarketView:
    """Return the market as it discounts the trades under a CSA."""
    return market.under(None if csa is None else csa.currency, f"{at}/currency")
