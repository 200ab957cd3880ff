"""Bringing about faults in real processes, and checking that they left no trace."""

import errno
import os
from pathlib import Path
from unittest.mock import patch

import httpx2
import pytest
from sqlalchemy import func, select

from ptt_review.store.tables.recordings import AnalysisRow, FileRow
from tests.support.calls import succeed, upload
from tests.support.nights import SELECTED
from tests.support.programs import wait_for

# The first step of an analysis, and the last one within the transaction that stores it.
READING_SIGNALS, STORING_RESULTS = "work_signals", "refresh"
# Some tests wait for a lease to run out. On a busy machine a shorter one does so unasked.
LEASE_S = 20

needs_signals = pytest.mark.skipif(os.name != "posix", reason="this sends POSIX signals")


class Tripwire:
    """Holds or kills the workers that were started with its `environment`."""

    def __init__(self, folder):
        self._folder = folder
        folder.mkdir()
        self.environment = {
            "PYTHONPATH": str(Path(__file__).with_name("tripwire")),
            "TRIPWIRE_FOLDER": str(folder),
        }

    def arm(self, step, count=1):
        for number in range(count):
            (self._folder / f"{step}-{number}").touch()

    def held(self, count=1):
        """Wait until so many workers stand at the armed step, and return their process ids."""
        wait_for(lambda: len(list(self._folder.glob("held-*"))) == count, "a worker to be held")
        return [int(path.name.removeprefix("held-")) for path in self._folder.glob("held-*")]

    def poison(self, duration_s):
        """Make every night of this length kill its worker."""
        (self._folder / f"die-{duration_s:g}").touch()

    def release(self):
        for path in self._folder.iterdir():
            path.unlink()


def make_unreadable(folder):
    """Within ``with``, this process cannot list a folder. No mode would keep root out."""
    iterdir = Path.iterdir

    def refusing(path):
        if path == folder:
            raise PermissionError(errno.EACCES, os.strerror(errno.EACCES), str(path))
        return iterdir(path)

    return patch.object(Path, "iterdir", refusing)


def accept(client, path):
    return succeed(upload(client, path))


def ended(client, job_id):
    """Wait for a job to end, through any time that the server or its database is away."""

    def has_ended():
        try:
            job = client.get(f"/jobs/{job_id}").raise_for_status().json()
        except httpx2.HTTPError:
            return None
        return job if job["state"] not in ("queued", "running") else None

    return wait_for(has_ended, f"job {job_id} to end")


def count_analyses(lab, recording_id):
    with lab.database.reading() as session:
        return session.scalar(
            select(func.count(AnalysisRow.id)).filter_by(recording_id=recording_id)
        )


def stray_files(lab):
    """What lies in the data folder without a row that names it."""
    with lab.database.reading() as session:
        held = set(session.scalars(select(FileRow.sha256)))
    found = [*(lab.data_dir / "files").iterdir(), *(lab.data_dir / "scratch").iterdir()]
    return [path for path in found if path.name not in held]


def assert_not_analysed(client, recording_id):
    recording = client.get(f"/recordings/{recording_id}").json()
    events = client.get(f"/recordings/{recording_id}/events").json()["items"]
    assert recording["analysis"] is None
    assert {event["reason"] for event in events} == {"not_analysed"}


def assert_done_once(lab, client, accepted, *, attempts):
    job = ended(client, accepted["job_id"])
    events = client.get(f"/recordings/{accepted['id']}/events").json()["items"]
    assert (job["state"], job["attempts"]) == ("done", attempts)
    assert count_analyses(lab, accepted["id"]) == 1
    assert [event["selected"] for event in events] == SELECTED
    wait_for(lambda: not stray_files(lab), "stray files to be swept")
