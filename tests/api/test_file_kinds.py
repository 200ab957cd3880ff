"""What the readers make of unusual files must last through storing, analysis and export."""

import pytest

from ptt_review.jobs.runner import run_ready_jobs
from tests.support.calls import (
    download_table,
    events_of,
    recording_of,
    succeed,
    upload,
    warning_codes,
)
from tests.support.edf_files import Trace, ecg, edf_bytes, pleth, tal
from tests.support.mne_files import brainvision_files, fif_file
from tests.support.nights import store_night


def r_times_s(client, recording_id):
    return [
        float(beat["r_s"])
        for beat in download_table(client, f"/recordings/{recording_id}/beats.csv")
    ]


def assert_holds_the_beats_and_the_apnea(lab, client, recording_id):
    run_ready_jobs(lab)
    assert r_times_s(client, recording_id) == pytest.approx([n + 0.5 for n in range(20)], abs=0.002)
    assert [(e["onset_s"], e["kind"]) for e in events_of(client, recording_id)] == [
        (5, "obstructive_apnea")
    ]


def test_a_fif_file_is_converted_and_its_original_kept(lab, client, tmp_path):
    path = fif_file(tmp_path)
    recording_id = succeed(upload(client, path))["id"]
    assert_holds_the_beats_and_the_apnea(lab, client, recording_id)
    assert (
        lab.files.path(recording_of(client, recording_id)["sha256"]).read_bytes()
        == path.read_bytes()
    )


def test_brainvision_needs_its_companions(lab, client, tmp_path):
    header = brainvision_files(tmp_path)
    assert "night.eeg" in upload(client, header).json()["error"]["message"]
    files = [("file", (header.name, header.read_bytes()))]
    files += [
        ("companion", (name, (tmp_path / name).read_bytes()))
        for name in ("night.eeg", "night.vmrk")
    ]
    assert_holds_the_beats_and_the_apnea(
        lab, client, succeed(client.post("/recordings", files=files))["id"]
    )
    assert succeed(client.post("/recordings", files=files))["duplicate"]


def test_a_gap_lasts_through_analysis_selection_and_export(lab, client, tmp_path):
    traces = [Trace("ECG", ecg(seconds=200), "mV"), Trace("Pleth", pleth(seconds=200))]
    stamps = [*range(100), *range(160, 260)]
    notes = [tal(75, 12, "Central Apnea"), tal(205, 12, "Central Apnea")]
    (path := tmp_path / "gap.edf").write_bytes(
        edf_bytes(traces, records=200, stamps=stamps, notes=notes)
    )
    original = store_night(lab, path)
    path.write_bytes(client.get(f"/recordings/{original}/reviewed.edf").content)

    for recording_id in (original, store_night(lab, path)):
        assert recording_of(client, recording_id)["recorded"] == [[0, 100], [160, 260]]
        assert r_times_s(client, recording_id) == pytest.approx(
            [n + 0.5 for n in stamps], abs=0.002
        )
        assert [e["reason"] for e in events_of(client, recording_id)] == ["incomplete_segment", ""]
    assert "gaps" in warning_codes(client, original)


def test_a_repair_reaches_the_user(lab, client, tmp_path):
    (path := tmp_path / "cut.edf").write_bytes(edf_bytes()[:-100])
    assert "partial_record" in warning_codes(client, store_night(lab, path))
