from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import pytest
from alembic.autogenerate import compare_metadata
from alembic.operations import Operations
from alembic.runtime.migration import MigrationContext
from sqlalchemy import Column, Integer, func, inspect, select, text

from ptt_review.errors import InputError
from ptt_review.store.database import Database
from ptt_review.store.schema import METADATA, migrate
from ptt_review.store.tables.events import EventRow
from tests.support.nights import EVENTS


def differences(session):
    options = {"compare_type": True, "compare_server_default": True}
    context = MigrationContext.configure(session.connection(), opts=options)
    return compare_metadata(context, METADATA)


def test_migrations_match_the_tables(lab):
    with lab.database.reading() as session:
        assert differences(session) == []


def test_a_table_that_has_drifted_is_noticed(lab):
    with lab.database.writing() as session:
        session.execute(text("ALTER TABLE users ADD COLUMN stray INTEGER"))
        assert [found[0] for found in differences(session)] == ["remove_column"]


def test_migrations_match_in_what_alembic_does_not_compare(lab):
    with lab.database.reading() as session:
        inspector = inspect(session.connection())
        for table in METADATA.sorted_tables:
            keys = inspector.get_pk_constraint(table.name)["constrained_columns"]
            assert keys == table.primary_key.columns.keys()
            if lab.database.is_sqlite:
                query = text("SELECT sql FROM sqlite_master WHERE name = :name")
                never_reuses_ids = "AUTOINCREMENT" in session.scalar(query, {"name": table.name})
                assert never_reuses_ids == table.dialect_options["sqlite"]["autoincrement"]


def test_all_that_belongs_to_a_recording_is_deleted_with_it():
    for table in METADATA.sorted_tables:
        for name in {"recording_id", "event_id"} & set(table.columns.keys()):
            rules = [key.ondelete for key in table.columns[name].foreign_keys]
            assert rules == ([] if table.name == "audit_entries" else ["CASCADE"]), table.name


def test_several_connections_may_race_to_migrate(postgresql):
    with postgresql.database() as url, closing(Database(url)) as database:
        with ThreadPoolExecutor(4) as pool:
            list(pool.map(migrate, [database] * 4))
        with database.reading() as session:
            assert differences(session) == []


def test_a_database_from_a_newer_version_is_refused(lab):
    with lab.database.writing() as session:
        session.execute(text("UPDATE alembic_version SET version_num = '9999'"))
    with pytest.raises(InputError, match="newer ptt-review"):
        migrate(lab.database)


def test_a_migration_that_rebuilds_a_table_keeps_the_rows_that_refer_to_it(lab, recording_id):
    recreate = "always" if lab.database.is_sqlite else "auto"
    with lab.database.altering() as session:
        operations = Operations(MigrationContext.configure(session.connection()))
        with operations.batch_alter_table("recordings", recreate=recreate) as table:
            table.add_column(Column("later", Integer))
    with lab.database.writing() as session:
        assert session.scalar(select(func.count(EventRow.id))) == len(EVENTS)
        session.execute(text("DELETE FROM recordings"))
        assert session.scalar(select(func.count(EventRow.id))) == 0
