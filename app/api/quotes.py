"""Routes for pre-deal quotes."""

import asyncio
from dataclasses import replace
from typing import Annotated

import orjson
from fastapi import Depends, Path, Query, Response

from app.api.admission import Pools
from app.api.conditions import Writing, etag, such_as
from app.api.gateway import Gateway
from app.api.routing import Caller, DryRun, PathPrefix, Service, Threads, answer, like, new_router
from app.books.comparison import Comparison
from app.books.quotes import GivenQuote
from app.books.versions import Writer
from app.schemas.comparison import ComparisonRequest, ComparisonResult
from app.schemas.documents import NOTHING_CHANGED
from app.schemas.errors import InputError
from app.schemas.quotes import BookedQuote, QuoteBooking, QuoteListOptions, QuotePage, QuoteRequest, QuoteResult

router = new_router("quotes")
QUOTE_ID = r"^[\w.-]{1,64}$"
QuoteId = Annotated[str, Path(pattern=QUOTE_ID, description="The quote's id.")]
_COMPARED_AT_ONCE = 2  # so that one comparison leaves room for other traders' quotes


async def _writer(caller: Caller, dry_run: DryRun = False) -> Writer:
    return Writer(caller, dry_run=dry_run)


Quoting = Annotated[Writer, Depends(_writer)]


async def _give(request: QuoteRequest, *, service: Gateway, pools: Pools, writer: Writer) -> GivenQuote:
    warm = await pools.warm_quotes.run(service.quotes.give_if_warm, request, writer)
    return warm or await pools.cold_quotes.run(service.quotes.give, request, writer)


def _answer_with(given: GivenQuote, prefix: str) -> Response:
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
    return _answer_with(await _give(request, service=service, pools=pools, writer=writer), prefix)


@router.post("/quotes/compare", response_model=ComparisonResult)
async def compare_quotes(
    request: Annotated[ComparisonRequest, like("compare")], service: Service, pools: Threads, writer: Quoting
) -> Response:
    """Quote the same new trades against several netting sets, and list the quotes from the cheapest."""
    comparison = await pools.computations.run(Comparison, request, service.resolver)
    turns = asyncio.Semaphore(_COMPARED_AT_ONCE)

    async def outcome(one: QuoteRequest) -> bytes | InputError:
        try:
            async with turns:
                return (await _give(one, service=service, pools=pools, writer=writer)).json
        except InputError as refusal:
            return refusal

    outcomes = await asyncio.gather(*map(outcome, comparison.requests))
    return answer(await pools.computations.run(comparison.result, outcomes, [NOTHING_CHANGED] * writer.dry_run))


@router.get("/quotes", response_model=QuotePage)
def list_quotes(options: Annotated[QuoteListOptions, Query()], service: Service) -> Response:
    """List the quotes that were given, newest first: what was quoted, when, on which market and at what price."""
    return answer(orjson.dumps(service.given_quotes.page(options)))


@router.get("/quotes/{id}", response_model=QuoteResult)
def get_quote(id: QuoteId, service: Service) -> Response:
    """Read a quote as it was given."""
    return answer(orjson.dumps(service.given_quotes.answer(id)))


@router.post("/quotes/{id}/rerun", response_model=QuoteResult)
async def rerun_quote(id: QuoteId, service: Service, pools: Threads, writer: Quoting, prefix: PathPrefix) -> Response:
    """Compute a quote again, as a new one, with the versions of the stored inputs that it used."""
    request = await pools.computations.run(service.given_quotes.request_to_rerun, id)
    return _answer_with(await _give(request, service=service, pools=pools, writer=replace(writer, quote=id)), prefix)


@router.post("/quotes/{id}/book", response_model=BookedQuote)
async def book_quote(
    id: QuoteId,
    service: Service,
    pools: Threads,
    writer: Writing,
    booking: Annotated[QuoteBooking | None, such_as({"ids": ["T100"], "fixed_rate": "break_even"})] = None,
) -> Response:
    """Book a quote's new trades and unwinds in its stored netting set, all at once.

    The answer is 409 if the set, the market, the model, the setup or a series of fixings has changed since.
    """
    booked = await pools.writes.run(service.quoted_deals.book, id, booking or QuoteBooking(), writer)
    return answer(booked, headers=etag(booked))
