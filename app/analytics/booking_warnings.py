"""What in a booking is valid, and may be meant, but is more often a slip?"""

from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence

from app.analytics.wording import MOST_WARNINGS, first_warnings, some_of
from app.schemas.base import Schema
from app.schemas.conventions import STANDARD_INDICES
from app.schemas.errors import suggest
from app.schemas.index_names import index_fields, inner_terms, standard_index_name
from app.schemas.netting import Csa
from app.schemas.trades import CapFloor, Trade

# From these sizes on, a number is more likely a percentage than a decimal.
_HIGH_RATES = {
    **dict.fromkeys(("JPY", "CHF"), 0.05),
    **dict.fromkeys(("EUR", "USD", "GBP", "CAD", "AUD", "NZD", "SEK", "NOK", "DKK"), 0.10),
    **dict.fromkeys(("SGD", "HKD", "TWD", "KRW", "THB", "CNY", "CNH", "CZK", "ILS"), 0.10),
}
_HIGH_RATE_ELSEWHERE = 0.25
_HIGH_FUNDING_RATE = 0.10  # of an equity swap, whose currency only a market can tell
_LOW_RATE = -0.02
_WIDE_SPREAD = 0.05


def rate_warnings(trades: Sequence[Trade]) -> list[str]:
    """Name the rates, spreads and strikes that look like percentages, such as a yen rate of 0.85."""
    return first_warnings(
        [
            f"trade '{trade.id}', {_as_percentage(field, value)}"
            for trade in trades
            for field, value in _unlikely_rates(trade, currency=None)
        ]
    )


def csa_warnings(csa: Csa | None) -> list[str]:
    if csa is None or abs(csa.collateral_spread) < _WIDE_SPREAD:
        return []
    return [_as_percentage("csa.collateral_spread", csa.collateral_spread)]


def index_warnings(trades: Sequence[Trade], known: Collection[str]) -> list[str]:
    """Name the indices that are booked under another name, and those that no stored market could price.

    Args:
        trades: as they were sent.
        known: the indices that stored markets define.
    """
    uses = defaultdict[tuple[str, str | None], list[str]](list)
    for trade in trades:
        for index in index_fields(trade):
            if index.name not in STANDARD_INDICES and index.name not in known:
                uses[index.name, index.currency].append(f"'{trade.id}' ({'.'.join(index.path)})")
    unknown: list[str] = []
    respelled: list[str] = []
    for (name, currency), places in uses.items():
        subject = f"the index '{name}' of {some_of(places)}"
        if standard := standard_index_name(name, currency):
            respelled.append(f"{subject} is booked as {standard}")
        elif foreign := standard_index_name(name, None):
            unknown.append(f"{subject} spells {foreign}, which is not an index of {currency}, so it cannot be priced")
        else:
            hint = suggest(name, [*STANDARD_INDICES, *known]) if len(unknown) < MOST_WARNINGS else ""
            unknown.append(
                f"{subject} is not standard, and no stored market defines it: "
                f"the netting set can be priced only on a market that has it in indices{hint}"
            )
    return first_warnings(unknown + respelled)


def _unlikely_rates(terms: Schema, currency: str | None) -> Iterator[tuple[str, float]]:
    """Yield the dotted name and value of each. A leg without a currency has that of its trade."""
    fields = vars(terms)
    currency = fields.get("currency", currency)
    rate_field = "strike" if isinstance(terms, CapFloor) else "fixed_rate"  # an equity's strike is a price
    rate = fields.get(rate_field)
    high = _HIGH_FUNDING_RATE if currency is None else _HIGH_RATES.get(currency, _HIGH_RATE_ELSEWHERE)
    if rate is not None and not _LOW_RATE < rate < high:
        yield rate_field, rate
    spread = fields.get("spread")
    if spread is not None and abs(spread) >= _WIDE_SPREAD:
        yield "spread", spread
    for part, inner in inner_terms(terms):
        yield from ((f"{part}.{field}", value) for field, value in _unlikely_rates(inner, currency))


def _as_percentage(field: str, value: float) -> str:
    return f"{field}: {value:g} means {value * 100:g}%; it is a decimal, so for {value:g}% give {value / 100:g}"
