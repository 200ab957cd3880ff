import json
import pickle
import subprocess
import sys
import zipfile
from pathlib import Path

import mne
import numpy as np
import pandas as pd
import pytest

import ptt_review
from ptt_review.errors import InputError
from tests.support.commands import call_command
from tests.support.mne_files import fif_file
from tests.support.nights import EVENTS, write_night, write_scoring


def assert_as_the_command_gives(night, folder):
    for name in ("beats", "events"):
        table = getattr(night, name)
        written = pd.read_csv(folder / f"{name}.csv", dtype=table.dtypes.to_dict())
        pd.testing.assert_frame_equal(table, written)
    assert night.summary == json.loads((folder / "summary.json").read_text(encoding="utf-8"))


def test_one_call_gives_what_the_command_gives(tmp_path):
    path = write_night(tmp_path / "night.edf", scored=False)
    scoring = write_scoring(tmp_path / "night.csv", EVENTS)
    options = ["--scoring", scoring, "--set", "isolation_s=15", "--arrival", "half"]
    options += ["--label", "hypopnea=rera"]
    call_command("analyze", path, *options, "--out", tmp_path).check_returncode()
    night = ptt_review.analyze(
        str(path), scoring=str(scoring), isolation_s=15, arrival="half", labels={"hypopnea": "rera"}
    )
    assert_as_the_command_gives(night, tmp_path / "night")
    # Two of the events are 20 s apart, which the default would not select.
    assert night.events.selected.tolist() == [True, True, False, True, True, False, True]
    assert night.events.kind[5] == "rera"


def test_a_raw_gives_what_the_command_gives_for_its_file(tmp_path):
    path = fif_file(tmp_path).replace(tmp_path / "night_raw.fif")
    call_command("analyze", path, "--out", tmp_path).check_returncode()
    night = ptt_review.analyze(mne.io.read_raw_fif(path, verbose="error"))
    assert_as_the_command_gives(night, tmp_path / "night_raw")
    assert night.events[["onset_s", "kind"]].to_numpy().tolist() == [[5, "obstructive_apnea"]]


def test_a_cropped_raw_keeps_its_events_on_its_signals(night_file):
    raw = mne.io.read_raw_edf(night_file, preload=True, verbose="error").crop(100, 340)
    night = ptt_review.analyze(raw)
    whole = ptt_review.analyze(night_file).events[:2]
    assert night.events.onset_s.tolist() == [50, 160]
    assert np.allclose(night.events.ptt_mean_during_ms, whole.ptt_mean_during_ms, atol=1)


def test_a_plot_needs_no_file_and_results_cross_processes(tmp_path):
    path = write_night(tmp_path / "night.edf")
    night = pickle.loads(pickle.dumps(ptt_review.analyze(path)))
    path.unlink()
    figure = night.plot(event=1)
    assert figure.layout.title.text == "Central apnea at 260 s, for 18 s (synthetic)"
    airflow, *_, ptt, _ = figure.data
    during = (airflow.x > 3) & (airflow.x < 15)
    assert np.nanstd(airflow.y[during]) < 0.2 * np.nanstd(airflow.y[airflow.x < 0])
    during = (ptt.x >= 0) & (ptt.x < 18)
    assert ptt.y[during].mean() == pytest.approx(night.events.ptt_mean_during_ms[1], abs=0.5)
    with pytest.raises(InputError, match="This night has 7, counted from 0"):
        night.plot(event=7)


def test_results_that_release_0_2_pickled_still_draw_and_report(tmp_path):
    pickled = zipfile.Path(Path(__file__).with_name("test_notebook_0.2.0.zip"), "results.pickle")
    night = pickle.loads(pickled.read_bytes())
    assert night.summary["version"] == "0.2.0"
    assert night.plot(event=0).layout.title.text == "Central apnea at 150 s, for 20 s (synthetic)"
    night.write_report(tmp_path / "report.pdf", examples=[0], appendix=True)
    assert (tmp_path / "report.pdf").read_bytes().startswith(b"%PDF")
    with pytest.raises(InputError, match="does not say where its signals are"):
        night.study("sequences")


def test_a_night_without_events_or_pleth_has_the_same_columns_and_warns(night_file, tmp_path):
    bare = write_night(
        tmp_path / "bare.edf", scored=False, without=["Pleth"], duration_s=60, events=()
    )
    night, usual = ptt_review.analyze(bare), ptt_review.analyze(night_file)
    assert "no_pleth" in [warning.code for warning in night.warnings]
    assert night.events.empty
    assert night.events.dtypes.equals(usual.events.dtypes)
    assert night.beats.dtypes.equals(usual.beats.dtypes)


@pytest.mark.parametrize(
    ("arguments", "said"),
    [
        ({"isolation": 20}, "isolation: There is no such name"),
        ({"scoring": "absent.xml"}, "absent.xml cannot be read"),
        ({"labels": {"OA": "snore"}}, "cannot mean"),
        ({"ecg": "EKG9"}, "EKG9"),
        ({"ecg": 3}, '"#3" is the third'),
        ({"scoring": pd.DataFrame({"onset_s": [1]})}, "scoring takes the path of a file"),
        ({"recording": np.zeros(3)}, "Give the path of a file, or an MNE Raw"),
    ],
)
def test_bad_input_names_its_cause(night_file, arguments, said):
    with pytest.raises(InputError, match=said):
        ptt_review.analyze(**{"recording": night_file} | arguments)


def test_paths_may_begin_at_home_and_an_event_goes_by_its_index(tmp_path, monkeypatch):
    for variable in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(variable, str(tmp_path))
    write_night(tmp_path / "night.edf", scored=False, duration_s=200, events=EVENTS[:1])
    write_scoring(tmp_path / "night.csv", EVENTS[:1])
    night = ptt_review.analyze("~/night.edf", scoring=["~/night.csv"])
    night.write_report("~/report.pdf", examples=night.events.index.to_numpy())
    assert (tmp_path / "report.pdf").read_bytes().startswith(b"%PDF")
    with pytest.raises(InputError, match="is a folder"):
        night.write_report("~")
    with pytest.raises(InputError, match="by its index"):
        night.plot(night.events.iloc[0])


def test_importing_the_package_loads_no_library():
    script = "import sys, ptt_review; print({'numpy', 'pandas', 'plotly'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == "set()"


def test_an_arterial_line_stands_in_for_a_missing_pleth(night_file, tmp_path):
    night = ptt_review.analyze(write_night(tmp_path / "line.edf", relabel={"Pleth": "ABP"}))
    assert [warning.code for warning in night.warnings] == ["arterial_pulse"]
    assert night.beats.equals(ptt_review.analyze(night_file).beats)


def test_the_polarity_can_be_set_here_and_in_the_command(night_file, tmp_path):
    call_command("analyze", night_file, "--ppg-polarity", "inverted", "--out", tmp_path)
    night = ptt_review.analyze(night_file, ppg_polarity="inverted")
    assert night.summary["pleth_inverted"]
    assert_as_the_command_gives(night, tmp_path / "night")
