"""Queries on the quotes that were given."""

from sqlalchemy import insert, select

from app.store.database import Database
from app.store.tables import pack, quotes, unpack


class QuoteStore:
    def __init__(self, database: Database) -> None:
        self._db = database
        self._insert = insert(quotes).values(created_at=database.now)

    def add(self, quote_id: str, request: bytes, result: bytes, author: str | None) -> None:
        row = {"id": quote_id, "created_by": author, "request": pack(request), "result": pack(result)}
        with self._db.write() as connection:
            connection.execute(self._insert, row)

    def get(self, quote_id: str) -> tuple[bytes, bytes] | None:
        """Return the request and the result."""
        with self._db.read() as connection:
            row = connection.execute(select(quotes.c.request, quotes.c.result).where(quotes.c.id == quote_id)).first()
        return None if row is None else (unpack(row.request), unpack(row.result))
