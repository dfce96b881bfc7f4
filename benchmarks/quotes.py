"""Warm quotes, sensitivities, and a batch on one and two workers."""

from collections.abc import Iterator

import numpy as np

from benchmarks.books import make_request
from benchmarks.measure import Json, job_seconds, milliseconds, round_trip
from benchmarks.xva import with_simm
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

QUOTE_CASES = (
    (1000, "no CSA"),
    (10_000, "no CSA"),
    (1000, "CSA"),
    (1000, "SIMM, SA-CCR"),
    (10_000, "SIMM, SA-CCR"),
)


def quoted_book(trades: int, terms: str) -> Json:
    book = make_request(trades, 3, terms != "no CSA", 8192, 1)
    return with_simm(book) if "SIMM" in terms else book


def with_new_swap(book: Json, attempt: int) -> Json:
    """Return a quote's request. A trader tries one rate after another, around par."""
    return book | {"new_trades": [NEW_SWAP | {"fixed_rate": 0.027 + attempt * 1e-5}]}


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
    batch = batch_of(200, 50, 16384)
    with Deployment(workers=2) as service:
        for trades, terms in QUOTE_CASES:
            stored = store(service, "book", quoted_book(trades, terms))

            def times(count: int, stored: Json = stored) -> list[float]:
                return [round_trip(service, "/v1/quotes", with_new_swap(stored, n))[0] for n in range(count)]

            job = job_seconds(service, "xva", stored, 2)
            cold = times(1)[0]
            idle = times(100)
            location = service.client.post("/v1/jobs/xva-batch", json=batch).headers["Location"]
            busy = times(100)
            if service.client.delete(location).json()["status"] != "cancelled":
                raise RuntimeError("the batch ended before the quotes did")
            yield {
                "trades": f"{trades:,}",
                "terms": terms,
                "full job": milliseconds(job),
                "cold": milliseconds(cold),
                "warm median": milliseconds(np.median(idle)),
                "warm p99": milliseconds(np.quantile(idle, 0.99)),
                "share of job": f"{np.median(idle) / job:.0%}",
                "median under a batch": milliseconds(np.median(busy)),
                "p99 under a batch": milliseconds(np.quantile(busy, 0.99)),
            }


def sensitivities() -> Iterator[Json]:
    with Deployment(workers=1) as service:
        book = make_request(1000, 3, False, 8192, 1)
        job = job_seconds(service, "xva", book, 3)
        for risks in (["curves", "credit", "fx", "volatilities"], ["curves"], ["volatilities"]):
            seconds, result = round_trip(service, "/v1/jobs/xva-sensitivities", book | {"risks": risks})
            each = (seconds - job) / (count := len(result["sensitivities"]))
            yield {
                "bumped": ", ".join(risks),
                "count": count,
                "each": milliseconds(each),
                "share of a job": f"{each / job:.2f}",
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
