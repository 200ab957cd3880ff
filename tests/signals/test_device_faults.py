"""What a recorder adds to PTT: a drifting clock, a leap, or a delay that cannot be."""

import numpy as np
import pytest

from ptt_review.formats.recording import open_recording
from ptt_review.signals.clock_drift import find_drift_ms_per_s
from ptt_review.signals.drops import find_drops
from ptt_review.signals.measure import measure_beats
from ptt_review.signals.oximeter import find_jumps_s, find_repeats_s
from ptt_review.signals.series import ptt_series
from tests.support.heartbeats import beat_times, breathing_ptt_s, codes, measure_known
from tests.support.shared import SHARED_DATA, needs_shared_data

R_S = beat_times(300)
NIGHT_S = np.arange(0, 8 * 3600, 0.95)


@pytest.mark.parametrize("ppm", [5, -30, 300])
def test_the_rate_of_a_drifting_clock_is_found(ppm):
    own_ms = 1000 * breathing_ptt_s(NIGHT_S) + 8 * np.sin(NIGHT_S / 900)
    found = find_drift_ms_per_s(NIGHT_S, own_ms + ppm * NIGHT_S / 1000)
    assert found * 1000 == pytest.approx(ppm, abs=0.3)


@pytest.mark.parametrize(
    "own_ms",
    [40 * NIGHT_S / NIGHT_S[-1], 100 * (NIGHT_S > 14_000), 60 * np.sin(NIGHT_S / 5000)],
    ids=["a falling pressure", "a step", "a slow wave"],
)
def test_a_patient_s_own_course_is_no_drift(own_ms):
    assert find_drift_ms_per_s(NIGHT_S, 250 + own_ms) == 0


@pytest.mark.parametrize("ms_per_s", [1, -1])
def test_drift_is_told_and_kept_out_of_the_swings_and_the_drops(ms_per_s):
    own_s = breathing_ptt_s(R_S, mean_s=0.45) - 0.024 * np.exp(-(((R_S - 150) / 7) ** 2))
    steady = measure_known(R_S, own_s, 300)
    drifting = measure_known(R_S, own_s + ms_per_s * (R_S - 150) / 1000, 300)
    assert (codes(steady), codes(drifting)) == (set(), {"clock_drift"})
    assert np.ptp(drifting.beats.ptt_ms[drifting.beats.valid]) > 290
    swings_ms = [np.nanmean(ptt_series(each, 20, 280).dptt_ms) for each in (steady, drifting)]
    assert swings_ms[1] == pytest.approx(swings_ms[0], abs=0.3)
    [own], [found] = find_drops(steady), find_drops(drifting)
    assert found.depth_ms == pytest.approx(own.depth_ms, abs=1)


def test_a_lone_leap_is_told_and_is_neither_a_swing_nor_a_drop():
    dip_s = -0.03 * np.clip((R_S >= 150) * (170 - R_S) / 20, 0, 1)
    found = measure_known(R_S, breathing_ptt_s(R_S, swing_s=0.001) + dip_s, 300)
    assert codes(found) == {"ptt_jump"}
    assert found.resets_s == pytest.approx([150], abs=1)
    assert np.nanmax(ptt_series(found, 140, 165).dptt_ms) < 8
    assert find_drops(found) == []


@pytest.mark.parametrize(
    "ptt_ms",
    [25 * np.sin(1.9 * R_S), -30 * np.clip((R_S - 150) / 3, 0, 1), 18.0 * (R_S[99] == R_S)],
    ids=["large swings", "an arousal", "one odd beat"],
)
def test_what_a_body_does_is_no_leap(ptt_ms):
    assert not len(find_jumps_s(R_S, ptt_ms))


@pytest.mark.parametrize(
    ("falls_s", "found_s"),
    [((50, 250), [50, 250]), ((210, 270), [210, 270]), ((50, 230), []), ((50,), [])],
    ids=["either side", "both after", "uneven", "only one"],
)
def test_softer_falls_count_if_they_keep_time_with_a_leap(falls_s, found_s):
    ptt_ms = np.sin(1.6 * R_S) - 30 * (R_S > 150)
    for fall_s in falls_s:  # over two beats
        ptt_ms -= 15 * np.clip(np.arange(len(R_S)) - R_S.searchsorted(fall_s) + 1, 0, 2)
    jumps_s = find_jumps_s(R_S, ptt_ms)
    assert jumps_s == pytest.approx([150], abs=1)
    assert find_repeats_s(R_S, ptt_ms, jumps_s) == pytest.approx(found_s, abs=1)


@needs_shared_data
def test_real_resets_amid_periodic_breathing_are_no_swings():
    recording = open_recording(SHARED_DATA / "recordings/cheyne_stokes/v348s.edf")
    found = measure_beats(recording.waveform(0), recording.waveform(1))
    assert found.resets_s == pytest.approx([70, 171, 273], abs=1)
    for reset_s in (70, 171, 273):  # each is 30 ms high
        assert not (ptt_series(found, reset_s - 4, reset_s + 4).dptt_ms > 15).any()


@pytest.mark.parametrize(("ptt_s", "told"), [(0.07, True), (0.7, False), (1.248, True)])
def test_a_ptt_that_no_body_and_oximeter_give_is_told(ptt_s, told):
    found = measure_known(R_S, breathing_ptt_s(R_S, mean_s=ptt_s), 300)
    assert ("ptt_implausible" in codes(found)) == told
