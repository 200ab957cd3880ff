"""The first start on a release's lab: what it keeps, on both databases and whatever goes wrong."""

import shutil
import sqlite3
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager
from threading import Barrier

import pytest
from alembic import command
from sqlalchemy import MetaData, create_engine, insert, make_url, null, select, text

from ptt_review.errors import InputError
from ptt_review.services.config import Config
from ptt_review.services.lab import DATABASE_FILE, SAFETY_COPY_FILE, Lab
from ptt_review.store.schema import _alembic_config
from tests.releases.test_releases import RELEASES, assert_whole
from tests.support.faults import needs_signals, stray_files
from tests.support.servers import COMMAND

# Kills its own process just after the first call of a function.
KILLED_AFTER = """
import os, pkgutil, signal, sys
from ptt_review.services.config import Config
from ptt_review.services.lab import Lab
owner, name, data_dir = pkgutil.resolve_name(sys.argv[1]), *sys.argv[2:]
step = getattr(owner, name)
setattr(owner, name, lambda *given: (step(*given), os.kill(os.getpid(), signal.SIGKILL)))
Lab(Config(data_dir=data_dir))
"""


@pytest.fixture
def data_dir(tmp_path):
    """As the first release left it."""
    shutil.unpack_archive(RELEASES[0] / "data.zip", tmp_path / "data")
    return tmp_path / "data"


@contextmanager
def reflected(url):
    """A connection, and the tables that it finds, whichever version made them."""
    url = make_url(url)
    engine = create_engine(url.set(drivername="postgresql+psycopg") if url.host else url)
    try:
        with engine.begin() as connection:
            (metadata := MetaData()).reflect(connection)
            yield connection, metadata
    finally:
        engine.dispose()


def rows_at(url):
    with reflected(url) as (connection, metadata):
        return {
            name: list(connection.execute(select(table).order_by(*table.primary_key)).mappings())
            for name, table in metadata.tables.items()
        }


def rows_in(path):
    return rows_at(f"sqlite:///{path}")


def move_to_postgresql(data_dir, url):
    """Give a release's lab the PostgreSQL database that it would have had."""
    stored = rows_in(data_dir / DATABASE_FILE)
    (data_dir / DATABASE_FILE).unlink()
    with reflected(url) as (connection, metadata):
        (schema,) = stored.pop("alembic_version")
        command.upgrade(_alembic_config(connection), schema["version_num"])
        metadata.reflect(connection)
        for table in metadata.sorted_tables:
            for row in stored.get(table.name, ()):
                # To a JSON column, None would be JSON's own null.
                values = {name: null() if value is None else value for name, value in row.items()}
                connection.execute(insert(table).values(values))
            if table.autoincrement_column is not None:
                sequence = f"pg_get_serial_sequence('{table.name}', 'id')"
                connection.execute(text(f"SELECT setval({sequence}, max(id)) FROM {table.name}"))


def assert_kept(before, after):
    for name in before.keys() - {"alembic_version"}:
        for old, new in zip(before[name], after[name], strict=True):
            assert {column: new[column] for column in old} == old, name


def open_once(data_dir, url=None):
    with Lab(Config(data_dir=data_dir, database_url=url)) as lab:
        return lab.id, stray_files(lab)


@pytest.mark.parametrize("release", RELEASES, ids=lambda path: path.name)
def test_every_row_and_answer_is_kept_on_postgresql(release, postgresql, tmp_path, monkeypatch):
    shutil.unpack_archive(release / "data.zip", tmp_path)
    before = rows_in(tmp_path / DATABASE_FILE)
    with postgresql.database() as url:
        move_to_postgresql(tmp_path, url)
        open_once(tmp_path, url)
        assert_kept(before, rows_at(url))
        monkeypatch.setenv("PTT_REVIEW_DATABASE_URL", url)
        assert_whole(release, tmp_path)


def test_the_safety_copy_has_all_that_was_committed_and_is_taken_once(data_dir, caplog):
    with closing(sqlite3.connect(data_dir / DATABASE_FILE)) as crashed:
        with crashed:  # while this is open, the note is in the write-ahead log alone
            crashed.execute("UPDATE events SET note = 'last words'")
        before = rows_in(data_dir / DATABASE_FILE)
        open_once(data_dir)
    assert str(data_dir / SAFETY_COPY_FILE) in caplog.text
    assert_kept(before, rows_in(data_dir / DATABASE_FILE))
    open_once(data_dir)
    assert rows_in(data_dir / SAFETY_COPY_FILE) == before


def test_a_new_lab_needs_no_safety_copy(tmp_path, caplog):
    open_once(tmp_path)
    assert not (tmp_path / SAFETY_COPY_FILE).exists()
    assert caplog.text == ""


def test_of_several_that_start_at_once_none_copies_what_another_has_migrated(data_dir, caplog):
    before, together = rows_in(data_dir / DATABASE_FILE), Barrier(3)

    def start(_):
        together.wait()
        return open_once(data_dir)[0]

    with ThreadPoolExecutor(3) as pool:
        assert len(set(pool.map(start, range(3)))) == 1
    assert len(caplog.records) == 1
    assert rows_in(data_dir / SAFETY_COPY_FILE) == before


@needs_signals
@pytest.mark.parametrize(
    ("step", "is_copied"),
    [(("ptt_review.store.database", "copy_file"), False), (("alembic.op", "add_column"), True)],
    ids=["while copying", "while migrating"],
)
def test_a_start_that_is_killed_changes_nothing_and_the_next_goes_on(data_dir, step, is_copied):
    before = rows_in(data_dir / DATABASE_FILE)
    assert subprocess.run([sys.executable, "-c", KILLED_AFTER, *step, data_dir]).returncode < 0
    assert (data_dir / SAFETY_COPY_FILE).exists() == is_copied
    assert rows_in(data_dir / DATABASE_FILE) == before
    assert open_once(data_dir)[1] == []
    assert rows_in(data_dir / SAFETY_COPY_FILE) == before
    assert_kept(before, rows_in(data_dir / DATABASE_FILE))


def test_without_room_for_the_safety_copy_nothing_is_migrated(data_dir, tmp_path):
    before, disk = rows_in(data_dir / DATABASE_FILE), tmp_path / "disk"
    disk.mkdir()
    used_bytes = sum(path.stat().st_size for path in data_dir.rglob("*"))
    size_bytes = used_bytes + (data_dir / DATABASE_FILE).stat().st_size // 2
    mounted = ["unshare", "--map-root-user", "--mount", "sh", "-c"]
    mount = f"mount -t tmpfs -o size={size_bytes} tmpfs disk"
    if not shutil.which("unshare") or subprocess.run([*mounted, mount], cwd=tmp_path).returncode:
        pytest.skip("a small disk cannot be mounted here")
    script = f'{mount} && cp -r data/. disk && "$@" --data-dir disk; cp -r disk after'
    ended = subprocess.run(
        [*mounted, script, "sh", *COMMAND, "verify"], cwd=tmp_path, capture_output=True, text=True
    )
    assert "no room for a safety copy" in ended.stderr
    assert rows_in(tmp_path / "after" / DATABASE_FILE) == before
    assert list((tmp_path / "after" / "scratch").iterdir()) == []
    assert not (tmp_path / "after" / SAFETY_COPY_FILE).exists()


@pytest.mark.parametrize("has_lab", [False, True])
def test_the_database_of_another_folder_is_not_migrated(data_dir, tmp_path, has_lab):
    before = rows_in(data_dir / DATABASE_FILE)
    if has_lab:
        open_once(tmp_path / "trial")
    with pytest.raises(InputError, match="no data was changed"):
        open_once(tmp_path / "trial", f"sqlite:///{data_dir / DATABASE_FILE}")
    assert rows_in(data_dir / DATABASE_FILE) == before
