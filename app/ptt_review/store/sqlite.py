"""What SQLite needs, to be shared safely by several processes."""

import sqlite3
import threading
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import Any

from filelock import FileLock
from sqlalchemy import URL, Connection, Engine, create_engine, event

_BUSY_TIMEOUT_S = 60
_POLL_S = 0.005
# Emptying the log waits this long for readers. All writers are blocked in the meantime.
_CHECKPOINT_PATIENCE_S = 0.2
_PAGE_SIZE = "page_size=16384"  # a segment takes 2 kB, and a comparison reads them all
_WITH_LOG = ("journal_mode=WAL",)
# The log's index is shared memory, which network drives do not have. A file that was left in
# WAL mode does without that index for as long as it is locked.
_WITHOUT_LOG = ("locking_mode=EXCLUSIVE", "journal_mode=DELETE", "locking_mode=NORMAL")
_SAFETY = ("synchronous=FULL", "foreign_keys=ON", "secure_delete=ON")


class Turns:
    """Lets one thread of one process write at a time, its commit and checkpoint included.

    SQLite's own lock ends with the commit, and a checkpoint runs without it. Before version
    3.51.3, one that meets another connection's commit can lose later commits: the "WAL-reset bug".
    """

    def __init__(self, path: str | None) -> None:
        # A file lock polls and is unfair, so threads first queue on this lock.
        self._queue = threading.Lock()
        self._file = FileLock(f"{path}.lock", thread_local=False) if path else None

    @contextmanager
    def take(self) -> Iterator[None]:
        with self._queue:
            if self._file is None:
                yield
            else:
                with self._file.acquire(_BUSY_TIMEOUT_S, _POLL_S):
                    yield


def create_sqlite_engine(url: URL, *, shared: bool, **options: Any) -> Engine:
    """An engine whose transactions are real. A ``shared`` file has a write-ahead log."""
    engine = create_engine(url, connect_args={"timeout": _BUSY_TIMEOUT_S}, **options)
    pragmas = (_PAGE_SIZE, *(_WITH_LOG if shared else _WITHOUT_LOG), *_SAFETY)
    event.listen(engine, "connect", partial(_configure, pragmas))
    event.listen(engine, "begin", _begin)
    return engine


def empty_log(path: str) -> None:
    """Merge the write-ahead log into the file, unless a reader needs it.

    Call this within `Turns`.
    """
    with (
        suppress(sqlite3.OperationalError),
        closing(sqlite3.connect(path, timeout=_CHECKPOINT_PATIENCE_S)) as connection,
    ):
        connection.execute("PRAGMA wal_checkpoint(TRUNCATE)")


def copy_file(path: str, target: Path) -> None:
    """Copy all that is committed, what is still in the log included, page for page."""
    with closing(sqlite3.connect(path)) as source, closing(sqlite3.connect(target)) as copy:
        source.backup(copy)


def _configure(pragmas: tuple[str, ...], connection: sqlite3.Connection, _record: object) -> None:
    connection.isolation_level = None  # `_begin` starts transactions, not the driver
    for pragma in pragmas:
        connection.execute(f"PRAGMA {pragma}")


def _begin(connection: Connection) -> None:
    options = connection.get_execution_options()
    if options.get("without_foreign_keys"):
        connection.exec_driver_sql("PRAGMA foreign_keys=OFF")
    # A reader that later turns writer fails at once if another wrote first; a writer waits.
    connection.exec_driver_sql("BEGIN IMMEDIATE" if options.get("writes") else "BEGIN")
