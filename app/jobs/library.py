"""Stored documents and the operator's SIMM versions, put into a request in place of their names."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Generic, TypeVar

import orjson

from app.jobs.stores import Stores
from app.schemas.base import Schema
from app.schemas.documents import Collection
from app.schemas.errors import InputError
from app.schemas.jobs import StoredInput
from app.schemas.market import Market
from app.schemas.model import Model
from app.schemas.netting import MarginMethod, NettingSet
from app.schemas.parsing import read_json, validate
from app.schemas.simm_parameters import SimmParameters
from app.schemas.studies import BatchRequest
from app.store.cache import Recent

R = TypeVar("R", bound=Schema)
MODELS: dict[Collection, type[Schema]] = {"markets": Market, "models": Model, "netting-sets": NettingSet}
_FIELDS: dict[str, Collection] = {"market": "markets", "model": "models", "netting_set": "netting-sets"}
_TOWARD_MARGIN = ("netting_set", "netting_sets", "csas", "csa", "initial_margin")
_PARSED_BYTES, _PARSED_PER_BYTE = 200_000_000, 10


@dataclass
class Resolved(Generic[R]):
    request: R
    inputs: list[StoredInput] = field(default_factory=list)
    digests: dict[str, str] = field(default_factory=dict)  # of the stored documents' content, by field


def read_simm_versions(folder: Path | None) -> dict[str, SimmParameters]:
    if folder is not None and not folder.is_dir():
        raise InputError("", f"XVADESK_SIMM_DIR: {folder} is not a folder")
    versions = {}
    for path in sorted(folder.glob("*.json")) if folder else ():
        try:
            parameters = validate(SimmParameters, read_json(path.read_bytes()))
        except InputError as error:
            raise InputError("", f"{path}: {error}") from None
        versions[parameters.version] = parameters
    return versions


class Library:
    def __init__(self, stores: Stores) -> None:
        self._documents, self._parsed = stores.documents, Recent[Schema](_PARSED_BYTES)
        self._simm_versions = read_simm_versions(stores.settings.simm_dir)

    def resolve(self, request: R) -> Resolved[R]:
        """Return the request made whole, and the versions that it used. `id@3` names a version; `id`, the latest."""
        resolved, changes = Resolved(request), dict[str, Any]()
        for name, collection in _FIELDS.items():
            if isinstance(reference := getattr(request, name, None), str):
                changes[name] = self._load(collection, reference, f"/{name}", resolved)
                if changes[name] is reference:
                    raise InputError(f"/{name}", f"no document '{reference}' is stored in /v1/{collection}")
        if isinstance(request, BatchRequest):  # one that is missing fails alone, as its own part
            sets = list(enumerate(request.netting_sets))
            changes["names"] = request.names or tuple(each if isinstance(each, str) else str(i) for i, each in sets)
            changes["netting_sets"] = tuple(
                self._load("netting-sets", each, f"/netting_sets/{i}", resolved) if isinstance(each, str) else each
                for i, each in sets
            )
        resolved.request = self._with_simm_versions(request.model_copy(update=changes))
        return resolved

    def _load(self, collection: Collection, reference: str, at: str, resolved: Resolved[Any]) -> Schema | str:
        name, _, version = reference.partition("@")
        if (head := self._documents.head(collection, name, int(version) if version else None)) is None:
            return reference
        resolved.inputs.append(StoredInput(pointer=at, id=name, version=head.info.version))
        resolved.digests[at[1:]] = head.content_hash
        if (document := self._parsed.get(key := collection + head.content_hash)) is None:
            content = self._documents.content(collection, head.info)
            document = validate(MODELS[collection], orjson.loads(content), at)
            self._parsed.keep(key, document, _PARSED_PER_BYTE * len(content))
        return document

    def _with_simm_versions(self, node: Any) -> Any:
        if not self._simm_versions or not isinstance(node, Schema | tuple):
            return node
        if isinstance(node, tuple):
            return tuple(map(self._with_simm_versions, node))
        changes = {
            name: self._with_simm_versions(getattr(node, name))
            for name in _TOWARD_MARGIN
            if name in node.model_fields_set
        }
        if isinstance(node, MarginMethod) and node.parameters is None and node.version in self._simm_versions:
            changes["parameters"] = self._simm_versions[node.version]
        return node.model_copy(update=changes)
