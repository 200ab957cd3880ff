from dataclasses import replace

import numpy as np
import pytest

from ptt_review.model.mean_apnea import Apneas, PatientNight, Signal, gather_apneas, time_axis
from ptt_review.signals.beats import Beats, Measurement, Rejection
from ptt_review.signals.waveform import Waveform
from ptt_review.vocabulary import Span

APNEAS = [Span(100, 110), Span(200, 220), Span(300, 340)]
R_S = np.arange(0, 420, 0.8)


def night(**changes):
    """A pulse of 75 and breaths of 4 s that swing PTT by 10 ms. It dips 8 s after each apnea."""
    dips = sum(np.exp(-0.5 * ((R_S - apnea.end_s - 8) / 4) ** 2) for apnea in APNEAS)
    ptt_ms = 250 + 5 * np.sin(R_S * np.pi / 2) - 20 * dips
    none = np.zeros(len(R_S), np.uint8)
    measurement = Measurement(Beats(R_S, R_S + ptt_ms / 1000, none, none > 0), (Span(0, 420),))
    spo2 = Waveform.from_array(np.full(420, 95.0), 1)
    return replace(PatientNight(measurement, spo2, APNEAS, APNEAS), **changes)


def test_apneas_of_any_length_line_up_at_their_ends_and_breaths_are_averaged_out():
    apneas = gather_apneas([night()])
    ptt_ms, time_s = apneas.mean(Signal.PTT), time_axis(20)
    assert apneas.duration_s == 20
    assert time_s[ptt_ms.argmin()] == 28
    assert np.ptp(ptt_ms) == pytest.approx(20 * 4 / np.hypot(4, 2), abs=0.5)
    assert np.ptp(ptt_ms[time_s < 0]) < 0.3
    assert apneas.mean(Signal.SWING)[time_s < 0] == pytest.approx(10, abs=0.3)
    assert apneas.mean(Signal.HEART_RATE) == pytest.approx(75)
    assert apneas.mean(Signal.SPO2) == pytest.approx(95)


def test_a_gap_runs_from_the_breathing_event_before_whatever_its_kind():
    apneas = gather_apneas([night(events=[*APNEAS, Span(170, 188)])])
    assert apneas.timings == ((90, 10), (12, 20), (80, 40))


def test_apneas_without_ptt_in_fibrillation_or_too_long_are_left_out():
    usual = night().measurement
    spoilt = usual.beats.rejecting((R_S > 90) & (R_S < 120), Rejection.PLETH_MOTION)
    measurement = replace(usual, beats=spoilt, fibrillation=(Span(350, 400),))
    apneas = gather_apneas([night(measurement=measurement, apneas=[*APNEAS, Span(130, 280)])])
    assert [each.duration_s for each in apneas.timings] == [20]


@pytest.mark.parametrize(
    "spo2", [None, *(Waveform.from_array(np.full(420, v), 1) for v in (0, 127))]
)
def test_an_absent_or_detached_oximeter_gives_no_spo2(spo2):
    assert Signal.SPO2 not in gather_apneas([night(spo2=spo2)]).signals


def test_a_night_without_beats_or_no_night_gives_no_apneas():
    usual = night().measurement
    blank = replace(usual, beats=usual.beats.rejecting(R_S >= 0, Rejection.NO_PLETH))
    assert len(gather_apneas([night(measurement=blank)])) == len(gather_apneas([])) == 0


def test_the_error_of_a_mean_ignores_offsets_where_they_are_the_oximeters():
    rows = np.array([[1.0, 2.0], [11.0, 12.0], [21.0, 22.0]])
    apneas = Apneas(1, (), {Signal.PTT: rows, Signal.HEART_RATE: rows})
    ptt, rate = (np.linalg.norm(apneas.shares_of_error(each), axis=0) for each in apneas.curves)
    assert (ptt, rate) == (pytest.approx(0), pytest.approx(10 / np.sqrt(3)))
