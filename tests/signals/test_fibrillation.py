import numpy as np
import pytest

from ptt_review.formats.recording import open_recording
from ptt_review.signals.measure import measure_beats
from ptt_review.signals.waveform import Waveform
from tests.support.heartbeats import NORMAL, codes, draw_ecg
from tests.support.shared import SHARED_DATA, needs_shared_data

UNEVEN_S = np.cumsum(0.45 + np.random.default_rng(0).gamma(4, 0.1, 200))
SECONDS = UNEVEN_S[-1] + 2
NO_P_WAVE = NORMAL[1:]
# The R wave of a bundle branch block comes so late that its complex begins where a P wave ends.
WIDE = ((-0.06, 0.025, 0.6), (0, 0.014, 1), (0.3, 0.05, -0.3))


def rhythm_of(ecg):
    return measure_beats(Waveform.from_array(ecg, 250), None)


@pytest.mark.parametrize("bumps", [NO_P_WAVE, WIDE], ids=["narrow", "wide"])
@pytest.mark.parametrize("ripple_mv", [0, 0.08])
def test_uneven_beats_without_p_waves_are_fibrillation(bumps, ripple_mv):
    ecg = draw_ecg(UNEVEN_S, SECONDS, bumps=bumps)
    found = rhythm_of(ecg + ripple_mv * np.sin(2 * np.pi * 6.3 * np.arange(len(ecg)) / 250))
    assert "fibrillation" in codes(found)
    assert sum(span.duration_s for span in found.fibrillation) > 0.9 * UNEVEN_S[-1]


@pytest.mark.parametrize("gain", [1, -1e-3])
@pytest.mark.parametrize("pr_s", [0.13, 0.16, 0.22])
def test_the_same_beats_with_p_waves_are_not(gain, pr_s):
    ecg = draw_ecg(UNEVEN_S, SECONDS, bumps=((-pr_s, 0.02, 0.12), *NO_P_WAVE))
    assert rhythm_of(gain * ecg).fibrillation == ()


@needs_shared_data
@pytest.mark.parametrize(("name", "told"), [("slpdb/slp04_08033", False), ("mitdb/203", True)])
def test_real_sinus_arrhythmia_is_told_from_real_fibrillation(name, told):
    ecg = open_recording(SHARED_DATA / "recordings" / f"{name}.edf").waveform(0)
    assert ("fibrillation" in codes(measure_beats(ecg, None))) == told
