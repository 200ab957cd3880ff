import numpy as np
import pytest

from ptt_review.errors import InputError
from ptt_review.formats.recording import open_recording
from ptt_review.signals.measure import measure_beats
from ptt_review.signals.waveform import Waveform
from ptt_review.studies.aortic_opening import find_openings
from ptt_review.vocabulary import Span
from tests.support.shared import SHARED_DATA, needs_shared_data
from tests.support.studies import ALWAYS, known_beats, laboratory

R_S = np.arange(1, 39, 0.9137)
OPENING_S = R_S + 0.085 + 0.008 * np.sin(R_S)
# Height, time and width of each wave: of the ECG from R, and of the vibration from the opening.
QRS = ((-0.2, -0.032, 0.007), (1, 0, 0.008), (-0.3, 0.028, 0.007))
VIBRATION = (
    (0.5, -0.062, 0.009),
    (-0.8, -0.034, 0.009),
    (1, 0, 0.009),
    (-1.1, 0.04, 0.011),
    (1.3, 0.085, 0.014),
)


def draw(waves, at_s, hz, noise=0.0):
    since_s = np.arange(40 * hz)[:, None] / hz - at_s
    samples = sum(h * np.exp(-0.5 * ((since_s - t) / w) ** 2).sum(axis=1) for h, t, w in waves)
    return samples + np.random.default_rng(0).normal(0, noise, len(samples))


def openings(vibration, hz=500, ecg_sign=1):
    ecg = Waveform.from_array(ecg_sign * draw(QRS, R_S, 500), 500)
    return find_openings(ecg, Waveform.from_array(vibration, hz), known_beats(R_S), ALWAYS)


@pytest.mark.parametrize("hz", [125, 200, 500, 1000])
def test_a_known_opening_is_recovered_within_2_ms_though_a_later_wave_is_taller(hz):
    found = openings(draw(VIBRATION, OPENING_S, hz, noise=0.02), hz)
    assert found.opening_s == pytest.approx(OPENING_S, abs=0.002)
    assert found.minimum_s == pytest.approx(OPENING_S - 0.034, abs=0.003)


@pytest.mark.parametrize(
    "waves",
    [
        pytest.param(
            ((-1.5, -0.045, 0.009), (0.4, -0.028, 0.004), (-0.7, -0.017, 0.005), (1.5, 0, 0.008)),
            id="a deeper trough before the minimum",
        ),
        pytest.param(
            ((-1.5, -0.025, 0.009), (0.6, 0, 0.006), (-0.3, 0.012, 0.004), (1.4, 0.033, 0.009)),
            id="a taller wave after the opening",
        ),
        pytest.param(
            ((-1, -0.066, 0.012), (1, 0, 0.015), (-1, 0.05, 0.012), (0.4, 0.1, 0.015)),
            id="the minimum before the bottom of S",
        ),
    ],
)
def test_a_mark_keeps_to_its_own_wave(waves):
    found = openings(draw(waves, OPENING_S, 500, noise=0.01))
    assert found.opening_s == pytest.approx(OPENING_S, abs=0.003)


@pytest.mark.parametrize("ecg_sign", [1, -1])
def test_q_and_s_are_found_whichever_way_up_the_lead_is(ecg_sign):
    found = openings(draw(VIBRATION, OPENING_S, 500), ecg_sign=ecg_sign)
    assert found.q_s == pytest.approx(R_S - 0.032, abs=0.003)
    assert found.s_s == pytest.approx(R_S + 0.028, abs=0.003)
    assert found.pre_ejection_ms == pytest.approx(1000 * (OPENING_S - R_S) + 32, abs=4)


def test_the_laboratory_session_is_timed_within_2_ms_from_its_signals_alone():
    session = laboratory()
    ecg, vibration = session.night.waveform("ECG"), session.night.waveform("SCG")
    found = find_openings(ecg, vibration, measure_beats(ecg, None).beats, Span(0, 1000))
    errors_s = found.opening_s - session.opening_s[: len(found.r_s)]
    assert np.isfinite(errors_s).mean() > 0.99
    assert np.nanmax(np.abs(errors_s)) < 0.002


@pytest.mark.parametrize("noise", [0, 1])
def test_a_flat_or_noisy_channel_has_no_openings(noise):
    assert np.isnan(openings(draw(((0, 0, 1),), R_S, 500, noise)).opening_s).all()


def test_a_beat_without_its_vibration_has_no_opening():
    found = openings(draw(VIBRATION, np.delete(OPENING_S, 9), 500, noise=0.02))
    assert list(np.flatnonzero(np.isnan(found.opening_s))) == [9]


def test_a_slowly_sampled_channel_is_refused():
    with pytest.raises(InputError, match="seismocardiogram is sampled at 50 Hz"):
        openings(draw(VIBRATION, OPENING_S, 50), 50)


@needs_shared_data
def test_real_openings_lie_where_physiology_puts_them():
    for path in sorted((SHARED_DATA / "recordings" / "senssmarttech").glob("*.edf")):
        recording = open_recording(path, name=path.name)
        ecg, vibration = recording.waveform(0), recording.waveform(1)
        found = find_openings(ecg, vibration, measure_beats(ecg, None).beats, ALWAYS)
        assert np.isfinite(found.opening_s).mean() > 0.9, path.name
        assert 50 < np.nanmean(found.pre_ejection_ms) < 170, path.name
