import numpy as np
import pytest

from ptt_review.signals import slow
from ptt_review.signals.breaths import (
    breath_swings_ms,
    detect_breaths,
)
from ptt_review.signals.waveform import Stretch, Waveform


def belt(hz=32.0, breath_s=4.0, duration_s=300, size=lambda time_s: 1):
    """Breaths that start at each multiple of ``breath_s``, with drift, heartbeat and noise."""
    time_s = np.arange(0, duration_s, 1 / hz)
    breaths = size(time_s) * np.sin(np.pi * time_s / breath_s) ** 2
    others = 0.5 * np.sin(time_s / 40) + 0.02 * np.sin(7 * time_s)
    return breaths + others + np.random.default_rng(0).normal(0, 0.01, len(time_s))


def between(times_s, start_s, end_s):
    return times_s[(times_s > start_s) & (times_s < end_s)]


@pytest.mark.parametrize("hz", [5, 10, 25, 32, 200.5])
@pytest.mark.parametrize("breath_s", [1.5, 4, 7.5])
def test_each_inspiration_is_found_at_any_rate(hz, breath_s):
    found_s = between(detect_breaths(Waveform.from_array(belt(hz, breath_s), hz)), 11, 289)
    expected_s = between(np.arange(0, 300, breath_s), 11, 289)
    assert found_s == pytest.approx(expected_s, abs=0.1 * breath_s)


@pytest.mark.parametrize(("gain", "offset"), [(1e-6, 0), (1e4, -3e6)])
def test_the_unit_of_a_belt_does_not_matter(gain, offset):
    found_s = detect_breaths(Waveform.from_array(gain * belt() + offset, 32))
    np.testing.assert_array_equal(found_s, detect_breaths(Waveform.from_array(belt(), 32)))


def test_breaths_do_not_depend_on_where_blocks_are_cut(monkeypatch):
    waveform = Waveform.from_array(belt(size=lambda time_s: 1.1 + np.sin(time_s / 9)), 32)
    whole_s = detect_breaths(waveform)
    monkeypatch.setattr(slow, "_BLOCK_S", 37)
    np.testing.assert_array_equal(detect_breaths(waveform), whole_s)


def test_a_central_apnea_has_no_breaths_and_the_first_after_it_is_found():
    samples = belt(size=lambda time_s: (time_s < 100) | (time_s > 128))
    found_s = detect_breaths(Waveform.from_array(samples, 32))
    assert between(found_s, 94, 134) == pytest.approx([96, 128, 132], abs=0.7)


@pytest.mark.parametrize(
    "samples",
    [np.full(9600, 0.3), np.random.default_rng(0).normal(size=9600), np.zeros(3), np.zeros(0)],
    ids=["flat", "noise", "tiny", "empty"],
)
def test_a_belt_that_is_off_gives_no_breaths(samples):
    assert not len(detect_breaths(Waveform.from_array(samples, 32)))


def test_breaths_after_a_gap_keep_their_time():
    waveform = Waveform(32, (Stretch(0, belt(duration_s=60)), Stretch(1001, belt(duration_s=60))))
    assert between(detect_breaths(waveform), 62, 1015) == pytest.approx([1005, 1009, 1013], abs=0.3)


def test_a_swing_is_maximum_minus_minimum_within_a_breath():
    ptt_ms = np.array([99, 250, 262, 255, 240, np.nan, 247, 251, np.nan, 99])
    swings_ms = breath_swings_ms(np.arange(10.0), ptt_ms, np.array([1, 4, 7, 8.5, 8.6]))
    np.testing.assert_array_equal(swings_ms, [12, 7, np.nan, np.nan])
    assert not len(breath_swings_ms(np.arange(10.0), ptt_ms, np.empty(0)))
