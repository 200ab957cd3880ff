import numpy as np
import pyedflib
import pytest

from ptt_review.analysis.traces import sources
from ptt_review.jobs.runner import run_ready_jobs
from ptt_review.services.traces.drawing import get_outline
from ptt_review.synthetic.night import make_night
from tests.support.nights import EVENTS, PLAN, REVIEWER, store_night, write_night
from tests.support.shared import SHARED_DATA, needs_shared_data
from tests.support.traces import write_altered


@pytest.fixture
def database_url():
    """Signals come from the file, whichever the database."""


def get(client, recording_id, path="", **query):
    response = client.get(f"/recordings/{recording_id}/traces{path}", params=query)
    assert response.status_code == 200, response.text
    return response.json()


def trace(client, recording_id, key, start_s, end_s, **query):
    """The start of each bin, and its lowest and highest values."""
    window = get(client, recording_id, "/window", trace=key, start_s=start_s, end_s=end_s, **query)
    low, high = (np.array(window["traces"][key][side], dtype=float) for side in ("low", "high"))
    return window["start_s"] + window["step_s"] * np.arange(len(low)), low, high


def test_a_window_has_the_extremes_that_pyedflib_reads(client, recording_id, night_file):
    with pyedflib.EdfReader(str(night_file)) as reader:
        ecg = reader.readSignal(0)
    for start_s, end_s, bins in [(100, 104, 1024), (128, 256, 512), (0, 896, 224)]:
        _, low, high = trace(client, recording_id, "0", start_s, end_s, bins=bins)
        by_bin = ecg[start_s * 256 : end_s * 256].reshape(bins, -1)
        np.testing.assert_allclose([low, high], [by_bin.min(1), by_bin.max(1)], atol=1e-4)


def test_a_spike_of_one_sample_shows_at_every_length_of_page(lab, client, tmp_path):
    spike = {"ECG": lambda time_s, samples: np.where(time_s == 433.25, 7, samples)}
    recording_id = store_night(lab, write_altered(tmp_path / "spike.edf", spike), analyse=False)
    for half_s in (0.01, 2.5, 60, 430, 1e5):
        time_s, _, high = trace(client, recording_id, "0", max(433.25 - half_s, 0), 433.25 + half_s)
        peak = np.nanargmax(high)
        assert high[peak] == pytest.approx(7, abs=0.01)
        assert time_s[peak] <= 433.25 < time_s[peak + 1]


def test_one_channel_less_another_is_subtracted_before_it_is_reduced(
    client, recording_id, night_file
):
    with pyedflib.EdfReader(str(night_file)) as reader:
        first, second = (reader.getSignalLabels().index(label) for label in ("Thorax", "Abdomen"))
        difference = reader.readSignal(first) - reader.readSignal(second)
    _, _, high = trace(client, recording_id, f"{first}-{second}", 128, 192, bins=16)
    np.testing.assert_allclose(
        high, difference[128 * 32 : 192 * 32].reshape(16, -1).max(1), atol=1e-4
    )


def test_beats_and_ptt_are_those_that_went_into_the_night(client, recording_id):
    truth = make_night(PLAN)
    inside = (truth.r_s >= 128) & (truth.r_s < 192)
    beats = get(client, recording_id, "/window", start_s=128, end_s=192)["beats"]
    np.testing.assert_allclose(beats["r_s"], truth.r_s[inside], atol=0.005)
    np.testing.assert_allclose(beats["ptt_ms"], truth.ptt_ms[inside], atol=6)
    time_s, low, _ = trace(client, recording_id, "ptt", 128, 192)
    true_ms = np.interp(time_s, truth.r_s + truth.ptt_ms / 1000, truth.ptt_ms)
    np.testing.assert_allclose(low, true_ms, atol=6)


def test_a_long_window_leaves_the_beats_out(client, recording_id):
    assert get(client, recording_id, "/window", end_s=1024)["beats"]["r_s"]
    assert get(client, recording_id, "/window", end_s=1100)["beats"] is None


def test_a_gap_is_null_in_every_trace_and_in_the_strip(lab, client, tmp_path):
    recording_id = store_night(lab, write_altered(tmp_path / "gap.edf", gap=(300, 340)))
    for bins in (2048, 256):
        for key in ("0", "ptt"):
            time_s, low, _ = trace(client, recording_id, key, 0, 1024, bins=bins)
            assert np.isnan(low[((time_s >= 300) & (time_s < 340)) | (time_s >= 900)]).all()
            assert np.isfinite(low[(time_s > 200) & (time_s < 250)]).all()
    strip = get(client, recording_id)["strip"]
    shares = [strip["usable_share"][int(time_s / strip["step_s"])] for time_s in (200, 320, 400)]
    assert shares == [1, 0, 1]


def test_an_artefact_shows_at_once_and_goes_when_it_is_removed(client, recording_id):
    def look():
        window = get(client, recording_id, "/window", trace="ptt", start_s=104, end_s=112)
        strip = get(client, recording_id)["strip"]
        usable = strip["usable_share"][int(108 / strip["step_s"])]
        return set(window["beats"]["reason"]), any(window["traces"]["ptt"]["low"]), usable

    regions = f"/recordings/{recording_id}/regions"
    assert look() == ({""}, True, 1)
    region = client.post(regions, json={"start_s": 100, "end_s": 120}).json()["region"]
    assert look() == ({"marked_artefact"}, False, 0)
    client.delete(f"{regions}/{region['id']}")
    assert look() == ({""}, True, 1)


def test_a_new_analysis_shows_at_once(lab, client, recording_id):
    _, at_foot, _ = trace(client, recording_id, "ptt", 0, 900, bins=16)
    client.post(f"/recordings/{recording_id}/analyses", json={"settings": {"arrival": "peak"}})
    run_ready_jobs(lab)
    _, at_peak, _ = trace(client, recording_id, "ptt", 0, 900, bins=16)
    assert np.nanmin(at_peak - at_foot) > 30


def test_a_deleted_night_leaves_nothing_for_the_next(lab, connect, recording_id, tmp_path):
    admin = connect("admin")
    _, _, high = trace(admin, recording_id, "0", 0, 896, bins=16)
    admin.delete(f"/recordings/{recording_id}")
    assert admin.get(f"/recordings/{recording_id}/traces/window?trace=0").status_code == 404
    tripled = write_altered(tmp_path / "next.edf", {"ECG": lambda _, samples: 3 * samples})
    _, _, next_high = trace(admin, store_night(lab, tripled), "0", 0, 896, bins=16)
    np.testing.assert_allclose(next_high, 3 * high, rtol=0.01)


def test_the_outline_has_a_drop_after_most_events_and_none_in_quiet_sleep(client, recording_id):
    onsets_s = [drop["onset_s"] for drop in get(client, recording_id)["drops"]]
    assert len(onsets_s) >= len(EVENTS) / 2
    assert all(any(-10 < onset_s - each.end_s < 20 for each in EVENTS) for onset_s in onsets_s)


def test_the_strip_does_not_take_a_loose_probe_for_a_desaturation(lab, client, tmp_path):
    loose = {"SpO2": lambda time_s, samples: np.where(time_s < 60, 0, samples)}
    strip = get(client, store_night(lab, write_altered(tmp_path / "loose.edf", loose)))["strip"]
    assert strip["spo2"]["low"][int(30 / strip["step_s"])] is None
    assert min(filter(None, strip["spo2"]["low"][int(61 / strip["step_s"]) :])) > 75


def test_a_night_that_is_not_analysed_has_waveforms_and_no_ptt(lab, client, night_file):
    recording_id = store_night(lab, night_file, analyse=False)
    outline = get(client, recording_id)
    assert "ptt" not in [each["key"] for each in outline["traces"]]
    assert outline["strip"]["usable_share"] is None
    window = get(client, recording_id, "/window", trace=["0", "ptt"])
    assert window["beats"] is None
    assert None not in window["traces"]["0"]["low"]
    assert set(window["traces"]["ptt"]["low"]) == {None}
    assert get(client, recording_id, "/scales", trace=["ptt", "dptt"]).keys() == {"ptt", "dptt"}


def test_a_night_without_pleth_has_r_waves_and_no_ptt(lab, client, tmp_path):
    recording_id = store_night(lab, write_night(tmp_path / "night.edf", without=("Pleth",)))
    assert "ptt" not in [each["key"] for each in get(client, recording_id)["traces"]]
    assert set(get(client, recording_id, "/window")["beats"]["reason"]) == {"no_pleth"}


def test_bad_queries_are_refused_and_odd_ones_answered(client, recording_id):
    def status(query, path="window"):
        return client.get(f"/recordings/{recording_id}/traces/{path}?{query}").status_code

    bad_traces = ["trace=99", "trace=0-0", "trace=0-5", "trace=-1", "trace=٣", "trace=0&" * 33]
    bad_times = ["start_s=9&end_s=9", "start_s=-1", "end_s=nan", "end_s=inf", "bins=1", "bins=4097"]
    for query in bad_traces + bad_times:
        assert status(query) == 422, query
    for query in bad_traces:
        assert status(query, "scales") == 422, query
    for query in ["end_s=5e-324", "end_s=1e8&bins=2", "start_s=99999999.99999&end_s=1e8"]:
        assert status(f"trace=0&trace=5&trace=ptt&trace=dptt&{query}") == 200, query


@pytest.mark.parametrize("path", ["", "/window", "/scales"])
def test_looking_at_signals_is_in_the_audit_log(connect, recording_id, path):
    get(connect("viewer"), recording_id, path)
    entries = connect("admin").get("/audit", params={"user_name": "viewer"}).json()["items"]
    assert [(each["action"], each["recording_id"]) for each in entries] == [
        ("opened", recording_id)
    ]


def test_a_deleted_night_leaves_no_summary_in_memory(connect, client, recording_id):
    get(client, recording_id, "/window", trace="0", end_s=800, bins=100)
    assert sources._summary.cache_info().currsize
    connect("admin").delete(f"/recordings/{recording_id}").raise_for_status()
    assert not sources._summary.cache_info().currsize


@needs_shared_data
def test_every_channel_of_a_real_export_can_be_drawn(lab, client):
    recording_id = store_night(lab, SHARED_DATA / "recordings" / "sleep" / "nox_a1.edf")
    keys = [each.key for each in get_outline(lab, REVIEWER, recording_id).traces]
    assert len(keys) == 89 + 2
    for first in range(0, len(keys), 32):
        some = keys[first : first + 32]
        scales = get(client, recording_id, "/scales", trace=some)
        traces = get(client, recording_id, "/window", trace=some, end_s=120)["traces"]
        for key in some:
            assert scales[key]["low"] < scales[key]["high"]
            assert any(value is not None for value in traces[key]["low"])
