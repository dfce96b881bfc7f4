"""The gate before every route: who is calling, whether it may, and how often."""

import re

from fastapi import Response
from starlette.datastructures import Headers
from starlette.types import ASGIApp, Message, Receive, Scope, Send
from starlette.websockets import WebSocketClose

from app.access.callers import Callers
from app.access.errors import NoRoleError, NotAdmittedError, ProviderUnavailableError
from app.access.rate_limit import RateLimit
from app.access.roles import READING, why_forbidden
from app.api.gateway import Gateway
from app.api.prefix import own_path
from app.api.problems import problem, unauthorised, unavailable
from app.settings import Settings, is_loopback
from app.store.faults import DatabaseUnavailableError
from app.store.identity import UNRESTRICTED, Activity, Denial, Identity, acting

_BURST_SECONDS = 2
# All that is not listed here needs a key. The empty path is a prefix without its last slash.
_OPEN_PATHS = re.compile(r"|/|/healthz|/readyz|/metrics|/docs|/openapi\.json|/(desk|static-offline-docs)/.*")


def _stranger(name: str | None = None) -> Identity:
    return Identity(name, "viewer", frozenset())


class Access:
    """With keys, all but a few open paths need one. Without, only this machine's own pages and programs are served."""

    def __init__(self, app: ASGIApp, settings: Settings, callers: Callers) -> None:
        self._app = app
        self._callers = callers
        self._settings = settings
        self._rate_limit = RateLimit(settings.requests_per_second, burst_seconds=_BURST_SECONDS)

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return await (self._app if scope["type"] == "lifespan" else WebSocketClose())(scope, receive, send)
        service: Gateway | None = getattr(scope["app"].state, "service", None)  # an app may be called unstarted
        activity = Activity(
            _stranger(),
            is_admitted=False,
            request=f"{scope['method']} {own_path(scope)}",
            request_id=scope.get("request_id"),
            address=scope["client"][0] if scope.get("client") else None,
        )

        async def audited(message: Message) -> None:
            if (denial := activity.denial) is not None and service is not None:
                activity.denial = None
                await service.refusals.record(activity, denial, own_path(scope))
            await send(message)

        refusal = await self._refusal(scope, activity)
        scope["caller"] = activity.identity.name
        with acting(activity):
            return await (refusal or self._app)(scope, receive, audited)

    async def _refusal(self, scope: Scope, activity: Activity) -> Response | None:
        """Fill in the activity's caller, and return the answer if the request is to go no further."""
        headers = Headers(scope=scope)
        path = own_path(scope)
        if scope["method"] in READING and _OPEN_PATHS.fullmatch(path):
            cause = self._foreign(headers) if self._callers.was_open else None
            return None if cause is None else problem(403, cause)

        if (refusal := await _identify(headers, self._callers, activity)) is not None:
            return refusal
        identity = activity.identity
        if not self._rate_limit.allows(identity.name):
            most = self._settings.requests_per_second
            return problem(429, f"more than {most:g} requests a second", headers={"Retry-After": "1"})
        cause = (
            self._foreign(headers) if identity is UNRESTRICTED else why_forbidden(identity.role, scope["method"], path)
        )
        if cause is None:
            return None
        activity.deny(Denial(cause))
        return problem(403, cause)

    def _foreign(self, headers: Headers) -> str | None:
        """A page elsewhere could otherwise reach a loopback service through the user's browser."""
        host = headers.get("host", "").lower()
        origin = headers.get("origin")
        if not is_loopback(re.sub(r":[0-9]+$", "", host).strip("[]")):
            return "without API keys, the Host header must name this machine's loopback"
        if origin is not None and origin.lower() not in (f"http://{host}", *self._settings.cors_origins):
            return "without API keys, another origin must be listed in XVADESK_CORS_ORIGINS"
        return None


async def _identify(headers: Headers, callers: Callers, activity: Activity) -> Response | None:
    try:
        activity.identity = await callers.identify(headers.get("authorization", ""))
        activity.is_admitted = True
        return None
    except NotAdmittedError as error:
        activity.identity = _stranger(error.name)
        activity.deny(Denial(str(error)))
        return problem(403, str(error)) if isinstance(error, NoRoleError) else unauthorised(str(error))
    except ProviderUnavailableError:
        return unavailable("the OpenID provider's keys cannot be read")
    except DatabaseUnavailableError as error:
        return unavailable(error.reason)
