"""Keep which suggestions were accepted, and what the list of nights shows of PTT."""

import sqlalchemy as sa
from alembic import op

revision = "0011"
down_revision = "0010"


def upgrade() -> None:
    """Apply this migration."""
    for table in ("events", "verdicts"):
        op.add_column(
            table,
            sa.Column(
                "accepted_suggestion", sa.Boolean(), server_default=sa.false(), nullable=False
            ),
        )
        op.add_column(table, sa.Column("bulk_step", sa.Integer(), nullable=True))
    op.add_column("recordings", sa.Column("central_share_with_ptt", sa.Double(), nullable=True))
    op.add_column("recordings", sa.Column("ptt_reliability", sa.Text(), nullable=True))
