"""Let a reviewer move a scoring in time."""

import sqlalchemy as sa
from alembic import op

revision = "0014"
down_revision = "0013"


def upgrade() -> None:
    """Apply this migration."""
    op.add_column("scorings", sa.Column("shift_s", sa.Double(), server_default="0", nullable=False))
