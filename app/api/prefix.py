"""Serving under a path prefix, as behind a proxy."""

from starlette.types import ASGIApp, Receive, Scope, Send


class Prefix:
    """Gives every request ASGI's form, whether or not the proxy took the prefix off: `path` starts with `root_path`.

    Without a prefix of its own, it keeps the one that the server was given.
    """

    def __init__(self, app: ASGIApp, prefix: str) -> None:
        self._app = app
        self._prefix = prefix

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "lifespan":
            prefix = self._prefix or scope.get("root_path", "").rstrip("/")
            path = _without(self._prefix, own_path(scope))
            scope["root_path"] = prefix
            scope["path"] = prefix + path
        await self._app(scope, receive, send)


def own_path(scope: Scope) -> str:
    """Return the path that the routes are matched against."""
    return _without(scope.get("root_path", ""), scope["path"])


def _without(prefix: str, path: str) -> str:
    return path.removeprefix(prefix) if path == prefix or path.startswith(f"{prefix}/") else path
