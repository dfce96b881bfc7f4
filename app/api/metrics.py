"""Prometheus metrics. Workers need no port: a gateway reads their figures from the database when it is scraped."""

import asyncio
from contextlib import suppress

from prometheus_client import Counter, Gauge, Histogram, generate_latest

from app.jobs.monitor import Monitor, Probe
from app.store.faults import DatabaseUnavailableError
from app.store.jobs import JobStore

_BUCKETS = (0.005, 0.01, 0.025, 0.05, 0.1, 0.15, 0.25, 0.5, 1, 2.5, 5, 15, 60, 300, 1800)
REQUEST_SECONDS = Histogram("xvadesk_request_seconds", "Latency.", ["method", "route", "status"], buckets=_BUCKETS)
REQUESTS_SHED = Counter("xvadesk_requests_shed", "Answered 429 for want of a thread.", ["work"])
_JOB_SECONDS = Histogram(
    "xvadesk_job_seconds", "From a job's first start to its end.", ["kind", "status"], buckets=_BUCKETS
)
_QUEUE_DEPTH = Gauge("xvadesk_queue_depth", "Jobs and parts of batches that wait for a worker.")
_DATABASE_UP = Gauge("xvadesk_database_up", "1 if the database answered this scrape.")
_DATABASE_WRITABLE = Gauge("xvadesk_database_writable", "1 if the database takes this gateway's writes.")
_QUEUE_UP = Gauge("xvadesk_queue_up", "1 if the queue takes this gateway's jobs.")
_OLDEST_QUEUED = Gauge("xvadesk_oldest_queued_job_seconds", "Since the oldest waiting job was submitted, or 0.")
_LIVE_WORKERS = Gauge("xvadesk_live_workers", "Worker processes that can take jobs, busy or not.")


class Metrics:
    def __init__(self, jobs: JobStore, monitor: Monitor) -> None:
        self._jobs = jobs
        self._monitor = monitor
        self._job_times = Probe(self._observe_jobs)
        self._seen_until: float | None = None
        self._observe_jobs()

    async def scrape(self) -> bytes:
        """While the database cannot be read, the figures that come from it keep their last values."""
        state, _ = await asyncio.gather(self._monitor.state(), self._job_times.result())
        _DATABASE_UP.set(state.backlog is not None)
        _DATABASE_WRITABLE.set(state.database_fault is None)
        _QUEUE_UP.set(state.has_queue)
        if state.backlog is not None:
            _QUEUE_DEPTH.set(state.backlog.queued)
            _OLDEST_QUEUED.set(state.backlog.oldest_seconds)
            _LIVE_WORKERS.set(state.backlog.workers)
        return generate_latest()

    def _observe_jobs(self) -> None:
        with suppress(DatabaseUnavailableError):
            if self._seen_until is None:
                self._seen_until = self._jobs.last_end()
            for kind, status, started, finished in self._jobs.ended_after(self._seen_until):
                _JOB_SECONDS.labels(kind, status).observe(finished - started)
                self._seen_until = max(self._seen_until, finished)
