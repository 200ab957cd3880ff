"""Keep the lab's montages for the viewer."""

import sqlalchemy as sa
from alembic import op

revision = "0004"
down_revision = "0003"


def upgrade() -> None:
    """Apply this migration."""
    op.create_table(
        "viewer_montages",
        sa.Column("id", sa.Integer(), nullable=False),
        sa.Column("name", sa.Text(), nullable=False),
        sa.Column("key", sa.Integer(), nullable=True),
        sa.Column("page_s", sa.Double(), nullable=False),
        sa.Column("lower_page_s", sa.Double(), nullable=False),
        sa.Column("lanes", sa.JSON(), nullable=False),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_viewer_montages")),
        sa.UniqueConstraint("name", name=op.f("uq_viewer_montages_name")),
        sqlite_autoincrement=True,
    )
