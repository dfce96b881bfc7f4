"""The memory and the storage that quoting, booking and a large batch take, on Postgres, Redis and Celery."""

import random
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from datetime import timedelta

import psycopg

from benchmarks.books import AS_OF, make_request, make_trades, weekday
from benchmarks.measure import Json, peak_megabytes, round_trip, with_seed
from benchmarks.quotes import NEW_SWAP, store
from tests.support.servers import Deployment, Postgres, Redis


@dataclass(frozen=True)
class Growth:
    """A process's peak memory in MB, before and after some work."""

    before: int
    after: int

    def __str__(self) -> str:
        return f"{self.before:,} MB to {self.after:,} MB"


def swaption_book(count: int, paths: int) -> Json:
    """Return a request on European and Bermudan swaptions in turn, with the default grid."""
    book = make_request(1, 1, False, paths, 1)
    rng = random.Random(1)
    trades = []
    for number in range(count):
        expiry = AS_OF + timedelta(days=rng.randint(60, 1825))
        dates = [str(weekday(expiry + timedelta(days=365 * year))) for year in range(4 if number % 2 else 1)]
        terms = {name: value for name, value in NEW_SWAP.items() if name not in ("id", "type")}
        swap = terms | {"start": str(expiry + timedelta(days=7)), "fixed_rate": round(rng.gauss(0.028, 0.004), 5)}
        option = {"type": "swaption", "position": "long", "exercise_dates": dates, "swap": swap}
        trades.append({"id": f"O{number}"} | option)
    book["netting_set"]["trades"] = trades
    return book | {"simulation": {"paths": paths}}


def quote_and_book(service: Deployment, book: Json, rounds: int) -> Growth:
    """Quote a swap and book it, again and again. Each round has a new seed, and so leaves a state in the cache."""
    stored = store(service, "options", book)
    before = peak_megabytes(service.gateway.popen.pid)
    for number in range(rounds):
        swap = NEW_SWAP | {"id": f"N{number}", "fixed_rate": 0.027}
        round_trip(service, "/v1/quotes", with_seed(stored, number) | {"new_trades": [swap]})
        service.client.put(f"/v1/netting-sets/options/trades/{swap['id']}", json=swap).raise_for_status()
    return Growth(before, peak_megabytes(service.gateway.popen.pid))


def batch_of_stored_sets(service: Deployment, sets: int, trades: int) -> tuple[Growth, Growth, Json]:
    """Return the gateway's growth, the largest worker process's, and the result."""
    book = make_request(trades, 1, False, 16, 1)
    terms = store(service, "batch", book)
    spare = make_trades(1000, ["EUR"], 2)

    def put(number: int) -> str:
        netting_set = book["netting_set"] | {"trades": random.Random(number).sample(spare, trades)}
        service.client.put(f"/v1/netting-sets/set{number}", json=netting_set).raise_for_status()
        return f"set{number}"

    with ThreadPoolExecutor(3) as pool:
        names = list(pool.map(put, range(sets)))
    service.wait_for_workers()
    round_trip(service, "/v1/jobs/xva", terms)

    def peaks() -> tuple[int, int]:
        children = [child for worker in service.workers for child in worker.children()]
        return peak_megabytes(service.gateway.popen.pid), max(peak_megabytes(child.pid) for child in children)

    gateway, worker = peaks()
    del terms["netting_set"]
    location = service.client.post("/v1/jobs/xva-batch", json=terms | {"netting_sets": names}).headers["Location"]
    while (job := service.client.get(location, headers={"Prefer": "wait=60"}).json())["finished_at"] is None:
        time.sleep(0.1)
    with service.client.stream("GET", f"{location}/request") as written_out:
        for _ in written_out.iter_raw():
            pass
    gateway_after, worker_after = peaks()
    return Growth(gateway, gateway_after), Growth(worker, worker_after), job["result"]


def bytes_stored(service: Deployment, trades: int, bookings: int) -> dict[str, float]:
    """Return the bytes in the database of a netting set, of one booking into it, and of a job's request on it."""

    def size(table: str, row: str) -> int:
        with psycopg.connect(service.settings["database_url"]) as connection:
            return connection.execute(f"SELECT coalesce(sum({row}), 0) FROM {table}").fetchone()[0]

    def sets() -> int:  # a row's text has two characters a byte
        return size("documents WHERE collection = 'netting-sets'", "octet_length(documents::text) / 2")

    before = sets()
    stored = store(service, "large", make_request(trades, 1, False, 16, 1))
    whole = sets() - before
    for trade in make_trades(bookings, ["EUR"], 3):
        name = f"new-{trade['id']}"
        service.client.put(f"/v1/netting-sets/large/trades/{name}", json=trade | {"id": name}).raise_for_status()
    job = service.client.post("/v1/jobs/xva", json=stored, headers={"Prefer": "wait=140"}).json()
    return {
        "set": whole,
        "booking": (sets() - before - whole) / bookings,
        "job": size(f"jobs WHERE id = '{job['id']}'", "octet_length(request)"),
    }


def memory() -> Iterator[Json]:
    with Postgres() as postgres, Redis() as redis:
        with Deployment(postgres, redis) as service:
            growth = quote_and_book(service, swaption_book(200, 2048), rounds=16)
            yield {"work": "16 quotes and bookings on 200 swaptions", "measure": "gateway", "figure": growth}
        with Deployment(postgres, redis) as service:
            book = swaption_book(100, 16)
            book["simulation"] = {}
            growth = quote_and_book(service, book, rounds=6)
            yield {"work": "6 of the same on 100 swaptions, all defaults", "measure": "gateway", "figure": growth}
        with Deployment(postgres, redis, workers=2) as service:
            gateway, worker, _ = batch_of_stored_sets(service, 10_000, 50)
            yield {"work": "a batch of 10,000 stored sets of 50 trades", "measure": "gateway", "figure": gateway}
            yield {"work": "", "measure": "worker", "figure": worker}
            for name, size in bytes_stored(service, 5000, 1000).items():
                yield {"work": "1,000 bookings into 5,000 trades", "measure": f"a {name}", "figure": f"{size:,.0f} B"}
