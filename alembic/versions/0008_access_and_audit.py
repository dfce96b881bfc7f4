"""Named keys, groups, the audit trail and traces.

No netting set has a group yet. Existing jobs and quotes get rows for the sets that they used, so that they are hidden
once one of those is given a group.
"""

import json
import re

import sqlalchemy as sa
from alembic import op

revision = "0008"
down_revision = "0007"

_READ_AT_ONCE = 200
_OF_A_NETTING_SET = re.compile(r"(/from|/to)?/netting_set(s/[0-9]+)?")
_REFUSAL = "the audit trail is append-only"
_jobs = sa.table("jobs", sa.column("number"), sa.column("id"), sa.column("parent_id"), sa.column("inputs"))
_quotes = sa.table("quotes", sa.column("id"), sa.column("netting_set"))


def upgrade() -> None:
    is_sqlite = op.get_bind().dialect.name == "sqlite"
    if not is_sqlite:
        for table in ("jobs", "documents", "quotes"):
            op.alter_column(table, "created_by", type_=sa.String(200))
    op.add_column("jobs", sa.Column("traceparent", sa.String(55)))
    op.add_column("runs", sa.Column("scope", sa.Text, nullable=False, server_default=""))
    op.create_table(
        "netting_set_groups",
        sa.Column("netting_set", sa.String(200), primary_key=True),
        sa.Column("group", sa.String(200), nullable=False),
    )
    _create_uses()
    _create_keys()
    _create_audit_trail(is_sqlite)


def _create_uses() -> None:
    uses = op.create_table(
        "netting_set_uses",
        sa.Column("record_id", sa.String(32), primary_key=True),
        sa.Column("netting_set", sa.String(200), primary_key=True),
        sa.Column("group", sa.String(200), primary_key=True),
    )
    connection = op.get_bind()
    of_quotes = sa.select(_quotes.c.id, _quotes.c.netting_set, sa.literal("")).where(_quotes.c.netting_set.is_not(None))
    connection.execute(uses.insert().from_select(["record_id", "netting_set", "group"], of_quotes))

    page = sa.select(_jobs).where(_jobs.c.parent_id.is_(None)).order_by(_jobs.c.number).limit(_READ_AT_ONCE)
    last = 0
    while jobs := connection.execute(page.where(_jobs.c.number > last)).all():
        used = {
            (job.id, each["id"])
            for job in jobs
            for each in json.loads(job.inputs)
            if _OF_A_NETTING_SET.fullmatch(each["pointer"])
        }
        if used:
            rows = [{"record_id": job_id, "netting_set": name, "group": ""} for job_id, name in used]
            connection.execute(uses.insert(), rows)
        last = jobs[-1].number
    op.create_index("netting_set_uses_netting_set", "netting_set_uses", ["netting_set"])


def _create_keys() -> None:
    op.create_table(
        "api_keys",
        sa.Column("digest", sa.String(64), primary_key=True),
        sa.Column("name", sa.String(64), nullable=False),
        sa.Column("role", sa.String(12), nullable=False),
        sa.Column("groups", sa.Text),
        sa.Column("created_at", sa.Double, nullable=False),
        sa.Column("revoked_at", sa.Double),
    )
    in_use = sa.text("revoked_at IS NULL")
    op.create_index("api_keys_name", "api_keys", ["name"], unique=True, postgresql_where=in_use, sqlite_where=in_use)


def _create_audit_trail(is_sqlite: bool) -> None:
    op.create_table(
        "audit",
        sa.Column("number", sa.BigInteger().with_variant(sa.Integer, "sqlite"), primary_key=True),
        sa.Column("at", sa.Double, nullable=False),
        sa.Column("caller", sa.String(200)),
        sa.Column("role", sa.String(12)),
        sa.Column("action", sa.String(12), nullable=False),
        sa.Column("collection", sa.String(20)),
        sa.Column("id", sa.Text),
        sa.Column("version", sa.Integer),
        sa.Column("detail", sa.Text),
        sa.Column("request", sa.Text),
        sa.Column("request_id", sa.String(64)),
        sa.Column("address", sa.Text),
    )
    op.create_index("audit_at", "audit", ["at"])
    op.create_index("audit_caller", "audit", ["caller", "number"])
    op.create_index("audit_id", "audit", ["id"])
    if is_sqlite:
        for change in ("update", "delete"):
            op.execute(
                f"CREATE TRIGGER audit_no_{change} BEFORE {change} ON audit "
                f"BEGIN SELECT RAISE(ABORT, '{_REFUSAL}'); END"
            )
    else:
        op.execute(
            "CREATE FUNCTION audit_refuse_change() RETURNS trigger LANGUAGE plpgsql "
            f"AS $$ BEGIN RAISE EXCEPTION '{_REFUSAL}'; END $$"
        )
        op.execute(
            "CREATE TRIGGER audit_append_only BEFORE UPDATE OR DELETE OR TRUNCATE ON audit "
            "FOR EACH STATEMENT EXECUTE FUNCTION audit_refuse_change()"
        )
