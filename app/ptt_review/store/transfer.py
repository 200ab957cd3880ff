"""Copying every table from one database to another, of the same kind or not."""

from sqlalchemy import Connection, Table, delete, insert, select, text, update

from ptt_review.store.schema import METADATA
from ptt_review.store.tables.accounts import CredentialRow, SignInAttemptRow
from ptt_review.store.tables.lab import LabRow
from ptt_review.store.tables.recordings import AnalysisRow

_ROWS_AT_ONCE = 2000
_ANALYSES_AT_ONCE = 20  # each holds the beats of a night
# A server that has only been started has rows in these: its set-up link, and failed sign-ins.
_PASSING = (CredentialRow.__tablename__, SignInAttemptRow.__tablename__)


def holds_data(connection: Connection) -> bool:
    """Whether anyone has stored anything in a database."""
    lasting = (table for table in _tables() if table.name not in _PASSING)
    return any(connection.execute(select(1).select_from(t).limit(1)).first() for t in lasting)


def copy_tables(source: Connection, target: Connection) -> None:
    """Copy all rows into a database that holds no data. Both must be migrated."""
    _copy_lab_settings(source, target)
    for table in _tables():
        target.execute(delete(table))
        size = _ANALYSES_AT_ONCE if table.name == AnalysisRow.__tablename__ else _ROWS_AT_ONCE
        query = select(table).order_by(*table.primary_key).execution_options(yield_per=size)
        for rows in source.execute(query).mappings().partitions():
            target.execute(insert(table), [dict(row) for row in rows])
        # The id of a deleted recording must not come back, as the audit log still names it.
        if table.autoincrement_column is not None and (last_id := _last_id(source, table)):
            _set_last_id(target, table, last_id)


def _copy_lab_settings(source: Connection, target: Connection) -> None:
    """Copy the lab's row, except what belongs to one data folder: its id and its last backup."""
    own = (LabRow.id.key, LabRow.backed_up_at.key, LabRow.backup_lost_files.key)
    columns = [column for column in LabRow.__table__.columns if column.key not in own]
    # The backup of an earlier release has no such row.
    settings = source.execute(select(*columns)).mappings().first()
    if settings and not target.execute(update(LabRow).values(**settings)).rowcount:
        target.execute(insert(LabRow).values(id="backup", **settings))


def _tables() -> list[Table]:
    # The lab's id belongs to its data folder, and stays there.
    return [table for table in METADATA.sorted_tables if table.name != LabRow.__tablename__]


def _last_id(connection: Connection, table: Table) -> int | None:
    if connection.dialect.name == "sqlite":
        query = "SELECT seq FROM sqlite_sequence WHERE name = :table"
    else:
        query = "SELECT pg_sequence_last_value(pg_get_serial_sequence(:table, 'id'))"
    last_id: int | None = connection.scalar(text(query), {"table": table.name})
    return last_id


def _set_last_id(connection: Connection, table: Table, last_id: int) -> None:
    if connection.dialect.name == "sqlite":
        statements = [
            "DELETE FROM sqlite_sequence WHERE name = :table",
            "INSERT INTO sqlite_sequence VALUES (:table, :last_id)",
        ]
    else:
        statements = ["SELECT setval(pg_get_serial_sequence(:table, 'id'), :last_id)"]
    for statement in statements:
        connection.execute(text(statement), {"table": table.name, "last_id": last_id})
