"""Stored documents, put into a request in place of their names."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Generic, NamedTuple, TypeVar

import orjson

from app.books.simm_versions import AS_JSON, SimmVersions, valuation_date, with_simm_versions
from app.engine.hashing import canonical
from app.engine.state_cache import NotAtHandError
from app.schemas.base import Schema
from app.schemas.documents import Collection
from app.schemas.errors import InputError
from app.schemas.jobs import StoredInput
from app.schemas.market import Market
from app.schemas.model import Model
from app.schemas.netting import NettingSet
from app.schemas.parsing import validate
from app.schemas.studies import BatchRequest
from app.store.cache import Recent
from app.store.documents import DocumentStore, Head
from app.store.job_records import StoredRequest

R = TypeVar("R", bound=Schema)
MODELS: dict[Collection, type[Schema]] = {"markets": Market, "models": Model, "netting-sets": NettingSet}
_FIELDS: dict[str, Collection] = {"market": "markets", "model": "models", "netting_set": "netting-sets"}
_PARSED_PER_BYTE = 10


@dataclass
class Resolved(Generic[R]):
    """A request made whole. A batch's stored netting sets are only named, as `id@version`: each part reads its own."""

    request: R
    simm_versions: SimmVersions
    inputs: list[StoredInput] = field(default_factory=list)
    heads: dict[str, Head] = field(default_factory=dict)  # of the documents that were named, by JSON pointer

    @property
    def digests(self) -> dict[str, str]:
        """The hashes of the stored documents' content, by field."""
        return {at.removeprefix("/"): head.content_hash for at, head in self.heads.items()}

    @cached_property
    def json(self) -> bytes:
        return canonical(self.request)

    def pinned(self) -> R:
        """Return the request with `id@version` in place of each stored document."""
        names = {name: _pinned(self.heads[f"/{name}"]) for name in _FIELDS if f"/{name}" in self.heads}
        return self.request.model_copy(update=names)

    def to_store(self) -> StoredRequest:
        names_a_set = any(at.startswith("/netting_set") for at in self.heads)
        return StoredRequest(
            json=canonical(self.pinned()) if self.heads else self.json,
            inputs=self.inputs,
            simm_versions=AS_JSON.dump_json(dict(self.simm_versions)) if self.simm_versions and names_a_set else None,
        )


class _Parsed(NamedTuple):
    document: Schema
    size: int  # about the bytes that it takes


class DocumentResolver:
    def __init__(self, documents: DocumentStore, *, parsed_bytes: int, simm_versions: SimmVersions) -> None:
        self._documents = documents
        self._parsed = Recent[_Parsed](parsed_bytes)
        self.simm_versions = simm_versions

    def resolve(self, request: R, *, only_at_hand: bool = False) -> Resolved[R]:
        """Return a new request made whole. `id@3` names a version; `id`, the latest."""
        resolved = self._resolve(Resolved(request, self.simm_versions), allowed=None, only_at_hand=only_at_hand)
        resolved.inputs = [
            StoredInput(pointer=at, id=head.info.id, version=head.info.version) for at, head in resolved.heads.items()
        ]
        return resolved

    def reopen(self, model: type[R], stored: StoredRequest) -> Resolved[R]:
        """Return a job's request made whole, just as it was when the job was submitted."""
        versions = {} if stored.simm_versions is None else AS_JSON.validate_json(stored.simm_versions)
        body = orjson.loads(stored.json)
        if "differentiation" in model.model_fields:  # defaults are written out, so a job without it was bumped
            body.setdefault("differentiation", "bump")
        resolved = Resolved(validate(model, body), versions, list(stored.inputs))
        return self._resolve(resolved, allowed={each.pointer for each in stored.inputs}, only_at_hand=False)

    def write_out(self, resolved: Resolved[Any]) -> Iterator[bytes]:
        """Yield a whole request as JSON, in pieces. A batch's netting sets are read one at a time."""
        request = resolved.request
        if not isinstance(request, BatchRequest):
            yield resolved.json
            return
        yield canonical(request, exclude={"netting_sets"}).removesuffix(b"}") + b',"netting_sets":['
        for number, each in enumerate(request.netting_sets):
            if head := resolved.heads.get(at := f"/netting_sets/{number}"):
                stored = self._parse("netting-sets", head, at)[0]
                each = with_simm_versions(stored, resolved.simm_versions, valuation_date(request))
            yield (b"," if number else b"") + (orjson.dumps(each) if isinstance(each, str) else canonical(each))
        yield b"]}"

    def _resolve(self, resolved: Resolved[R], *, allowed: set[str] | None, only_at_hand: bool) -> Resolved[R]:
        request = resolved.request
        changes: dict[str, Any] = {}
        for name, collection in _FIELDS.items():
            if isinstance(reference := getattr(request, name, None), str):
                at = f"/{name}"
                head = self._documents.head(collection, *_split(reference))
                if head is None or (allowed is not None and at not in allowed):
                    raise InputError(at, f"no document '{reference}' is stored in /v1/{collection}")
                resolved.heads[at] = head
                changes[name] = self._load(collection, head=head, at=at, only_at_hand=only_at_hand)
        if isinstance(request, BatchRequest):
            sets = request.netting_sets
            changes["names"] = request.names or tuple(
                each if isinstance(each, str) else str(number) for number, each in enumerate(sets)
            )
            changes["netting_sets"] = self._pin_sets(sets, resolved, allowed)
        whole = request.model_copy(update=changes)
        resolved.request = with_simm_versions(whole, resolved.simm_versions, valuation_date(whole))
        return resolved

    def _pin_sets(
        self, sets: Sequence[NettingSet | str], resolved: Resolved[Any], allowed: set[str] | None
    ) -> tuple[NettingSet | str, ...]:
        """One that is missing stays as it is, and fails alone, as its own part."""
        references = {
            number: _split(each)
            for number, each in enumerate(sets)
            if isinstance(each, str) and (allowed is None or f"/netting_sets/{number}" in allowed)
        }
        pinned = list(sets)
        heads = self._documents.heads("netting-sets", list(references.values()))
        for number, head in zip(references, heads, strict=True):
            if head is not None:
                resolved.heads[f"/netting_sets/{number}"] = head
                pinned[number] = _pinned(head)
        return tuple(pinned)

    def _load(self, collection: Collection, head: Head, at: str, only_at_hand: bool) -> Schema:
        key = collection + head.content_hash
        if (parsed := self._parsed.get(key)) is None:
            if only_at_hand:
                raise NotAtHandError
            document, size = self._after_bookings(collection, head) or self._parse(collection, head, at)
            self._parsed.keep(key, _Parsed(document, size), size)
            return document
        return parsed.document

    def _after_bookings(self, collection: Collection, head: Head) -> tuple[Schema, int] | None:
        """Return a netting set that only adds trades to the version before, if that version is at hand."""
        info = head.info
        earlier_head = (
            self._documents.head(collection, info.id, info.version - 1) if collection == "netting-sets" else None
        )
        earlier = None if earlier_head is None else self._parsed.get(collection + earlier_head.content_hash)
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
        return document, earlier.size + _PARSED_PER_BYTE * len(content)

    def _parse(self, collection: Collection, head: Head, at: str) -> tuple[Schema, int]:
        """Return a document, and about the bytes that it takes."""
        # Keys go in the order of a job's hash, since the rows of a result follow them.
        content = orjson.dumps(self._documents.pieces(collection, head.info).document(), option=orjson.OPT_SORT_KEYS)
        return validate(MODELS[collection], orjson.loads(content), at), _PARSED_PER_BYTE * len(content)


def _split(reference: str) -> tuple[str, int | None]:
    name, _, version = reference.partition("@")
    return name, int(version) if version else None


def _pinned(head: Head) -> str:
    return f"{head.info.id}@{head.info.version}"
