"""What a warm quote, a read and a probe take while the gateway has far more work than it can do."""

import json
import statistics
import time
from collections import Counter
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass

import httpx

from benchmarks.books import make_request
from benchmarks.measure import Json, milliseconds, seconds_of, with_seed
from benchmarks.memory import swaption_book
from benchmarks.quotes import NEW_SWAP, store
from tests.support.servers import Deployment, Postgres, Redis

Light = dict[str, Callable[[], object]]
NEW_TRADES = {"new_trades": [NEW_SWAP | {"fixed_rate": 0.027}]}


@dataclass(frozen=True)
class Flood:
    answers: list[httpx.Response]  # to the heavy requests
    seconds: dict[str, list[float]]  # of each light request that was sent while those were outstanding


def light_requests(service: Deployment) -> Light:
    client = service.client
    quote = store(service, "warm", make_request(1000, 3, False, 2048, 1)) | NEW_TRADES
    client.post("/v1/quotes", json=quote).raise_for_status()

    def warm_quote() -> None:
        if not client.post("/v1/quotes", json=quote).raise_for_status().json()["warm"]:
            raise RuntimeError("the quote was cold")

    return {
        "warm quote": warm_quote,
        "read": lambda: client.get("/v1/markets/warm").raise_for_status(),
        "/readyz": lambda: client.get("/readyz").raise_for_status(),
    }


def cold_quotes(service: Deployment, name: str, book: Json, count: int) -> list[tuple[str, bytes]]:
    """Each has a seed of its own, so none can use another's state."""
    stored = store(service, name, book) | NEW_TRADES
    bodies = (with_seed(stored, 100 + seed) for seed in range(count))
    return [("/v1/quotes", json.dumps(body).encode()) for body in bodies]


def large_body(trades: int) -> list[tuple[str, bytes]]:
    book = make_request(trades, 1, False, 16, 1)
    return [("/v1/prices", json.dumps({"market": book["market"], "trades": book["netting_set"]["trades"]}).encode())]


def flood(service: Deployment, heavy: list[tuple[str, bytes]], light: Light) -> Flood:
    """Send the heavy requests all at once, and the light ones in turn until the heavy ones are answered."""
    seconds: dict[str, list[float]] = {name: [] for name in light}
    with ThreadPoolExecutor(len(heavy)) as pool:
        sent = [pool.submit(service.client.post, path, content=body, timeout=600) for path, body in heavy]
        while not all(each.done() for each in sent):
            for name, send in light.items():
                seconds[name].append(seconds_of(send))
            time.sleep(0.1)
    return Flood([each.result() for each in sent], seconds)


def overload() -> Iterator[Json]:
    with Postgres() as postgres, Redis() as redis, Deployment(postgres, redis) as service:
        service.wait_for_workers()
        light = light_requests(service)
        idle = {name: statistics.median(seconds_of(send) for _ in range(30)) for name, send in light.items()}
        yield {"under": "nothing", "answers": ""} | {name: milliseconds(each) for name, each in idle.items()}
        floods = {
            "60 cold quotes on 1,000 swaps": cold_quotes(service, "swaps", make_request(1000, 3, True, 8192, 1), 60),
            "60 cold quotes on 50 swaptions": cold_quotes(service, "options", swaption_book(50, 2048), 60),
            "8 prices of 100,000 trades": large_body(100_000) * 8,
        }
        for label, heavy in floods.items():
            outcome = flood(service, heavy, light)
            statuses = sorted(Counter(each.status_code for each in outcome.answers).items())
            yield {"under": label, "answers": ", ".join(f"{count} of {status}" for status, count in statuses)} | {
                name: f"{statistics.median(each) / idle[name]:.1f}x; at most {milliseconds(max(each))}"
                for name, each in outcome.seconds.items()
            }
