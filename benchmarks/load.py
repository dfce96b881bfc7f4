"""32 clients quoting, booking and running jobs for a minute, on Postgres, Redis and Celery, each with its own key."""

import random
import threading
import time
from collections import defaultdict
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field

import numpy as np
import psutil

from benchmarks.books import make_request, make_trades
from benchmarks.measure import Json, milliseconds, with_seed
from tests.support.access import client_with, new_keys
from tests.support.servers import Deployment, Postgres, Redis

CLIENTS = 32
SECONDS = 60
SETS = 4
GROUPS = 2
TRADES = 100
_CACHE_MEGABYTES = 128  # small enough to fill in the first seconds, so that any later growth is a leak


@dataclass
class Load:
    latencies: dict[str, list[float]] = field(default_factory=lambda: defaultdict(list))
    errors: list[str] = field(default_factory=list)
    megabytes: list[float] = field(default_factory=list)  # of the gateway and the workers, each second
    lost_jobs: int = 0
    lost_bookings: int = 0
    unaudited: int = 0  # of the traders' requests

    def memory(self) -> tuple[float, float]:
        """Return the medians over the third and the last quarter of the run."""
        return tuple(float(np.median(each)) for each in np.array_split(self.megabytes, 4)[2:])


def run_load() -> Load:
    book = make_request(TRADES, 1, False, 2048, 1)
    load = Load()
    jobs = []
    terms = {name: book[name] for name in ("model", "bank", "simulation")} | {"market": "market"}
    spare = make_trades(200, ["EUR"], 2)
    with (
        Postgres() as postgres,
        Redis() as redis,
        Deployment(postgres, redis, quote_cache_megabytes=_CACHE_MEGABYTES) as service,
    ):
        traders = {f"trader{seed}": ("trader", [f"desk{seed % GROUPS}"]) for seed in range(CLIENTS)}
        keys = new_keys(service, boss=("admin", None), **traders)
        boss = client_with(service, keys["boss"])
        boss.put("/v1/markets/market", json=book["market"]).raise_for_status()
        for number in range(SETS):
            netting_set = book["netting_set"] | {"group": f"desk{number % GROUPS}"}
            boss.put(f"/v1/netting-sets/{number}", json=netting_set).raise_for_status()
        boss.post("/v1/jobs/xva", json=terms | {"netting_set": "0"}, headers={"Prefer": "wait=300"}, timeout=300)
        stop = threading.Event()

        def trade(seed: int) -> None:
            rng = random.Random(seed)
            with client_with(service, keys[f"trader{seed}"]) as client:
                while not stop.wait(rng.random()):  # a trader's pause
                    name = str(rng.randrange(seed % GROUPS, SETS, GROUPS))
                    new = rng.choice(spare) | {"id": f"N{rng.getrandbits(60)}"}
                    body = terms | {"netting_set": name}
                    started = time.perf_counter()
                    kind, method, path, body = rng.choices(
                        [
                            ("quote", "POST", "/v1/quotes", body | {"new_trades": [new]}),
                            ("booking", "PUT", f"/v1/netting-sets/{name}/trades/{new['id']}", new),
                            (
                                "job",
                                "POST",
                                "/v1/jobs/xva",
                                with_seed(body, rng.getrandbits(30)),
                            ),
                        ],
                        [7, 1, 2],
                    )[0]
                    answer = client.request(method, path, json=body)
                    load.latencies[kind].append(time.perf_counter() - started)
                    if answer.is_error:
                        load.errors.append(answer.text)
                    elif kind == "job":
                        jobs.append(answer.headers["Location"])

        with ThreadPoolExecutor(CLIENTS) as pool:
            clients = [pool.submit(trade, seed) for seed in range(CLIENTS)]
            for _ in range(SECONDS):
                time.sleep(1)
                processes = [psutil.Process(service.gateway.popen.pid), *service.workers[0].children()]
                load.megabytes.append(sum(each.memory_info().rss for each in processes) / 2**20)
            stop.set()
        load.errors += [repr(each.exception()) for each in clients if each.exception()]
        load.lost_jobs = sum(
            boss.get(job, headers={"Prefer": "wait=120"}).json()["status"] != "succeeded" for job in jobs
        )
        booked = sum(each["trades"] for each in boss.get("/v1/netting-sets").json()["items"])
        load.lost_bookings = SETS * TRADES + len(load.latencies["booking"]) - booked
        audited = boss.get("/v1/audit/export").text.count(",trader,")
        load.unaudited = sum(map(len, load.latencies.values())) - audited
    return load


def mixed_load() -> Iterator[Json]:
    load = run_load()
    for kind, seconds in sorted(load.latencies.items()):
        median, tail = map(milliseconds, np.quantile(seconds, [0.5, 0.95]))
        yield {"measure": f"{kind} requests", "figure": f"{len(seconds):,}; median {median}, 95% {tail}"}
    yield {
        "measure": "errors, lost jobs, lost bookings, requests missing from the audit trail",
        "figure": f"{len(load.errors)}, {load.lost_jobs}, {load.lost_bookings}, {load.unaudited}",
    }
    yield {"measure": "memory in the third and last quarter", "figure": "{:.0f} MB, {:.0f} MB".format(*load.memory())}
