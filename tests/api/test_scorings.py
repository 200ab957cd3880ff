from dataclasses import replace

from ptt_review.analysis.settings import AnalysisSettings
from ptt_review.jobs.runner import run_ready_jobs
from ptt_review.services.nights.parts import forget_cached
from ptt_review.vocabulary import Event, EventKind
from tests.support.calls import (
    add_scoring,
    edit,
    events_of,
    failure,
    recording_of,
    succeed,
    use_scoring,
    warning_codes,
)
from tests.support.nights import EVENTS, SELECTED, store_night, write_night, write_scoring

NO_PROPOSALS = AnalysisSettings(propose_events=False)


def indices_of(client, recording_id):
    return succeed(client.get(f"/recordings/{recording_id}/findings"))["indices"]


def test_not_scored_is_not_zero_events(lab, client, unscored_file):
    recording_id = store_night(lab, unscored_file, settings=NO_PROPOSALS)
    recording = recording_of(client, recording_id)
    assert (recording["scored"], recording["event_count"], recording["selected_count"]) == (
        False,
        None,
        None,
    )
    assert "not_scored" in warning_codes(client, recording_id)
    drawn = {"onset_s": 150, "duration_s": 20, "kind": "apnea"}
    succeed(client.post(f"/recordings/{recording_id}/events", json=drawn))
    assert indices_of(client, recording_id)["ahi"] is None


def test_a_later_scoring_is_assessed_without_a_new_analysis(lab, client, unscored_file, tmp_path):
    recording_id = store_night(lab, unscored_file, settings=NO_PROPOSALS)
    succeed(add_scoring(client, recording_id, write_scoring(tmp_path / "lab.csv", EVENTS)))
    assert [event["selected"] for event in events_of(client, recording_id)] == SELECTED
    assert "not_scored" not in warning_codes(client, recording_id)
    assert succeed(client.get("/jobs"))["total"] == 1


def test_the_same_events_again_add_nothing_even_rounded(client, recording_id, tmp_path):
    before = events_of(client, recording_id)
    rounded = write_scoring(
        tmp_path / "a.csv", [replace(e, onset_s=e.onset_s - 0.6) for e in EVENTS]
    )
    for _ in range(2):
        scorings = succeed(add_scoring(client, recording_id, rounded))["scorings"]
    assert len(scorings) == 2
    assert events_of(client, recording_id) == before
    assert "scorings_overlap" not in warning_codes(client, recording_id)


def test_a_rescoring_is_called_out_until_the_older_is_set_aside(
    lab, client, unscored_file, tmp_path
):
    recording_id = store_night(lab, unscored_file, write_scoring(tmp_path / "old.csv", EVENTS))
    newer = [replace(event, onset_s=event.onset_s + 3) for event in EVENTS]
    succeed(add_scoring(client, recording_id, write_scoring(tmp_path / "new.csv", newer)))
    assert "scorings_overlap" in warning_codes(client, recording_id)

    use_scoring(client, recording_id, "old.csv", False)
    assert [e["onset_s"] for e in events_of(client, recording_id)] == [e.onset_s for e in newer]
    assert "scorings_overlap" not in warning_codes(client, recording_id)


def test_a_verdict_outlives_its_scoring_and_is_not_doubled(lab, client, unscored_file, tmp_path):
    scoring = write_scoring(tmp_path / "lab.csv", EVENTS)
    recording_id = store_night(lab, unscored_file, scoring, settings=NO_PROPOSALS)
    moved = edit(client, events_of(client, recording_id)[0], verdict="confirmed", onset_s=140)[
        "event"
    ]

    use_scoring(client, recording_id, "lab.csv", False)
    assert [event["id"] for event in events_of(client, recording_id)] == [moved["id"]]
    assert "reviewed_events_kept" in warning_codes(client, recording_id)

    use_scoring(client, recording_id, "lab.csv", True)
    run_ready_jobs(lab)
    events = events_of(client, recording_id)
    assert (len(events), events[0]) == (len(EVENTS), moved)


def test_a_scoring_past_the_end_of_its_recording_is_called_out(client, recording_id, tmp_path):
    events = [*EVENTS, Event(5000, 20, EventKind.APNEA)]
    succeed(add_scoring(client, recording_id, write_scoring(tmp_path / "long.csv", events)))
    assert "scoring_outside" in warning_codes(client, recording_id)


def test_an_unscored_night_gets_marked_proposals(lab, client, unscored_file):
    recording_id = store_night(lab, unscored_file)
    events = events_of(client, recording_id)
    assert {event["source"] for event in events} == {"proposal"}
    assert "events_proposed" in warning_codes(client, recording_id)
    for true in (event for event in EVENTS if event.kind.is_apnea and event.duration_s >= 12):
        assert [e["kind"] for e in events if abs(e["onset_s"] - true.onset_s) < 4] == [true.kind]


def test_a_rejected_proposal_is_not_proposed_again(lab, client, unscored_file):
    recording_id = store_night(lab, unscored_file)
    edit(client, events_of(client, recording_id)[0], verdict="rejected")
    before = events_of(client, recording_id)
    succeed(client.post(f"/recordings/{recording_id}/analyses", json={}))
    run_ready_jobs(lab)
    assert events_of(client, recording_id) == before


def test_a_scoring_replaces_proposals_and_names_those_it_keeps(
    lab, client, unscored_file, tmp_path
):
    recording_id = store_night(lab, unscored_file)
    kept = edit(client, events_of(client, recording_id)[0], verdict="confirmed")["event"]
    succeed(add_scoring(client, recording_id, write_scoring(tmp_path / "lab.csv", EVENTS)))
    events = events_of(client, recording_id)
    assert [event["id"] for event in events if event["source"] == "proposal"] == [kept["id"]]
    assert len(events) == len(EVENTS)
    codes = warning_codes(client, recording_id)
    assert "proposals_beside_scoring" in codes
    assert "events_proposed" not in codes


def test_a_left_over_proposal_does_not_pass_for_a_low_index(lab, client, unscored_file):
    recording_id = store_night(lab, unscored_file)
    edit(client, events_of(client, recording_id)[0], verdict="confirmed")
    assert recording_of(client, recording_id)["proposed"]
    settings = {"propose_events": False}
    succeed(client.post(f"/recordings/{recording_id}/analyses", json={"settings": settings}))
    run_ready_jobs(lab)
    assert len(events_of(client, recording_id)) == 1
    assert not recording_of(client, recording_id)["proposed"]
    assert indices_of(client, recording_id)["ahi"] is None


def test_nobody_is_asked_to_review_no_proposals(lab, client, tmp_path):
    recording_id = store_night(lab, write_night(tmp_path / "calm.edf", scored=False, events=()))
    assert warning_codes(client, recording_id) == {"not_scored"}


def test_only_arousals_make_an_unscored_night_need_a_new_analysis(
    lab, client, unscored_file, tmp_path
):
    recording_id = store_night(lab, unscored_file)
    (stages := tmp_path / "stages.csv").write_text("onset,duration,stage\n0,900,N2\n")
    assert succeed(add_scoring(client, recording_id, stages))["status"] == "ready"
    assert {event["stage"] for event in events_of(client, recording_id)} == {"N2"}
    (arousals := tmp_path / "arousals.csv").write_text("onset,duration,event\n171,5,Arousal\n")
    assert succeed(add_scoring(client, recording_id, arousals))["status"] == "queued"


def test_a_night_that_cannot_be_read_keeps_a_meaning_from_no_other(
    lab, client, unscored_file, tmp_path
):
    (scoring := tmp_path / "lab.csv").write_text("onset,duration,event\n150,20,Q7\n260,18,Apnea\n")
    lost = store_night(lab, unscored_file, scoring)
    whole = store_night(lab, write_night(tmp_path / "whole.edf", scored=False, seed=2), scoring)
    forget_cached()
    lab.files.remove(recording_of(client, lost)["sha256"])
    answer = client.patch("/labels", json={"meanings": {"Q7": "mixed_apnea"}})
    assert failure(answer) == (409, "not_rescored")
    assert [event["kind"] for event in events_of(client, whole)] == ["mixed_apnea", "apnea"]


def test_a_label_mapped_once_holds_for_stored_and_later_nights(
    lab, client, unscored_file, tmp_path
):
    scoring = tmp_path / "lab.csv"
    scoring.write_text(
        "onset,duration,event\n150,20,Typ Ö\n260,18,Central Apnea\n", encoding="utf-8"
    )
    stored = store_night(lab, unscored_file, scoring)
    assert recording_of(client, stored)["scorings"][0]["unknown_labels"] == {"Typ Ö": 1}

    def kinds(recording_id):
        return [event["kind"] for event in events_of(client, recording_id)]

    assert client.patch("/labels", json={"meanings": {"typ ö": "mixed_apnea"}}).is_success
    later = store_night(lab, write_night(tmp_path / "later.edf", scored=False, seed=2), scoring)
    assert kinds(stored) == kinds(later) == ["mixed_apnea", "central_apnea"]
    assert "unknown_labels" not in warning_codes(client, stored)

    assert client.patch("/labels", json={"meanings": {"Typ Ö": None}}).is_success
    assert kinds(stored) == kinds(later) == ["central_apnea"]
