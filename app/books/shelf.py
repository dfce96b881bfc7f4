"""Reading stored documents, and single trades of a netting set."""

from itertools import islice

from app.schemas.documents import Collection, DocumentVersion, ListOptions, TradeListOptions
from app.schemas.errors import InputError, suggest
from app.schemas.files import ColumnMapping
from app.schemas.market import Market
from app.schemas.trades import TRADE_TYPES
from app.store.changes import Json
from app.store.documents import DocumentStore, Head

_SETS: Collection = "netting-sets"


class NotStoredError(Exception):
    """There is no such document, or no such trade in it."""


def why_absent(documents: DocumentStore, collection: Collection, name: str, *, version: int | None = None) -> str:
    """Say why `head` finds nothing."""
    last = documents.last(collection, name, at_most=version)
    if last is not None and last.info.retired and version in (None, last.info.version):
        retired = f"'{name}' was retired from /v1/{collection} on {last.info.created_at.date()}"
        return f"{retired}; its last version can still be named, as '{name}@{last.info.version - 1}'"
    reference = name if version is None else f"{name}@{version}"
    return f"no document '{reference}' is stored in /v1/{collection}"


class Shelf:
    def __init__(self, documents: DocumentStore) -> None:
        self._documents = documents

    def head(self, collection: Collection, name: str, version: int | None = None) -> Head:
        if (head := self._documents.head(collection, name, version)) is None:
            raise NotStoredError(why_absent(self._documents, collection, name, version=version))
        return head

    def is_first_version(self, collection: Collection, info: DocumentVersion) -> bool:
        """Whether a version made its document: anew, or again after it was retired."""
        return info.version == 1 or self._documents.head(collection, info.id, info.version - 1) is None

    def page(self, collection: Collection, options: ListOptions) -> list[DocumentVersion]:
        """Return a page of the latest versions, and one more if there is another page."""
        latest = self._documents.latest(collection, after=options.cursor or "", retired=options.retired)
        return list(islice(filter(options.admits, latest), options.limit + 1))

    def counterparty_of(self, name: str) -> str:
        return self.head(_SETS, name).info.counterparty or ""

    def netting_sets(self) -> list[DocumentVersion]:
        """Return the latest version of each, without its content."""
        return list(self._documents.latest(_SETS))

    def netting_set(self, name: str, version: int | None) -> tuple[Json, DocumentVersion]:
        info = self.head(_SETS, name, version).info
        return self._documents.pieces(_SETS, info).document(), info

    def trade(self, name: str, trade_id: str, version: int | None) -> tuple[Json, DocumentVersion]:
        netting_set, info = self.netting_set(name, version)
        for trade in netting_set.get("trades", []):
            if trade["id"] == trade_id:
                return trade, info
        raise NotStoredError(f"netting set '{name}' has no trade '{trade_id}'")

    def trade_page(self, name: str, options: TradeListOptions) -> Json:
        """Return the fields of a `TradePage`, with the trades as they were booked."""
        version = options.version
        first = 0
        if options.cursor is not None:
            version, first = map(int, options.cursor.split("-"))
            if options.version not in (None, version):
                raise InputError("", f"the cursor is of version {version}, and not of version {options.version}")
        if options.type is not None and options.type not in TRADE_TYPES:
            raise InputError("", f"query parameter type: unknown product{suggest(options.type, TRADE_TYPES)}")
        netting_set, info = self.netting_set(name, version)
        trades = list(filter(options.admits, netting_set.get("trades", [])))
        end = first + options.limit
        return {
            "version": info.version,
            "total": len(trades),
            "items": trades[first:end],
            "next_cursor": f"{info.version}-{end}" if end < len(trades) else None,
        }

    def market(self, name: str) -> Market:
        return Market.model_validate_json(self._named_by_option("markets", name))

    def market_version(self, name: str, version: int | None) -> tuple[Market, DocumentVersion]:
        info = self.head("markets", name, version).info
        return Market.model_validate_json(self._documents.content("markets", info)), info

    def market_document(self, name: str) -> tuple[Json, Head | None]:
        """Return a market's latest content and its head; if there is none, nothing and None."""
        head = self._documents.head("markets", name)
        return {} if head is None else self._documents.pieces("markets", head.info).document(), head

    def definitions_in_markets(self) -> Json:
        """Return the `indices` and the `equities` of all the stored markets together."""
        defined: Json = {"indices": {}, "equities": {}}
        for info in self._documents.latest("markets"):
            market = self._documents.pieces("markets", info).document()
            for field, entries in defined.items():
                entries |= market.get(field, {})
        return defined

    def column_mapping(self, name: str) -> ColumnMapping:
        return ColumnMapping.model_validate_json(self._named_by_option("column-mappings", name))

    def _named_by_option(self, collection: Collection, name: str) -> bytes:
        if (head := self._documents.head(collection, name)) is None:
            raise InputError("", f"an option names '{name}', which is not in /v1/{collection}")
        return self._documents.content(collection, head.info)
