"""The gateway, put together."""

from collections.abc import AsyncIterator
from contextlib import asynccontextmanager

from fastapi import FastAPI
from fastapi_offline import FastAPIOffline
from starlette.concurrency import run_in_threadpool

from app.api import documents, health, jobs, prices, quotes
from app.api.problems import answer_errors_with_problems
from app.jobs.service import JobService
from app.settings import Settings
from app.version import VERSION


def create_app(settings: Settings) -> FastAPI:
    @asynccontextmanager
    async def lifespan(app: FastAPI) -> AsyncIterator[None]:
        app.state.service = service = JobService(settings)
        await run_in_threadpool(service.start)
        yield
        await run_in_threadpool(service.stop)

    app = FastAPIOffline(
        title="xvadesk",
        version=VERSION,
        summary="Pricing, XVA, margin, capital and CDO risk.",
        lifespan=lifespan,
        redoc_url=None,
        generate_unique_id_function=lambda route: route.name,
        separate_input_output_schemas=False,
    )
    answer_errors_with_problems(app)
    for module in (prices, quotes, jobs, documents, health):
        app.include_router(module.router)
    return app
