"""Is a document fit to be stored? A netting set is checked as far as it can be without a market."""

from collections.abc import Sequence

from app.quant.curves.market_view import MarketView
from app.quant.products.catalogue import product_of
from app.schemas.conventions import STANDARD_INDICES
from app.schemas.errors import MOST_ERRORS, FieldError, InputError, pointer
from app.schemas.index_names import index_fields
from app.schemas.market import Market
from app.schemas.trades import Trade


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
        errors += [
            FieldError(pointer=f"{at}/{field}", message=message)
            for field, message in product_of(trade).booking_faults()
        ]
        for index in index_fields(trade):
            standard = STANDARD_INDICES.get(index.name)
            if standard is not None and index.currency not in (None, standard.currency):
                message = f"is an index of {standard.currency}, not of {index.currency}"
                errors.append(FieldError(pointer=at + pointer(*index.path), message=message))
    return errors
