"""Quotes can be listed by their stored netting set. Each existing one is read, to find that among its inputs."""

import json
import zlib

import sqlalchemy as sa
from alembic import op

revision = "0007"
down_revision = "0006"

_READ_AT_ONCE = 500
_quotes = sa.table("quotes", sa.column("id"), sa.column("result", sa.LargeBinary), sa.column("netting_set"))


def upgrade() -> None:
    op.add_column("quotes", sa.Column("netting_set", sa.String(200)))
    connection = op.get_bind()
    page = sa.select(_quotes.c.id, _quotes.c.result).order_by(_quotes.c.id).limit(_READ_AT_ONCE)
    naming = _quotes.update().where(_quotes.c.id == sa.bindparam("quote")).values(netting_set=sa.bindparam("name"))
    last = ""
    while rows := connection.execute(page.where(_quotes.c.id > last)).all():
        names = [
            {"quote": row.id, "name": each["id"]}
            for row in rows
            for each in json.loads(zlib.decompress(row.result))["inputs"]
            if each["pointer"] == "/netting_set"
        ]
        if names:
            connection.execute(naming, names)
        last = rows[-1].id
    op.create_index("quotes_netting_set", "quotes", ["netting_set", "created_at"])
