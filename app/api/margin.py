"""The route for today's initial margin, whose body is JSON or a CRIF file."""

import json
from typing import Annotated, Any

from fastapi import Query, Request, Response

from app.analytics.context import Context
from app.analytics.margin import margin
from app.api.routing import FILE, JsonRoute, Service, Threads, compute, like, new_router
from app.files.columns import row_error
from app.files.crif import read_crif
from app.schemas.errors import FieldError, InputError
from app.schemas.files import CrifOptions
from app.schemas.margin import SimmRequest, SimmResult
from app.schemas.parsing import validate


class _JsonOrCrifRoute(JsonRoute):
    def parse(self, request: Request, body: bytes) -> Any:
        start = body[:400].decode(json.detect_encoding(body), errors="ignore").lstrip()
        if start[:1] in "{[" or "json" in request.headers.get("content-type", ""):
            if request.query_params:
                raise InputError("", "query parameters are for a CRIF file; with JSON, the terms go in the body")
            return super().parse(request, body)
        options = validate(CrifOptions, dict(request.query_params))
        crif = read_crif(body, options, request.app.state.service.settings.max_unpacked_bytes)
        request.state.row_numbers = crif.row_numbers
        request.state.file_warnings = crif.warnings
        return crif.request


router = new_router("prices", _JsonOrCrifRoute)


@router.post("/margin/simm", response_model=SimmResult, openapi_extra={"requestBody": {"content": FILE}})
async def compute_simm(
    terms: Annotated[SimmRequest, like("simm")],
    _: Annotated[CrifOptions, Query()],
    request: Request,
    service: Service,
    pools: Threads,
) -> Response:
    """Compute today's initial margin for both sides: from a netting set, CRIF rows, or a CRIF file as the body."""

    def with_file_warnings(resolved: SimmRequest, context: Context) -> SimmResult:
        result = margin(resolved, context)
        return result.model_copy(update={"warnings": getattr(request.state, "file_warnings", []) + result.warnings})

    try:
        return await compute(with_file_warnings, terms, service=service, pools=pools)
    except InputError as error:
        raise InputError.of(
            [_in_file(each, getattr(request.state, "row_numbers", [])) for each in error.errors]
        ) from None


def _in_file(error: FieldError, row_numbers: list[int]) -> FieldError:
    if not row_numbers or not error.pointer.startswith("/crif/"):
        return error
    position, _, path = error.pointer.removeprefix("/crif/").partition("/")
    return row_error(row_numbers[int(position)], path, error.message)
