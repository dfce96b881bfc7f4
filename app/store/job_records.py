"""Jobs as they go into the database and come out of it."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any
from uuid import uuid4

import orjson

from app.schemas.jobs import JobSummary, StoredInput


@dataclass(frozen=True)
class StoredRequest:
    """What a job computes. Versions never change, so naming them is as good as copying them.

    Attributes:
        json: the request, with `id@version` in place of each stored document.
        inputs: those documents. Any other id in the request named nothing when the job was submitted.
        simm_versions: the operator's own SIMM parameters at that time, as JSON: a stored netting set may name them.
    """

    json: bytes
    inputs: Sequence[StoredInput] = ()
    simm_versions: bytes | None = None


@dataclass(frozen=True)
class NewJob:
    """A job to insert. One with a result has already succeeded.

    A part's request is only what sets it apart. The rest is in its parent, as `part_settings` and `simm_versions`.
    """

    kind: str
    request: StoredRequest
    request_hash: str
    created_by: str | None = None
    idempotency_key: str | None = None
    idempotency_hash: str | None = None
    result: bytes | None = None
    part_settings: bytes | None = None
    traceparent: str | None = None
    id: str = field(default_factory=lambda: uuid4().hex)


@dataclass(frozen=True)
class NewRun:
    """What an end-of-day job is filed under in the history."""

    as_of: str
    setup: str  # empty for none
    market: str | None  # as id@version
    scope: str = ""  # see runs.py


@dataclass(frozen=True)
class StoredJob:
    """A batch has thousands of inputs, so they stay JSON, as the result does, and `summary` lists none."""

    summary: JobSummary
    inputs: str
    result: bytes | None = None

    def without_result(self) -> dict[str, Any]:
        """Return the fields of `JobSummary`, for orjson to write."""
        return self.summary.model_dump(mode="json") | {"inputs": orjson.Fragment(self.inputs)}

    def json(self) -> bytes:
        result = None if self.result is None else orjson.Fragment(self.result)
        return orjson.dumps(self.without_result() | {"result": result})


@dataclass(frozen=True)
class Claim:
    """The right to run a job. `attempt` fences off a worker that has lost it."""

    id: str
    attempt: int
    kind: str
    parent_id: str | None
    request_hash: str
    traceparent: str | None = None
