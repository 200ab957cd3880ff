import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from scipy import ndimage

from ptt_review.signals import arrays

series = st.lists(st.floats(-1e6, 1e6), min_size=12, max_size=80).map(np.array)


@given(series, st.integers(0, 10))
def test_running_max_agrees_with_scipy(values, reach):
    expected = ndimage.maximum_filter1d(values, 2 * reach + 1, mode="nearest")
    np.testing.assert_array_equal(arrays.running_max(values, reach), expected)


@given(series, st.integers(0, 10))
def test_running_median_agrees_with_scipy(values, reach):
    expected = ndimage.median_filter(values, 2 * reach + 1, mode="mirror")
    np.testing.assert_array_equal(arrays.running_quantile(values, reach), expected)


def test_running_median_passes_over_unknown_values():
    assert arrays.running_quantile(np.array([2, np.nan, 2, 9, 2, 2]), 1).tolist() == [2] * 6


def test_the_vertex_of_a_parabola_is_exact():
    position, value = arrays.vertex(5 - (np.arange(7) - 3.3) ** 2, np.array([3]))
    np.testing.assert_allclose([position[0], value[0]], [3.3, 5])


def test_no_interval_spans_two_stretches():
    found = arrays.intervals(np.array([1.0, 2.0, 9.0, 9.5]), np.array([0, 0, 1, 1]))
    np.testing.assert_array_equal(found, [np.nan, 1, np.nan, 0.5])
