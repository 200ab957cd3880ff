import json
import shutil

import pytest
from sqlalchemy import select, text

from ptt_review.errors import ConflictError, DiskFullError, InputError
from ptt_review.services.accounts.export_policy import (
    NewExportPolicy,
    get_export_policy,
    set_export_policy,
)
from ptt_review.services.accounts.sign_in import offer_setup
from ptt_review.services.backups.backup import back_up
from ptt_review.services.backups.manifest import open_snapshot, read_manifest
from ptt_review.services.backups.restore import restore
from ptt_review.services.config import Config
from ptt_review.services.lab import OPERATOR, Lab
from ptt_review.services.recordings.catalogue import delete_recording
from ptt_review.services.review.edits import EventEdit, edit_event
from ptt_review.store.files import hash_file
from ptt_review.store.schema import METADATA
from ptt_review.store.transfer import holds_data
from tests.support.faults import stray_files
from tests.support.labs import add_account
from tests.support.nights import store_night, write_night


@pytest.fixture(scope="module")
def other_night(tmp_path_factory):
    return write_night(tmp_path_factory.mktemp("other") / "other.edf", seed=7)


@pytest.fixture
def folder(tmp_path):
    return tmp_path / "backup"


@pytest.fixture
def empty_lab(tmp_path):
    with Lab(Config(data_dir=tmp_path / "empty")) as lab:
        yield lab


@pytest.fixture
def source(tmp_path, night_file):
    """A lab on SQLite with a night, for tests in which the kind of database plays no part."""
    with Lab(Config(data_dir=tmp_path / "source")) as lab:
        store_night(lab, night_file, analyse=False)
        yield lab


def rows_of(lab):
    tables = [t for t in METADATA.sorted_tables if t.name not in ("lab", "audit_entries")]
    with lab.database.reading() as session:
        return {t.name: session.execute(select(t).order_by(*t.primary_key)).all() for t in tables}


def assert_empty(lab):
    with lab.database.reading() as session:
        assert not holds_data(session.connection())
    assert stray_files(lab) == []


@pytest.mark.parametrize("onto", ["sqlite", "postgresql"])
def test_every_row_and_file_comes_back_on_either_database(
    lab, recording_id, other_night, postgresql, folder, tmp_path, onto
):
    add_account(lab, "ada", "admin")
    edit_event(lab, OPERATOR, 1, EventEdit(version=0, verdict="confirmed", note="é ∆"))
    deleted_id = store_night(lab, other_night, analyse=False)
    delete_recording(lab, OPERATOR, deleted_id)
    set_export_policy(lab, OPERATOR, NewExportPolicy(identified_exports_role="admin"))
    contents = back_up(lab, OPERATOR, folder)
    assert (contents.recordings, contents.events, contents.verdicts) == (1, 7, 1)
    with postgresql.database() as url:
        config = Config(data_dir=tmp_path / "new", database_url=None if onto == "sqlite" else url)
        with Lab(config) as restored:
            offer_setup(restored)  # as a server does that has been started there
            restore(restored, OPERATOR, folder)
            assert rows_of(restored) == rows_of(lab)
            assert get_export_policy(restored, OPERATOR).identified_exports_role == "admin"
            assert restored.files.hashes() == lab.files.hashes()
            edit_event(restored, OPERATOR, 1, EventEdit(version=1, verdict="rejected"))
            assert store_night(restored, other_night, analyse=False) == deleted_id + 1


def test_a_backup_from_a_newer_version_restores_nothing(source, empty_lab, folder, tmp_path):
    contents = back_up(source, OPERATOR, folder)
    newer = shutil.copy(folder / "files" / contents.database, tmp_path / "newer")
    with open_snapshot(newer) as snapshot, snapshot.writing() as session:
        session.execute(text("UPDATE alembic_version SET version_num = '9999'"))
    sha256 = hash_file(newer, "").sha256
    shutil.copy(newer, folder / "files" / sha256)
    manifest = read_manifest(folder).model_dump(mode="json")
    manifest["contents"] |= {"database": sha256, "added_later": True}
    (folder / "backup.json").write_text(json.dumps(manifest), encoding="utf-8")
    with pytest.raises(InputError, match="newer ptt-review"):
        restore(empty_lab, OPERATOR, folder)
    assert_empty(empty_lab)


def test_a_lab_with_data_is_never_overwritten(source, lab, folder):
    back_up(source, OPERATOR, folder)
    add_account(lab, "ada", "viewer")
    before = rows_of(lab)
    with pytest.raises(ConflictError, match="never overwrites"):
        restore(lab, OPERATOR, folder)
    assert (rows_of(lab), lab.files.hashes()) == (before, set())


@pytest.mark.parametrize("which", ["database", "recording"])
def test_a_damaged_backup_restores_nothing(source, empty_lab, folder, which):
    contents = back_up(source, OPERATOR, folder)
    path = folder / "files" / (contents.database if which == "database" else contents.files[0])
    path.write_bytes(path.read_bytes()[:-1] + b"\x7f")
    with pytest.raises(InputError, match="has changed since"):
        restore(empty_lab, OPERATOR, folder)
    path.unlink()
    with pytest.raises(InputError, match="cannot be read"):
        restore(empty_lab, OPERATOR, folder)
    assert_empty(empty_lab)


def test_a_recording_deleted_during_a_backup_leaves_it_whole(source, other_night, folder):
    doomed = [store_night(source, other_night, analyse=False)]

    def delete_first(hashes):
        while doomed:
            delete_recording(source, OPERATOR, doomed.pop())
        return hashes

    contents = back_up(source, OPERATOR, folder, track=delete_first)
    assert (contents.recordings, contents.lost_files) == (1, {})
    assert set(contents.files) == source.files.hashes()


def test_a_file_that_has_rotted_in_the_lab_is_reported_and_the_rest_saved(source, folder):
    (sha256,) = source.files.hashes()
    source.files.path(sha256).write_bytes(b"rot")
    contents = back_up(source, OPERATOR, folder)
    assert (contents.events, contents.files, contents.lost_files) == (7, [], {sha256: 1})


def test_an_update_copies_only_what_is_new_and_drops_what_is_deleted(source, other_night, folder):
    first, copied = back_up(source, OPERATOR, folder), []
    store_night(source, other_night, analyse=False)
    with pytest.raises(InputError, match="--update"):
        back_up(source, OPERATOR, folder)
    back_up(source, OPERATOR, folder, update=True, track=lambda new: copied.extend(new) or new)
    assert set(copied) == source.files.hashes() - set(first.files)
    delete_recording(source, OPERATOR, 1)
    last = back_up(source, OPERATOR, folder, update=True)
    assert {path.name for path in (folder / "files").iterdir()} == {last.database, *copied}


def test_an_interrupted_backup_is_known_as_such_and_spares_the_last(source, empty_lab, folder):
    def fill_disk(_):
        raise DiskFullError

    with pytest.raises(DiskFullError, match="backup is full"):
        back_up(source, OPERATOR, folder, track=fill_disk)
    with pytest.raises(InputError, match="never finished"):
        restore(empty_lab, OPERATOR, folder)
    whole = back_up(source, OPERATOR, folder)
    delete_recording(source, OPERATOR, 1)
    with pytest.raises(DiskFullError):
        back_up(source, OPERATOR, folder, update=True, track=fill_disk)
    assert restore(empty_lab, OPERATOR, folder) == whole


def test_a_backup_goes_into_no_folder_that_holds_anything_else(source, empty_lab, folder):
    back_up(source, OPERATOR, folder)
    for taken in (folder, source.data_dir):
        with pytest.raises(InputError, match="neither empty nor a backup of this lab"):
            back_up(empty_lab, OPERATOR, taken, update=True)
    with pytest.raises(InputError, match="is not a backup"):
        restore(empty_lab, OPERATOR, source.data_dir)


def test_a_backup_keeps_no_write_ahead_log_in_its_folder(lab, recording_id, folder):
    contents = back_up(lab, OPERATOR, folder)
    # In SQLite's header, these bytes are 1 for a rollback journal and 2 for a log.
    assert (folder / "files" / contents.database).read_bytes()[18:20] == b"\1\1"
