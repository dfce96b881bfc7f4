"""The indices that stored markets define for themselves."""

from collections.abc import Iterator

from app.schemas.documents import DocumentVersion
from app.store.documents import DocumentStore

_MARKETS_A_QUERY = 1000


class MarketIndices:
    """Only the latest version of each market counts. A version never changes, so each is read once."""

    def __init__(self, documents: DocumentStore) -> None:
        self._documents = documents
        self._by_version: dict[tuple[str, int], frozenset[str]] = {}

    def names(self) -> frozenset[str]:
        latest = {(info.id, info.version): self._defined_by(info) for info in self._markets()}
        self._by_version = latest
        return frozenset().union(*latest.values())

    def _markets(self) -> Iterator[DocumentVersion]:
        after = ""
        while page := self._documents.latest("markets", after, _MARKETS_A_QUERY):
            yield from page
            after = page[-1].id

    def _defined_by(self, info: DocumentVersion) -> frozenset[str]:
        names = self._by_version.get((info.id, info.version))
        if names is None:
            names = frozenset(self._documents.pieces("markets", info).document().get("indices", ()))
        return names
