"""Arousals that a reviewer adds or removes."""

import pytest

from ptt_review.jobs.runner import run_ready_jobs
from tests.support.calls import add_scoring, recording_of, succeed, use_scoring
from tests.support.nights import store_night


def write_arousals(path, *spans):
    rows = [f"{onset_s},{duration_s},Arousal" for onset_s, duration_s in spans]
    lines = ["onset_s,duration_s,kind", "150,20,obstructive_apnea", *rows, ""]
    path.write_text("\n".join(lines), encoding="utf-8")
    return path


@pytest.fixture
def night(lab, unscored_file, tmp_path):
    scoring = write_arousals(tmp_path / "first.csv", (170, 5), (280, 6), (480, 0))
    return store_night(lab, unscored_file, scoring)


def mark(client, night, purpose, start_s, end_s):
    region = {"purpose": purpose, "start_s": start_s, "end_s": end_s}
    return succeed(client.post(f"/recordings/{night}/regions", json=region))


def arousals(client, night):
    """Their spans, which must be as many as the figures count."""
    marks = [each for each in recording_of(client, night)["marks"] if each["kind"] == "arousal"]
    assert succeed(client.get(f"/recordings/{night}/findings"))["indices"]["arousals"] == len(marks)
    return [(each["onset_s"], each["duration_s"]) for each in marks]


def test_they_count_and_outlive_a_new_scoring_and_a_new_analysis(lab, client, night, tmp_path):
    mark(client, night, "arousal", 400, 404)
    mark(client, night, "arousal", 600, 605)
    mark(client, night, "no_arousal", 280, 286)
    assert arousals(client, night) == [(170, 5), (400, 4), (480, 0), (600, 5)]

    # It has the removed one again, and one of the added, each with other edges.
    add_scoring(
        client, night, write_arousals(tmp_path / "second.csv", (281, 7), (399, 4), (700, 3))
    )
    use_scoring(client, night, "first.csv", in_use=False)
    succeed(client.post(f"/recordings/{night}/analyses", json={"settings": {"arrival": "peak"}}))
    run_ready_jobs(lab)
    assert arousals(client, night) == [(400, 4), (600, 5), (700, 3)]


def test_each_is_audited_and_can_be_taken_back(client, connect, night):
    removal = mark(client, night, "no_arousal", 480, 481)
    assert [each["onset_s"] for each in removal["marks"] if each["kind"] == "arousal"] == [170, 280]
    succeed(client.delete(f"/recordings/{night}/regions/{removal['region']['id']}"))
    assert arousals(client, night) == [(170, 5), (280, 6), (480, 0)]
    entries = succeed(connect("admin").get("/audit", params={"action": "changed"}))["items"]
    assert [each["detail"] for each in entries] == ["no_arousal 1 removed", "no_arousal 1 marked"]


def test_one_added_twice_or_over_a_removed_one_counts_once(client, night):
    mark(client, night, "no_arousal", 165, 290)
    mark(client, night, "arousal", 282, 288)
    mark(client, night, "arousal", 284, 290)
    assert arousals(client, night) == [(282, 8), (480, 0)]
