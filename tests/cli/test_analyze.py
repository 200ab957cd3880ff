import json
import shutil

import pytest

from ptt_review.analysis.exports.events_table import EVENT_COLUMNS
from tests.support.calls import download_table
from tests.support.commands import call_command
from tests.support.nights import EVENTS, SELECTED, write_night, write_scoring
from tests.support.results import summary, table
from tests.support.servers import run_command

FEATURES = [
    f"{signal}_{statistic}_{period}_ms"
    for signal in ("ptt", "dptt")
    for statistic in ("mean", "sd", "range")
    for period in ("before", "during", "after")
]


@pytest.fixture(scope="module")
def results(night_file, tmp_path_factory):
    out = tmp_path_factory.mktemp("out")
    done = run_command("analyze", night_file, "--out", out)
    assert done.returncode == 0, done.stderr
    return out / "night"


def test_the_files_have_their_promised_columns(results):
    assert list(table(results / "beats.csv")[0]) == [
        "r_s",
        "arrival_s",
        "ptt_ms",
        "valid",
        "reason",
    ]
    events = table(results / "events.csv")
    assert list(events[0])[:24] == [
        "onset_s",
        "duration_s",
        "kind",
        "source",
        "selected",
        "reason",
        *FEATURES,
    ]
    assert [event["selected"] == "1" for event in events] == SELECTED
    found = summary(results)
    assert (found["channels"]["ecg"], found["counts"]["selected"], found["origin"]) == (
        "ECG",
        3,
        "synthetic",
    )


def test_the_command_and_the_server_give_the_same_tables(results, client, recording_id):
    assert table(results / "beats.csv") == download_table(
        client, f"/recordings/{recording_id}/beats.csv"
    )
    served = download_table(client, f"/recordings/{recording_id}/events.csv")
    assert table(results / "events.csv") == [
        {name: row[name] for name in EVENT_COLUMNS} for row in served
    ]


def test_it_goes_on_past_bad_files_and_then_fails(night_file, tmp_path):
    (junk := tmp_path / "junk.edf").write_bytes(b"no recording")
    namesake = shutil.copy(night_file, tmp_path / "night.rec")
    no_pleth = write_night(tmp_path / "no_pleth.edf", without=["Pleth"])
    out = tmp_path / "out"
    done = run_command(
        "analyze", junk, tmp_path / "absent.edf", night_file, namesake, no_pleth, "--out", out
    )
    assert done.returncode == 1
    assert "3 of 5 files failed" in done.stderr
    assert "Traceback" not in done.stderr
    assert sorted(folder.name for folder in out.iterdir()) == ["night", "no_pleth"]
    assert "no_pleth" in {warning["code"] for warning in summary(out / "no_pleth")["warnings"]}
    assert {(b["ptt_ms"], b["valid"]) for b in table(out / "no_pleth" / "beats.csv")} == {("", "0")}


def test_scorings_are_paired_by_name_and_options_take_effect(tmp_path):
    nights = [write_night(tmp_path / f"p{n}.edf", scored=False, seed=n) for n in (1, 10)]
    scorings = ["--scoring", write_scoring(tmp_path / "p10-events.csv", EVENTS[:3])]
    scorings += ["--scoring", write_scoring(tmp_path / "p1.csv", EVENTS[:1])]
    options = ["--arrival", "half", "--set", "min_duration_s=8", "--processes", "1"]
    assert call_command("analyze", *nights, *scorings, *options, "--out", tmp_path).returncode == 0
    assert [summary(tmp_path / name)["counts"]["selected"] for name in ("p1", "p10")] == [1, 3]
    assert summary(tmp_path / "p1")["settings"]["arrival"] == "half"


@pytest.mark.parametrize(
    ("options", "remedy"),
    [
        (["--ecg", "Lead II"], "Pleth"),
        (["--set", "isolation_s=-1"], "isolation_s"),
        (["--set", "x"], "NAME=VALUE"),
    ],
)
def test_a_wrong_option_says_what_would_be_right(night_file, tmp_path, options, remedy):
    done = call_command("analyze", night_file, "--out", tmp_path / "out", *options)
    assert (done.returncode, remedy in done.stderr) == (1, True)
    assert not (tmp_path / "out").exists()


def test_a_label_can_be_given_a_meaning(night_file, tmp_path):
    options = ["--label", "Hypopnea=central_apnea", "--label", "obstructive apnea=ignore"]
    assert call_command("analyze", night_file, *options, "--out", tmp_path).returncode == 0
    assert [row["kind"] for row in table(tmp_path / "night" / "events.csv")] == [
        "central_apnea"
    ] * 3


def test_inspect_reads_a_recording_and_a_scoring_alike(night_file, tmp_path):
    expected = [{"onset_s": e.onset_s, "duration_s": e.duration_s, "kind": e.kind} for e in EVENTS]
    recording = json.loads(run_command("inspect", night_file, "--json").stdout)
    assert [(c["label"], c["hz"], c["role"]) for c in recording["channels"][:2]] == [
        ("ECG", 256, "ecg"),
        ("Pleth", 128, "pleth"),
    ]
    scoring = json.loads(
        call_command("inspect", write_scoring(tmp_path / "s.csv", EVENTS[::-1]), "--json").stdout
    )
    assert recording["events"] == scoring["events"] == expected
    assert scoring["channels"] == []
    assert "4  Obstructive apnea" in call_command("inspect", night_file).stdout
