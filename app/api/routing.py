"""What all routers share: strict reading of JSON bodies, and the dependencies."""

from collections.abc import Callable
from typing import Annotated, Any, TypeVar

from fastapi import APIRouter, Body, Depends, HTTPException, Query, Request, Response
from pydantic import BaseModel

from app.analytics.context import Context
from app.api.admission import Pools
from app.api.gateway import Gateway
from app.api.query_options import Handler, QueryCheckedRoute
from app.schemas.base import Schema
from app.schemas.errors import InputError
from app.schemas.parsing import field_errors, read_json
from app.shipped import example

R = TypeVar("R", bound=Schema)
_READ_INLINE_BYTES = 1 << 16
FILE: dict[str, Any] = {"application/octet-stream": {"schema": {"type": "string", "format": "binary"}}}


class _ParsedRequest(Request):
    parsed: Any
    raw: bytes

    async def body(self) -> bytes:
        return self.raw

    async def json(self) -> Any:
        return self.parsed


class JsonRoute(QueryCheckedRoute):
    """Reads the body with `read_json`, whatever Content-Type it came with: `curl -d` calls JSON a form."""

    def parse(self, request: Request, body: bytes) -> Any:
        return read_json(body)

    def _parse_and_check(self, request: Request, body: bytes) -> Any:
        """Return the body as its model. FastAPI would check it on the event loop; a model it takes as checked."""
        assert self.body_field is not None
        if (data := self.parse(request, body)) is None:
            return None
        checked, errors = self.body_field.validate(data)
        if errors:
            raise InputError.of(field_errors(errors, data, self.body_field.field_info.annotation))
        return checked

    def unchecked_handler(self) -> Handler:
        handle = super().unchecked_handler()

        async def handler(request: Request) -> Response:
            if self.body_field is None:
                return await handle(request)
            ready = _ParsedRequest(request.scope, request.receive)
            raw = await read_upload(request)
            if not raw and not self.body_field.field_info.is_required():
                return await handle(request)
            ready.raw = raw
            headers = [header for header in request.scope["headers"] if header[0] != b"content-type"]
            pools: Pools = request.app.state.pools
            with await pools.body_budget.take(len(raw)) as request.state.room_for_body:
                if len(raw) < _READ_INLINE_BYTES and raw.startswith(b"{"):
                    ready.parsed = self.parse(request, raw)
                else:
                    ready.parsed = await pools.large_bodies.run(self._parse_and_check, request, raw)
                request.scope["headers"] = [*headers, (b"content-type", b"application/json")]
                try:
                    return await handle(ready)
                finally:
                    del ready.parsed  # an error's traceback would keep it until the next collection

        return handler


async def read_upload(request: Request) -> bytes:
    if request.headers.get("content-type", "").startswith("multipart/"):
        raise HTTPException(415, "send the content itself as the body, not as a form: with curl, --data-binary @FILE")
    return await request.body()


def new_router(tag: str, route_class: type[JsonRoute] = JsonRoute) -> APIRouter:
    return APIRouter(prefix="/v1", tags=[tag], route_class=route_class)


def like(name: str) -> Any:
    """Mark a body parameter with a shipped example."""
    return Body(openapi_examples={name: {"value": example(name)}})


def answer(body: BaseModel | bytes, status: int = 200, headers: dict[str, str] | None = None) -> Response:
    """Send a result that is already checked, without FastAPI validating it again."""
    return Response(body if isinstance(body, bytes) else body.model_dump_json(), status, headers, "application/json")


async def compute(question: Callable[[R, Context], BaseModel], request: R, service: Gateway, pools: Pools) -> Response:
    """Answer a question at once, with its stored inputs and within the limit on cost."""

    def work() -> Response:
        context = Context(cost_limit=service.settings.max_request_cost)
        resolved = service.resolver.resolve(request)
        result = question(resolved.request, context)
        return answer(result.model_copy(update={"inputs": resolved.inputs}) if resolved.inputs else result)

    return await pools.computations.run(work)


async def _service(request: Request) -> Gateway:
    return request.app.state.service


async def _pools(request: Request) -> Pools:
    return request.app.state.pools


async def _prefix(request: Request) -> str:
    return request.scope["root_path"]


async def _caller(request: Request) -> str | None:
    return request.scope.get("caller")


Service = Annotated[Gateway, Depends(_service)]
Threads = Annotated[Pools, Depends(_pools)]
PathPrefix = Annotated[str, Depends(_prefix)]  # what a client must put before one of our paths
Caller = Annotated[str | None, Depends(_caller)]
DryRun = Annotated[bool, Query(description="Check everything and change nothing.")]
