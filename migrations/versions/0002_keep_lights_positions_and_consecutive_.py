"""Keep lights, positions and consecutive files."""

import sqlalchemy as sa
from alembic import op

revision = "0002"
down_revision = "0001"


def upgrade() -> None:
    """Apply this migration."""
    op.create_table(
        "positions",
        sa.Column("id", sa.Integer(), nullable=False),
        sa.Column("recording_id", sa.Integer(), nullable=False),
        sa.Column("onset_s", sa.Double(), nullable=False),
        sa.Column("duration_s", sa.Double(), nullable=False),
        sa.Column("position", sa.String(32), nullable=False),
        sa.ForeignKeyConstraint(
            ["recording_id"],
            ["recordings.id"],
            name=op.f("fk_positions_recording_id"),
            ondelete="CASCADE",
        ),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_positions")),
        sqlite_autoincrement=True,
    )
    op.create_index(op.f("ix_positions_recording_id"), "positions", ["recording_id"])
    op.add_column(
        "events", sa.Column("by_machine", sa.Boolean(), server_default=sa.false(), nullable=False)
    )
    op.add_column("recordings", sa.Column("continuation_sha256s", sa.JSON(), nullable=True))
    for name in ("lights_off_s", "lights_on_s", "analysis_start_s", "analysis_stop_s"):
        op.add_column("recordings", sa.Column(name, sa.Double(), nullable=True))
    op.add_column("recordings", sa.Column("possible_events", sa.Integer(), nullable=True))
