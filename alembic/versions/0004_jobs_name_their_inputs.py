"""A job names the versions of its stored inputs, and a batch holds its parts' settings once.

Existing jobs keep their whole requests.
"""

import sqlalchemy as sa
from alembic import op

revision = "0004"
down_revision = "0003"


def upgrade() -> None:
    op.add_column("jobs", sa.Column("simm_versions", sa.LargeBinary))
    op.add_column("jobs", sa.Column("part_settings", sa.LargeBinary))
