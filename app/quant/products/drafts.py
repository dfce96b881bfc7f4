"""The terms that a quote fills in for a trade, and those that a booking of it must pin down."""

from collections.abc import Iterator
from typing import Any

from app.quant.curves.fx_spots import spot_date
from app.quant.curves.instruments.swaps import spot_day
from app.quant.curves.market_view import MarketView
from app.quant.dates.days import is_tenor, read_day, to_date
from app.quant.products.booking import MUST_AGE, common_faults
from app.quant.products.builder import Builder
from app.quant.products.catalogue import product_of
from app.schemas.draft_trades import TermPath, Terms, in_brief, with_terms
from app.schemas.index_names import in_markets_spelling, index_fields
from app.schemas.trades import TRADE, CrossCurrencySwap, OnEquity, Trade

_USUAL_SPOT_LAG = 2  # business days, where no index says


def spot_start(trade: Trade, market: MarketView, at: str) -> str:
    """Return the date on which a trade that is agreed today starts: that of the market's quoted swaps of its kind."""
    (trade,) = in_markets_spelling([trade], market.source)
    indices = list(index_fields(trade))
    for each in indices:
        market.index(each.name, "/".join((at, *each.path)), each.currency)
    days = [spot_day(each.name, market) for each in indices]
    if isinstance(trade, CrossCurrencySwap):
        days.append(spot_date(trade.pay.currency + trade.receive.currency, market))
        legs = [(leg.index, leg.currency) for leg in (trade.pay, trade.receive)]
    elif isinstance(trade, OnEquity) and not indices:
        legs = [(None, market.equity(trade.underlying, f"{at}/underlying").currency)]
    else:
        legs = [(each.name, market.indices[each.name].currency) for each in indices]
    calendar = market.calendar(Builder(market).joint_calendar(*legs), at)
    earliest = max(days) if days else calendar.spot(market.as_of, _USUAL_SPOT_LAG)
    return str(to_date(int(calendar.following(earliest))))


def tenor_fields(trade: Trade) -> list[str]:
    """Return the pointers, from a trade, to its tenors that count from the valuation date."""
    faults = (*common_faults(trade), *product_of(trade).booking_faults())
    return [field for field, message in faults if message == MUST_AGE]


def with_dates_for_tenors(trade: Trade, as_of: int) -> Trade:
    """Return the same trade, with a date for each tenor that counts from the valuation date, so that it ages."""
    terms = in_brief(trade)
    for field in tenor_fields(trade):
        terms = _dated(terms, field.split("/"), as_of)
    return TRADE.validate_python(terms)


def _dated(node: Any, path: list[str], as_of: int) -> Any:
    """The tenor is the value at the end of the path or, in a map by date, the key there."""
    if not path:
        return str(to_date(read_day(node, as_of, "")))
    step, *rest = path
    if isinstance(node, dict) and is_tenor(step):
        return {_dated(key, [], as_of) if key == step else key: value for key, value in node.items()}
    key: str | int = int(step) if isinstance(node, list) else step
    return with_terms(node, {(key,): _dated(node[key], rest, as_of)})


def place_of_fixed_rate(trade: Trade) -> TermPath | None:
    """Return where a trade has its one fixed rate, if it has a par rate."""
    places = list(_fixed_rates(in_brief(trade), ()))
    return places[0] if len(places) == 1 and product_of(trade).fixed_rate is not None else None


def _fixed_rates(node: Terms | list[Any], at: TermPath) -> Iterator[TermPath]:
    for key, inner in node.items() if isinstance(node, dict) else enumerate(node):
        if key == "fixed_rate":
            yield (*at, key)
        elif isinstance(inner, dict | list):
            yield from _fixed_rates(inner, (*at, key))
