import numpy as np
import pandas as pd
import pytest

from ptt_review.studies.variability import (
    HIGH_BAND_HZ,
    LOW_BAND_HZ,
    agreement,
    moving_average,
    spectrum,
    spread,
)

TIME_S = np.cumsum(np.random.default_rng(0).uniform(0.7, 0.9, 380))
WAVES_MS = 200 + 4 * np.sin(2 * np.pi * 0.1 * TIME_S) + 6 * np.sin(2 * np.pi * 0.25 * TIME_S)


def test_spread_passes_over_missing_beats():
    found = spread(np.array([90, np.nan, 100, 110]))
    assert (found.count, found.mean, found.sd, found.cv_percent) == (3, 100, 10, 10)
    assert spread(np.array([90, np.nan])) is None


def test_each_band_holds_the_power_of_its_sine():
    found = spectrum(TIME_S, WAVES_MS)
    assert found.power_ms2(LOW_BAND_HZ) == pytest.approx(4**2 / 2, rel=0.03)
    assert found.power_ms2(HIGH_BAND_HZ) == pytest.approx(6**2 / 2, rel=0.03)
    assert found.windows == 9


def test_a_spectrum_needs_a_minute_without_a_gap():
    assert spectrum(TIME_S[:70], WAVES_MS[:70]) is None
    assert spectrum(TIME_S, np.where(TIME_S % 50 < 6, np.nan, WAVES_MS)) is None


@pytest.mark.parametrize(("beats", "fewest"), [(31, 25), (5, 4)])
def test_the_moving_average_agrees_with_pandas(beats, fewest):
    values = WAVES_MS.copy()
    values[[40, *range(100, 108)]] = np.nan
    expected = pd.Series(values).rolling(beats, center=True, min_periods=fewest).mean().to_numpy()
    inner = slice(beats // 2, -(beats // 2))
    assert moving_average(values, beats)[inner] == pytest.approx(expected[inner], nan_ok=True)
    assert np.isnan(moving_average(values[: beats - 1], beats)).all()


def test_a_parabola_explains_what_a_line_cannot():
    x = np.linspace(180, 220, 41)
    y = (x - 195) ** 2
    found = agreement(x, y)
    assert found.linear_r2 == pytest.approx(np.corrcoef(x, y)[0, 1] ** 2)
    assert found.parabolic_r2 == pytest.approx(1)
    assert agreement(x[:5], y[:5]) is None
    assert agreement(np.full(41, 200.0), y) is None
