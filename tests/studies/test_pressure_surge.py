from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from ptt_review.studies.apnea_curves import CURVE_OFFSETS_S
from ptt_review.studies.pressure_surge import measure_surge, predict_rises
from ptt_review.vocabulary import Span

R_S = np.arange(0, 200, 0.8)
APNEA = Span(80, 100)


def plateau(centre_s):
    return np.clip(1.5 - np.abs(R_S - centre_s) / 5, 0, 1)


BREATHING = np.sin(2 * np.pi * R_S / 4.5)
SYSTOLIC_MMHG = 120 + 25 * plateau(108) + 4 * BREATHING
PTT_MS = 220 - 12 * plateau(110) - 5 * BREATHING


def test_a_planted_surge_and_drop_are_found_under_the_swings_of_breathing():
    surge = measure_surge(R_S, SYSTOLIC_MMHG, PTT_MS, APNEA)
    assert (surge.rise_mmhg, surge.drop_ms) == pytest.approx((25, 12), abs=0.4)
    assert (surge.peak_s, surge.nadir_s) == pytest.approx((8, 10), abs=0.6)
    assert surge.r < -0.8
    assert CURVE_OFFSETS_S[np.isfinite(surge.curves[0])][0] == -APNEA.duration_s


@pytest.mark.parametrize(
    ("lost_s", "measured"), [((103, 105), True), ((103, 110), False), ((60, 85), True)]
)
def test_only_a_long_break_near_the_end_costs_an_apnea(lost_s, measured):
    ptt_ms = np.where((lost_s[0] < R_S) & (lost_s[1] > R_S), np.nan, PTT_MS)
    assert bool(measure_surge(R_S, SYSTOLIC_MMHG, ptt_ms, APNEA)) is measured


def test_an_apnea_at_the_end_of_the_recording_is_not_measured():
    assert measure_surge(R_S, SYSTOLIC_MMHG, PTT_MS, Span(170, 190)) is None


def test_each_rise_is_predicted_from_the_other_apneas_alone():
    rng = np.random.default_rng(0)
    drops = rng.uniform(4, 15, 9)
    rises = 2 * drops + rng.normal(0, 3, 9)
    surge = measure_surge(R_S, SYSTOLIC_MMHG, PTT_MS, APNEA)
    surges = [replace(surge, drop_ms=x, rise_mmhg=y) for x, y in zip(drops, rises, strict=True)]
    errors = []
    for at in range(9):
        x, y = np.delete(drops, at), np.delete(rises, at)
        errors.append(rises[at] - [np.polyval(np.polyfit(x, y, 1), drops[at]), y.mean()])
    found, line = predict_rises(surges), stats.linregress(drops, rises)
    rmse = np.sqrt(np.mean(np.square(errors), axis=0))
    assert [found.line_rmse_mmhg, found.held_rmse_mmhg] == pytest.approx(rmse)
    assert (found.slope_mmhg_per_ms, found.r) == pytest.approx((line.slope, line.rvalue))
    assert predict_rises(surges[:4]) is None
    assert predict_rises([surge] * 9) is None
