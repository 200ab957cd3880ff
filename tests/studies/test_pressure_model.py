from dataclasses import replace

import numpy as np
import pytest
from scipy.ndimage import gaussian_filter1d

from ptt_review.studies.apnea_curves import CURVE_OFFSETS_S
from ptt_review.studies.arx import ArxModel
from ptt_review.studies.extremes import PulseExtremes
from ptt_review.studies.pressure_model import (
    PressureModel,
    beats_the_mean,
    cross_validate,
    spline_runs,
)
from ptt_review.studies.pressure_swings import estimate_swings
from ptt_review.vocabulary import Span

R_S = np.arange(0, 400, 0.9)
PERIODS = [Span(30, 130), Span(150, 250), Span(270, 370)]


def pulses(peak, trough):
    return PulseExtremes(R_S, R_S + 0.4, peak + 0 * R_S, R_S + 0.2, trough + 0 * R_S, R_S + 0.25)


def slow_noise(seed):
    noise = gaussian_filter1d(np.random.default_rng(seed).normal(size=len(R_S)), 2)
    return noise / noise.std()


def without(extremes, span):
    missing = np.where((span.start_s < R_S) & (span.end_s > R_S), np.nan, 0)
    return replace(extremes, peak=extremes.peak + missing, trough=extremes.trough + missing)


def validate(pleth, pressure, ptt_ms=None):
    return cross_validate([spline_runs(pleth, pressure, period, ptt_ms) for period in PERIODS])


PLETH = pulses(2 + 0.1 * slow_noise(0), 1 + 0.1 * slow_noise(1))
PRESSURE = pulses(120 - 8 * slow_noise(0), 70 + 4 * slow_noise(1))


def test_pressure_that_follows_the_pleth_is_predicted_in_other_periods():
    validation = validate(PLETH, PRESSURE)
    for period in range(3):
        errors = validation.on_period(period)
        assert errors.rmse_mmhg.max() < 0.1
        assert errors.held_rmse_mmhg[:2] == pytest.approx([8, 4], rel=0.35)
    systolic, diastolic, mean = validation.models[0].estimate(np.array([[2.1] * 9, [1.0] * 9]))
    assert (systolic[0], diastolic[0]) == pytest.approx((112, 70), abs=0.1)
    assert mean == pytest.approx((2 * diastolic + systolic) / 3)


def test_unrelated_pressure_is_predicted_no_better_than_by_holding_the_mean():
    validation = validate(PLETH, pulses(120 + 8 * slow_noise(2), 70 + 4 * slow_noise(3)))
    errors = validation.overall()
    assert not any(map(beats_the_mean, errors.rmse_mmhg, errors.held_rmse_mmhg, strict=True))


def test_a_gain_of_a_hair_does_not_count_as_beating_the_mean():
    assert not beats_the_mean(7.49, 7.5)
    assert beats_the_mean(6.5, 7.5)


def test_the_line_on_ptt_predicts_what_follows_ptt_and_holds_the_mean_of_a_constant_one():
    late = replace(PLETH, peak_s=PLETH.peak_s + 0.5, trough_s=PLETH.trough_s + 0.5)
    validation = validate(late, PRESSURE, 250 + 6 * slow_noise(0))
    errors = validation.overall()
    assert not any(validation.models)  # none can look ahead
    assert np.isnan(errors.rmse_mmhg).all()
    assert errors.line_rmse_mmhg[0] < 0.01
    assert errors.line_rmse_mmhg[1] > 0.9 * errors.held_rmse_mmhg[1]
    errors = validate(PLETH, PRESSURE, np.full(len(R_S), 250.1)).overall()
    assert errors.line_rmse_mmhg == pytest.approx(errors.held_rmse_mmhg)


def test_the_level_of_the_pleth_is_measured_in_pulses():
    level = np.select([R_S < 135, R_S < 250], [0, 1], 2)
    assert validate(pulses(level + 4, level), PRESSURE).level_share() == pytest.approx(
        0.25, rel=0.02
    )


def test_a_shift_of_pressure_in_one_period_shows_as_its_mean_error():
    shifted = replace(PRESSURE, peak=PRESSURE.peak + 9 * (R_S > 260))
    validation = validate(PLETH, shifted)
    assert validation.on_period(2).mean_mmhg == pytest.approx([9, 0, 3], abs=0.1)
    assert validation.on_period(2).sd_mmhg.max() < 0.1
    assert validation.on_period(0).rmse_mmhg[0] == pytest.approx(9 / np.sqrt(2), abs=0.1)
    assert validation.of_model(2).mean_mmhg[0] == pytest.approx(-9, abs=0.1)
    assert validation.errors[2, 2].rmse_mmhg.max() < 0.1


def test_no_spline_bridges_a_long_gap_and_an_empty_period_has_no_model():
    pleth, pressure = without(PLETH, Span(60, 80)), without(PRESSURE, Span(140, 260))
    first, second = spline_runs(pleth, pressure, PERIODS[0])
    assert first.time_s[-1] < 61
    assert second.time_s[0] > 80
    assert first.time_s[np.isfinite(first.measured_mmhg[0])][0] == 30
    settled_s = second.time_s[np.isfinite(second.measured_mmhg[0])][0]
    assert settled_s == pytest.approx(second.time_s[0] + 10, abs=0.02)
    validation = validate(pleth, pressure)
    assert [model is not None for model in validation.models] == [True, False, True]
    assert validation.on_period(1) is None


@pytest.mark.parametrize(("gain", "offset"), [(1, 0), (500, 9000)])
def test_a_swing_is_estimated_whatever_the_gain_and_offset_of_the_probe(gain, offset):
    model = PressureModel(
        ArxModel((0.0,), (-80.0,), 0, 2, 120), ArxModel((0.0,), (-40.0,), 0, 1, 70)
    )
    dip = 0.2 * np.exp(-0.5 * ((R_S - 137) / 4) ** 2)
    pleth = pulses(gain * (2 - dip) + offset, gain * (1 - dip) + offset)
    broken, unsettled = without(pleth, Span(110, 120)), without(pleth, Span(75, 85))
    swing, *lost = estimate_swings(model, [Span(100, 130)] * 3, [pleth, broken, unsettled])
    assert swing.rise_mmhg == pytest.approx([16, 8, 32 / 3], abs=0.05)
    assert swing.swing_mmhg == pytest.approx(swing.rise_mmhg, abs=0.05)
    assert CURVE_OFFSETS_S[np.nanargmax(swing.curve_mmhg[0])] == pytest.approx(7.4, abs=0.3)
    assert lost == [None, None]
