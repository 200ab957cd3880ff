import json
import multiprocessing
import re
import shutil
from pathlib import Path

import pytest

import ptt_review
from ptt_review.analysis.model.rankings import ScreeningRequest
from ptt_review.analysis.model.screening_folder import ScreeningFolder
from ptt_review.errors import PttReviewError
from ptt_review.events.features import FEATURE_NAMES
from ptt_review.model import morris
from ptt_review.services.config import Config
from ptt_review.services.lab import Lab
from tests.support.commands import call_command
from tests.support.model_patients import TRUTH, store_patient
from tests.support.results import summary, table
from tests.support.servers import run_command


@pytest.mark.parametrize("apnea", ["obstructive", "central"])
def test_analysing_a_simulation_gives_its_own_features_within_2_ms(tmp_path, apnea):
    assert call_command("simulate", "--apnea", apnea, "--out", tmp_path).returncode == 0
    assert call_command("analyze", tmp_path / "simulation.edf", "--out", tmp_path).returncode == 0
    own, (event,) = summary(tmp_path), table(tmp_path / "simulation" / "events.csv")
    assert event["kind"] == f"{apnea}_apnea"
    assert summary(tmp_path / "simulation")["origin"] == own["origin"] == "simulated"
    for name in FEATURE_NAMES:
        assert float(event[name]) == pytest.approx(own[name], abs=2), name


def test_a_changed_parameter_is_not_taken_for_unknown_scoring(tmp_path):
    assert call_command("simulate", "--set", "lv_elastance=2.4", "--out", tmp_path).returncode == 0
    assert call_command("analyze", tmp_path / "simulation.edf", "--out", tmp_path).returncode == 0
    assert summary(tmp_path / "simulation")["warnings"] == []


def test_a_bad_parameter_is_a_message_and_writes_nothing(tmp_path):
    ended = call_command("simulate", "--out", tmp_path / "out", "--set", "heart_rate")
    assert ended.returncode == 1
    assert "NAME=VALUE" in ended.stderr
    assert not (tmp_path / "out").exists()


def test_a_resistance_that_would_be_ignored_is_refused(tmp_path):
    ended = call_command("simulate", "--out", tmp_path / "out", "--resistance", "50")
    assert ended.returncode == 1
    assert "only to a partial obstruction" in ended.stderr


def test_the_parameters_are_listed_without_a_folder():
    lines = call_command("simulate", "--list-parameters").stdout.splitlines()
    assert tuple(line.split()[0] for line in lines) == morris.NAMES


@pytest.mark.slow_fault
def test_simulating_works_where_no_compiled_code_can_be_kept(tmp_path):
    """A file stands where each cache folder would be made, which stops even root."""
    ignored = shutil.ignore_patterns("__pycache__")
    package = shutil.copytree(
        Path(ptt_review.__file__).parent, tmp_path / "ptt_review", ignore=ignored
    )
    blocked = package / "model" / "__pycache__"
    blocked.touch()
    homes = ("HOME", "XDG_CACHE_HOME", "LOCALAPPDATA", "NUMBA_CACHE_DIR")
    environment = dict.fromkeys(homes, str(blocked)) | {"PYTHONPATH": str(tmp_path)}
    ended = run_command("simulate", "--out", tmp_path / "out", environment=environment)
    assert ended.returncode == 0, ended.stderr
    assert summary(tmp_path / "out")["ptt_dip_ms"] > 10


def test_a_fit_is_printed_with_its_intervals_and_written_with_its_curves(tmp_path):
    with Lab(Config(data_dir=tmp_path / "data")) as lab:
        night = str(store_patient(lab, tmp_path))
    ended = run_command("fit", night, "--data-dir", tmp_path / "data", "--out", tmp_path)
    assert "Mean of 8 obstructive apneas" in ended.stdout
    assert "(simulated)" in ended.stdout
    low, high = re.search(r"arousal_mmhg .* \(95%: (\S+) to (\S+)\)", ended.stdout).groups()
    assert float(low) < TRUTH["arousal_mmhg"] < float(high)
    written = json.loads((tmp_path / "fit.json").read_bytes())
    assert len(written["curves"][0]["fitted"]) == len(written["time_s"])

    refused = call_command("fit", night, "--data-dir", tmp_path / "data", "--apnea", "central")
    assert (refused.returncode, "needs 4 central apneas" in refused.stderr) == (1, True)


def test_a_screening_runs_on_two_processes_and_repeats_only_what_it_must(tmp_path):
    options = ("--trajectories", "2", "--seed", "3", "--processes", "2", "--out", tmp_path)
    assert "0 failed" in run_command("sensitivity", *options).stdout
    whole = table(tmp_path / "rankings.csv")
    strongest = [row["parameter"] for row in whole if row["feature"] == "ptt_mean_during_ms"][:5]
    assert "rise_steepness" in strongest

    def missing(**changes):
        request = ScreeningRequest(**{"trajectories": 2, "seed": 3} | changes)
        return ScreeningFolder(request, tmp_path).missing()

    assert (missing(), missing(trajectories=3), missing(seed=4)) == ([], [2], [0, 1])
    next(tmp_path.rglob("0002.json")).write_text('{"effects_ms": "cut', encoding="utf-8")
    assert (
        "1 of 2 trajectories were already computed" in call_command("sensitivity", *options).stdout
    )
    assert table(tmp_path / "rankings.csv") == whole


@pytest.mark.slow_fault
def test_a_killed_process_ends_a_screening_with_a_remedy_and_keeps_what_was_done(tmp_path):
    folder, others = (
        ScreeningFolder(ScreeningRequest(), tmp_path),
        multiprocessing.active_children(),
    )
    running = folder.run(folder.missing(), processes=2)
    assert next(running) == 0
    next(each for each in multiprocessing.active_children() if each not in others).kill()
    with pytest.raises(PttReviewError, match="again to resume"):
        list(running)
    assert 0 not in folder.missing()
