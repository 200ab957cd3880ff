"""A night that release 0.1.0 read keeps that reading, whole, until it is analysed again."""

import shutil
from pathlib import Path

import pytest

from ptt_review.jobs.runner import run_ready_jobs
from ptt_review.services.config import Config
from ptt_review.services.lab import Lab
from tests.releases.record import client_of
from tests.support.calls import edit, events_of, succeed, warning_codes

STORED = Path(__file__).parents[1] / "releases" / "0.1.0" / "data.zip"


@pytest.fixture
def old_lab(tmp_path):
    shutil.unpack_archive(STORED, tmp_path)
    with Lab(Config(data_dir=tmp_path)) as lab:
        yield lab


def readings(client):
    return {e["id"]: (e["suggestion"], e["evidence"], e["effort"]) for e in events_of(client, 1)}


def test_edits_change_features_but_no_suggestion_and_a_new_event_waits(old_lab):
    client = client_of(old_lab)
    stored, last = readings(client), events_of(client, 1)[-1]
    moved = edit(client, last, onset_s=last["onset_s"] + 2)["event"]
    succeed(client.post("/recordings/1/regions", json={"start_s": 200, "end_s": 210}))
    assert moved["ptt_mean_during_ms"] != last["ptt_mean_during_ms"]
    assert readings(client) == stored

    new = {"onset_s": 100, "duration_s": 15, "kind": "apnea"}
    drawn = succeed(client.post("/recordings/1/events", json=new))["event"]
    far_away = edit(client, moved, onset_s=210)["event"]
    for event in (drawn, far_away):
        assert event["suggestion"] == "unsure"
        assert "Analyse the night again" in event["evidence"]
    assert succeed(client.get("/recordings/1"))["outdated"]


def test_a_new_analysis_reads_all_anew_and_a_verdict_keeps_what_it_saw(old_lab):
    client = client_of(old_lab)
    new = {"onset_s": 100, "duration_s": 15, "kind": "apnea"}
    drawn = succeed(client.post("/recordings/1/events", json=new))["event"]
    edit(client, drawn, verdict="confirmed")
    succeed(client.post("/recordings/1/analyses", json={}))
    run_ready_jobs(old_lab)

    assert not succeed(client.get("/recordings/1"))["outdated"]
    assert all("surrounding minutes" in evidence for _, evidence, _ in readings(client).values())
    event = succeed(client.get(f"/events/{drawn['id']}"))
    assert (event["suggestion"], event["verdict_suggestion"]) == ("obstructive", "unsure")
    history = succeed(client.get(f"/events/{drawn['id']}/history"))["items"]
    assert [step["verdict_suggestion"] for step in history] == [None, "unsure"]


def test_an_analysis_that_the_release_replaced_says_what_it_lacks(old_lab):
    client = client_of(old_lab)
    succeed(client.post("/recordings/1/analyses/1/use"))
    assert "warnings_not_kept" in warning_codes(client, 1)
