"""Routes that take a blotter, or give a result as a spreadsheet."""

from contextlib import suppress
from dataclasses import replace
from typing import Annotated, Any, Literal

import orjson
from fastapi import HTTPException, Query, Request, Response
from starlette.concurrency import run_in_threadpool

from app.api.documents import Conditions, DocumentId, etag
from app.api.jobs import JobId, find_job
from app.api.quotes import QuoteId, find_quote
from app.api.routing import FILE, Service, Threads, answer, new_router, read_upload
from app.files.blotter import read_blotter
from app.files.export import to_csv, to_xlsx
from app.files.membership import Destination
from app.files.tabulate import tabulate
from app.schemas.errors import InputError, suggest
from app.schemas.files import ImportOptions, ImportResult
from app.shipped import EXAMPLES

router = new_router("files")
_MEDIA_TYPES = {"csv": "text/csv", "xlsx": "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"}
_SAMPLE = {"blotter": {"value": (EXAMPLES / "blotter.csv").read_text(encoding="utf-8")}}
_BLOTTER = {"application/json": {"schema": {"type": "string", "description": "CSV text."}, "examples": _SAMPLE}} | FILE
_DOWNLOAD: dict[str, Any] = {
    "response_class": Response,
    "responses": {
        200: {
            "description": "The file.",
            "content": dict.fromkeys(_MEDIA_TYPES.values(), FILE["application/octet-stream"]),
        }
    },
}
Format = Annotated[Literal["csv", "xlsx"], Query()]
TableName = Annotated[str | None, Query(max_length=200, description="One table, such as `profile`. Left out, all.")]


@router.post(
    "/netting-sets/{id}/trades/import",
    response_model=ImportResult,
    openapi_extra={"requestBody": {"required": True, "content": _BLOTTER}},
)
async def import_trades(
    id: DocumentId,
    request: Request,
    options: Annotated[ImportOptions, Query()],
    service: Service,
    pools: Threads,
    writer: Conditions,
) -> Response:
    """Book all the trades of a CSV or xlsx blotter, or none: a refusal lists every bad row.

    The body is the file, under any content type, or CSV text as a JSON string.
    """
    body = await read_upload(request)
    if request.headers.get("content-type", "").startswith("application/json") and body.startswith(b'"'):
        with suppress(orjson.JSONDecodeError):
            body = orjson.loads(body).encode()
    with await pools.body_budget.take(len(body)):
        into = Destination(id, await run_in_threadpool(service.bookkeeper.counterparty_of, id))
        blotter = await pools.computations.run(
            read_blotter, body, options, into=into, most_unpacked=service.settings.max_unpacked_bytes
        )
        info, replaced = await pools.writes.run(
            service.bookkeeper.book,
            id,
            blotter.trades,
            replace(writer, dry_run=options.dry_run),
            replace=options.replace,
            counterparty=into.counterparty,
        )
    result = blotter.result(id, info, replaced, dry_run=options.dry_run)
    return answer(result, headers=etag(info))


@router.get("/jobs/{id}/export", **_DOWNLOAD)
async def export_job(
    id: JobId, service: Service, pools: Threads, format: Format = "csv", table: TableName = None
) -> Response:
    """Download a job's result as tables."""
    if (job := await run_in_threadpool(find_job, service, id)).result is None:
        raise HTTPException(409, f"the job has no result: its status is {job.summary.status}")
    return await pools.computations.run(_download, job.result, f"{job.summary.kind}-{id}", format, table)


@router.get("/quotes/{id}/export", **_DOWNLOAD)
async def export_quote(
    id: QuoteId, service: Service, pools: Threads, format: Format = "csv", table: TableName = None
) -> Response:
    """Download a quote as tables."""
    _, result = await run_in_threadpool(find_quote, service, id)
    return await pools.computations.run(_download, result, f"quote-{id}", format, table)


def _download(result: bytes, name: str, format: str, only: str | None) -> Response:
    tables = tabulate(orjson.loads(result))
    if not (chosen := [table for table in tables if only in (None, table.name)]):
        raise InputError("", f"the result has no table '{only}'{suggest(only or '', [table.name for table in tables])}")
    headers = {"Content-Disposition": f'attachment; filename="{name}.{format}"'}
    return Response((to_csv if format == "csv" else to_xlsx)(chosen), headers=headers, media_type=_MEDIA_TYPES[format])
