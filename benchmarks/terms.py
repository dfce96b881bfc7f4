"""A book with a third of its trades on the less usual terms, beside the same book without them."""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

from benchmarks.books import make_request, with_options
from benchmarks.measure import Json, milliseconds, round_trip, with_seed
from benchmarks.quotes import store, with_new_swap
from benchmarks.term_books import with_terms
from benchmarks.xva import with_defaults, with_simm
from tests.support.servers import Deployment

_SECONDS_A_ROW = 40
_FEWEST_PAIRS = 9  # one pair's ratio moves by a quarter on a shared machine
_MOST_PAIRS = 101
Work = Callable[[Deployment, Json, int], float]  # returns the seconds of one attempt on a book


def _job(kind: str, service: Deployment, book: Json, attempt: int) -> float:
    return round_trip(service, f"/v1/jobs/{kind}", with_seed(book, attempt))[0]


def _warm_quote(service: Deployment, stored: Json, attempt: int) -> float:
    return round_trip(service, "/v1/quotes", with_new_swap(stored, attempt))[0]


def _cold_quote(service: Deployment, stored: Json, attempt: int) -> float:
    return _warm_quote(service, with_seed(stored, 100 + attempt), attempt)


def _cases() -> Iterator[tuple[str, Json, Work]]:
    linear = make_request(1000, 3, False, 2048, 1)
    csa = make_request(1000, 3, True, 2048, 1)
    options = with_options(make_request(1000, 3, False, 2048, 1), 5, 1)
    job = partial(_job, "xva")
    sensitivities = partial(_job, "xva-sensitivities")
    yield "job, 2,048 paths, 120 dates", linear, job
    yield "the same with SIMM and SA-CCR", with_simm(csa), job
    yield "the same, a fifth in options", options, job
    yield "job, all defaults", with_defaults(linear), job
    yield "the same under a CSA", with_defaults(csa), job
    yield "the same, a fifth in options", with_defaults(options), job
    yield "sensitivities, 2,048 paths, 120 dates", linear, sensitivities
    yield "the same, a fifth in options", options, sensitivities
    yield "sensitivities, all defaults", with_defaults(linear), sensitivities
    yield "cold quote, all defaults", with_defaults(linear), _cold_quote
    yield "warm quote, all defaults", with_defaults(linear), _warm_quote
    yield "the same with SIMM and SA-CCR", with_defaults(with_simm(csa)), _warm_quote


def against_plain_books() -> Iterator[Json]:
    """The two books are sent in turn, each to a service of its own. A row is the pair with the median ratio."""
    for name, plain, work in _cases():
        has_options = any("position" in trade for trade in plain["netting_set"]["trades"])
        books = [plain, with_terms(plain, options=has_options)]
        with Deployment(workers=1) as first, Deployment(workers=1) as second:
            services = (first, second)
            if work in (_cold_quote, _warm_quote):
                books = [store(service, "book", book) for service, book in zip(services, books, strict=True)]
            pairs: list[list[float]] = []  # of which the first is not counted
            while len(pairs) <= _FEWEST_PAIRS or (len(pairs) <= _MOST_PAIRS and np.sum(pairs[1:]) < _SECONDS_A_ROW):
                pairs.append([work(service, book, len(pairs)) for service, book in zip(services, books, strict=True)])
        counted = sorted(pairs[1:], key=lambda pair: pair[1] / pair[0])
        without, with_them = counted[len(counted) // 2]
        yield {
            "work": name,
            "plain": milliseconds(without),
            "a third on other terms": milliseconds(with_them),
            "ratio": f"{with_them / without:.2f}",
        }
