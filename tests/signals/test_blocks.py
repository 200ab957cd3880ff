import numpy as np
import pytest
from scipy.signal import butter, sosfiltfilt

from ptt_review.signals.blocks import read_blocks
from ptt_review.signals.pleth_survey import PLETH_BAND
from ptt_review.signals.waveform import Stretch, Waveform


def low_passed(samples, hz, **options):
    times, values = [], []
    for block in read_blocks(Waveform.from_array(samples, hz), **options):
        times.append(block.time_s(np.arange(len(block.samples)))[block.own])
        values.append(block.filtered(PLETH_BAND)[block.own])
    return np.concatenate(times), np.concatenate(values)


def test_the_pleth_filter_is_a_fourth_order_butterworth_run_both_ways():
    noise = np.random.default_rng(0).standard_normal(30 * 1024)
    expected = sosfiltfilt(butter(4, 8, fs=1024, output="sos"), noise)
    time_s, found = low_passed(noise, 1024)
    inner = (time_s > 2) & (time_s < 28)
    error = found[inner] - expected[np.round(time_s[inner] * 1024).astype(int)]
    assert np.abs(error).max() < 0.002 * expected.std()


@pytest.mark.parametrize("hz", [25, 64, 75, 128, 256 / 0.999, 360, 500, 1024, 2000])
@pytest.mark.parametrize(("tone_hz", "gain"), [(1.0, 1.0), (8.0, 0.5)])
def test_gain_and_timing_do_not_depend_on_the_rate(hz, tone_hz, gain):
    tone = 100 + np.sin(2 * np.pi * tone_hz * np.arange(round(20 * hz)) / hz)
    time_s, found = low_passed(tone, hz, block_s=7)
    inner = (time_s > 2) & (time_s < 18)
    expected = 100 + gain * np.sin(2 * np.pi * tone_hz * time_s)
    np.testing.assert_allclose(found[inner], expected[inner], atol=0.005)
    np.testing.assert_allclose(np.diff(time_s), time_s[1], rtol=1e-6)


def test_a_long_recording_is_never_read_whole():
    class Hours:
        longest = 0

        def __len__(self):
            return 2 * 3600 * 256

        def __getitem__(self, part):
            self.longest = max(self.longest, part.stop - part.start)
            return np.zeros(part.stop - part.start)

    from_file = Hours()
    for _ in read_blocks(Waveform(256, (Stretch(0, from_file),))):
        pass
    assert 0 < from_file.longest < 620 * 256
