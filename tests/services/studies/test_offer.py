import pytest

from ptt_review.analysis.studies.pressure_models import NewPressureModel
from ptt_review.errors import ConflictError
from ptt_review.services.studies.offer import offer_studies
from ptt_review.services.studies.pressure_models import save_pressure_model
from tests.support.nights import REVIEWER, store_night
from tests.support.studies import store_session, study


def offered(lab, recording_id):
    return {each.study: each for each in offer_studies(lab, REVIEWER, recording_id).studies}


def test_a_night_without_the_channels_says_which_it_lacks(lab, recording_id):
    offer = offered(lab, recording_id)
    assert {name: each.missing for name, each in offer.items()} == {
        "sequences": ["arterial pressure"],
        "pleth-pressure": ["arterial pressure"],
        "pressure-swings": [],
        "aortic-opening": ["seismocardiogram"],
        "load-response": ["mask pressure or oesophageal pressure"],
        "pressure-surge": ["arterial pressure"],
    }
    assert not any(each.ready or each.alternatives for each in offer.values())
    with pytest.raises(ConflictError, match="has no seismocardiogram"):
        study(lab, recording_id, "aortic-opening")


def test_it_points_to_recordings_that_have_them_and_to_where_its_model_can_be_fitted(
    lab, night_file, tmp_path
):
    own_id = store_session(lab, tmp_path, end_s=150, patient_code="A", without=["SCG"])
    other_id = store_session(lab, tmp_path, end_s=60, patient_code="B")
    night_id = store_night(lab, night_file, patient_code="A")

    def ways(name):
        return [
            (each.recording_id, each.study) for each in offered(lab, night_id)[name].alternatives
        ]

    assert ways("sequences") == [(own_id, "sequences"), (other_id, "sequences")]
    assert ways("aortic-opening") == [(other_id, "aortic-opening")]
    assert ways("pressure-swings") == [(own_id, "pleth-pressure")]
    new = NewPressureModel(period=["10-70", "80-140"], fitted_on="10–70 s")
    save_pressure_model(lab, REVIEWER, own_id, new)
    assert offered(lab, night_id)["pressure-swings"].ready
    assert ways("pressure-swings") == []
