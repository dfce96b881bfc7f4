"""What the routes on stored documents share: ids, versions, and the conditions and answers of a write."""

import re
from dataclasses import replace
from typing import Annotated, Any

from fastapi import Body, Depends, Header, Path, Query, Response

from app.api.routing import Caller, DryRun, answer
from app.books.versions import Writer
from app.schemas.documents import DocumentVersion
from app.schemas.references import ID_PATTERN

DocumentId = Annotated[
    str,
    Path(
        pattern=f"^{ID_PATTERN}$", description="The document's id: any text without `/` or `@`.", examples=["example"]
    ),
]
Version = Annotated[int | None, Query(ge=1, le=10**9, description="The version to read. Defaults to the latest.")]
CREATED: dict[str, Any] = {
    "response_model": DocumentVersion,
    "responses": {201: {"model": DocumentVersion, "description": "It is new."}},
}


async def _conditions(
    caller: Caller,
    if_match: Annotated[str | None, Header(description="Write only if the document still has this `ETag`.")] = None,
    if_none_match: Annotated[str | None, Header(description="`*` writes only if the document does not exist.")] = None,
) -> Writer:
    versions = None if if_match is None else [re.sub(r'^W/|"', "", tag.strip()) for tag in if_match.split(",")]
    return Writer(caller, versions, (if_none_match or "").strip() == "*")


Conditions = Annotated[Writer, Depends(_conditions)]  # for a route that reads `dry_run` among its own options


async def _writer(writer: Conditions, dry_run: DryRun = False) -> Writer:
    return replace(writer, dry_run=dry_run)


Writing = Annotated[Writer, Depends(_writer)]


def etag(info: DocumentVersion) -> dict[str, str]:
    return {"ETag": f'"{info.version}"'}


def written(info: DocumentVersion, created: bool = False) -> Response:
    """A dry run creates nothing, and for a document that does not exist it has no version to tag."""
    status = 201 if created and not info.dry_run else 200
    return answer(info, status, etag(info) if info.version else None)


def such_as(value: Any) -> Any:
    return Body(openapi_examples={"example": {"value": value}})
