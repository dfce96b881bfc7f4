"""What the present caller may not see: netting sets outside its groups, and the jobs and quotes that used one.

A set's group is the one that it has now. So its earlier versions, jobs and quotes move with it to another group.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from sqlalchemy import ColumnElement, Connection, delete, exists, false, insert, select

from app.schemas.access import Subject
from app.store.identity import Denial, current_activity, current_identity
from app.store.tables import netting_set_groups, netting_set_uses

_groups = netting_set_groups.c
_uses = netting_set_uses.c
_NONE = ""  # in a column of a primary key, which cannot be null
NAMES_A_QUERY = 500


@dataclass(frozen=True)
class Uses:
    """What decides who sees a job or a quote."""

    netting_sets: frozenset[str] = frozenset()  # the ids of the stored ones
    groups: frozenset[str] = frozenset()  # of those that were sent whole

    def __or__(self, other: "Uses") -> "Uses":
        return Uses(self.netting_sets | other.netting_sets, self.groups | other.groups)


def is_hidden_set(name: Any) -> ColumnElement[bool]:
    """Return the condition that a column, or a value, is the id of a netting set outside the caller's groups."""
    if (own := current_identity().groups) is None:
        return false()
    return exists().where(_groups.netting_set == name, _groups.group.not_in(own)).correlate_except(netting_set_groups)


def is_hidden_record(record_id: Any) -> ColumnElement[bool]:
    """Return the condition that a column is the id of a job or a quote that used such a set."""
    if (own := current_identity().groups) is None:
        return false()
    is_foreign = _uses.group.not_in(own | {_NONE}) | is_hidden_set(_uses.netting_set)
    return exists().where(_uses.record_id == record_id, is_foreign).correlate_except(netting_set_uses)


def note_hidden(collection: Subject, name: str) -> None:
    """The caller will be told that there is no such thing. The audit trail is told why."""
    current_activity().deny(Denial("it is outside the caller's groups", collection, name))


def any_set_is_hidden(connection: Connection) -> bool:
    own = current_identity().groups
    return own is not None and bool(connection.scalar(select(exists().where(_groups.group.not_in(own)))))


def groups_of(connection: Connection, names: list[str]) -> dict[str, str]:
    """Return the group of each of these netting sets that has one, whoever asks."""
    found: dict[str, str] = {}
    for first in range(0, len(names), NAMES_A_QUERY):
        named = _groups.netting_set.in_(names[first : first + NAMES_A_QUERY])
        found.update(connection.execute(select(_groups.netting_set, _groups.group).where(named)).all())
    return found


def set_groups(connection: Connection, groups: Mapping[str, str | None]) -> dict[str, str | None]:
    """Record each netting set's group, in the transaction that stores its version. Return the old ones that change."""
    before = groups_of(connection, list(groups))
    changed = {name: before.get(name) for name, group in groups.items() if group != before.get(name)}
    for name in changed:
        connection.execute(delete(netting_set_groups).where(_groups.netting_set == name))
        if groups[name] is not None:
            connection.execute(insert(netting_set_groups).values(netting_set=name, group=groups[name]))
    return changed


def add_uses(connection: Connection, record_id: str, uses: Uses) -> None:
    rows = [{"record_id": record_id, "netting_set": name, "group": _NONE} for name in uses.netting_sets]
    rows += [{"record_id": record_id, "netting_set": _NONE, "group": group} for group in uses.groups]
    if rows:
        connection.execute(insert(netting_set_uses), rows)


def uses_of(connection: Connection, record_id: str) -> Uses:
    rows = connection.execute(select(_uses.netting_set, _uses.group).where(_uses.record_id == record_id)).all()
    return Uses(frozenset(row.netting_set for row in rows) - {_NONE}, frozenset(row.group for row in rows) - {_NONE})
