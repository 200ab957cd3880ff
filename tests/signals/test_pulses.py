import numpy as np
import pytest
from scipy.signal import butter, sosfiltfilt

from ptt_review.signals.beats import Rejection
from ptt_review.signals.pleth_survey import survey_pleth
from ptt_review.signals.pulses import detect_pulses
from ptt_review.signals.waveform import Waveform
from tests.support.heartbeats import beat_times, draw_pleth

FOOT_S = beat_times(60)


def detect(pleth, hz=100):
    return detect_pulses(Waveform.from_array(pleth, hz))


def read_literally(foot_s, hz=4000):
    """Foot, half rise and peak, sample by sample on a very fine grid."""
    wave = sosfiltfilt(butter(4, 8, fs=hz, output="sos"), draw_pleth(foot_s, 60, hz, noise=0))
    slope = np.gradient(wave)
    for at in (foot_s * hz).astype(int):
        steepest = trough = peak = at + slope[at : at + hz // 5].argmax()
        while wave[trough - 1] < wave[trough]:
            trough -= 1
        while wave[peak + 1] > wave[peak]:
            peak += 1
        foot = steepest - (wave[steepest] - wave[trough]) / slope[steepest]
        half = trough + np.searchsorted(wave[trough:peak], (wave[trough] + wave[peak]) / 2)
        yield foot / hz, half / hz, peak / hz


@pytest.mark.parametrize("hz", [32, 75, 128, 500, 1024])
def test_each_arrival_agrees_with_a_literal_reading(hz):
    pulses = detect(draw_pleth(FOOT_S, 60, hz, noise=0), hz)
    foot_s, half_s, peak_s = np.array(list(read_literally(FOOT_S))).T
    np.testing.assert_allclose(pulses.foot_s, foot_s, atol=0.0005)
    np.testing.assert_allclose(pulses.half_s, half_s, atol=0.0005)
    np.testing.assert_allclose(pulses.peak_s, peak_s, atol=0.001)
    assert not pulses.fault.any()


def test_a_dicrotic_wave_is_no_pulse():
    pleth = draw_pleth(FOOT_S, 60) + 0.45 * draw_pleth(FOOT_S + 0.35, 60)
    foot_s = detect(pleth).foot_s
    np.testing.assert_allclose(foot_s[foot_s < FOOT_S[-1] + 0.8], FOOT_S, atol=0.01)


@pytest.mark.parametrize("limits", [(None, 0.7), (0.25, None)], ids=["top", "bottom"])
def test_clipped_pulses_are_marked(limits):
    pulses = detect(np.clip(draw_pleth(FOOT_S, 60), *limits))
    assert (pulses.fault[1 : len(FOOT_S)] == Rejection.PLETH_CLIPPED).all()


@pytest.mark.parametrize("hz", [50, 100, 1024])
def test_pulses_that_overflow_and_wrap_around_are_marked(hz):
    pulses = detect((draw_pleth(FOOT_S, 60, hz) + 0.1) % 0.9, hz)
    beating = (pulses.foot_s > FOOT_S[0]) & (pulses.foot_s < FOOT_S[-1])
    assert beating.sum() >= len(FOOT_S) - 2
    assert (pulses.fault[beating] == Rejection.PLETH_CLIPPED).all()


def test_noise_is_not_called_clipped():
    fault = detect(np.random.default_rng(0).standard_normal(6000)).fault
    assert Rejection.PLETH_CLIPPED not in fault


@pytest.mark.parametrize("levels", [16, 80])
def test_coarse_digitising_is_neither_clipping_nor_holding(levels):
    pleth = np.round(levels * draw_pleth(FOOT_S, 60, 512, noise=0.0005))
    assert np.mean(detect(pleth, 512).fault == Rejection.NONE) > 0.95
    assert survey_pleth(Waveform.from_array(pleth, 512)).held_hz is None


@pytest.mark.parametrize(("held_hz", "hz"), [(25, 256), (75, 200), (64, 128), (10, 100)])
def test_the_true_rate_of_a_held_pleth_is_found(held_hz, hz):
    pleth = draw_pleth(FOOT_S, 60, held_hz)[np.arange(60 * hz) * held_hz // hz]
    assert survey_pleth(Waveform.from_array(pleth, hz)).held_hz == pytest.approx(held_hz, rel=0.03)


def test_polarity_is_found_though_most_of_the_night_is_noise():
    noise = 0.3 * np.random.default_rng(0).standard_normal(180 * 100)
    assert detect(np.concatenate([noise, -draw_pleth(FOOT_S, 60)])).inverted


def test_a_symmetric_wave_has_no_clear_polarity():
    survey = survey_pleth(Waveform.from_array(np.sin(np.arange(6000) / 15), 100))
    assert not survey.polarity_is_clear
    assert not survey.inverted


def test_a_pleth_that_only_leans_to_upside_down_is_taken_as_recorded():
    pleth = draw_pleth(FOOT_S, 60)
    survey = survey_pleth(Waveform.from_array(np.concatenate([pleth, -pleth, -pleth, -pleth]), 100))
    assert not survey.polarity_is_clear
    assert not survey.inverted
