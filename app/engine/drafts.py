"""Filling in what a trade to quote leaves out: its start, its fixed rate and its id."""

from collections.abc import Container, Sequence
from itertools import count

from app.quant.curves.market_view import MarketView
from app.quant.products.drafts import spot_start
from app.quant.products.resolution import resolve_trades
from app.quant.valuation.today import par_rates, todays_model, trade_values
from app.schemas.base import MAX_RATE
from app.schemas.draft_trades import DraftTrade, TermPath, Terms, open_terms, with_terms
from app.schemas.errors import InputError, pointer
from app.schemas.model import Model
from app.schemas.parsing import validate
from app.schemas.trades import TRADE, Trade

_AT = "/new_trades"


def at_spot_and_par(
    trades: Sequence[Trade | DraftTrade], market: MarketView, model: Model
) -> tuple[Trade | DraftTrade, ...]:
    """Return the trades with a start and a rate. One that has no id stays a draft."""
    terms = {
        number: _with_start(trade, market, at=f"{_AT}/{number}")
        for number, trade in enumerate(trades)
        if isinstance(trade, DraftTrade)
    }
    rate_places = {number: at for number, own in terms.items() for at in open_terms(own) if at[-1] == "fixed_rate"}
    if rate_places:
        started = [_trade_of(terms[number]) if number in terms else trade for number, trade in enumerate(trades)]
        rates = _par_rates(started, market, model)
        for number, at in rate_places.items():
            terms[number] = with_terms(terms[number], {at: _checked(rates[number], number, at)})
    return tuple(_trade_of(terms[number]) if number in terms else trade for number, trade in enumerate(trades))


def with_ids(trades: Sequence[Trade | DraftTrade], *, taken: Container[str], market: MarketView) -> tuple[Trade, ...]:
    """Give each draft the first free id of the form swap-20260316-1. It lacks nothing else."""
    used = {trade.id for trade in trades if not isinstance(trade, DraftTrade)}

    def named(draft: DraftTrade) -> Trade:
        names = (f"{draft.type}-{market.source.as_of:%Y%m%d}-{number}" for number in count(1))
        name = next(each for each in names if each not in taken and each not in used)
        used.add(name)
        return TRADE.validate_python(draft.terms | {"id": name})

    return tuple(named(trade) if isinstance(trade, DraftTrade) else trade for trade in trades)


def _with_start(draft: DraftTrade, market: MarketView, *, at: str) -> Terms:
    terms = draft.terms
    return (
        terms | {"start": spot_start(draft.with_stand_ins(), market, at)} if ("start",) in open_terms(terms) else terms
    )


def _trade_of(terms: Terms) -> Trade | DraftTrade:
    return validate(DraftTrade, terms) if open_terms(terms) else TRADE.validate_python(terms)


def _par_rates(trades: Sequence[Trade | DraftTrade], market: MarketView, model: Model) -> list[float | None]:
    whole = [
        trade.with_stand_ins().model_copy(update={"id": trade.terms.get("id") or f"new trade {number + 1}"})
        if isinstance(trade, DraftTrade)
        else trade
        for number, trade in enumerate(trades)
    ]
    portfolio = resolve_trades(whole, market, _AT)
    values = trade_values(portfolio, market, todays_model(portfolio, model, market).dynamics)
    return par_rates(portfolio, values, market)


def _checked(rate: float | None, number: int, at: TermPath) -> float:
    place = f"{_AT}/{number}" + pointer(*at)
    if rate is None:
        raise InputError(place, "is needed: only a trade whose value is in proportion to one fixed rate has a par rate")
    if abs(rate) > MAX_RATE:
        raise InputError(place, f"is needed: the par rate would be {rate:.0%}")
    return rate
