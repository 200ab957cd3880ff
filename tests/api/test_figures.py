"""A night that is built to have known figures gives them by every way in."""

import json
import shutil
from pathlib import Path

import pytest

import ptt_review
from ptt_review.jobs.runner import run_ready_jobs
from ptt_review.services.config import Config
from ptt_review.services.lab import Lab
from tests.releases.record import client_of
from tests.support.calls import (
    add_scoring,
    download_table,
    edit,
    events_of,
    recording_of,
    succeed,
    upload,
    warning_codes,
)
from tests.support.commands import call_command
from tests.support.edf_files import edf_bytes
from tests.support.known_night import SCORING, write_known_night
from tests.support.results import summary, table

PARTS = ("indices", "sleep", "oximetry", "heart_rate", "periodic_breathing", "ptt")


def stored(lab, client, *files):
    recording_id = succeed(upload(client, *files))["id"]
    run_ready_jobs(lab)
    return recording_id


def findings_of(client, recording_id):
    return succeed(client.get(f"/recordings/{recording_id}/findings"))


@pytest.fixture
def files(tmp_path):
    (tmp_path / "scoring.csv").write_text(SCORING)
    return write_known_night(tmp_path / "night.edf"), tmp_path / "scoring.csv"


def test_the_server_and_python_give_the_figures_that_were_built_in(lab, client, files):
    recording_id = stored(lab, client, *files)
    found, night = findings_of(client, recording_id), ptt_review.analyze(*files)

    assert {part: found[part] for part in PARTS} == {part: night.summary[part] for part in PARTS}
    rates = [found["indices"][name] for name in ("ahi", "ahi_4", "ahi_rem", "ahi_nrem")]
    assert rates == pytest.approx([12, 9, 12, 12])
    assert (found["sleep"]["total_sleep_min"], found["sleep"]["rem_latency_min"]) == (20, 15)
    oximetry = [found["oximetry"][name] for name in ("nadir_percent", "odi_3", "odi_4")]
    assert oximetry == pytest.approx([88, 12, 9])
    assert found["heart_rate"]["mean_bpm"] == pytest.approx(60, abs=0.1)

    table = download_table(client, f"/recordings/{recording_id}/events.csv")
    depths = [float(row["desaturation_percent"]) for row in table]
    assert depths == list(night.events.desaturation_percent) == [0, 8, 3, 5, 6]
    assert list(night.events.spo2_nadir_percent) == [96, 88, 93, 91, 90]
    outline = succeed(client.get(f"/recordings/{recording_id}/traces"))
    trends = succeed(client.get(f"/recordings/{recording_id}/trends"))
    assert [fall["depth_percent"] for fall in outline["desaturations"]] == depths[1:]
    assert (min(trends["spo2_low_percent"]), trends["heart_rate_bpm"][100]) == (88, 60)


def test_an_edit_updates_the_figures_without_the_signals(lab, client, files, tmp_path):
    recording_id = stored(lab, client, *files)
    (tmp_path / "lying.csv").write_text("onset_s,duration_s,kind\n0,900,Supine\n900,900,Left\n")
    succeed(add_scoring(client, recording_id, tmp_path / "lying.csv"))
    before = findings_of(client, recording_id)
    for path in lab.data_dir.rglob("*"):
        if path.is_file() and path.stat().st_size == files[0].stat().st_size:
            path.unlink()
    assert not client.get(f"/recordings/{recording_id}/reviewed.edf").is_success

    edit(client, events_of(client, recording_id)[1], onset_s=1050)

    (moved,) = (each for each in events_of(client, recording_id) if each["onset_s"] == 1050)
    assert (moved["desaturation_percent"], moved["position"]) == (0, "left")
    after = findings_of(client, recording_id)
    assert [each["indices"]["ahi_supine"] for each in (before, after)] == pytest.approx([12, 6])
    assert after["oximetry"]["hypoxic_burden"] < 0.7 * before["oximetry"]["hypoxic_burden"]


def test_a_position_channel_is_asked_about_once(lab, client, files, tmp_path):
    first = stored(lab, client, *files)
    assert "position_unclear" in warning_codes(client, first)
    assert findings_of(client, first)["indices"]["ahi_supine"] is None

    codes = [{"value": 1, "position": "supine"}, {"value": 2, "position": "right"}]
    montage = {"position": {"index": 4, "codes": codes}}
    succeed(client.post(f"/recordings/{first}/analyses", json={"montage": montage}))
    second = stored(lab, client, write_known_night(tmp_path / "2.edf", position=(2, 1)), files[1])

    assert [each["position"] for each in events_of(client, first)] == ["supine"] * 3 + ["right"] * 2
    assert [run["position"] for run in recording_of(client, second)["positions"]] == [
        "right",
        "supine",
    ]
    assert "position_unclear" not in warning_codes(client, first) | warning_codes(client, second)


def test_the_command_and_python_take_the_meanings_of_positions(files, tmp_path):
    meanings = "--position", "1=supine", "--position", "2=left"
    done = call_command("analyze", files[0], "--scoring", files[1], "--out", tmp_path, *meanings)
    done.check_returncode()
    night = ptt_review.analyze(*files, positions={1: "supine", 2: "left"})

    assert summary(tmp_path / "night") == night.summary
    assert night.summary["indices"]["supine_hours"] == pytest.approx(1 / 6)
    last = table(tmp_path / "night" / "events.csv")[-1]
    assert list(last.items())[-6:-3] == [
        ("desaturation_percent", "6.0"),
        ("spo2_nadir_percent", "90.0"),
        ("position", "left"),
    ]


def test_a_night_of_the_first_release_gets_its_oximetry_from_a_new_analysis(tmp_path):
    shutil.unpack_archive(Path(__file__).parents[1] / "releases" / "0.1.0" / "data.zip", tmp_path)
    with Lab(Config(data_dir=tmp_path)) as lab:
        client = client_of(lab)
        before = findings_of(client, 1)
        succeed(client.post("/recordings/1/analyses", json={}))
        run_ready_jobs(lab)
        after = findings_of(client, 1)

    assert "Analyse the night again" in before["oximetry"]["reason"]
    assert before["sleep"]["total_sleep_min"] == after["sleep"]["total_sleep_min"] == 4.5
    assert after["oximetry"]["odi_3"] == after["indices"]["desaturation_index"]
    # Its drawn RERA begins in wake and ends in sleep.
    assert [each["indices"]["counts"]["rera"] for each in (before, after)] == [0, 1]


def test_the_comparison_leaves_out_what_the_ahi_does_unless_asked(lab, client, files):
    recording_id = stored(lab, client, *files)

    def compared(**scope):
        query = {"selected_only": False, "feature": "ptt_mean_during_ms"} | scope
        return len(succeed(client.get("/comparison", params=query))["points"])

    assert (compared(), compared(with_wake=True), compared(stage="W")) == (3, 4, 1)
    edit(client, events_of(client, recording_id)[0], onset_s=290)  # it now ends in sleep
    assert compared() == 4


@pytest.mark.parametrize("scored", [True, False])
def test_a_dead_airflow_sensor_does_not_lower_the_rei(tmp_path, scored):
    night = write_known_night(tmp_path / "night.edf", airflow_until_s=900)
    scoring = tmp_path / "events.csv"
    scoring.write_text("onset_s,duration_s,kind\n150,20,apnea\n400,20,apnea\n700,20,hypopnea\n")
    indices = ptt_review.analyze(night, scoring if scored else None).summary["indices"]
    assert (indices["name"], indices["ahi"]) == ("REI", pytest.approx(12, rel=0.02))


@pytest.mark.parametrize(
    ("born", "start", "is_child"),
    [
        ("15-MAR-2003", "14-MAR-2021", True),
        ("14-MAR-2003", "14-MAR-2021", False),
        ("14-MAR-2021", "14-MAR-2021", False),
        ("02-MAY-1951", "X", False),
        ("X", "14-MAR-2021", False),
    ],
)
def test_a_child_is_told_by_the_header(tmp_path, born, start, is_child):
    path = tmp_path / "night.edf"
    path.write_bytes(edf_bytes(patient=f"X F {born} X", recording=f"Startdate {start} X X X"))
    assert ("child" in [each.code for each in ptt_review.analyze(path).warnings]) is is_child


def test_the_birth_date_of_a_child_is_neither_stored_nor_shown(lab, client, tmp_path):
    path = tmp_path / "night.edf"
    path.write_bytes(edf_bytes(patient="X F 17-JUN-2013 X"))
    recording_id = stored(lab, client, path)

    assert "child" in warning_codes(client, recording_id)
    shown = client.get(f"/recordings/{recording_id}").text
    shown += json.dumps(ptt_review.analyze(path).summary)
    assert not any(part in shown for part in ("2013-06", "JUN-2013"))
