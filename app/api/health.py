"""Routes for whoever runs the service. They use none of the threads that serve requests."""

from typing import Literal

from fastapi import APIRouter, Response
from fastapi.responses import PlainTextResponse

from app.api.problems import problem, unavailable
from app.api.query_options import QueryCheckedRoute
from app.api.routing import Service, answer
from app.schemas.base import Result
from app.version import ENGINE_VERSION

router = APIRouter(tags=["operations"], route_class=QueryCheckedRoute)


class Health(Result):
    """The state of one gateway. `/healthz` leaves null what only `/readyz` looks up."""

    status: Literal["ok", "degraded"]
    """`degraded` while Redis is down or no worker is live: requests are served, and new jobs wait."""
    engine_version: str
    """The release, and a hash of the source that computes figures."""
    causes: list[str] = []  # noqa: RUF012  (pydantic copies it)
    """Why the status is `degraded`."""
    live_workers: int | None = None
    """A count of the worker processes that can take jobs, busy or not."""
    queued_jobs: int | None = None
    """A count of the jobs, and parts of batches, that wait for a worker."""
    oldest_queued_job_seconds: float | None = None
    """Seconds since the oldest of those was submitted; 0 if there is none."""


@router.get("/healthz", response_model=Health)
async def get_health() -> Response:
    """Answer whenever the process is alive, however busy its threads are."""
    return answer(Health(status="ok", engine_version=ENGINE_VERSION))


@router.get("/readyz", response_model=Health)
async def get_readiness(service: Service) -> Response:
    """Answer 200 once the kernels are warm and while the database takes writes, and 503 otherwise."""
    state = await service.monitor.state()
    if state.database_fault is not None:
        return unavailable(state.database_fault)
    if not service.warm or (service.settings.redis_url is None and not state.has_queue):
        return problem(503, "the kernels are warming up", headers={"Retry-After": "1"})
    assert state.backlog is not None
    causes = []
    if not state.has_queue:
        causes.append("Redis takes no jobs")
    if not state.backlog.workers:
        causes.append("no worker is live")
    return answer(
        Health(
            status="degraded" if causes else "ok",
            engine_version=ENGINE_VERSION,
            causes=causes,
            live_workers=state.backlog.workers,
            queued_jobs=state.backlog.queued,
            oldest_queued_job_seconds=round(state.backlog.oldest_seconds, 3),
        )
    )


@router.get("/metrics", response_class=PlainTextResponse)
async def get_metrics(service: Service) -> Response:
    """Give latency, workers, the queue, job time and cache hits in Prometheus's text format."""
    return Response(await service.metrics.scrape(), media_type="text/plain; version=0.0.4")


# Monitors send HEAD too. The server leaves out the body.
for _path, _probe in (("/healthz", get_health), ("/readyz", get_readiness), ("/metrics", get_metrics)):
    router.head(_path, include_in_schema=False)(_probe)
