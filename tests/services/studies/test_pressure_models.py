import pytest
from sqlalchemy import update

from ptt_review.analysis.studies.pressure_models import NewPressureModel
from ptt_review.errors import ConflictError, ForbiddenError, InputError, NotFoundError
from ptt_review.services.lab import OPERATOR, Actor
from ptt_review.services.recordings.catalogue import delete_recording
from ptt_review.services.studies.pressure_models import (
    delete_pressure_model,
    list_pressure_models,
    save_pressure_model,
)
from ptt_review.store.tables.recordings import RecordingRow
from ptt_review.store.tables.studies import PressureModelRow
from ptt_review.vocabulary import UserRole
from tests.support.nights import EVENTS, REVIEWER, store_night, write_night
from tests.support.studies import column, store_session, study, warning_codes

SECOND_HOLD = NewPressureModel(fitted_on="Breath-hold 2")


@pytest.fixture
def session_id(lab, tmp_path):
    return store_session(lab, tmp_path, end_s=640, patient_code="A", without=["SCG"])


def test_a_saved_model_estimates_the_swings_of_another_night_of_its_patient(
    lab, session_id, night_file
):
    night_id = store_night(lab, night_file, patient_code="A")
    with pytest.raises(ConflictError, match="No pressure model is saved"):
        study(lab, night_id, "pressure-swings")
    saved = save_pressure_model(lab, REVIEWER, session_id, SECOND_HOLD)
    shown = column(study(lab, session_id, "pleth-pressure"), "models", "systolic_rmse_mmhg")[1]
    assert (saved.systolic_rmse_mmhg, saved.validation_periods) == (pytest.approx(shown), 2)

    report = study(lab, night_id, "pressure-swings")
    apneas = [event for event in EVENTS if event.kind.is_apnea]
    assert column(report, "apneas", "onset_s") == [event.onset_s for event in apneas]
    # The generator's arousal is worth some 20 mmHg, 7 s after the end.
    assert 10 < column(report, "summary", "estimated_systolic_rise_mmhg")[0] < 30
    peak = max(
        report.table("curves").where(level="systolic"), key=lambda row: row["estimated_median_mmhg"]
    )
    assert 3 < peak["from_end_s"] < 12
    assert column(report, "apneas", "validation_systolic_rmse_mmhg")[0] == pytest.approx(shown)
    assert warning_codes(report) == ["pressure_estimated"]


@pytest.mark.parametrize("level", ["systolic", "diastolic"])
def test_a_model_that_hardly_beat_the_mean_is_applied_with_a_warning(lab, session_id, level):
    save_pressure_model(lab, REVIEWER, session_id, SECOND_HOLD)
    with lab.database.writing() as session:
        errors = {f"{level}_rmse_mmhg": 7.49, f"{level}_held_rmse_mmhg": 7.5}
        session.execute(update(PressureModelRow).values(errors))
    assert "no_better_than_mean" in warning_codes(study(lab, session_id, "pressure-swings"))


@pytest.mark.parametrize(("fitted_code", "night_code"), [("A", "B"), ("A", ""), ("", "")])
def test_a_model_is_not_applied_to_another_patient(
    lab, tmp_path, night_file, fitted_code, night_code
):
    session_id = store_session(lab, tmp_path, end_s=640, patient_code=fitted_code, without=["SCG"])
    saved = save_pressure_model(lab, REVIEWER, session_id, SECOND_HOLD)
    night_id = store_night(lab, night_file, patient_code=night_code)
    assert list_pressure_models(lab, REVIEWER, session_id).items == [saved]
    with pytest.raises(NotFoundError, match="only for the patient that it was fitted to"):
        study(lab, night_id, "pressure-swings", model_id=saved.id)


def test_a_synthetic_model_is_not_offered_for_a_persons_night(lab, session_id, night_file):
    save_pressure_model(lab, REVIEWER, session_id, SECOND_HOLD)
    night_id = store_night(lab, night_file, patient_code="A")
    with lab.database.writing() as session:
        session.execute(update(RecordingRow).filter_by(id=night_id).values(origin="recorded"))
    assert list_pressure_models(lab, REVIEWER, night_id).total == 0


def test_a_night_without_apneas_says_so(lab, session_id, tmp_path):
    save_pressure_model(lab, REVIEWER, session_id, SECOND_HOLD)
    quiet = write_night(tmp_path / "quiet.edf", duration_s=120, events=())
    report = study(lab, store_night(lab, quiet, patient_code="A"), "pressure-swings")
    assert "no_apneas" in warning_codes(report)


@pytest.mark.parametrize(
    ("new", "message"),
    [
        (NewPressureModel(fitted_on="Rest"), "not among the periods"),
        (NewPressureModel(period=["Rest"], fitted_on="Rest"), "without a known error is not kept"),
    ],
)
def test_only_a_validated_model_is_kept(lab, session_id, new, message):
    with pytest.raises(InputError, match=message):
        save_pressure_model(lab, REVIEWER, session_id, new)


def test_a_viewer_can_neither_save_nor_delete_a_model(lab):
    viewer = Actor("viewer", UserRole.VIEWER)
    with pytest.raises(ForbiddenError):
        save_pressure_model(lab, viewer, 1, SECOND_HOLD)
    with pytest.raises(ForbiddenError):
        delete_pressure_model(lab, viewer, 1)


def test_a_model_goes_with_the_recording_that_it_was_fitted_on(lab, session_id, night_file):
    night_id = store_night(lab, night_file, patient_code="A")
    save_pressure_model(lab, REVIEWER, session_id, SECOND_HOLD)
    delete_recording(lab, OPERATOR, session_id)
    assert list_pressure_models(lab, REVIEWER, night_id).total == 0
