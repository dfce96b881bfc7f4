"""Routes for pre-deal quotes."""

from typing import Annotated

from fastapi import HTTPException, Path, Response

from app.api.routing import Caller, Service, answer, like, new_router
from app.jobs.service import JobService
from app.schemas.quotes import QuoteRequest, QuoteResult

router = new_router("quotes")
QuoteId = Annotated[str, Path(pattern=r"^[\w.-]{1,64}$", description="The quote's id.")]


def find_quote(service: JobService, quote_id: str) -> tuple[bytes, bytes]:
    if (stored := service.stores.quotes.get(quote_id)) is None:
        raise HTTPException(404, f"there is no quote {quote_id}")
    return stored


def _given(quote_id: str, result: bytes) -> Response:
    return answer(result, headers={"Content-Location": f"/v1/quotes/{quote_id}"})


@router.post("/quotes", response_model=QuoteResult)
def create_quote(request: Annotated[QuoteRequest, like("quote")], service: Service, caller: Caller) -> Response:
    """Quote new trades, unwinds or both against a netting set, at once. Nothing is booked."""
    return _given(*service.quotes.give(request, caller))


@router.get("/quotes/{id}", response_model=QuoteResult)
def get_quote(id: QuoteId, service: Service) -> Response:
    """Read a quote as it was given."""
    return answer(find_quote(service, id)[1])


@router.post("/quotes/{id}/rerun", response_model=QuoteResult)
def rerun_quote(id: QuoteId, service: Service, caller: Caller) -> Response:
    """Compute a quote again, as a new one, with the versions of the stored inputs that it used."""
    return _given(*service.quotes.rerun(find_quote(service, id)[0], caller))
