import numpy as np
import pytest
from scipy.stats import chi2

from ptt_review.signals.swings import chance_ratio, high_pass

TIME_S = np.cumsum(np.random.default_rng(0).uniform(0.8, 1.1, 300))
ONE_PIECE = np.zeros(300, np.int64)


@pytest.mark.parametrize(("hz", "gain"), [(0.03, 0), (0.145, 0.5), (0.25, 0.97), (0.4, 1)])
def test_breathing_passes_and_the_slow_course_does_not(hz, gain):
    wave = np.sin(2 * np.pi * hz * TIME_S)
    passed, _ = high_pass(TIME_S, 250 + wave, ONE_PIECE)
    assert passed[10:-10].std() / wave.std() == pytest.approx(gain, abs=0.04)


@pytest.mark.parametrize("share", [0.05, 0.1, 0.95])
def test_the_chance_ratio_is_that_of_chi_squared(share):
    freedom = np.array([2.0, 6, 40])
    assert chance_ratio(share, freedom) == pytest.approx(
        chi2.ppf(share, freedom) / freedom, abs=0.03
    )


def test_nothing_crosses_from_one_piece_to_the_next():
    piece = (TIME_S > 100).astype(np.int64)
    passed, _ = high_pass(TIME_S, 30 * piece + 0.01 * TIME_S**2, piece)
    assert np.abs(passed).max() < 1e-5


def test_freedom_is_the_variance_that_is_left_of_white_noise():
    piece = np.repeat(np.arange(4), [1, 3, 6, 10])
    columns, freedoms = zip(
        *(high_pass(TIME_S[:20], row, piece) for row in np.eye(20)), strict=True
    )
    assert freedoms[0] == pytest.approx(np.square(columns).sum(axis=0), abs=1e-6)
    assert freedoms[0][:4] == pytest.approx(0, abs=1e-6)
