"""Nights that arrive in the watched folder, and half-copied files on every way in."""

import hashlib
import os
import shutil
from concurrent.futures import ThreadPoolExecutor
from datetime import timedelta

import pytest

from ptt_review.errors import InputError
from ptt_review.jobs.runner import run_ready_jobs
from ptt_review.services.config import Config
from ptt_review.services.folders import check_folders
from ptt_review.services.inbox.watching import InboxWatcher
from ptt_review.store.tables.recordings import RecordingRow
from tests.support.calls import add_scoring, edit, events_of, failure, recording_of, succeed, upload
from tests.support.faults import count_analyses, stray_files
from tests.support.folders import (
    HALF_COPIES,
    SCORING,
    SECONDS,
    failed_jobs,
    night_bytes,
    nights_of,
    reconfigure,
    settle,
)
from tests.support.mne_files import brainvision_files
from tests.support.reports import reopen, sign, try_signing


@pytest.fixture
def database_url():
    """One test runs on both databases."""


@pytest.fixture
def inbox(tmp_path):
    (tmp_path / "inbox").mkdir()
    return tmp_path / "inbox"


@pytest.fixture
def config(tmp_path, inbox, database_url):
    times = {"inbox_quiet_s": 0, "inbox_patience_s": 3600}
    return Config(
        data_dir=tmp_path / "data",
        database_url=database_url,
        inbox=inbox,
        import_folders=[inbox],
        **times,
    )


@pytest.fixture
def watcher(lab):
    return InboxWatcher(lab)


def put(path, content):
    """Write a file with a new time of change, however coarse the file system's clock is."""
    path.parent.mkdir(exist_ok=True)
    before_s = path.stat().st_mtime if path.exists() else 0
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    os.utime(path, (0, max(path.stat().st_mtime, before_s + 10)))


def onsets(client, recording_id):
    return [event["onset_s"] for event in events_of(client, recording_id)]


def durations(client):
    return [night["duration_s"] for night in nights_of(client)]


def contents(folder):
    return {p: (p.stat().st_mtime_ns, p.is_file() and p.read_bytes()) for p in folder.rglob("*")}


def test_a_night_is_taken_once_with_its_scorings_and_the_folder_is_left_alone(
    lab, client, inbox, watcher
):
    put(inbox / "a.edf", night_bytes())
    put(inbox / "a.csv", SCORING)
    for name in ("letter.pdf", "b.edf.part", ".c.edf"):
        put(inbox / name, b"%PDF" if "pdf" in name else night_bytes(1))
    before = contents(inbox)
    reconfigure(lab, inbox_quiet_s=3600)
    assert "only just arrived" in settle(lab, watcher).waiting["a.edf"]
    assert nights_of(client) == []

    reconfigure(lab, inbox_quiet_s=0)
    assert settle(lab, watcher).waiting == {}
    settle(lab, InboxWatcher(lab))  # as after a restart
    assert contents(inbox) == before
    put(inbox / "a.edf", night_bytes())
    put(inbox / "a.csv", SCORING)
    shutil.copy(inbox / "a.edf", inbox / "renamed.edf")
    settle(lab, watcher)
    [night] = nights_of(client)
    assert (night["name"], night["status"], onsets(client, 1)) == ("a.edf", "ready", [20, 90])
    assert count_analyses(lab, 1) == 1
    assert [job["state"] for job in succeed(client.get("/jobs"))["items"]] == ["done"]


@pytest.mark.parametrize("damage", HALF_COPIES.values(), ids=HALF_COPIES)
def test_a_stalled_copy_waits_then_shows_as_failed_and_is_taken_when_it_ends(
    lab, client, inbox, watcher, damage
):
    put(inbox / "a.edf", damage(night_bytes()))
    put(inbox / "a.csv", SCORING)
    assert "incomplete" in settle(lab, watcher).waiting["a.edf"]
    assert failed_jobs(client) == {}
    reconfigure(lab, inbox_patience_s=0)
    settle(lab, watcher)
    assert nights_of(client) == []
    assert failed_jobs(client)["a.edf"]["error_code"] == "incomplete_file"

    put(inbox / "a.edf", night_bytes())
    settle(lab, watcher)
    assert (durations(client), onsets(client, 1), failed_jobs(client)) == ([SECONDS], [20, 90], {})


@pytest.mark.parametrize("deidentify", [False, True])
def test_retry_takes_a_short_file_as_it_is_and_the_whole_file_completes_that_night(
    lab, client, inbox, watcher, deidentify
):
    reconfigure(lab, inbox_patience_s=0, deidentify=deidentify)
    put(inbox / "a.edf", HALF_COPIES["cut short"](night_bytes()))
    put(inbox / "a.csv", SCORING)
    settle(lab, watcher)
    [job] = failed_jobs(client).values()
    succeed(client.post(f"/jobs/{job['id']}/retry"))
    settle(lab, watcher)
    [event] = events_of(client, 1)
    edit(client, event, verdict="confirmed")

    put(inbox / "a.edf", night_bytes())
    settle(lab, watcher)
    assert (durations(client), failed_jobs(client)) == ([SECONDS], {})
    assert [each["verdict"] for each in events_of(client, 1)] == ["confirmed", "unreviewed"]


def test_a_night_waits_for_its_half_copied_scoring(lab, client, inbox, watcher):
    put(inbox / "a.edf", night_bytes())
    put(inbox / "a.csv", SCORING[:50].ljust(200, "\0"))
    assert settle(lab, watcher).waiting.keys() == {"a.edf", "a.csv"}
    reconfigure(lab, inbox_patience_s=0)
    settle(lab, watcher)
    assert failed_jobs(client).keys() == {"a.csv"}
    assert not nights_of(client)[0]["scored"]
    put(inbox / "a.csv", SCORING)
    settle(lab, watcher)
    assert (onsets(client, 1), failed_jobs(client)) == ([20, 90], {})


@pytest.mark.parametrize("deidentify", [False, True])
def test_a_late_scoring_joins_its_night_and_a_corrected_one_replaces_it(
    lab, client, inbox, watcher, deidentify
):
    reconfigure(lab, deidentify=deidentify)
    put(inbox / "a.edf", night_bytes())
    settle(lab, watcher)
    corrected = SCORING.replace("90,", "60,")
    for text, expected in ((SCORING, [20, 90]), (corrected, [20, 60]), (SCORING, [20, 90])):
        put(inbox / "a.csv", text)
        settle(lab, watcher)
        assert onsets(client, 1) == expected

    sign(client, 1)
    put(inbox / "a.csv", corrected)
    settle(lab, watcher)
    [job] = failed_jobs(client).values()
    assert (job["error_code"], onsets(client, 1)) == ("signed_off", [20, 90])
    reopen(client, 1)
    succeed(client.post(f"/jobs/{job['id']}/retry"))
    settle(lab, watcher)
    assert (onsets(client, 1), count_analyses(lab, 1)) == ([20, 60], 1)


def test_a_scoring_that_comes_first_is_given_to_no_other_night(lab, client, inbox, watcher):
    put(inbox / "anna.edf", night_bytes())
    put(inbox / "p1" / "night.edf", night_bytes(1))
    for name in ("boris.csv", "p2/night.csv"):
        put(inbox / name, SCORING)
    assert settle(lab, watcher).waiting.keys() == {"boris.csv", "p2/night.csv"}
    reconfigure(lab, inbox_patience_s=0)
    settle(lab, watcher)
    assert failed_jobs(client).keys() == {"boris.csv", "p2/night.csv"}

    put(inbox / "boris.edf", night_bytes(2))
    put(inbox / "p2" / "night.edf", night_bytes(3))
    put(inbox / "p1" / "Flow Events.csv", SCORING)
    settle(lab, watcher)
    assert {n["name"] for n in nights_of(client) if not n["scored"]} == {"anna.edf"}
    assert failed_jobs(client) == {}

    (inbox / "anna.edf").unlink()
    put(inbox / "anna-events.csv", SCORING)
    settle(lab, watcher)
    assert [night["scored"] for night in nights_of(client)] == [True] * 4


def test_a_new_night_under_an_old_name_does_not_get_the_old_scoring(lab, client, inbox, watcher):
    put(inbox / "night.csv", SCORING)
    for seed in (1, 2):
        put(inbox / "night.edf", night_bytes(seed))
        settle(lab, watcher)
    assert [night["scored"] for night in nights_of(client)] == [True, False]


@pytest.mark.parametrize("deidentify", [False, True])
@pytest.mark.parametrize("order", [(0, 1, 2), (2, 0, 1)])
def test_consecutive_files_become_one_night_in_whatever_order_they_come(
    lab, client, inbox, watcher, order, deidentify
):
    reconfigure(lab, deidentify=deidentify)
    for place in order:
        put(inbox / f"n-{place + 1}.edf", night_bytes(first_s=place * SECONDS))
        if place == 2:
            put(inbox / "n-3.csv", SCORING)
        settle(lab, watcher)
    put(inbox / "n-2.csv", SCORING)
    settle(lab, watcher)
    [night] = nights_of(client)
    assert (night["duration_s"], night["status"], failed_jobs(client)) == (360, "ready", {})
    assert onsets(client, night["id"]) == [140, 210, 260, 330]


def test_a_night_waits_for_a_half_copied_piece_and_a_reviewed_piece_is_kept(
    lab, client, inbox, watcher
):
    first, second, third = (night_bytes(first_s=place * SECONDS) for place in range(3))
    put(inbox / "n-2.edf", HALF_COPIES["cut short"](second))
    put(inbox / "n-3.edf", third)
    put(inbox / "n-3.csv", SCORING)
    settle(lab, watcher)
    assert nights_of(client) == []
    put(inbox / "n-2.edf", second)
    settle(lab, watcher)
    edit(client, events_of(client, 1)[0], verdict="confirmed")
    put(inbox / "n-1.edf", first)
    settle(lab, watcher)
    assert durations(client) == [240]
    assert failed_jobs(client)["n-1.edf"]["error_code"] == "piece_of_night"


def test_a_piece_with_a_value_of_a_variable_is_kept(lab, client, inbox, watcher):
    put(inbox / "n-2.edf", night_bytes(first_s=SECONDS))
    settle(lab, watcher)
    succeed(client.post("/variables", json={"name": "arm", "level": "night"}))
    change = {"variable": "arm", "recording_id": 1, "value": "B"}
    succeed(client.patch("/variable-values", json={"changes": [change]}))
    put(inbox / "n-1.edf", night_bytes(first_s=0))
    settle(lab, watcher)
    assert failed_jobs(client)["n-1.edf"]["error_code"] == "piece_of_night"
    [night] = succeed(client.get("/variable-values?level=night"))["items"]
    assert night["values"]["arm"] == "B"


def test_a_brainvision_night_must_be_unchanged_for_longer(lab, client, inbox, watcher):
    brainvision_files(inbox)
    assert len(settle(lab, watcher).waiting) == 3
    reconfigure(lab, inbox_patience_s=0)
    settle(lab, watcher)
    assert (durations(client), failed_jobs(client)) == ([20], {})


def test_a_bad_file_fails_alone_and_only_once(lab, client, inbox, watcher):
    put(inbox / "bad.edf", "This is no recording.\n")
    put(inbox / "good.edf", night_bytes())
    put(inbox / "good.csv", "onset_s,duration_s,kind\n20,soon,central_apnea\n")
    settle(lab, watcher)
    failed = failed_jobs(client)
    assert (failed.keys(), durations(client)) == ({"bad.edf", "good.csv"}, [SECONDS])
    settle(lab, InboxWatcher(lab))
    assert failed_jobs(client) == failed


def test_a_deleted_night_does_not_come_back(lab, connect, inbox, watcher):
    admin = connect("admin")
    put(inbox / "a.edf", night_bytes())
    settle(lab, watcher)
    admin.delete("/recordings/1").raise_for_status()
    admin.delete("/batches/1").raise_for_status()
    settle(lab, InboxWatcher(lab))
    assert succeed(admin.get("/jobs"))["items"] == []
    shutil.copy(inbox / "a.edf", inbox / "b.edf")
    put(inbox / "a.csv", SCORING)
    settle(lab, watcher)
    assert nights_of(admin) == []
    assert [job["error_code"] for job in failed_jobs(admin).values()] == ["night_deleted"] * 2


def test_a_share_may_vanish_and_return(lab, client, inbox, watcher, monkeypatch):
    put(inbox / "a.edf", night_bytes())
    settle(lab, watcher)
    put(inbox / "b.edf", night_bytes(1))
    watcher.look()
    away = inbox.rename(inbox.with_name("away"))
    assert "cannot be read" in settle(lab, watcher).problem
    inbox.mkdir()  # an empty mount point
    settle(lab, watcher)
    assert failed_jobs(client).keys() == {"b.edf"}

    inbox.rmdir()
    away.rename(inbox)
    monkeypatch.setattr("ptt_review.services.inbox.watching._RETRY_AFTER", timedelta(0))
    assert settle(lab, watcher).problem is None
    assert (durations(client), failed_jobs(client)) == ([SECONDS] * 2, {})


class TestOnBothDatabases:
    @pytest.fixture(params=["sqlite", "postgresql"])
    def database_url(self, request):
        if request.param == "sqlite":
            yield None
            return
        template = request.getfixturevalue("_empty_on_postgresql")
        with request.getfixturevalue("postgresql").database(template.database_url) as url:
            yield url

    def test_two_servers_take_each_night_once_and_give_it_its_team(self, lab, client, inbox):
        reconfigure(lab, inbox_teams=True)
        put(inbox / "a.edf", night_bytes())
        put(inbox / "north" / "b-2.edf", night_bytes(1, first_s=SECONDS))
        for step in range(2):
            with ThreadPoolExecutor(2) as pool:
                list(pool.map(lambda _: settle(lab, InboxWatcher(lab)), range(2)))
            if not step:
                put(inbox / "north" / "b-1.edf", night_bytes(1))
                put(inbox / "a.csv", SCORING)
        with lab.database.reading() as session:
            teams = {row.name: row.team for row in session.query(RecordingRow)}
        assert teams == {"a.edf": None, "north/b-1.edf": "north"}
        assert [count_analyses(lab, night["id"]) for night in nights_of(client)] == [1, 1]
        assert failed_jobs(client) == {}


@pytest.mark.parametrize("way", ["upload", "batch", "server folder"])
@pytest.mark.parametrize("damage", HALF_COPIES.values(), ids=HALF_COPIES)
def test_a_half_copy_and_its_whole_file_are_one_night_on_every_way_in(
    lab, client, inbox, way, damage
):
    def send(content):
        put(path := inbox / "a.edf", content)
        if way == "upload":
            succeed(upload(client, path))
        elif way == "batch":
            batch = succeed(client.post("/batches", json={}))
            succeed(
                client.post(f"/batches/{batch['id']}/uploads", files={"file": ("a.edf", content)})
            )
        else:
            succeed(client.post("/batches", json={"folder": str(inbox)}))
        run_ready_jobs(lab)
        [night] = nights_of(client)
        return night | recording_of(client, night["id"])["analysis"]

    whole = night_bytes()
    assert send(damage(whole))["beat_count"] < 0.55 * SECONDS
    for content in (whole, damage(whole)):
        night = send(content)
        assert (night["duration_s"], night["beat_count"]) == (SECONDS, SECONDS)
        assert "record_count" not in {each["code"] for each in night["warnings"]}
    assert (lab.files.hashes(), stray_files(lab)) == ({hashlib.sha256(whole).hexdigest()}, [])


def test_the_whole_file_does_not_change_a_signed_night(lab, client, inbox):
    put(path := inbox / "a.edf", HALF_COPIES["cut short"](night_bytes()))
    succeed(upload(client, path))
    run_ready_jobs(lab)
    succeed(try_signing(client, 1))
    put(path, night_bytes())
    assert failure(upload(client, path)) == (409, "signed_off")
    assert durations(client)[0] < SECONDS


def test_a_whole_scoring_replaces_its_half_copy(client, inbox):
    put(inbox / "a.edf", night_bytes())
    table = "kind,onset_s,duration_s\nobstructive_apnea,20,12\ncentral_apnea,90,14\n"
    put(inbox / "a.csv", table[:-2])
    succeed(upload(client, inbox / "a.edf", inbox / "a.csv"))
    put(inbox / "a.csv", table)
    succeed(add_scoring(client, 1, inbox / "a.csv"))
    assert [event["duration_s"] for event in events_of(client, 1)] == [12, 14]
    assert [each["in_use"] for each in recording_of(client, 1)["scorings"]] == [False, True]


def test_the_folders_are_checked_at_the_start(tmp_path, inbox):
    (inbox / "out").mkdir()
    check_folders(Config(inbox=inbox))
    for folders, words in (
        ({"inbox": tmp_path / "typo"}, "PTT_REVIEW_INBOX is .*typo, which is not a folder"),
        ({"outbox": __file__}, "PTT_REVIEW_OUTBOX is .* not a folder"),
        ({"inbox": inbox, "outbox": inbox / "out"}, "two separate folders"),
    ):
        with pytest.raises(InputError, match=words):
            check_folders(Config(**folders))
