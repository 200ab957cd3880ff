import csv
import re

import pytest
from typer.testing import CliRunner

from ptt_review.cli.main import app
from ptt_review.errors import InputError
from ptt_review.services.review.regions import NewRegion, mark_region
from tests.support.nights import REVIEWER
from tests.support.studies import store_session


@pytest.fixture
def database_url():
    """SQLite only: the tests of the services cover both databases."""
    return


@pytest.fixture
def study(lab, tmp_path):
    """Runs ``ptt-review study``, in a lab whose recording 1 is the start of the session."""
    store_session(lab, tmp_path, end_s=640, without=["SCG"])

    def study(*arguments):
        words = ["study", *map(str, arguments), "--data-dir", str(lab.data_dir)]
        result = CliRunner().invoke(app, words, catch_exceptions=False)
        assert result.exit_code == 0, result.output
        return result

    return study


def test_list_names_missing_channels_and_periods(study):
    printed = study("list", 1).stdout
    assert "Aortic opening: needs seismocardiogram" in printed
    assert "An accelerometer on the breastbone" in printed
    assert "Try: study run pleth-pressure 1" in printed
    assert re.search(r"annotation:2 +330.0 to +381.0 s  Breath-hold 1", printed)


def test_run_prints_the_figures_that_it_writes_and_leaves_labels_as_typed(study, lab, tmp_path):
    mark_region(
        lab, REVIEWER, 1, NewRegion(purpose="period", label="[/b] :up:", start_s=9, end_s=99)
    )
    printed = study("run", "sequences", 1, "--period", "drawn:1", "--out", tmp_path / "out").stdout
    text = (tmp_path / "out" / "recording-1-sequences-summary.csv").read_text(encoding="utf-8")
    [row] = csv.DictReader(text.splitlines())
    assert re.search(rf"Share \(%\) +{float(row['sequence_percent']):.1f}\n", printed)
    assert "[/b] :up:" in printed
    assert printed.startswith("These signals are synthetic.")
    assert len(list((tmp_path / "out").iterdir())) == 5


def test_run_takes_the_pulse_the_average_and_further_subjects(study, lab, tmp_path):
    first, second = (store_session(lab, tmp_path, seed=seed, end_s=100) for seed in (1, 2))
    options = ("--pulse", "pressure", "--averaged-beats", 9, "--other-recording", second)
    printed = study("run", "aortic-opening", first, *options).stdout
    assert re.search(r"Aortic transit \(ms\): Mean +12\d\.\d ± \d\.\d \(n = 2\)", printed)
    assert "9-beat average: Linear" in printed


def test_a_saved_model_is_applied_with_its_warning(study):
    assert "Saved model 1." in study("save-model", 1, "--fitted-on", "Breath-hold 2").stdout
    assert "Estimated from the pleth, not measured" in study("run", "pressure-swings", 1).stderr


def test_a_folder_that_cannot_be_written_is_an_error_with_a_remedy(study, tmp_path):
    with pytest.raises(InputError, match="choose another folder"):
        study("run", "sequences", 1, "--out", tmp_path / "session.edf")
