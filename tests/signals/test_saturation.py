import numpy as np
import pytest
from scipy.signal import resample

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


FALL = np.interp(np.arange(40), [0, 20, 25, 39], [96, 87, 87, 96]).round()


@pytest.mark.parametrize("store", [np.ceil, np.round, np.floor])
def test_whole_percents_that_were_stored_in_eight_bits_are_whole_again(store):
    shown = np.tile(FALL, 5)
    stored = Waveform.from_array(store(shown * 2.56) / 2.56, 1)

    np.testing.assert_array_equal(read_saturation(stored).percent, shown)


@pytest.mark.parametrize("hz", [4, 10, 256])
def test_whole_percents_that_were_resampled_do_not_ripple(hz):
    shown = np.tile(np.maximum(FALL, 90), 5)
    resampled = Waveform.from_array(resample(shown, hz * len(shown)), hz)

    np.testing.assert_array_equal(read_saturation(resampled).percent, shown)


def test_tenths_stay_tenths():
    shown = (94 + 3 * np.sin(np.arange(600) / 23)).round(1)

    np.testing.assert_array_equal(read_saturation(Waveform.from_array(shown, 1)).percent, shown)


@pytest.mark.parametrize(("at", "seconds"), [(5, 1), (18, 1), (10, 3), (30, 2)])
def test_a_blip_within_a_fall_costs_only_its_own_seconds(at, seconds):
    fall = FALL.copy()
    fall[at : at + seconds] = 0
    percent = readings(fall)

    assert (np.nanmin(percent), np.isnan(percent).sum()) == (87, seconds)


def test_a_gradual_fall_below_fifty_counts_and_a_sudden_one_does_not():
    fall = np.interp(np.arange(120), [0, 90, 95, 119], [96, 42, 42, 96]).round()

    np.testing.assert_array_equal(readings(fall)[100:220], fall)
    assert np.nanmin(readings([42] * 30)) == 96


def test_a_value_that_is_held_for_minutes_is_no_baseline():
    true = 89 + 2 * np.sin(np.arange(300) / 8)
    saturation = read_saturation(Waveform.from_array(np.append(np.full(300, 96.4), true), 1))

    assert np.isnan(saturation.percent[:300]).all()
    assert max(fall.depth_percent for fall in saturation.desaturations) == pytest.approx(4)
