import numpy as np
import pytest

from ptt_review.signals.outliers import find_outliers

BEAT = np.arange(600)
NOISE = np.random.default_rng(0).standard_normal(600)


def flagged(values, least=10.0):
    return np.flatnonzero(find_outliers(values, least=least)).tolist()


@pytest.mark.parametrize("size", [-40, 40])
def test_an_outlier_is_flagged_without_its_neighbours(size):
    values = 250 + 7 * np.sin(1.4 * BEAT) + NOISE
    values[[0, 100, 299, 450]] += size
    assert flagged(values) == [0, 100, 299, 450]


def test_growing_swings_and_a_step_survive():
    effort = np.interp(BEAT, [200, 230, 231], [5, 25, 5])
    assert flagged(250 + effort * np.sin(1.4 * BEAT) - 30 * (BEAT > 400) + NOISE) == []


def test_noise_free_values_do_not_collapse_the_fence():
    assert flagged(np.where(BEAT == 70, 253.0, 250.0)) == []


def test_an_outlier_between_unknown_values_is_still_found():
    values = np.where(BEAT % 3 == 0, np.nan, 250 + NOISE)
    values[100] += 40
    assert flagged(values) == [100]


@pytest.mark.parametrize("count", [0, 1, 2, 10, 30])
def test_a_short_series_is_kept(count):
    assert flagged(250 + NOISE[:count]) == []
