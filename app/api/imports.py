"""Routes that take a file of trades."""

from collections.abc import Callable
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Annotated, Any, TypeVar

import orjson
from fastapi import Query, Request, Response

from app.api.admission import Pools
from app.api.conditions import Conditions, DocumentId
from app.api.routing import FILE, Caller, Service, Threads, answer, new_router, read_upload
from app.books.versions import Writer
from app.imports.importer import Import
from app.schemas.files import BookImportOptions, BookImportResult, ImportOptions, ImportResult
from app.shipped import EXAMPLES

T = TypeVar("T")
router = new_router("files")


def takes_a_file(sample: str) -> dict[str, Any]:
    examples = {Path(sample).stem: {"value": (EXAMPLES / sample).read_text(encoding="utf-8")}}
    text = {"schema": {"type": "string", "description": "CSV or XML text."}, "examples": examples}
    return {"requestBody": {"required": True, "content": {"application/json": text} | FILE}}


@router.post("/netting-sets/{id}/trades/import", response_model=ImportResult, openapi_extra=takes_a_file("blotter.csv"))
async def import_trades(
    id: DocumentId,
    request: Request,
    options: Annotated[ImportOptions, Query()],
    service: Service,
    pools: Threads,
    writer: Conditions,
) -> Response:
    """Book all the trades of a blotter, of FpML or of an ORE portfolio, or none: a refusal lists every bad one.

    The body is the file, under any content type, or its text as a JSON string. ORE's `netting.xml` sets the CSA.
    """
    read = partial(service.importer.read_for_set, id, options=options)
    result = await _import(request, pools, read=read, book=partial(service.importer.book_in_set, writer=writer))
    return answer(result, headers={"ETag": f'"{result.version}"'})


@router.post("/trades/import", response_model=BookImportResult, openapi_extra=takes_a_file("system-export.csv"))
async def import_book(
    request: Request, options: Annotated[BookImportOptions, Query()], service: Service, pools: Threads, caller: Caller
) -> Response:
    """Book a file's trades in the netting sets that it names, or in those of its counterparties: all of them, or none.

    A netting set that is not stored is made, with no CSA. The body is as for one netting set.
    """
    read = partial(service.importer.read_for_book, options=options)
    book = partial(service.importer.book_in_named_sets, writer=Writer(caller))
    return answer(await _import(request, pools, read=read, book=book))


async def uploaded_file(request: Request) -> bytes:
    """Return a body that is a file, or a file's text as a JSON string."""
    body = await read_upload(request)
    if request.headers.get("content-type", "").startswith("application/json") and body.startswith(b'"'):
        with suppress(orjson.JSONDecodeError):
            body = orjson.loads(body).encode()
    return body


async def _import(request: Request, pools: Pools, *, read: Callable[[bytes], Import], book: Callable[[Import], T]) -> T:
    body = await uploaded_file(request)
    with await pools.body_budget.take(len(body)):
        return await pools.writes.run(book, await pools.computations.run(read, body))
