"""Faults of a server with its own workers. Every process is real."""

import os
import shutil
import signal
import socket
import subprocess
from concurrent.futures import ThreadPoolExecutor
from itertools import count
from pathlib import Path

import httpx2
import pytest

from ptt_review.server import create_app
from ptt_review.services.config import Config
from ptt_review.services.lab import Lab
from tests.support.backends import PostgreSQL
from tests.support.commands import call_command
from tests.support.faults import (
    LEASE_S,
    READING_SIGNALS,
    STORING_RESULTS,
    Tripwire,
    accept,
    assert_done_once,
    assert_not_analysed,
    count_analyses,
    ended,
    needs_signals,
    stray_files,
)
from tests.support.labs import add_account
from tests.support.nights import write_night
from tests.support.programs import wait_for
from tests.support.servers import Server, environment_of, run_command
from tests.support.sites import Site

pytestmark = needs_signals


@pytest.fixture
def tripwire(tmp_path):
    return Tripwire(tmp_path / "tripwire")


@pytest.fixture
def sqlite_lab(tmp_path):
    with Lab(Config(data_dir=tmp_path / "data")) as lab:
        yield lab


def serve(lab, tripwire=None, **settings):
    wired = tripwire.environment if tripwire else {}
    return Server(lab.data_dir, environment=environment_of(lab.config, **settings) | wired)


def connect(server, lab):
    return server.client(add_account(lab, "reviewer", "reviewer"))


@pytest.mark.slow_fault
def test_a_worker_killed_at_any_step_leaves_nothing_and_its_job_is_done_once(
    lab, tripwire, night_file
):
    with serve(lab, tripwire) as server, connect(server, lab) as client:
        tripwire.arm(READING_SIGNALS)
        accepted = accept(client, night_file)
        (worker,) = tripwire.held()
        assert_not_analysed(client, accepted["id"])
        os.kill(worker, signal.SIGKILL)
        tripwire.release()

        tripwire.arm(STORING_RESULTS)
        (worker,) = tripwire.held()
        assert_not_analysed(client, accepted["id"])
        os.kill(worker, signal.SIGKILL)
        assert_done_once(lab, client, accepted, attempts=3)


@pytest.mark.slow_fault
def test_a_file_that_kills_every_worker_fails_and_the_queue_goes_on(
    sqlite_lab, tripwire, night_file, tmp_path
):
    tripwire.poison(duration_s=880)
    with serve(sqlite_lab, tripwire) as server, connect(server, sqlite_lab) as client:
        poisonous = accept(client, write_night(tmp_path / "poison.edf", duration_s=880))
        sound = accept(client, night_file)
        job = ended(client, poisonous["job_id"])
        assert (job["state"], job["attempts"], job["error_code"]) == ("failed", 3, "worker_died")
        assert_not_analysed(client, poisonous["id"])
        assert_done_once(sqlite_lab, client, sound, attempts=1)


@pytest.mark.slow_fault
@pytest.mark.parametrize(("ending", "attempts"), [("kill", 2), ("stop", 1), ("stop_group", 1)])
def test_a_job_outlives_its_server(lab, tripwire, night_file, ending, attempts):
    # The lease is longer than the test would wait: nobody may wait for it to end.
    with serve(lab, tripwire, job_lease_s=3600) as server, connect(server, lab) as client:
        tripwire.arm(READING_SIGNALS)
        accepted = accept(client, night_file)
        tripwire.held()
        getattr(server, ending)()
        server.start()
        # Had the old worker lived on, still held, it would keep its job for ever.
        assert_done_once(lab, client, accepted, attempts=attempts)


def start_upload(server, token, content):
    """Send the first half of an upload, and return the open connection."""
    head = b'--x\r\nContent-Disposition: form-data; name="file"; filename="night.edf"\r\n\r\n'
    connection = socket.create_connection(("127.0.0.1", server.port))
    connection.sendall(
        f"POST /api/v1/recordings HTTP/1.1\r\nHost: localhost\r\nAuthorization: Bearer {token}\r\n"
        "Content-Type: multipart/form-data; boundary=x\r\n"
        f"Content-Length: {len(head) + len(content) + 9}\r\n\r\n".encode()
        + head
        + content[: len(content) // 2]
    )
    return connection


@pytest.mark.slow_fault
def test_an_upload_cut_off_at_either_end_leaves_nothing(lab, night_file):
    token, content = add_account(lab, "reviewer", "reviewer"), night_file.read_bytes()

    def is_arriving():
        return any(path.stat().st_size for path in (lab.data_dir / "scratch").glob("*/*"))

    with serve(lab, workers=0) as server, server.client(token) as client:
        with start_upload(server, token, content):
            wait_for(is_arriving, "the upload to arrive")
        wait_for(lambda: not stray_files(lab), "the abandoned upload to be removed")
        assert "failed with" not in server.log

        with start_upload(server, token, content):
            wait_for(is_arriving, "the upload to arrive")
            server.kill()
        assert stray_files(lab)
        server.start()
        wait_for(lambda: not stray_files(lab), "the half upload to be swept")
        assert client.get("/recordings").json()["total"] == 0
        assert accept(client, night_file)["duplicate"] is False


@pytest.mark.slow_fault
def test_every_acknowledged_verdict_survives_a_kill(lab, recording_id):
    acknowledged = []

    def review(client, event_id):
        for version in count():
            edit = {"version": version, "verdict": "confirmed", "note": f"note {version}"}
            try:
                client.patch(f"/events/{event_id}", json=edit).raise_for_status()
            except httpx2.TransportError:
                return
            acknowledged.append((event_id, edit["note"]))

    with serve(lab, workers=0) as server, connect(server, lab) as client:
        ids = [e["id"] for e in client.get(f"/recordings/{recording_id}/events").json()["items"]]
        with ThreadPoolExecutor(len(ids)) as pool:
            reviews = [pool.submit(review, client, event_id) for event_id in ids]
            try:
                wait_for(lambda: len(acknowledged) > 50, "verdicts")
            finally:
                server.kill()
        assert [review.exception() for review in reviews] == [None] * len(ids)
        server.start()
        kept = {
            (event_id, step["note"])
            for event_id in ids
            for step in client.get(f"/events/{event_id}/history?limit=10000").json()["items"]
        }
    assert set(acknowledged) <= kept


@pytest.mark.slow_fault
def test_postgresql_crashing_under_a_job_loses_nothing(tmp_path, tripwire, night_file):
    with (
        PostgreSQL() as database,
        Lab(Config(data_dir=tmp_path / "data", database_url=database.url())) as lab,
        serve(lab, tripwire, job_lease_s=LEASE_S) as server,
        connect(server, lab) as client,
    ):
        tripwire.arm(STORING_RESULTS)
        accepted = accept(client, night_file)
        tripwire.held()
        database.crash()
        tripwire.release()
        for path in ("/health", "/recordings"):
            answer = client.get(path)
            assert answer.status_code == 503
            assert answer.json()["error"]["code"] == "database_unavailable"
        database.start()
        assert count_analyses(lab, accepted["id"]) == 0
        assert_done_once(lab, client, accepted, attempts=2)
        assert "failed with" not in server.log


@pytest.fixture
def small_disk(tmp_path):
    """A wrapper that gives a command, and it alone, a copy of ``seed`` on a disk of 80 MiB."""
    seed, disk = tmp_path / "seed", tmp_path / "disk"
    seed.mkdir()
    disk.mkdir()
    script = 'mount -t tmpfs -o size=80m tmpfs "$1" && cp -r "$0"/. "$1" && shift && exec "$@"'
    wrapper = ["unshare", "--map-root-user", "--mount", "sh", "-c", script, seed, disk]
    if not shutil.which("unshare") or subprocess.run([*wrapper, "true"]).returncode:
        pytest.skip("this system does not let a user mount a disk of their own")
    return seed, disk, wrapper


@pytest.mark.slow_fault
def test_a_full_disk_gives_a_clear_error_and_harms_nothing(small_disk, night_file, tmp_path):
    seed, disk, wrapper = small_disk
    with Lab(Config(data_dir=seed)) as lab:
        token = add_account(lab, "reviewer", "reviewer")
    other = write_night(tmp_path / "other.edf", seed=2)
    with Server(disk, wrapper=wrapper) as server, server.client(token) as client:
        seen_by_server = Path(f"/proc/{server.process.pid}/root") / disk.relative_to("/")
        accepted = accept(client, night_file)
        assert ended(client, accepted["job_id"])["state"] == "done"
        events_path = f"/recordings/{accepted['id']}/events"
        event_path = f"/events/{client.get(events_path).json()['items'][0]['id']}"

        # Uploads are stopped while there is still room for verdicts.
        (seen_by_server / "ballast").write_bytes(bytes(20 << 20))
        refusal = client.post("/recordings", files={"file": other.read_bytes()})
        assert (refusal.status_code, refusal.json()["error"]["code"]) == (507, "disk_full")
        assert client.patch(event_path, json={"version": 0, "verdict": "confirmed"}).is_success

        with pytest.raises(OSError, match="No space left"):
            (seen_by_server / "ballast").write_bytes(bytes(80 << 20))
        for version in range(1, 1000):  # until the room inside the database's log is used up
            answer = client.patch(event_path, json={"version": version, "note": "n" * 4000})
            if not answer.is_success:
                break
        assert (answer.status_code, answer.json()["error"]["code"]) == (507, "disk_full")
        assert client.post("/recordings", files={"file": other.read_bytes()}).status_code == 507
        event = client.get(event_path).json()
        assert (event["version"], event["verdict"]) == (version, "confirmed")
        assert client.get("/recordings").json()["total"] == 1

        (seen_by_server / "ballast").unlink()
        assert ended(client, accept(client, other)["job_id"])["state"] == "done"
        wait_for(lambda: not any((seen_by_server / "scratch").iterdir()), "scratch to be empty")
        assert len(list((seen_by_server / "files").iterdir())) == 2
        assert "failed with" not in server.log


def test_a_backup_of_a_running_server_is_the_same_lab_elsewhere(
    lab, recording_id, listener, tmp_path
):
    token = add_account(lab, "reviewer", "reviewer")
    paths = ("/recordings", f"/recordings/{recording_id}/events", "/events/1/history")
    paths += (f"/recordings/{recording_id}/beats.csv", "/events.csv")
    with serve(lab, workers=0) as server, server.client(token) as client:
        client.patch("/events/1", json={"version": 0, "verdict": "rejected"}).raise_for_status()
        before = [client.get(path).raise_for_status().text for path in paths]
        backup = run_command("backup", tmp_path / "backup", environment=environment_of(lab.config))
    assert "Recordings: 1. Events: 7. Verdicts: 1." in backup.stdout, backup.stderr
    restore = call_command("restore", tmp_path / "backup", "--data-dir", tmp_path / "elsewhere")
    assert restore.returncode == 0, restore.stderr
    with (
        Lab(Config(data_dir=tmp_path / "elsewhere", workers=0)) as restored,
        Site(create_app(restored), listener) as server,
        server.client(token) as client,
    ):
        assert [client.get(path).text for path in paths] == before
