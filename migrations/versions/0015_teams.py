"""Let nights belong to teams, limit accounts to teams, and fix the name that an account signs."""

import sqlalchemy as sa
from alembic import op

revision = "0015"
down_revision = "0014"


def upgrade() -> None:
    """Apply this migration."""
    op.add_column("recordings", sa.Column("team", sa.Text(), nullable=True))
    op.create_index("ix_recordings_team", "recordings", ["team"])
    op.add_column("users", sa.Column("teams", sa.JSON(), nullable=True))
    op.add_column("users", sa.Column("signs_as", sa.Text(), nullable=True))
