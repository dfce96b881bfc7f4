"""Recovery: whatever a worker or the broker lost is found again from the database."""

import threading
import time

import structlog

from app.jobs.queue import Queue
from app.schemas.jobs import Failure
from app.store.faults import DatabaseUnavailableError
from app.store.stores import Stores

_PRUNE_SECONDS = 600
log = structlog.get_logger()


class Sweeper:
    """Runs in every gateway. Several at once do no harm."""

    def __init__(self, stores: Stores) -> None:
        self._stores = stores
        self._settings = stores.settings
        self._wake = threading.Event()
        self._stopping = False

    def start(self, queue: Queue) -> None:
        threading.Thread(target=self._run, args=(queue,), daemon=True).start()

    def stop(self) -> None:
        self._stopping = True
        self.hurry()

    def hurry(self) -> None:
        self._wake.set()

    def sweep(self, queue: Queue, older_than: float) -> None:
        jobs = self._stores.jobs
        attempts = self._settings.max_attempts
        failure = Failure(
            title="The job kept stopping its worker",
            detail=f"its worker died in each of {attempts} attempts; the usual cause is too little memory",
        )
        for job_id in jobs.expire(attempts, failure):
            log.error("job failed after its last attempt", job_id=job_id)
            queue.announce(job_id)
        queue.publish(jobs.advance_parents())
        for parts in (False, True):
            length = queue.length(parts=parts)
            if length is not None and (lost := jobs.to_publish(parts=parts, in_queue=length, older_than=older_than)):
                log.info("publishing jobs again", count=len(lost))
                queue.publish(lost, parts=parts)

    def _run(self, queue: Queue) -> None:
        older_than = 0.0
        next_prune = 0.0
        while not self._stopping:
            self._wake.clear()
            try:
                self.sweep(queue, older_than)
                older_than = self._settings.lease_seconds / 4
                if self._settings.retention_days is not None and time.monotonic() > next_prune:
                    self._stores.jobs.prune(self._settings.retention_days * 86400)
                    next_prune = time.monotonic() + min(_PRUNE_SECONDS, self._settings.retention_days * 86400)
            except DatabaseUnavailableError:
                pass  # the database has logged the cause, and the next sweep tries again
            except Exception:  # recovery must outlive any one fault
                log.exception("sweep failed")
            self._wake.wait(self._settings.lease_seconds / 10)
