from dataclasses import replace

import numpy as np
import pytest

from ptt_review.errors import InputError
from ptt_review.model.fit import fit_patient
from ptt_review.model.like_patient import simulate_like
from ptt_review.model.mean_apnea import Signal, gather_apneas, trends
from ptt_review.model.parameters import CATALOGUE
from ptt_review.model.scenarios import Apnea, Scenario
from ptt_review.model.simulation import measure_run
from tests.support.model_patients import TRUTH, simulate_patient, through_oximeter


def night_of(kind=Apnea.OBSTRUCTIVE):
    rng = np.random.default_rng(0)
    return through_oximeter(simulate_patient(TRUTH, rng, kind=kind), rng)


@pytest.fixture(scope="module")
def night():
    return night_of()


@pytest.mark.parametrize("kind", [Apnea.OBSTRUCTIVE, Apnea.CENTRAL])
def test_known_parameters_are_recovered_within_their_intervals(kind):
    night = night_of(kind)
    fit = fit_patient(gather_apneas([night]), kind)
    assert fit.values["heart_rate"] == pytest.approx(TRUTH["heart_rate"], abs=1)
    for name, (value, low, high, doubt) in fit.estimates.items():
        assert value == pytest.approx(TRUTH[name], rel=0.2 if doubt else 0.15)
        assert low < TRUTH[name] < high
        # Other parameters can mimic these two.
        assert not doubt or name in ("alveolar_volume_l", "constriction_gain")
    assert fit.spo2_delay_s == pytest.approx(night.spo2.stretches[0].start_s, abs=1.5)


def test_the_intervals_hold_for_a_patient_who_differs_in_parameters_that_are_not_fitted():
    rng = np.random.default_rng(0)
    others = {"pressure_set_point_mmhg": 98, "vagal_gain": 33, "arterial_stiffening": 0.0185}
    night = through_oximeter(simulate_patient(TRUTH | others, rng), rng)
    fit = fit_patient(gather_apneas([night]), Apnea.OBSTRUCTIVE)
    assert abs(fit.values["heart_rate"] - TRUTH["heart_rate"]) > 1.5
    for name, (_, low, high, _) in fit.estimates.items():
        assert low < TRUTH[name] < high


def test_the_fit_times_the_models_pulses_as_a_patients_are_timed(night):
    model = simulate_like(gather_apneas([night]), Apnea.OBSTRUCTIVE, TRUTH)
    measured = trends(measure_run(Scenario(), model.run).measurement, None)
    for signal in (Signal.PTT, Signal.SWING, Signal.HEART_RATE):
        assert model.trends[signal].values == pytest.approx(measured[signal].values, nan_ok=True)


def test_without_spo2_the_lungs_volume_is_not_determined_but_the_arousal_is(night):
    fit = fit_patient(gather_apneas([replace(night, spo2=None)]), Apnea.OBSTRUCTIVE)
    assert "needs SpO2" in fit.estimates["alveolar_volume_l"].doubt
    assert fit.values["alveolar_volume_l"] == CATALOGUE["alveolar_volume_l"].value
    assert not fit.estimates["arousal_mmhg"].doubt
    assert fit.values["arousal_mmhg"] == pytest.approx(TRUTH["arousal_mmhg"], rel=0.15)
    assert Signal.SPO2 not in fit.curves


def test_a_few_apneas_that_scatter_widely_leave_the_arousal_undetermined(night):
    few = gather_apneas([night]).only([3, 4, 5, 6])
    sizes = np.array([[2.5], [-0.5], [2.0], [0.0]])
    curves = {
        signal: rows.mean() + sizes * (rows - rows.mean()) for signal, rows in few.curves.items()
    }
    fit = fit_patient(replace(few, curves=curves), Apnea.OBSTRUCTIVE)
    assert "fit about equally well" in fit.estimates["arousal_mmhg"].doubt


def test_a_value_beyond_the_models_range_is_not_passed_off_as_its_limit(night):
    apneas = gather_apneas([night])
    racing = {**apneas.curves, Signal.HEART_RATE: apneas.curves[Signal.HEART_RATE] + 90}
    fit = fit_patient(replace(apneas, curves=racing), Apnea.OBSTRUCTIVE)
    assert "limit of the allowed range" in fit.estimates["heart_rate"].doubt


def test_too_few_apneas_are_refused_with_their_number(night):
    with pytest.raises(InputError, match=r"needs 4 obstructive apneas.*usable apneas here is 3"):
        fit_patient(gather_apneas([night]).only([0, 1, 2]), Apnea.OBSTRUCTIVE)
