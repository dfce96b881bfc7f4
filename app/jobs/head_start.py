"""A job that an idle worker may read and resolve while the gateway is still checking and storing it.

Both do that work, and it is a third of a quick job. The worker writes nothing until the job is stored and claimed.
"""

import threading
from typing import NamedTuple

import orjson

from app.schemas.jobs import StoredInput
from app.store.job_records import NewJob, StoredRequest


class Preview(NamedTuple):
    """What a worker needs to prepare a job that is not in the database yet."""

    kind: str
    request: StoredRequest

    def to_bytes(self) -> bytes:
        """Return a line of JSON, and then the request's own."""
        request = self.request
        heading = {
            "kind": self.kind,
            "inputs": [each.model_dump() for each in request.inputs],
            "simm_versions": None if request.simm_versions is None else request.simm_versions.decode(),
        }
        return orjson.dumps(heading) + b"\n" + request.json

    @classmethod
    def from_bytes(cls, message: bytes) -> "Preview":
        line, _, json = message.partition(b"\n")
        heading = orjson.loads(line)
        request = StoredRequest(
            json=json,
            inputs=[StoredInput(**each) for each in heading["inputs"]],
            simm_versions=None if heading["simm_versions"] is None else heading["simm_versions"].encode(),
        )
        return cls(heading["kind"], request)


class HeadStart:
    """Passes between the thread that submits a job and the one that feeds a worker."""

    def __init__(self, job: NewJob) -> None:
        self.preview = Preview(job.kind, job.request)
        self.is_refused = False
        self._decided = threading.Event()

    def decide(self, *, is_stored: bool) -> None:
        self.is_refused = not is_stored
        self._decided.set()

    def wait_until_stored(self) -> bool:
        """Return whether the job was stored, once the gateway has stored or refused it."""
        self._decided.wait()
        return not self.is_refused
