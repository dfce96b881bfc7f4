"""Routes that store, read, list and retire whole documents."""

from collections.abc import Callable
from typing import Annotated, Any

from fastapi import Query, Response

from app.api.conditions import CREATED, DocumentId, Version, Writing, etag, such_as, written
from app.api.routing import Service, Threads, answer, new_router
from app.books.parsed_documents import MODELS
from app.books.shelf import NotStoredError
from app.files.blotter.mapping import check_mapping
from app.schemas.base import Schema
from app.schemas.documents import Collection, DocumentPage, DocumentVersion, ListOptions, NettingSetListOptions
from app.schemas.files import ColumnMapping
from app.shipped import example

router = new_router("stored books")
Limit = Annotated[int, Query(ge=1, le=1000, description="The most items on a page.")]
Before = Annotated[str | None, Query(pattern=r"^[0-9]{1,9}$", description="The `next_cursor` of the page before.")]
_MODELS: dict[Collection, type[Schema]] = {**MODELS, "column-mappings": ColumnMapping}
_EXAMPLE = example("xva") | {
    "setup": {name: example("xva")[name] for name in ("market", "model", "bank")},
    "column_mapping": {
        "columns": {"Geschäft": "id", "Zins": "fixed_rate (%)", "Seite": "side", "Händler": None},
        "values": {"Seite": {"Zahler": "pay", "Empfänger": "receive"}},
        "constants": {"type": "swap"},
        "decimal": "comma",
    },
}


def list_documents(collection: Collection, options: ListOptions, service: Service) -> Response:
    return _page(service.shelf.page(collection, options), options.limit, lambda info: info.id)


def list_versions(collection: Collection, name: str, *, cursor: str | None, limit: int, service: Service) -> Response:
    before = None if cursor is None else int(cursor)
    items = service.stores.documents.history(collection, name=name, before=before, limit=limit + 1)
    if not items and cursor is None:
        raise NotStoredError(f"no document '{name}' is stored in /v1/{collection}")
    return _page(items, limit, lambda info: info.version)


def _page(items: list[DocumentVersion], limit: int, cursor: Callable[[DocumentVersion], object]) -> Response:
    return answer(
        DocumentPage(items=items[:limit], next_cursor=str(cursor(items[limit - 1])) if len(items) > limit else None)
    )


def _add_routes(collection: Collection) -> None:
    name = collection.replace("-", "_")[:-1]
    noun = name.replace("_", " ")

    async def put(id: DocumentId, document: Any, service: Service, pools: Threads, writer: Writing) -> Response:
        def store() -> Response:
            info = service.bookkeeper.put(collection, name=id, document=document, writer=writer)
            return written(info, created=service.shelf.is_first_version(collection, info))

        if isinstance(document, ColumnMapping):
            await pools.computations.run(check_mapping, document)
        return await pools.writes.run(store)

    def get(id: DocumentId, service: Service, version: Version = None) -> Response:
        info = service.shelf.head(collection, id, version).info
        return answer(service.stores.documents.content(collection, info), headers=etag(info))

    async def retire(id: DocumentId, service: Service, pools: Threads, writer: Writing) -> Response:
        return written(await pools.writes.run(service.bookkeeper.retire, collection, id, writer))

    def latest(options: Any, service: Service) -> Response:
        return list_documents(collection, options, service)

    def history(id: DocumentId, service: Service, limit: Limit = 100, cursor: Before = None) -> Response:
        return list_versions(collection, id, cursor=cursor, limit=limit, service=service)

    put.__annotations__["document"] = Annotated[_MODELS[collection], such_as(_EXAMPLE[name])]
    options = NettingSetListOptions if collection == "netting-sets" else ListOptions
    latest.__annotations__["options"] = Annotated[options, Query()]

    one = f"/{collection}/{{id}}"
    router.put(one, name=f"put_{name}", description=f"Store a {noun} as a new version.", **CREATED)(put)
    read = f"Read a {noun} as it was stored, with its version in `ETag`."
    router.get(one, name=f"get_{name}", description=read, response_model=_MODELS[collection])(get)
    ended = f"Retire a {noun}. Its versions can still be read and named, so earlier results can be run again."
    router.delete(one, name=f"retire_{name}", description=ended, response_model=DocumentVersion)(retire)
    listed = f"List the {noun}s by id."
    router.get(f"/{collection}", name=f"list_{name}s", description=listed, response_model=DocumentPage)(latest)
    versions = f"List a {noun}'s versions, newest first."
    router.get(f"{one}/versions", name=f"list_{name}_versions", description=versions, response_model=DocumentPage)(
        history
    )


for _collection in _MODELS:
    _add_routes(_collection)
