"""The indices that trades name, under their standard names or a market's own."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from functools import lru_cache
from typing import Any, NamedTuple, TypeVar, get_args

from app.schemas.base import Schema
from app.schemas.index_spellings import standard_index_name
from app.schemas.market import Market
from app.schemas.standard_indices import STANDARD_INDICES

T = TypeVar("T", bound=Schema)


class IndexField(NamedTuple):
    """An index that a trade names."""

    path: tuple[str, ...]  # from the trade, such as ("pay", "index")
    name: str
    currency: str | None  # of the leg; None for an equity swap's funding, whose currency is in the market


def index_fields(terms: Schema, currency: str | None = None, path: tuple[str, ...] = ()) -> Iterator[IndexField]:
    """Yield every index in a trade, or in the part of one at `path`. A leg without a currency has that of its trade."""
    fields = vars(terms)
    currency = fields.get("currency", currency)
    if fields.get("fx_reset") is not None:  # whose index may be of either currency
        currency = None
    for field in ("index", "interpolated_index"):
        if (name := fields.get(field)) is not None:
            yield IndexField((*path, field), name, currency)
    for part, inner in inner_terms(terms):
        yield from index_fields(inner, currency, path + part)


def inner_terms(terms: Schema) -> list[tuple[tuple[str, ...], Schema]]:
    """Return a trade's legs and other nested terms, each with its path, such as ("pay",) or ("legs", "0")."""
    found: list[tuple[tuple[str, ...], Schema]] = []
    for part in _parts(type(terms)):  # a plain swap has none, and this is asked of every trade
        inner = getattr(terms, part)
        if isinstance(inner, tuple):
            found += [((part, str(number)), each) for number, each in enumerate(inner)]
        elif inner is not None:
            found.append(((part,), inner))
    return found


def with_standard_indices(trade: T, known: Collection[str]) -> T:
    """Return the trade with its indices under their standard names: the same object, if none has another.

    A name in `known`, which is a market's own index, stays as it is. So does one that spells no standard index.
    """
    fields = vars(trade)
    if fields.get("index") in STANDARD_INDICES and "interpolated_index" not in fields:  # as for most trades
        return trade
    for field in index_fields(trade):
        if field.name in STANDARD_INDICES or field.name in known:
            continue
        if (standard := standard_index_name(field.name, field.currency)) is not None:
            trade = _replaced(trade, field.path, standard)
    return trade


def spelled_curves(market: Market) -> dict[str, str]:
    """Return the standard index of each curve that is named by another spelling of it, such as `ESTR`.

    Such a curve projects that index, unless the market has another curve that could.
    """
    candidates = defaultdict(list)
    for name, curve in market.curves.items():
        standard = standard_index_name(name, None)
        if standard is not None and curve.index in (None, standard):
            candidates[standard].append(name)
    return {
        name: standard
        for standard, (name, *rivals) in candidates.items()
        if not rivals and standard not in market.curves and name not in market.indices
    }


def in_markets_spelling(trades: Sequence[T], market: Market) -> list[T]:
    """Return the trades with their indices under the names by which this market projects them.

    A booking takes the standard name. A market that has that index only under a spelling of its own still prices it.
    """
    own_names = {standard: name for name, standard in spelled_curves(market).items()}
    own_names |= {
        standard: name
        for name, index in market.indices.items()
        if (standard := standard_index_name(name, index.currency)) and standard not in market.curves
    }
    respelled = [with_standard_indices(trade, market.indices) for trade in trades]
    for number, trade in enumerate(respelled if own_names else ()):
        for field in index_fields(trade):
            respelled[number] = _replaced(respelled[number], field.path, own_names.get(field.name, field.name))
    return respelled


@lru_cache
def _parts(model: type[Schema]) -> tuple[str, ...]:
    """Return the fields that hold legs, or other terms that may have an index."""

    def holds_terms(annotation: object) -> bool:
        if isinstance(annotation, type) and issubclass(annotation, Schema):
            return "index" in annotation.model_fields
        return any(map(holds_terms, get_args(annotation)))

    return tuple(name for name, field in model.model_fields.items() if holds_terms(field.annotation))


def _replaced(terms: Any, path: tuple[str, ...], name: str) -> Any:
    if not path:
        return name
    field, *rest = path
    if isinstance(terms, tuple):
        return tuple(_replaced(each, tuple(rest), name) if str(i) == field else each for i, each in enumerate(terms))
    return terms.model_copy(update={field: _replaced(getattr(terms, field), tuple(rest), name)})
