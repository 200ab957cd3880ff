"""Transactions on SQLite or PostgreSQL, with the same guarantees on both."""

import logging
import sqlite3
import threading
from collections.abc import Iterator
from contextlib import AbstractContextManager, closing, contextmanager, nullcontext, suppress
from typing import Any

from sqlalchemy import URL, Connection, Engine, create_engine, event, make_url, text
from sqlalchemy.exc import ArgumentError, DBAPIError, InterfaceError, OperationalError
from sqlalchemy.exc import TimeoutError as PoolTimeoutError
from sqlalchemy.orm import Session

from ptt_review.errors import DatabaseAwayError, DiskFullError, InputError

_BUSY_TIMEOUT_S = 60
_SQLITE_PRAGMAS = (
    "page_size=16384",  # a segment takes 2 kB, and a comparison reads them all
    *("journal_mode=WAL", "synchronous=FULL", "foreign_keys=ON", "secure_delete=ON"),
)
_DISK_FULL_CODES = frozenset({"SQLITE_FULL", "SQLITE_IOERR_SHMSIZE", "53100"})
_PASSING_ERRORS = (OperationalError, InterfaceError, PoolTimeoutError)
_POSTGRESQL_LOCK_KEY = 0x505454  # "PTT"
# Both ends notice within about a minute that the other's machine is gone, and let go of its locks.
_POSTGRESQL_CONNECTION = {
    "connect_timeout": "10",
    "keepalives_idle": "30",
    "keepalives_interval": "10",
    "keepalives_count": "3",
    "options": "-c tcp_keepalives_idle=30 -c tcp_keepalives_interval=10 -c tcp_keepalives_count=3 "
    "-c idle_in_transaction_session_timeout=10min",  # the same for a process that is frozen
}

logger = logging.getLogger(__name__)


class Database:
    """A pool of connections, and the two kinds of transaction that services use."""

    def __init__(self, url: str | URL) -> None:
        self.engine = _create_engine(url)
        self.is_sqlite = self.engine.dialect.name == "sqlite"
        if self.is_sqlite:
            self._readers = self.engine
            self._writers: Engine = self.engine.execution_options(writes=True)
        else:
            self._readers = self.engine.execution_options(isolation_level="REPEATABLE READ")
            self._writers = self.engine
        # SQLite's own wait for its one writer polls, and is unfair; threads queue here instead.
        self._turn: AbstractContextManager[Any] = (
            threading.Lock() if self.is_sqlite else nullcontext()
        )

    @contextmanager
    def reading(self) -> Iterator[Session]:
        """A session that sees one moment, so that nothing is ever seen half written."""
        with _plain_errors(), Session(self._readers) as session:
            yield session

    @contextmanager
    def writing(self, *, alone: bool = False) -> Iterator[Session]:
        """A session that commits, durably, when the block ends without an error.

        Do not nest these. With ``alone``, it waits for every other such session, which makes it
        safe to look for a row and then insert it. On SQLite all writers are alone.
        """
        with (
            self._turn,
            _plain_errors(),
            Session(self._writers, expire_on_commit=False) as session,
            session.begin(),
        ):
            if alone and not self.is_sqlite:
                lock = text("SELECT pg_advisory_xact_lock(:key)")
                session.execute(lock, {"key": _POSTGRESQL_LOCK_KEY})
            yield session

    @contextmanager
    def altering(self) -> Iterator[Session]:
        """A session that writes alone, in which tables may be changed."""
        if not self.is_sqlite:
            with self.writing(alone=True) as session:
                yield session
            return
        # SQLite alters a table by dropping it, which would cascade to all that refers to it.
        engine = self._writers.execution_options(without_foreign_keys=True)
        try:
            with self._turn, _plain_errors(), Session(engine) as session, session.begin():
                yield session
        finally:
            self.engine.dispose()  # the next connection has them on again

    def erase_deleted(self) -> None:
        """Empty SQLite's write-ahead log, where copies of deleted rows linger.

        This gives way to a long reader rather than hold up every writer, so call it again later.
        """
        if self.is_sqlite and self.engine.url.database:
            with (
                self._turn,
                suppress(sqlite3.OperationalError),
                closing(sqlite3.connect(self.engine.url.database, timeout=1)) as connection,
            ):
                connection.execute("PRAGMA wal_checkpoint(TRUNCATE)")

    def ping(self) -> None:
        """Raise `DatabaseAwayError` unless the database answers."""
        with self.reading() as session:
            session.execute(text("SELECT 1"))

    def close(self) -> None:
        self.engine.dispose()


def _create_engine(address: str | URL) -> Engine:
    try:
        url = make_url(address)
    except (ArgumentError, ValueError) as error:
        raise InputError(
            "The database URL cannot be read. Write it as postgresql://user:password@host/name."
        ) from error
    # Parameters are hidden because errors reach the log, which must hold no patient's data.
    options: dict[str, Any] = {"hide_parameters": True, "pool_size": 10, "max_overflow": 40}
    if url.get_backend_name() == "sqlite":
        engine = create_engine(url, connect_args={"timeout": _BUSY_TIMEOUT_S}, **options)
        event.listen(engine, "connect", _configure_sqlite)
        event.listen(engine, "begin", _begin_sqlite)
        return engine
    if url.get_backend_name() != "postgresql":
        raise InputError(f"{url.get_backend_name()} is not supported. Use SQLite or PostgreSQL.")
    url = url.set(drivername="postgresql+psycopg", query=_POSTGRESQL_CONNECTION | dict(url.query))
    try:
        engine = create_engine(url, pool_pre_ping=True, **options)
    except ModuleNotFoundError as error:
        raise InputError(
            "PostgreSQL needs a driver. Install ptt-review with its 'cluster' extra."
        ) from error
    event.listen(engine, "before_cursor_execute", _choose_postgresql_format, named=True)
    return engine


def _choose_postgresql_format(*, cursor: Any, context: Any, **_: Any) -> None:
    # As text, numbers must be parsed and bytes travel in hex. A large query sets this option.
    if context is not None and context.execution_options.get("binary_rows"):
        cursor.format = type(cursor.format).BINARY


def _configure_sqlite(connection: sqlite3.Connection, _record: object) -> None:
    connection.isolation_level = None  # `_begin_sqlite` starts transactions, not the driver
    for pragma in _SQLITE_PRAGMAS:
        connection.execute(f"PRAGMA {pragma}")


def _begin_sqlite(connection: Connection) -> None:
    options = connection.get_execution_options()
    if options.get("without_foreign_keys"):
        connection.exec_driver_sql("PRAGMA foreign_keys=OFF")
    # A reader that later turns writer fails at once if another wrote first; a writer waits.
    connection.exec_driver_sql("BEGIN IMMEDIATE" if options.get("writes") else "BEGIN")


@contextmanager
def _plain_errors() -> Iterator[None]:
    try:
        yield
    except (DBAPIError, PoolTimeoutError) as error:
        cut_off = isinstance(error, DBAPIError) and error.connection_invalidated
        if not (cut_off or isinstance(error, _PASSING_ERRORS)):
            raise
        cause = getattr(error, "orig", error)
        code = getattr(cause, "sqlite_errorname", None) or getattr(cause, "sqlstate", None)
        if code in _DISK_FULL_CODES:
            raise DiskFullError from error
        if code:  # the code alone, as the text can quote a row
            logger.warning("The database answered with %s.", code)
        raise DatabaseAwayError(
            "The database cannot be used just now. Try again shortly; if it lasts, check that "
            "the database is running, that its URL is right and that its disk has room."
        ) from error
