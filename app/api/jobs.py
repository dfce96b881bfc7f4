"""Routes that submit, read, follow and cancel jobs."""

import asyncio
import re
import time
from collections.abc import AsyncIterator
from contextlib import suppress
from functools import reduce
from operator import or_
from typing import Annotated, Any, Literal

import orjson
from fastapi import Depends, Header, HTTPException, Path, Query, Request, Response
from fastapi.responses import StreamingResponse
from pydantic import Field, RootModel, create_model
from sse_starlette import EventSourceResponse
from starlette.concurrency import run_in_threadpool

from app.access.errors import NotIdentifiedError
from app.analytics.kinds import KINDS, Kind
from app.api.gateway import Gateway
from app.api.routing import Caller, DryRun, PathPrefix, Service, Threads, answer, like, new_router
from app.jobs.service import Submission
from app.schemas.documents import NOTHING_CHANGED
from app.schemas.jobs import ENDED, JobPage, JobSummary, Status
from app.store.faults import DatabaseUnavailableError
from app.store.job_records import StoredJob

router = new_router("jobs")
_LONGEST_WAIT = 600
_RECHECK_SECONDS = 2.0  # a job's end wakes its waiters; this covers an announcement lost with Redis
_PROGRESS_SECONDS = 0.25
_EVENT = {
    "type": "object",
    "properties": {
        "event": {"type": "string", "enum": ["progress", "end"], "description": "`end` is the last event."},
        "data": {"type": "string", "description": "The job, as JSON."},
    },
}
_DRY_RUN = "True if the call was only checked. A job that was not submitted has an empty `id`, and is `cancelled`."
JobId = Annotated[str, Path(pattern=r"^[\w.-]{1,64}$", description="The job's id.")]


def _job_model(kind: Kind) -> type[JobSummary]:
    fields: dict[str, Any] = {
        "kind": (Literal[kind.name], Field(description="The kind of job, which is also the end of its route.")),
        "result": (
            kind.result | None,
            Field(description="The figures that the job computed. Null until it has succeeded."),
        ),
        "dry_run": (bool, Field(False, description=_DRY_RUN)),
        "warnings": (
            list[str],
            Field([], description="Warnings about this call. Those about the figures are in `result`."),
        ),
    }
    return create_model(
        kind.name.title().replace("-", "") + "Job",
        __base__=JobSummary,
        __doc__=f"A job of kind `{kind.name}`.",
        **fields,
    )


JOB_MODELS = {name: _job_model(kind) for name, kind in KINDS.items()}
Job = create_model(
    "Job",
    __base__=RootModel,
    __doc__="A job of any kind.",
    root=(reduce(or_, JOB_MODELS.values()), Field(discriminator="kind")),
)


async def _wait(
    prefer: Annotated[
        str | None, Header(description="`wait=60` waits up to that many seconds for the job to end.")
    ] = None,
) -> float:
    match = re.search(r"\bwait\s*=\s*\"?([0-9]{1,9}(\.[0-9]+)?)", prefer or "", re.IGNORECASE)
    return min(float(match[1]), _LONGEST_WAIT) if match else 0.0


async def _submission(
    caller: Caller,
    idempotency_key: Annotated[
        str | None, Header(max_length=255, description="Sending the same key and request again returns the same job.")
    ] = None,
    cache_control: Annotated[str | None, Header(description="`no-cache` forces a new computation.")] = None,
) -> Submission:
    return Submission(caller, idempotency_key or None, "no-cache" not in (cache_control or "").lower())


Wait = Annotated[float, Depends(_wait)]


def find_job(service: Gateway, job_id: str) -> StoredJob:
    if (job := service.stores.jobs.get(job_id)) is None:
        raise HTTPException(404, f"there is no job {job_id}")
    return job


async def _follow(http: Request, job_id: str, *, seconds: float, every: float) -> AsyncIterator[StoredJob]:
    """Yield the job now, whenever it may have changed, and for the last time when it ends or the time is up.

    A wait can be long, so a key that is revoked during it, or a netting set that is hidden, ends it with an error.
    """
    service: Gateway = http.app.state.service
    deadline = time.monotonic() + seconds
    with service.jobs.waiters.watch(job_id) as woken:
        job = await run_in_threadpool(find_job, service, job_id)
        yield job
        while job.summary.status not in ENDED and (left := deadline - time.monotonic()) > 0:
            with suppress(TimeoutError):
                await asyncio.wait_for(woken.wait(), min(left, every))
            woken.clear()
            with suppress(DatabaseUnavailableError):  # the client has the job's id to gain by waiting on
                await service.callers.check_not_revoked(http.headers.get("authorization", ""))
                job = await run_in_threadpool(find_job, service, job_id)
            yield job


async def _after_waiting(http: Request, job_id: str, seconds: float) -> StoredJob:
    async for job in _follow(http, job_id, seconds=seconds, every=_RECHECK_SECONDS):
        latest = job
    return latest


async def _accepted(http: Request, job_id: str, wait: float, prefix: str) -> Response:
    job = await _after_waiting(http, job_id, wait)
    return answer(
        job.json(), 200 if wait and job.summary.status in ENDED else 202, {"Location": f"{prefix}/v1/jobs/{job_id}"}
    )


def _tried(job: bytes | JobSummary) -> Response:
    """Answer a dry run with a stored job's JSON, or with the job that was not submitted."""
    fields = orjson.loads(job) if isinstance(job, bytes) else job.model_dump(mode="json") | {"result": None}
    return answer(orjson.dumps(fields | {"dry_run": True, "warnings": [NOTHING_CHANGED]}))


def _answers(model: Any) -> dict[str, Any]:
    ended = {"model": model, "description": "The job ended within the wait, or this was a dry run."}
    return {"status_code": 202, "response_model": model, "response_description": "The job.", "responses": {200: ended}}


def _add_submit_route(kind: Kind) -> None:
    async def submit(
        request: Any,
        http: Request,
        service: Service,
        pools: Threads,
        how: Annotated[Submission, Depends(_submission)],
        wait: Wait,
        prefix: PathPrefix,
        dry_run: DryRun = False,
    ) -> Response:
        if dry_run:
            return _tried(await pools.computations.run(service.jobs.try_submit, kind, request, how))
        job_id = await pools.computations.run(service.jobs.submit, kind, request, how)
        http.state.room_for_body.close()  # others need not wait for the job's end
        return await _accepted(http, job_id, wait=wait, prefix=prefix)

    submit.__annotations__["request"] = Annotated[kind.request, like(kind.name)]
    name = "submit_" + kind.name.replace("-", "_")
    router.post(f"/jobs/{kind.name}", name=name, description=kind.request.__doc__, **_answers(JOB_MODELS[kind.name]))(
        submit
    )


for _kind in KINDS.values():
    _add_submit_route(_kind)


@router.get("/jobs", response_model=JobPage)
def list_jobs(
    service: Service,
    status: Annotated[Status | None, Query(description="Only the jobs with this status.")] = None,
    kind: Annotated[
        str | None, Query(pattern=r"^[a-z-]{1,40}$", description="Only the jobs of this kind, such as `xva`.")
    ] = None,
    limit: Annotated[int, Query(ge=1, le=1000, description="The most items on a page.")] = 100,
    cursor: Annotated[
        str | None, Query(pattern=r"^[0-9]{1,18}$", description="The `next_cursor` of the page before.")
    ] = None,
) -> Response:
    """List jobs, newest first, without their results."""
    before = None if cursor is None else int(cursor)
    items, following = service.stores.jobs.page(status=status, kind=kind, before=before, limit=limit)
    cursor = None if following is None else str(following)
    return answer(orjson.dumps({"items": [job.without_result() for job in items], "next_cursor": cursor}))


@router.get("/jobs/{id}", response_model=Job)
async def get_job(id: JobId, http: Request, wait: Wait) -> Response:
    """Read a job and, once it has succeeded, its result."""
    return answer((await _after_waiting(http, id, wait)).json())


@router.delete("/jobs/{id}", response_model=Job)
def cancel_job(id: JobId, service: Service, dry_run: DryRun = False) -> Response:
    """Cancel a job. One that has already ended stays as it is; its `status` says which happened."""
    if dry_run:
        return _tried(find_job(service, id).json())
    service.jobs.cancel(id)
    return answer(find_job(service, id).json())


@router.get(
    "/jobs/{id}/events",
    response_class=Response,
    responses={200: {"content": {"text/event-stream": {"schema": _EVENT}}}},
)
async def follow_job(id: JobId, http: Request, service: Service) -> Response:
    """Stream server-sent events whose data is the job: `progress` whenever it changes, and one `end`."""
    await run_in_threadpool(find_job, service, id)

    async def events() -> AsyncIterator[dict[str, str]]:
        previous = None
        with suppress(NotIdentifiedError, HTTPException):  # the stream ends, and asking again gives the reason
            async for job in _follow(http, id, seconds=float("inf"), every=_PROGRESS_SECONDS):
                if job.summary != previous:
                    yield {"event": "end" if job.summary.status in ENDED else "progress", "data": job.json().decode()}
                previous = job.summary

    return EventSourceResponse(events())


@router.get("/jobs/{id}/request", response_model=dict[str, Any])
async def get_job_request(id: JobId, service: Service, pools: Threads) -> Response:
    """Read the whole request that a job ran, with stored inputs and defaults written out."""
    resolved = await pools.computations.run(lambda: service.jobs.request_of(find_job(service, id).summary))
    return StreamingResponse(service.resolver.write_out(resolved), media_type="application/json")


@router.post("/jobs/{id}/rerun", **_answers(Job))
async def rerun_job(
    id: JobId,
    http: Request,
    service: Service,
    pools: Threads,
    caller: Caller,
    wait: Wait,
    prefix: PathPrefix,
    dry_run: DryRun = False,
) -> Response:
    """Compute a job's request again, as a new job, with the versions of the stored inputs that it used."""
    earlier = await run_in_threadpool(find_job, service, id)
    if dry_run:
        return _tried(await pools.computations.run(service.jobs.try_rerun, earlier.summary, caller))
    job_id = await pools.computations.run(service.jobs.rerun, earlier.summary, caller)
    return await _accepted(http, job_id, wait=wait, prefix=prefix)
