import sqlite3
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import closing

import pytest
from filelock import FileLock, Timeout
from sqlalchemy import event, text

from ptt_review.errors import DatabaseAwayError
from ptt_review.store import sqlite
from ptt_review.store.database import Database


@pytest.fixture
def path(tmp_path):
    return tmp_path / "lab.sqlite"


@pytest.fixture
def databases(path):
    """Two, which share no more than two processes would."""
    url = f"sqlite:///{path}"
    with closing(Database(url)) as first, closing(Database(url)) as second:
        with first.writing() as session:
            session.execute(text("CREATE TABLE notes (note TEXT)"))
        yield first, second


def test_no_checkpoint_runs_beside_another_writer(databases, path):
    writer, other = databases
    with ThreadPoolExecutor(1) as pool:
        with writer.writing() as session:
            session.execute(text("INSERT INTO notes VALUES ('kept')"))
            size_bytes = path.stat().st_size
            # Left to itself, SQLite soon stops waiting for the writer, and goes ahead.
            checkpoint = pool.submit(other.erase_deleted)
            assert not wait([checkpoint], timeout=0.6).done
            assert path.stat().st_size == size_bytes
        checkpoint.result()
    assert path.stat().st_size > size_bytes


def test_a_writer_keeps_its_turn_until_its_commit_and_any_checkpoint_are_over(databases, path):
    tried = []

    def try_for_a_turn(_):
        with pytest.raises(Timeout):
            FileLock(f"{path}.lock").acquire(blocking=False)
        tried.append(True)

    with databases[0].writing() as session:
        event.listen(session, "after_commit", try_for_a_turn)
        session.execute(text("INSERT INTO notes VALUES ('kept')"))
    assert tried


def test_a_turn_that_never_comes_is_a_plain_error(databases, monkeypatch):
    monkeypatch.setattr(sqlite, "_BUSY_TIMEOUT_S", 0.01)
    first, second = databases
    with first.writing(), pytest.raises(DatabaseAwayError), second.writing():
        pass


def test_a_file_that_is_not_shared_needs_no_shared_memory_even_if_it_had_a_log(path):
    with closing(sqlite3.connect(path)) as connection:
        connection.executescript("PRAGMA journal_mode=WAL; CREATE TABLE notes (note TEXT)")
    path.with_name(f"{path.name}-shm").mkdir()  # so that none can be made
    with closing(Database(f"sqlite:///{path}", shared=False)) as private:
        with private.writing() as session:
            session.execute(text("INSERT INTO notes VALUES ('kept')"))
        assert not path.with_name(f"{path.name}-wal").exists()
