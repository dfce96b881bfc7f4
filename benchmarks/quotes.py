"""Quotes with all defaults, by book, by deal and by count of clients; quotes by count of paths; and a batch."""

import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import numpy as np
import psutil

from benchmarks.books import make_request
from benchmarks.measure import Json, milliseconds, peak_megabytes, round_trip
from benchmarks.xva import with_defaults, with_simm
from tests.support.servers import Deployment, Postgres, Redis

NEW_SWAP = {
    "id": "new",
    "type": "swap",
    "currency": "EUR",
    "notional": 2e7,
    "start": "2025-07-02",
    "maturity": "10Y",
    "direction": "pay_fixed",
    "index": "EUR-EURIBOR-6M",
}

TERMS = ("no CSA", "CSA", "SIMM, SA-CCR")
QUOTE_CASES = (*((1000, terms) for terms in TERMS), (10_000, "no CSA"), (10_000, "SIMM, SA-CCR"))
PATH_CASES = (  # the terms, the swap, and about the most paths that the default limit on cost allows
    ("no CSA", "10-year EUR", {}, 262_144),
    ("no CSA", "29-year USD", {"currency": "USD", "index": "USD-SOFR", "maturity": "29Y"}, 262_144),
    ("CSA", "10-year USD", {"currency": "USD", "index": "USD-SOFR"}, 114_688),
    ("CSA", "29-year EUR", {"maturity": "29Y"}, 114_688),
)
Deal = Callable[[Json, int], Json]  # gives the request of each attempt on a book


def quoted_book(trades: int, terms: str) -> Json:
    """Return a request in three currencies that leaves `simulation` and `method` alone."""
    book = with_defaults(make_request(trades, 3, terms != "no CSA", 1, 1))
    return with_simm(book) if "SIMM" in terms else book


def with_new_swap(book: Json, attempt: int) -> Json:
    """Return a quote's request. A trader tries one rate after another, around par."""
    return book | {"new_trades": [NEW_SWAP | {"fixed_rate": 0.027 + attempt * 1e-5}]}


def _with_swaption(book: Json, attempt: int) -> Json:
    swap = {name: value for name, value in NEW_SWAP.items() if name not in ("id", "type")}
    swap |= {"start": "2027-07-02", "fixed_rate": 0.028 + attempt * 1e-5}
    option = {"id": "new", "type": "swaption", "position": "long", "exercise_dates": ["2027-06-30"], "swap": swap}
    return book | {"new_trades": [option]}


def _with_cross_currency_swap(book: Json, attempt: int) -> Json:
    dollars = {"currency": "USD", "notional": 2.34e7, "index": "USD-SOFR", "spread": attempt * 1e-5}
    euros = {"currency": "EUR", "notional": 2e7, "index": "EUR-ESTR"}
    terms = {"start": "2025-07-02", "maturity": "10Y", "pay": dollars, "receive": euros}
    return book | {"new_trades": [{"id": "new", "type": "cross_currency_swap"} | terms]}


def _with_unwind(book: Json, attempt: int) -> Json:
    """Each attempt unwinds another trade."""
    return book | {"removed_trades": [f"T{attempt + 1:04}"]}


DEALS = {
    "10-year swap": with_new_swap,
    "2-year into 10-year swaption": _with_swaption,
    "10-year cross-currency swap": _with_cross_currency_swap,
    "unwind, of another trade each time": _with_unwind,
}


def quote_runs(service: Deployment, stored: Json, count: int, deal: Deal = with_new_swap) -> tuple[list[float], Json]:
    """Return the seconds of so many quotes in turn, and the last one's result."""
    trips = [round_trip(service, "/v1/quotes", deal(stored, attempt)) for attempt in range(count)]
    return [seconds for seconds, _ in trips], trips[-1][1]


def seconds_after_bookings(service: Deployment, stored: Json, bookings: int) -> float:
    """Book a swap and quote another at once, again and again. Return the median quote."""
    times = []
    for number in range(bookings):
        swap = NEW_SWAP | {"id": f"B{number}", "fixed_rate": 0.027, "maturity": f"{5 + number}Y"}
        service.client.put(f"/v1/netting-sets/{stored['netting_set']}/trades/B{number}", json=swap).raise_for_status()
        times.append(round_trip(service, "/v1/quotes", with_new_swap(stored, number))[0])
    return float(np.median(times))


def running_error(quote: Json) -> str:
    annuity = quote["upfront_charge"] / quote["running_spread"]
    return f"{1e4 * quote['incremental']['total']['standard_error'] / annuity:.3f} bp"


def store(service: Deployment, name: str, book: Json) -> Json:
    """Store a request's market and netting set, and return the request with their ids."""
    for collection, field in (("markets", "market"), ("netting-sets", "netting_set")):
        service.client.put(f"/v1/{collection}/{name}", json=book[field]).raise_for_status()
    return book | {"market": name, "netting_set": name}


def batch_of(sets: int, trades: int, paths: int) -> Json:
    books = [make_request(trades, 3, False, paths, seed) for seed in range(sets)]
    return {name: value for name, value in books[0].items() if name != "netting_set"} | {
        "netting_sets": [book["netting_set"] for book in books]
    }


def warm_quotes() -> Iterator[Json]:
    batch = batch_of(200, 50, 65_536)
    with Deployment(workers=2) as service:
        for trades, terms in QUOTE_CASES:
            stored = store(service, "book", quoted_book(trades, terms))
            (cold, *idle), result = quote_runs(service, stored, 101)

            location = service.client.post("/v1/jobs/xva-batch", json=batch).headers["Location"]
            busy, _ = quote_runs(service, stored, 50)
            if service.client.delete(location).json()["status"] != "cancelled":
                raise RuntimeError("the batch ended before the quotes did")
            yield {
                "trades": f"{trades:,}",
                "terms": terms,
                "paths": f"{result['provenance']['paths']:,}",
                "standard error": running_error(result),
                "cold": milliseconds(cold),
                "warm median": milliseconds(np.median(idle)),
                "warm p99": milliseconds(np.quantile(idle, 0.99)),
                "median under a batch": milliseconds(np.median(busy)),
                "after a booking": milliseconds(seconds_after_bookings(service, stored, 9)),
                "gateway": f"{peak_megabytes(service.gateway.popen.pid):,} MB",
            }


def other_deals() -> Iterator[Json]:
    with Deployment(workers=1) as service:
        for terms in TERMS[:2]:
            stored = store(service, "book", quoted_book(1000, terms))
            for name, deal in DEALS.items():
                (first, *later), result = quote_runs(service, stored, 21, deal)
                yield {
                    "deal": name,
                    "terms": terms,
                    "paths": f"{result['provenance']['paths']:,}",
                    "first": milliseconds(first),
                    "median of the next": milliseconds(np.median(later)),
                }


def by_paths() -> Iterator[Json]:
    for terms, name, changes, most_paths in PATH_CASES:

        def deal(book: Json, attempt: int, changes: Json = changes) -> Json:
            (swap,) = with_new_swap(book, attempt)["new_trades"]
            return book | {"new_trades": [swap | changes]}

        with Deployment(workers=1) as service:
            stored = store(service, "book", quoted_book(1000, terms))
            fewest = None
            for paths in (2048, 8192, 32_768, most_paths):
                quotes = 6 if fewest else 30
                (cold, *warm), _ = quote_runs(service, stored | {"simulation": {"paths": paths}}, quotes, deal)
                fewest = fewest or np.median(warm)
                yield {
                    "terms": terms,
                    "swap": name,
                    "paths": f"{paths:,}",
                    "cold": milliseconds(cold),
                    "warm": milliseconds(np.median(warm)),
                    "times the first": f"{np.median(warm) / fewest:.1f} for {paths // 2048}",
                    "gateway": f"{peak_megabytes(service.gateway.popen.pid):,} MB",
                }


def by_clients() -> Iterator[Json]:
    """Each client asks again as soon as it is answered. The clients share the machine with the gateway."""
    quotes = 240
    books = {
        "100 trades, 120 dates": make_request(100, 3, False, 2048, 1),
        "1,000, defaults": quoted_book(1000, "no CSA"),
    }
    with Deployment(workers=1) as service:
        gateway = psutil.Process(service.gateway.popen.pid)
        for name, book in books.items():
            stored = store(service, "book", book)
            quote_runs(service, stored, 2)
            for clients in (1, 2, 8):
                busy_before = sum(gateway.cpu_times()[:2])
                started = time.perf_counter()
                with ThreadPoolExecutor(clients) as pool:
                    list(pool.map(partial(quote_runs, service, stored), [quotes // clients] * clients))
                seconds = time.perf_counter() - started
                yield {
                    "book": name,
                    "clients": clients,
                    "quotes a second": round(quotes / seconds),
                    "cores used by the gateway": f"{(sum(gateway.cpu_times()[:2]) - busy_before) / seconds:.2f}",
                }


def batch_scaling() -> Iterator[Json]:
    batch = batch_of(200, 50, 4096)
    times = []
    for workers in (1, 2):
        with Postgres() as postgres, Redis() as redis, Deployment(postgres, redis, workers=workers) as service:
            round_trip(service, "/v1/jobs/xva-batch", batch | {"netting_sets": batch["netting_sets"][:100]})
            times.append(round_trip(service, "/v1/jobs/xva-batch", batch)[0])
        yield {
            "one-process Celery workers": workers,
            "200 sets of 50 trades": f"{times[-1]:.1f} s",
            "speed-up": f"{times[0] / times[-1]:.2f}",
        }
