"""The gateway, put together."""

from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from functools import cache

from fastapi import FastAPI
from fastapi_offline import FastAPIOffline
from starlette.concurrency import run_in_threadpool
from starlette.middleware.cors import CORSMiddleware
from starlette.middleware.gzip import GZipMiddleware
from starlette.types import Scope

from app.access.callers import Callers
from app.api import (
    audit,
    documents,
    files,
    fixings,
    health,
    imports,
    jobs,
    margin,
    markets,
    netting_sets,
    openapi,
    prices,
    quotes,
    runs,
)
from app.api.access import Access
from app.api.admission import Pools
from app.api.body_limit import BodyLimit
from app.api.desk import DeskFiles
from app.api.gateway import Gateway
from app.api.prefix import Prefix
from app.api.problems import answer_errors_with_problems
from app.api.query_options import WARNING_HEADER, WarningHeader
from app.api.telemetry import Telemetry, is_probe
from app.settings import Settings
from app.tracing import new_tracer_provider
from app.version import VERSION

_COMPRESSED_FROM_BYTES = 4096


def create_app(settings: Settings) -> FastAPI:
    callers = Callers(settings)
    tracer_provider = new_tracer_provider(settings, "xvadesk-gateway")

    def is_untraced(scope: Scope) -> bool:
        return is_probe({"path": scope["path"], "root_path": settings.root_path or scope.get("root_path", "")})

    @asynccontextmanager
    async def lifespan(app: FastAPI) -> AsyncIterator[None]:
        service = Gateway(settings, callers)
        app.state.service = service
        await run_in_threadpool(service.start)
        pools = Pools(settings)
        app.state.pools = pools
        yield
        pools.close()
        await run_in_threadpool(service.stop)
        if tracer_provider is not None:
            await run_in_threadpool(tracer_provider.shutdown)

    app = FastAPIOffline(
        title="xvadesk",
        version=VERSION,
        summary="Pricing, XVA, margin, capital and CDO risk.",
        description=openapi.DESCRIPTION,
        lifespan=lifespan,
        swagger_ui_parameters={"validatorUrl": None, "defaultModelsExpandDepth": 0},
        redoc_url=None,
        generate_unique_id_function=lambda route: route.name,
        separate_input_output_schemas=False,
        telemetry={"tracer_provider": tracer_provider, "operation_spans": False, "exclude": is_untraced},
    )
    answer_errors_with_problems(app)
    for module in (
        prices,
        margin,
        quotes,
        jobs,
        runs,
        documents,
        netting_sets,
        markets,
        fixings,
        imports,
        files,
        audit,
        health,
    ):
        app.include_router(module.router)
    desk = DeskFiles()
    app.mount("/desk", desk)
    app.add_route("/", desk.page, include_in_schema=False)
    describe = app.openapi
    app.openapi = cache(lambda: openapi.complete(describe()))  # type: ignore[method-assign]

    # The last added is the first to see a request.
    app.add_middleware(WarningHeader)
    app.add_middleware(GZipMiddleware, minimum_size=_COMPRESSED_FROM_BYTES, compresslevel=1)
    app.add_middleware(BodyLimit, settings.max_body_megabytes)
    app.add_middleware(Access, settings, callers)
    if settings.cors_origins:
        exposed = ["ETag", "Location", "Content-Location", "Content-Disposition", "Retry-After", "X-Request-ID"]
        exposed.append(WARNING_HEADER)
        app.add_middleware(CORSMiddleware, settings.cors_origins, ["*"], ["*"], expose_headers=exposed)
    app.add_middleware(Telemetry)
    app.add_middleware(Prefix, settings.root_path)
    return app
