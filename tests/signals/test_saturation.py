import numpy as np
import pytest

from ptt_review.signals.saturation import read_saturation
from ptt_review.signals.waveform import Stretch, Waveform


def readings(middle, hz=1, scale=1):
    percent = np.concatenate([np.full(100, 96.0), middle, np.full(100, 96.0)])
    return read_saturation(Waveform.from_array(np.repeat(percent, hz) * scale, hz)).percent


@pytest.mark.parametrize(("hz", "scale"), [(1, 1), (16, 1), (3, 0.01)])
@pytest.mark.parametrize(
    "dropout",
    [
        [0] * 6 + [84, 88, 91, 93, 95],
        [94, 91, 85, 70] + [0] * 6,
        [0] * 3 + [85] * 8,
        [0] * 6 + list(np.repeat(range(88, 96), 3)),
        [np.nan] * 3 + [100, 100, 99, 98],
    ],
    ids=["climbs out", "slides in", "holds low", "climbs slowly", "overshoots"],
)
def test_the_edges_of_a_dropout_are_no_readings(dropout, hz, scale):
    percent = readings(dropout, hz, scale)

    assert (np.nanmin(percent), np.nanmax(percent)) == pytest.approx((96, 96))
    assert np.isnan(percent).sum() <= len(dropout) + 12


@pytest.mark.parametrize(("seconds", "nadir"), [(1, 96), (3, 96), (8, 70)])
def test_a_spike_is_no_reading_but_a_sudden_fall_that_lasts_is(seconds, nadir):
    assert np.nanmin(readings([70] * seconds)) == nadir


def test_whole_percents_that_a_file_scales_a_little_off_are_whole_again():
    assert set(readings([93, 90, 90, 90, 90, 93], scale=0.9994)) == {90, 93, 96}
    assert set(readings([92.5] * 9)) == {92.5, 96}


def test_each_second_stands_at_its_time_whatever_the_rate_and_the_gaps():
    slow = Waveform(0.25, (Stretch(0, np.full(25, 96.0)), Stretch(200, np.full(25, 93.0))))
    percent = read_saturation(slow).percent

    assert (len(percent), percent[50], percent[250]) == (300, 96, 93)
    assert np.isnan(percent[100:200]).all()


def test_a_true_desaturation_is_kept_whole_beside_a_later_dropout():
    fall = [95, 93, 91, 90, 89, 89, 91, 94] + [96] * 10

    np.testing.assert_array_equal(readings([*fall, 0, 0])[100:116], fall[:16])
