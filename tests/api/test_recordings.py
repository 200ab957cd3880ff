import hashlib

import numpy as np
import pytest
from sqlalchemy import func, select

from ptt_review.jobs.runner import run_ready_jobs
from ptt_review.services.lab import Lab
from ptt_review.services.recordings.details import get_recording
from ptt_review.store.schema import METADATA
from ptt_review.synthetic.night import make_night
from tests.support.calls import (
    download_table,
    edit,
    events_of,
    recording_of,
    succeed,
    upload,
    warning_codes,
)
from tests.support.nights import EVENTS, PLAN, REVIEWER, SELECTED, store_night, write_night


def assert_nothing_is_stored(lab):
    with lab.database.reading() as session:
        for name in ("recordings", "files", "channels", "scorings", "events", "jobs"):
            assert session.scalar(select(func.count()).select_from(METADATA.tables[name])) == 0
    assert lab.files.hashes() == set()
    assert list((lab.data_dir / "scratch").iterdir()) == []


def test_an_upload_becomes_selected_events_through_a_job(lab, client, night_file):
    accepted = succeed(upload(client, night_file, patient_code="P-1"))
    assert succeed(client.get(f"/jobs/{accepted['job_id']}"))["state"] == "queued"
    waiting = events_of(client, accepted["id"])
    assert {(e["reason"], e["ptt_mean_during_ms"]) for e in waiting} == {("not_analysed", None)}

    run_ready_jobs(lab)

    assert succeed(client.get(f"/jobs/{accepted['job_id']}"))["state"] == "done"
    events = events_of(client, accepted["id"])
    assert [(e["onset_s"], e["duration_s"], e["kind"]) for e in events] == [
        (e.onset_s, e.duration_s, e.kind) for e in EVENTS
    ]
    assert [e["selected"] for e in events] == SELECTED
    assert [e["reason"] for e in events[2:6]] == [
        "too_short",
        "not_isolated",
        "not_isolated",
        "not_apnea",
    ]
    assert all(e["dptt_mean_during_ms"] is not None for e in events)
    recording = recording_of(client, accepted["id"])
    assert (recording["status"], recording["origin"], recording["patient_code"]) == (
        "ready",
        "synthetic",
        "P-1",
    )
    assert lab.files.hashes() == {hashlib.sha256(night_file.read_bytes()).hexdigest()}


def test_the_stored_beats_follow_the_ptt_that_was_put_in(client, recording_id):
    truth = make_night(PLAN)
    beats = [
        b
        for b in download_table(client, f"/recordings/{recording_id}/beats.csv")
        if b["valid"] == "1"
    ]
    r_s, ptt_ms = (
        np.array([float(beat[column]) for beat in beats]) for column in ("r_s", "ptt_ms")
    )
    error_ms = ptt_ms - np.interp(r_s, truth.r_s, truth.ptt_ms)
    assert len(beats) > 0.97 * len(truth.r_s)
    assert np.percentile(np.abs(error_ms - np.median(error_ms)), 95) < 2


def test_the_funnel_and_the_indices_count_the_known_events(client, recording_id):
    findings = succeed(client.get(f"/recordings/{recording_id}/findings"))
    assert findings["funnel"] == {
        "scored": 6,
        "long_enough": 5,
        "isolated": 3,
        "clean": 3,
        "selected": 3,
    }
    sleep_h = sum(run.duration_s for run in make_night(PLAN).stages if run.stage.is_sleep) / 3600
    assert findings["indices"]["basis"] == "sleep"
    assert findings["indices"]["ahi"] == pytest.approx(len(EVENTS) / sleep_h)


def test_a_lab_that_is_opened_again_has_the_same_night(lab, config, recording_id):
    with Lab(config) as again:
        assert get_recording(again, REVIEWER, recording_id) == get_recording(
            lab, REVIEWER, recording_id
        )


def test_the_same_file_again_adds_nothing_and_keeps_verdicts(client, recording_id, night_file):
    edit(client, events_of(client, recording_id)[0], verdict="confirmed")
    before = events_of(client, recording_id)
    again = upload(client, night_file, name="other name.edf")
    assert (again.status_code, again.json()["id"], again.json()["duplicate"]) == (
        200,
        recording_id,
        True,
    )
    assert events_of(client, recording_id) == before
    assert succeed(client.get("/jobs"))["total"] == 1


@pytest.mark.parametrize(
    ("content", "cause"),
    [(b"", "empty"), (b"%PDF-1.7\n" + bytes(600), "PDF"), (b"onset,duration\n1,2\n", "scoring")],
)
def test_a_file_that_is_no_recording_is_refused_with_its_cause(
    lab, client, tmp_path, content, cause
):
    (path := tmp_path / "night.edf").write_bytes(content)
    refused = upload(client, path)
    assert refused.status_code == 422
    assert cause in refused.json()["error"]["message"]
    assert_nothing_is_stored(lab)


def test_a_night_with_nothing_to_use_is_refused_with_its_channels(lab, client, tmp_path):
    others = ["ECG", "Pleth", "Airflow", "Thorax", "Abdomen"]
    path = write_night(tmp_path / "n.edf", without=others, relabel={"SpO2": "Light"})
    error = upload(client, path).json()["error"]
    assert error["code"] == "nothing_to_use"
    assert "Its channels are: Light" in error["message"]
    assert_nothing_is_stored(lab)


def test_an_unreadable_scoring_refuses_the_whole_upload(lab, client, night_file, tmp_path):
    (scoring := tmp_path / "broken.xml").write_text("<PSGAnnotation><ScoredEvents>")
    assert "broken.xml" in upload(client, night_file, scoring).json()["error"]["message"]
    assert_nothing_is_stored(lab)


def test_a_wrong_setting_is_refused_by_name(lab, client, night_file):
    error = upload(client, night_file, settings='{"isolation": 20}').json()["error"]
    assert error["code"] == "bad_settings"
    assert "isolation_s" in error["message"]
    assert_nothing_is_stored(lab)


def test_a_night_without_pleth_keeps_its_events_but_has_no_figures(lab, client, tmp_path):
    recording_id = store_night(lab, write_night(tmp_path / "n.edf", without=["Pleth"]))
    events = events_of(client, recording_id)
    assert "no_pleth" in warning_codes(client, recording_id)
    assert len(events) == len(EVENTS)
    assert all(e["ptt_mean_during_ms"] is None and e["features_reason"] for e in events)
    assert (
        succeed(client.get(f"/recordings/{recording_id}/findings"))["indices"]["drop_index"] is None
    )


def test_new_settings_change_the_selection_and_keep_every_verdict(lab, client, recording_id):
    first = edit(client, events_of(client, recording_id)[0], verdict="confirmed", note="clear")[
        "event"
    ]
    request = {"settings": {"arrival": "peak", "min_duration_s": 8, "isolation_s": 20}}
    succeed(client.post(f"/recordings/{recording_id}/analyses", json=request))
    assert events_of(client, recording_id)[0] == first  # the old analysis serves meanwhile
    run_ready_jobs(lab)

    events = events_of(client, recording_id)
    assert [e["selected"] for e in events] == [e.kind.is_apnea for e in EVENTS]
    assert (events[0]["id"], events[0]["verdict"], events[0]["note"]) == (
        first["id"],
        "confirmed",
        "clear",
    )
    assert events[0]["ptt_mean_before_ms"] > first["ptt_mean_before_ms"] + 50


def test_chosen_channels_are_remembered_for_the_montage(lab, client, recording_id, tmp_path):
    request = {"montage": {"thorax": {"index": 4}, "abdomen": {"index": 3}, "spo2": None}}
    succeed(client.post(f"/recordings/{recording_id}/analyses", json=request))
    later = store_night(lab, write_night(tmp_path / "later.edf", seed=1))
    montage = recording_of(client, later)["analysis"]["montage"]
    assert (montage["thorax"]["index"], montage["abdomen"]["index"]) == (4, 3)
    assert "spo2" not in montage


@pytest.mark.parametrize(
    "ecg", [{"index": 6}, {"index": -1}, {"index": 0, "minus": 0}, {"index": 0, "minus": 5}]
)
def test_an_impossible_ecg_is_refused(client, recording_id, ecg):
    answer = client.post(f"/recordings/{recording_id}/analyses", json={"montage": {"ecg": ecg}})
    assert answer.status_code == 422
    assert recording_of(client, recording_id)["montage"]["ecg"]["index"] == 0


def test_a_label_given_with_the_upload_names_the_pleth(lab, client, tmp_path):
    path = write_night(tmp_path / "n.edf", relabel={"Pleth": "Aux 7"})
    assert "Aux 7" in upload(client, path, pleth="Finger").json()["error"]["message"]
    recording_id = succeed(upload(client, path, pleth="aux 7"))["id"]
    run_ready_jobs(lab)
    assert recording_of(client, recording_id)["valid_beat_share"] > 0.95


def test_the_list_searches_literally_sorts_and_pages(lab, client, tmp_path):
    for seed, code in enumerate(["b_1", "a%1", "bx1"]):
        store_night(
            lab, write_night(tmp_path / f"{seed}.edf", seed=seed), patient_code=code, analyse=False
        )

    def codes(**query):
        page = succeed(client.get("/recordings", params=query))
        return [item["patient_code"] for item in page["items"]], page["total"]

    assert codes() == (["bx1", "a%1", "b_1"], 3)
    assert codes(search="B_") == (["b_1"], 1)
    assert codes(search="%") == (["a%1"], 1)
    assert codes(sort="name", descending=False, limit=1, offset=1) == (["a%1"], 3)


def test_a_file_name_stays_text_and_forms_no_path(lab, client, night_file, tmp_path):
    name = "../../<b>Müller'; DROP TABLE recordings.edf"
    recording_id = succeed(upload(client, night_file, name=name))["id"]
    assert recording_of(client, recording_id)["name"] == name
    assert not list(tmp_path.parent.rglob("*DROP TABLE*"))
    download = client.get(f"/recordings/{recording_id}/events.csv")
    assert (
        download.headers["content-disposition"] == 'attachment; filename="synthetic-1-events.csv"'
    )


def test_uploading_again_restores_a_file_that_went_missing(lab, client, recording_id, night_file):
    lab.files.remove(recording_of(client, recording_id)["sha256"])
    assert (
        client.get(f"/recordings/{recording_id}/reviewed.edf").json()["error"]["code"]
        == "file_missing"
    )
    succeed(upload(client, night_file))
    assert client.get(f"/recordings/{recording_id}/reviewed.edf").is_success


def test_the_same_file_under_another_patient_code_is_called_out(client, night_file):
    recording_id = succeed(upload(client, night_file))["id"]
    before = recording_of(client, recording_id)["revision"]
    assert succeed(upload(client, night_file, patient_code="A"))["warnings"] == []
    assert recording_of(client, recording_id)["revision"] > before
    (warning,) = succeed(upload(client, night_file, patient_code="B"))["warnings"]
    assert warning["code"] == "other_patient_code"
    recording = recording_of(client, recording_id)
    assert (recording["patient_code"], recording["warnings"]) == ("A", [warning])
    path = f"/recordings/{recording_id}"
    assert succeed(client.patch(path, json={"name": "Monday"}))["warnings"] == [warning]
    assert succeed(client.patch(path, json={"patient_code": "A"}))["warnings"] == []


def test_a_retried_older_job_becomes_the_nights_latest(lab, client, recording_id):
    def ask(arrival):
        request = {"settings": {"arrival": arrival}}
        return succeed(client.post(f"/recordings/{recording_id}/analyses", json=request))["id"]

    older = ask("half")
    succeed(client.post(f"/jobs/{older}/cancel"))
    succeed(client.post(f"/jobs/{ask('peak')}/cancel"))
    succeed(client.post(f"/jobs/{older}/retry"))
    run_ready_jobs(lab)
    recording = recording_of(client, recording_id)
    assert (recording["status"], recording["job_id"]) == ("ready", older)
    assert recording["settings"] == recording["analysis"]["settings"]


def test_a_label_sent_with_a_known_night_leaves_its_other_choices(
    lab, client, recording_id, night_file
):
    request = {"montage": {"spo2": None}, "remember": False}
    succeed(client.post(f"/recordings/{recording_id}/analyses", json=request))
    succeed(upload(client, night_file, ecg="ECG"))
    run_ready_jobs(lab)
    assert "spo2" not in recording_of(client, recording_id)["montage"]


def test_analysing_again_as_before_needs_no_body(client, recording_id):
    assert succeed(client.post(f"/recordings/{recording_id}/analyses"))["state"] == "queued"
