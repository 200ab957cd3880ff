"""One breathing event is never counted, compared or exported as two, and no verdict is lost."""

from dataclasses import replace

import pytest

from ptt_review.formats.recording import open_recording
from ptt_review.formats.scoring.read import embedded_scoring
from tests.support.calls import (
    add_scoring,
    download_table,
    edit,
    events_of,
    recording_of,
    succeed,
    use_scoring,
    warning_codes,
)
from tests.support.nights import EVENTS, SELECTED, store_night, write_scoring


def duplicates_of(client, recording_id):
    page = succeed(client.get(f"/recordings/{recording_id}/events?with_duplicates=true"))
    return [event for event in page["items"] if event["duplicate_of"]]


def draw(client, recording_id, onset_s, duration_s):
    new = {"onset_s": onset_s, "duration_s": duration_s, "kind": "central_apnea"}
    return succeed(client.post(f"/recordings/{recording_id}/events", json=new))


@pytest.mark.parametrize(("verdict", "counts"), [("confirmed", "proposal"), ("unsure", "scoring")])
def test_a_reviewed_proposal_that_is_scored_later_is_one_event_everywhere(
    lab, client, unscored_file, tmp_path, verdict, counts
):
    recording_id = store_night(lab, unscored_file)
    proposal = edit(client, events_of(client, recording_id)[0], verdict=verdict)["event"]
    succeed(add_scoring(client, recording_id, write_scoring(tmp_path / "lab.csv", EVENTS)))

    path = f"/recordings/{recording_id}"
    events, (duplicate,) = events_of(client, recording_id), duplicates_of(client, recording_id)
    assert [event["selected"] for event in events] == SELECTED
    assert events[0]["source"] == counts
    assert (duplicate["duplicate_of"], duplicate["reason"]) == (events[0]["id"], "duplicate")
    assert succeed(client.get(f"/events/{proposal['id']}"))["verdict"] == verdict
    assert "duplicate_events" in warning_codes(client, recording_id)

    findings = succeed(client.get(f"{path}/findings"))
    (exported := tmp_path / "exported.edf").write_bytes(client.get(f"{path}/reviewed.edf").content)
    assert {
        recording_of(client, recording_id)["event_count"],
        sum(findings["indices"]["counts"].values()),
        len(download_table(client, f"{path}/events.csv")),
        len(download_table(client, "/events.csv")),
        len(embedded_scoring(open_recording(exported, name="export")).events),
    } == {len(EVENTS)}
    compared = succeed(client.get("/comparison?selected_only=false&with_proposals=true"))
    assert len(compared["points"]) == findings["funnel"]["scored"] == len(EVENTS) - 1


def test_a_duplicate_counts_again_once_the_other_is_rejected_moved_or_undone(client, recording_id):
    before = events_of(client, recording_id)
    change = draw(client, recording_id, 152, 15)
    drawn, scored = change["event"], change["affected"][0]
    assert (drawn["selected"], scored["duplicate_of"]) == (True, drawn["id"])

    for fields in ({"verdict": "rejected"}, {"verdict": "unsure"}, {"onset_s": 163}):
        drawn = edit(client, drawn, **fields)["event"]
        assert scored["id"] in {event["id"] for event in events_of(client, recording_id)}
        undone = client.post(f"/events/{drawn['id']}/undo", json={"version": drawn["version"]})
        drawn = succeed(undone)["event"]
        assert duplicates_of(client, recording_id) == [scored]

    succeed(client.post(f"/events/{drawn['id']}/undo", json={"version": drawn["version"]}))
    assert events_of(client, recording_id) == before
    assert "duplicate_events" not in warning_codes(client, recording_id)


def test_of_two_confirmed_events_the_scored_one_counts(client, recording_id):
    scored = draw(client, recording_id, 152, 15)["affected"][0]
    change = edit(client, scored, verdict="confirmed")
    assert change["event"]["selected"]
    assert change["affected"][0]["duplicate_of"] == scored["id"]


def test_two_events_drawn_within_a_scored_one_both_count(client, recording_id):
    draw(client, recording_id, 720, 10)
    draw(client, recording_id, 734, 10)
    assert [event["onset_s"] for event in events_of(client, recording_id)[-2:]] == [720, 734]
    assert len(duplicates_of(client, recording_id)) == 1


def test_a_verdict_on_a_replaced_scoring_is_not_counted_beside_the_new_one(
    lab, client, unscored_file, tmp_path
):
    recording_id = store_night(lab, unscored_file, write_scoring(tmp_path / "old.csv", EVENTS))
    reviewed = edit(client, events_of(client, recording_id)[0], verdict="confirmed")["event"]
    newer = [replace(event, onset_s=event.onset_s + 3) for event in EVENTS]
    succeed(add_scoring(client, recording_id, write_scoring(tmp_path / "new.csv", newer)))
    use_scoring(client, recording_id, "old.csv", False)
    events = events_of(client, recording_id)
    assert (len(events), events[0]["id"]) == (len(EVENTS), reviewed["id"])

    # What the scorings in use list as two is the lab's to settle, and has a warning of its own.
    use_scoring(client, recording_id, "old.csv", True)
    assert duplicates_of(client, recording_id) == []
    assert "scorings_overlap" in warning_codes(client, recording_id)


def test_an_event_that_cannot_count_does_not_replace_one_that_can(client, recording_id):
    rules = succeed(client.get(f"/recordings/{recording_id}/counting-rules"))
    sleep_onset_s = rules["spans"][0][0]
    assert (rules["basis"], rules["shortest_drawn_s"]) == ("sleep", 10)
    first = events_of(client, recording_id)[0]
    first = edit(client, first, onset_s=sleep_onset_s - 15, duration_s=23)["event"]
    ahi = recording_of(client, recording_id)["ahi"]

    in_wake, too_short = (sleep_onset_s - 15, 12), (sleep_onset_s - 2, 9)
    for onset_s, duration_s in (in_wake, too_short):
        drawn = draw(client, recording_id, onset_s, duration_s)["event"]
        assert drawn["duplicate_of"] == first["id"]
        assert recording_of(client, recording_id)["ahi"] == ahi
    assert edit(client, drawn, duration_s=10)["event"]["duplicate_of"] is None
    assert first["id"] in [event["id"] for event in duplicates_of(client, recording_id)]
