"""Routes for whoever runs the service."""

from typing import Literal

from fastapi import APIRouter, Response
from fastapi.responses import PlainTextResponse
from starlette.concurrency import run_in_threadpool

from app.api.problems import problem
from app.api.routing import Service, answer
from app.schemas.base import Result
from app.version import ENGINE_VERSION

router = APIRouter(tags=["operations"])


class Health(Result):
    """The state of one gateway."""

    status: Literal["ok", "degraded"]
    """`degraded` while Redis is down: requests are served, and new jobs wait."""
    engine_version: str


@router.get("/healthz", response_model=Health)
async def get_health() -> Response:
    """Answer whenever the process is alive, however busy its threads are."""
    return answer(Health(status="ok", engine_version=ENGINE_VERSION))


@router.get("/readyz", response_model=Health)
async def get_readiness(service: Service) -> Response:
    """Answer 200 once the kernels are warm and while the database answers, and 503 otherwise."""
    await run_in_threadpool(service.stores.database.check_writable)
    has_queue = await run_in_threadpool(service.queue.ready)
    if not service.warm or (service.settings.redis_url is None and not has_queue):
        return problem(503, "the kernels are warming up", headers={"Retry-After": "1"})
    return answer(Health(status="ok" if has_queue else "degraded", engine_version=ENGINE_VERSION))


@router.get("/metrics", response_class=PlainTextResponse)
def get_metrics(service: Service) -> Response:
    """Give latency, queue depth, job time and cache hits in Prometheus's text format."""
    return Response(service.metrics.scrape(), media_type="text/plain; version=0.0.4")
