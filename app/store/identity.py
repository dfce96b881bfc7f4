"""On whose behalf the stores are being used.

The gateway says so once for each request, and the queries on netting sets, jobs, quotes and runs then leave out what
that caller may not see. So no route can forget to. Workers act for nobody and see everything: a job's inputs were
checked when it was submitted.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from typing import NamedTuple

from app.schemas.access import Role, Subject


class ForbiddenError(Exception):
    """The caller's role or groups do not allow what it asks."""


@dataclass(frozen=True)
class Identity:
    name: str | None
    role: Role
    groups: frozenset[str] | None = None  # None for every group

    def sees(self, group: str | None) -> bool:
        """Everyone sees a netting set that has no group."""
        return group is None or self.groups is None or group in self.groups


UNRESTRICTED = Identity(None, "admin")


class Denial(NamedTuple):
    """Why a caller was refused, and what it had asked for."""

    reason: str
    collection: Subject | None = None
    id: str | None = None


@dataclass
class Activity:
    """A request or a command, as the audit trail names it."""

    identity: Identity = UNRESTRICTED
    is_admitted: bool = True  # False while a credential is unchecked, and if it fails: the role then means nothing
    request: str | None = None  # the method and the path
    request_id: str | None = None
    address: str | None = None
    denial: Denial | None = None  # the first; the gateway records it before it answers

    def deny(self, denial: Denial) -> None:
        self.denial = self.denial or denial


_current: ContextVar[Activity] = ContextVar("activity")


def current_activity() -> Activity:
    return _current.get(None) or Activity()


def current_identity() -> Identity:
    return current_activity().identity


@contextmanager
def acting(activity: Activity) -> Iterator[None]:
    token = _current.set(activity)
    try:
        yield
    finally:
        _current.reset(token)


def forbidden(reason: str) -> ForbiddenError:
    """Return the error to raise, having noted it for the audit trail."""
    current_activity().deny(Denial(reason))
    return ForbiddenError(reason)
