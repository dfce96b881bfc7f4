"""Routes for the stored series of fixings."""

from functools import partial
from typing import Annotated

import orjson
from fastapi import Path, Query, Request, Response

from app.api.conditions import CREATED, Version, Writing, etag, such_as, written
from app.api.documents import Before, Limit, list_documents, list_versions
from app.api.imports import takes_a_file, uploaded_file
from app.api.routing import Caller, Service, Threads, answer, new_router
from app.schemas.documents import DocumentPage, DocumentVersion, ListOptions
from app.schemas.fixings import Fixings, FixingsImportOptions, FixingsImportResult, NewFixings
from app.schemas.references import ID_PATTERN

router = new_router("stored books")
Index = Annotated[
    str,
    Path(
        pattern=f"^{ID_PATTERN}$",
        description="An index, an equity, or a pair such as `USDKRW`.",
        examples=["EUR-EURIBOR-12M"],
    ),
]


@router.put("/fixings/{index}", **CREATED)
async def put_fixings(
    index: Index,
    fixings: Annotated[NewFixings, such_as({"2024-01-02": 0.035})],
    service: Service,
    pools: Threads,
    writer: Writing,
) -> Response:
    """Merge fixings into those that are stored. Every market takes them up to its own date, unless it has its own."""

    def store() -> Response:
        info, is_new = service.fixings_keeper.merge(index, fixings.root, writer)
        return written(info, created=is_new and service.shelf.is_first_version("fixings", info))

    return await pools.writes.run(store)


@router.post("/fixings/import", response_model=FixingsImportResult, openapi_extra=takes_a_file("fixings.csv"))
async def import_fixings(
    request: Request,
    options: Annotated[FixingsImportOptions, Query()],
    service: Service,
    pools: Threads,
    caller: Caller,
) -> Response:
    """Merge a CSV or xlsx file's fixings into their series. If one is bad, none is stored.

    The body is the file, or its text as a JSON string.
    """
    body = await uploaded_file(request)
    with await pools.body_budget.take(len(body)):
        return answer(await pools.writes.run(partial(service.fixings_importer.run, body, options, caller=caller)))


@router.get("/fixings/{index}", response_model=Fixings)
def get_fixings(index: Index, service: Service, version: Version = None) -> Response:
    """Read a series in order of date, with its version in `ETag`."""
    info = service.shelf.head("fixings", service.fixings_keeper.stored_name(index), version).info
    series = service.stores.documents.pieces("fixings", info).document()
    return answer(orjson.dumps(series, option=orjson.OPT_SORT_KEYS), headers=etag(info))


@router.delete("/fixings/{index}", response_model=DocumentVersion)
async def retire_fixings(index: Index, service: Service, pools: Threads, writer: Writing) -> Response:
    """Retire a whole series. Its versions can still be read and named, so earlier results can be run again."""

    def retire() -> Response:
        return written(service.bookkeeper.retire("fixings", service.fixings_keeper.stored_name(index), writer))

    return await pools.writes.run(retire)


@router.get("/fixings", response_model=DocumentPage)
def list_fixings(options: Annotated[ListOptions, Query()], service: Service) -> Response:
    """List the series by id, each with its count of fixings and its last date."""
    return list_documents("fixings", options, service)


@router.get("/fixings/{index}/versions", response_model=DocumentPage)
def list_fixings_versions(index: Index, service: Service, limit: Limit = 100, cursor: Before = None) -> Response:
    """List a series' versions, newest first."""
    name = service.fixings_keeper.stored_name(index)
    return list_versions("fixings", name, cursor=cursor, limit=limit, service=service)
