"""Remember the request that started a round, so that a repeat of it starts no second round."""

import sqlalchemy as sa
from alembic import op

revision = "0021"
down_revision = "0020"


def upgrade() -> None:
    """Apply this migration."""
    op.add_column("rounds", sa.Column("request_sha256", sa.Text(), nullable=True))
    op.create_index("ix_rounds_request_sha256", "rounds", ["request_sha256"], unique=True)
