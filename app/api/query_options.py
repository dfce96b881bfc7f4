"""Query options that a route does not have. They are passed over, but never in silence."""

import difflib
import re
from collections.abc import Callable, Coroutine, Iterator
from functools import cached_property
from itertools import islice
from typing import Any, get_args

import orjson
from fastapi import Request, Response
from fastapi.dependencies.models import Dependant
from fastapi.routing import APIRoute
from pydantic import BaseModel, RootModel
from starlette.datastructures import QueryParams
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from app.schemas.errors import InputError, suggest

Handler = Callable[[Request], Coroutine[Any, Any, Response]]
WARNING_HEADER = "X-Warning"
_IN_SCOPE = "query_warnings"
_MOST_WARNINGS = 10  # proxies limit the size of an answer's headers
_LONGEST_NAME = 60


class QueryCheckedRoute(APIRoute):
    """Warns of unknown query options, in the answer's `warnings` if it has them, and through `WarningHeader`."""

    def unchecked_handler(self) -> Handler:
        """Return what handles a request once its query has been looked at."""
        return super().get_route_handler()

    def get_route_handler(self) -> Handler:
        handle = self.unchecked_handler()

        async def handler(request: Request) -> Response:
            if not request.scope["query_string"]:
                return await handle(request)
            if "dry_run" in self._options:
                _refuse_doubtful_dry_run(request.query_params)
            warnings = list(islice(_warnings(request.query_params, self._options), _MOST_WARNINGS))
            request.scope[_IN_SCOPE] = warnings
            response = await handle(request)
            if warnings and _has_warnings(self.response_model):
                _add_to_body(response, warnings)
            return response

        return handler

    @cached_property
    def _options(self) -> frozenset[str]:
        return frozenset(_query_names(self.dependant))


class WarningHeader:
    """Puts a route's warnings about the query into the headers of any answer, be it a file or a refusal."""

    def __init__(self, app: ASGIApp) -> None:
        self._app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def warned(message: Message) -> None:
            if message["type"] == "http.response.start":
                added = [(WARNING_HEADER.lower().encode(), each.encode()) for each in scope.get(_IN_SCOPE, ())]
                message["headers"] = [*message.get("headers", ()), *added]
            await send(message)

        await self._app(scope, receive, warned if scope.get("query_string") else send)


def _query_names(dependant: Dependant) -> Iterator[str]:
    for parameter in dependant.query_params:
        model = parameter.field_info.annotation
        if isinstance(model, type) and issubclass(model, BaseModel):
            yield from model.model_fields
        else:
            yield parameter.alias
    for inner in dependant.dependencies:
        yield from _query_names(inner)


def _refuse_doubtful_dry_run(query: QueryParams) -> None:
    """Whoever may have asked for a dry run must not get a write."""
    for name in query:
        letters = re.sub("[^a-z]", "", name[:_LONGEST_NAME].lower())
        likeness = difflib.SequenceMatcher(None, letters, "dryrun").ratio()
        is_near = letters.startswith("dry") or "dryrun" in letters or likeness >= 0.8
        if is_near and name != "dry_run":
            raise InputError("", f"unknown query option {_quoted(name)}, so nothing was done; did you mean 'dry_run'?")
    values = set(query.getlist("dry_run"))
    if len(values) > 1 or "" in values:
        raise InputError("", "give the query option dry_run once, as true or false")


def _warnings(query: QueryParams, options: frozenset[str]) -> Iterator[str]:
    for name in query:
        if name not in options:
            hint = suggest(name[:_LONGEST_NAME], options) or "; this route has none"
            yield f"unknown query option {_quoted(name)}{hint}"
        elif len(set(query.getlist(name))) > 1:
            yield f"the query option '{name}' has several values, and only the last was used"


def _quoted(name: str) -> str:
    """Escape all that a header could not hold, and cut the name short."""
    return ascii(name)[: _LONGEST_NAME + 2]


def _has_warnings(model: Any) -> bool:
    if not (isinstance(model, type) and issubclass(model, BaseModel)):
        return False
    if issubclass(model, RootModel):
        return all(map(_has_warnings, get_args(model.model_fields["root"].annotation)))
    return "warnings" in model.model_fields


def _add_to_body(response: Response, warnings: list[str]) -> None:
    fields = orjson.loads(response.body)
    response.body = orjson.dumps(fields | {"warnings": [*fields.get("warnings", ()), *warnings]})
    response.headers["content-length"] = str(len(response.body))
