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
    text,
)

metadata = MetaData()
_SERIAL = BigInteger().with_variant(Integer, "sqlite")
_CALLER = String(200).with_variant(String(16), "sqlite")  # SQLite holds any length, and could widen only by copying
_IN_USE = text("revoked_at IS NULL")

# Times are seconds since 1970 by the database's clock, so that a lease does not depend on any other machine's.
jobs = Table(
    "jobs",
    metadata,
    Column("number", _SERIAL, primary_key=True),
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
    Column("created_by", _CALLER),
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
    Column("traceparent", String(55)),  # of the request that submitted it, if that was traced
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
    Column("created_by", _CALLER),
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
    Column("created_by", _CALLER),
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
    Column("scope", Text, nullable=False, server_default=""),  # see runs.py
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

# A row for each netting set that has a group: that of its last version, even if it is retired.
netting_set_groups = Table(
    "netting_set_groups",
    metadata,
    Column("netting_set", String(200), primary_key=True),
    Column("group", String(200), nullable=False),
)

# The netting sets of each job and quote. The rows outlive those that are pruned, since the audit trail names them.
netting_set_uses = Table(
    "netting_set_uses",
    metadata,
    Column("record_id", String(32), primary_key=True),  # of the job or the quote
    Column("netting_set", String(200), primary_key=True),  # the id of a stored set, or empty
    Column("group", String(200), primary_key=True),  # that of a set which was sent whole, or empty
    Index("netting_set_uses_netting_set", "netting_set"),
)

# A revoked key keeps its row, so that revoking the last one does not open the service.
api_keys = Table(
    "api_keys",
    metadata,
    Column("digest", String(64), primary_key=True),
    Column("name", String(64), nullable=False),
    Column("role", String(12), nullable=False),
    Column("groups", Text),  # a JSON list; null for every group
    Column("created_at", Double, nullable=False),
    Column("revoked_at", Double),
    Index("api_keys_name", "name", unique=True, postgresql_where=_IN_USE, sqlite_where=_IN_USE),
)

# The columns are the fields of `AuditEntry`. Triggers refuse all but INSERT.
audit = Table(
    "audit",
    metadata,
    Column("number", _SERIAL, primary_key=True),
    Column("at", Double, nullable=False),
    Column("caller", String(200)),
    Column("role", String(12)),
    Column("action", String(12), nullable=False),
    Column("collection", String(20)),
    Column("id", Text),
    Column("version", Integer),
    Column("detail", Text),
    Column("request", Text),
    Column("request_id", String(64)),
    Column("address", Text),
    Index("audit_at", "at"),
    Index("audit_caller", "caller", "number"),
    Index("audit_id", "id"),
)


def pack(content: bytes) -> bytes:
    return zlib.compress(content, 1)


def unpack(stored: bytes) -> bytes:
    return zlib.decompress(stored)
