"""The standard indices under the names that confirmations, vendors and desks give them."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from functools import lru_cache
from typing import NamedTuple, TypeVar, get_args

from app.schemas.base import Schema
from app.schemas.conventions import STANDARD_INDICES
from app.schemas.market import Market
from app.schemas.trades import Money

T = TypeVar("T", bound=Schema)

# The patterns are matched against a name in capitals, with only its letters and digits. They list all that may stand
# beside the rate's name, so any other word or number (TERM, AVERAGE, 30D, 365, 12M) means another rate.
_OVERNIGHT_WORDS = "(?:OIS|COMPOUND(?:ED|ING)?|COMP|CMPD|ON|OVERNIGHT|1D|1B|RATE|INDEX)*"
_PAGE = "(?:REUTERS|TELERATE|BLOOMBERG|EMMI|EBF|ACT360|RATE|INDEX)*"


def _overnight(currency: str, names: str) -> re.Pattern[str]:
    return re.compile(f"(?:{currency})?{_OVERNIGHT_WORDS}(?:{names})(?:{currency})?{_OVERNIGHT_WORDS}")


def _euribor(months: int) -> re.Pattern[str]:
    tenor = f"0*{months}(?:M|MO|MTHS?|MONTHS?)"
    forms = (
        f"(?:EUR)?EURIBOR{_PAGE}{tenor}D?",  # EURIBOR6MD is a Reuters code
        f"(?:EUR)?{tenor}(?:EUR)?EURIBOR",
        f"(?:EUR|EURIB|EIBEUR|E){tenor}",  # EUR006M is Bloomberg's ticker
        f"{tenor}E",
    )
    return re.compile(f"(?:{'|'.join(forms)})(?:EUR)?{_PAGE}")


_SPELLINGS = {
    "EUR-EURIBOR-6M": _euribor(6),
    "EUR-EURIBOR-3M": _euribor(3),
    "EUR-ESTR": _overnight("EUR", "ESTR|ESTER|EUROSTR|EURSTR|EUROSHORTTERMRATE"),
    "USD-SOFR": _overnight("USD", "SOFR|SECUREDOVERNIGHTFINANCINGRATE"),
    "GBP-SONIA": _overnight("GBP", "(?:WMBA)?SONIA|SONION|STERLINGOVERNIGHTINDEXAVERAGE"),
    "JPY-TONA": _overnight("JPY", "TONAR?|MUTKCALM|TOKYOOVERNIGHTAVERAGE"),
}


class IndexField(NamedTuple):
    """An index that a trade names."""

    path: tuple[str, ...]  # from the trade, such as ("pay", "index")
    name: str
    currency: str | None  # of the leg; None for an equity swap's funding, whose currency is in the market


@lru_cache(maxsize=4096)
def standard_index_name(text: str, currency: str | None) -> str | None:
    """Return the standard index that a name spells, or None if it spells none of this currency.

    `SOFR`, `USD-SOFR-COMPOUND` and `SOFRRATE Index` are all `USD-SOFR`. Term SOFR, the SOFR averages, EONIA and
    12-month EURIBOR are other rates, and EURIBOR without a tenor could be either of two.
    """
    capitals = unicodedata.normalize("NFKC", text).upper().replace("€", "E")
    if re.search(r"[+*%]", capitals):  # a spread or a gearing, which the index alone would lose
        return None
    letters = re.sub(r"[\W_]+", "", capitals)
    if "COMPOUNDEDINDEX" in letters:  # a published level that accumulates the rate, with conventions of its own
        return None
    for name, pattern in _SPELLINGS.items():
        if pattern.fullmatch(letters) and currency in (None, STANDARD_INDICES[name].currency):
            return name
    return None


def index_fields(terms: Schema, currency: str | None = None) -> Iterator[IndexField]:
    """Yield every index in a trade, or in a part of one. A leg without a currency has that of its trade."""
    fields = vars(terms)
    currency = fields.get("currency", currency)
    if (name := fields.get("index")) is not None:
        yield IndexField(("index",), name, currency)
    for part, inner in inner_terms(terms):
        yield from (each._replace(path=(part, *each.path)) for each in index_fields(inner, currency))


def inner_terms(terms: Schema) -> list[tuple[str, Schema]]:
    """Return a trade's legs and other nested terms, with their fields' names."""
    parts = _parts(type(terms))
    if not parts:  # as for a plain swap, and this is asked of every trade
        return []
    return [(part, inner) for part in parts if (inner := getattr(terms, part)) is not None]


def with_standard_indices(trade: T, known: Collection[str]) -> T:
    """Return the trade with its indices under their standard names: the same object, if none has another.

    A name in `known`, which is a market's own index, stays as it is. So does one that spells no standard index.
    """
    if vars(trade).get("index") in STANDARD_INDICES:  # most trades: one index, and that as it should be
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
    """Return the fields that hold a leg, or other terms that may have an index or a rate."""

    def holds_terms(annotation: object) -> bool:
        members = get_args(annotation) or (annotation,)
        return any(
            isinstance(member, type) and issubclass(member, Schema) and member is not Money for member in members
        )

    return tuple(name for name, field in model.model_fields.items() if holds_terms(field.annotation))


def _replaced(terms: T, path: tuple[str, ...], name: str) -> T:
    field, *rest = path
    value = _replaced(getattr(terms, field), tuple(rest), name) if rest else name
    return terms.model_copy(update={field: value})
