"""A pool keeps no session that began while the database was read-only, since that session stays so."""

from sqlalchemy import make_url, text

from app.store.database import Database


def session_of(database):
    with database.read() as connection:
        return connection.scalar(text("SELECT pg_backend_pid()"))


def test_the_first_write_after_a_read_only_spell_is_taken(postgres):
    url = make_url(postgres.new_database()).set(drivername="postgresql+psycopg")
    database = Database(url)
    postgres.execute(f"ALTER DATABASE {url.database} SET default_transaction_read_only = on")
    with database.read() as first, database.read() as second:
        assert [each.scalar(text("SHOW transaction_read_only")) for each in (first, second)] == ["on", "on"]
    postgres.execute(f"ALTER DATABASE {url.database} RESET default_transaction_read_only")

    with database.write() as connection:
        connection.execute(text("CREATE TABLE written AS SELECT 1"))
    assert len({session_of(database) for _ in range(6)}) <= 2  # sessions that take writes are still kept
    database.close()
