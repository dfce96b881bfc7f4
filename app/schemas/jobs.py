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
    detail: str
    errors: list[FieldError] = []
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
    version: int
    """A whole number, as in the document's `ETag`."""


def stored_netting_set(inputs: Iterable[StoredInput]) -> StoredInput | None:
    """Return the `netting_set` among a request's inputs, or None if that was sent whole."""
    return next((each for each in inputs if each.pointer == "/netting_set"), None)


class Answered(Dated):
    """A result that is given at once. A job names its inputs beside its result."""

    inputs: list[StoredInput] = []


class JobSummary(Result):
    """A job without its result."""

    id: str
    kind: str
    status: Status
    progress: float
    """The share done, from 0 to 1."""
    cached: bool
    """Whether the result is that of an earlier, identical request."""
    error: Failure | None
    attempts: int
    """A count of the times that a worker has started it."""
    request_hash: str
    inputs: list[StoredInput]
    created_by: str | None
    """The fingerprint of the API key that submitted it."""
    created_at: datetime
    started_at: datetime | None
    finished_at: datetime | None


class JobPage(Result):
    """Jobs, newest first."""

    items: list[JobSummary]
    next_cursor: str | None
    """Send it as `cursor` for the next page; null on the last."""
