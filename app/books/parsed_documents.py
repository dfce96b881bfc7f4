"""Stored documents as models. A version never changes, so a process keeps those that it has lately read."""

from typing import NamedTuple

import orjson

from app.engine.state_cache import NotAtHandError
from app.schemas.base import Schema
from app.schemas.documents import Collection
from app.schemas.errors import InputError
from app.schemas.market import Market
from app.schemas.model import Model
from app.schemas.netting import NettingSet
from app.schemas.parsing import validate
from app.schemas.setups import Setup
from app.store.cache import Recent
from app.store.documents import DocumentStore, Head

MODELS: dict[Collection, type[Schema]] = {
    "markets": Market,
    "models": Model,
    "netting-sets": NettingSet,
    "setups": Setup,
}
_PARSED_PER_BYTE = 10


class Parsed(NamedTuple):
    document: Schema
    size: int  # about the bytes that it takes


class ParsedDocuments:
    def __init__(self, documents: DocumentStore, *, most_bytes: int) -> None:
        self._documents = documents
        self._recent = Recent[Parsed](most_bytes)

    def load(self, collection: Collection, head: Head, *, at: str, only_at_hand: bool = False) -> Schema:
        """Return a version, and keep it. With `only_at_hand`, raise NotAtHandError rather than read it."""
        key = collection + head.content_hash
        if (parsed := self._recent.get(key)) is None:
            if only_at_hand:
                raise NotAtHandError
            parsed = self._after_bookings(collection, head) or self.parse(collection, head, at)
            self._recent.keep(key, parsed, parsed.size)
        return parsed.document

    def parse(self, collection: Collection, head: Head, at: str) -> Parsed:
        """Read a version without keeping it."""
        # Keys go in the order of a job's hash, since the rows of a result follow them.
        content = orjson.dumps(self._documents.pieces(collection, head.info).document(), option=orjson.OPT_SORT_KEYS)
        return Parsed(validate(MODELS[collection], orjson.loads(content), at), _PARSED_PER_BYTE * len(content))

    def _after_bookings(self, collection: Collection, head: Head) -> Parsed | None:
        """Return a netting set that only adds trades to the version before, if that version is at hand."""
        info = head.info
        earlier_head = (
            self._documents.head(collection, info.id, info.version - 1) if collection == "netting-sets" else None
        )
        earlier = None if earlier_head is None else self._recent.get(collection + earlier_head.content_hash)
        if earlier is None or not isinstance(earlier.document, NettingSet):
            return None
        booked = self._documents.pieces(collection, info).last_change().get("book")
        if not booked or not {trade.id for trade in earlier.document.trades}.isdisjoint(each["id"] for each in booked):
            return None
        content = orjson.dumps({"counterparty": info.counterparty, "trades": booked}, option=orjson.OPT_SORT_KEYS)
        try:
            added = validate(NettingSet, orjson.loads(content))
        except InputError:  # reading the whole version reports it, with the trade's place
            return None
        document = earlier.document.model_copy(update={"trades": earlier.document.trades + added.trades})
        return Parsed(document, earlier.size + _PARSED_PER_BYTE * len(content))
