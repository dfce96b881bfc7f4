"""Jobs, versioned documents and quotes."""

import sqlalchemy as sa
from alembic import op

revision = "0001"
down_revision = None


def upgrade() -> None:
    op.create_table(
        "jobs",
        sa.Column("number", sa.BigInteger().with_variant(sa.Integer, "sqlite"), primary_key=True),
        sa.Column("id", sa.String(32), nullable=False),
        sa.Column("kind", sa.String(40), nullable=False),
        sa.Column("status", sa.String(12), nullable=False),
        sa.Column("progress", sa.Double, nullable=False),
        sa.Column("cached", sa.Boolean, nullable=False),
        sa.Column("attempts", sa.Integer, nullable=False),
        sa.Column("request_hash", sa.String(64), nullable=False),
        sa.Column("parent_id", sa.String(32)),
        sa.Column("idempotency_key", sa.String(64)),
        sa.Column("idempotency_hash", sa.String(64)),
        sa.Column("created_by", sa.String(16)),
        sa.Column("created_at", sa.Double, nullable=False),
        sa.Column("published_at", sa.Double),
        sa.Column("started_at", sa.Double),
        sa.Column("lease_until", sa.Double),
        sa.Column("finished_at", sa.Double),
        sa.Column("inputs", sa.Text, nullable=False),
        sa.Column("error", sa.Text),
        sa.Column("result", sa.LargeBinary),
        sa.Column("request", sa.LargeBinary, nullable=False),
        sa.Index("jobs_id", "id", unique=True),
        sa.Index("jobs_idempotency_key", "idempotency_key", unique=True),
        sa.Index("jobs_status", "status", "parent_id"),
        sa.Index("jobs_parent_id", "parent_id", "number"),
        sa.Index("jobs_request_hash", "request_hash"),
        sa.Index("jobs_finished_at", "finished_at"),
    )
    op.create_table(
        "documents",
        sa.Column("collection", sa.String(20), primary_key=True),
        sa.Column("id", sa.String(200), primary_key=True),
        sa.Column("version", sa.Integer, primary_key=True, autoincrement=False),
        sa.Column("content_hash", sa.String(64), nullable=False),
        sa.Column("created_by", sa.String(16)),
        sa.Column("created_at", sa.Double, nullable=False),
        sa.Column("summary", sa.Text, nullable=False),
        sa.Column("content", sa.LargeBinary, nullable=False),
    )
    op.create_table(
        "quotes",
        sa.Column("id", sa.String(32), primary_key=True),
        sa.Column("created_by", sa.String(16)),
        sa.Column("created_at", sa.Double, nullable=False),
        sa.Column("result", sa.LargeBinary, nullable=False),
        sa.Column("request", sa.LargeBinary, nullable=False),
        sa.Index("quotes_created_at", "created_at"),
    )
