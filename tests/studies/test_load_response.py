import numpy as np
import pytest

from ptt_review.signals.waveform import Waveform
from ptt_review.studies.load_response import fit_logarithm, measure_load
from ptt_review.synthetic.laboratory import LOADS_CMH2O
from ptt_review.vocabulary import Span
from tests.support.studies import known_beats, laboratory, laboratory_beats

PERIOD = Span(30, 210)
R_S = np.arange(0.25, 240, 0.5)
PTT_MS = 250 - 7 * np.cos(2 * np.pi * R_S / 4)


def pressure(fall=6.0, level=0.0):
    time_s = np.arange(240 * 50) / 50
    return Waveform.from_array(level - fall * np.sin(np.pi * time_s / 4) ** 2, 50)


@pytest.mark.parametrize("level", [0, 10])
def test_each_breath_gives_its_planted_swing_and_fall_on_or_off_cpap(level):
    response = measure_load(pressure(level=level), known_beats(R_S, PTT_MS), PERIOD)
    assert response.start_s == pytest.approx(np.arange(32, 208, 4), abs=0.15)
    assert response.dptt_ms == pytest.approx(14 * np.cos(np.pi / 8))  # beats straddle the extremes
    assert response.ptt_ms == pytest.approx(250)
    assert response.lowest_ptt_ms == pytest.approx(250 - 7 * np.cos(np.pi / 8))
    assert response.highest_ptt_ms == pytest.approx(250 + 7 * np.cos(np.pi / 8))
    assert response.fall == pytest.approx(6, rel=0.01)
    assert response.start_s[response.averaged] == pytest.approx(np.arange(92, 156, 4), abs=0.15)


def test_the_sixteen_breaths_start_after_one_with_a_rejected_beat():
    response = measure_load(pressure(), known_beats(R_S, PTT_MS, rejected=[2 * 102]), PERIOD)
    assert np.isnan(response.dptt_ms).sum() == 1
    assert response.start_s[response.averaged][0] == pytest.approx(104, abs=0.15)


@pytest.mark.parametrize(("fall", "period"), [(6, Span(30, 90)), (0, PERIOD), (6, Span(900, 990))])
def test_too_few_breaths_give_no_average(fall, period):
    assert not measure_load(pressure(fall), known_beats(R_S, PTT_MS), period).averaged.any()


def test_the_loads_of_the_laboratory_session_are_told_apart():
    mask = laboratory().night.waveform("Mask Pressure")
    responses = [measure_load(mask, laboratory_beats(), load.span) for load in LOADS_CMH2O]
    falls = [each.fall[each.averaged].mean() for each in responses]
    assert falls == pytest.approx(list(LOADS_CMH2O.values()), rel=0.12)
    assert (np.diff([each.dptt_ms[each.averaged].mean() for each in responses]) > 0).all()


def test_a_planted_logarithm_is_recovered():
    fall = np.array([1.1, 2.4, 4.0, 8.3])
    fit = fit_logarithm(fall, 11 + 5 * np.log(fall))
    assert (fit.intercept_ms, fit.slope_ms, fit.r2) == pytest.approx((11, 5, 1))
    assert fit_logarithm(fall[:2], fall[:2]) is None
