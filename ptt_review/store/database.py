"""Transactions on SQLite or PostgreSQL, with the same guarantees on both."""

import sqlite3
import threading
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from typing import Any

from sqlalchemy import URL, Connection, Engine, create_engine, event, make_url, text
from sqlalchemy.exc import ArgumentError, InterfaceError, OperationalError
from sqlalchemy.orm import Session

from ptt_review.errors import DatabaseAwayError, DiskFullError, InputError

_BUSY_TIMEOUT_S = 60
_POSTGRESQL_DISK_FULL = "53100"
_POSTGRESQL_LOCK_KEY = 0x505454  # "PTT"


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

    def ping(self) -> None:
        """Raise `DatabaseAwayError` unless the database answers."""
        with self.reading() as session:
            session.execute(text("SELECT 1"))

    def close(self) -> None:
        self.engine.dispose()


def _create_engine(address: str | URL) -> Engine:
    try:
        url = make_url(address)
    except ArgumentError as error:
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
    try:
        return create_engine(
            url.set(drivername="postgresql+psycopg"), pool_pre_ping=True, **options
        )
    except ModuleNotFoundError as error:
        raise InputError(
            "PostgreSQL needs a driver. Install ptt-review with its 'cluster' extra."
        ) from error


def _configure_sqlite(connection: sqlite3.Connection, _record: object) -> None:
    connection.isolation_level = None  # `_begin_sqlite` starts transactions, not the driver
    for pragma in ("journal_mode=WAL", "synchronous=FULL", "foreign_keys=ON", "secure_delete=ON"):
        connection.execute(f"PRAGMA {pragma}")


def _begin_sqlite(connection: Connection) -> None:
    # A reader that later turns writer fails at once if another wrote first; a writer waits.
    writes = connection.get_execution_options().get("writes")
    connection.exec_driver_sql("BEGIN IMMEDIATE" if writes else "BEGIN")


@contextmanager
def _plain_errors() -> Iterator[None]:
    try:
        yield
    except (OperationalError, InterfaceError) as error:
        if (
            getattr(error.orig, "sqlite_errorcode", None) == sqlite3.SQLITE_FULL
            or getattr(error.orig, "sqlstate", None) == _POSTGRESQL_DISK_FULL
        ):
            raise DiskFullError from error
        raise DatabaseAwayError(
            "The database cannot be used just now, and nothing was changed. Try again shortly; "
            "if it lasts, check that the database is running and that its disk has room."
        ) from error
