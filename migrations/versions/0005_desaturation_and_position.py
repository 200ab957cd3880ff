"""Keep each event's desaturation and position."""

import sqlalchemy as sa
from alembic import op

revision = "0005"
down_revision = "0004"


def upgrade() -> None:
    """Apply this migration."""
    with op.batch_alter_table("segments", schema=None) as batch_op:
        batch_op.add_column(sa.Column("desaturation_percent", sa.Double(), nullable=True))
        batch_op.add_column(sa.Column("spo2_nadir_percent", sa.Double(), nullable=True))
        batch_op.add_column(sa.Column("position", sa.String(32), nullable=True))
