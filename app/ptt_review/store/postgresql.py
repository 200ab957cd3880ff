"""Connecting to PostgreSQL, and explaining set-up problems to its administrator."""

import logging
import re
from typing import Any

from sqlalchemy import URL, Connection, Engine, create_engine, event, text
from sqlalchemy.exc import OperationalError

from ptt_review.errors import InputError, StorageError

# Both ends notice within a minute or so that the other's machine is gone. The server then frees
# the locks of the transaction, as it does after ten minutes for a process that is frozen.
_CONNECTION = {
    "client_encoding": "utf8",
    "connect_timeout": "10",
    "keepalives_idle": "30",
    "keepalives_interval": "10",
    "keepalives_count": "3",
}
_TRANSACTION_SETTINGS = (
    "SET LOCAL tcp_keepalives_idle = 30; SET LOCAL tcp_keepalives_interval = 10; "
    "SET LOCAL tcp_keepalives_count = 3; SET LOCAL idle_in_transaction_session_timeout = '10min'"
)
_UNUSABLE = "database_unusable"
_MAKE_ONE = "Make one with: CREATE DATABASE name OWNER user ENCODING 'UTF8' TEMPLATE template0."
_MOVE = "Move the lab with 'ptt-review backup' and 'ptt-review restore'."
_NO_RIGHTS = (
    "The PostgreSQL user may not create, change or use the lab's tables. Have it own the database "
    "and those tables or, in a new database, run: GRANT USAGE, CREATE ON SCHEMA public TO user."
)
_LASTING_FAULTS = {
    "42501": _NO_RIGHTS,
    "3F000": _NO_RIGHTS,  # it can see no schema
    "25006": "PostgreSQL takes no changes. Name the primary server, and not a standby.",
    "22P05": "This text has a character that the database's encoding lacks, so it was not saved. "
    f"The lab needs a database in UTF8. {_MAKE_ONE} {_MOVE}",
}
# A refused connection has no error code, only a message.
_REFUSALS = {
    "password": "PostgreSQL refuses this user and password. Check both in PTT_REVIEW_DATABASE_URL, "
    "where signs such as @ : / and % must be percent-encoded.",
    "pg_hba.conf": "PostgreSQL does not admit this user from this machine. Add it to pg_hba.conf.",
    "does not exist": "PostgreSQL has no such database or user. Check the names in "
    f"PTT_REVIEW_DATABASE_URL. If the database is missing: {_MAKE_ONE}",
    "no such database": "PgBouncer does not know this database. Check its name in "
    "PTT_REVIEW_DATABASE_URL, or add it under [databases] in pgbouncer.ini.",
    "unsupported startup parameter": "PgBouncer refuses a start-up parameter. Remove 'options' "
    "from PTT_REVIEW_DATABASE_URL, and PGOPTIONS from the environment.",
    "statement pooling": "PgBouncer pools single statements, and the lab needs transactions. "
    "Set pool_mode to transaction or session in pgbouncer.ini.",
    "permission denied": "The PostgreSQL user may not connect to this database. "
    "Run: GRANT CONNECT ON DATABASE name TO user.",
}
# PgBouncer asks for the password even while PostgreSQL is away or every connection is taken.
_POOLER_WAITS = re.compile("cannot connect to server|server login|max_client_conn|_timeout")
_REFUSED = (
    "PostgreSQL answers, but refuses the connection. Check the user, the password and the name in "
    "PTT_REVIEW_DATABASE_URL. Its own log gives the reason."
)

logger = logging.getLogger(__name__)


def create_postgresql_engine(url: URL, **options: Any) -> Engine:
    """Make an engine that survives a restart of the server, and works through PgBouncer.

    PgBouncer may give each transaction another connection. So nothing is kept on a connection:
    no statement is prepared, and settings are made for one transaction at a time.
    """
    url = url.set(drivername="postgresql+psycopg", query=_CONNECTION | dict(url.query))
    try:
        engine = create_engine(
            url, pool_pre_ping=True, connect_args={"prepare_threshold": None}, **options
        )
    except ModuleNotFoundError as error:
        raise InputError(
            "PostgreSQL needs a driver. Install ptt-review with its 'cluster' extra."
        ) from error
    if "options" not in url.query:  # an administrator's own settings must not be overridden
        event.listen(engine, "begin", _apply_settings)
    event.listen(engine, "before_cursor_execute", _choose_format, named=True)
    return engine


def check_server(engine: Engine) -> None:
    """Refuse a server that has a permanent problem."""
    query = text("SELECT current_setting('server_encoding'), to_regclass('alembic_version')")
    try:
        with engine.connect() as connection:
            encoding, lab_table = connection.execute(query).one()
    except OperationalError as error:
        if refusal := _explain_refusal(error.orig):
            raise StorageError(refusal, code=_UNUSABLE) from error
        raise
    if encoding != "UTF8":
        problem = f"The database is in {encoding}, and names and notes need UTF8. {_MAKE_ONE}"
        if lab_table is None:
            raise StorageError(problem, code=_UNUSABLE)
        # A lab that is there already must open, or it could not be moved.
        logger.warning("%s %s", problem, _MOVE)


def lasting_fault(sqlstate: str | None) -> StorageError | None:
    """The error for a code that only an administrator can put right."""
    message = _LASTING_FAULTS.get(sqlstate or "")
    return StorageError(message, code=_UNUSABLE) if message else None


def _explain_refusal(cause: Any) -> str | None:
    # The server's message is not passed on: after a mistyped URL it can hold part of the password.
    known = next((message for words, message in _REFUSALS.items() if words in str(cause)), None)
    if known or _POOLER_WAITS.search(str(cause)):
        return known
    # This test works in any language: only a server that is ready asks for the password.
    return _REFUSED if cause.pgconn and cause.pgconn.used_password else None


def _apply_settings(connection: Connection) -> None:
    connection.exec_driver_sql(_TRANSACTION_SETTINGS)


def _choose_format(*, cursor: Any, context: Any, **_: Any) -> None:
    # As text, numbers must be parsed and bytes travel in hex. A large query sets this option.
    if context is not None and context.execution_options.get("binary_rows"):
        cursor.format = type(cursor.format).BINARY
