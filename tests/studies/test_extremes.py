import numpy as np
import pytest

from ptt_review.signals.beats import Rejection
from ptt_review.signals.waveform import Stretch, Waveform
from ptt_review.studies.extremes import pleth_extremes, pressure_extremes
from ptt_review.studies.heartbeats import sinus_intervals_ms
from ptt_review.vocabulary import Span
from tests.support.studies import ALWAYS, known_beats, laboratory, laboratory_beats

HZ = 125
TIME_S = np.arange(60 * HZ) / HZ
R_S = np.arange(2, 58, 0.5)


def sine_mmhg(peak_after_r_s):
    return 100 + 20 * np.cos(2 * np.pi * (TIME_S - peak_after_r_s) / 0.5)


def test_planted_pressures_are_found_beat_by_beat():
    session = laboratory()
    found = pressure_extremes(session.night.waveform("ABP"), laboratory_beats(), ALWAYS)
    assert found.found.mean() > 0.99
    assert np.nanmax(np.abs(found.peak - session.systolic_mmhg)) < 0.3
    assert np.nanmax(np.abs(found.trough - session.diastolic_mmhg)) < 0.3
    assert np.nanstd(found.r_to_peak_ms - session.night.ptt_ms) < 0.5
    # The line is 40 ms upstream of the finger.
    assert np.nanmax(np.abs(found.r_to_foot_ms - session.night.ptt_ms + 40)) < 1.5


def test_the_foot_of_a_sine_is_a_radian_before_its_steepest_point():
    found = pressure_extremes(Waveform.from_array(sine_mmhg(0.4013), HZ), known_beats(R_S), ALWAYS)
    assert found.r_to_foot_ms == pytest.approx(401.3 - 125 - 500 / (2 * np.pi), abs=0.1)


@pytest.mark.parametrize("peak_s", [0.2013, 0.497, 0.55])
def test_the_peak_is_timed_between_samples_even_past_the_next_r_wave(peak_s):
    found = pressure_extremes(Waveform.from_array(sine_mmhg(peak_s), HZ), known_beats(R_S), ALWAYS)
    assert found.r_to_peak_ms == pytest.approx(1000 * peak_s, abs=0.1)


@pytest.mark.parametrize("scale", [0, 0.01, 5])
def test_a_closed_or_uncalibrated_line_gives_no_pressures(scale):
    line = Waveform.from_array(scale * sine_mmhg(0.3), HZ)
    assert not pressure_extremes(line, known_beats(R_S), ALWAYS).found.any()


def test_a_flush_a_gap_and_an_ectopic_beat_cost_only_their_own_beats():
    samples = sine_mmhg(0.3)
    samples[10 * HZ : 12 * HZ] = 300
    line = Waveform(HZ, (Stretch(0, samples[: 30 * HZ]), Stretch(33, samples[33 * HZ :])))
    beats = known_beats(R_S, rejected=[96], reason=Rejection.ECTOPIC)
    found = pressure_extremes(line, beats, ALWAYS)
    spoilt = ((R_S >= 10) & (R_S < 12)) | ((R_S >= 30) & (R_S < 33)) | (R_S == 50)
    assert not found.found[spoilt].any()
    assert found.found[~spoilt].sum() >= (~spoilt).sum() - 5
    assert found.peak[found.found] == pytest.approx(120, abs=1.5)


@pytest.mark.parametrize("reason", [Rejection.NO_PLETH, Rejection.PLETH_MOTION])
def test_a_missed_r_wave_is_no_long_heartbeat_whatever_the_pleth_did(reason):
    r_s = np.delete(R_S, 40)
    intervals_ms = sinus_intervals_ms(known_beats(r_s, rejected=range(len(r_s)), reason=reason))
    assert np.nanmax(intervals_ms) == pytest.approx(500)
    assert np.isfinite(intervals_ms).sum() >= len(r_s) - 3


def test_a_beat_is_measured_the_same_whichever_span_asks():
    line, beats = laboratory().night.waveform("ABP"), laboratory_beats()
    wide, narrow = (pressure_extremes(line, beats, Span(100, end_s)) for end_s in (400, 103))
    assert np.array_equal(narrow.peak_s, wide.peak_s[: len(narrow.r_s)])
    assert len(pressure_extremes(line, beats, Span(1e5, 1e6)).r_s) == 0


def test_an_inverted_pleth_is_turned_upright_and_rejected_beats_are_left_out():
    pleth, beats = Waveform.from_array(-sine_mmhg(0.4), HZ), known_beats(R_S, rejected=[7])
    found = pleth_extremes(pleth, beats, ALWAYS, inverted=True)
    assert list(np.flatnonzero(~found.found)) == [7]
    assert found.r_to_peak_ms[found.found] == pytest.approx(400, abs=0.1)
    assert found.trough[found.found] == pytest.approx(80, abs=0.1)
