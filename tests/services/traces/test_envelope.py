import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ptt_review.analysis.traces.envelope import Grid, coarsen, measure_envelope
from ptt_review.signals.waveform import Stretch, Waveform
from ptt_review.vocabulary import Span


class Watched:
    """A ramp of any length that notes the longest part read from it."""

    def __init__(self, length):
        self.positions = range(length)
        self.longest_read = 0

    def __len__(self):
        return len(self.positions)

    def __getitem__(self, part):
        wanted = self.positions[part]
        self.longest_read = max(self.longest_read, len(wanted))
        return np.arange(wanted.start, wanted.stop, dtype=float)


def noise(count, seed=0):
    return np.random.default_rng(seed).normal(size=count)


@given(st.floats(0, 1e6), st.floats(1e-9, 1e6), st.integers(2, 4096))
def test_a_grid_covers_its_span_in_no_more_bins_than_asked(start_s, length_s, bins):
    grid = Grid.covering(Span(start_s, start_s + length_s), bins)
    assert 1 <= grid.count <= bins
    assert grid.span.start_s <= start_s
    assert grid.span.end_s >= start_s + length_s


def test_an_aligned_span_gets_exactly_the_bins_asked_for():
    assert Grid.covering(Span(384, 512), 1024) == Grid(0.125, 3072, 1024)


@given(
    st.sampled_from([10, 75, 100 / 0.999, 256, 1024]),
    st.integers(-3, 4),
    st.integers(0, 40),
    st.sampled_from([0, 0.3, 2.71]),
)
def test_each_bin_has_the_extremes_of_its_own_samples(hz, power, first, start_s):
    samples, grid = noise(3000), Grid(2.0**power, first, 30)
    low, high = measure_envelope(Waveform.from_array(samples, hz, start_s=start_s), grid)
    bins = np.floor((start_s + np.arange(3000) / hz) / grid.step_s + 1e-9) - first
    for index in np.intersect1d(bins, np.arange(30)).astype(int):
        assert (low[index], high[index]) == (
            min(samples[bins == index]),
            max(samples[bins == index]),
        )


def test_bins_between_samples_lie_on_the_line_between_them():
    waveform = Waveform.from_array(np.array([0.0, 8.0, 0.0]), 1)
    low, high = measure_envelope(waveform, Grid(0.25, 1, 5))
    assert low.tolist() == high.tolist() == [3, 5, 7, 8, 5]


def test_no_line_crosses_a_gap_or_runs_past_the_end():
    waveform = Waveform(1, (Stretch(0, np.ones(2)), Stretch(4, np.full(1, 5.0))))
    low, _ = measure_envelope(waveform, Grid(0.5, 0, 12))
    np.testing.assert_array_equal(low, [1] * 4 + [np.nan] * 4 + [5] * 2 + [np.nan] * 2)


def test_two_stretches_in_one_bin_both_count():
    waveform = Waveform(1, (Stretch(0, np.full(2, 9.0)), Stretch(4, np.full(2, -9.0))))
    low, high = measure_envelope(waveform, Grid(8, 0, 1))
    assert (low[0], high[0]) == (-9, 9)


def test_missing_samples_do_not_hide_those_beside_them():
    waveform = Waveform.from_array(np.array([np.nan, 3, np.nan, np.nan]), 2)
    np.testing.assert_array_equal(measure_envelope(waveform, Grid(1, 0, 2)).high, [3, np.nan])


def test_a_long_channel_is_read_in_small_parts_that_join_up():
    ramp = Watched(1024 * 4096)
    low, high = measure_envelope(Waveform(1024, (Stretch(0, ramp),)), Grid(2, 0, 2048))
    assert ramp.longest_read < len(ramp) / 10
    np.testing.assert_array_equal(low, np.arange(2048) * 2048)
    np.testing.assert_array_equal(high, low + 2047)


@pytest.mark.parametrize(
    "grid", [Grid(2, 3, 9), Grid(16, 0, 40), Grid(2**20, 0, 2), Grid(4, 900, 5)]
)
def test_coarsening_a_summary_equals_reading_the_samples(grid):
    waveform = Waveform(10, (Stretch(0, noise(1234)), Stretch(200.5, noise(999, seed=1))))
    summary = measure_envelope(waveform, Grid(2, 0, 151))
    np.testing.assert_array_equal(coarsen(summary, 2, grid), measure_envelope(waveform, grid))
