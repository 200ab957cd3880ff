"""Bringing a database up to the tables of this version."""

from collections.abc import Callable
from pathlib import Path

from alembic import command
from alembic.config import Config
from alembic.runtime.migration import MigrationContext
from alembic.script import ScriptDirectory
from sqlalchemy import Connection, MetaData

from ptt_review.errors import InputError
from ptt_review.store.database import Database
from ptt_review.store.tables import (
    accounts,
    events,
    folders,
    jobs,
    lab,
    patients,
    recordings,
    reports,
    rounds,
    studies,
    variables,
)
from ptt_review.store.tables.base import Base

# Importing a module is what adds its tables to the metadata.
_TABLE_MODULES = (
    *(accounts, events, folders, jobs, lab, patients),
    *(recordings, reports, rounds, studies, variables),
)
METADATA: MetaData = Base.metadata

# A wheel has the migrations inside the package. A checkout has them at its root.
_PACKAGE = Path(__file__).resolve().parents[1]
_ROOT = _PACKAGE if (_PACKAGE / "migrations").is_dir() else _PACKAGE.parents[1]


def _alembic_config(connection: Connection) -> Config:
    config = Config(attributes={"connection": connection})
    config.set_main_option("script_location", str(_ROOT / "migrations").replace("%", "%%"))
    return config


def migrate(database: Database, *, before_upgrade: Callable[[], None] | None = None) -> None:
    """Apply the migrations that the database lacks, all or none. Processes may race to do so.

    The process that is about to change an earlier version's tables calls ``before_upgrade``, while
    nobody can write.
    """
    with database.reading() as session:
        if _is_current(session.connection()):
            return
    with database.altering() as session:
        connection = session.connection()
        if before_upgrade and _revision(connection) and not _is_current(connection):
            before_upgrade()
        command.upgrade(_alembic_config(connection), "head")


def _revision(connection: Connection) -> str | None:
    return MigrationContext.configure(connection).get_current_revision()


def _is_current(connection: Connection) -> bool:
    scripts = ScriptDirectory.from_config(_alembic_config(connection))
    found = _revision(connection)
    if found is not None and found not in {script.revision for script in scripts.walk_revisions()}:
        raise InputError(
            f"The database was written by a newer ptt-review (schema {found}). Upgrade to open it."
        )
    return found == scripts.get_current_head()
