import hashlib
import os
import shutil
from concurrent.futures import ThreadPoolExecutor

import pytest
from sqlalchemy import update

from ptt_review.jobs.runner import run_next_job, run_ready_jobs
from ptt_review.services.config import Config
from ptt_review.store.tables.accounts import UserRow
from tests.support.calls import download_table, edit, events_of, failure, recording_of, succeed
from tests.support.faults import count_analyses, stray_files
from tests.support.nights import EVENTS, cut_night, write_night, write_scoring


@pytest.fixture(scope="module")
def _cohort(tmp_path_factory):
    """Two patients, whose scorings have 3 and 2 events."""
    folder = tmp_path_factory.mktemp("cohort")
    for seed, (patient, count) in enumerate((("p1", 3), ("p2", 2))):
        (folder / patient).mkdir()
        write_night(folder / patient / "night.edf", scored=False, seed=seed)
        write_scoring(folder / patient / "night.csv", EVENTS[:count])
    return folder


@pytest.fixture
def folder(_cohort, tmp_path):
    return shutil.copytree(_cohort, tmp_path / "allowed" / "cohort")


@pytest.fixture
def config(tmp_path, database_url):
    allowed = (tmp_path / "allowed",)
    return Config(data_dir=tmp_path / "data", database_url=database_url, import_folders=allowed)


@pytest.fixture(params=["upload", "server folder"])
def submit(request, client, folder):
    """Sends the folder, in either way."""

    def submit(**fields):
        if request.param == "server folder":
            return succeed(client.post("/batches", json=fields | {"folder": str(folder)}))
        return upload_folder(client, succeed(client.post("/batches", json=fields)), folder)

    return submit


def upload_folder(client, batch, folder):
    paths = sorted(filter(os.path.isfile, folder.rglob("*")))
    files = [("file", (path.relative_to(folder).as_posix(), path.read_bytes())) for path in paths]
    return succeed(client.post(f"/batches/{batch['id']}/uploads", files=files))


def jobs_of(client, batch):
    jobs = succeed(client.get("/jobs", params={"batch_id": batch["id"]}))["items"]
    return {job["name"]: job for job in jobs}


def counts_of(client, batch):
    counts = succeed(client.get(f"/batches/{batch['id']}"))["counts"]
    return {state: count for state, count in counts.items() if count}


def test_a_cohort_becomes_one_table_and_sending_it_again_adds_nothing(lab, client, submit):
    request = {"settings": {"arrival": "half"}, "patient_from_subfolder": True}
    batch = submit(**request)
    assert (batch["finished"], batch["progress"]) == (False, 0)
    assert run_ready_jobs(lab) == 2
    again = submit(**request)
    assert (again["id"], again["finished"], again["progress"]) == (batch["id"], True, 1)
    assert run_ready_jobs(lab) == 0
    rows = download_table(client, "/events.csv", batch_id=batch["id"])
    assert sorted(row["patient_code"] for row in rows) == ["p1", "p1", "p1", "p2", "p2"]
    assert recording_of(client, 1)["analysis"]["settings"]["arrival"] == "half"
    assert succeed(client.get("/recordings"))["total"] == 2


def test_a_batch_that_is_sent_again_gives_its_own_settings_back_to_its_nights(lab, client, submit):
    def table(arrival):
        batch = submit(settings={"arrival": arrival})
        run_ready_jobs(lab)
        assert counts_of(client, batch) == {"done": 2}
        return download_table(client, "/events.csv", batch_id=batch["id"])

    half, peak = table("half"), table("peak")
    assert table("half") == half != peak


def test_a_batchs_nights_are_listed_with_their_warnings(lab, client, submit, folder, recording_id):
    shutil.copytree(folder / "p1", folder / "p3")
    batch = submit(patient_from_subfolder=True)
    run_ready_jobs(lab)
    nights = succeed(client.get("/recordings", params={"batch_id": batch["id"]}))["items"]
    assert {n["patient_code"]: [w["code"] for w in n["warnings"]] for n in nights} == {
        "p1": ["other_patient_code"],
        "p2": [],
    }


def test_a_night_of_another_team_is_refused_and_only_its_sender_learns_why(
    lab, client, connect, submit
):
    submit(team="south")
    run_ready_jobs(lab)
    client.post("/team-changes", json={"recording_ids": [2], "team": "north"}).raise_for_status()
    before, member = recording_of(client, 1), connect("reviewer", "in-north")
    with lab.database.writing() as session:
        session.execute(update(UserRow).filter_by(name="in-north").values(teams=["north"]))

    batch = submit(team="north", settings={"arrival": "half"})
    run_ready_jobs(lab)
    refused = jobs_of(client, batch)["p1/night.edf"]
    assert (refused["state"], refused["error_code"]) == ("failed", "outside_team")
    assert "recording 1, in the team south" in refused["error"]
    assert recording_of(client, 1) == before
    assert counts_of(client, batch) == {"done": 1, "failed": 1}
    assert counts_of(member, batch) == {"done": 1}
    assert "south" not in member.get("/jobs").text
    assert failure(member.get(f"/jobs/{refused['id']}")) == (404, "not_found")

    client.post("/team-changes", json={"recording_ids": [1], "team": "north"}).raise_for_status()
    succeed(client.post(f"/batches/{batch['id']}/retry"))
    submit(team="north", settings={"arrival": "half"})
    run_ready_jobs(lab)
    assert counts_of(member, batch) == counts_of(client, batch) == {"done": 2}


def test_bad_files_fail_alone_each_with_its_reason(lab, client, submit, folder):
    (folder / "p3").mkdir()
    (folder / "p3" / "night.edf").write_bytes(b"")
    write_scoring(folder / "p3" / "night.csv", EVENTS)
    (folder / "p1" / "night-extra.xml").write_text("<broken", encoding="utf-8")
    write_scoring(folder / "stray.csv", EVENTS)
    batch = submit()
    run_ready_jobs(lab)
    jobs = jobs_of(client, batch)
    assert {name: job["state"] for name, job in jobs.items()} == {
        "p1/night.edf": "done",
        "p2/night.edf": "done",
        "p3/night.edf": "failed",
        "p1/night-extra.xml": "failed",
        "stray.csv": "failed",
    }
    assert "empty" in jobs["p3/night.edf"]["error"]
    assert "does not match exactly one recording" in jobs["stray.csv"]["error"]
    assert len(download_table(client, "/events.csv", batch_id=batch["id"])) == 5
    assert stray_files(lab) == []


def test_a_mended_file_takes_the_place_of_its_failure(lab, client, submit, folder):
    night = folder / "p2" / "night.edf"
    sound = night.read_bytes()
    night.write_bytes(b"not yet copied")
    batch = submit()
    run_ready_jobs(lab)
    assert counts_of(client, batch) == {"done": 1, "failed": 1}
    night.write_bytes(sound)
    submit()
    assert run_ready_jobs(lab) == 1
    assert counts_of(client, batch) == {"done": 2}


def test_cancelling_keeps_what_is_done_and_retrying_does_the_rest(lab, client, submit):
    batch = submit()
    run_next_job(lab)
    assert succeed(client.post(f"/batches/{batch['id']}/cancel"))["finished"]
    assert run_ready_jobs(lab) == 0
    assert counts_of(client, batch) == {"done": 1, "cancelled": 1}
    succeed(client.post(f"/batches/{batch['id']}/retry"))
    assert run_ready_jobs(lab) == 1
    assert counts_of(client, batch) == {"done": 2}


def test_the_same_request_from_several_clients_at_once_makes_no_duplicate(client, submit):
    with ThreadPoolExecutor(3) as pool:
        batches = list(pool.map(lambda _: submit(), range(3)))
    assert {batch["id"] for batch in batches} == {1}
    assert counts_of(client, batches[0]) == {"queued": 2}


def test_an_uploaded_nights_key_is_as_documented(client, folder):
    batch = upload_folder(client, succeed(client.post("/batches", json={})), folder / "p1")
    digests = sorted(hashlib.sha256(p.read_bytes()).hexdigest() for p in (folder / "p1").iterdir())
    key = hashlib.sha256("".join(digests).encode()).hexdigest()
    assert jobs_of(client, batch)["night.edf"]["key"] == key


def test_stored_nights_are_analysed_again_with_their_verdicts_kept(lab, client, recording_id):
    def analyse(arrival):
        request = {"recording_ids": [recording_id], "settings": {"arrival": arrival}}
        succeed(client.post("/batches", json=request))
        ran = run_ready_jobs(lab)
        return ran, recording_of(client, recording_id)["analysis"]["settings"]["arrival"]

    edit(client, events_of(client, recording_id)[0], verdict="confirmed")
    outcomes = [analyse(arrival) for arrival in ("half", "half", "peak", "half")]
    assert outcomes == [(1, "half"), (0, "half"), (1, "peak"), (1, "half")]
    assert events_of(client, recording_id)[0]["verdict"] == "confirmed"


def test_analysing_again_in_a_batch_is_in_the_audit_log_once(client, connect, recording_id):
    for _ in range(2):
        succeed(client.post("/batches", json={"recording_ids": [recording_id]}))
    log = succeed(connect("admin").get("/audit", params={"action": "changed"}))["items"]
    assert [(e["recording_id"], e["detail"]) for e in log] == [
        (recording_id, "new analysis"),
        (None, "batch 1 started"),
    ]


def test_a_batch_with_an_unknown_recording_is_not_made(lab, client, recording_id):
    answer = client.post("/batches", json={"recording_ids": [recording_id, 99]})
    assert failure(answer) == (404, "not_found")
    assert succeed(client.get("/batches"))["total"] == run_ready_jobs(lab) == 0
    assert count_analyses(lab, recording_id) == 1


def test_only_allowed_folders_are_read(client, folder, tmp_path):
    sibling = shutil.copytree(folder, tmp_path / "allowed-not")
    for path in (sibling, folder / ".." / ".." / "allowed-not", tmp_path / "absent", "a\0b"):
        assert failure(client.post("/batches", json={"folder": str(path)})) == (403, "forbidden")
    assert client.post("/batches", json={"folder": str(folder / "absent")}).status_code == 422


@pytest.mark.skipif(os.name != "posix", reason="links need a privilege on Windows")
def test_a_link_out_of_an_allowed_folder_is_not_followed(lab, client, folder, night_file):
    (folder / "link.edf").symlink_to(night_file)
    batch = succeed(client.post("/batches", json={"folder": str(folder)}))
    (folder / "p1" / "night.edf").unlink()  # even if it appears after the folder was surveyed
    (folder / "p1" / "night.edf").symlink_to(night_file)
    run_ready_jobs(lab)
    codes = {name: job["error_code"] for name, job in jobs_of(client, batch).items()}
    assert codes == {"link.edf": "passed_over", "p1/night.edf": "forbidden", "p2/night.edf": None}


def test_jobs_are_listed_in_pages_and_know_what_cannot_be_done_to_them(lab, client, folder):
    (folder / "bad.edf").write_bytes(b"?")
    jobs = jobs_of(client, upload_folder(client, succeed(client.post("/batches", json={})), folder))
    run_ready_jobs(lab)
    page = succeed(client.get("/jobs", params={"limit": 1, "offset": 1, "state": "done"}))
    assert ([job["name"] for job in page["items"]], page["total"]) == (["p1/night.edf"], 2)
    for name, deed in (("p1/night.edf", "cancel"), ("p1/night.edf", "retry"), ("bad.edf", "retry")):
        assert failure(client.post(f"/jobs/{jobs[name]['id']}/{deed}")) == (409, "conflict")


def test_deleting_a_batch_forgets_its_refused_files_and_keeps_its_nights(
    lab, client, connect, folder
):
    (folder / "bad.edf").write_bytes(b"?")
    batch = upload_folder(client, succeed(client.post("/batches", json={})), folder)
    admin, path = connect("admin"), f"/batches/{batch['id']}"
    assert failure(admin.delete(path)) == (409, "conflict")
    run_ready_jobs(lab)
    assert client.delete(path).status_code == 403
    assert admin.delete(path).status_code == 204
    assert client.get(path).status_code == 404
    assert "bad.edf" not in client.get("/jobs").text
    assert [r["status"] for r in succeed(client.get("/recordings"))["items"]] == ["ready"] * 2


def test_a_folders_consecutive_files_are_one_night(lab, client, folder):
    cut_night(whole := write_night(folder / "cut.edf", seed=9), 300)
    whole.unlink()
    succeed(client.post("/batches", json={"folder": str(folder)}))
    run_ready_jobs(lab)
    (night,) = succeed(client.get("/recordings", params={"search": "cut"}))["items"]
    assert (night["name"], night["duration_s"]) == ("cut-1.edf", 900)


def test_a_batch_keeps_the_age_that_was_typed_for_a_night(lab, client, recording_id):
    path = f"/recordings/{recording_id}"
    succeed(client.post(f"{path}/analyses", json={"settings": {"age_years": 7}}))
    run_ready_jobs(lab)
    batch = {"recording_ids": [recording_id], "settings": {"arrival": "half"}}
    succeed(client.post("/batches", json=batch))
    run_ready_jobs(lab)
    settings = succeed(client.get(path))["settings"]
    assert (settings["arrival"], settings["age_years"]) == ("half", 7)
