"""Store the sums of a night's curves beside its block of events."""

import sqlalchemy as sa
from alembic import op

revision = "0019"
down_revision = "0018"


def upgrade() -> None:
    """Apply this migration."""
    op.add_column("event_blocks", sa.Column("curves", sa.LargeBinary(), nullable=True))
