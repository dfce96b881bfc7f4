"""The limit on a request's size."""

from starlette.datastructures import Headers
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from app.schemas.errors import TooLargeError


class BodyLimit:
    """Refuses a body by its stated length before reading any, or else as soon as too much has come."""

    def __init__(self, app: ASGIApp, megabytes: float) -> None:
        self._app = app
        self._megabytes = megabytes

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        received = 0

        def check(size: int) -> None:
            if size > self._megabytes * 2**20:
                raise TooLargeError("", f"the body is larger than {self._megabytes:g} MB")

        async def limited() -> Message:
            nonlocal received
            check(int(Headers(scope=scope).get("content-length", 0)))
            message = await receive()
            check(received := received + len(message.get("body", b"")))
            return message

        await self._app(scope, limited if scope["type"] == "http" else receive, send)
