"""Routes that give a netting set or a result as a spreadsheet."""

import re
from typing import Annotated, Any, Literal

import orjson
from fastapi import HTTPException, Query, Response
from starlette.concurrency import run_in_threadpool

from app.analytics.context import Context
from app.analytics.margin import crif
from app.api.conditions import DocumentId, Version
from app.api.jobs import JobId, find_job
from app.api.query_options import WARNING_HEADER
from app.api.quotes import QuoteId
from app.api.routing import FILE, Service, Threads, like, new_router
from app.books.simm_versions import valuation_date
from app.files.blotter.writing import blotter_of
from app.files.crif import crif_table
from app.files.results import ResultFile, job_file, result_file, tables_file
from app.schemas.jobs import stored_netting_set
from app.schemas.margin import SimmRequest

router = new_router("files")
_MEDIA_TYPES = {"csv": "text/csv", "xlsx": "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"}
DOWNLOAD: dict[str, Any] = {
    "response_class": Response,
    "responses": {
        200: {
            "description": "The file.",
            "content": dict.fromkeys(_MEDIA_TYPES.values(), FILE["application/octet-stream"]),
        }
    },
}
# Proxies limit the size of an answer's headers.
_MOST_WARNINGS = 10
_LONGEST_WARNING = 300
Format = Annotated[Literal["csv", "xlsx"], Query(description="The type of the file.")]
TableName = Annotated[str | None, Query(max_length=200, description="One table, such as `profile`. Left out, all.")]


@router.get("/netting-sets/{id}/export", **DOWNLOAD)
async def export_netting_set(
    id: DocumentId, service: Service, pools: Threads, format: Format = "csv", version: Version = None
) -> Response:
    """Download a netting set's trades as a blotter, which imports back the same."""

    def download() -> Response:
        netting_set, _ = service.shelf.netting_set(id, version)
        blotter = blotter_of(id, netting_set, is_workbook=format == "xlsx")
        return download_of(tables_file([blotter], stem=re.sub("[^A-Za-z0-9.-]", "_", id), format=format), format)

    return await pools.computations.run(download)


@router.get("/jobs/{id}/export", **DOWNLOAD)
async def export_job(
    id: JobId, service: Service, pools: Threads, format: Format = "csv", table: TableName = None
) -> Response:
    """Download a job's result as tables."""
    if (job := await run_in_threadpool(find_job, service, id)).result is None:
        raise HTTPException(409, f"the job has no result: its status is {job.summary.status}")

    def download() -> Response:
        fields = orjson.loads(job.json())
        if "as_of" not in fields["result"]:  # an earlier release stored it, or it has no date
            as_of = valuation_date(service.jobs.request_of(job.summary).request)
            fields["result"] = {"as_of": None if as_of is None else str(as_of)} | fields["result"]
        return download_of(job_file(fields, format=format, only=table), format)

    return await pools.computations.run(download)


@router.get("/quotes/{id}/export", **DOWNLOAD)
async def export_quote(
    id: QuoteId, service: Service, pools: Threads, format: Format = "csv", table: TableName = None
) -> Response:
    """Download a quote as tables."""

    def download() -> Response:
        return download_of(
            result_file(service.given_quotes.answer(id), stem=f"quote-{id}", format=format, only=table), format
        )

    return await pools.computations.run(download)


@router.post("/margin/crif", **DOWNLOAD)
async def export_crif(
    terms: Annotated[SimmRequest, like("simm-netting-set")], service: Service, pools: Threads, format: Format = "csv"
) -> Response:
    """Download a netting set's SIMM sensitivities as a CRIF file, which reads back to the same margin."""

    def download() -> Response:
        resolved = service.resolver.resolve(terms)
        stored = stored_netting_set(resolved.inputs)
        stored_id = None if stored is None else stored.id
        exported = crif(resolved.request, Context(cost_limit=service.settings.max_request_cost), stored_id)
        response = download_of(
            tables_file([crif_table(exported)], stem=f"crif-{exported.as_of}", format=format), format
        )
        for warning in exported.warnings[:_MOST_WARNINGS]:
            response.headers.append(WARNING_HEADER, re.sub("[^ -~]", "?", warning[:_LONGEST_WARNING]))
        return response

    return await pools.computations.run(download)


def download_of(file: ResultFile, format: str) -> Response:
    headers = {"Content-Disposition": f'attachment; filename="{file.name}"'}
    return Response(file.content, headers=headers, media_type=_MEDIA_TYPES[format])
