"""A document may be retired, by a version that has no content. Existing versions are all in use."""

import sqlalchemy as sa
from alembic import op

revision = "0005"
down_revision = "0004"


def upgrade() -> None:
    op.add_column("documents", sa.Column("retired", sa.Boolean, nullable=False, server_default=sa.false()))
