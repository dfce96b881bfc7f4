"""Stored documents, put into a request in place of their names."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from datetime import date
from functools import cached_property
from typing import Any, Generic, NamedTuple, TypeVar, cast

import orjson

from app.books.groups import uses_of_request
from app.books.parsed_documents import ParsedDocuments
from app.books.shelf import why_absent
from app.books.simm_versions import AS_JSON, SimmVersions, valuation_date, with_simm_versions
from app.books.stored_fixings import StoredFixings
from app.engine.hashing import canonical, digest
from app.schemas.base import Schema
from app.schemas.documents import Collection
from app.schemas.errors import InputError, pointer
from app.schemas.explain import ExplainRequest
from app.schemas.jobs import StoredInput
from app.schemas.market import Market
from app.schemas.netting import NettingSet
from app.schemas.parsing import validate
from app.schemas.references import OnStoredInputs, names_of, split_reference
from app.schemas.setups import Setup, filled_from
from app.schemas.studies import BatchRequest
from app.store.documents import DocumentStore, Head
from app.store.job_records import StoredRequest
from app.store.visibility import Uses

R = TypeVar("R", bound=Schema)
FIELDS: dict[str, Collection] = {"market": "markets", "model": "models", "netting_set": "netting-sets"}


@dataclass
class Resolved(Generic[R]):
    """A request made whole. A list of stored netting sets is only named, as `id@version`: each part reads its own."""

    request: R
    pinned: R  # the same, with `id@version` in place of each stored document, and with the setup's terms written out
    simm_versions: SimmVersions
    inputs: list[StoredInput] = field(default_factory=list)
    heads: dict[str, Head] = field(default_factory=dict)  # of the documents that it took in, by JSON pointer
    uses: Uses = field(default_factory=Uses)  # who may see what is computed from it; left empty by `reopen`

    @property
    def digests(self) -> dict[str, str]:
        """The hashes of the stored documents' content, by field. A market's takes in its stored fixings."""
        digests = {name: self.heads[f"/{name}"].content_hash for name in FIELDS if f"/{name}" in self.heads}
        fixings = [at + head.content_hash for at, head in self.heads.items() if at.startswith("/market/")]
        if fixings and "market" in digests:
            digests["market"] = digest(digests["market"], *fixings)
        return digests

    @cached_property
    def json(self) -> bytes:
        return canonical(self.request)

    def to_store(self) -> StoredRequest:
        names_a_set = any("/netting_set" in at for at in self.heads)
        return StoredRequest(
            json=canonical(self.pinned) if self.heads else self.json,
            inputs=self.inputs,
            simm_versions=AS_JSON.dump_json(dict(self.simm_versions)) if self.simm_versions and names_a_set else None,
        )


class _Reading(NamedTuple):
    """How one request is being resolved, and what it has taken in so far."""

    simm_versions: SimmVersions
    heads: dict[str, Head]
    allowed: set[str] | None = None  # for a stored job: the pointers that named something when it was submitted
    only_at_hand: bool = False

    def may_name(self, at: str) -> bool:
        return self.allowed is None or at in self.allowed


class DocumentResolver:
    def __init__(self, documents: DocumentStore, *, parsed_bytes: int, simm_versions: SimmVersions) -> None:
        self._documents = documents
        self._parsed = ParsedDocuments(documents, most_bytes=parsed_bytes)
        self.fixings = StoredFixings(documents)
        self.simm_versions = simm_versions

    def resolve(self, request: R, *, only_at_hand: bool = False) -> Resolved[R]:
        """Return a new request made whole. `id@3` names a version; `id`, the latest."""
        reading = _Reading(self.simm_versions, heads={}, only_at_hand=only_at_hand)
        request = self._with_setup(request, reading)
        if isinstance(request, ExplainRequest):
            request = request.settled()
        whole, pinned = self._fill(request, reading, at="")
        inputs = [
            StoredInput(pointer=at, id=each.info.id, version=each.info.version) for at, each in reading.heads.items()
        ]
        uses = uses_of_request(pinned, inputs)
        return Resolved(whole, pinned, self.simm_versions, inputs=inputs, heads=reading.heads, uses=uses)

    def reopen(self, model: type[R], stored: StoredRequest) -> Resolved[R]:
        """Return a job's request made whole, just as it was when the job was submitted."""
        versions = {} if stored.simm_versions is None else AS_JSON.validate_json(stored.simm_versions)
        body = orjson.loads(stored.json)
        if "differentiation" in model.model_fields:  # defaults are written out, so a job without it was bumped
            body.setdefault("differentiation", "bump")
        reading = _Reading(versions, heads={}, allowed={each.pointer for each in stored.inputs})
        whole, pinned = self._fill(validate(model, body), reading, at="")
        return Resolved(whole, pinned, versions, inputs=list(stored.inputs), heads=reading.heads)

    def write_out(self, resolved: Resolved[Any]) -> Iterator[bytes]:
        """Yield a whole request as JSON, in pieces. A batch's netting sets are read one at a time."""
        request = resolved.request
        if not isinstance(request, BatchRequest):
            yield resolved.json
            return
        yield canonical(request, exclude={"netting_sets"}).removesuffix(b"}") + b',"netting_sets":['
        for number, each in enumerate(request.netting_sets):
            if head := resolved.heads.get(at := f"/netting_sets/{number}"):
                stored = self._parsed.parse("netting-sets", head, at).document
                each = with_simm_versions(stored, resolved.simm_versions, valuation_date(request))
            yield (b"," if number else b"") + (orjson.dumps(each) if isinstance(each, str) else canonical(each))
        yield b"]}"

    def _with_setup(self, request: R, reading: _Reading) -> R:
        if not isinstance(request, OnStoredInputs) or request.setup is None:
            return request
        setup = cast(Setup, self._take_in("setups", request.setup, reading, at="/setup"))
        filled = filled_from(setup, request)
        if filled.lacks_market:
            raise InputError("/market", f"is needed, since the setup '{request.setup}' has none")
        return cast(R, filled.model_copy(update={"setup": None}))

    def _fill(self, node: R, reading: _Reading, *, at: str, as_of: date | None = None) -> tuple[R, R]:
        """Return a request, or one side of it, made whole; and the same with its documents pinned.

        Args:
            as_of: the valuation date of a side that has no market of its own.
        """
        whole: dict[str, Any] = {}
        pinned: dict[str, Any] = {}
        for name, collection in FIELDS.items():
            if isinstance(reference := getattr(node, name, None), str):
                whole[name] = self._take_in(collection, reference, reading, at=f"{at}/{name}")
                pinned[name] = pinned_name(reading.heads[f"{at}/{name}"])

        market = whole.get("market", getattr(node, "market", None))
        if isinstance(market, Market):
            whole["market"], series = self._with_fixings(market, getattr(node, "stored_fixings", None), reading, at=at)
            pinned["stored_fixings"] = series or None
            as_of = market.as_of
        if getattr(node, "stored_fixings", None) is not None:
            whole["stored_fixings"] = None

        if isinstance(node, ExplainRequest):
            for attribute, name in (("from_", "from"), ("to", "to")):
                side = node.sides[name]
                if side.market is not None and side.stored_fixings is None and reading.allowed is None:
                    side = side.model_copy(update={"stored_fixings": node.stored_fixings})
                whole[attribute], pinned[attribute] = self._fill(side, reading, at=f"/{name}", as_of=as_of)
            if node.market is None:
                pinned["stored_fixings"] = None

        if sets := getattr(node, "netting_sets", None):
            lists: dict[str, Any] = {"netting_sets": self._pin_sets(sets, reading, at=f"{at}/netting_sets")}
            if isinstance(node, BatchRequest):
                lists["names"] = node.names or tuple(names_of(sets))
            whole |= lists
            pinned |= lists

        filled = node.model_copy(update=whole)
        as_of = as_of or valuation_date(filled)
        return (
            with_simm_versions(filled, reading.simm_versions, as_of),
            with_simm_versions(node.model_copy(update=pinned), reading.simm_versions, as_of),
        )

    def _take_in(self, collection: Collection, reference: str, reading: _Reading, *, at: str) -> Schema:
        name, version = split_reference(reference)
        head = self._documents.head(collection, name, version)
        if not reading.may_name(at):
            raise InputError(at, f"no document '{reference}' was stored in /v1/{collection} when the job was submitted")
        if head is None:
            raise InputError(at, why_absent(self._documents, collection, name, version=version))
        reading.heads[at] = head
        return self._parsed.load(collection, head, at=at, only_at_hand=reading.only_at_hand)

    def _with_fixings(
        self, market: Market, references: Sequence[str] | None, reading: _Reading, *, at: str
    ) -> tuple[Market, tuple[str, ...]]:
        """A stored job lists the series that it took, so one that lists none took none."""
        if references is None and reading.allowed is not None:
            return market, ()
        stored = reading.heads.get(f"{at}/market")
        market, heads = self.fixings.add_to(
            market, references, content_hash=stored.content_hash if stored else None, at=f"{at}/stored_fixings"
        )
        reading.heads.update({at + pointer("market", "fixings", head.info.id): head for head in heads})
        return market, tuple(map(pinned_name, heads))

    def _pin_sets(
        self, sets: Sequence[NettingSet | str], reading: _Reading, *, at: str
    ) -> tuple[NettingSet | str, ...]:
        """One that is missing stays as it is, and fails alone, as its own part."""
        references = {
            number: split_reference(each)
            for number, each in enumerate(sets)
            if isinstance(each, str) and reading.may_name(f"{at}/{number}")
        }
        pinned = list(sets)
        heads = self._documents.heads("netting-sets", list(references.values()))
        for number, head in zip(references, heads, strict=True):
            if head is not None:
                reading.heads[f"{at}/{number}"] = head
                pinned[number] = pinned_name(head)
        return tuple(pinned)


def pinned_name(head: Head) -> str:
    return f"{head.info.id}@{head.info.version}"


def collection_at(at: str) -> Collection:
    """Return the collection of the stored input that a request of one netting set has at a pointer."""
    if at == "/setup":
        return "setups"
    return "fixings" if at.startswith("/market/") else FIELDS[at.removeprefix("/")]
