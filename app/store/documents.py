"""Queries on versioned documents."""

import hashlib
from dataclasses import dataclass
from typing import Any

import orjson
from sqlalchemy import bindparam, exc, func, insert, select

from app.schemas.documents import Collection, DocumentVersion
from app.store.database import Database
from app.store.tables import documents, pack, unpack

_c = documents.c
_HEAD = [_c.id, _c.version, _c.created_at, _c.created_by, _c.summary, _c.content_hash]
_NAMED = (_c.collection == bindparam("collection")) & (_c.id == bindparam("name"))
_AT_MOST = select(*_HEAD).where(_NAMED, _c.version <= bindparam("version")).order_by(_c.version.desc())
_LATEST, _NEWEST = _AT_MOST.limit(1), 2**31 - 1


@dataclass(frozen=True)
class Head:
    """A version without its content."""

    info: DocumentVersion
    content_hash: str


class DocumentStore:
    def __init__(self, database: Database) -> None:
        self._db = database

    def head(self, collection: Collection, name: str, version: int | None = None) -> Head | None:
        """Return one version, or the latest."""
        wanted = _NEWEST if version is None else version
        with self._db.read() as connection:
            row = connection.execute(_LATEST, {"collection": collection, "name": name, "version": wanted}).first()
        return None if row is None or version not in (None, row.version) else Head(_info(row), row.content_hash)

    def content(self, collection: Collection, info: DocumentVersion) -> bytes:
        query = select(_c.content).where(_NAMED, _c.version == info.version)
        with self._db.read() as connection:
            return unpack(connection.execute(query, {"collection": collection, "name": info.id}).scalar_one())

    def add(
        self,
        collection: Collection,
        name: str,
        version: int,
        content: bytes,
        summary: dict[str, Any],
        author: str | None,
    ) -> DocumentVersion | None:
        """Insert a version; return None if another writer has taken that number."""
        row = {
            "collection": collection,
            "id": name,
            "version": version,
            "created_by": author,
            "created_at": self._db.now,
        }
        row |= {
            "content_hash": hashlib.sha256(content).hexdigest(),
            "summary": orjson.dumps(summary).decode(),
            "content": pack(content),
        }
        try:
            with self._db.write() as connection:
                return _info(connection.execute(insert(documents).values(row).returning(*_HEAD)).one())
        except exc.IntegrityError:
            return None

    def latest(self, collection: Collection, after: str, limit: int) -> list[DocumentVersion]:
        newest = select(_c.id, func.max(_c.version).label("version")).where(_c.collection == collection, _c.id > after)
        page = newest.group_by(_c.id).order_by(_c.id).limit(limit).subquery()
        query = select(*_HEAD).join(page, (_c.id == page.c.id) & (_c.version == page.c.version))
        with self._db.read() as connection:
            return [_info(row) for row in connection.execute(query.where(_c.collection == collection).order_by(_c.id))]

    def history(self, collection: Collection, name: str, before: int | None, limit: int) -> list[DocumentVersion]:
        values = {"collection": collection, "name": name, "version": _NEWEST if before is None else before - 1}
        with self._db.read() as connection:
            return [_info(row) for row in connection.execute(_AT_MOST.limit(limit), values)]


def _info(row: Any) -> DocumentVersion:
    return DocumentVersion.model_validate(dict(row._mapping) | orjson.loads(row.summary))
