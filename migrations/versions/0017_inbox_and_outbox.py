"""Remember the files taken from the inbox, the reports due in the outbox, and their bundles."""

import sqlalchemy as sa
from alembic import op

revision = "0017"
down_revision = "0016"


def upgrade() -> None:
    """Apply this migration."""
    op.create_table(
        "inbox_files",
        sa.Column("id", sa.Integer(), nullable=False),
        sa.Column("stamp", sa.Text(), nullable=False),
        sa.Column("name_sha256", sa.Text(), nullable=False),
        sa.Column("title_sha256", sa.Text(), nullable=True),
        sa.Column("sha256", sa.Text(), nullable=False),
        sa.Column("night_id", sa.Integer(), nullable=False),
        sa.Column("created_at", sa.DateTime(), nullable=False),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_inbox_files")),
        sa.UniqueConstraint("stamp", name=op.f("uq_inbox_files_stamp")),
        sqlite_autoincrement=True,
    )
    for column in ("name_sha256", "title_sha256", "sha256", "night_id"):
        op.create_index(op.f(f"ix_inbox_files_{column}"), "inbox_files", [column])
    op.create_table(
        "deliveries",
        sa.Column("report_id", sa.Integer(), nullable=False),
        sa.Column("step", sa.String(length=32), nullable=False),
        sa.ForeignKeyConstraint(
            ["report_id"],
            ["signed_reports.id"],
            name=op.f("fk_deliveries_report_id"),
            ondelete="CASCADE",
        ),
        sa.PrimaryKeyConstraint("report_id", name=op.f("pk_deliveries")),
    )
    op.add_column("signed_reports", sa.Column("fhir_bundle", sa.JSON(), nullable=True))
