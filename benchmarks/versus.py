"""Is this install slower than another? `python -m benchmarks.versus OTHER_XVADESK [SECTION ...]`.

A shared machine's speed drifts by more than most changes do. So both services run at once, and each round sends the
same requests to the other, to this one twice, and to the other again. That order cancels a steady drift.
"""

import argparse
import itertools
import math
import statistics
import sys
import time
from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

from scipy import stats

from benchmarks.measure import Json, milliseconds, print_table, round_trip
from benchmarks.quotes import store
from benchmarks.workloads import WORKLOADS, Workload
from tests.support.servers import Deployment


class Round(NamedTuple):
    """The mean seconds of each install's two requests."""

    other: float
    this: float


def rounds_of(workload: Workload, *, other: Deployment, this: Deployment, seconds: float) -> Iterator[Round]:
    """Yield at least one round, and more until the time is up. A first request to each is not counted."""
    book = workload.book
    if workload.is_stored:
        store(other, "book", book)
        book = store(this, "book", book)

    def timed(service: Deployment, attempt: int) -> float:
        return round_trip(service, workload.path, workload.vary(book, attempt))[0]

    timed(other, 0)
    timed(this, 0)
    deadline = time.monotonic() + seconds
    for attempt in itertools.count(1, step=2):
        before = timed(other, attempt)
        between = timed(this, attempt) + timed(this, attempt + 1)
        after = timed(other, attempt + 1)
        yield Round(other=(before + after) / 2, this=between / 2)
        if time.monotonic() > deadline:
            return


def summary(rounds: list[Round]) -> Json:
    """Return the geometric mean of this install's time over the other's, with Student's 95% interval."""
    logs = [math.log(each.this / each.other) for each in rounds]
    mean = statistics.fmean(logs)
    interval = ""
    if len(logs) > 1:
        margin = stats.t.ppf(0.975, len(logs) - 1) * stats.sem(logs)
        interval = f"{math.exp(mean - margin):.2f} to {math.exp(mean + margin):.2f}"
    return {
        "rounds": len(rounds),
        "other": milliseconds(statistics.median(each.other for each in rounds)),
        "this": milliseconds(statistics.median(each.this for each in rounds)),
        "ratio": f"{math.exp(mean):.3f}",
        "95% interval": interval,
    }


def compare(section: str, command: str, *, starts: int, seconds: float) -> Iterator[Json]:
    """Yield a row for each workload. Processes differ a little even with the same code, so both are started anew."""
    workloads = list(WORKLOADS[section]())
    rounds = defaultdict(list)
    for _ in range(starts):
        with Deployment(command=[command]) as other, Deployment() as this:
            for workload in workloads:
                rounds[workload.name] += rounds_of(workload, other=other, this=this, seconds=seconds)
    for name, own in rounds.items():
        yield {"work": name} | summary(own)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("other", help="the other install's xvadesk command")
    parser.add_argument("sections", nargs="*", help=f"all if none is named: {', '.join(WORKLOADS)}")
    parser.add_argument("--starts", type=int, default=2, help="how often the two services are started")
    parser.add_argument("--seconds", type=float, default=6, help="of rounds, for each workload and start")
    arguments = parser.parse_args()
    if unknown := set(arguments.sections) - WORKLOADS.keys():
        sys.exit(f"unknown: {', '.join(unknown)}; the sections are {', '.join(WORKLOADS)}")
    for section in arguments.sections or WORKLOADS:
        print(f"\n## {section}\n")
        print_table(compare(section, arguments.other, starts=arguments.starts, seconds=arguments.seconds))


if __name__ == "__main__":
    main()
