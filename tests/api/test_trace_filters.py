"""Filters, channel types, derived traces and montages."""

import numpy as np
import pyedflib
import pytest
from scipy import signal

from ptt_review.jobs.runner import run_ready_jobs
from ptt_review.synthetic.night import make_night
from tests.support.calls import failure, succeed
from tests.support.nights import PLAN, store_night, write_night
from tests.support.traces import write_polysomnogram

SERIES = ["heart_rate", "qrs_breathing", "pulse_amplitude", "pleth_baseline"]
BELTS = {"name": "Belts", "key": 5, "lanes": [{"id": "thorax", "high_pass_hz": 0, "lower": True}]}


def highs(client, recording_id, key, start_s=128, end_s=132, **query):
    query |= {"trace": key, "start_s": start_s, "end_s": end_s}
    window = succeed(client.get(f"/recordings/{recording_id}/traces/window", params=query))
    return np.array(window["traces"][key]["high"], dtype=float)


class TestTraces:
    @pytest.fixture
    def database_url(self):
        """Signals come from the file, whichever the database."""

    def test_a_filtered_window_is_scipys_at_any_length(self, client, recording_id, night_file):
        with pyedflib.EdfReader(str(night_file)) as reader:
            raw = reader.readSignal(0)
        ecg = signal.filtfilt(*signal.butter(2, 1, "high", fs=256), raw)
        ecg = signal.filtfilt(*signal.butter(4, 20, "low", fs=256), ecg)
        band = {"high_pass_hz": 1, "low_pass_hz": 20}
        for start_s, end_s, bins in [(128, 132, 1024), (64, 832, 192)]:
            part = slice(start_s * 256, end_s * 256)
            for key, query, truth in [
                ("0", band, ecg),
                ("0:h1:l20", {}, ecg),
                ("0:h0:l0", band, raw),
                ("0", {}, raw),
            ]:
                found = highs(client, recording_id, key, start_s, end_s, bins=bins, **query)
                np.testing.assert_allclose(found, truth[part].reshape(bins, -1).max(1), atol=1e-4)

    def test_no_filter_touches_ptt_or_the_beats(self, client, recording_id):
        path = f"/recordings/{recording_id}/traces/window?trace=ptt&trace=heart_rate"
        assert succeed(client.get(f"{path}&high_pass_hz=1")) == succeed(client.get(path))

    def test_filters_that_cannot_work_are_refused(self, client, recording_id):
        for query in [
            *("high_pass_hz=-1", "low_pass_hz=nan", "high_pass_hz=5&low_pass_hz=5"),
            *("trace=0&high_pass_hz=128", "trace=0:h9:l2", "trace=ptt:h1", "trace=0:x1"),
        ]:
            answer = client.get(f"/recordings/{recording_id}/traces/window?{query}")
            assert failure(answer)[0] == 422, query

    def test_the_outline_gives_types_usual_filters_and_derivations(self, lab, client, tmp_path):
        recording_id = store_night(lab, write_polysomnogram(tmp_path / "psg.edf"))
        outline = succeed(client.get(f"/recordings/{recording_id}/traces"))
        traces = {each["label"]: each for each in outline["traces"] + outline["derived"]}
        described = {
            label: (each["role"], each["type"], each["site"], *each["usual_filters"].values())
            for label, each in traces.items()
        }
        assert described["ECG"] == ("ecg", "ecg", None, 0.3, 70, None)
        assert described["C4"] == (None, "eeg", None, 0.3, 35, None)
        assert described["C4 − M1"] == (None, "eeg", "central_eeg", 0.3, 35, None)
        assert described["Chin"] == (None, "emg", "chin_emg", 10, None, None)
        assert described["SpO2"] == ("spo2", None, None, None, None, None)
        eeg = highs(client, recording_id, f"{traces['C4 − M1']['key']}:h0.3:l35", bins=4)
        np.testing.assert_allclose(eeg, 25, atol=1.5)

    def test_series_follow_the_beats_and_what_reviewers_mark(self, client, recording_id):
        r_s = make_night(PLAN).r_s
        true_bpm = np.interp(128 + np.arange(512) / 8, r_s[1:], 60 / np.diff(r_s))
        found_bpm = highs(client, recording_id, "heart_rate", 128, 192, bins=512)
        np.testing.assert_allclose(found_bpm, true_bpm, atol=1)
        scales = succeed(
            client.get(f"/recordings/{recording_id}/traces/scales", params={"trace": SERIES})
        )
        for key in SERIES:
            assert (
                scales[key]["low"] < highs(client, recording_id, key).mean() < scales[key]["high"]
            )
        client.post(f"/recordings/{recording_id}/regions", json={"start_s": 120, "end_s": 140})
        assert np.isnan([highs(client, recording_id, key) for key in SERIES]).all()

    def test_a_series_is_empty_until_it_can_be_measured(self, lab, client, tmp_path):
        path = write_night(tmp_path / "night.edf", without=("Pleth",))
        recording_id = store_night(lab, path, analyse=False)

        def measured():
            return [key for key in SERIES if np.isfinite(highs(client, recording_id, key)).any()]

        assert measured() == []
        run_ready_jobs(lab)
        listed = succeed(client.get(f"/recordings/{recording_id}/traces"))["derived"]
        assert measured() == [each["key"] for each in listed] == SERIES[:2]


def test_the_labs_montages_are_kept_replaced_and_deleted_on_record(client, connect):
    viewer = connect("viewer")

    def keys():
        return [(m["name"], m["key"]) for m in succeed(viewer.get("/viewer-montages"))["items"]]

    shipped = [("Standard", 1), ("Respiratory", 2), ("PTT", 3), ("Arousal", 4)]
    assert keys() == shipped
    first = succeed(client.post("/viewer-montages", json=BELTS))
    assert BELTS["lanes"][0].items() <= first["lanes"][0].items()
    again = succeed(client.post("/viewer-montages", json=BELTS | {"page_s": 60}))
    assert (again["id"], again["page_s"]) == (first["id"], 60)
    succeed(client.post("/viewer-montages", json=BELTS | {"name": "Other"}))
    assert keys() == [*shipped, ("Belts", None), ("Other", 5)]

    path = f"/viewer-montages/{first['id']}"
    assert [each.delete(path).status_code for each in (viewer, client, client)] == [403, 204, 404]
    assert client.post("/viewer-montages", json=BELTS | {"lanes": []}).status_code == 422
    entries = succeed(connect("admin").get("/audit", params={"action": "changed"}))["items"]
    assert entries[0]["detail"] == f"viewer montage {first['id']} deleted"
