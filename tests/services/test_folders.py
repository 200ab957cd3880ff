"""What a batch from a folder on the server must not touch, and must not pass over in silence."""

import os
import shutil
import sys
from pathlib import Path

import pytest

from ptt_review.errors import InputError
from ptt_review.jobs.runner import run_ready_jobs
from ptt_review.services.backups.backup import back_up
from ptt_review.services.cohorts.submit import NewBatch, submit_batch
from ptt_review.services.config import Config
from ptt_review.services.lab import DATABASE_FILE, OPERATOR
from ptt_review.services.queueing.queue import JobFilter, list_jobs
from tests.support.faults import make_unreadable
from tests.support.nights import store_night

pytestmark = pytest.mark.skipif(os.name != "posix", reason="links need a privilege on Windows")


@pytest.fixture
def config(tmp_path, database_url):
    return Config(data_dir=tmp_path / "data", database_url=database_url, import_folders=[tmp_path])


def submit(lab, folder):
    batch = submit_batch(lab, OPERATOR, NewBatch(folder=str(folder)))
    return {job.name: job for job in list_jobs(lab, OPERATOR, JobFilter(batch_id=batch.id)).items}


def locks_on(path):
    """This process's locks on a file, as the kernel lists them."""
    lines = Path("/proc/locks").read_text(encoding="ascii").splitlines()
    return [
        line for line in lines if f" {os.getpid()} " in line and f":{path.stat().st_ino} " in line
    ]


def test_the_labs_own_files_are_neither_opened_nor_queued(lab, tmp_path, night_file):
    store_night(lab, night_file, analyse=False)
    back_up(lab, OPERATOR, tmp_path / "backup")
    shutil.copy(night_file, tmp_path / "new.edf")
    (stored,) = map(lab.files.path, lab.files.hashes())
    (tmp_path / "stored.edf").symlink_to(stored)
    database = lab.data_dir / DATABASE_FILE
    if lab.database.is_sqlite:
        (tmp_path / "soft.edf").symlink_to(database)
        (tmp_path / "hard.edf").hardlink_to(database)

    assert submit(lab, tmp_path).keys() == {"new.edf"}
    for folder in (lab.data_dir, stored.parent):
        with pytest.raises(InputError, match="There is no recording"):
            submit(lab, folder)
    run_ready_jobs(lab)
    if lab.database.is_sqlite and sys.platform == "linux":
        assert locks_on(database)


def test_a_folder_that_is_unreadable_or_linked_is_a_failed_job(lab, tmp_path, night_file):
    folder = tmp_path / "cohort"
    for name in ("open", "shut", "../elsewhere"):
        (folder / name).mkdir(parents=True)
        shutil.copy(night_file, folder / name)
    (folder / "linked").symlink_to(tmp_path / "elsewhere")
    with make_unreadable(folder / "shut"):
        jobs = submit(lab, folder)
    assert "shut cannot be read: Permission denied" in jobs["shut"].error
    assert "it is a link to a folder" in jobs["linked"].error
    assert submit(lab, folder).keys() == {"open/night.edf", "shut/night.edf", "linked"}


def test_a_large_batch_is_queued_in_parts_and_each_night_once(
    lab, tmp_path, night_file, monkeypatch
):
    monkeypatch.setattr("ptt_review.services.cohorts.submit._NIGHTS_AT_ONCE", 2)
    for name in "abc":
        shutil.copy(night_file, tmp_path / f"{name}.edf")
    first, again = submit(lab, tmp_path), submit(lab, tmp_path)
    assert (sorted(first), first) == (["a.edf", "b.edf", "c.edf"], again)
