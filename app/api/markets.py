"""Routes that load a market from a file, and show it as it is built."""

from functools import partial
from typing import Annotated

from fastapi import Query, Request, Response

from app.api.conditions import Conditions, DocumentId, etag
from app.api.imports import takes_a_file, uploaded_file
from app.api.routing import Service, Threads, answer, new_router
from app.engine.market_report import report_market
from app.schemas.built_market import BuiltMarket, CurveOptions
from app.schemas.files import MarketImportOptions, MarketImportResult

router = new_router("stored books")


@router.post("/markets/{id}/import", response_model=MarketImportResult, openapi_extra=takes_a_file("quotes.csv"))
async def import_market(
    id: DocumentId,
    request: Request,
    options: Annotated[MarketImportOptions, Query()],
    service: Service,
    pools: Threads,
    writer: Conditions,
) -> Response:
    """Store a CSV or xlsx file's quotes and fixings in a market, or none: a refusal lists each bad row.

    What the file has quotes of loses its old ones. The body is the file, or its text as a JSON string.
    """
    body = await uploaded_file(request)
    with await pools.body_budget.take(len(body)):
        result = await pools.writes.run(partial(service.market_importer.run, id, body, options, writer=writer))
    return answer(result, headers={"ETag": f'"{result.version}"'} if result.version else None)


@router.get("/markets/{id}/curves", response_model=BuiltMarket)
async def get_market_curves(
    id: DocumentId, options: Annotated[CurveOptions, Query()], service: Service, pools: Threads
) -> Response:
    """Give a stored market's zero and forward rates, survival probabilities, and each quote's residual."""

    def built() -> Response:
        market, info = service.shelf.market_version(id, options.version)
        market, _ = service.resolver.fixings.add_to(market)
        return answer(report_market(market, options, name=id, version=info.version), headers=etag(info))

    return await pools.computations.run(built)
