import random
from concurrent.futures import ThreadPoolExecutor

import pytest

from ptt_review.jobs.runner import run_ready_jobs
from ptt_review.vocabulary import EventKind
from tests.support.calls import download_table, edit, events_of, recording_of, succeed
from tests.support.nights import EVENTS, SELECTED


@pytest.fixture
def events(client, recording_id):
    return events_of(client, recording_id)


def undo(client, event):
    return client.post(f"/events/{event['id']}/undo", json={"version": event["version"]})


def selection(client, recording_id):
    return [event["selected"] for event in events_of(client, recording_id)]


def test_an_edit_keeps_what_was_imported_and_who_made_it(client, recording_id, events):
    event = edit(client, events[0], verdict="confirmed", kind="mixed_apnea", blind=True)["event"]
    event = edit(client, event, onset_s=148.5, note="effort starts late")["event"]
    assert (event["kind"], event["onset_s"], event["blind"]) == ("mixed_apnea", 148.5, True)
    assert (event["imported_kind"], event["imported_onset_s"]) == ("obstructive_apnea", 150)
    history = succeed(client.get(f"/events/{event['id']}/history"))["items"]
    assert [(step["user_name"], step["onset_s"], step["note"]) for step in history] == [
        ("reviewer", 150, ""),
        ("reviewer", 148.5, "effort starts late"),
    ]
    assert recording_of(client, recording_id)["reviewed_count"] == 1


def test_a_verdict_changed_in_the_open_is_no_longer_blind(client, events):
    event = edit(client, events[0], verdict="confirmed", kind="central_apnea", blind=True)["event"]
    assert edit(client, event, kind="obstructive_apnea")["event"]["blind"] is False


def test_rejecting_an_event_frees_its_neighbour(client, events):
    change = edit(client, events[4], verdict="rejected")
    assert (change["event"]["selected"], change["event"]["reason"]) == (False, "rejected")
    assert change["event"]["dptt_mean_during_ms"] == events[4]["dptt_mean_during_ms"]
    (neighbour,) = (event for event in change["affected"] if event["id"] == events[3]["id"])
    assert neighbour["selected"]


@pytest.mark.parametrize(("onset_s", "isolated"), [(509.9, False), (510, True)])
def test_moving_an_edge_to_the_limit_selects_both_events(
    client, recording_id, events, onset_s, isolated
):
    edit(client, events[4], onset_s=onset_s)
    assert selection(client, recording_id)[3:5] == [isolated, isolated]


def test_a_drawn_apnea_breaks_isolation_until_it_is_undone(client, recording_id):
    new = {"onset_s": 190, "duration_s": 5, "kind": "apnea"}
    drawn = succeed(client.post(f"/recordings/{recording_id}/events", json=new))["event"]
    assert (drawn["source"], drawn["verdict"]) == ("reviewer", "confirmed")
    assert selection(client, recording_id)[0] is False

    assert succeed(undo(client, drawn))["event"] is None
    assert selection(client, recording_id) == SELECTED
    history = succeed(client.get(f"/events/{drawn['id']}/history"))["items"]
    assert [step["action"] for step in history] == ["draw", "undo"]


def test_undo_walks_back_to_the_import_and_no_further(client, events):
    event = edit(client, events[0], verdict="confirmed")["event"]
    event = edit(client, event, duration_s=9)["event"]
    event = succeed(undo(client, event))["event"]
    assert (event["verdict"], event["duration_s"]) == ("confirmed", 20)
    event = succeed(undo(client, event))["event"]
    assert event == events[0] | {"version": 4}
    assert undo(client, event).status_code == 409


def test_a_stale_edit_is_a_conflict_that_names_the_other_person(client, connect, events):
    edit(connect("reviewer", "colleague"), events[0], verdict="rejected")
    late = client.patch(f"/events/{events[0]['id']}", json={"version": 0, "verdict": "confirmed"})
    assert late.status_code == 409
    assert "colleague" in late.json()["error"]["message"]
    assert succeed(client.get(f"/events/{events[0]['id']}"))["verdict"] == "rejected"


def test_of_simultaneous_edits_exactly_one_is_saved(connect, client, events):
    clients = [connect("reviewer", f"person {number}") for number in range(6)]
    path, body = f"/events/{events[0]['id']}", {"version": 0, "verdict": "confirmed"}
    with ThreadPoolExecutor(len(clients)) as pool:
        statuses = sorted(pool.map(lambda each: each.patch(path, json=body).status_code, clients))
    assert statuses == [200] + [409] * 5
    assert succeed(client.get(f"{path}/history"))["total"] == 1


def test_an_artefact_mark_takes_its_beats_out_until_it_is_removed(client, recording_id, events):
    path = f"/recordings/{recording_id}/regions"
    region = succeed(client.post(path, json={"start_s": 148, "end_s": 172}))["region"]
    marked = events_of(client, recording_id)[0]
    assert (marked["reason"], marked["ptt_mean_during_ms"], marked["suggestion"]) == (
        "artefact",
        None,
        "unsure",
    )
    beats = download_table(client, f"/recordings/{recording_id}/beats.csv")
    assert {b["reason"] for b in beats if 149 < float(b["r_s"]) < 171} == {"marked_artefact"}

    succeed(client.delete(f"{path}/{region['id']}"))
    assert events_of(client, recording_id) == events
    assert succeed(client.get(path))["total"] == 0
    assert (
        succeed(client.get(path, params={"with_removed": True}))["items"][0]["removed_by"]
        == "reviewer"
    )


def test_a_period_changes_no_event(client, recording_id, events):
    period = {"purpose": "period", "label": "supine", "start_s": 100, "end_s": 300}
    succeed(client.post(f"/recordings/{recording_id}/regions", json=period))
    assert events_of(client, recording_id) == events


@pytest.mark.parametrize(
    "change", [{}, {"onset_s": 890}, {"duration_s": 0}, {"verdict": "maybe"}, {"notes": "x"}]
)
def test_an_impossible_edit_changes_nothing(client, recording_id, events, change):
    assert (
        client.patch(f"/events/{events[0]['id']}", json={"version": 0, **change}).status_code == 422
    )
    assert events_of(client, recording_id) == events


def test_the_list_filters_by_kind_verdict_and_selection(client, recording_id, events):
    edit(client, events[1], verdict="unsure")

    def onsets(**query):
        page = succeed(client.get(f"/recordings/{recording_id}/events", params=query))
        return [event["onset_s"] for event in page["items"]]

    assert onsets(kind="central_apnea") == [260, 500]
    assert onsets(verdict="unsure") == [260]
    assert onsets(selected=False) == [370, 460, 500, 610]


def test_a_wrong_label_shows_as_a_disagreement(client, events):
    assert [event["suggestion"] for event in events[:2]] == ["obstructive", "central"]
    relabelled = edit(client, events[0], kind="central_apnea")["event"]
    assert (events[0]["disagrees"], relabelled["disagrees"]) == (False, True)
    assert relabelled["effort"] == events[0]["effort"]


def test_any_run_of_edits_leaves_what_a_new_analysis_would(lab, client, recording_id):
    chance = random.Random(7)

    def listed():
        page = succeed(client.get(f"/recordings/{recording_id}/events?with_duplicates=true"))
        return {event["id"]: event for event in page["items"]}

    known = listed()
    for _ in range(30):
        event = chance.choice(list(known.values()))
        near_another_s = chance.choice(EVENTS).onset_s + chance.uniform(-8, 8)
        start_s = round(chance.choice([chance.uniform(0, 860), near_another_s]), 1)
        match chance.randrange(5):
            case 0:
                change = edit(client, event, verdict=chance.choice(["rejected", "confirmed"]))
            case 1:
                change = edit(client, event, kind=chance.choice(list(EventKind)))
            case 2:
                change = edit(client, event, onset_s=start_s)
            case 3:
                region = {"start_s": start_s, "end_s": start_s + 8}
                change = succeed(client.post(f"/recordings/{recording_id}/regions", json=region))
            case _:
                new = {"onset_s": start_s, "duration_s": 11, "kind": "central_apnea"}
                change = succeed(client.post(f"/recordings/{recording_id}/events", json=new))
        known |= {each["id"]: each for each in [change.get("event"), *change["affected"]] if each}

    succeed(client.post(f"/recordings/{recording_id}/analyses", json={}))
    run_ready_jobs(lab)
    assert len(known) > len(EVENTS)
    assert any(event["duplicate_of"] for event in known.values())
    assert known == listed()
