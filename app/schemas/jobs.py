"""Jobs, as clients see them."""

from collections.abc import Iterable
from datetime import datetime
from typing import Literal

from app.schemas.base import Dated, Result
from app.schemas.errors import FieldError, InputError, MissingFixings, repointed

Status = Literal["queued", "running", "succeeded", "failed", "cancelled"]
ENDED: tuple[Status, ...] = ("succeeded", "failed", "cancelled")


class Failure(Result):
    """Why a job failed."""

    title: str
    """The kind of failure, in a few words."""
    detail: str
    """The cause, in a sentence."""
    errors: list[FieldError] = []
    """Each thing that is wrong with the request. Empty if the request was not at fault."""
    missing_fixings: MissingFixings = None

    @classmethod
    def of(cls, error: InputError) -> "Failure":
        return cls(
            title="The request cannot be computed",
            detail=str(error),
            errors=error.errors,
            missing_fixings=error.missing_fixings,
        )

    def as_refusal(self) -> InputError:
        refusal = InputError.of(self.errors)
        refusal.missing_fixings = self.missing_fixings
        return refusal

    def moved(self, old: str, new: str) -> "Failure":
        """Return it as that of a larger request, which has at `new` what this one has at `old`."""
        errors = [FieldError(pointer=repointed(each.pointer, old, new), message=each.message) for each in self.errors]
        return self.model_copy(update={"errors": errors})


class StoredInput(Result):
    """A stored document that a result used."""

    pointer: str
    """Where the request named it or took it in, such as `/market`, `/setup` or `/market/fixings/EUR-ESTR`."""
    id: str
    """The document's id."""
    version: int
    """The number of the version that was used, as in the document's `ETag`."""


def stored_netting_set(inputs: Iterable[StoredInput]) -> StoredInput | None:
    """Return the `netting_set` among a request's inputs, or None if that was sent whole."""
    return next((each for each in inputs if each.pointer == "/netting_set"), None)


class Answered(Dated):
    """A result that is given at once. A job names its inputs beside its result."""

    inputs: list[StoredInput] = []
    """The stored documents that the answer used, with their versions."""


class JobSummary(Result):
    """A job without its result."""

    id: str
    """The job's id."""
    kind: str
    """The kind of job, such as `xva`, which is also the end of its route."""
    status: Status
    """A job is `queued`, then `running`, and ends as `succeeded`, `failed` or `cancelled`."""
    progress: float
    """The share done, from 0 to 1."""
    cached: bool
    """Whether the result is that of an earlier, identical request."""
    error: Failure | None
    """Why the job failed. Null unless it did."""
    attempts: int
    """A count of the times that a worker has started it."""
    request_hash: str
    """A hash of the whole request and the engine's version, under which the result is cached."""
    inputs: list[StoredInput]
    """The stored documents that the job uses, with their versions."""
    created_by: str | None
    """The name of the caller that submitted it, or the fingerprint of a key from the settings. Null if no key was
    needed."""
    created_at: datetime
    """When the job was submitted, in UTC."""
    started_at: datetime | None
    """When a worker first started the job, in UTC. Null until then, and for a cached result."""
    finished_at: datetime | None
    """When the job ended, in UTC. Null until then."""


class JobPage(Result):
    """Jobs, newest first."""

    items: list[JobSummary]
    """The jobs on this page, without their results."""
    next_cursor: str | None
    """Send it as `cursor` to get the next page. Null on the last page."""
