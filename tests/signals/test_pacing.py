import numpy as np
import pytest

from ptt_review.signals.pacing import without_pacing_spikes
from ptt_review.signals.r_waves import detect_r_waves
from ptt_review.signals.waveform import Waveform
from tests.support.heartbeats import NORMAL, VENTRICULAR, beat_times, draw_ecg

R_S = beat_times(60)
PACED = {
    "atrial": (*NORMAL, (-0.2, 0.003, 3)),
    "ventricular": (*VENTRICULAR, (-0.06, 0.003, 8)),
    "close to a narrow complex": (*NORMAL, (-0.04, 0.002, -5)),
    "both": (*VENTRICULAR, (-0.22, 0.002, 3), (-0.06, 0.002, 6)),
}


@pytest.mark.parametrize("hz", [200, 250, 256, 360, 512])
@pytest.mark.parametrize("bumps", PACED.values(), ids=PACED)
def test_a_spike_is_neither_a_beat_nor_its_r_wave(bumps, hz):
    found = detect_r_waves(Waveform.from_array(draw_ecg(R_S, 60, hz, bumps=bumps), hz))

    assert found.r_s == pytest.approx(R_S, abs=0.005)


@pytest.mark.parametrize("hz", [100, 128, 200, 250, 256, 360, 500])
@pytest.mark.parametrize("scale", [1, 0.6], ids=["adult", "infant"])
def test_a_narrow_r_wave_is_no_spike(scale, hz):
    bumps = [(at_s * scale, width_s * scale, height) for at_s, width_s, height in NORMAL]
    ecg = draw_ecg(R_S, 60, hz, bumps=bumps)

    np.testing.assert_array_equal(without_pacing_spikes(ecg, hz), ecg)
