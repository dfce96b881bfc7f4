"""A quote that names a job as its book for SA-CVA, with that job's sensitivities in place of the name."""

import orjson

from app.schemas.errors import InputError
from app.schemas.quotes import QuoteRequest
from app.schemas.sa_cva import SaCvaRequest
from app.store.jobs import JobStore

_AT = "/sa_cva/book"


def with_capital_book(request: QuoteRequest, jobs: JobStore) -> QuoteRequest:
    """The quote is stored with the sensitivities themselves, so that it can be rerun after the job is pruned.

    It takes the job's buckets of equities too, unless it gives its own.
    """
    terms = request.sa_cva
    if terms is None or not isinstance(terms.book, str):
        return request
    job = jobs.get(terms.book)
    stored = jobs.request(terms.book)
    if job is None or stored is None:
        raise InputError(_AT, f"there is no job {terms.book}")
    if job.summary.kind != "cva-capital":
        raise InputError(_AT, f"the job {terms.book} is of the kind {job.summary.kind}, and not cva-capital")
    if job.result is None:
        raise InputError(_AT, f"the job has no result: its status is {job.summary.status}")
    changes = {
        "book": SaCvaRequest.model_validate(orjson.loads(job.result)["sensitivities"]),
        "equity_buckets": orjson.loads(stored.json)["equity_buckets"] | terms.equity_buckets,
    }
    return request.model_copy(update={"sa_cva": terms.model_copy(update=changes)})
