"""Every error as an RFC 9457 problem document."""

from collections.abc import Mapping, Sequence
from http import HTTPStatus
from typing import Any

from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from starlette.exceptions import HTTPException

from app.access.errors import NotIdentifiedError
from app.api.admission import BusyError
from app.books.quoted_deals import MovedError
from app.books.shelf import NotStoredError
from app.books.versions import ChangedError
from app.jobs.service import QueueFullError
from app.schemas.errors import FieldError, InputError, MissingFixings, Problem, TooLargeError
from app.schemas.parsing import UnreadableError, field_errors
from app.store.faults import DatabaseUnavailableError
from app.store.identity import Denial, ForbiddenError, current_activity

MEDIA_TYPE = "application/problem+json"
_STATUSES = {UnreadableError: 400, MovedError: 409, TooLargeError: 413}
_RETRY = {"Retry-After": "5"}


def problem(
    status: int,
    detail: str,
    errors: Sequence[FieldError] = (),
    headers: Mapping[str, str] | None = None,
    missing_fixings: MissingFixings = None,
) -> Response:
    errors = errors or [FieldError(pointer="", message=detail)]
    body = Problem(
        title=HTTPStatus(status).phrase,
        status=status,
        detail=detail,
        errors=list(errors),
        missing_fixings=missing_fixings,
    )
    return Response(body.model_dump_json(), status, headers, MEDIA_TYPE)


def _refusal(status: int, errors: Sequence[FieldError], missing_fixings: MissingFixings = None) -> Response:
    first = f"{errors[0].pointer}: {errors[0].message}".removeprefix(": ")
    detail = first + (f" (and {len(errors) - 1} more)" if len(errors) > 1 else "")
    return problem(status, detail, errors, missing_fixings=missing_fixings)


async def _bad_input(_: Request, error: Any) -> Response:
    return _refusal(_STATUSES.get(type(error), 422), error.errors, error.missing_fixings)


async def _invalid(request: Request, error: Any) -> Response:
    in_body = [each | {"loc": each["loc"][1:]} for each in error.errors() if each["loc"][0] == "body"]
    field = request.scope["route"].body_field
    errors = field_errors(in_body, error.body, field and field.field_info.annotation)
    errors += [
        FieldError(pointer="", message=f"{each['loc'][0]} parameter {each['loc'][1]}: {each['msg']}")
        for each in error.errors()
        if each["loc"][0] != "body"
    ]
    return _refusal(422, errors)


async def _http(_: Request, error: Any) -> Response:
    return problem(error.status_code, str(error.detail), headers=error.headers)


async def _not_stored(_: Request, error: Exception) -> Response:
    return problem(404, str(error))


async def _changed(_: Request, error: Exception) -> Response:
    return problem(412, f"{error}: read it again before changing it")


async def _queue_full(_: Request, __: Exception) -> Response:
    return problem(429, "too many jobs are queued: try again later", headers=_RETRY)


async def _busy(_: Request, error: Any) -> Response:
    return problem(429, str(error), headers={"Retry-After": str(error.retry_seconds)})


def unavailable(reason: str) -> Response:
    return problem(503, f"{reason}: try again shortly", headers=_RETRY)


def unauthorised(reason: str) -> Response:
    return problem(401, reason, headers={"WWW-Authenticate": "Bearer"})


async def _revoked_meanwhile(_: Request, error: Exception) -> Response:
    current_activity().deny(Denial(str(error)))
    return unauthorised(str(error))


async def _forbidden(_: Request, error: Exception) -> Response:
    return problem(403, str(error))


async def _no_database(_: Request, error: Any) -> Response:
    return unavailable(error.reason)


def answer_errors_with_problems(app: FastAPI) -> None:
    app.add_exception_handler(InputError, _bad_input)
    app.add_exception_handler(RequestValidationError, _invalid)
    app.add_exception_handler(HTTPException, _http)
    app.add_exception_handler(NotStoredError, _not_stored)
    app.add_exception_handler(ChangedError, _changed)
    app.add_exception_handler(NotIdentifiedError, _revoked_meanwhile)
    app.add_exception_handler(ForbiddenError, _forbidden)
    app.add_exception_handler(BusyError, _busy)
    app.add_exception_handler(QueueFullError, _queue_full)
    app.add_exception_handler(DatabaseUnavailableError, _no_database)
