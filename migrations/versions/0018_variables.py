"""Keep the variables that researchers give to patients and nights."""

from typing import Any

import sqlalchemy as sa
from alembic import op

revision = "0018"
down_revision = "0017"


def upgrade() -> None:
    """Apply this migration."""
    op.create_table(
        "variables",
        sa.Column("id", sa.Integer(), nullable=False),
        sa.Column("name", sa.Text(), nullable=False),
        sa.Column("level", sa.String(32), nullable=False),
        sa.Column("kind", sa.String(32), nullable=False),
        sa.Column("description", sa.Text(), nullable=False),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_variables")),
        sa.UniqueConstraint("name", name=op.f("uq_variables_name")),
        sqlite_autoincrement=True,
    )
    carried_over: sa.Column[bool] = sa.Column(
        "carried_over", sa.Boolean(), server_default=sa.false(), nullable=False
    )
    _create_values("patient_values", "patient_id", "patients", carried_over)
    _create_values("night_values", "recording_id", "recordings")


def _create_values(table: str, owner: str, owners: str, *further: sa.Column[Any]) -> None:
    op.create_table(
        table,
        sa.Column("variable_id", sa.Integer(), nullable=False),
        sa.Column(owner, sa.Integer(), nullable=False),
        sa.Column("text", sa.Text(), nullable=True),
        sa.Column("number", sa.Double(), nullable=True),
        *further,
        sa.ForeignKeyConstraint(
            ["variable_id"],
            ["variables.id"],
            name=op.f(f"fk_{table}_variable_id"),
            ondelete="CASCADE",
        ),
        sa.ForeignKeyConstraint(
            [owner], [f"{owners}.id"], name=op.f(f"fk_{table}_{owner}"), ondelete="CASCADE"
        ),
        sa.PrimaryKeyConstraint("variable_id", owner, name=op.f(f"pk_{table}")),
    )
    op.create_index(op.f(f"ix_{table}_{owner}"), table, [owner])
