"""Saved pressure models."""

import sqlalchemy as sa
from alembic import op

revision = "0002"
down_revision = "0001"


def upgrade() -> None:
    """Apply this migration."""
    op.create_table(
        "pressure_models",
        sa.Column("id", sa.Integer(), nullable=False),
        sa.Column("recording_id", sa.Integer(), nullable=False),
        sa.Column("fitted_on", sa.Text(), nullable=False),
        sa.Column("validation_periods", sa.Integer(), nullable=False),
        sa.Column("systolic_rmse_mmhg", sa.Double(), nullable=False),
        sa.Column("systolic_held_rmse_mmhg", sa.Double(), nullable=False),
        sa.Column("diastolic_rmse_mmhg", sa.Double(), nullable=False),
        sa.Column("diastolic_held_rmse_mmhg", sa.Double(), nullable=False),
        sa.Column("coefficients", sa.JSON(), nullable=False),
        sa.Column("created_by", sa.Text(), nullable=False),
        sa.Column("created_at", sa.DateTime(), nullable=False),
        sa.ForeignKeyConstraint(
            ["recording_id"],
            ["recordings.id"],
            name="fk_pressure_models_recording_id",
            ondelete="CASCADE",
        ),
        sa.PrimaryKeyConstraint("id", name="pk_pressure_models"),
        sqlite_autoincrement=True,
    )
    op.create_index("ix_pressure_models_recording_id", "pressure_models", ["recording_id"])
