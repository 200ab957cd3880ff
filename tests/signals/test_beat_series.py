import numpy as np
import pytest

from ptt_review.formats.recording import open_recording
from ptt_review.signals.beat_series import (
    heart_rate,
    pulse_levels,
    pulse_series,
    qrs_breathing,
    qrs_heights,
)
from ptt_review.signals.beats import Beats, Rejection
from ptt_review.signals.measure import measure_beats
from ptt_review.signals.waveform import Waveform
from ptt_review.vocabulary import Span
from tests.support.heartbeats import beat_times, draw_ecg, draw_pleth, keep_only
from tests.support.shared import SHARED_DATA, needs_shared_data

SECONDS = 700


def beats_at(r_s, rejected=None):
    rejection = np.zeros(len(r_s), np.uint8)
    for row, reason in (rejected or {}).items():
        rejection[row] = reason
    return Beats(r_s, r_s + 0.25, rejection, rejection == Rejection.ECTOPIC)


def breath(time_s):
    return np.sin(2 * np.pi * time_s / 5)


def test_heart_rate_is_empty_over_a_gap_and_where_r_waves_are_in_doubt():
    r_s = np.r_[np.arange(0, 30, 1.0), np.arange(31, 60, 0.5)]
    noisy = dict.fromkeys(range(10, 14), Rejection.ECG_NOISE) | {20: Rejection.NO_PULSE}
    rate = heart_rate(beats_at(r_s, noisy), (Span(0, 29.5), Span(30.5, 60)))
    np.testing.assert_allclose(
        rate.at(np.array([0.5, 5, 12, 20, 40, 70])), [np.nan, 60, np.nan, 60, 120, np.nan]
    )
    assert set(rate.values) == {60, 120}


@pytest.mark.parametrize("sign", [1, -1])
def test_qrs_heights_follow_a_planted_swing_whatever_the_baseline(sign):
    r_s, time_s = beat_times(SECONDS), np.arange(SECONDS * 250) / 250
    ecg = sign * draw_ecg(r_s, SECONDS, noise=0) * (1 + 0.1 * breath(time_s)) + time_s / 100
    heights = qrs_heights(Waveform.from_array(ecg, 250), r_s)
    np.testing.assert_allclose(heights / heights.mean(), 1 + 0.1 * breath(r_s), atol=0.02)


@pytest.mark.parametrize("inverted", [False, True])
@pytest.mark.parametrize("late_s", [0, 0.1])
def test_amplitude_and_baseline_each_follow_their_own_swing(inverted, late_s):
    foot_s, time_s = np.arange(1, SECONDS - 1, 0.9), np.arange(SECONDS * 100) / 100
    plain = draw_pleth(foot_s, SECONDS, noise=0)
    height, level = np.ptp(plain[1000:2000]), plain[1000:1900].mean()
    size, shift = np.where(time_s < 350, 1, 0.5), np.where(time_s < 200, 0, 3)
    pleth = (plain - level) * size + shift
    waveform = Waveform.from_array(-pleth if inverted else pleth, 100)
    baseline, amplitude = pulse_levels(waveform, foot_s + late_s, inverted=inverted)
    rows = np.searchsorted(foot_s, [100, 300, 600])
    np.testing.assert_allclose(amplitude[rows] / height, [1, 1, 0.5], atol=0.02)
    np.testing.assert_allclose(baseline[rows], [0, 3, 3], atol=0.02)


def test_a_beat_without_a_pulse_or_at_the_edge_of_a_gap_has_no_level():
    foot_s = np.arange(1.0, 59)
    pleth = keep_only(draw_pleth(foot_s, 60), 100, [(0, 20.1), (30, 60)])
    arrival_s = np.where(foot_s == 40, np.nan, foot_s)
    unmeasured = foot_s[np.isnan(pulse_levels(pleth, arrival_s).amplitude)]
    assert unmeasured.tolist() == [*range(20, 31), 40]
    assert np.isnan(pulse_levels(pleth, foot_s * np.nan)).all()


def test_beats_of_doubtful_shape_are_left_out_and_those_of_odd_timing_are_not():
    reasons = (Rejection.ECTOPIC, Rejection.PLETH_MOTION, Rejection.PTT_OUTLIER)
    beats = beats_at(np.arange(4.0), dict(enumerate(reasons)))
    assert qrs_breathing(beats, np.arange(4.0)).values.tolist() == [1, 2, 3]
    assert pulse_series(beats, np.arange(4.0)).values.tolist() == [2, 3]


@needs_shared_data
def test_a_real_recorder_agrees_on_heart_rate_and_its_belt_on_breathing():
    recording = open_recording(SHARED_DATA / "recordings" / "sleep" / "nox_a1.edf")
    signals = {each.label: recording.waveform(each.index) for each in recording.channels}
    measurement = measure_beats(signals["ECG"], signals["Pulse Waveform"])
    beats, time_s = measurement.beats, np.arange(5, 115, 1 / 3)

    def recorded(label):
        return signals[label].stretches[0].samples[:][(time_s * signals[label].hz).astype(int)]

    rate = heart_rate(beats, measurement.recorded).at(time_s)
    assert rate.mean() == pytest.approx(recorded("Pulse").mean(), abs=1.5)
    breathing = qrs_breathing(beats, qrs_heights(signals["ECG"], beats.r_s)).at(time_s)
    assert abs(np.corrcoef(breathing, recorded("Abdomen"))[0, 1]) > 0.5
