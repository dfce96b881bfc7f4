"""A version of a netting set may be stored as a change to the one before. Existing versions stay whole."""

import sqlalchemy as sa
from alembic import op

revision = "0003"
down_revision = "0002"


def upgrade() -> None:
    op.add_column("documents", sa.Column("change", sa.LargeBinary))
