import json
import math
from pathlib import Path

import pytest

from ptt_review.errors import InputError
from ptt_review.model import sources
from ptt_review.model.calibration import STARTS
from ptt_review.model.paper import INFLUENTIAL
from ptt_review.model.parameters import CATALOGUE, Parameters, parameters_with
from ptt_review.model.scenarios import Apnea, Scenario


def test_every_parameter_has_its_own_name_and_label_a_unit_and_a_source():
    known_sources = {value for name, value in vars(sources).items() if name.isupper()}
    assert len(CATALOGUE) == sum(len(part) for part in Parameters())
    assert len({each.label for each in CATALOGUE.values()}) == len(CATALOGUE)
    for each in CATALOGUE.values():
        assert each.unit
        assert each.source in known_sources
        assert isinstance(each.value, float)
        assert each.value > 0


def test_no_fitted_value_is_credited_to_a_publication():
    assert {CATALOGUE[name].source for name in STARTS} == {sources.CALIBRATED}


def test_every_influential_parameter_of_the_paper_has_a_counterpart():
    assert INFLUENTIAL.keys() <= CATALOGUE.keys()


def test_a_change_touches_only_its_parameter():
    changed, usual = parameters_with({"lv_elastance": 3}), Parameters()
    assert changed == usual._replace(heart=usual.heart._replace(lv_elastance=3.0))
    assert isinstance(changed.heart.lv_elastance, float)


@pytest.mark.parametrize(
    "changes",
    [
        {"pleural_suction": 5, "chest_compliance": 0.2445, "carotid_effort_lag_s": 83},
        {"muscle_pressure": 5, "pv_elastance": 0.0394, "pulmonic_resistance": 0.0055},
        {"arousal_mmhg": 0, "arterial_stiffening": 0},
    ],
)
def test_published_values_can_be_set_and_the_added_mechanisms_turned_off(changes):
    assert parameters_with(changes) == Parameters().replaced(changes)


def test_all_that_the_first_release_let_be_set_can_still_be_set():
    released = json.loads((Path(__file__).parent / "parameters-0.1.0.json").read_bytes())
    assert len(released) == 129
    for name, value in released.items():
        assert CATALOGUE[name].lowest <= float(f"{0.5 * value:.10g}"), name
        assert CATALOGUE[name].highest >= float(f"{1.5 * value:.10g}"), name


def test_a_misspelt_parameter_is_refused_with_the_nearest_name():
    with pytest.raises(InputError, match="Did you mean 'lv_elastance'"):
        parameters_with({"lv_elastence": 3})


@pytest.mark.parametrize("value", [0, -3, 1.47, 4.43, math.nan, math.inf])
def test_a_value_out_of_range_is_refused_with_the_range(value):
    with pytest.raises(InputError, match=r"from 1\.475 to 4\.425"):
        parameters_with({"lv_elastance": value})


@pytest.mark.parametrize("duration_s", [0, -5, 601, math.nan])
def test_an_impossible_duration_is_refused(duration_s):
    with pytest.raises(InputError, match="from 1 to 600 s"):
        Scenario(duration_s=duration_s)


@pytest.mark.parametrize("resistance", [-1, math.inf, math.nan])
def test_an_impossible_resistance_is_refused(resistance):
    with pytest.raises(InputError, match="added resistance"):
        Scenario(Apnea.PARTIAL, resistance=resistance)
