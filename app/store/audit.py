"""The audit trail. An action's entry is written in the action's own transaction, so neither exists without the other.

The database refuses to change or delete an entry: see the migration that makes the table.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from sqlalchemy import ColumnElement, Connection, and_, insert, select, true

from app.schemas.access import Action, AuditEntry, AuditFilter, Subject
from app.store.database import Database
from app.store.identity import Activity, current_activity, current_identity
from app.store.tables import audit, netting_set_uses
from app.store.visibility import is_hidden_record, is_hidden_set

_c = audit.c
_READ_AT_ONCE = 2000
_LONGEST_TEXT = 500


class Event(NamedTuple):
    action: Action
    collection: Subject | None
    id: str | None
    version: int | None = None
    detail: str | None = None


class AuditTrail:
    def __init__(self, database: Database) -> None:
        self._db = database
        self._insert = insert(audit).values(at=database.now)

    def record(self, connection: Connection, events: Sequence[Event]) -> None:
        """Record what the present caller is doing in this transaction."""
        origin = _origin(current_activity())
        connection.execute(self._insert, [origin | event._asdict() for event in events])

    def record_refusal(self, activity: Activity, event: Event) -> None:
        """Any of its texts may be a stranger's."""
        texts = {"id": _storable(event.id), "detail": _storable(event.detail)}
        with self._db.write() as connection:
            connection.execute(self._insert, _origin(activity) | event._asdict() | texts)

    def page(self, wanted: AuditFilter, *, before: int | None, limit: int) -> list[AuditEntry]:
        """Return entries from the newest, or from the one numbered below `before`."""
        query = select(audit).where(_matches(wanted), true() if before is None else _c.number < before)
        with self._db.read() as connection:
            rows = connection.execute(query.order_by(_c.number.desc()).limit(limit)).all()
        return [AuditEntry.model_validate(row._mapping) for row in rows]

    def pages(self, wanted: AuditFilter) -> Iterator[list[AuditEntry]]:
        """Yield all the entries that match, from the newest, some at a time. There is at least one page."""
        entries = self.page(wanted, before=None, limit=_READ_AT_ONCE)
        yield entries
        while len(entries) == _READ_AT_ONCE:
            entries = self.page(wanted, before=entries[-1].number, limit=_READ_AT_ONCE)
            yield entries


def _origin(activity: Activity) -> dict[str, str | None]:
    return {
        "caller": activity.identity.name,
        "role": activity.identity.role if activity.is_admitted else None,
        "request": _storable(activity.request),
        "request_id": activity.request_id,
        "address": _storable(activity.address),
    }


def _storable(text: str | None) -> str | None:
    """Postgres refuses NUL, and a line break would let a stranger forge a line of an export."""
    return text and "".join(each if each.isprintable() else "?" for each in text[:_LONGEST_TEXT])


def _matches(wanted: AuditFilter) -> ColumnElement[bool]:
    is_of_a_set = _c.collection.is_not_distinct_from("netting-sets")
    conditions = [~(is_of_a_set & is_hidden_set(_c.id)), ~is_hidden_record(_c.id)]
    if current_identity().groups is not None:  # a key's entry names its groups
        conditions.append(_c.collection.is_distinct_from("keys"))
    for name in ("caller", "action", "collection", "id"):
        if (value := getattr(wanted, name)) is not None:
            conditions.append(_c[name] == value)
    if wanted.netting_set is not None:
        users = select(netting_set_uses.c.record_id).where(netting_set_uses.c.netting_set == wanted.netting_set)
        conditions.append((is_of_a_set & (_c.id == wanted.netting_set)) | _c.id.in_(users))
    if wanted.since is not None:
        conditions.append(_c.at >= wanted.since.timestamp())
    if wanted.until is not None:
        conditions.append(_c.at < wanted.until.timestamp())
    return and_(*conditions)
