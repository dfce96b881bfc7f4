"""The benchmarks' timed requests, one by one, for comparing two installs."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple

from benchmarks import credit, quotes, sensitivities, xva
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
    for currencies in (1, 3):
        yield _job(_describe(1000, currencies), book=make_request(1000, currencies, False, 2048, 1))


def _scaling_jobs() -> Iterator[Workload]:
    for paths, has_options in xva.SCALING_CASES:
        for trades in (1000, 10_000):
            name = f"{_describe(trades, 3)}, {paths or 'default'} paths" + (", options" if has_options else "")
            yield _job(name, book=xva.scaled_book(trades, paths, has_options))


def _capital_jobs() -> Iterator[Workload]:
    for name, book in xva.capital_jobs().items():
        yield _job(name, book=book)


def _quotes() -> Iterator[Workload]:
    for trades, terms in quotes.QUOTE_CASES:
        quote = partial(Workload, path="/v1/quotes", book=quotes.quoted_book(trades, terms), is_stored=True)
        yield quote(f"cold, {trades:,}, {terms}", vary=_cold_quote)
        yield quote(f"warm, {trades:,}, {terms}", vary=quotes.with_new_swap)


def _with_defaults() -> Iterator[Workload]:
    for trades, currencies, csa in xva.DEFAULT_CASES:
        book = xva.with_defaults(make_request(trades, currencies, csa, 1, 1))
        yield _job(f"job, {_describe(trades, currencies, csa=csa)}", book=book)


def _sensitivities() -> Iterator[Workload]:
    for name, book in sensitivities.books().items():
        yield Workload(name, "/v1/jobs/xva-sensitivities", book)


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
