import datetime

import edfio
import mne
import numpy as np
import pyedflib
import pytest

from tests.support.calls import download_table, edit, events_of, recording_of, succeed
from tests.support.nights import store_night, write_night


@pytest.fixture
def reviewed(client, recording_id):
    """The events that stand after one has been moved and retyped and another rejected."""
    events = events_of(client, recording_id)
    edit(client, events[0], verdict="confirmed", kind="mixed_apnea", onset_s=148.25)
    edit(client, events[4], verdict="rejected")
    return [event for event in events_of(client, recording_id) if event["verdict"] != "rejected"]


def download(client, recording_id, path, **query):
    response = client.get(f"/recordings/{recording_id}/{path.name}", params=query)
    assert response.is_success, response.text
    path.write_bytes(response.content)
    return path


def timing(events):
    return [
        (event["onset_s"], event["duration_s"], event["kind"], event["selected"])
        for event in events
    ]


def test_the_edf_imports_again_to_the_reviewed_events(
    lab, client, recording_id, reviewed, tmp_path
):
    again = store_night(lab, download(client, recording_id, tmp_path / "reviewed.edf"))
    assert timing(events_of(client, again)) == timing(reviewed)
    first, second = (recording_of(client, each) for each in (recording_id, again))
    for part in ("stages", "marks", "origin", "start_time"):
        assert first[part] == second[part]
    assert list((lab.data_dir / "scratch").iterdir()) == []


def test_the_events_table_imports_again_too(lab, client, recording_id, reviewed, tmp_path):
    table = download(client, recording_id, tmp_path / "events.csv")
    again = store_night(lab, write_night(tmp_path / "bare.edf", scored=False), table)
    assert timing(events_of(client, again)) == timing(reviewed)


def test_mne_and_pyedflib_read_the_ptt_and_the_events(client, recording_id, reviewed, tmp_path):
    path = download(client, recording_id, tmp_path / "reviewed.edf")
    with pyedflib.EdfReader(str(path)) as reader:
        index = reader.getSignalLabels().index("PTT")
        ptt_ms, hz = reader.readSignal(index), reader.getSampleFrequency(index)
    event = reviewed[1]
    during = ptt_ms[int(event["onset_s"] * hz) : int((event["onset_s"] + event["duration_s"]) * hz)]
    assert np.mean(during) == pytest.approx(event["ptt_mean_during_ms"], abs=0.1)

    raw = mne.io.read_raw_edf(path, verbose="error")
    assert {"ECG", "Pleth", "PTT", "dPTT"} <= set(raw.ch_names)
    notes = raw.annotations
    assert list(notes.onset[notes.description == "Mixed apnea"]) == [148.25]


def test_identifiers_leave_only_when_asked_for(lab, client, night_file, tmp_path):
    edf = edfio.read_edf(night_file)
    edf.patient = edfio.Patient(
        code="MRN-4711", name="Test_Name", birthdate=datetime.date(1961, 5, 2)
    )
    edf.recording = edfio.Recording(startdate=datetime.date(2024, 3, 9))
    edf.write(named := tmp_path / "named.edf")
    recording_id = store_night(lab, named, patient_code="CODE-9")

    plain = download(client, recording_id, tmp_path / "reviewed.edf").read_bytes()
    for identifier in (b"MRN-4711", b"Test_Name", b"MAY-1961", b"MAR-2024", b"09.03.24", b"CODE-9"):
        assert identifier not in plain
    full = edfio.read_edf(
        download(client, recording_id, tmp_path / "reviewed.edf", identified=True)
    )
    assert (full.patient.code, full.startdate) == ("MRN-4711", datetime.date(2024, 3, 9))


def test_only_confirmed_proposals_become_annotations(lab, client, tmp_path):
    recording_id = store_night(lab, write_night(tmp_path / "bare.edf", scored=False))
    confirmed = edit(client, events_of(client, recording_id)[0], verdict="confirmed")["event"]
    annotations = edfio.read_edf(
        download(client, recording_id, tmp_path / "reviewed.edf")
    ).annotations
    assert [note.onset for note in annotations] == pytest.approx([confirmed["onset_s"]], abs=1e-3)


def test_a_users_text_is_no_formula_in_a_table(client, recording_id):
    succeed(client.patch(f"/recordings/{recording_id}", json={"patient_code": "@SUM(A1)"}))
    edit(client, events_of(client, recording_id)[0], note='=1+1,"x"\nsecond line')
    row = download_table(client, "/events.csv")[0]
    assert (row["patient_code"], row["note"]) == ("'@SUM(A1)", '\'=1+1,"x"\nsecond line')
    assert row["origin"] == "synthetic"


def test_every_export_is_in_the_audit_log(client, connect, recording_id):
    for name in ("beats.csv", "events.csv", "reviewed.edf"):
        client.get(f"/recordings/{recording_id}/{name}")
    client.get("/events.csv")
    log = succeed(
        connect("admin").get("/audit", params={"action": "exported", "recording_id": recording_id})
    )
    assert [entry["detail"] for entry in log["items"]] == [
        "cohort table",
        "EDF+",
        "events",
        "beats",
    ]
