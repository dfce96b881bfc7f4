"""Routes for pre-deal quotes."""

from typing import Annotated

from fastapi import Depends, HTTPException, Path, Response

from app.api.admission import Pools
from app.api.gateway import Gateway
from app.api.routing import Caller, DryRun, PathPrefix, Service, Threads, answer, like, new_router
from app.books.quotes import request_to_rerun
from app.books.versions import Writer
from app.schemas.quotes import QuoteRequest, QuoteResult

router = new_router("quotes")
QuoteId = Annotated[str, Path(pattern=r"^[\w.-]{1,64}$", description="The quote's id.")]


def find_quote(service: Gateway, quote_id: str) -> tuple[bytes, bytes]:
    if (stored := service.stores.quotes.get(quote_id)) is None:
        raise HTTPException(404, f"there is no quote {quote_id}")
    return stored


async def _writer(caller: Caller, dry_run: DryRun = False) -> Writer:
    return Writer(caller, dry_run=dry_run)


Quoting = Annotated[Writer, Depends(_writer)]


async def _give(request: QuoteRequest, *, service: Gateway, pools: Pools, writer: Writer, prefix: str) -> Response:
    warm = await pools.warm_quotes.run(service.quotes.give_if_warm, request, writer)
    given = warm or await pools.cold_quotes.run(service.quotes.give, request, writer)
    headers = None if given.id is None else {"Content-Location": f"{prefix}/v1/quotes/{given.id}"}
    return answer(given.json, headers=headers)


@router.post("/quotes", response_model=QuoteResult)
async def create_quote(
    request: Annotated[QuoteRequest, like("quote")],
    service: Service,
    pools: Threads,
    writer: Quoting,
    prefix: PathPrefix,
) -> Response:
    """Quote new trades, unwinds or both against a netting set, at once. Nothing is booked."""
    return await _give(request, service=service, pools=pools, writer=writer, prefix=prefix)


@router.get("/quotes/{id}", response_model=QuoteResult)
def get_quote(id: QuoteId, service: Service) -> Response:
    """Read a quote as it was given."""
    return answer(find_quote(service, id)[1])


@router.post("/quotes/{id}/rerun", response_model=QuoteResult)
async def rerun_quote(id: QuoteId, service: Service, pools: Threads, writer: Quoting, prefix: PathPrefix) -> Response:
    """Compute a quote again, as a new one, with the versions of the stored inputs that it used."""
    request = await pools.computations.run(lambda: request_to_rerun(*find_quote(service, id)))
    return await _give(request, service=service, pools=pools, writer=writer, prefix=prefix)
