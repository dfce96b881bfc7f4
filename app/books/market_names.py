"""The indices, equities and credit names that stored markets define for themselves."""

from typing import NamedTuple

from app.schemas.documents import DocumentVersion
from app.store.documents import DocumentStore


class _Names(NamedTuple):
    indices: frozenset[str]
    equities: frozenset[str]
    credit: frozenset[str]


class MarketNames:
    """Only the latest version of each market counts. A version never changes, so each is read once."""

    def __init__(self, documents: DocumentStore) -> None:
        self._documents = documents
        self._by_version: dict[tuple[str, int], _Names] = {}

    def indices(self) -> frozenset[str]:
        return frozenset().union(*(names.indices for names in self._of_each_market()))

    def equities(self) -> frozenset[str]:
        return frozenset().union(*(names.equities for names in self._of_each_market()))

    def credit(self) -> frozenset[str]:
        return frozenset().union(*(names.credit for names in self._of_each_market()))

    def _of_each_market(self) -> list[_Names]:
        latest = {(info.id, info.version): self._defined_by(info) for info in self._documents.latest("markets")}
        self._by_version = latest
        return list(latest.values())

    def _defined_by(self, info: DocumentVersion) -> _Names:
        names = self._by_version.get((info.id, info.version))
        if names is None:
            market = self._documents.pieces("markets", info).document()
            names = _Names(*(frozenset(market.get(field, ())) for field in _Names._fields))
        return names
