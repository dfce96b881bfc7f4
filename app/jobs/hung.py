"""Noticing a process that is still busy with a job which is no longer its to run."""

from collections.abc import Collection

from app.store.faults import DatabaseUnavailableError
from app.store.jobs import JobStore

_LOOKS = 10


class HungJobs:
    """A process that hangs stops renewing its lease, and its job is queued again. One that is well would then stop."""

    def __init__(self, jobs: JobStore) -> None:
        self._jobs = jobs
        self._looks: dict[str, int] = {}

    def look(self, busy_with: Collection[str]) -> list[str]:
        """Call every few seconds. Return the jobs, of those being worked on, that have long ceased to be running."""
        try:
            lost = set(busy_with) - self._jobs.running_among(busy_with) if busy_with else set()
        except DatabaseUnavailableError:
            lost = set()
        self._looks = {job_id: self._looks.get(job_id, 0) + 1 for job_id in lost}
        return [job_id for job_id, looks in self._looks.items() if looks >= _LOOKS]
