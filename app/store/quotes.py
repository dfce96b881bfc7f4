"""Queries on the quotes that were given. They find none that is hidden from the caller."""

from typing import Any, NamedTuple

from sqlalchemy import insert, select, tuple_

from app.store.audit import AuditTrail, Event
from app.store.database import Database
from app.store.tables import pack, quotes, unpack
from app.store.visibility import Uses, add_uses, is_hidden_record, note_hidden, uses_of


class StoredQuote(NamedTuple):
    id: str
    created_at: float  # seconds since 1970
    packed_request: bytes
    result: bytes  # JSON

    @property
    def request(self) -> bytes:
        """As JSON, with the versions of its stored documents."""
        return unpack(self.packed_request)


class QuoteStore:
    def __init__(self, database: Database) -> None:
        self._db = database
        self._audit = AuditTrail(database)
        self._insert = insert(quotes).values(created_at=database.now)

    def add(
        self, quote_id: str, *, request: bytes, result: bytes, author: str | None, netting_set: str | None, uses: Uses
    ) -> None:
        row = {"id": quote_id, "created_by": author, "request": pack(request), "result": pack(result)}
        with self._db.write() as connection:
            connection.execute(self._insert, row | {"netting_set": netting_set})
            add_uses(connection, quote_id, uses)
            self._audit.record(connection, [Event("quoted", "quotes", quote_id, detail=netting_set)])

    def get(self, quote_id: str) -> StoredQuote | None:
        query = select(quotes, is_hidden_record(quotes.c.id).label("is_hidden")).where(quotes.c.id == quote_id)
        with self._db.read() as connection:
            row = connection.execute(query).first()
        if row is not None and row.is_hidden:
            note_hidden("quotes", quote_id)
            return None
        return None if row is None else _stored(row)

    def uses(self, quote_id: str) -> Uses:
        with self._db.read() as connection:
            return uses_of(connection, quote_id)

    def newest(self, *, before: tuple[float, str] | None, limit: int, netting_set: str | None) -> list[StoredQuote]:
        """Return quotes from the newest, or from the one after a time and an id."""
        query = select(quotes).order_by(quotes.c.created_at.desc(), quotes.c.id.desc()).limit(limit)
        query = query.where(~is_hidden_record(quotes.c.id))
        if netting_set is not None:
            query = query.where(quotes.c.netting_set == netting_set)
        if before is not None:
            query = query.where(quotes.c.created_at <= before[0], tuple_(quotes.c.created_at, quotes.c.id) < before)
        with self._db.read() as connection:
            return [_stored(row) for row in connection.execute(query)]


def _stored(row: Any) -> StoredQuote:
    return StoredQuote(row.id, row.created_at, packed_request=row.request, result=unpack(row.result))
