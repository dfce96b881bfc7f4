"""Who may give a netting set which group, and which sets a job or a quote takes its own visibility from."""

import re
from collections.abc import Iterable, Iterator

from app.books.shelf import NotStoredError
from app.schemas.base import Schema
from app.schemas.explain import ExplainRequest
from app.schemas.jobs import StoredInput
from app.schemas.netting import NettingSet
from app.store.identity import current_identity, forbidden
from app.store.visibility import Uses

_OF_A_NETTING_SET = re.compile(r"(/from|/to)?/netting_set(s/[0-9]+)?")


def check_id_is_free(name: str, group: str | None) -> None:
    """Refuse to store over a hidden set, given its group. The caller must learn that the id is taken, and no more."""
    if not current_identity().sees(group):
        raise NotStoredError(f"no netting set can be stored as '{name}' by this caller: choose another id")


def check_group_change(before: str | None, after: str | None, *, is_new: bool) -> None:
    """A trader may give a new set one of its own groups. Any later change shows or hides the set's whole history."""
    if after != before:
        _check_member_of(after)
        if not is_new and current_identity().role != "admin":
            raise forbidden("only an admin may change the group of a netting set that has been stored")


def ungrouped_warnings(name: str, group: str | None) -> list[str]:
    """For a new netting set. A caller that belongs to a group has more likely forgotten it than meant this."""
    if group is not None or not current_identity().groups:
        return []
    return [f"the new netting set '{name}' has no group, so every caller can see it"]


def uses_of_request(request: Schema, inputs: Iterable[StoredInput]) -> Uses:
    """Refuse a netting set that is sent whole with a group that the caller is not in.

    Args:
        request: with ids in place of its stored netting sets.
    """
    groups = frozenset(each.group for each in _sent_whole(request) if each.group is not None)
    for group in sorted(groups):
        _check_member_of(group)
    return Uses(frozenset(each.id for each in inputs if _OF_A_NETTING_SET.fullmatch(each.pointer)), groups)


def _check_member_of(group: str | None) -> None:
    if not current_identity().sees(group):
        raise forbidden(f"group: the caller is not in the group '{group}'")


def _sent_whole(request: Schema) -> Iterator[NettingSet]:
    for node in request.sides.values() if isinstance(request, ExplainRequest) else [request]:
        given = [getattr(node, "netting_set", None), *(getattr(node, "netting_sets", None) or ())]
        yield from (each for each in given if isinstance(each, NettingSet))
