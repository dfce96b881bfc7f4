"""The history of end-of-day runs."""

import sqlalchemy as sa
from alembic import op

revision = "0006"
down_revision = "0005"


def upgrade() -> None:
    op.create_table(
        "runs",
        sa.Column("job_id", sa.String(32), primary_key=True),
        sa.Column("as_of", sa.String(10), nullable=False),
        sa.Column("setup", sa.String(200), nullable=False),
        sa.Column("market", sa.String(210)),
        sa.Column("figures", sa.Text),
        sa.Column("netting_sets", sa.LargeBinary),
        sa.Index("runs_as_of", "as_of", "setup"),
    )
