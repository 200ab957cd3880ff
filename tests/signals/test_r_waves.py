import edfio
import numpy as np
import pytest

from ptt_review.errors import InputError
from ptt_review.signals import qrs_changes
from ptt_review.signals.r_waves import detect_r_waves
from ptt_review.signals.waveform import Waveform
from tests.support.heartbeats import (
    NORMAL,
    P_WAVE,
    VENTRICULAR,
    beat_times,
    distance_s,
    draw_ecg,
    during,
)
from tests.support.shared import SHARED_DATA, needs_shared_data

R_S = beat_times(120)


def detect(ecg, hz=250):
    return detect_r_waves(Waveform.from_array(ecg, hz))


def scatter_ms(found_s, true_s):
    error_ms = 1000 * (found_s - true_s)
    return np.abs(error_ms - np.median(error_ms)).max()


@pytest.mark.parametrize("hz", [100, 128, 200, 256, 360, 500, 1024])
def test_r_waves_are_timed_between_samples_at_any_rate(hz):
    waves = detect(draw_ecg(R_S, 120, hz), hz)
    np.testing.assert_allclose(waves.r_s, R_S, atol=0.002)
    assert scatter_ms(waves.r_s, R_S) < 0.7
    assert not (waves.noisy | waves.abnormal).any()


@pytest.mark.parametrize("rate", [30, 50, 100, 150, 190])
def test_every_beat_is_found_at_any_heart_rate(rate):
    r_s = beat_times(90, rate=rate, jitter_s=0.003)
    np.testing.assert_allclose(detect(draw_ecg(r_s, 90)).r_s, r_s, atol=0.003)


@pytest.mark.parametrize("mains_hz", [50, 60])
def test_mains_hum_and_baseline_wander_move_nothing(mains_hz):
    time_s = np.arange(120 * 500) / 500
    interference = 0.3 * np.sin(2 * np.pi * mains_hz * time_s) + 2 * np.sin(2 * time_s)
    assert scatter_ms(detect(draw_ecg(R_S, 120, 500) + interference, 500).r_s, R_S) < 0.7


def test_a_t_wave_as_tall_as_the_r_wave_is_no_beat():
    ecg = draw_ecg(R_S, 120, bumps=(*NORMAL, (0.27, 0.04, 0.8)))
    np.testing.assert_allclose(detect(ecg).r_s, R_S, atol=0.003)


def test_blocked_p_waves_and_long_pauses_hold_no_beat():
    blocked = [20, 40, 41, 60, 61, 62, 63, 64]
    r_s = np.delete(R_S, blocked)
    ecg = draw_ecg(r_s, 120) + draw_ecg(R_S[blocked], 120, bumps=P_WAVE, noise=0)
    np.testing.assert_allclose(detect(ecg).r_s, r_s, atol=0.003)


def test_wide_premature_beats_are_found_and_marked():
    early_s = R_S[10::15] - 0.35
    ecg = draw_ecg(np.delete(R_S, np.s_[10::15]), 120) + draw_ecg(early_s, 120, bumps=VENTRICULAR)
    waves = detect(ecg)
    assert len(waves.r_s) == len(R_S)
    np.testing.assert_allclose(waves.r_s[waves.abnormal], early_s, atol=0.01)


def test_a_lasting_change_of_shape_is_no_ectopy():
    turned = ((-0.03, 0.008, -0.7), (0, 0.008, 0.9), (0.25, 0.045, 0.2))
    waves = detect(draw_ecg(R_S[:80], 120) + draw_ecg(R_S[80:], 120, bumps=turned))
    np.testing.assert_allclose(waves.r_s, R_S, atol=0.004)
    assert not waves.abnormal.any()


def test_the_timing_of_a_notched_complex_does_not_hop_between_its_peaks():
    second = np.where(np.arange(len(R_S)) % 7 == 0, 1.04, 0.96)
    ecg = sum(
        draw_ecg(R_S[second == height], 120, bumps=((0, 0.01, 1), (0.04, 0.01, height)))
        for height in (0.96, 1.04)
    )
    assert scatter_ms(detect(ecg).r_s, R_S) < 5


def test_detection_recovers_within_seconds_of_a_huge_artefact():
    ecg = draw_ecg(R_S, 120)
    ecg[during(250, 50, 55)] += 500 * np.random.default_rng(0).standard_normal(5 * 250)
    waves = detect(ecg)
    trusted_s = waves.r_s[~waves.noisy & ~waves.abnormal]
    assert distance_s(trusted_s, R_S).max() < 0.003
    assert distance_s(R_S[(R_S < 47) | (R_S > 58)], trusted_s).max() < 0.003


@pytest.mark.parametrize(
    "make",
    [
        np.zeros_like,
        lambda noise: np.full_like(noise, 3.7),
        lambda noise: noise,
        np.cumsum,
        lambda noise: np.round(0.2 * noise),
        lambda noise: np.arange(len(noise)) // 64 % 2,
        lambda noise: np.full_like(noise, np.nan),
    ],
    ids=["zero", "constant", "white", "brown", "last bit", "calibration", "not a number"],
)
def test_an_hour_without_a_heart_gives_no_trusted_beat(make):
    assert detect(make(np.random.default_rng(0).standard_normal(3600 * 128)), 128).noisy.all()


def test_an_ecg_under_100_hz_is_refused_with_its_rate():
    with pytest.raises(InputError, match="64 Hz"):
        detect(np.zeros(6400), 64)


@needs_shared_data
@pytest.mark.parametrize(
    ("name", "least_f1"),
    [("mitdb/108", 0.99), ("mitdb/119", 0.999), ("mitdb/203", 0.98), ("nstdb/118e06", 0.96)],
)
def test_hard_records_agree_with_their_reference_beats(name, least_f1):
    path = SHARED_DATA / "recordings" / f"{name}.edf"
    reference_s = np.loadtxt(path.with_suffix(".beats.csv"), skiprows=1)
    found_s = detect(edfio.read_edf(path).signals[0].data, 360).r_s
    hits = (distance_s(reference_s, found_s) < 0.15).sum()
    assert 2 * hits / (len(found_s) + len(reference_s)) >= least_f1


def test_flips_are_found_at_their_beats_however_the_night_is_cut(monkeypatch):
    monkeypatch.setattr(qrs_changes, "_BEATS_AT_ONCE", 7)
    ecg = draw_ecg(R_S, 120)
    ecg[during(250, R_S[40] - 0.4, R_S[90] - 0.4)] *= -1
    assert np.searchsorted(R_S, detect(ecg).changes.flips_s).tolist() == [40, 90]
