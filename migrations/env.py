"""Alembic's entry point.

A lab that is opened passes in its own connection. The ``alembic`` command only writes and checks
migrations, so it gets a database in memory, built by those that exist, and never touches a lab.
"""

from typing import Any, Literal

from alembic import command, context
from alembic.autogenerate.api import AutogenContext
from alembic.operations import MigrationScript, Operations
from alembic.runtime.migration import MigrationContext
from alembic.util import CommandError
from sqlalchemy import Connection, Enum, TypeDecorator, create_engine

from ptt_review.store.schema import METADATA


def run(connection: Connection) -> None:
    """Do what Alembic was asked to."""
    context.configure(
        connection=connection,
        target_metadata=METADATA,
        render_as_batch=True,
        render_item=render_plain_type,
        process_revision_directives=number_in_order,
    )
    with context.begin_transaction():
        context.run_migrations()


def render_plain_type(what: str, item: Any, _: AutogenContext) -> str | Literal[False]:
    """A released migration never changes, so it must not name types of ours, which may."""
    if what == "type" and isinstance(item, Enum):
        return f"sa.String({item.length})"
    if what == "type" and isinstance(item, TypeDecorator):
        return f"sa.{item.impl_instance!r}"
    return False


def number_in_order(_context: object, _revision: object, scripts: list[MigrationScript]) -> None:
    """Follow 0001 with 0002."""
    for script in scripts:
        script.rev_id = f"{int(context.script.get_current_head() or 0) + 1:04}"


def build_schema(connection: Connection) -> None:
    """Apply every migration to an empty database."""
    migration = MigrationContext.configure(connection)
    with Operations.context(migration):
        for script in reversed(list(context.script.walk_revisions())):
            script.module.upgrade()
    migration.stamp(context.script, "head")


if (given := context.config.attributes.get("connection")) is not None:
    run(given)
elif getattr(context.config.cmd_opts, "cmd", [None])[0] in (command.revision, command.check):
    engine = create_engine("sqlite://")
    with engine.begin() as scratch:
        build_schema(scratch)
        run(scratch)
    engine.dispose()
else:
    raise CommandError(
        "Only 'alembic revision' and 'alembic check' work here. A lab is migrated when ptt-review "
        "opens it."
    )
