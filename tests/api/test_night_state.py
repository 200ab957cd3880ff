"""What is shown of a night is what is in force, whatever was asked for and did not happen."""

import re
import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

import pytest

import ptt_review
from ptt_review.jobs.runner import run_next_job, run_ready_jobs
from ptt_review.services.config import Config
from ptt_review.services.lab import DATABASE_FILE, Lab
from ptt_review.services.recordings import analyses
from tests.releases.record import client_of
from tests.support.calls import (
    download_table,
    failure,
    recording_of,
    succeed,
    use_scoring,
    warning_codes,
)
from tests.support.nights import store_night, write_night
from tests.support.reports import download_report, pages_of, reopen, sign

OTHER = {"settings": {"arrival": "peak"}, "montage": {"thorax": {"index": 4}, "abdomen": None}}
SWAPPED = {"montage": {"ecg": {"index": 1}, "pleth": {"index": 0}}, "remember": False}
RIGHT = {"montage": {"ecg": {"index": 0}, "pleth": {"index": 1}}, "remember": False}


def ask(client, recording_id, request):
    return succeed(client.post(f"/recordings/{recording_id}/analyses", json=request))["id"]


def remembered(client):
    return succeed(client.get("/remembered-channels"))["items"]


def audit_details(connect):
    return [each["detail"] for each in succeed(connect("admin").get("/audit"))["items"]]


@pytest.mark.parametrize("way", ["job", "batch"])
def test_a_cancelled_request_leaves_the_night_as_it_was(lab, client, recording_id, tmp_path, way):
    before = recording_of(client, recording_id)
    if way == "job":
        path = f"/jobs/{ask(client, recording_id, OTHER)}"
    else:
        batch = {"recording_ids": [recording_id], "settings": OTHER["settings"]}
        path = f"/batches/{succeed(client.post('/batches', json=batch))['id']}"
    waiting = recording_of(client, recording_id)
    assert waiting["status"] == "queued"
    assert (waiting["settings"], waiting["montage"]) == (before["settings"], before["montage"])

    succeed(client.post(f"{path}/cancel"))
    assert recording_of(client, recording_id) == before
    assert remembered(client) == []
    use_scoring(client, recording_id, "Annotations in the recording", in_use=False)
    later = store_night(lab, write_night(tmp_path / "later.edf", seed=1))
    for night in (recording_id, later):
        analysis = recording_of(client, night)["analysis"]
        assert analysis["id"] != before["analysis_id"]
        assert (analysis["settings"], analysis["montage"]) == (
            before["settings"],
            before["montage"],
        )


def test_a_failed_request_says_why_and_changes_nothing_else(lab, client, recording_id, monkeypatch):
    before = recording_of(client, recording_id)
    job_id = ask(client, recording_id, OTHER)
    with monkeypatch.context() as broken:
        broken.setattr(analyses, "work_signals", lambda *_, **__: 1 / 0)
        run_ready_jobs(lab)
    after = recording_of(client, recording_id)
    assert {name for name in after if after[name] != before[name]} == {
        "job_id",
        "progress",
        "error",
    }
    assert remembered(client) == []

    succeed(client.post(f"/jobs/{job_id}/retry"))
    run_ready_jobs(lab)
    after = recording_of(client, recording_id)
    assert (after["settings"]["arrival"], after["error"]) == ("peak", None)


def test_requests_in_a_row_build_on_those_that_succeed(lab, client, recording_id):
    ask(client, recording_id, {"settings": {"arrival": "half"}})
    succeed(client.post(f"/jobs/{ask(client, recording_id, {'montage': {'thorax': None}})}/cancel"))
    ask(client, recording_id, {"montage": {"spo2": None}})
    run_ready_jobs(lab)
    night = recording_of(client, recording_id)
    assert night["settings"]["arrival"] == "half"
    assert ("thorax" in night["montage"], "spo2" in night["montage"]) == (True, False)


def test_a_remembered_choice_is_listed_and_can_be_forgotten(lab, client, recording_id, tmp_path):
    ask(client, recording_id, OTHER)
    run_ready_jobs(lab)
    [kept] = remembered(client)
    assert kept["signature"] == recording_of(client, recording_id)["montage_signature"]
    assert (kept["labels"][4], kept["montage"]["abdomen"]) == ("Abdomen", None)

    path = f"/remembered-channels/{kept['signature']}"
    assert [client.delete(path).status_code for _ in range(2)] == [204, 404]
    later = store_night(lab, write_night(tmp_path / "later.edf", seed=1))
    assert "abdomen" in recording_of(client, later)["montage"]
    assert "abdomen" not in recording_of(client, recording_id)["montage"]


def test_going_back_makes_no_job(lab, client, recording_id):
    ask(client, recording_id, OTHER)
    run_ready_jobs(lab)
    jobs = succeed(client.get("/jobs"))
    night = succeed(client.post(f"/recordings/{recording_id}/analyses/1/use"))
    assert (night["status"], night["settings"]["arrival"]) == ("ready", "foot")
    assert succeed(client.get("/jobs")) == jobs


def test_swapped_channels_keep_their_warnings_until_they_are_replaced(lab, client, recording_id):
    ask(client, recording_id, SWAPPED)
    run_ready_jobs(lab)
    job_id = ask(client, recording_id, RIGHT)
    concerns = succeed(client.get(f"/recordings/{recording_id}/report"))["concerns"]
    assert {"channel_doubtful", "analysis_waiting"} <= {each["code"] for each in concerns}

    sign(client, recording_id)
    assert succeed(client.get(f"/jobs/{job_id}"))["error_code"] == "signed_off"
    assert recording_of(client, recording_id)["montage"]["ecg"]["index"] == 1
    assert "channel_doubtful" in warning_codes(client, recording_id)
    assert "but it looks like the" in pages_of(download_report(client, recording_id))[0]


def test_cancel_retry_and_a_new_batch_are_in_the_audit_log(client, connect, recording_id):
    job_id = ask(client, recording_id, {})
    succeed(client.post("/batches", json={"recording_ids": [recording_id]}))
    for path in (f"/jobs/{job_id}", "/batches/1"):
        for deed in ("cancel", "cancel", "retry", "retry"):  # each is clicked twice
            succeed(client.post(f"{path}/{deed}"))
    assert [each for each in reversed(audit_details(connect)) if re.match("job|batch", each)] == [
        "batch 1 started",
        f"job {job_id} cancelled",
        f"job {job_id} retried",
        "batch 1: 1 job cancelled",
        "batch 1: 1 job retried",
    ]


def test_a_change_of_name_or_code_conflicts_only_with_the_same_field(client, recording_id):
    path, seen = f"/recordings/{recording_id}", recording_of(client, recording_id)["revision"]
    succeed(client.patch(path, json={"patient_code": "P-1", "revision": seen}))
    night = succeed(client.patch(path, json={"name": "first night", "revision": seen}))
    assert (night["name"], night["patient_code"]) == ("first night", "P-1")
    late = client.patch(path, json={"patient_code": "P-2", "revision": seen})
    assert failure(late) == (409, "edit_conflict")


def test_only_one_module_makes_a_nights_transitions():
    setting = re.compile(r"\.(revision|analysis_id|signed_at)(, [\w.]+)* \+?= ")
    package = Path(ptt_review.__file__).parent
    found = [each for each in package.rglob("*.py") if setting.search(each.read_text("utf-8"))]
    assert found == [package / "services" / "nights" / "state.py"]


@pytest.fixture
def twins(lab, client, tmp_path):
    """Two nights with four events labelled "Zq" and a hypopnea, and one without that label."""
    ids = []
    for seed, label in enumerate(["Zq", "Zq", "Central apnea"]):
        rows = [f"{onset_s},15,{label}" for onset_s in (60, 120, 180, 240)]
        scoring = tmp_path / f"{seed}.csv"
        scoring.write_text("\n".join(["onset_s,duration_s,kind", "20,12,Hypopnea", *rows]))
        path = write_night(
            tmp_path / f"{seed}.edf", scored=False, duration_s=300, events=(), seed=seed
        )
        ids.append(store_night(lab, path, scoring))
    give_meaning(client, "ignore")
    return ids


def give_meaning(client, meaning, **query):
    client.patch("/labels", json={"meanings": {"Zq": meaning}}, params=query).raise_for_status()


def indices(client):
    return [float(row["ahi"]) for row in download_table(client, "/nights.csv")]


@pytest.mark.parametrize("remedy", ["the meaning again", "a rescoring", "an analysis"])
def test_a_night_that_was_signed_knows_that_it_missed_a_meaning(lab, client, twins, remedy):
    signed, twin, _ = twins
    sign(client, signed)
    give_meaning(client, "obstructive_apnea")
    reopen(client, signed)
    assert indices(client) == [12, 60, 60]
    assert "labels_changed" in warning_codes(client, signed) - warning_codes(client, twin)
    assert "still follow the earlier meaning" in pages_of(download_report(client, signed))[0]

    if remedy == "the meaning again":
        give_meaning(client, "obstructive_apnea")
    else:
        route = "rescorings" if remedy == "a rescoring" else "analyses"
        succeed(client.post(f"/recordings/{signed}/{route}"))
        run_ready_jobs(lab)
    assert indices(client) == [60, 60, 60]
    assert "labels_changed" not in warning_codes(client, signed)


def test_a_meaning_is_applied_by_jobs_that_outlive_the_request(lab, client, twins):
    untouched = recording_of(client, twins[2])
    give_meaning(client, "obstructive_apnea", wait=False)
    queued = succeed(client.get("/jobs", params={"state": "queued"}))["items"]
    assert {(job["kind"], job["recording_id"]) for job in queued} == {
        ("rescoring", n) for n in twins[:2]
    }
    run_next_job(lab)  # and here the server is killed
    assert ["labels_changed" in warning_codes(client, night) for night in twins] == [
        False,
        True,
        False,
    ]
    run_ready_jobs(lab)
    assert indices(client) == [60, 60, 60]
    assert recording_of(client, twins[2]) == untouched


@pytest.fixture
def folder_of_0_2(tmp_path):
    shutil.unpack_archive(Path(__file__).parents[1] / "releases" / "0.2.0" / "data.zip", tmp_path)
    return tmp_path


def test_the_cancelled_choices_that_release_0_2_kept_are_not_in_force(folder_of_0_2):
    with closing(sqlite3.connect(folder_of_0_2 / DATABASE_FILE)) as database, database:
        database.executescript("""
            UPDATE recordings SET job_id = 3,
                settings = json_set(settings, '$.arrival', 'peak'),
                montage = json_set(montage, '$.abdomen', json('{"index": 3}')),
                channel_answers = json_set(channel_answers, '$.abdomen', json('{"index": 3}'))
            WHERE id = 1;
            UPDATE jobs SET state = 'cancelled' WHERE id = 3;
        """)
    with Lab(Config(data_dir=folder_of_0_2)) as lab:
        client = client_of(lab)
        assert recording_of(client, 1)["status"] == "ready"
        ask(client, 1, {})
        run_ready_jobs(lab)
        night = recording_of(client, 1)
    assert (night["settings"]["arrival"], night["montage"]["abdomen"]["index"]) == ("half", 4)


def test_only_those_nights_of_release_0_2_that_use_a_label_are_rescored(folder_of_0_2):
    with Lab(Config(data_dir=folder_of_0_2)) as lab:
        client = client_of(lab)
        other = recording_of(client, 2)
        client.patch("/labels", json={"meanings": {"Supine": "ignore"}}).raise_for_status()
        assert recording_of(client, 1)["positions"] == []
        assert recording_of(client, 2) == other
        assert "labels_changed" not in warning_codes(client, 3)
