import numpy as np
import pytest
from scipy.signal import butter, sosfilt

from ptt_review.formats.montage import find_montage
from ptt_review.formats.recording import open_recording
from ptt_review.signals.measure import measure_beats
from ptt_review.signals.pleth_survey import survey_pleth
from ptt_review.signals.waveform import Waveform
from ptt_review.vocabulary import Polarity
from tests.support.heartbeats import beat_times, codes, draw_ecg, draw_pleth, measure
from tests.support.shared import SHARED_DATA, needs_shared_data

R_S = beat_times(120)
ECG, PLETH = draw_ecg(R_S, 120), draw_pleth(R_S + 0.25, 120)


def high_passed(samples, hz, corner_hz):
    return sosfilt(butter(2, corner_hz, "high", fs=hz, output="sos"), samples - samples.mean())


def real_signals(name):
    recording = open_recording(SHARED_DATA / "recordings" / f"{name}.edf")
    used = find_montage(recording).used
    return [recording.waveform(*used[role].indices) for role in ("ecg", "pleth")]


def test_an_upright_pleth_behind_a_high_pass_filter_is_not_turned_over():
    filtered = high_passed(PLETH, 100, 1.0)
    assert survey_pleth(Waveform.from_array(filtered, 100)).inverted  # as its slopes alone say
    assert not measure(ECG, filtered).pleth_inverted


@pytest.mark.parametrize("polarity", Polarity)
@pytest.mark.parametrize("sign", [1, -1])
def test_a_polarity_that_is_given_stands_and_is_not_questioned(polarity, sign):
    found = measure(ECG, sign * PLETH, polarity=polarity)
    assert found.pleth_inverted == (polarity is Polarity.INVERTED)
    assert not codes(found) & {"pleth_inverted", "pleth_polarity_uncertain"}


@needs_shared_data
@pytest.mark.parametrize(
    ("corner_hz", "sign", "told"),
    [
        (0.5, 1, set()),
        (0.7, 1, set()),
        (1.0, 1, {"pleth_polarity_uncertain"}),
        (0.1, -1, {"pleth_inverted"}),
        (0.7, -1, {"pleth_polarity_uncertain"}),
    ],
)
def test_a_real_pleth_behind_a_filter_is_taken_right_or_doubted(corner_hz, sign, told):
    ecg, pleth = real_signals("sleep/nox_a1")
    filtered = sign * high_passed(pleth.stretches[0].samples[:], pleth.hz, corner_hz)
    found = measure_beats(ecg, Waveform.from_array(filtered, pleth.hz))
    assert codes(found) & {"pleth_inverted", "pleth_polarity_uncertain"} == told


@needs_shared_data
@pytest.mark.parametrize(
    ("name", "polarity"), [("subject05", Polarity.INVERTED), ("subject24", None)]
)
def test_a_real_brachial_pulse_of_odd_shape_is_timed_as_in_other_subjects(name, polarity):
    found = measure_beats(*real_signals(f"senssmarttech/{name}"), polarity=polarity)
    # The device adds no delay: the data set's other subjects lie in this range.
    assert 170 < np.median(found.beats.ptt_ms[found.beats.valid]) < 270
