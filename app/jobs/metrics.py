"""Prometheus metrics. Workers need no port: a gateway reads their figures from the database when it is scraped."""

import threading

from prometheus_client import Counter, Gauge, Histogram, generate_latest

from app.store.faults import DatabaseUnavailableError
from app.store.jobs import JobStore

_BUCKETS = (0.005, 0.01, 0.025, 0.05, 0.1, 0.15, 0.25, 0.5, 1, 2.5, 5, 15, 60, 300, 1800)
REQUEST_SECONDS = Histogram("xvadesk_request_seconds", "Latency.", ["method", "route", "status"], buckets=_BUCKETS)
CACHE_LOOKUPS = Counter("xvadesk_cache_lookups", "Of job results and quote states.", ["cache", "outcome"])
_JOB_SECONDS = Histogram(
    "xvadesk_job_seconds", "From a job's first start to its end.", ["kind", "status"], buckets=_BUCKETS
)
_QUEUE_DEPTH = Gauge("xvadesk_queue_depth", "Jobs and parts of batches that wait for a worker.")
_DATABASE_UP = Gauge("xvadesk_database_up", "1 if the database answered this scrape.")


class Metrics:
    def __init__(self, jobs: JobStore) -> None:
        self._jobs, self._lock = jobs, threading.Lock()
        self._seen_until = jobs.last_end()

    def scrape(self) -> bytes:
        try:
            with self._lock:
                _QUEUE_DEPTH.set(self._jobs.count("queued", parts=False) + self._jobs.count("queued", parts=True))
                for kind, status, started, finished in self._jobs.ended_after(self._seen_until):
                    _JOB_SECONDS.labels(kind, status).observe(finished - started)
                    self._seen_until = max(self._seen_until, finished)
            _DATABASE_UP.set(1)
        except DatabaseUnavailableError:
            _DATABASE_UP.set(0)
        return generate_latest()
