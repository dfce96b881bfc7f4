"""Quotes and jobs beside ORE's fastest engine, its computation graph, timed in the same run on the same trades."""

import json
import os
import statistics
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path

from benchmarks.books import make_request, with_options
from benchmarks.measure import Json, job_runs, milliseconds, peak_worker_megabytes
from benchmarks.quotes import TERMS, quote_runs, quoted_book, running_error, seconds_after_bookings, store
from benchmarks.xva import with_defaults
from tests.support.servers import Deployment

TRADES = 1000


def ore_seconds(book: Json, folder: Path) -> float:
    """Return the time of ORE's run alone, on one thread, without building its input or reading its output."""
    (folder / "book.json").write_text(json.dumps(book))
    command = [os.environ.get("ORE_PYTHON", sys.executable), Path(__file__).parent / "peer" / "ore_peer.py"]
    return json.loads(subprocess.check_output([*command, folder / "book.json", "--engine", "graph"]))["seconds"]


def _row(work: str, seconds: float, *, ore: float, result: Json, error: str, note: str = "") -> Json:
    return {
        "work": work,
        "paths": f"{result['provenance']['paths']:,}",
        "dates": len(result["profile"]["dates"]),
        "standard error": error,
        "time": milliseconds(seconds),
        "ORE": f"{ore:.1f} s",
        "ratio": round(ore / seconds),
        "": note,
    }


def _job_row(work: str, book: Json, *, ore: float, service: Deployment) -> Json:
    """A quick job is repeated for about as long as ORE ran, so that both take in the machine's changes of pace."""
    seconds, result = job_runs(service, "xva", book, 9)
    if 9 * seconds < ore / 2:
        seconds, result = job_runs(service, "xva", book, int(ore / seconds))
    cva = result["xva"]["cva"]
    error = f"{cva['standard_error'] / cva['value']:.2%} of CVA"
    return _row(work, seconds, ore=ore, result=result, error=error, note=f"worker {peak_worker_megabytes(service)} MB")


def against_ore() -> Iterator[Json]:
    """ORE always has 2,048 paths, 120 dates and no CSA."""
    one_currency = make_request(TRADES, 1, False, 2048, 1)
    three_currencies = make_request(TRADES, 3, False, 2048, 1)
    options = with_options(make_request(TRADES, 3, False, 2048, 1), 5, 1)
    with Deployment(workers=1) as service:
        ore = ore_seconds(three_currencies, service.folder)
        for terms in TERMS:
            stored = store(service, "book", quoted_book(TRADES, terms))
            times, result = quote_runs(service, stored, 50)
            warm = statistics.median(times[1:])
            after_booking = seconds_after_bookings(service, stored, 9)
            yield _row(
                f"warm quote, all defaults, {terms}",
                warm,
                ore=ore,
                result=result,
                error=running_error(result),
                note=f"after a booking: {after_booking / warm:.1f} warm quotes",
            )
        yield _job_row("job, all defaults", with_defaults(three_currencies), ore=ore, service=service)
        under_csa = quoted_book(TRADES, "CSA")
        yield _job_row("the same under a CSA", under_csa, ore=ore, service=service)
        yield _job_row("that on given paths", under_csa | {"simulation": {"paths": 2048}}, ore=ore, service=service)
        for work, book in (("job as ORE's, one currency", one_currency), ("three, a fifth in options", options)):
            yield _job_row(work, book, ore=ore_seconds(book, service.folder), service=service)
