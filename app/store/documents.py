"""Queries on versioned documents. They find no netting set that is outside the caller's groups."""

import hashlib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import orjson
from sqlalchemy import Connection, bindparam, exc, func, insert, select, text, tuple_

from app.schemas.documents import Collection, DocumentVersion
from app.store.audit import AuditTrail, Event
from app.store.changes import Json, apply_changes
from app.store.database import Database
from app.store.identity import current_identity
from app.store.tables import documents, pack, unpack
from app.store.visibility import NAMES_A_QUERY, groups_of, note_hidden, set_groups

_SETS: Collection = "netting-sets"
_c = documents.c
_HEAD = [_c.id, _c.version, _c.created_at, _c.created_by, _c.summary, _c.content_hash, _c.retired]
_NAMED = (_c.collection == bindparam("collection")) & (_c.id == bindparam("name"))
_AT_MOST = select(*_HEAD).where(_NAMED, _c.version <= bindparam("version")).order_by(_c.version.desc())
_LATEST = _AT_MOST.limit(1)
_NEWEST = 2**31 - 1
_LAST_WHOLE = _AT_MOST.with_only_columns(_c.version).where(_c.change.is_(None)).limit(1).correlate(None)
_SINCE_WHOLE = _c.version.between(_LAST_WHOLE.scalar_subquery(), bindparam("version"))
_PIECES = select(_c.content, _c.change).where(_NAMED, _SINCE_WHOLE).order_by(_c.version)
_LISTED_A_QUERY = 2000
# Each id's last version, found by hopping along the primary key. GROUP BY would read every version of every one.
_LAST_VERSIONS = text("""
    WITH RECURSIVE names(id) AS (
        SELECT min(id) FROM documents WHERE collection = :collection
        UNION ALL
        SELECT (SELECT min(id) FROM documents WHERE collection = :collection AND id > names.id)
        FROM names WHERE names.id IS NOT NULL
    )
    SELECT id, (SELECT max(version) FROM documents WHERE collection = :collection AND id = names.id)
    FROM names WHERE id IS NOT NULL
""")


@dataclass(frozen=True)
class Head:
    """A version without its content."""

    info: DocumentVersion
    content_hash: str


@dataclass(frozen=True)
class NewVersion:
    name: str
    number: int
    content: bytes
    summary: dict[str, Any]
    change: bytes | None = None  # from `Pieces.extended_by`; it is stored in place of the content
    retires: bool = False


@dataclass(frozen=True)
class Pieces:
    """A version as it is stored, compressed: the last whole copy, and the changes since."""

    whole: bytes
    changes: list[bytes]

    def document(self) -> Json:
        document = orjson.loads(unpack(self.whole))
        if not self.changes:
            return document
        return apply_changes(document, (orjson.loads(unpack(change)) for change in self.changes))

    def last_change(self) -> Json:
        """Return what made this version of the one before; nothing if it is stored whole."""
        return orjson.loads(unpack(self.changes[-1])) if self.changes else {}

    def json(self) -> bytes:
        return orjson.dumps(self.document()) if self.changes else unpack(self.whole)

    def extended_by(self, change: Json) -> bytes | None:
        """Return a change as it is stored, or None if the next version had better be whole.

        That is when the changes would outweigh the whole copy. So a booking takes about twice its own size on
        average, and no version takes much longer to read than a whole one.
        """
        packed = pack(orjson.dumps(change))
        return packed if len(packed) + sum(map(len, self.changes)) < len(self.whole) else None


class DocumentStore:
    def __init__(self, database: Database) -> None:
        self._db = database
        self._audit = AuditTrail(database)

    def head(self, collection: Collection, name: str, version: int | None = None) -> Head | None:
        """Return one version, or the latest. A retired document has no latest, and keeps its earlier versions."""
        found = self.last(collection, name, at_most=version)
        return None if found is None or found.info.retired or version not in (None, found.info.version) else found

    def last(self, collection: Collection, name: str, *, at_most: int | None = None) -> Head | None:
        """Return the last version that was written, even if it is the one that retired the document."""
        values = {"collection": collection, "name": name, "version": _NEWEST if at_most is None else at_most}
        with self._db.read() as connection:
            row = connection.execute(_LATEST, values).first()
            if _denied(connection, collection, [name]):
                return None
        return None if row is None else Head(_info(row), row.content_hash)

    def group_of(self, netting_set: str) -> str | None:
        """Return a netting set's group, even if it is retired or hidden from the caller."""
        with self._db.read() as connection:
            return groups_of(connection, [netting_set]).get(netting_set)

    def last_versions(self, collection: Collection) -> dict[str, int]:
        """Return the number of each document's last version, retired or not, however many versions there are."""
        with self._db.read() as connection:
            return dict(connection.execute(_LAST_VERSIONS, {"collection": collection}).all())

    def heads(self, collection: Collection, wanted: Sequence[tuple[str, int | None]]) -> list[Head | None]:
        """Return what `head` would for each name and version, in a few queries."""
        found: dict[tuple[str, int | None], Head] = {}
        with self._db.read() as connection:
            for first in range(0, len(wanted), NAMES_A_QUERY):
                some = wanted[first : first + NAMES_A_QUERY]
                named = (_c.collection == collection) & _c.id.in_({name for name, _ in some})
                newest_of = select(_c.id, func.max(_c.version)).where(named).group_by(_c.id)
                newest = dict(connection.execute(newest_of).all())
                keys = {
                    (name, version): (name, newest.get(name, 0) if version is None else version)
                    for name, version in some
                }
                rows = connection.execute(
                    select(*_HEAD).where(named, ~_c.retired, tuple_(_c.id, _c.version).in_(set(keys.values())))
                )
                heads = {(row.id, row.version): Head(_info(row), row.content_hash) for row in rows}
                hidden = _denied(connection, collection, list(newest))
                found |= {asked: heads[key] for asked, key in keys.items() if key in heads and key[0] not in hidden}
        return [found.get(asked) for asked in wanted]

    def pieces(self, collection: Collection, info: DocumentVersion) -> Pieces:
        with self._db.read() as connection:
            whole, *later = connection.execute(
                _PIECES, {"collection": collection, "name": info.id, "version": info.version}
            )
        return Pieces(whole.content, [row.change for row in later])

    def content(self, collection: Collection, info: DocumentVersion) -> bytes:
        return self.pieces(collection, info).json()

    def add(
        self, collection: Collection, versions: Sequence[NewVersion], author: str | None
    ) -> list[DocumentVersion] | None:
        """Insert versions, all or none; return None if another writer has taken one of their numbers."""
        rows = [
            {
                "collection": collection,
                "id": each.name,
                "version": each.number,
                "created_by": author,
                "created_at": self._db.now,
                "content_hash": hashlib.sha256(each.content).hexdigest(),
                "summary": orjson.dumps(each.summary).decode(),
                "content": pack(each.content) if each.change is None else b"",
                "change": each.change,
                "retired": each.retires,
            }
            for each in versions
        ]
        try:
            with self._db.write() as connection:
                added = [
                    _info(connection.execute(insert(documents).values(row).returning(*_HEAD)).one()) for row in rows
                ]
                groups = {info.id: info.group for info in added if collection == _SETS}
                old_groups = set_groups(connection, groups)
                self._audit.record(connection, [_event(collection, info, old_groups) for info in added])
                return added
        except exc.IntegrityError:
            return None

    def latest(self, collection: Collection, *, after: str = "", retired: bool = False) -> Iterator[DocumentVersion]:
        """Yield the latest version of each document that is in use, or else of each that is retired, by id."""
        while True:
            newest = select(_c.id, func.max(_c.version).label("version"))
            newest = newest.where(_c.collection == collection, _c.id > after)
            page = newest.group_by(_c.id).order_by(_c.id).limit(_LISTED_A_QUERY).subquery()
            query = select(*_HEAD).join(page, (_c.id == page.c.id) & (_c.version == page.c.version))
            with self._db.read() as connection:
                rows = connection.execute(query.where(_c.collection == collection).order_by(_c.id)).all()
            identity = current_identity()
            listed = (_info(row) for row in rows if row.retired == retired)
            yield from (info for info in listed if identity.sees(info.group))
            if len(rows) < _LISTED_A_QUERY:
                return
            after = rows[-1].id

    def history(self, collection: Collection, name: str, before: int | None, limit: int) -> list[DocumentVersion]:
        values = {"collection": collection, "name": name, "version": _NEWEST if before is None else before - 1}
        with self._db.read() as connection:
            rows = connection.execute(_AT_MOST.limit(limit), values).all()
            return [] if _denied(connection, collection, [name]) else [_info(row) for row in rows]


def _denied(connection: Connection, collection: Collection, names: list[str]) -> set[str]:
    """Return the documents among these that the caller may not see.

    Ask after reading them: a set that is given a group in between is then hidden, and not shown with its new content.
    """
    identity = current_identity()
    if collection != _SETS or identity.groups is None:
        return set()
    hidden = {name for name, group in groups_of(connection, names).items() if not identity.sees(group)}
    if hidden:
        note_hidden(_SETS, min(hidden))
    return hidden


def _event(collection: Collection, info: DocumentVersion, old_groups: dict[str, str | None]) -> Event:
    detail = None if info.quote is None else f"on the quote {info.quote}"
    if info.id in old_groups:
        old, new = (f"'{each}'" if each else "none" for each in (old_groups[info.id], info.group))
        detail = f"group: from {old} to {new}"
    return Event("retired" if info.retired else "wrote", collection, info.id, version=info.version, detail=detail)


def _info(row: Any) -> DocumentVersion:
    return DocumentVersion.model_validate(dict(row._mapping) | orjson.loads(row.summary))
