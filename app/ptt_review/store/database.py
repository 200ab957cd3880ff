"""Transactions on SQLite or PostgreSQL, with the same guarantees on both."""

import logging
import sqlite3
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext, suppress
from pathlib import Path

from filelock import Timeout as LockTimeoutError
from sqlalchemy import URL, Engine, make_url, text
from sqlalchemy.exc import ArgumentError, DBAPIError, InterfaceError, OperationalError
from sqlalchemy.exc import TimeoutError as PoolTimeoutError
from sqlalchemy.orm import Session

from ptt_review.errors import (
    DatabaseAwayError,
    DiskFullError,
    InputError,
    NotFoundError,
    StorageError,
)
from ptt_review.store.postgresql import check_server, create_postgresql_engine, lasting_fault
from ptt_review.store.sqlite import Turns, copy_file, create_sqlite_engine, empty_log

_DISK_FULL_CODES = frozenset({"SQLITE_FULL", "SQLITE_IOERR_SHMSIZE", "53100"})
_DAMAGE_CODES = frozenset({"SQLITE_CORRUPT", "SQLITE_CORRUPT_INDEX", "SQLITE_NOTADB", "XX001"})
_FOREIGN_KEY_CODES = frozenset({"SQLITE_CONSTRAINT_FOREIGNKEY", "23503"})
_PASSING_ERRORS = (
    *(OperationalError, sqlite3.OperationalError, InterfaceError),
    *(PoolTimeoutError, LockTimeoutError),
)
_AFTERWARDS = "afterwards"
_POSTGRESQL_LOCK_KEY = 0x505454  # "PTT"

logger = logging.getLogger(__name__)


class Database:
    """A pool of connections, and the two kinds of transaction that services use.

    An SQLite file that is not ``shared`` is this object's alone, and may be on a network drive.
    """

    def __init__(self, url: str | URL, *, shared: bool = True) -> None:
        self.engine = _create_engine(url, shared=shared)
        self.is_sqlite = self.engine.dialect.name == "sqlite"
        if self.is_sqlite:
            self._readers = self.engine
            self._writers: Engine = self.engine.execution_options(writes=True)
        else:
            self._readers = self.engine.execution_options(isolation_level="REPEATABLE READ")
            self._writers = self.engine
        self._shared_file = self.engine.url.database if self.is_sqlite and shared else None
        self._turns = Turns(self._shared_file)

    @contextmanager
    def reading(self) -> Iterator[Session]:
        """A session that reads one consistent snapshot, and so sees no half-written change."""
        steps: list[Callable[[Session], None]] = []
        with _plain_errors(), Session(self._readers, info={_AFTERWARDS: steps}) as session:
            yield session
        if steps:
            with self.writing() as session:
                for step in steps:
                    step(session)

    @contextmanager
    def writing(self, *, alone: bool = False) -> Iterator[Session]:
        """A session that commits, durably, when the block ends without an error.

        Do not nest these. With ``alone``, it waits for every other such session, which makes it
        safe to look for a row and then insert it. On SQLite all writers are alone.
        """
        with (
            _plain_errors(),
            self._turn(),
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
            with _plain_errors(), self._turn(), Session(engine) as session, session.begin():
                yield session
        finally:
            self.engine.dispose()  # new connections have foreign keys switched on again

    def erase_deleted(self) -> None:
        """Empty SQLite's write-ahead log, where copies of deleted rows linger.

        This gives way to a long reader rather than hold up every writer, so call it again later.
        """
        if self._shared_file:
            with _plain_errors(), self._turn():
                empty_log(self._shared_file)

    def copy_to(self, target: Path) -> None:
        """Write an SQLite database, as it was last committed, to a new file."""
        with _plain_errors():
            copy_file(self.engine.url.database or "", target)

    def check(self) -> None:
        """Check the database at start-up for problems that would make a later request fail."""
        if not self.is_sqlite:
            with _plain_errors():
                check_server(self.engine)

    def check_integrity(self) -> None:
        """Have SQLite read all of its file. PostgreSQL offers this to its administrator only."""
        if self.is_sqlite:
            with self.reading() as session:
                sound = session.scalar(text("PRAGMA integrity_check(1)")) == "ok"
                if not sound or session.execute(text("PRAGMA foreign_key_check")).first():
                    raise _damaged()

    def is_own_file(self, path: Path) -> bool:
        """Whether this is one of SQLite's files, under any name.

        Never open one: closing it again would cancel all of this process's locks on it.
        """
        endings = ("", "-wal", "-shm", ".lock") if self._shared_file else ()
        for ending in endings:
            with suppress(OSError):
                if path.samefile(f"{self._shared_file}{ending}"):
                    return True
        return False

    def ping(self) -> None:
        """Raise `DatabaseAwayError` unless the database answers."""
        with self.reading() as session:
            session.execute(text("SELECT 1"))

    def close(self) -> None:
        self.engine.dispose()

    def _turn(self) -> AbstractContextManager[None]:
        return self._turns.take() if self.is_sqlite else nullcontext()


def write_on_success(session: Session, step: Callable[[Session], None]) -> None:
    """Run a writing step if, and only if, a session ends without an error.

    A writing session runs the step at once. A reading session runs it in a new transaction when it
    ends.
    """
    if _AFTERWARDS in session.info:
        session.info[_AFTERWARDS].append(step)
    else:
        step(session)


def _create_engine(address: str | URL, *, shared: bool) -> Engine:
    try:
        url = make_url(address)
    except (ArgumentError, ValueError) as error:
        raise InputError(
            "The database URL cannot be read. Write it as postgresql://user:password@host/name."
        ) from error
    # Parameters are hidden because errors reach the log, which must hold no patient's data.
    options = {"hide_parameters": True, "pool_size": 10, "max_overflow": 40}
    if url.get_backend_name() == "sqlite":
        return create_sqlite_engine(url, shared=shared, **options)
    if url.get_backend_name() == "postgresql":
        return create_postgresql_engine(url, **options)
    raise InputError(f"{url.get_backend_name()} is not supported. Use SQLite or PostgreSQL.")


@contextmanager
def _plain_errors() -> Iterator[None]:
    try:
        yield
    except (DBAPIError, sqlite3.Error, PoolTimeoutError, LockTimeoutError) as error:
        cause = getattr(error, "orig", error)
        code = getattr(cause, "sqlite_errorname", None) or getattr(cause, "sqlstate", None)
        if fault := lasting_fault(code):
            raise fault from error
        if code in _DISK_FULL_CODES:
            raise DiskFullError from error
        if code in _DAMAGE_CODES:
            raise _damaged() from error
        if code in _FOREIGN_KEY_CODES:
            raise NotFoundError(
                "A recording or something else that this request needs has just been deleted, so "
                "nothing was saved. Check what is left, then try again."
            ) from error
        cut_off = isinstance(error, DBAPIError) and error.connection_invalidated
        if not (cut_off or isinstance(error, _PASSING_ERRORS)):
            raise
        if code:  # log only the code, because the error's text can quote a row
            logger.warning("The database answered with %s.", code)
        raise DatabaseAwayError(
            "The database cannot be used just now. Try again shortly; if it lasts, check that "
            "the database is running, that its URL is right and that its disk has room."
        ) from error


def _damaged() -> StorageError:
    return StorageError(
        "The database is damaged. Keep a copy of it as it is, then restore a backup.",
        code="database_damaged",
    )
