"""Is a document fit to be stored? A netting set is checked as far as it can be without a market."""

from collections.abc import Iterator, Sequence

from app.quant.curves.market_view import MarketView
from app.quant.dates.days import add_tenor, is_tenor
from app.schemas.conventions import STANDARD_INDICES
from app.schemas.errors import MOST_ERRORS, FieldError, InputError, pointer
from app.schemas.index_names import index_fields
from app.schemas.market import Market
from app.schemas.trades import Scheduled, SingleCurrency, SwapTerms, Swaption, Trade


def check_market(market: Market) -> None:
    view = MarketView(market, root="")
    view.check()
    for name in market.credit:
        view.credit(name, "")


def check_trades(trades: Sequence[Trade], places: Sequence[str]) -> None:
    if errors := trade_errors(trades, places):
        raise InputError.of(errors[:MOST_ERRORS])


def trade_errors(trades: Sequence[Trade], places: Sequence[str]) -> list[FieldError]:
    errors = []
    first = dict[str, str]()
    for trade, at in zip(trades, places, strict=True):
        if first.setdefault(trade.id, at) != at:
            errors.append(FieldError(pointer=f"{at}/id", message=f"'{trade.id}' is also the id of {first[trade.id]}"))
        errors += [FieldError(pointer=f"{at}/{field}", message=message) for field, message in _faults(trade)]
        for index in index_fields(trade):
            standard = STANDARD_INDICES.get(index.name)
            if standard is not None and index.currency not in (None, standard.currency):
                message = f"is an index of {standard.currency}, not of {index.currency}"
                errors.append(FieldError(pointer=at + pointer(*index.path), message=message))
    return errors


def _faults(trade: Trade | SwapTerms) -> Iterator[tuple[str, str]]:
    dates = {name: getattr(trade, name) for name in ("start", "expiry") if hasattr(trade, name)}
    if isinstance(trade, Scheduled):
        if not is_tenor(trade.start) and (
            add_tenor(0, trade.maturity) == 0 if is_tenor(trade.maturity) else trade.maturity <= trade.start
        ):
            yield "maturity", "must be after start"
    elif hasattr(trade, "maturity"):
        dates["maturity"] = trade.maturity
    if isinstance(trade, SingleCurrency):
        dates |= {f"notionals/{key}": key for key in trade.notionals}
    if isinstance(trade, Swaption):
        dates |= {f"exercise_dates/{number}": text for number, text in enumerate(trade.exercise_dates)}
        yield from ((f"swap/{field}", message) for field, message in _faults(trade.swap))
    yield from (
        (field, "a stored trade must age, so give a date, not a tenor from as_of")
        for field, text in dates.items()
        if is_tenor(text)
    )
