"""Timing over HTTP, and the memory of a service's processes."""

import json
import re
import time
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

from tests.support.servers import Deployment

Json = dict[str, Any]
UNCACHED = {"Prefer": "wait=600", "Cache-Control": "no-cache", "Content-Type": "application/json"}


def round_trip(service: Deployment, path: str, body: Json) -> tuple[float, Json]:
    """Return the seconds from sending a request to having read its answer, and the result."""
    content = json.dumps(body).encode()
    started = time.perf_counter()
    answer = service.client.post(path, content=content, headers=UNCACHED, timeout=600)
    seconds = time.perf_counter() - started
    result = answer.json()
    if answer.status_code != 200 or result.get("status", "succeeded") != "succeeded" or result.get("cached"):
        raise RuntimeError(f"{path}: {answer.text[:500]}")
    return seconds, result.get("result", result)


def with_seed(body: Json, seed: int) -> Json:
    return body | {"simulation": body["simulation"] | {"seed": seed}}


def job_runs(service: Deployment, kind: str, body: Json, runs: int = 5) -> tuple[float, Json]:
    """Return the median round trip and its result, after one that is not counted. Each has a new seed."""
    trips = [round_trip(service, f"/v1/jobs/{kind}", with_seed(body, seed)) for seed in range(runs + 1)][1:]
    return sorted(trips, key=lambda trip: trip[0])[len(trips) // 2]


def job_seconds(service: Deployment, kind: str, body: Json, runs: int = 5) -> float:
    return job_runs(service, kind, body, runs)[0]


def seconds_of(work: Callable[[], object]) -> float:
    started = time.perf_counter()
    work()
    return time.perf_counter() - started


def peak_megabytes(pid: int) -> int:
    """Return the most resident memory that a process has ever held, its libraries included (Linux)."""
    match = re.search(r"VmHWM:\s*(\d+)", Path(f"/proc/{pid}/status").read_text())
    return int(match[1]) // 1024 if match else 0


def peak_worker_megabytes(service: Deployment) -> int:
    """Return the peak of the largest embedded worker."""
    return max(peak_megabytes(child.pid) for child in service.gateway.children())


def milliseconds(seconds: float) -> str:
    return f"{1000 * seconds:,.0f} ms"


def print_table(rows: Iterable[Json]) -> None:
    """Print each row as it comes, in Markdown."""
    for number, row in enumerate(rows):
        if number == 0:
            print("|", " | ".join(row), "|\n" + "|---" * len(row) + "|")
        print("|", " | ".join(map(str, row.values())), "|", flush=True)
