import numpy as np
import pytest
from scipy import signal

from ptt_review.errors import InputError
from ptt_review.signals.filters import Filters, filtered
from ptt_review.signals.waveform import Stretch, Waveform

HZ = 200


def wandering(seconds, seed=0):
    steps = np.random.default_rng(seed).normal(size=(2, seconds * HZ))
    return 1000 + np.cumsum(steps[0]) + 10 * steps[1]


def through(samples, filters):
    return filtered(Waveform.from_array(samples, HZ), filters).stretches[0].samples


def by_scipy(samples, filters):
    """One filter after another, over the whole signal."""
    for order, hz, kind in ((2, filters.high_pass_hz, "high"), (4, filters.low_pass_hz, "low")):
        if hz:
            samples = signal.filtfilt(*signal.butter(order, hz, kind, fs=HZ), samples)
    if filters.notch_hz:
        samples = signal.filtfilt(*signal.iirnotch(filters.notch_hz, 30, fs=HZ), samples)
    return samples


@pytest.mark.parametrize(
    "filters",
    [
        Filters(0.3, 35),
        Filters(10, None, 50),
        Filters(0.1, 15),
        Filters(0.03),
        Filters(None, 70, 60),
    ],
    ids=str,
)
def test_pages_are_parts_of_what_scipy_makes_of_the_whole(filters):
    samples = wandering(600)
    ours = through(samples, filters)
    pages = np.concatenate([ours[start : start + 777] for start in range(50_000, 57_770, 777)])
    np.testing.assert_allclose(pages, by_scipy(samples, filters)[50_000:57_770], atol=1e-3)


def test_the_ends_are_mirrored_as_scipy_mirrors_them():
    samples = wandering(60)
    sections = signal.butter(2, 0.3, "high", fs=HZ, output="sos")
    expected = signal.sosfiltfilt(sections, samples, padtype="even", padlen=len(samples) - 1)
    np.testing.assert_allclose(through(samples, Filters(0.3))[:], expected, atol=1e-3)


def test_pages_join_near_the_ends_too():
    ours = through(wandering(40), Filters(0.3, 35, 50))
    pages = np.concatenate([ours[start : start + 500] for start in range(0, len(ours), 500)])
    np.testing.assert_allclose(pages, ours[:], atol=1e-3)


@pytest.mark.parametrize(
    ("wave_hz", "share"), [(0.03, 0), (0.3, 0.5), (10, 1), (35, 0.5), (50, 0), (80, 0)]
)
def test_a_wave_keeps_its_timing_and_the_share_that_the_corners_promise(wave_hz, share):
    wave = np.sin(2 * np.pi * wave_hz * np.arange(200 * HZ) / HZ)
    middle = slice(80 * HZ, 120 * HZ)
    passed = through(wave, Filters(0.3, 35, 50))[middle]
    np.testing.assert_allclose(passed, share * wave[middle], atol=0.005)


def test_nothing_crosses_a_gap_or_a_missing_sample():
    levels = np.repeat([500.0, np.nan, -500.0, np.nan, 9.0], [2000, 3, 2000, 1, 1])
    waveform = Waveform(HZ, (Stretch(0, levels), Stretch(30, np.full(2000, 7000.0))))
    first, second = (each.samples[:] for each in filtered(waveform, Filters(0.3, 35)).stretches)
    np.testing.assert_allclose(first, levels * 0, atol=1e-6)
    np.testing.assert_allclose(second, 0, atol=1e-6)
    assert levels[0] == 500


def test_a_filter_with_nothing_to_remove_is_left_out():
    samples = wandering(5)
    np.testing.assert_array_equal(through(samples, Filters(None, 100, 120))[:], samples)


@pytest.mark.parametrize("filters", [Filters(100), Filters(10, 5), Filters(1e-6)], ids=str)
def test_a_filter_that_cannot_work_is_refused(filters):
    with pytest.raises(InputError, match="half the sampling rate"):
        through(wandering(5), filters)
