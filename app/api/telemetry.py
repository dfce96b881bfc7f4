"""An id, a log line and a latency for every request."""

import re
import time
from uuid import uuid4

import structlog
from starlette.datastructures import Headers
from starlette.requests import ClientDisconnect
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from app.api.metrics import REQUEST_SECONDS
from app.api.prefix import own_path
from app.api.problems import problem
from app.tracing import trace_fields

_QUIET = ("/healthz", "/readyz", "/metrics")
_METHODS = ("GET", "HEAD", "POST", "PUT", "DELETE", "OPTIONS")
log = structlog.get_logger()


def is_probe(scope: Scope) -> bool:
    """Monitors ask every few seconds, so these are left out of traces, and of the log unless it is for debugging."""
    return own_path(scope) in _QUIET


class Telemetry:
    """Neither headers nor the query are logged, so no key can be."""

    def __init__(self, app: ASGIApp) -> None:
        self._app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return await self._app(scope, receive, send)
        given = Headers(scope=scope).get("x-request-id", "")
        started = time.perf_counter()
        status = 0
        request_id = given if re.fullmatch(r"[A-Za-z0-9_.-]{1,64}", given) else uuid4().hex
        scope["request_id"] = request_id

        async def stamped(message: Message) -> None:
            nonlocal status
            if message["type"] == "http.response.start":
                status = message["status"]
                message["headers"] = [
                    *message.get("headers", ()),
                    (b"x-request-id", request_id.encode()),
                    (b"x-content-type-options", b"nosniff"),
                ]
            await send(message)

        with structlog.contextvars.bound_contextvars(request_id=request_id, **trace_fields()):
            try:
                await self._app(scope, receive, stamped)
            except ClientDisconnect:
                status = 499
            except Exception:
                log.exception("request failed")
                if not status:
                    await problem(
                        500, f"the request failed inside the service; its log has the cause under {request_id}"
                    )(scope, receive, stamped)
            seconds = time.perf_counter() - started
            method = scope["method"] if scope["method"] in _METHODS else "other"
            REQUEST_SECONDS.labels(method, getattr(scope.get("route"), "path", "other"), status).observe(seconds)
            write = log.debug if is_probe(scope) else log.info
            write(
                "request",
                method=method,
                path=scope["path"],
                status=status,
                seconds=round(seconds, 4),
                caller=scope.get("caller"),
            )
        return None
