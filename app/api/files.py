"""Routes that give a netting set or a result as a spreadsheet."""

import re
from typing import Annotated, Any, Literal

import orjson
from fastapi import HTTPException, Query, Response
from starlette.concurrency import run_in_threadpool

from app.api.conditions import DocumentId, Version
from app.api.jobs import JobId, find_job
from app.api.quotes import QuoteId
from app.api.routing import FILE, Service, Threads, new_router
from app.files.blotter.writing import blotter_of
from app.files.export import to_csv, to_xlsx
from app.files.tabulate import Table, tabulate
from app.schemas.errors import InputError, suggest

router = new_router("files")
_MEDIA_TYPES = {"csv": "text/csv", "xlsx": "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"}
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


@router.get("/netting-sets/{id}/export", **_DOWNLOAD)
async def export_netting_set(
    id: DocumentId, service: Service, pools: Threads, format: Format = "csv", version: Version = None
) -> Response:
    """Download a netting set's trades as a blotter, which imports back the same."""

    def download() -> Response:
        netting_set, _ = service.shelf.netting_set(id, version)
        return _file(
            [blotter_of(id, netting_set, is_workbook=format == "xlsx")], re.sub("[^A-Za-z0-9.-]", "_", id), format
        )

    return await pools.computations.run(download)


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
    result = orjson.dumps(await run_in_threadpool(service.given_quotes.answer, id))
    return await pools.computations.run(_download, result, f"quote-{id}", format, table)


def _download(result: bytes, name: str, format: str, only: str | None) -> Response:
    tables = tabulate(orjson.loads(result))
    if not (chosen := [table for table in tables if only in (None, table.name)]):
        raise InputError("", f"the result has no table '{only}'{suggest(only or '', [table.name for table in tables])}")
    return _file(chosen, name, format)


def _file(tables: list[Table], name: str, format: str) -> Response:
    headers = {"Content-Disposition": f'attachment; filename="{name}.{format}"'}
    return Response((to_csv if format == "csv" else to_xlsx)(tables), headers=headers, media_type=_MEDIA_TYPES[format])
