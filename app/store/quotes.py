"""Queries on the quotes that were given."""

from typing import Any, NamedTuple

from sqlalchemy import insert, select, tuple_

from app.store.database import Database
from app.store.tables import pack, quotes, unpack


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
        self._insert = insert(quotes).values(created_at=database.now)

    def add(
        self, quote_id: str, request: bytes, result: bytes, author: str | None, netting_set: str | None = None
    ) -> None:
        row = {"id": quote_id, "created_by": author, "request": pack(request), "result": pack(result)}
        with self._db.write() as connection:
            connection.execute(self._insert, row | {"netting_set": netting_set})

    def get(self, quote_id: str) -> StoredQuote | None:
        with self._db.read() as connection:
            row = connection.execute(select(quotes).where(quotes.c.id == quote_id)).first()
        return None if row is None else _stored(row)

    def newest(self, *, before: tuple[float, str] | None, limit: int, netting_set: str | None) -> list[StoredQuote]:
        """Return quotes from the newest, or from the one after a time and an id."""
        query = select(quotes).order_by(quotes.c.created_at.desc(), quotes.c.id.desc()).limit(limit)
        if netting_set is not None:
            query = query.where(quotes.c.netting_set == netting_set)
        if before is not None:
            query = query.where(quotes.c.created_at <= before[0], tuple_(quotes.c.created_at, quotes.c.id) < before)
        with self._db.read() as connection:
            return [_stored(row) for row in connection.execute(query)]


def _stored(row: Any) -> StoredQuote:
    return StoredQuote(row.id, row.created_at, packed_request=row.request, result=unpack(row.result))
