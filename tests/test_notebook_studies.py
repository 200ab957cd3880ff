"""The side studies from Python, against the same studies of a stored night."""

import pickle

import mne
import pytest

import ptt_review
from ptt_review.analysis.studies.pressure_models import NewPressureModel
from ptt_review.errors import InputError
from ptt_review.services.studies.pressure_models import save_pressure_model
from ptt_review.vocabulary import Event, EventKind
from tests.support.nights import REVIEWER, write_night, write_scoring
from tests.support.studies import store_session, study

PERIODS = ["10-70", "80-140"]


@pytest.fixture
def database_url():
    """Nothing here depends on the database."""


def assert_same(results, report):
    assert results.tables.keys() == {table.name for table in report.tables}
    for name, table in results.tables.items():
        header, rows = report.csv_table(name)
        assert list(table.columns) == header
        assert table.astype(object).where(table.notna(), None).to_numpy().tolist() == rows
    assert results.warnings == report.warnings


@pytest.mark.parametrize("name", ["sequences", "aortic-opening", "pleth-pressure"])
def test_a_study_of_two_subjects_is_that_of_their_stored_nights(lab, tmp_path, name):
    nights = []
    for seed in (0, 1):
        (folder := tmp_path / str(seed)).mkdir()
        store_session(lab, folder, seed=seed, end_s=150)
        nights.append(ptt_review.analyze(folder / "session.edf"))
    results = nights[0].study(name, period=PERIODS, others=nights[1:])
    assert any(table.startswith("group-") for table in results.tables)
    assert_same(results, study(lab, 1, name, period=PERIODS, other_recording_id=[2]))


def test_a_model_is_fitted_as_a_lab_would_and_applied_after_pickling(lab, tmp_path):
    store_session(lab, tmp_path, end_s=150)
    saved = save_pressure_model(
        lab, REVIEWER, 1, NewPressureModel(period=PERIODS, fitted_on="10–70 s")
    )
    scoring = write_scoring(tmp_path / "scoring.csv", [Event(60, 15, EventKind.CENTRAL_APNEA)])
    night = pickle.loads(pickle.dumps(ptt_review.analyze(tmp_path / "session.edf", scoring)))
    model = night.fit_pressure_model("10–70 s", PERIODS)
    assert model.systolic_rmse_mmhg == saved.systolic_rmse_mmhg
    apneas = night.study("pressure-swings", model=model).tables["apneas"]
    assert apneas[["event_id", "onset_s"]].to_numpy().tolist() == [[0, 60]]


@pytest.mark.parametrize(
    ("name", "options", "words"),
    [
        ("pressure", {}, "The studies are sequences"),
        ("pressure-swings", {}, "fit_pressure_model"),
        ("sequences", {"smooth": False}, "smooth: There is no such name"),
        ("sequences", {"other_recording_id": [2]}, "is for stored nights"),
    ],
)
def test_a_wrong_study_or_option_is_named(tmp_path, name, options, words):
    night = ptt_review.analyze(write_night(tmp_path / "night.edf", duration_s=60, events=()))
    with pytest.raises(InputError, match=words):
        night.study(name, **options)


def test_signals_that_have_changed_since_the_analysis_are_not_studied(lab, tmp_path):
    store_session(lab, tmp_path, end_s=60)
    raw = mne.io.read_raw_edf(tmp_path / "session.edf", preload=True, verbose="error")
    from_file, from_raw = ptt_review.analyze(tmp_path / "session.edf"), ptt_review.analyze(raw)
    assert not from_raw.study("aortic-opening", period="10-50").tables["summary"].empty
    store_session(lab, tmp_path, seed=1, end_s=60)
    raw.crop(5)
    for night in (from_file, from_raw):
        with pytest.raises(InputError, match="has changed since its analysis"):
            night.study("aortic-opening")
