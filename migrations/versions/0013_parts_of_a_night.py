"""Keep a reviewer's word on when PAP began, and which part of its night each event lies in."""

import sqlalchemy as sa
from alembic import op

revision = "0013"
down_revision = "0012"


def upgrade() -> None:
    """Apply this migration."""
    op.add_column("recordings", sa.Column("pap_start_s", sa.Double(), nullable=True))
    op.add_column(
        "recordings",
        sa.Column("without_pap", sa.Boolean(), server_default=sa.false(), nullable=False),
    )
    op.add_column("recordings", sa.Column("pap_extent", sa.Text(), nullable=True))
    op.add_column("segments", sa.Column("part", sa.String(length=32), nullable=True))
