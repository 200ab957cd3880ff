"""Keep signed reports, the letterhead, and what the worklist shows of each night."""

import sqlalchemy as sa
from alembic import op

revision = "0008"
down_revision = "0007"


def upgrade() -> None:
    """Apply this migration."""
    op.create_table(
        "letterhead",
        sa.Column("lab_name", sa.Text(), nullable=False),
        sa.Column("address", sa.Text(), nullable=False),
        sa.Column("paper", sa.Text(), nullable=False),
        sa.PrimaryKeyConstraint("lab_name", name=op.f("pk_letterhead")),
    )
    op.create_table(
        "signed_reports",
        sa.Column("id", sa.Integer(), nullable=False),
        sa.Column("recording_id", sa.Integer(), nullable=False),
        sa.Column("edition", sa.Integer(), nullable=False),
        sa.Column("sha256", sa.Text(), nullable=False),
        sa.Column("findings", sa.JSON(), nullable=False),
        sa.Column("interpretation", sa.Text(), nullable=False),
        sa.Column("signed_by", sa.Text(), nullable=False),
        sa.Column("signer", sa.Text(), nullable=False),
        sa.Column("signed_at", sa.DateTime(), nullable=False),
        sa.Column("reopened_by", sa.Text(), nullable=True),
        sa.Column("reopened_at", sa.DateTime(), nullable=True),
        sa.Column("reopening_reason", sa.Text(), nullable=True),
        sa.ForeignKeyConstraint(
            ["recording_id"],
            ["recordings.id"],
            name=op.f("fk_signed_reports_recording_id"),
            ondelete="CASCADE",
        ),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_signed_reports")),
        sqlite_autoincrement=True,
    )
    op.create_index(op.f("ix_signed_reports_recording_id"), "signed_reports", ["recording_id"])
    # The AHI needs the beats, so the server fills it in afterwards, a night at a time.
    for column in (
        sa.Column("ahi", sa.Double(), nullable=True),
        sa.Column("ahi_basis", sa.Text(), nullable=True),
        sa.Column("ahi_is_partial", sa.Boolean(), server_default=sa.false(), nullable=False),
        sa.Column("central_share", sa.Double(), nullable=True),
        sa.Column("assigned_to", sa.Text(), nullable=True),
        sa.Column("interpretation", sa.Text(), server_default="", nullable=False),
        sa.Column("example_event_ids", sa.JSON(), nullable=True),
        sa.Column("signed_by", sa.Text(), nullable=True),
        sa.Column("signed_at", sa.DateTime(), nullable=True),
    ):
        op.add_column("recordings", column)
