"""Note when a lab was last backed up, and when a job was retried. The metrics report both."""

import sqlalchemy as sa
from alembic import op

revision = "0022"
down_revision = "0021"


def upgrade() -> None:
    """Apply this migration."""
    op.add_column("jobs", sa.Column("retried_at", sa.DateTime(), nullable=True))
    op.add_column("lab", sa.Column("backed_up_at", sa.DateTime(), nullable=True))
    op.add_column("lab", sa.Column("backup_lost_files", sa.Integer(), nullable=True))
    # Earlier releases noted a backup in the audit log only.
    op.execute(
        "UPDATE lab SET backed_up_at = (SELECT max(created_at) FROM audit_entries "
        "WHERE action = 'exported' AND substr(detail, 1, 10) = 'backup of ')"
    )
