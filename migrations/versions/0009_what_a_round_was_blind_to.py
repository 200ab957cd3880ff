"""Keep what a round's readers were blind to, and PTT's suggestion as the round began."""

import sqlalchemy as sa
from alembic import op

revision = "0009"
down_revision = "0008"


def upgrade() -> None:
    """Apply this migration."""
    for table, name in (("rounds", "hides_ptt"), ("calls", "blind")):
        op.add_column(
            table, sa.Column(name, sa.Boolean(), server_default=sa.false(), nullable=False)
        )
    op.add_column("round_events", sa.Column("suggestion", sa.String(32), nullable=True))
