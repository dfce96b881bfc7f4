"""The tables. JSON is kept as text or compressed bytes, since JSONB reorders keys and rewrites numbers."""

import zlib

from sqlalchemy import (
    BigInteger,
    Boolean,
    Column,
    Double,
    Index,
    Integer,
    LargeBinary,
    MetaData,
    String,
    Table,
    Text,
    false,
)

metadata = MetaData()

# Times are seconds since 1970 by the database's clock, so that a lease does not depend on any other machine's.
jobs = Table(
    "jobs",
    metadata,
    Column("number", BigInteger().with_variant(Integer, "sqlite"), primary_key=True),
    Column("id", String(32), nullable=False),
    Column("kind", String(40), nullable=False),
    Column("status", String(12), nullable=False),
    Column("progress", Double, nullable=False),
    Column("cached", Boolean, nullable=False),
    Column("attempts", Integer, nullable=False),
    Column("request_hash", String(64), nullable=False),
    Column("parent_id", String(32)),
    Column("idempotency_key", String(64)),
    Column("idempotency_hash", String(64)),
    Column("created_by", String(16)),
    Column("created_at", Double, nullable=False),
    Column("published_at", Double),
    Column("started_at", Double),
    Column("lease_until", Double),
    Column("finished_at", Double),
    Column("inputs", Text, nullable=False),
    Column("error", Text),
    Column("result", LargeBinary),
    Column("request", LargeBinary, nullable=False),  # this and the next two: see job_records.py
    Column("simm_versions", LargeBinary),
    Column("part_settings", LargeBinary),
    Index("jobs_id", "id", unique=True),
    Index("jobs_idempotency_key", "idempotency_key", unique=True),
    Index("jobs_status", "status", "parent_id"),
    Index("jobs_parent_id", "parent_id", "number"),
    Index("jobs_request_hash", "request_hash"),
    Index("jobs_finished_at", "finished_at"),
)

# A row for each version, never changed. The primary key is what makes one of two concurrent writers try again.
documents = Table(
    "documents",
    metadata,
    Column("collection", String(20), primary_key=True),
    Column("id", String(200), primary_key=True),
    Column("version", Integer, primary_key=True, autoincrement=False),
    Column("content_hash", String(64), nullable=False),
    Column("created_by", String(16)),
    Column("created_at", Double, nullable=False),
    Column("summary", Text, nullable=False),
    Column("content", LargeBinary, nullable=False),  # empty where there is a change
    Column("change", LargeBinary),  # to the version before: see changes.py
    Column("retired", Boolean, nullable=False, server_default=false()),  # this version only ends the document
)

quotes = Table(
    "quotes",
    metadata,
    Column("id", String(32), primary_key=True),
    Column("created_by", String(16)),
    Column("created_at", Double, nullable=False),
    Column("result", LargeBinary, nullable=False),
    Column("request", LargeBinary, nullable=False),
    Column("netting_set", String(200)),  # its id, if it is a stored one
    Index("quotes_created_at", "created_at"),
    Index("quotes_netting_set", "netting_set", "created_at"),
)

# A row for each end-of-day run of the whole book, from when it is submitted. Its job is then never pruned.
runs = Table(
    "runs",
    metadata,
    Column("job_id", String(32), primary_key=True),
    Column("as_of", String(10), nullable=False),
    Column("setup", String(200), nullable=False),  # empty for none
    Column("market", String(210)),  # as id@version
    Column("figures", Text),  # of the book, once it has been valued; the next has each set's
    Column("netting_sets", LargeBinary),
    Index("runs_as_of", "as_of", "setup"),
)

# A row for each Celery worker, which renews it for as long as it is taking jobs.
workers = Table(
    "workers",
    metadata,
    Column("id", String(32), primary_key=True),
    Column("host", Text, nullable=False),
    Column("pid", Integer, nullable=False),
    Column("processes", Integer, nullable=False),
    Column("seen_at", Double, nullable=False),
)


def pack(text: bytes) -> bytes:
    return zlib.compress(text, 1)


def unpack(stored: bytes) -> bytes:
    return zlib.decompress(stored)
