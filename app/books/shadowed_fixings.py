"""A market's own fixing wins over a stored one. Whichever of two that differ is written last says so."""

from collections.abc import Iterator
from math import isclose

from app.books.stored_fixings import StoredFixings
from app.schemas.index_spellings import standard_index_name
from app.schemas.market import Market
from app.schemas.wording import first_warnings
from app.store.changes import Json
from app.store.documents import DocumentStore


def of_a_new_market(name: str, market: Market, fixings: StoredFixings) -> list[str]:
    if not market.fixings:
        return []
    stored, _ = fixings.add_to(market.model_copy(update={"fixings": {}}))
    own, theirs = (each.model_dump(mode="json", include={"fixings"})["fixings"] for each in (market, stored))
    return first_warnings([each for index in theirs for each in _differences(name, own, index, series=theirs[index])])


def of_new_fixings(index: str, series: Json, documents: DocumentStore) -> Iterator[str]:
    """`series` has the new values by date. Only the latest version of each market counts."""
    for info in documents.latest("markets"):
        if info.as_of is not None and any(day <= info.as_of for day in series):
            own = documents.pieces("markets", info).document().get("fixings", {})
            yield from _differences(info.id, own, index, series=series)


def _differences(market: str, own: dict[str, Json], index: str, *, series: Json) -> Iterator[str]:
    for name, values in own.items():
        is_inverse = name == index[3:] + index[:3] != index
        if is_inverse or index in (name, standard_index_name(name, None)):
            for day in sorted(values.keys() & series.keys()):
                if not isclose(1 / values[day] if is_inverse else values[day], series[day], rel_tol=1e-6):
                    yield (
                        f"the market '{market}' has {values[day]:g} for {name} on {day}, which wins over the stored "
                        f"{series[day]:g} of {index}: correct it in the market too, or take it out"
                    )
