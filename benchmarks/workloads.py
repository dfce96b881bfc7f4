"""The benchmarks' timed requests, one by one, for comparing two installs."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple

from benchmarks import credit, quotes, xva
from benchmarks.books import make_request
from benchmarks.measure import Json, with_seed


class Workload(NamedTuple):
    name: str
    path: str
    book: Json
    vary: Callable[[Json, int], Json] = with_seed  # gives the body of each attempt
    is_stored: bool = False  # whether the market and the netting set are stored first, and then named


_job = partial(Workload, path="/v1/jobs/xva")


def _describe(trades: int, currencies: int, *, csa: bool = False) -> str:
    return f"{trades:,} in {currencies} ccy" + (", CSA" if csa else "")


def _cold_quote(book: Json, attempt: int) -> Json:
    return quotes.with_new_swap(with_seed(book, 100 + attempt), attempt)


def _unchanged(book: Json, _: int) -> Json:
    return book


def _ore_jobs() -> Iterator[Workload]:
    for trades, currencies, csa, _ in xva.ORE_CASES:
        yield _job(_describe(trades, currencies, csa=csa), book=make_request(trades, currencies, csa, 2048, 1))


def _scaling_jobs() -> Iterator[Workload]:
    for trades, currencies, paths, options in xva.SCALING_CASES:
        name = f"{_describe(trades, currencies)}, {paths:,} paths" + (", options" if options else "")
        book = make_request(trades, currencies, False, paths, 1)
        yield _job(name, book=xva.with_options(book) if options else book)


def _capital_jobs() -> Iterator[Workload]:
    for name, book in xva.capital_jobs().items():
        yield _job(name, book=book)


def _quotes() -> Iterator[Workload]:
    for trades, terms in quotes.QUOTE_CASES:
        quote = partial(Workload, path="/v1/quotes", book=quotes.quoted_book(trades, terms), is_stored=True)
        yield quote(f"cold, {trades:,}, {terms}", vary=_cold_quote)
        yield quote(f"warm, {trades:,}, {terms}", vary=quotes.with_new_swap)


def _with_defaults() -> Iterator[Workload]:
    for trades, currencies, csa in (*xva.DEFAULT_CASES, (1000, 3, False)):
        book = xva.with_defaults(make_request(trades, currencies, csa, 1, 1))
        yield _job(f"job, {_describe(trades, currencies, csa=csa)}", book=book)
    for terms in ("no CSA", "CSA"):
        book = xva.with_defaults(quotes.quoted_book(1000, terms))
        yield Workload(f"warm quote, 1,000, {terms}", "/v1/quotes", book, vary=quotes.with_new_swap, is_stored=True)


def _sensitivities() -> Iterator[Workload]:
    book = make_request(1000, 3, False, 8192, 1) | {"risks": ["curves", "credit", "fx", "volatilities"]}
    yield Workload("all, 1,000 in 3 ccy", "/v1/jobs/xva-sensitivities", book)


def _batch() -> Iterator[Workload]:
    yield Workload("200 sets of 50 trades", "/v1/jobs/xva-batch", quotes.batch_of(200, 50, 4096))


def _credit() -> Iterator[Workload]:
    for name, kind, body in credit.risk_jobs():
        yield Workload(name, f"/v1/jobs/{kind}", body)
    yield Workload("prices of six tranches", "/v1/prices/cdo", credit.tranche_prices(), vary=_unchanged)


WORKLOADS = {
    "ore": _ore_jobs,
    "scaling": _scaling_jobs,
    "capital": _capital_jobs,
    "quotes": _quotes,
    "defaults": _with_defaults,
    "sensitivities": _sensitivities,
    "batch": _batch,
    "credit": _credit,
}
