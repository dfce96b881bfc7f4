"""Routes for the parts of a stored netting set: its trades, and its terms."""

from functools import partial
from typing import Annotated, Any

import orjson
from fastapi import Path, Query, Request, Response

from app.api.conditions import CREATED, DocumentId, Version, Writing, etag, such_as, written
from app.api.quotes import QUOTE_ID
from app.api.routing import JsonRoute, Service, Threads, answer, new_router
from app.books.storable import check_trades
from app.engine.schedule import schedule_of_trade
from app.schemas.documents import DocumentVersion, TradeListOptions, TradePage
from app.schemas.errors import InputError
from app.schemas.netting import Csa, NettingSet, NettingSetChange
from app.schemas.references import ID_PATTERN
from app.schemas.schedule import TradeSchedule
from app.schemas.trades import TRADE, Trade
from app.shipped import example


class _TradeRoute(JsonRoute):
    """A trade's id may be given by the path alone."""

    def parse(self, request: Request, body: bytes) -> Any:
        data = super().parse(request, body)
        if "trade_id" in request.path_params and isinstance(data, dict):
            return {"id": request.path_params["trade_id"]} | data
        return data


router = new_router("stored books", _TradeRoute)
TradeId = Annotated[str, Path(pattern=r"^[^\x00-\x1f\x7f]{1,200}$", description="The trade's id.", examples=["S1"])]
CitedQuote = Annotated[
    str | None,
    Query(
        pattern=QUOTE_ID,
        description="The id of this deal's quote. If any of its inputs has changed, the answer is 409.",
    ),
]
_EXAMPLE = example("xva")["netting_set"]


@router.patch("/netting-sets/{id}", response_model=DocumentVersion)
async def change_netting_set(
    id: DocumentId,
    terms: Annotated[NettingSetChange, such_as({"pfe_limit": 5e6, "pfe_limits": {"1Y": 4e6, "10Y": 3e6}})],
    service: Service,
    pools: Threads,
    writer: Writing,
) -> Response:
    """Change a netting set's limits, counterparty or other terms. Its trades stay as they are."""
    return written(await pools.writes.run(service.bookkeeper.amend_terms, id, terms, writer))


@router.get("/netting-sets/{id}/terms", response_model=NettingSet)
async def get_netting_set_terms(id: DocumentId, service: Service, pools: Threads, version: Version = None) -> Response:
    """Read a netting set without its trades, with its version in `ETag`."""
    netting_set, info = await pools.computations.run(service.shelf.netting_set, id, version)
    netting_set.pop("trades", None)
    return answer(orjson.dumps(netting_set), headers=etag(info))


@router.get("/netting-sets/{id}/trades", response_model=TradePage)
async def list_trades(
    id: DocumentId, options: Annotated[TradeListOptions, Query()], service: Service, pools: Threads
) -> Response:
    """List a netting set's trades as they were booked, a page at a time."""
    page = await pools.computations.run(service.shelf.trade_page, id, options)
    return answer(orjson.dumps(page), headers={"ETag": f'"{page["version"]}"'})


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


@router.put("/netting-sets/{id}/trades/{trade_id:path}", **CREATED)
async def put_trade(
    id: DocumentId,
    trade_id: TradeId,
    trade: Annotated[Trade, such_as(_EXAMPLE["trades"][0])],
    service: Service,
    pools: Threads,
    writer: Writing,
    quote: CitedQuote = None,
) -> Response:
    """Book a trade, or replace the one with its id. The body's `id` may be left out."""
    if trade.id != trade_id:
        raise InputError("/id", f"is not the '{trade_id}' of the path")
    check_trades([trade], [""])
    if quote is not None:
        book = partial(service.quoted_deals.book_trade, quote, id, trade, writer=writer)
        return written(await pools.writes.run(book), created=True)
    info, replaced = await pools.writes.run(service.bookkeeper.book, id, [trade], writer)
    return written(info, created=not replaced)


@router.delete("/netting-sets/{id}/trades/{trade_id:path}", response_model=DocumentVersion)
async def delete_trade(
    id: DocumentId, trade_id: TradeId, service: Service, pools: Threads, writer: Writing, quote: CitedQuote = None
) -> Response:
    """Remove a trade. Earlier versions of the netting set keep it."""
    if quote is not None:
        return written(
            await pools.writes.run(partial(service.quoted_deals.remove_trade, quote, id, trade_id, writer=writer))
        )
    return written(await pools.writes.run(service.bookkeeper.remove, id, trade_id, writer))


@router.put("/netting-sets/{id}/csa", response_model=DocumentVersion)
async def put_csa(
    id: DocumentId,
    csa: Annotated[Csa, such_as(_EXAMPLE["csa"])],
    service: Service,
    pools: Threads,
    writer: Writing,
) -> Response:
    """Set a netting set's collateral terms."""
    return written(await pools.writes.run(service.bookkeeper.amend_csa, id, csa, writer))


@router.delete("/netting-sets/{id}/csa", response_model=DocumentVersion)
async def delete_csa(id: DocumentId, service: Service, pools: Threads, writer: Writing) -> Response:
    """Leave a netting set without collateral."""
    return written(await pools.writes.run(service.bookkeeper.amend_csa, id, None, writer))
