"""Add teams, the name under which an account signs, and the restriction of identified exports."""

import sqlalchemy as sa
from alembic import op

revision = "0015"
down_revision = "0014"


def upgrade() -> None:
    """Apply this migration."""
    _let_nights_share_a_file()
    op.add_column("recordings", sa.Column("team", sa.Text(), nullable=True))
    op.create_index("ix_recordings_team", "recordings", ["team"])
    op.add_column("users", sa.Column("teams", sa.JSON(), nullable=True))
    op.add_column("users", sa.Column("signs_as", sa.Text(), nullable=True))
    op.add_column("lab", sa.Column("identified_exports_role", sa.String(length=32), nullable=True))


def _let_nights_share_a_file() -> None:
    # SQLite drops a constraint by copying the table, and then forgets the ids of deleted nights.
    connection, last_id = op.get_bind(), None
    if connection.dialect.name == "sqlite":
        query = sa.text("SELECT seq FROM sqlite_sequence WHERE name = 'recordings'")
        last_id = connection.scalar(query)
    with op.batch_alter_table("recordings", table_kwargs={"sqlite_autoincrement": True}) as table:
        table.drop_constraint("uq_recordings_sha256", type_="unique")
    if last_id is not None:
        op.execute("DELETE FROM sqlite_sequence WHERE name = 'recordings'")
        restore = sa.text("INSERT INTO sqlite_sequence VALUES ('recordings', :last_id)")
        connection.execute(restore, {"last_id": last_id})
    op.create_index("ix_recordings_sha256", "recordings", ["sha256"])
