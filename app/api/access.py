"""Who may call what, and how often."""

import hashlib
import hmac
import re
import time
from dataclasses import dataclass

from fastapi import Response
from starlette.datastructures import Headers
from starlette.types import ASGIApp, Receive, Scope, Send
from starlette.websockets import WebSocketClose

from app.api.prefix import own_path
from app.api.problems import problem
from app.settings import Settings, is_loopback

_BURST_SECONDS = 2
_READING = ("GET", "HEAD")
# All that is not listed here needs a key. The empty path is a prefix without its last slash.
_OPEN_PATHS = re.compile(r"|/|/healthz|/readyz|/metrics|/docs|/openapi\.json|/(desk|static-offline-docs)/.*")
# A read-only key may POST to these alone, which compute and change no stored document.
_COMPUTING_PATHS = re.compile(r"/v1/(prices|margin|capital|quotes|jobs)(/.*)?")
# But not to these among them: one books a deal, and the other adds to the history of runs.
_WRITING_PATHS = re.compile(r"/v1/(quotes/.*/book|jobs/end-of-day)/*")


@dataclass
class _Key:
    """A key, with the bucket of requests that it may still make."""

    digest: bytes
    fingerprint: str | None
    may_write: bool
    full_at: float = 0.0  # when the bucket will have filled again

    def take(self, per_second: float) -> bool:
        now = time.monotonic()
        if self.full_at - now >= _BURST_SECONDS:
            return False
        self.full_at = max(self.full_at, now) + 1 / per_second
        return True


def fingerprint(key: str) -> str:
    """Name a key in records and logs. The hash is slow, so that a fingerprint is no help in guessing."""
    return hashlib.pbkdf2_hmac("sha256", key.encode(), b"xvadesk", 100_000, 6).hex()


class Access:
    """With keys, all but a few open paths need one. Without, only this machine's own pages and programs are served."""

    def __init__(self, app: ASGIApp, settings: Settings) -> None:
        self._app = app
        self._settings = settings
        self._anyone = _Key(b"", None, True)
        scopes = {key.get_secret_value(): True for key in settings.api_keys}
        scopes |= {key.get_secret_value(): False for key in settings.read_only_api_keys}
        self._keys = [
            _Key(hashlib.sha256(key.encode()).digest(), fingerprint(key), scope) for key, scope in scopes.items()
        ]

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        refusal: ASGIApp | None = None
        if scope["type"] == "http":
            refusal = self._refusal(scope)
        elif scope["type"] != "lifespan":
            refusal = WebSocketClose()
        await (refusal or self._app)(scope, receive, send)

    def _refusal(self, scope: Scope) -> Response | None:
        headers = Headers(scope=scope)
        if not self._keys and (cause := self._foreign(headers)):
            return problem(403, cause)
        path = own_path(scope)
        if scope["method"] in _READING and _OPEN_PATHS.fullmatch(path):
            return None
        if (key := self._identify(headers) if self._keys else self._anyone) is None:
            return problem(401, "send an API key as Authorization: Bearer KEY", headers={"WWW-Authenticate": "Bearer"})
        scope["caller"] = key.fingerprint
        if not key.take(self._settings.requests_per_second):
            return problem(
                429, f"more than {self._settings.requests_per_second:g} requests a second", headers={"Retry-After": "1"}
            )
        only_computes = (
            scope["method"] == "POST" and _COMPUTING_PATHS.fullmatch(path) and not _WRITING_PATHS.fullmatch(path)
        )
        if not key.may_write and not only_computes and scope["method"] not in _READING:
            return problem(403, "this key is read-only: it may read and compute, but not change what is stored")
        return None

    def _identify(self, headers: Headers) -> _Key | None:
        scheme, _, secret = headers.get("authorization", "").partition(" ")
        digest = hashlib.sha256(secret.strip().encode("latin-1")).digest()
        matches = [key for key in self._keys if hmac.compare_digest(key.digest, digest)]
        return matches[0] if matches and scheme.lower() == "bearer" else None

    def _foreign(self, headers: Headers) -> str | None:
        """A page elsewhere could otherwise reach a loopback service through the user's browser."""
        host = headers.get("host", "").lower()
        origin = headers.get("origin")
        if not is_loopback(re.sub(r":[0-9]+$", "", host).strip("[]")):
            return "without API keys, the Host header must name this machine's loopback"
        if origin is not None and origin.lower() not in (f"http://{host}", *self._settings.cors_origins):
            return "without API keys, another origin must be listed in XVADESK_CORS_ORIGINS"
        return None
