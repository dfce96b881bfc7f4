"""Routes for stored markets, models, netting sets and column mappings."""

import re
from collections.abc import Callable
from dataclasses import replace
from typing import Annotated, Any

import orjson
from fastapi import Body, Depends, Header, Path, Query, Request, Response

from app.api.routing import Caller, DryRun, JsonRoute, Service, Threads, answer, new_router
from app.books.bookkeeper import Writer
from app.books.resolver import MODELS
from app.books.shelf import TRADE, NotStoredError
from app.books.storable import check_trades
from app.engine.schedule import schedule_of_trade
from app.files.blotter.mapping import check_mapping
from app.schemas.base import Schema
from app.schemas.documents import Collection, DocumentPage, DocumentVersion
from app.schemas.errors import InputError
from app.schemas.files import ColumnMapping
from app.schemas.netting import Csa
from app.schemas.references import ID_PATTERN
from app.schemas.schedule import TradeSchedule
from app.schemas.trades import Trade
from app.shipped import example


class _DocumentRoute(JsonRoute):
    """A trade's id may be given by the path alone."""

    def parse(self, request: Request, body: bytes) -> Any:
        data = super().parse(request, body)
        if "trade_id" in request.path_params and isinstance(data, dict):
            return {"id": request.path_params["trade_id"]} | data
        return data


router = new_router("stored books", _DocumentRoute)
DocumentId = Annotated[
    str, Path(pattern=f"^{ID_PATTERN}$", description="Any text without `/` or `@`.", examples=["example"])
]
TradeId = Annotated[str, Path(pattern=r"^[^\x00-\x1f\x7f]{1,200}$", description="The trade's id.", examples=["S1"])]
Limit = Annotated[int, Query(ge=1, le=1000, description="The most items on a page.")]
Version = Annotated[int | None, Query(ge=1, le=10**9, description="Left out, the latest.")]
_MODELS: dict[Collection, type[Schema]] = {**MODELS, "column-mappings": ColumnMapping}
_EXAMPLE = example("xva") | {
    "column_mapping": {
        "columns": {"Geschäft": "id", "Zins": "fixed_rate (%)", "Seite": "side", "Händler": None},
        "values": {"Seite": {"Zahler": "pay", "Empfänger": "receive"}},
        "constants": {"type": "swap"},
        "decimal": "comma",
    }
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


def _written(info: DocumentVersion, created: bool = False) -> Response:
    """A dry run creates nothing, and for a document that does not exist it has no version to tag."""
    status = 201 if created and not info.dry_run else 200
    return answer(info, status, etag(info) if info.version else None)


def _like(value: Any) -> Any:
    return Body(openapi_examples={"example": {"value": value}})


def _page(items: list[DocumentVersion], limit: int, cursor: Callable[[DocumentVersion], object]) -> Response:
    return answer(
        DocumentPage(items=items[:limit], next_cursor=str(cursor(items[limit - 1])) if len(items) > limit else None)
    )


_CREATED: dict[str, Any] = {
    "response_model": DocumentVersion,
    "responses": {201: {"model": DocumentVersion, "description": "It is new."}},
}


def _add_routes(collection: Collection) -> None:
    name = collection.replace("-", "_")[:-1]
    noun = name.replace("_", " ")

    async def put(id: DocumentId, document: Any, service: Service, pools: Threads, writer: Writing) -> Response:
        if isinstance(document, ColumnMapping):
            await pools.computations.run(check_mapping, document)
        info = await pools.writes.run(service.bookkeeper.put, collection, id, document, writer)
        return _written(info, created=info.version == 1)

    def get(id: DocumentId, service: Service, version: Version = None) -> Response:
        if (head := service.stores.documents.head(collection, id, version)) is None:
            raise NotStoredError(f"there is no {noun} '{id}'" + (f" at version {version}" if version else ""))
        return answer(service.stores.documents.content(collection, head.info), headers=etag(head.info))

    def latest(
        service: Service, limit: Limit = 100, cursor: Annotated[str | None, Query(pattern=f"^{ID_PATTERN}$")] = None
    ) -> Response:
        return _page(service.stores.documents.latest(collection, cursor or "", limit + 1), limit, lambda info: info.id)

    def history(
        id: DocumentId,
        service: Service,
        limit: Limit = 100,
        cursor: Annotated[str | None, Query(pattern=r"^[0-9]{1,9}$")] = None,
    ) -> Response:
        items = service.stores.documents.history(
            collection, name=id, before=None if cursor is None else int(cursor), limit=limit + 1
        )
        if not items and cursor is None:
            raise NotStoredError(f"there is no {noun} '{id}'")
        return _page(items, limit, lambda info: info.version)

    put.__annotations__["document"] = Annotated[_MODELS[collection], _like(_EXAMPLE[name])]
    one = f"/{collection}/{{id}}"
    router.put(one, name=f"put_{name}", description=f"Store a {noun} as a new version.", **_CREATED)(put)
    read = f"Read a {noun} as it was stored, with its version in `ETag`."
    router.get(one, name=f"get_{name}", description=read, response_model=_MODELS[collection])(get)
    router.get(
        f"/{collection}", name=f"list_{name}s", description=f"List the {noun}s by id.", response_model=DocumentPage
    )(latest)
    versions = f"List a {noun}'s versions, newest first."
    router.get(f"{one}/versions", name=f"list_{name}_versions", description=versions, response_model=DocumentPage)(
        history
    )


for _collection in _MODELS:
    _add_routes(_collection)


@router.get("/netting-sets/{id}/trades/{trade_id:path}/schedule", response_model=TradeSchedule)
async def get_trade_schedule(
    id: DocumentId,
    trade_id: TradeId,
    service: Service,
    pools: Threads,
    version: Version = None,
    market: Annotated[
        str | None,
        Query(pattern=f"^{ID_PATTERN}$", description="A stored market, for the indices and calendars that it defines."),
    ] = None,
) -> Response:
    """List every flow of a trade's whole life, from its terms alone."""

    def listed() -> Response:
        trade, info = service.shelf.trade(id, trade_id, version)
        defining = None if market is None else service.shelf.market(market)
        return answer(schedule_of_trade(TRADE.validate_python(trade), defining), headers=etag(info))

    return await pools.computations.run(listed)


@router.get("/netting-sets/{id}/trades/{trade_id:path}", response_model=Trade)
async def get_trade(
    id: DocumentId, trade_id: TradeId, service: Service, pools: Threads, version: Version = None
) -> Response:
    """Read a trade as it was booked, with its netting set's version in `ETag`."""
    trade, info = await pools.computations.run(service.shelf.trade, id, trade_id, version)
    return answer(orjson.dumps(trade), headers=etag(info))


@router.put("/netting-sets/{id}/trades/{trade_id:path}", **_CREATED)
async def put_trade(
    id: DocumentId,
    trade_id: TradeId,
    trade: Annotated[Trade, _like(_EXAMPLE["netting_set"]["trades"][0])],
    service: Service,
    pools: Threads,
    writer: Writing,
) -> Response:
    """Book a trade, or replace the one with its id. The body's `id` may be left out."""
    if trade.id != trade_id:
        raise InputError("/id", f"is not the '{trade_id}' of the path")
    check_trades([trade], [""])
    info, replaced = await pools.writes.run(service.bookkeeper.book, id, [trade], writer)
    return _written(info, created=not replaced)


@router.delete("/netting-sets/{id}/trades/{trade_id:path}", response_model=DocumentVersion)
async def delete_trade(
    id: DocumentId, trade_id: TradeId, service: Service, pools: Threads, writer: Writing
) -> Response:
    """Remove a trade. Earlier versions of the netting set keep it."""
    return _written(await pools.writes.run(service.bookkeeper.remove, id, trade_id, writer))


@router.put("/netting-sets/{id}/csa", response_model=DocumentVersion)
async def put_csa(
    id: DocumentId,
    csa: Annotated[Csa, _like(_EXAMPLE["netting_set"]["csa"])],
    service: Service,
    pools: Threads,
    writer: Writing,
) -> Response:
    """Set a netting set's collateral terms."""
    return _written(await pools.writes.run(service.bookkeeper.amend_csa, id, csa, writer))


@router.delete("/netting-sets/{id}/csa", response_model=DocumentVersion)
async def delete_csa(id: DocumentId, service: Service, pools: Threads, writer: Writing) -> Response:
    """Leave a netting set without collateral."""
    return _written(await pools.writes.run(service.bookkeeper.amend_csa, id, None, writer))
